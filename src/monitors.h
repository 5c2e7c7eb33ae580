/* The running statistics of every sensor. The twin is in detection/monitors.py.
 *
 * Each statistic is an array of its own. So for sensors that follow one another, the usual case of
 * a sample near its mean is one loop with no branch, which the compiler vectorises. A second loop
 * sees to the few outliers, and to all that is 64 bits wide.
 */
#pragma once

#include "arrays.h"

typedef struct {
  float pace, young, long_memory, clip, persistent, calm, least_spread;
  float watch_mean, watch_scatter, abrupt, absence;
} MonitorSettings;

/* The rows of `MonitorTable`. */
enum { MEAN, VARIANCE, SCATTER, CALM_SCATTER, STEADY, JITTER, POWER, COUNT, LAST, RUN, STEPPED };
enum { CHANGED_AT, CALM_AT };
enum { STATISTICS = STEPPED + 1, STAMPS = CALM_AT + 1 };

typedef struct {
  MonitorSettings settings;
  Size components; /* of all sensors: the length of each row */
  float *statistics;
  double *value;
  int64_t *stamps, *streak, *failing_since;
  const float *allowance;
  const double *gates;
} Monitors;

typedef struct {
  const int64_t *sensor, *stamp, *dof;
  const double *value, *weight, *residual, *spread, *statistic;
} Samples;

/* What the first loop leaves to the second, for as many components as stay in the cache. */
enum { BLOCK = 512 };
enum { IS_PRESENT = 1, IS_OUTLIER = 2, IS_CALM = 4, IS_ALARMED = 8 };

typedef struct {
  float residual[BLOCK], square[BLOCK], agreement[BLOCK];
  int32_t flags[BLOCK];
} Block;

static const float FARTHEST = 1e15f; /* its square fits single precision */

#define STATISTIC(name) statistics[name * components + j]

/* The operator ?: would become a branch, which keeps a loop from being vectorised. */
INLINE float choose(int condition, float a, float b) {
  union {
    float real;
    int32_t bits;
  } chosen = {a}, other = {b};
  chosen.bits = (chosen.bits & -condition) | (other.bits & (condition - 1));
  return chosen.real;
}

INLINE float lesser(float a, float b) { return choose(a < b, a, b); }

INLINE int is_alarmed(const MonitorSettings *s, float mean, float variance, float scatter,
                      float stepped, float allowance) {
  return (mean * mean > s->watch_mean * (variance + allowance)) | (scatter > s->watch_scatter) |
         (stepped > 0);
}

/* Takes `count` components, from number `from` of the samples into number `to` of the monitors. */
INLINE void take_near(const Monitors *m, const Samples *samples, Block *restrict block, Size from,
                      Size to, Size count) {
  const MonitorSettings s = m->settings;
  const Size components = m->components;
  const float most = s.clip * s.clip, *allowance = m->allowance + to;
  const double *residuals = samples->residual + from, *spreads = samples->spread + from;
  const double *weight = samples->weight + from;
  float *statistics = m->statistics + to;
  float std[BLOCK];
  for (Size j = 0; j < count; j++) std[j] = sqrtf(spreads[j]); /* apart, as it may set errno */
  INDEPENDENT for (Size j = 0; j < count; j++) {
    const float residual = -lesser(-lesser(residuals[j], FARTHEST), FARTHEST), spread = spreads[j];
    float mean = STATISTIC(MEAN), variance = STATISTIC(VARIANCE), scatter = STATISTIC(SCATTER);
    const float steady = STATISTIC(STEADY), last = STATISTIC(LAST);
    const float off = residual - mean, square = off * off / spread;
    const float score = residual / std[j], change = score - last;
    const int present = weight[j] > 0;
    const int telling = present & (spread >= s.least_spread);
    const int near = present & (lesser(square, off * off) <= most);
    const int learnt = near & telling & (steady > 0);

    const float young_pace = variance / (1 + variance);
    const float pace = choose(near, choose(variance > s.young, young_pace, s.pace), 0);
    STATISTIC(MEAN) = mean += pace * off;
    STATISTIC(VARIANCE) = variance = (1 - pace) * (1 - pace) * variance + pace * pace;
    STATISTIC(SCATTER) = scatter += choose(telling, s.pace, 0) * (lesser(square, most) - scatter);

    const float samples_before = STATISTIC(COUNT);
    const float long_pace = (float)learnt / lesser(samples_before + 1, s.long_memory);
    STATISTIC(COUNT) = samples_before + learnt;
    STATISTIC(JITTER) += long_pace * (lesser(change * change / 2, most) - STATISTIC(JITTER));
    STATISTIC(POWER) += long_pace * (lesser(score * score, most) - STATISTIC(POWER));

    const int calm = near & (mean * mean < s.calm * s.calm * (variance + allowance[j]));
    const float stepped = choose(calm, 0, STATISTIC(STEPPED));
    STATISTIC(CALM_SCATTER) = choose(near, scatter, STATISTIC(CALM_SCATTER));
    STATISTIC(LAST) = choose(present, score, last);
    STATISTIC(STEADY) = steady + near;
    STATISTIC(RUN) = choose(near, 0, STATISTIC(RUN));
    STATISTIC(STEPPED) = stepped;

    block->residual[j] = residual;
    block->square[j] = square;
    block->agreement[j] = choose(present, last * score, 0);
    block->flags[j] = present * IS_PRESENT | (present & !near) * IS_OUTLIER |
                      (calm & (scatter < s.calm)) * IS_CALM |
                      is_alarmed(&s, mean, variance, scatter, stepped, allowance[j]) * IS_ALARMED;
  }
}

/* Takes an outlier into monitor j, and returns whether that is then alarmed. */
static int take_outlier(const Monitors *m, Size j, int64_t stamp, float residual, float square) {
  const MonitorSettings *s = &m->settings;
  const Size components = m->components;
  float *statistics = m->statistics;
  const float mean = STATISTIC(MEAN), side = residual > mean ? 1 : -1;
  STATISTIC(RUN) = STATISTIC(RUN) * side > 0 ? STATISTIC(RUN) + side : side;
  STATISTIC(STEADY) = 0;
  if (elapsed(m->stamps[CHANGED_AT * components + j], stamp) > s->absence)
    STATISTIC(CALM_SCATTER) = INFINITY;
  if (STATISTIC(RUN) * side >= s->persistent) {
    STATISTIC(STEPPED) =
        square > s->abrupt * STATISTIC(CALM_SCATTER) && mean * mean < s->clip * s->clip;
    STATISTIC(MEAN) = residual;
    STATISTIC(VARIANCE) = 1;
    STATISTIC(RUN) = 0;
  }
  return is_alarmed(s, STATISTIC(MEAN), STATISTIC(VARIANCE), STATISTIC(SCATTER), STATISTIC(STEPPED),
                    m->allowance[j]);
}

#undef STATISTIC

/* Finishes the samples `first` to `stop`. Appends those that are alarmed, and returns the end. */
INLINE int64_t *take_rest(const Monitors *m, const Samples *samples, const Block *block,
                          int64_t *alarmed, Size first, Size stop, Size width) {
  const Samples s = *samples;
  int64_t *changed_at = m->stamps + CHANGED_AT * m->components;
  int64_t *calm_at = m->stamps + CALM_AT * m->components, *streak = m->streak;
  double *value = m->value;
  for (Size i = first, j = 0, sensor = s.sensor[first]; i < stop; i++, sensor++) {
    const int64_t stamp = s.stamp[i];
    int alarm = 0;
    float agreement = 0;
    for (Size from = i * width, to = sensor * width; from < (i + 1) * width; from++, to++, j++) {
      const int flags = block->flags[j];
      alarm |= flags & IS_OUTLIER ? take_outlier(m, to, stamp, block->residual[j], block->square[j])
                                  : flags & IS_ALARMED;
      agreement += block->agreement[j];
      const int64_t calm = -(int64_t)((flags & IS_CALM) != 0); /* a branch would mispredict */
      calm_at[to] ^= (calm_at[to] ^ stamp) & calm;
      if (flags & IS_PRESENT && s.value[from] != value[to]) {
        value[to] = s.value[from];
        changed_at[to] = stamp;
      }
    }
    if (s.statistic[i] > m->gates[s.dof[i]]) {
      streak[sensor] = streak[sensor] * (agreement > 0) + 1;
      if (streak[sensor] == 1) m->failing_since[sensor] = stamp;
    } else {
      streak[sensor] = 0;
    }
    if (alarm) *alarmed++ = i;
  }
  return alarmed;
}

/* Returns the end of a run of sensors that follow one another, and at most `limit`. */
INLINE Size end_of_run(const int64_t *sensor, Size first, Size limit) {
  int64_t gaps = sensor[limit - 1] - sensor[first] - (limit - 1 - first);
  if (!gaps)
    for (Size i = first + 1; i < limit; i++) gaps |= sensor[i] - sensor[i - 1] - 1;
  if (!gaps) return limit;
  while (++first < limit && sensor[first] == sensor[first - 1] + 1) continue;
  return first;
}

VECTORISED static Size watch(const Monitors *m, const Samples *samples, int64_t *alarmed, Size n,
                             Size width) {
  Block block;
  const Size most = BLOCK / width;
  int64_t *next = alarmed;
  for (Size first = 0, stop; first < n; first = stop) {
    stop = end_of_run(samples->sensor, first, n - first < most ? n : first + most);
    take_near(m, samples, &block, first * width, samples->sensor[first] * width,
              (stop - first) * width);
    next = width == 1 ? take_rest(m, samples, &block, next, first, stop, 1)
                      : take_rest(m, samples, &block, next, first, stop, width);
  }
  return next - alarmed;
}

/* Writes the numbers of the samples whose sensors are alarmed, and returns how many they are. */
static PyObject *update_monitors(PyObject *self, PyObject *const *args, Size count) {
  Arrays a;
  if (!open_arrays(&a, "qn qn qn dnw dnw dnw dnw dn fs !fatw !dtw !qbtw !qt !qt ftw dg !qn", args,
                   count))
    return NULL;
  const Size n = a.sizes['n'], width = a.sizes['w'], sensors = a.sizes['t'];
  const Samples samples = {DATA(a, 0), DATA(a, 1), DATA(a, 2), DATA(a, 3),
                           DATA(a, 4), DATA(a, 5), DATA(a, 6), DATA(a, 7)};
  if (a.views[8].len != sizeof(MonitorSettings) || a.sizes['a'] != STATISTICS ||
      a.sizes['b'] != STAMPS || width < 1 || width > BLOCK ||
      !all_below(samples.sensor, n, sensors) || !all_below(samples.dof, n, a.sizes['g']))
    return refuse(&a);
  const Monitors m = {*(MonitorSettings *)DATA(a, 8), sensors * width, DATA(a, 9), DATA(a, 10),
                      DATA(a, 11), DATA(a, 12), DATA(a, 13), DATA(a, 14), DATA(a, 15)};
  return finish(&a, PyLong_FromSsize_t(watch(&m, &samples, DATA(a, 16), n, width)));
}
