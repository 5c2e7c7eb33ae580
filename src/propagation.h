/* Moves an inertial filter through one step. Its twin, with the equations, is
 * jgt_ros/core/inertial/engine/propagation.py. */
#pragma once

#include "aiding.h"
#include "strapdown.h"

typedef struct {
  int64_t clock;
  Vector origin;
  double gravity, gate[4], free_share, most_per_look, look, mean_seconds, wander_allowance, usual_growth;
  double tick, calm_seconds, calm_rate, calm_force, steady_seconds, steady_share, still_seconds, unaided_seconds, creep;
  double phantom, scale_error, smoothing, coast_seconds, coast_turn, coast_push, settling, least_cruise, sigmas;
} Tuning;

typedef struct { double walk, per_metre, forgetting; } Slowness;

/* ---- The covariance ---- */

INLINE void add_row(const Navigator *f, Size to, double factor, Size from) {
  double *restrict row = f->P + to * f->n;
  const double *restrict source = f->P + from * f->n;
  for (Size j = 0; j < f->used; j++) row[j] += factor * source[j];
}

/* State `to` gains `factor` times state `from`. */
INLINE void shear_state(const Navigator *f, Size to, double factor, Size from) {
  double *row = f->P + to * f->n;
  add_row(f, to, factor, from);
  row[to] += factor * row[from];
  for (Size j = 0; j < f->used; j++) f->P[j * f->n + to] = row[j];
}

INLINE void shrink_state(const Navigator *f, Size i, double factor, double variance) {
  double *row = f->P + i * f->n;
  for (Size j = 0; j < f->used; j++) f->P[j * f->n + i] = row[j] *= factor;
  row[i] = row[i] * factor + variance;
}

INLINE double variance_of(const Navigator *f, Size i) { return f->P[i * (f->n + 1)]; }

/* How the errors of one step carry over: by_angle is A, by_accel is B and by_gyro is D. */
typedef struct { Matrix by_angle, by_accel, by_gyro; double seconds; } Carry;

/* Applies Φ to vectors of errors that lie `stride` apart, `count` of them side by side. */
INLINE void carry_over(const Carry *c, double *restrict e, Size stride, Size count) {
  for (Size j = 0; j < count; j++) {
#define AT(first) vector(e[(first) * stride + j], e[((first) + 1) * stride + j], e[((first) + 2) * stride + j])
    const Vector turn = turned(&c->by_gyro, AT(GYRO));
    const Vector kick = plus(turned(&c->by_angle, plus(AT(ANGLE), 0.5, turn)), 1, turned(&c->by_accel, AT(ACCEL)));
#undef AT
    EACH_AXIS(i) {
      e[(PLACE + i) * stride + j] += c->seconds * (e[(SPEED + i) * stride + j] + kick.at[i] / 2);
      e[(SPEED + i) * stride + j] += kick.at[i];
      e[(ANGLE + i) * stride + j] += turn.at[i];
    }
  }
}

INLINE void add_noise(const Navigator *f, Size first, const Matrix *axes, const double *variance) {
  EACH_AXIS(i) EACH_AXIS(j) EACH_AXIS(k)
    f->P[(first + i) * f->n + first + j] += axes->row[i].at[k] * variance[k] * axes->row[j].at[k];
}

/* ---- Propagation ---- */

/* Returns the median of the IMUs that are heard and trusted, with their mean variance. */
static Motion blend(const Navigator *f, const Motion *motions) {
  enum { NUMBERS = 9 };
  double sorted[NUMBERS][MOST_IMUS];
  Motion blended = {0};
  int count = 0;
  for (Size k = 0; k < f->imus; k++) {
    if (motions[k].covered <= 0 || !f->trust[k]) continue;
    for (int i = 0; i < NUMBERS; i++) {
      const double value = ((const double *)(motions + k))[i];
      int at = count;
      for (; at && sorted[i][at - 1] > value; at--) sorted[i][at] = sorted[i][at - 1];
      sorted[i][at] = value;
    }
    count++;
    for (int i = 0; i < 6; i++) blended.variance[i] += (motions[k].variance[i] - blended.variance[i]) / count;
  }
  for (int i = 0; count && i < NUMBERS; i++) ((double *)&blended)[i] = (sorted[i][(count - 1) / 2] + sorted[i][count / 2]) / 2;
  blended.covered = count > 0;
  return blended;
}

static void let_states_wander(const Navigator *f, const Slowness *slowness, double seconds) {
  const double metres = length(load(f->x + SPEED)) * seconds;
  Body *b = f->body;
  const double restless = at_most(b->restless, seconds);
  b->restless -= restless;
  for (Size i = GYRO; i < f->used; i++) {
    if (i >= b->restless_first && i < b->restless_first + b->restless_count) f->P[i * (f->n + 1)] += b->restless_walk * restless;
    f->P[i * (f->n + 1)] += slowness[i].walk * seconds + slowness[i].per_metre * metres;
    if (!slowness[i].forgetting) continue;
    const double kept = exp(-slowness[i].forgetting * seconds);
    f->x[i] *= kept;
    shrink_state(f, i, kept, 1 - kept * kept);
  }
  for (Size i = f->n - FAULT_STATES; f->used == f->n && i < f->n - 3; i++) {
    f->x[i] += seconds * f->x[i + 3];
    shear_state(f, i, seconds, i + 3);
  }
}

VECTORISED static void propagate(const Navigator *f, const Tuning *tuning, const Motion *m, double seconds) {
  Body *b = f->body;
  const Vector up = vector(0, 0, tuning->gravity * seconds);
  Carry carry = {.seconds = seconds};
  Vector turn, gained;
  double variance[6];
  Matrix midway = b->rotation;
  if (m->covered) {
    const Vector drift = scaled(load(f->x + GYRO), seconds);
    turn = plus(m->turn, -1, drift);
    const Matrix half = rotation_by(scaled(turn, 0.5));
    midway = product(&b->rotation, &half);
    Vector kick = turned(&b->rotation, plus(m->kick, -0.5, cross(drift, m->kick)));
    kick = plus(kick, -seconds, turned(&midway, load(f->x + ACCEL)));
    gained = plus(kick, -1, up);
    const double push = square(b->acceleration.at[0]) + square(b->acceleration.at[1]);
    const double phantom = tuning->phantom * square(tuning->gravity) * (variance_of(f, ANGLE) + variance_of(f, ANGLE + 1));
    const double real = phantom > 0 ? push / (push + phantom) : 1;
    carry.by_angle = skew(scaled(kick, -1));
    for (int i = 0; i < 2; i++) {
      carry.by_angle.row[i].at[2] *= real;
      f->P[(SPEED + i) * (f->n + 1)] += square(1 - real) * push * variance_of(f, ANGLE + 2) * seconds / 2;
    }
    EACH_AXIS(i) {
      carry.by_accel.row[i] = carry.by_gyro.row[i] = scaled(midway.row[i], -seconds);
      variance[i] = b->rough * (m->variance[i] + square(tuning->scale_error) * dot(turn, turn) / seconds);
      variance[3 + i] = b->rough * (m->variance[3 + i] + square(tuning->scale_error) * dot(gained, gained) / seconds);
      b->rate_doubt.at[i] = m->variance[i] / (seconds * tuning->smoothing);
    }
    b->rate = plus(m->rate, -1, load(f->x + GYRO));
    b->acceleration = towards(b->acceleration, at_most(seconds / tuning->tick, 1), scaled(gained, 1 / seconds));
    b->blind = 0;
  } else {
    const double kept = exp(-seconds / tuning->coast_seconds);
    b->blind += seconds;
    b->rate = scaled(b->rate, kept);
    b->acceleration = scaled(b->acceleration, kept);
    turn = scaled(b->rate, seconds);
    gained = scaled(b->acceleration, seconds);
    EACH_AXIS(i) {
      b->rate_doubt.at[i] = tuning->coast_turn * at_most(b->blind / tuning->coast_seconds, 1);
      variance[i] = b->rate_doubt.at[i] * seconds;
      variance[3 + i] = b->rough * tuning->coast_push * at_most(b->blind / tuning->coast_seconds, 1) * seconds;
    }
  }
  store(f->x, plus(load(f->x), seconds, plus(load(f->x + SPEED), 0.5, gained)));
  add_at(f->x, SPEED, gained);
  const Matrix whole = rotation_by(turn);
  b->rotation = product(&b->rotation, &whole);
  b->swept = plus(b->swept, 1, m->turn);
  b->pushed = plus(b->pushed, 1, m->kick);

  carry_over(&carry, f->P, f->n, f->used);
  for (Size i = 0; i < GYRO; i++) carry_over(&carry, f->P + i * f->n, 1, 1);
  for (Size i = 0; i < GYRO; i++)
    for (Size j = i + 1; j < f->used; j++) f->P[j * f->n + i] = f->P[i * f->n + j];
  add_noise(f, ANGLE, &midway, variance);
  add_noise(f, SPEED, &midway, variance + 3);
  EACH_AXIS(i) if (variance_of(f, ANGLE + i) > 1) shrink_state(f, ANGLE + i, 1 / sqrt(variance_of(f, ANGLE + i)), 0);
}
