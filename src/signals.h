/* What a robot's readings show by themselves. Its twin, with the reasons, is signals.py and feed.py
 * in jgt_ros/core/isolation. */
#pragma once

#include "bank.h"

static const int64_t LONG_AGO = -((int64_t)1 << 62);
static const double SECOND = 1e9;

typedef struct {
  double understated, median_bend, step, known, frozen, habit, new_mode, slope_seconds;
  double level_seconds, fastest, brisk, memory, shortest_interval, least_share, faulty;
  double faulty_mean, moment, at_rest;
} Rules;

typedef struct {
  int64_t count, run;
  double std, least, change, interval;
} Scatter;

typedef struct {
  int64_t state, is_reference, count, repeats, changed_at, has_varied;
  double stated_jitter, least_error, lag, roughness, scale_limit, bias_limit, hardest, calm;
  double value, change, interval, budget, white, slow, habit, residual;
  double followed, slope, level, acceleration, scaled, biased;
  Scatter scatter, surprise;
} Signal;

typedef struct {
  int64_t first, count, speed, heard_at, rolled_at;
  double grace;
} Source;

INLINE double squared(double value) { return value * value; }

INLINE Scatter scatter_near(double std) { return (Scatter){.std = std, .least = std / 1000}; }

static void add_change(Scatter *s, double change, double interval, const Rules *r) {
  if (s->interval && interval) {
    const double ratio = interval / s->interval;
    const double bend = fabs(change - ratio * s->change) / sqrt((1 + ratio + ratio * ratio) / 3);
    const double times = bend / (r->median_bend * s->std);
    const int far = times > 2 ? 1 : times < 0.25 ? -1 : 0;
    s->count++;
    s->run = s->run * far > 0 ? s->run + far : far;
    const double doubled = ldexp(r->step, (int)at_most(at_least(llabs(s->run) - 2, 0), 5));
    const double step = at_least(at_most(doubled, 0.5), 1.5 / (s->count + 3));
    s->std = at_least(s->std * exp(times > 1 ? step : -step), s->least);
  }
  s->change = change, s->interval = interval;
}

INLINE int is_known(const Signal *s, const Rules *r) {
  return s->scatter.count >= r->known || s->stated_jitter >= 0;
}

static void note(Signal *s, int64_t stamp, double interval, double value, double budget, const Rules *r) {
  if (!s->count) s->level = s->followed = s->scaled = clipped(value, r->fastest);
  const double change = s->count ? value - s->value : 0, ratio = s->budget / budget;
  s->change = s->state == YAW ? wrapped(change) : change;
  if (!(1 / r->new_mode < ratio && ratio < r->new_mode))
    s->scatter = scatter_near(budget), s->surprise = scatter_near(0);
  if (s->change || !s->count) {
    if (s->value && s->count)
      s->habit += ((s->repeats > 0) - s->habit) / at_most(s->scatter.count + 1, 200);
    add_change(&s->scatter, s->change, s->repeats || !s->count ? 0 : interval, r);
    s->has_varied = s->count > 0, s->repeats = 0, s->changed_at = stamp;
  } else {
    s->repeats++;
  }
  s->value = value, s->interval = interval, s->budget = budget;
  s->count++;
}

static Row as_pose(Signal *s, double lead, const Rules *r) {
  const double budget = s->budget, least = r->least_share * budget;
  const double measured = s->surprise.std ? at_most(s->scatter.std, s->surprise.std) : s->scatter.std;
  double jitter = measured, white = s->scatter.std * (1.1 + 2 / sqrt(s->scatter.count + 1));
  if (s->stated_jitter >= 0) jitter = white = s->stated_jitter;
  if (!is_known(s, r)) jitter = 0, white = budget;
  white = at_most(at_least(white, least), sqrt(squared(budget) - squared(least)));
  s->white = white = is_known(s, r) && measured > r->understated * budget ? measured : white;
  s->slow = sqrt(at_least(squared(budget) - squared(jitter), squared(least)));
  const double tolerance = squared(r->faulty * at_least(budget, white)) + squared(s->least_error);
  return (Row){s->value, squared(white), tolerance, {0, 0, 1, 1, 1, lead}, {0}};
}

static double rate_tolerance(const Signal *s, double passing, double biased, const Rules *r) {
  const int repeats = s->repeats >= r->frozen;
  if (repeats && s->value && s->scatter.count >= r->known && s->habit < r->habit)
    return squared(s->white);
  const double stds = r->faulty_mean + 3 * sqrt(at_most(s->interval / 2, 0.5));
  const double bias = s->bias_limit * at_least(biased / 2, 1) / (repeats ? 2 : 1);
  const double lasting = squared(s->scale_limit * s->level) + squared(bias);
  return squared(stds * s->white) + lasting + squared(r->faulty) * passing;
}

static void follow(Signal *s, const Rules *r) {
  const double interval = s->interval, reach = s->hardest * interval + 5 * s->white;
  double step = s->value - s->followed;
  if (at_most(fabs(step), fabs(s->change)) <= reach) s->followed = clipped(s->value, r->fastest);
  step *= fabs(step) <= reach;
  s->slope += (step - s->slope * interval) / (r->slope_seconds + interval);
  s->level += (s->followed - s->level) * at_most(interval / r->level_seconds, 1);
  const double beyond_chance = fabs(s->slope) - 2 * s->scatter.std / (r->slope_seconds + interval);
  s->acceleration = beyond_chance < s->hardest ? at_least(beyond_chance, 0) : 0;
}

static Row as_rate(Signal *s, double speed, int at_rest, const Rules *r) {
  const double value = s->value, jitter = s->scatter.std, level = s->level;
  s->white = is_known(s, r) && jitter > r->understated * s->budget ? jitter : s->budget;
  const double passing = squared(s->lag * s->acceleration) + squared(s->roughness * level);
  const double variance = at_rest ? squared(at_most(s->budget, r->at_rest))
                                  : squared(s->white) + passing * at_least(r->moment / s->interval, 1);
  const double biased = at_rest ? 0 : hypot(1, speed / r->brisk);
  const int is_moving = fabs(level) > 2 * jitter && value;
  const double scaled = level * is_moving, gained = value * (is_moving || fabs(value) > 5 * jitter);
  const double behind = value ? -s->slope : 0;
  Row row = {value, variance, rate_tolerance(s, passing, biased, r), {1, scaled, biased, behind, 1, gained}, {0}};
  if (s->is_reference) row.carried[SCALE] = scaled - s->scaled, row.carried[BIAS] = biased - s->biased;
  s->scaled = scaled, s->biased = biased;
  follow(s, r);
  return row;
}

static Reading read_source(Source *source, Signal *signals, int64_t stamp, const double *value,
                           const double *std, Row *rows, const int64_t *times, const Rules *r) {
  const int64_t since = times[0], end = times[1];
  const double gap = source->heard_at == LONG_AGO ? times[2] : stamp - source->heard_at;
  const double interval = at_least(gap / SECOND, r->shortest_interval);
  const double speed = source->speed < 0 ? 0 : signals[source->speed].level;
  Signal *own = signals + source->first;
  int rolls = source->speed < 0 || source->rolled_at == LONG_AGO;
  for (Size k = 0; k < source->count; k++) rolls |= own[k].state >= VX && value[k];
  source->heard_at = stamp;
  if (rolls) source->rolled_at = stamp;
  double jump = 0;
  for (Size k = 0; k < source->count; k++) {
    if (std[k] == INFINITY) continue;
    note(own + k, stamp, interval, value[k], std[k], r);
    if (own[k].state >= VX) {
      rows[k] = as_rate(own + k, speed, stamp - source->rolled_at > r->moment * SECOND, r);
      jump = at_least(jump, fabs(own[k].change) / sqrt(2 * rows[k].variance));
    } else {
      rows[k] = as_pose(own + k, (stamp - end) / SECOND, r), jump = INFINITY;
    }
  }
  const double time = at_most(at_least(stamp - since, 0), end - since) / SECOND;
  const double spoken = at_most(interval, r->memory), pace = 1 - exp(-spoken / r->memory);
  return (Reading){source->first, source->count, time, spoken, pace, source->grace, jump};
}

/* What Feed.work gives. */
enum { F_RULES, F_SIGNALS, F_SOURCES, F_TIMES, F_SENSOR, F_STAMP, F_VALUE, F_BUDGET, F_READINGS, F_ROWS, F_AGILITY };
static const char FEED[] = "dg !Tc !Ts qt qr qr drw drw !Tr !Trw !dc";

static int fits_the_feed(const Arrays *a) {
  const Size C = a->sizes['c'];
  const Source *sources = DATA(*a, F_SOURCES);
  int fits = a->views[F_RULES].len == sizeof(Rules) && HOLDS(*a, F_SIGNALS, Signal) &&
             HOLDS(*a, F_SOURCES, Source) && HOLDS(*a, F_READINGS, Reading) && HOLDS(*a, F_ROWS, Row) &&
             a->sizes['t'] == 3;
  for (Size i = 0; fits && i < a->sizes['s']; i++)
    fits = is_span(sources[i].first, sources[i].count, a->sizes['w'], C) && sources[i].speed < C;
  return fits;
}

INLINE int is_current(const Source *source, int64_t now, const Rules *r) {
  return now - source->heard_at < 2 * r->memory * SECOND;
}

/* Reads one cycle. `times` has that which the filters have reached, its end, and its period. */
static void read_cycle(const Arrays *a, Size from, Size to, const int64_t *times) {
  const Size W = a->sizes['w'];
  const int64_t *sensor = DATA(*a, F_SENSOR), *stamp = DATA(*a, F_STAMP);
  const Rules *r = DATA(*a, F_RULES);
  Source *sources = DATA(*a, F_SOURCES);
  Signal *signals = DATA(*a, F_SIGNALS);
  Row *rows = DATA(*a, F_ROWS);
  for (Size i = from * W; i < to * W; i++) rows[i] = (Row){.variance = INFINITY};
  for (Size i = from; i < to; i++)
    ((Reading *)DATA(*a, F_READINGS))[i] =
        read_source(sources + sensor[i], signals, stamp[i], (double *)DATA(*a, F_VALUE) + i * W,
                    (double *)DATA(*a, F_BUDGET) + i * W, rows + i * W, times, r);
  for (const Source *source = sources; source < sources + a->sizes['s']; source++)
    for (Size c = source->first; c < source->first + source->count; c++) {
      const int is_heard = signals[c].state >= VX && signals[c].count && is_current(source, times[1], r);
      ((double *)DATA(*a, F_AGILITY))[c] =
          is_heard ? at_least(signals[c].calm, squared(signals[c].acceleration) * r->memory) : 0;
    }
}

static PyObject *read_signals(PyObject *self, PyObject *const *args, Size count) {
  Arrays a;
  if (!open_arrays(&a, FEED, args, count)) return NULL;
  if (!fits_the_feed(&a) || !all_below(DATA(a, F_SENSOR), a.sizes['r'], a.sizes['s'])) return refuse(&a);
  read_cycle(&a, 0, a.sizes['r'], DATA(a, F_TIMES));
  return finish(&a, Py_NewRef(Py_None));
}

/* Tells the poses of one reading how far they were from the best filter. */
static void compare_reading(Signal *signals, const Reading *reading, const Row *rows, const Seen *seen,
                            const Rules *r) {
  for (Size k = 0; k < reading->count; k++) {
    Signal *s = signals + reading->first + k;
    if (s->state >= VX || s->repeats || !isfinite(rows[k].variance)) continue;
    const double residual = seen[k].residual / at_least(1, r->understated * sqrt(seen[k].doubt) / s->white);
    if (!s->surprise.std) s->surprise = scatter_near(s->budget);
    add_change(&s->surprise, residual - s->residual, 1, r);
    s->residual = residual;
  }
}

static PyObject *compare_signals(PyObject *self, PyObject *const *args, Size count) {
  enum { RULES, SIGNALS, READINGS, ROWS, SEEN };
  Arrays a;
  if (!open_arrays(&a, "dg !Tc Tr Trw Trw", args, count)) return NULL;
  const Size R = a.sizes['r'], W = a.sizes['w'];
  const Reading *readings = DATA(a, READINGS);
  int fits = a.views[RULES].len == sizeof(Rules) && HOLDS(a, SIGNALS, Signal) &&
             HOLDS(a, READINGS, Reading) && HOLDS(a, ROWS, Row) && HOLDS(a, SEEN, Seen);
  for (Size i = 0; fits && i < R; i++) fits = is_span(readings[i].first, readings[i].count, W, a.sizes['c']);
  if (!fits) return refuse(&a);
  for (Size i = 0; i < R; i++)
    compare_reading(DATA(a, SIGNALS), readings + i, (Row *)DATA(a, ROWS) + i * W,
                    (Seen *)DATA(a, SEEN) + i * W, DATA(a, RULES));
  return finish(&a, Py_NewRef(Py_None));
}
