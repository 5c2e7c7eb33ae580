/* Readings against a prediction. The twins are in filtering/kalman.py and models/ranges.py. */
#pragma once

#include "algebra.h"

INLINE void whiten_rows(const double *restrict residual, const double *restrict jacobian,
                        const double *restrict root, const double *restrict weight,
                        double *restrict rows, Size count, Size c) {
  const Size size = c - 1;
  for (Size n = 0; n < count; n++) {
    for (Size j = 0; j < size; j++) {
      double sum = 0;
      for (Size s = 0; s < size; s++) sum += jacobian[n * size + s] * root[s * size + j];
      rows[n * c + j] = sum * weight[n];
    }
    rows[n * c + size] = residual[n] * weight[n];
  }
}

static PyObject *whiten(PyObject *self, PyObject *const *args, Size count) {
  Arrays a;
  if (!open_arrays(&a, "dnw dnws dss dnw !dmwc", args, count)) return NULL;
  const Size n = a.sizes['n'], width = a.sizes['w'], columns = a.sizes['c'];
  if (a.sizes['m'] != n + 1 || columns != a.sizes['s'] + 1) return refuse(&a);
  double *rows = DATA(a, 4);
  WITH_COLUMNS(columns,
               whiten_rows(DATA(a, 0), DATA(a, 1), DATA(a, 2), DATA(a, 3), rows, n * width, c));
  memset(rows + n * width * columns, 0, width * columns * sizeof(double));
  return finish(&a, Py_NewRef(Py_None));
}

/* Adds |p + lift - anchor|, and its gradient, to the rows of range sensors. */
static PyObject *add_ranges(PyObject *self, PyObject *const *args, Size count) {
  Arrays a;
  if (!open_arrays(&a, "dks qx dnx dnx ?n de !dnw !dnws", args, count)) return NULL;
  const Size n = a.sizes['n'], size = a.sizes['s'], width = a.sizes['w'];
  const int64_t *state_of = DATA(a, 1);
  int fits = a.sizes['x'] == 3 && a.sizes['e'] == 3 && width > 0;
  for (Size i = 0; fits && i < 3; i++) fits = state_of[i] < size;
  if (!fits || (a.sizes['k'] != 1 && a.sizes['k'] != n)) return refuse(&a);
  const double *state = DATA(a, 0), *anchor = DATA(a, 2), *arm = DATA(a, 3), *shared = DATA(a, 5);
  const char *is_range = DATA(a, 4);
  double *expected = DATA(a, 6), *jacobian = DATA(a, 7);
  const Size stride = a.sizes['k'] == 1 ? 0 : size;
  for (Size i = 0; i < n; i++, state += stride) {
    if (!is_range[i]) continue;
    double ray[3], square = 0;
    for (Size x = 0; x < 3; x++) {
      ray[x] = arm[3 * i + x] - anchor[3 * i + x] + (state_of[x] < 0 ? 0 : state[state_of[x]]);
      ray[x] += x == 2 ? shared[2] : 0;
      square += ray[x] * ray[x];
    }
    const double distance = sqrt(square), steepness = (1 + shared[1]) / at_least(distance, 1e-100);
    expected[i * width] += (1 + shared[1]) * distance + shared[0];
    for (Size x = 0; x < 3; x++)
      if (state_of[x] >= 0) jacobian[i * width * size + state_of[x]] += ray[x] * steepness;
  }
  return finish(&a, Py_NewRef(Py_None));
}
