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

/* Whether `count` + 1 starts divide `total` things into cycles, of `least` or more each. */
static int are_starts(const int64_t *starts, Size count, Size total, Size least) {
  int good = count >= 0 && starts[0] == 0 && starts[count] == total;
  for (Size i = 0; good && i < count; i++) good = starts[i + 1] <= total && starts[i + 1] >= starts[i] + least;
  return good;
}

static PyObject *integrate_imus(PyObject *self, PyObject *const *args, Size count) {
  enum { IMUS, SENSOR, STAMP, VALUE, STEPS, MOTIONS, STARTS, BOUNDS };
  Arrays a;
  if (!open_arrays(&a, "!Tk qn qn dnw Ts !Tsk qe qe", args, count)) return NULL;
  const Size width = a.sizes['w'], imus = a.sizes['k'], cycles = a.sizes['e'] - 1;
  const int64_t *sensor = DATA(a, SENSOR), *starts = DATA(a, STARTS), *bounds = DATA(a, BOUNDS);
  if (!HOLDS(a, IMUS, Imu) || !HOLDS(a, STEPS, Step) || !HOLDS(a, MOTIONS, Motion) ||
      !are_starts(starts, cycles, a.sizes['n'], 0) || !are_starts(bounds, cycles, a.sizes['s'], 1))
    return refuse(&a);
  for (Size k = 0; k < imus; k++) {
    Imu *imu = (Imu *)DATA(a, IMUS) + k;
    if (!all_below(imu->column, 6, width)) return refuse(&a);
    for (Size c = 0; c < cycles; c++) {
      Size first = starts[c], last;
      while (first < starts[c + 1] && sensor[first] != imu->sensor) first++;
      for (last = first; last < starts[c + 1] && sensor[last] == imu->sensor;) last++;
      integrate_one(imu, (int64_t *)DATA(a, STAMP) + first, (double *)DATA(a, VALUE) + first * width, width, last - first,
                    (Step *)DATA(a, STEPS) + bounds[c], bounds[c + 1] - bounds[c],
                    (Motion *)DATA(a, MOTIONS) + bounds[c] * imus + k, imus);
    }
  }
  return finish(&a, Py_NewRef(Py_None));
}
