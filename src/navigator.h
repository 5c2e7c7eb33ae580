/* An error-state inertial filter. Its twins, with the equations, are propagation.py, fusion.py,
 * stepping.py and output.py in jgt_ros/core/inertial/engine; the records are the dtypes of tables.py there. */
#pragma once

#include "aiding.h"
#include "strapdown.h"

typedef struct {
  int64_t clock;
  Vector origin;
  double gravity, gate[4], free_share, most_per_look, look, mean_seconds, wander_allowance;
  double tick, calm_seconds, calm_rate, calm_force, steady_seconds, steady_share, still_seconds, unaided_seconds, creep;
  double phantom, scale_error, smoothing, coast_seconds, coast_turn, coast_push, settling, least_cruise, sigmas;
} Tuning;

static const double OFF = 2.5; /* stds */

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

static void propagate(const Navigator *f, const Tuning *tuning, const Motion *m, double seconds) {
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

/* ---- Fusion ---- */

/* A reading's components that are present, ready to be tested and fused. */
typedef struct {
  int count, axis[3];
  double innovation[3], own[3], weighed[3], doubt[3][3];
  Slopes gain;
} Pending;

/* Factors doubt + diag(noise) into L, and returns the innovation whitened by it. */
static Vector whiten_pending(const Pending *p, const double *noise, double L[3][3]) {
  Vector white = ZERO;
  for (int i = 0; i < p->count; i++) {
    double rest = p->innovation[i];
    for (int j = 0; j <= i; j++) {
      double sum = p->doubt[i][j] + (i == j) * noise[i];
      for (int k = 0; k < j; k++) sum -= L[i][k] * L[j][k];
      L[i][j] = j < i ? sum / L[j][j] : sqrt(at_least(sum, noise[i]));
      if (j < i) rest -= L[i][j] * white.at[j];
    }
    white.at[i] = rest / L[i][i];
  }
  return white;
}

/* Adds the wander and the fault to a reading's model, and works out its variances. */
static void prepare(const Navigator *f, const Part *part, Standing *standing, const Aid *aid, Vector residual, Slopes H, Pending *p) {
  const Body *b = f->body;
  const double speed = length(load(f->x + SPEED)), repeats = at_least(2 * part->memory / aid->interval, 1);
  const double rush = square(part->rush.at[0] * speed * speed) + square(part->rush.at[1] * speed) +
                      square(part->rush.at[2]) * dot(b->rate, b->rate);
  p->count = 0;
  double kept = NAN;
  EACH_AXIS(i) {
    if (!(aid->budget.at[i] < INFINITY)) continue;
    const int c = p->count++;
    const double budget = at_least(aid->budget.at[i], part->least.at[i]) * standing->loose;
    const double slow = budget * aid->slow;
    double white = square(budget * aid->jitter), lasting = rush * square(standing->loose);
    p->axis[c] = i;
    p->innovation[c] = residual.at[i];
    if (part->wander[i] >= 0) {
      if (isnan(kept)) kept = 1 - square(1 - at_most(slow, standing->slow) / at_least(slow, standing->slow));
      standing->slow = c ? standing->slow : slow;
      f->x[part->wander[i]] *= kept;
      if (kept < 1) shrink_state(f, part->wander[i], kept, 1 - kept * kept);
      H[i][part->wander[i]] = slow;
      p->innovation[c] -= slow * f->x[part->wander[i]];
    } else {
      lasting += slow * slow;
    }
    if (standing->mode == DRIFTING) {
      H[i][f->n - FAULT_STATES + i] = 1;
      p->innovation[c] -= f->x[f->n - FAULT_STATES + i];
    }
    if (part->role == TURN && aid->part >= SUPPOSED) white += b->rate_doubt.at[i];
    if (part->role == RANGE)
      lasting += square((variance_of(f, 0) + variance_of(f, 1) + variance_of(f, 2)) / (2 * at_least(aid->value.at[2], 1)));
    p->own[c] = white + lasting;
    p->weighed[c] = white + lasting * repeats;
  }
  for (int c = 0; c < p->count; c++) {
    const double *slope = H[p->axis[c]];
    double *restrict gain = p->gain[c];
    memset(gain, 0, f->used * sizeof(double));
    for (Size k = 0; k < f->used; k++)
      if (slope[k])
        for (Size j = 0; j < f->used; j++) gain[j] += slope[k] * f->P[k * f->n + j];
    for (int d = 0; d <= c; d++) {
      double sum = 0;
      for (Size j = 0; j < f->used; j++) sum += gain[j] * H[p->axis[d]][j];
      p->doubt[c][d] = sum;
    }
  }
}

static void correct(const Navigator *f, const Part *part, int64_t clock, Pending *p, Vector white, double L[3][3]) {
  const Vector velocity = load(f->x + SPEED), drift = load(f->x + GYRO);
  for (int c = 0; c < p->count; c++) {
    double *restrict gain = p->gain[c];
    for (int d = 0; d < c; d++)
      for (Size j = 0; j < f->used; j++) gain[j] -= L[c][d] * p->gain[d][j];
    for (Size j = 0; j < f->used; j++) f->x[j] += (gain[j] *= 1 / L[c][c]) * white.at[c];
    for (Size k = 0; k < f->used; k++)
      for (Size j = 0; j < f->used; j++) f->P[k * f->n + j] -= gain[k] * gain[j];
  }
  const Matrix turn = rotation_by(load(f->x + ANGLE));
  f->body->rotation = product(&turn, &f->body->rotation);
  f->body->rate = plus(f->body->rate, -1, plus(load(f->x + GYRO), -1, drift));
  const Vector gained = plus(load(f->x + SPEED), -1, velocity);
  if (clock >= 0) EACH_AXIS(i) shear_state(f, PLACE + i, gained.at[i], clock);
  if (part->role == VELOCITY) {
    const Matrix across = skew(gained);
    EACH_AXIS(i) EACH_AXIS(j) if (i != j) shear_state(f, SPEED + i, -across.row[i].at[j], ANGLE + j);
  }
  const double swing = at_least(at_most(f->x[ANGLE + 2], 1), -1);
  shear_state(f, ANGLE, -swing, ANGLE + 1);
  shear_state(f, ANGLE + 1, swing, ANGLE);
  store(f->x + ANGLE, ZERO);
}

/* Returns what a reading costs: for its own size, for its running mean, and for its wander. */
static double misfit(const Navigator *f, const Tuning *tuning, const Part *part, Standing *standing, const Aid *aid,
                     const Pending *p, double statistic, int is_refused) {
  const double free = tuning->free_share * tuning->gate[p->count], most = tuning->most_per_look;
  const double own = at_most(aid->interval / tuning->look, 1) * at_most(at_least(statistic - free, 0) / 2, most);
  if (is_refused) return own;
  const double pace = at_most(aid->interval / tuning->mean_seconds, 0.5);
  double means = 0, wander = 0;
  standing->chance = square(1 - pace) * standing->chance + pace * pace;
  for (int c = 0; c < p->count; c++) {
    double *mean = standing->mean.at + p->axis[c];
    *mean += pace * (p->innovation[c] / sqrt(p->doubt[c][c] + p->weighed[c]) - *mean);
    means += *mean * *mean / standing->chance;
    wander += square(state_or_zero(f, part->wander[p->axis[c]]));
  }
  return own + 2 * pace * at_most((at_least(means - free, 0) + at_least(wander - tuning->wander_allowance, 0)) / 2, most);
}

static void note_errors(Standing *standing, const Part *part, const Aid *aid, const Pending *p, Vector residual, Met *met) {
  const double pace = at_most(aid->interval, 1);
  for (int c = 0; c < p->count; c++) {
    const int i = p->axis[c];
    const double budget = at_least(aid->budget.at[i], part->least.at[i]);
    met->own.at[i] = at_least(p->own[c] / square(standing->loose), budget * budget);
    const double allowed = sqrt(met->own.at[i] + p->doubt[c][c]);
    met->residual.at[i] = residual.at[i];
    met->innovation.at[i] = p->innovation[c];
    met->change.at[i] = (p->innovation[c] - standing->left.at[i]) / budget;
    met->doubt.at[i] = p->doubt[c][c];
    standing->left.at[i] = p->innovation[c] * (met->fused ? p->weighed[c] / (p->weighed[c] + p->doubt[c][c]) : 1);
    standing->error.at[i] += pace * (residual.at[i] - standing->error.at[i]);
    standing->excess.at[i] += pace * (fabs(residual.at[i]) / allowed - standing->excess.at[i]);
  }
  standing->off = length(standing->excess) > OFF ? standing->off + aid->interval : 0;
}

static void fuse(const Navigator *f, const Tuning *tuning, const Part *parts, const Aid *aid, Vector rate, Met *met) {
  const Part *part = parts + aid->part;
  Standing *standing = f->standing + aid->part;
  Body *b = f->body;
  *met = (Met){.own = {{INFINITY, INFINITY, INFINITY}}};
  if (part->role == GROUND && b->rotation.row[2].at[2] < 0.5) return;
  if (part->role == TURN && b->blind) {
    EACH_AXIS(i) if (aid->budget.at[i] < INFINITY && standing->mode == USED) b->rate.at[i] = aid->value.at[i];
    return;
  }
  Slopes H;
  Pending p;
  double L[3][3];
  const Vector residual = observe(f, part, aid, rate, H);
  prepare(f, part, standing, aid, residual, H, &p);
  if (!p.count) return;
  Vector white = whiten_pending(&p, p.own, L);
  met->statistic = dot(white, white);
  if (standing->mode != ASIDE && aid->admit >= 0) {
    met->refused = !(met->statistic < (aid->admit ? INFINITY : tuning->gate[p.count]));
    met->fused = !met->refused;
    white = whiten_pending(&p, p.weighed, L);
    if (aid->part >= SUPPOSED || aid->part == ROLLS) {
      const double paid = misfit(f, tuning, part, standing, aid, &p, met->statistic, met->refused);
      b->cost += paid;
      standing->paid += paid;
      b->surprise += at_most(dot(white, white), tuning->gate[p.count]) / 2 + paid;
      for (int c = 0; c < p.count; c++) b->surprise += log(L[c][c]);
    }
    if (met->fused) correct(f, part, tuning->clock, &p, white, L);
    if (met->fused && part->steadies) {
      b->unaided = 0;
      b->cruise = at_least(length(load(f->x + SPEED)), tuning->least_cruise);
    }
  }
  note_errors(standing, part, aid, &p, residual, met);
}

/* ---- What is supposed of the vehicle ---- */

static int suppose(const Navigator *f, const Tuning *tuning, const Part *parts, int part, Vector budget, Vector rate) {
  const Aid aid = {.part = part, .admit = part == ROAMS, .budget = budget, .interval = f->body->elapsed, .slow = 1};
  Met met;
  fuse(f, tuning, parts, &aid, rate, &met);
  return (int)met.fused;
}

INLINE int is_calm(const Tuning *tuning, double unrest, Vector trend, double limit) {
  return unrest <= limit * limit && dot(trend, trend) <= unrest / 2 + square(tuning->steady_share * limit);
}

static int seems_still(const Navigator *f, const Tuning *tuning, Vector rate, Vector force) {
  Body *b = f->body;
  const double pace = at_most(b->elapsed / tuning->calm_seconds, 1);
  const Vector rate_step = plus(rate, -1, b->calm_rate), force_step = plus(force, -1, b->calm_force);
  b->rate_unrest += pace * (at_most(dot(rate_step, rate_step), square(3 * tuning->calm_rate)) - b->rate_unrest);
  b->force_unrest += pace * (at_most(dot(force_step, force_step), square(3 * tuning->calm_force)) - b->force_unrest);
  b->calm_rate = plus(b->calm_rate, pace, rate_step);
  b->calm_force = plus(b->calm_force, pace, force_step);
  const double slow_pace = b->still ? b->elapsed / (b->elapsed + at_most(b->still + tuning->calm_seconds, tuning->steady_seconds)) : 1;
  b->steady_rate = towards(b->steady_rate, slow_pace, b->calm_rate);
  b->steady_force = towards(b->steady_force, slow_pace, b->calm_force);
  if (b->blind || !is_calm(tuning, b->rate_unrest, plus(b->calm_rate, -1, b->steady_rate), tuning->calm_rate) ||
      !is_calm(tuning, b->force_unrest, plus(b->calm_force, -1, b->steady_force), tuning->calm_force))
    return 0;
  const double speed_std = sqrt(variance_of(f, SPEED) + variance_of(f, SPEED + 1));
  const double tilt_std = sqrt(variance_of(f, ANGLE) + variance_of(f, ANGLE + 1));
  const Vector push = turned(&b->rotation, plus(b->calm_force, -1, load(f->x + ACCEL)));
  if (hypot(push.at[0], push.at[1]) > tuning->calm_force + tuning->gravity * tilt_std) return 0;
  return (speed_std < tuning->creep || b->unaided > tuning->unaided_seconds) && length(load(f->x + SPEED)) < 2 * tuning->creep;
}

static void tick(const Navigator *f, const Tuning *tuning, const Part *parts, Size part_count) {
  Body *b = f->body;
  const Vector rate = scaled(b->swept, 1 / b->elapsed), force = scaled(b->pushed, 1 / b->elapsed);
  const int stood = b->still > tuning->still_seconds;
  b->still = seems_still(f, tuning, rate, force) && f->standing[STANDS].mode == USED ? b->still + b->elapsed : 0;
  if (b->still > tuning->still_seconds) {
    const Vector unrest = scaled(vector(1, 1, 1), sqrt(b->rate_unrest / 3));
    if (!suppose(f, tuning, parts, STANDS, ZERO, ZERO)) b->still = 0;
    else suppose(f, tuning, parts, RESTS, unrest, plus(rate, -1, load(f->x + GYRO)));
  }
  if (stood && !b->still) EACH_AXIS(i) {
    f->P[(SPEED + i) * (f->n + 1)] += square(tuning->steady_share * tuning->creep);
    f->P[(ANGLE + i) * (f->n + 1)] += square(tuning->steady_share * tuning->calm_rate * tuning->steady_seconds);
  }
  if (f->standing[ROLLS].mode == USED && !b->blind) suppose(f, tuning, parts, ROLLS, vector(INFINITY, 0, 0), b->rate);
  if (b->unaided > tuning->unaided_seconds) {
    Vector budget;
    EACH_AXIS(i) budget.at[i] = variance_of(f, SPEED + i) > square(b->cruise) ? b->cruise : INFINITY;
    suppose(f, tuning, parts, ROAMS, budget, ZERO);
  }
  const double kept = exp(-b->elapsed / tuning->settling);
  b->rough = 1 + (b->rough - 1) * kept;
  for (Size i = 0; i < part_count; i++) f->standing[i].loose = 1 + (f->standing[i].loose - 1) * kept;
  b->swept = b->pushed = ZERO;
  b->elapsed = 0;
  Vector *row = b->rotation.row; /* rounding would wear the rotation down */
  row[0] = scaled(row[0], 1 / length(row[0]));
  row[2] = cross(row[0], row[1]);
  row[2] = scaled(row[2], 1 / length(row[2]));
  row[1] = cross(row[2], row[0]);
}

/* ---- Output ---- */

/* Fills the first `count` published states and their covariance. */
static void show(const Navigator *f, const Tuning *tuning, int count, double *state, double *covariance) {
  const Body *b = f->body;
  const double latency = state_or_zero(f, tuning->clock), doubt = latency > 0 ? variance_of(f, tuning->clock) : 0;
  const int is_late = latency < 0;
  const Then then = look_back(f, tuning->origin, latency > 0 ? latency * doubt / (doubt + square(latency)) : latency);
  const Matrix *R = &then.rotation;
  const Vector angles = count > 3 ? to_angles(R) : ZERO, forward = vector(cos(angles.at[2]), sin(angles.at[2]), 0);
  const Matrix level = {{forward, cross(IDENTITY.row[2], forward), IDENTITY.row[2]}};
  const Vector swing = cross(b->rate, turned_back(R, then.arm));
  const Vector shown[5] = {then.point, angles, plus(turned_back(R, then.velocity), 1, swing), b->rate,
                           turned_back(R, b->acceleration)};
  double J[15][MOST_INERTIAL_STATES];
  const Size clock = is_late ? tuning->clock : COMMON;
  for (int r = 0; r < count; r++) {
    const int i = r % 3;
    Gradient g = {0};
    memset(J[r], 0, f->used * sizeof(double));
    if (r < 3) g.point = IDENTITY.row[i];
    else if (r < 6) g.attitude = level.row[i];
    else if (r < 9) {
      g.velocity = column(R, i);
      g.attitude = cross(g.velocity, then.velocity);
      store(J[r] + ARM, cross(b->rate, IDENTITY.row[i]));
    } else if (r < 12) J[r][GYRO + i] = -1;
    else {
      g.attitude = cross(vector(0, 0, tuning->gravity), column(R, i));
      J[r][ACCEL + i] = -1;
    }
    chain(f, &then, g, is_late && r < 9 ? tuning->clock : -1, J[r]);
    state[r] = shown[r / 3].at[i];
    double spread[COMMON + 1] = {0}; /* this row of JP, with the clock's entry last */
    for (Size k = 0; k <= COMMON; k++) {
      const double slope = J[r][k < COMMON ? k : clock], *row = f->P + (k < COMMON ? k : clock) * f->n;
      if (!slope) continue;
      for (Size j = 0; j < COMMON; j++) spread[j] += slope * row[j];
      spread[COMMON] += slope * row[clock];
    }
    for (int c = 0; c <= r; c++) {
      double sum = spread[COMMON] * J[c][clock];
      for (Size j = 0; j < COMMON; j++) sum += spread[j] * J[c][j];
      covariance[r * count + c] = covariance[c * count + r] = sum;
    }
    if (r >= 9) covariance[r * (count + 1)] += r < 12 ? b->rate_doubt.at[i] : b->force_unrest / 3 + (b->blind > 0) * tuning->coast_push;
  }
}

/* ---- The entry points ---- */

/* Lays a filter over its flat array, if the sizes fit. */
static int open_navigator(Navigator *f, double *data, Size size, Size parts, Size imus, Size n, const Tuning *tuning) {
  const Size head = (Size)(sizeof(Body) + parts * sizeof(Standing)) / (Size)sizeof(double);
  if (n <= COMMON + FAULT_STATES || n > MOST_INERTIAL_STATES || parts < SUPPOSED || imus > MOST_IMUS ||
      size != head + imus + n + n * n || tuning->clock >= n - FAULT_STATES)
    return 0;
  *f = (Navigator){(Body *)data, (Standing *)((Body *)data + 1), data + head, data + head + imus,
                   data + head + imus + n, n, n - FAULT_STATES, imus};
  for (Size i = 0; i < parts; i++)
    if (f->standing[i].mode == DRIFTING) f->used = n;
  return 1;
}

static int has_states_below(const Part *part, Size limit) {
  int good = part->latency < limit && part->scale < limit;
  EACH_AXIS(i) {
    const int is_needed = part->role == VELOCITY || part->role == FIELD || (part->role == GROUND && i == 2);
    good &= part->zero[i] < limit && part->wander[i] < limit && part->own[i] < limit && part->own[i] >= is_needed - 1;
  }
  return good && (part->role != FIELD || part->own[0] + 2 < limit);
}

static PyObject *navigate(PyObject *self, PyObject *const *args, Size count) {
  Arrays a;
  if (!open_arrays(&a, "To Tp Tn !df Ts Tsk Tr !Tr", args, count)) return NULL;
  const Tuning *tuning = DATA(a, 0);
  const Part *parts = DATA(a, 1);
  const Step *steps = DATA(a, 4);
  const Aid *aids = DATA(a, 6);
  Navigator f;
  int good = a.sizes['o'] == 1 && HOLDS(a, 0, Tuning) && HOLDS(a, 1, Part) && HOLDS(a, 2, Slowness) && HOLDS(a, 4, Step) &&
             HOLDS(a, 5, Motion) && HOLDS(a, 6, Aid) && HOLDS(a, 7, Met) &&
             open_navigator(&f, DATA(a, 3), a.sizes['f'], a.sizes['p'], a.sizes['k'], a.sizes['n'], tuning);
  for (Size i = 0; good && i < a.sizes['p']; i++) good = has_states_below(parts + i, f.n - FAULT_STATES);
  for (Size i = 0; good && i < a.sizes['r']; i++) good = all_below(&aids[i].part, 1, a.sizes['p']);
  if (!good) return refuse(&a);
  for (Size s = 0, r = 0; s < a.sizes['s']; s++) {
    const double seconds = steps[s].seconds;
    const Motion motion = blend(&f, (Motion *)DATA(a, 5) + s * f.imus);
    propagate(&f, tuning, &motion, seconds);
    let_states_wander(&f, DATA(a, 2), seconds);
    f.body->cost += f.body->rent * seconds;
    f.body->unaided += seconds;
    for (Size left = steps[s].rows; left > 0 && r < a.sizes['r']; left--, r++)
      fuse(&f, tuning, parts, aids + r, f.body->rate, (Met *)DATA(a, 7) + r);
    if ((f.body->elapsed += seconds) > tuning->tick * 0.99) tick(&f, tuning, parts, a.sizes['p']);
  }
  double place[2], spread[4];
  show(&f, tuning, 2, place, spread);
  f.body->shown_x = place[0];
  f.body->shown_y = place[1];
  f.body->reach = tuning->sigmas * sqrt(at_least((spread[0] + spread[3]) / 2 + hypot((spread[0] - spread[3]) / 2, spread[1]), 0));
  return finish(&a, Py_NewRef(Py_None));
}

static PyObject *show_navigator(PyObject *self, PyObject *const *args, Size count) {
  Arrays a;
  if (!open_arrays(&a, "To Tp Tn Tk df !dm !dmm", args, count)) return NULL;
  Navigator f;
  if (a.sizes['o'] != 1 || !HOLDS(a, 0, Tuning) || a.sizes['m'] != 15 ||
      !open_navigator(&f, DATA(a, 4), a.sizes['f'], a.sizes['p'], a.sizes['k'], a.sizes['n'], DATA(a, 0)))
    return refuse(&a);
  show(&f, DATA(a, 0), 15, DATA(a, 5), DATA(a, 6));
  return finish(&a, Py_NewRef(Py_None));
}
