/* What is asked of each running filter of a robot's bank at a review. The twins, with the reasons, are
 * confirmation.py and rents.py in jgt_ros/core/isolation. */
#pragma once

#include "signals.h"

typedef struct {
  int64_t onset, healed, faulty_until;
  double slack;
  uint8_t confirmed;
} Record;

/* What Bank.arrays gives, and which components fail together. */
enum { R_SHAPE, R_COST, R_STATE, R_COVARIANCE, R_TRACK, R_RECORD, R_UNIT, R_SAME_PART, R_CONSTANTS, R_BY_SHAPE, R_OWN };
#define REVIEWED "!Bsc !ds dsn dsnn Tsc !Tsc dn dcc "

/* One filter. */
typedef struct {
  uint8_t *shape;
  const double *x, *P, *unit, *same_part;
  const Track *track;
  Record *record;
  Size n, C;
} Reviewed;

static int fits_the_review(const Arrays *a) {
  const uint8_t *shape = DATA(*a, R_SHAPE);
  int fits = HOLDS(*a, R_TRACK, Track) && HOLDS(*a, R_RECORD, Record) && a->sizes['n'] >= MOTION &&
             a->sizes['c'] <= MOST_STATES && a->sizes['k'] >= SHAPES;
  for (Size i = 0; i < a->sizes['s'] * a->sizes['c']; i++) fits &= shape[i] < a->sizes['k'];
  return fits;
}

static Reviewed reviewed(const Arrays *a, Size slot) {
  const Size n = a->sizes['n'], C = a->sizes['c'];
  return (Reviewed){(uint8_t *)DATA(*a, R_SHAPE) + slot * C,
                    (double *)DATA(*a, R_STATE) + slot * n,
                    (double *)DATA(*a, R_COVARIANCE) + slot * n * n,
                    DATA(*a, R_UNIT),
                    DATA(*a, R_SAME_PART),
                    (Track *)DATA(*a, R_TRACK) + slot * C,
                    (Record *)DATA(*a, R_RECORD) + slot * C,
                    n,
                    C};
}

/* ---- Confirmation ---- */

typedef struct {
  double sure, late, faulty, faulty_mean, seldom, far, least_distance, least_turn, moving;
} Confirming;

typedef struct {
  int64_t state, bias, offset, scale, gain, clock, has_peers;
  double bias_limit, scale_limit;
} Watched;

/* Returns how far from 0 the sum of two states surely is. */
INLINE double least_sum(Reviewed f, Size i, Size j, double sure) {
  const double variance = f.P[i * (f.n + 1)] + 2 * f.P[i * f.n + j] + f.P[j * (f.n + 1)];
  return fabs(f.x[i] + f.x[j]) - sure * sqrt(fabs(variance));
}

static int has_missed_much(Reviewed f, Size c, Size state, double budget, int is_frozen, double seconds, const Confirming *k) {
  Record *record = f.record + c;
  if (f.shape[c] != SHAPE_STUCK) return record->slack = 0;
  const double speed = fabs(f.x[VX]);
  is_frozen &= state == VYAW;
  record->slack += seconds * (f.track[c].error * (state == VX || (is_frozen && speed > k->moving)) + speed * (state < YAW));
  const double std = state < YAW ? budget : sqrt(fabs(f.P[X] + f.P[f.n + Y]) / 2);
  return fabs(record->slack) > (is_frozen ? k->least_turn : at_least(k->far * std, k->least_distance));
}

static int is_beyond(Reviewed f, Size c, const Watched *l, double budget, double tolerance, const Confirming *k) {
  const double bias = f.x[l->bias] + f.x[l->offset], share = f.x[l->scale] + f.x[l->gain];
  const double unwrapped = l->state == YAW ? fabs(wrapped(bias)) - fabs(bias) : 0;
  return fabs(f.track[c].excess) > (l->has_peers ? 1 : tolerance) ||
         least_sum(f, l->scale, l->gain, k->sure) > l->scale_limit * at_least(fabs(1 - share), 1e-9) ||
         least_sum(f, l->bias, l->offset, k->sure) + unwrapped > at_least(l->bias_limit, k->faulty_mean * budget) ||
         least_sum(f, l->clock, NOTHING, k->sure) > k->late || f.shape[c] == SHAPE_MIRRORED ||
         (f.shape[c] == SHAPE_IN_THE_WORLD && fabs(f.x[VX] * 2 * sin(f.x[YAW] / 2)) > 2 * k->moving) ||
         (f.shape[c] == SHAPE_ERRATIC && squared(f.x[l->offset]) > squared(k->faulty) * f.unit[l->offset]);
}

/* Brings the records up to date. Returns whether a fault has come in as calibration or wander. */
static int confirm(Reviewed f, const uint8_t *beyond, uint8_t *shows, int64_t now) {
  int crept_in = 0;
  for (Size c = 0; c < f.C; c++) {
    int is_first = 1;
    shows[c] = 0;
    for (Size other = 0; other < f.C; other++)
      if (f.same_part[c * f.C + other]) is_first &= !f.record[other].confirmed, shows[c] |= beyond[other];
    crept_in |= beyond[c] && is_first && f.shape[c] <= SHAPE_WANDERING;
  }
  for (Size c = 0; c < f.C; c++) {
    Record *record = f.record + c;
    if (beyond[c] && !record->confirmed && f.shape[c] == SHAPE_SOUND) record->onset = now, f.shape[c] = SHAPE_OUTGROWN;
    record->confirmed |= beyond[c];
    if (record->confirmed || f.shape[c] > SHAPE_STUCK) record->faulty_until = now;
  }
  return crept_in;
}

static PyObject *confirm_errors(PyObject *self, PyObject *const *args, Size count) {
  enum { LIMITS = R_OWN, BUDGET, FROZEN, NOW, SECONDS, SHOWS };
  Arrays a;
  if (!open_arrays(&a, REVIEWED "dg dk Tc dc ?c #q #d !?sc", args, count)) return NULL;
  const Size C = a.sizes['c'];
  const Watched *limits = DATA(a, LIMITS);
  int fits = fits_the_review(&a) && a.views[R_CONSTANTS].len == sizeof(Confirming) && HOLDS(a, LIMITS, Watched) &&
             a.sizes['n'] > NOTHING;
  for (Size c = 0; fits && c < C; c++) fits = all_below((const int64_t *)(limits + c), 6, a.sizes['n']);
  if (!fits) return refuse(&a);
  const Confirming *k = DATA(a, R_CONSTANTS);
  const double *budget = DATA(a, BUDGET), *tolerance = DATA(a, R_BY_SHAPE);
  double *cost = DATA(a, R_COST);
  for (Size slot = 0; slot < a.sizes['s']; slot++) {
    if (!(cost[slot] < INFINITY)) continue;
    const Reviewed f = reviewed(&a, slot);
    uint8_t beyond[MOST_STATES];
    for (Size c = 0; c < C; c++)
      beyond[c] = has_missed_much(f, c, limits[c].state, budget[c], ((uint8_t *)DATA(a, FROZEN))[c], REAL(a, SECONDS), k) |
                  is_beyond(f, c, limits + c, budget[c], tolerance[f.shape[c]], k);
    cost[slot] += k->seldom * confirm(f, beyond, (uint8_t *)DATA(a, SHOWS) + slot * C, INTEGER(a, NOW));
  }
  return finish(&a, Py_NewRef(Py_None));
}

/* ---- Rents ---- */

typedef struct {
  double denying_repeats, early, reckoning, creeping, in_concert, needless, faulty;
} Renting;

typedef struct {
  double rent, idle_rent, width, does_without;
} Terms;

typedef struct {
  int64_t sensor, state, offset, growth, clock, is_pose, is_speed;
} Tenant;

static double for_doing_without(Reviewed f, Size c, const Tenant *tenants, int shows, double held_out, const Terms *terms,
                                const Renting *k) {
  int creeps = 0;
  double vagueness = -INFINITY;
  for (Size other = 0; f.shape[c] == SHAPE_DRIFT && other < f.C; other++) {
    if (!f.same_part[c * f.C + other]) continue;
    const Size rate = tenants[other].growth, state = tenants[other].state;
    creeps |= squared(f.x[rate]) > squared(k->creeping) * f.P[rate * (f.n + 1)];
    vagueness = at_least(vagueness, f.P[state * (f.n + 1)] / f.unit[state]);
  }
  if (creeps) return terms[SHAPE_DRIFT].rent + k->reckoning * at_most(vagueness / squared(k->faulty), 1);
  if (!shows) return k->needless;
  return f.shape[c] == SHAPE_WILD ? terms[SHAPE_WILD].rent : at_least(held_out, terms[SHAPE_OFFSET].rent);
}

static PyObject *reckon_rents(PyObject *self, PyObject *const *args, Size count) {
  enum { TENANTS = R_OWN, SHOWS, HELD_OUT, FROZEN, RENTS };
  Arrays a;
  if (!open_arrays(&a, REVIEWED "dg dkt qcu ?sc dc ?c !ds", args, count)) return NULL;
  const Size C = a.sizes['c'];
  const Tenant *tenants = DATA(a, TENANTS);
  int fits = fits_the_review(&a) && a.views[R_CONSTANTS].len == sizeof(Renting) &&
             a.sizes['t'] * sizeof(double) == sizeof(Terms) && a.sizes['u'] * sizeof(int64_t) == sizeof(Tenant);
  for (Size c = 0; fits && c < C; c++) fits = all_below((const int64_t *)(tenants + c) + 1, 4, a.sizes['n']);
  if (!fits) return refuse(&a);
  const Renting *k = DATA(a, R_CONSTANTS);
  const Terms *terms = DATA(a, R_BY_SHAPE);
  for (Size slot = 0; slot < a.sizes['s']; slot++) {
    if (!(((double *)DATA(a, R_COST))[slot] < INFINITY)) continue;
    const Reviewed f = reviewed(&a, slot);
    const uint8_t *shows = (uint8_t *)DATA(a, SHOWS) + slot * C;
    double total = 0, of_sensor = 0;
    int speeds = 0, blamed_speeds = 0;
    for (Size c = 0; c < C; c++) {
      const Tenant *t = tenants + c;
      const Terms *own = terms + f.shape[c];
      double rent = shows[c] ? own->rent : own->idle_rent;
      if (t->is_pose && own->does_without)
        rent = for_doing_without(f, c, tenants, shows[c], ((double *)DATA(a, HELD_OUT))[c], terms, k);
      rent += at_least(squared(f.x[t->offset] / own->width) / f.unit[t->offset] / 4 - 1, 0);
      rent += k->early * (f.x[t->clock] < 0);
      rent += k->denying_repeats * (((uint8_t *)DATA(a, FROZEN))[c] && f.shape[c] != SHAPE_STUCK);
      of_sensor = at_least(of_sensor, rent);
      if (c + 1 == C || t[1].sensor != t->sensor) total += of_sensor, of_sensor = 0;
      speeds += t->is_speed, blamed_speeds += t->is_speed && f.shape[c] >= SHAPE_OUTGROWN;
    }
    ((double *)DATA(a, RENTS))[slot] = total + k->in_concert * (speeds && blamed_speeds == speeds);
  }
  return finish(&a, Py_NewRef(Py_None));
}
