/* Runs an inertial filter through a stretch, and publishes it. Its twins are stepping.py and
 * output.py in jgt_ros/core/inertial/engine. */
#pragma once

#include "fusion.h"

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
VECTORISED static void show(const Navigator *f, const Tuning *tuning, int count, double *state, double *covariance) {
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

enum { N_TUNING, N_PARTS, N_SLOWNESS, N_DATA, N_STEPS, N_MOTIONS, N_AIDS, N_MET };
#define STRETCH "To Tp Tn !df Ts Tsk Tr !Tr"

static int open_stretch(Navigator *f, const Arrays *a) {
  const Size *sizes = a->sizes;
  const Part *parts = DATA(*a, N_PARTS);
  const Aid *aids = DATA(*a, N_AIDS);
  int good = sizes['o'] == 1 && HOLDS(*a, N_TUNING, Tuning) && HOLDS(*a, N_PARTS, Part) && HOLDS(*a, N_SLOWNESS, Slowness) &&
             HOLDS(*a, N_STEPS, Step) && HOLDS(*a, N_MOTIONS, Motion) && HOLDS(*a, N_AIDS, Aid) && HOLDS(*a, N_MET, Met) &&
             open_navigator(f, DATA(*a, N_DATA), sizes['f'], sizes['p'], sizes['k'], sizes['n'], DATA(*a, N_TUNING));
  for (Size i = 0; good && i < sizes['p']; i++) good = has_states_below(parts + i, f->n - FAULT_STATES);
  for (Size i = 0; good && i < sizes['r']; i++) good = all_below(&aids[i].part, 1, sizes['p']);
  return good;
}

/* Takes some steps, whose aids begin at `r`. Returns the next aid. */
static Size take_steps(const Navigator *f, const Arrays *a, Size first, Size stop, Size r) {
  const Tuning *tuning = DATA(*a, N_TUNING);
  const Part *parts = DATA(*a, N_PARTS);
  const Step *steps = DATA(*a, N_STEPS);
  for (Size s = first; s < stop; s++) {
    const double seconds = steps[s].seconds;
    const Motion motion = blend(f, (Motion *)DATA(*a, N_MOTIONS) + s * f->imus);
    propagate(f, tuning, &motion, seconds);
    let_states_wander(f, DATA(*a, N_SLOWNESS), seconds);
    f->body->cost += f->body->rent * seconds;
    f->body->unaided += seconds;
    for (Size left = steps[s].rows; left > 0 && r < a->sizes['r']; left--, r++)
      fuse(f, tuning, parts, (Aid *)DATA(*a, N_AIDS) + r, f->body->rate, (Met *)DATA(*a, N_MET) + r);
    if ((f->body->elapsed += seconds) > tuning->tick * 0.99) tick(f, tuning, parts, a->sizes['p']);
  }
  double place[2], spread[4];
  show(f, tuning, 2, place, spread);
  f->body->shown_x = place[0];
  f->body->shown_y = place[1];
  f->body->reach = tuning->sigmas * sqrt(at_least((spread[0] + spread[3]) / 2 + hypot((spread[0] - spread[3]) / 2, spread[1]), 0));
  return r;
}

static PyObject *navigate(PyObject *self, PyObject *const *args, Size count) {
  Arrays a;
  Navigator f;
  if (!open_arrays(&a, STRETCH, args, count)) return NULL;
  if (!open_stretch(&f, &a)) return refuse(&a);
  take_steps(&f, &a, 0, a.sizes['s'], 0);
  return finish(&a, Py_NewRef(Py_None));
}

static PyObject *trace_navigator(PyObject *self, PyObject *const *args, Size count) {
  enum { BOUNDS = N_MET + 1, TRAIL, STATE, COVARIANCE };
  Arrays a;
  Navigator f;
  if (!open_arrays(&a, STRETCH " qe !dct !dum !dumm", args, count)) return NULL;
  const Size cycles = a.sizes['c'], shown = a.sizes['u'];
  const int64_t *bounds = DATA(a, BOUNDS);
  if (!open_stretch(&f, &a) || a.sizes['e'] != cycles + 1 || !are_starts(bounds, cycles, a.sizes['s'], 1) ||
      a.sizes['t'] != 6 || a.sizes['m'] != 15 || (shown && shown != cycles))
    return refuse(&a);
  for (Size c = 0, r = 0; c < cycles; c++) {
    r = take_steps(&f, &a, bounds[c], bounds[c + 1], r);
    const double trail[6] = {f.body->shown_x, f.body->shown_y, f.body->reach, f.x[0], f.x[1], f.x[2]};
    memcpy((double *)DATA(a, TRAIL) + c * 6, trail, sizeof trail);
    if (shown) show(&f, DATA(a, N_TUNING), 15, (double *)DATA(a, STATE) + c * 15, (double *)DATA(a, COVARIANCE) + c * 225);
  }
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
