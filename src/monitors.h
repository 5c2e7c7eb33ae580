/* The running statistics of every sensor. The twin is in detection/monitors.py. */
#pragma once

#include "arrays.h"

typedef struct {
  float pace, young, long_memory, clip, persistent, calm, least_spread;
  float watch_mean, watch_scatter, abrupt, absence;
} MonitorSettings;

/* One cache line, since in a large network this loop waits for memory. */
typedef struct {
  float mean, variance, scatter, calm_scatter, steady, jitter, power, count, last;
  int16_t run, stepped;
  double value;
  int64_t changed_at, calm_at;
} Monitor;

INLINE float lesser(float a, float b) { return a < b ? a : b; }

INLINE void take_sample(Monitor *restrict m, const MonitorSettings *restrict s, int64_t stamp,
                        float residual, float spread, float slow) {
  const float most = s->clip * s->clip, off = residual - m->mean;
  const float score = residual / sqrtf(spread), square = off * off / spread;
  const int telling = spread >= s->least_spread;
  if (telling) m->scatter += s->pace * (lesser(square, most) - m->scatter);
  if (lesser(square, off * off) <= most) {
    const float pace = m->variance > s->young ? m->variance / (1 + m->variance) : s->pace;
    m->mean += pace * off;
    m->variance = (1 - pace) * (1 - pace) * m->variance + pace * pace;
    if (telling && m->steady > 0) {
      const float long_pace = 1 / lesser(++m->count, s->long_memory), change = score - m->last;
      m->jitter += long_pace * (lesser(change * change / 2, most) - m->jitter);
      m->power += long_pace * (lesser(score * score, most) - m->power);
    }
    m->calm_scatter = m->scatter;
    m->run = 0;
    m->steady++;
    const int calm = m->mean * m->mean < s->calm * s->calm * (m->variance + slow);
    m->stepped &= !calm;
    const int64_t mask = -(int64_t)(calm & (m->scatter < s->calm)); /* a branch would mispredict */
    m->calm_at ^= (m->calm_at ^ stamp) & mask;
  } else {
    const int side = off > 0 ? 1 : -1;
    m->run = m->run * side > 0 ? m->run + side : side;
    m->steady = 0;
    if ((double)stamp - (double)m->changed_at > s->absence) m->calm_scatter = INFINITY;
    if (m->run * side >= s->persistent) {
      m->stepped = square > s->abrupt * m->calm_scatter && m->mean * m->mean < most;
      m->mean = residual;
      m->variance = 1;
      m->run = 0;
    }
  }
  m->last = score;
}

INLINE void watch(const Arrays *arrays, Size width) {
  const Size n = arrays->sizes['n'];
  const int64_t *sensor = DATA(*arrays, 1), *stamp = DATA(*arrays, 2), *dof = DATA(*arrays, 5);
  const MonitorSettings settings = *(MonitorSettings *)DATA(*arrays, 0);
  const double *value = DATA(*arrays, 3), *weight = DATA(*arrays, 4), *residual = DATA(*arrays, 6);
  const double *spread = DATA(*arrays, 7), *statistic = DATA(*arrays, 8), *gates = DATA(*arrays, 9);
  const float *allowance = DATA(*arrays, 10);
  Monitor *restrict monitors = DATA(*arrays, 11);
  int64_t *restrict streak = DATA(*arrays, 12), *restrict failing_since = DATA(*arrays, 13);
  char *restrict alarmed = DATA(*arrays, 14);
  for (Size i = 0; i < n; i++) {
    int alarm = 0;
    float side = 0;
    for (Size from = i * width, to = sensor[i] * width; from < (i + 1) * width; from++, to++) {
      Monitor *m = monitors + to;
      if (weight[from] > 0) {
        const float before = m->last;
        const double bounded = at_least(at_most(residual[from], 1e15), -1e15);
        take_sample(m, &settings, stamp[i], bounded, spread[from], allowance[to]);
        side += before * m->last;
        if (value[from] != m->value) m->changed_at = stamp[i];
        m->value = value[from];
      }
      alarm |= (m->mean * m->mean > settings.watch_mean * (m->variance + allowance[to])) |
               (m->scatter > settings.watch_scatter) | (m->stepped > 0);
    }
    streak[sensor[i]] = statistic[i] > gates[dof[i]] ? streak[sensor[i]] * (side > 0) + 1 : 0;
    if (streak[sensor[i]] == 1) failing_since[sensor[i]] = stamp[i];
    alarmed[i] = (char)alarm;
  }
}

static PyObject *update_monitors(PyObject *self, PyObject *const *args, Size count) {
  Arrays a;
  if (!open_arrays(&a, "fs qn qn dnw dnw qn dnw dnw dn dg ftw !Btb !qt !qt !?n", args, count))
    return NULL;
  const Size n = a.sizes['n'], width = a.sizes['w'];
  const int64_t *sensor = DATA(a, 1), *dof = DATA(a, 5);
  if (a.views[0].len != sizeof(MonitorSettings) || a.sizes['b'] != width * (Size)sizeof(Monitor) ||
      !all_below(sensor, n, a.sizes['t']) || !all_below(dof, n, a.sizes['g']))
    return refuse(&a);
  if (width == 1) {
    watch(&a, 1);
  } else if (width == 3) {
    watch(&a, 3);
  } else {
    watch(&a, width);
  }
  return finish(&a, Py_NewRef(Py_None));
}
