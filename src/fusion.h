/* Tests one aid, fuses it, and counts its misfit. Its twin, with the reasons, is
 * jgt_ros/core/inertial/engine/fusion.py. */
#pragma once

#include "propagation.h"

static const double CLIMB = 5, AIRSPEED = 25; /* m/s */
static const double OFF = 2.5; /* stds */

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
VECTORISED static void prepare(const Navigator *f, const Part *part, Standing *standing, const Aid *aid, Vector residual, Slopes H, Pending *p) {
  const Body *b = f->body;
  const double speed = length(load(f->x + SPEED)), repeats = at_least(2 * part->memory / aid->interval, 1);
  const double airspeed = at_most(hypot(hypot(f->x[SPEED], f->x[SPEED + 1]), at_most(fabs(f->x[SPEED + 2]), CLIMB)), AIRSPEED);
  const double rush = square(part->rush.at[0] * airspeed * airspeed) + square(part->rush.at[1] * speed) +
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

VECTORISED static void correct(const Navigator *f, const Part *part, int64_t clock, Pending *p, Vector white, double L[3][3]) {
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

/* Returns what a reading costs: for its own size, its running mean, its wander and its growth. */
static double misfit(const Navigator *f, const Tuning *tuning, const Part *part, Standing *standing, const Aid *aid,
                     const Pending *p, double statistic, int is_refused) {
  const double free = tuning->free_share * tuning->gate[p->count], most = tuning->most_per_look;
  const double own = at_most(aid->interval / tuning->look, 1) * at_most(at_least(statistic - free, 0) / 2, most);
  if (is_refused) return own;
  const double pace = at_most(aid->interval / tuning->mean_seconds, 0.5);
  double means = 0, wander = 0, growth = 0;
  standing->chance = square(1 - pace) * standing->chance + pace * pace;
  for (int c = 0; c < p->count; c++) {
    double *mean = standing->mean.at + p->axis[c];
    *mean += pace * (p->innovation[c] / sqrt(p->doubt[c][c] + p->weighed[c]) - *mean);
    means += *mean * *mean / standing->chance;
    wander += square(state_or_zero(f, part->wander[p->axis[c]]));
    if (standing->mode == DRIFTING) growth += square(f->x[f->n - 3 + p->axis[c]] / tuning->usual_growth);
  }
  const double grown = at_most(aid->interval, 1) * at_most(at_least(growth - 1, 0), most);
  return own + grown + 2 * pace * at_most((at_least(means - free, 0) + at_least(wander - tuning->wander_allowance, 0)) / 2, most);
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
      const double paid = part->weight * misfit(f, tuning, part, standing, aid, &p, met->statistic, met->refused);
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
