/* Sums each IMU's samples over the steps of a cycle. Its twin, with the equations, is
 * jgt_ros/core/inertial/engine/strapdown.py; the records are the dtypes of tables.py beside it. */
#pragma once

#include "space.h"

static const double UNSEEN = 4;

typedef struct {
  int64_t sensor, column[6], stamp, muted;
  double bias[6], scale[6], density[6], shock[6], last[6];
  Vector arm, rate;
  double longest_pause, usual_pause, smoothing;
} Imu;

typedef struct {
  int64_t end, rows;
  double seconds;
} Step;

typedef struct {
  Vector turn, kick, rate;
  double variance[6], covered;
} Motion;

INLINE void take_increment(Motion *m, Vector turn, Vector kick) {
  const Matrix midway = rotation_by(plus(m->turn, 0.5, turn));
  const Vector coning = cross(m->turn, turn);
  m->kick = plus(m->kick, 1, turned(&midway, kick));
  m->turn = plus(plus(plus(m->turn, 1, turn), 0.5, coning), 1.0 / 12, cross(m->turn, coning));
}

/* Integrates from `from` to `to`, on the line from the last sample to one at `next_stamp`. */
INLINE void take_piece(Imu *imu, Motion *m, int64_t from, int64_t to, const double *next, int64_t next_stamp) {
  const double pause = (double)(next_stamp - imu->stamp) * 1e-9, seconds = (double)(to - from) * 1e-9;
  if (seconds <= 0) return;
  if (pause > imu->longest_pause) {
    m->covered = 0;
    return;
  }
  const double share = ((double)(from - imu->stamp) * 1e-9 + seconds / 2) / pause;
  const Vector rate = towards(load(imu->last), share, load(next));
  take_increment(m, scaled(rate, seconds), scaled(towards(load(imu->last + 3), share, load(next + 3)), seconds));
  imu->rate = towards(imu->rate, seconds / (seconds / 2 + at_least(imu->smoothing, seconds / 2)), rate);
  for (int i = 0; i < 6; i++) {
    const double leap = fabs(next[i] - imu->last[i]);
    const double unseen = UNSEEN * at_least(leap - imu->shock[i], 0) + (pause > imu->usual_pause) * leap / 2;
    m->variance[i] += (imu->density[i] + unseen * unseen * pause) * seconds;
  }
}

/* The last cycle held the last sample up to `now`. This makes up what the line would have added. */
INLINE void take_arrears(const Imu *imu, Motion *m, int64_t now, const double *next, int64_t next_stamp) {
  const double pause = (double)(next_stamp - imu->stamp) * 1e-9, held = (double)(now - imu->stamp) * 1e-9;
  if (held <= 0 || pause <= 0 || pause > imu->longest_pause) return;
  const double seconds = held * held / (2 * pause);
  take_increment(m, scaled(plus(load(next), -1, load(imu->last)), seconds),
                 scaled(plus(load(next + 3), -1, load(imu->last + 3)), seconds));
}

INLINE void read_sample(const Imu *imu, const double *values, double *sample) {
  for (int i = 0; i < 6; i++) sample[i] = (values[imu->column[i]] - imu->bias[i]) / imu->scale[i];
}

INLINE int is_possible(const double *sample) { return length(load(sample)) < 1e4 && length(load(sample + 3)) < 1e4; }

static void integrate_one(Imu *imu, const int64_t *stamp, const double *value, Size width, Size count,
                          const Step *steps, Size step_count, Motion *m, Size stride) {
  int64_t now = steps[0].end - llround(steps[0].seconds * 1e9);
  double next[6];
  Size j = 0, settled = 0;
  for (Size s = 0; s < step_count; s++, m += stride) {
    const Vector rate_before = imu->rate;
    *m = (Motion){.covered = imu->muted ? -1 : 1};
    for (; j < count; j++) {
      const int64_t until = stamp[j] < steps[s].end ? stamp[j] : steps[s].end;
      read_sample(imu, value + j * width, next);
      if (!is_possible(next)) continue;
      if (!s && !settled++) take_arrears(imu, m, now, next, stamp[j]);
      take_piece(imu, m, now, until, next, stamp[j]);
      now = until > now ? until : now;
      if (stamp[j] > steps[s].end) break;
      memcpy(imu->last, next, sizeof next);
      imu->stamp = stamp[j];
    }
    take_piece(imu, m, now, steps[s].end, imu->last, steps[s].end);
    now = steps[s].end;
    const Matrix turn = rotation_by(m->turn);
    m->kick = plus(plus(m->kick, -1, turned(&turn, cross(imu->rate, imu->arm))), 1, cross(rate_before, imu->arm));
    m->rate = imu->rate;
  }
}

static PyObject *integrate_imus(PyObject *self, PyObject *const *args, Size count) {
  Arrays a;
  if (!open_arrays(&a, "!Tk qn qn dnw Ts !Tsk", args, count)) return NULL;
  const Size n = a.sizes['n'], width = a.sizes['w'], imus = a.sizes['k'];
  if (!HOLDS(a, 0, Imu) || !HOLDS(a, 4, Step) || !HOLDS(a, 5, Motion) || !a.sizes['s']) return refuse(&a);
  const int64_t *sensor = DATA(a, 1);
  for (Size k = 0; k < imus; k++) {
    Imu *imu = (Imu *)DATA(a, 0) + k;
    Size first = 0, last;
    while (first < n && sensor[first] != imu->sensor) first++;
    for (last = first; last < n && sensor[last] == imu->sensor;) last++;
    if (!all_below(imu->column, 6, width)) return refuse(&a);
    integrate_one(imu, (int64_t *)DATA(a, 2) + first, (double *)DATA(a, 3) + first * width, width, last - first,
                  DATA(a, 4), a.sizes['s'], (Motion *)DATA(a, 5) + k, imus);
  }
  return finish(&a, Py_NewRef(Py_None));
}
