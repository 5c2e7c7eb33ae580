/* The bookkeeping of a cycle. The twins are in readings.py, windows.py and records/attendance.py. */
#pragma once

#include "arrays.h"

VECTORISED static Size count_rises(const int64_t *numbers, Size count) {
  Size rises = 0;
  for (Size i = 1; i < count; i++) rises += numbers[i] > numbers[i - 1];
  return rises;
}

static PyObject *is_increasing(PyObject *self, PyObject *const *args, Size count) {
  Arrays a;
  if (!open_arrays(&a, "qn", args, count)) return NULL;
  const Size n = a.sizes['n'];
  return finish(&a, PyBool_FromLong(count_rises(DATA(a, 0), n) >= n - 1));
}

VECTORISED static int any_other(const int64_t *numbers, Size count, int64_t number) {
  int64_t differences = 0;
  for (Size i = 0; i < count; i++) differences |= numbers[i] ^ number;
  return differences != 0;
}

static PyObject *all_equal(PyObject *self, PyObject *const *args, Size count) {
  Arrays a;
  if (!open_arrays(&a, "qn #q", args, count)) return NULL;
  return finish(&a, PyBool_FromLong(!any_other(DATA(a, 0), a.sizes['n'], INTEGER(a, 1))));
}

/* ---- Windows ---- */

typedef struct {
  int64_t sensor, stamp, cycle, verdict;
} Entry;

/* Skips zeros eight at a time, as nearly all verdicts are USED. */
INLINE Size next_nonzero(const uint8_t *codes, Size i, Size count) {
  for (uint64_t eight; i + 8 <= count; i += 8) {
    memcpy(&eight, codes + i, 8);
    if (eight) break;
  }
  while (i < count && !codes[i]) i++;
  return i;
}

/* Returns an `Entry` for each reading with a verdict of at least `least`, and counts it. */
static PyObject *list_faults(PyObject *self, PyObject *const *args, Size count) {
  Arrays a;
  if (!open_arrays(&a, "qn qn Bn #q #q !qt", args, count)) return NULL;
  const int64_t *sensor = DATA(a, 0), *stamp = DATA(a, 1);
  const uint8_t *verdict = DATA(a, 2);
  const int64_t least = INTEGER(a, 3), cycle = INTEGER(a, 4);
  int64_t *faults = DATA(a, 5);
  const Size n = a.sizes['n'];
  if (least < 1 || least > UINT8_MAX) return refuse(&a);
  Size found = 0;
  for (Size i = 0; i < n; i++) found += verdict[i] >= (uint8_t)least;
  PyObject *entries = PyBytes_FromStringAndSize(NULL, found * sizeof(Entry));
  if (!entries) return finish(&a, NULL);
  char *next = PyBytes_AS_STRING(entries);
  for (Size i = 0; (i = next_nonzero(verdict, i, n)) < n; i++) {
    if (verdict[i] < least) continue;
    if (!all_below(sensor + i, 1, a.sizes['t'])) {
      Py_DECREF(entries);
      return refuse(&a);
    }
    faults[sensor[i]]++;
    memcpy(next, &(Entry){sensor[i], stamp[i], cycle, verdict[i]}, sizeof(Entry));
    next += sizeof(Entry);
  }
  return finish(&a, entries);
}

/* ---- Attendance ---- */

static PyObject *count_readings(PyObject *self, PyObject *const *args, Size count) {
  Arrays a;
  if (!open_arrays(&a, "qn qn !qt !qt", args, count)) return NULL;
  const int64_t *sensor = DATA(a, 0), *stamp = DATA(a, 1);
  int64_t *readings = DATA(a, 2), *last_heard = DATA(a, 3);
  const Size n = a.sizes['n'], sensors = a.sizes['t'];
  for (Size i = 0; i < n; i++) {
    const int64_t own = sensor[i];
    if (own < 0 || own >= sensors) return refuse(&a);
    readings[own]++;
    last_heard[own] = stamp[i];
  }
  return finish(&a, Py_NewRef(Py_None));
}

static PyObject *revise_intervals(PyObject *self, PyObject *const *args, Size count) {
  Arrays a;
  if (!open_arrays(&a, "qt qt #d #d #d !qt !qt !dt", args, count)) return NULL;
  const int64_t *readings = DATA(a, 0), *last_heard = DATA(a, 1);
  const double pace = REAL(a, 2), most_growth = REAL(a, 3), period = REAL(a, 4);
  int64_t *marked_readings = DATA(a, 5), *marked_stamp = DATA(a, 6);
  double *interval = DATA(a, 7);
  const Size sensors = a.sizes['t'];
  for (Size i = 0; i < sensors; i++) {
    const int64_t fresh = readings[i] - marked_readings[i];
    if (fresh > 0 && marked_readings[i] > 0) {
      const double latest = elapsed(marked_stamp[i], last_heard[i]) / (fresh * NANOSECONDS);
      const double usual = interval[i], most = most_growth * usual + period;
      interval[i] = isnan(usual) ? latest : usual + pace * (at_most(latest, most) - usual);
    }
    marked_readings[i] = readings[i];
    marked_stamp[i] = last_heard[i];
  }
  return finish(&a, Py_NewRef(Py_None));
}
