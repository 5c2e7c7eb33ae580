/* Readings against a prediction. The twins are in filtering/kalman.py,
 * filtering/belief.py and models/ranges.py. */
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

/* ---- Sensors that read Hx + b ----
 *
 * Before it is whitened, the row [G y] of a reading that leads the cycle's end by τ is
 * [0 z] + Σₖ τᵏ·termₖ, and all sensors of an entry share the terms. */

typedef struct {
  const double *state, *root, *derivatives, *jacobians;
  Size size, unknowns, orders;
} Path;

/* Writes termₖ = [H·Jₖ·L, -H·dᵏx/dtᵏ] / k! for one row [H b]. */
static void expand_row(double *terms, const double *affine, const Path *p) {
  const Size size = p->size, unknowns = p->unknowns;
  double slope[MOST_COLUMNS], factorial = 1;
  row_times(terms, affine, p->root, size, unknowns);
  terms[unknowns] = -(inner(affine, p->state, size) + affine[size]);
  for (Size k = 0; k < p->orders; k++) {
    terms += unknowns + 1;
    factorial *= k + 1;
    row_times(slope, affine, p->jacobians + k * size * unknowns, size, unknowns);
    row_times(terms, slope, p->root, unknowns, unknowns);
    terms[unknowns] = -inner(affine, p->derivatives + k * size, size);
    for (Size j = 0; j <= unknowns; j++) terms[j] /= factorial;
  }
}

INLINE void sum_terms(double *restrict row, const double *restrict terms, double lead, double value,
                      double weight, double far, Size orders, Size c) {
  double sum[MOST_COLUMNS];
  for (Size j = 0; j < c; j++) sum[j] = terms[orders * c + j];
  for (Size k = orders - 1; k >= 0; k--)
    for (Size j = 0; j < c; j++) sum[j] = sum[j] * lead + terms[k * c + j];
  for (Size j = 0; j < c - 1; j++) row[j] = sum[j] * weight;
  row[c - 1] = at_least(at_most(value + sum[c - 1], far), -far) * weight;
}

INLINE void write_rows(double *restrict rows, const double *restrict terms,
                       const int64_t *restrict stamp, const double *restrict value,
                       const double *restrict weight, int64_t end, double far, Size n, Size orders,
                       Size width, Size c) {
  for (Size i = 0; i < n; i++) {
    const double lead = elapsed(end, stamp[i]) * (1 / NANOSECONDS);
    for (Size d = 0, at = i * width; d < width; d++, at++)
      sum_terms(rows + at * c, terms + d * (orders + 1) * c, lead, value[at], weight[at], far,
                orders, c);
  }
}

/* Returns how many of some sorted numbers are below a limit. */
INLINE Size count_below(const int64_t *numbers, Size count, int64_t limit) {
  Size low = 0;
  while (low < count) {
    const Size middle = low + (count - low) / 2;
    if (numbers[middle] < limit) low = middle + 1;
    else count = middle;
  }
  return low;
}

/* Linearises and whitens readings that are sorted by sensor. `first` bounds each entry's sensors. */
static PyObject *whiten_linear(PyObject *self, PyObject *const *args, Size count) {
  Arrays a;
  if (!open_arrays(&a, "qn qn dnw dnw #q #d qf dewx ds duu dkv dkrj !dmwc", args, count))
    return NULL;
  const Size n = a.sizes['n'], width = a.sizes['w'], columns = a.sizes['c'], entries = a.sizes['e'];
  const Size size = a.sizes['s'], unknowns = a.sizes['u'], orders = a.sizes['k'];
  const int64_t *sensor = DATA(a, 0), *stamp = DATA(a, 1), *first = DATA(a, 6), end = INTEGER(a, 4);
  if (a.sizes['m'] != n + 1 || a.sizes['f'] != entries + 1 || a.sizes['x'] != size + 1 ||
      size > unknowns || columns != unknowns + 1 || columns > MOST_COLUMNS ||
      (orders && (a.sizes['v'] != size || a.sizes['r'] != size || a.sizes['j'] != unknowns)))
    return refuse(&a);
  const double *value = DATA(a, 2), *weight = DATA(a, 3), *affine = DATA(a, 7), far = REAL(a, 5);
  const Path path = {DATA(a, 8), DATA(a, 9), DATA(a, 10), DATA(a, 11), size, unknowns, orders};
  double *rows = DATA(a, 12), *terms = PyMem_New(double, width * (orders + 1) * columns);
  if (!terms) return finish(&a, PyErr_NoMemory());
  Size done = 0;
  for (Size e = 0; e < entries; e++) {
    const Size alike = count_below(sensor + done, n - done, first[e + 1]), at = done * width;
    for (Size d = 0; alike && d < width; d++)
      expand_row(terms + d * (orders + 1) * columns, affine + (e * width + d) * (size + 1), &path);
    if (orders) {
      WITH_SHAPE(width, columns, write_rows(rows + at * c, terms, stamp + done, value + at,
                                            weight + at, end, far, alike, orders, w, c));
    } else {
      WITH_SHAPE(width, columns, write_rows(rows + at * c, terms, stamp + done, value + at,
                                            weight + at, end, far, alike, 0, w, c));
    }
    done += alike;
  }
  PyMem_Free(terms);
  if (done < n || (n && sensor[0] < first[0])) return refuse(&a);
  memset(rows + n * width * columns, 0, width * columns * sizeof(double));
  return finish(&a, Py_NewRef(Py_None));
}

/* ---- Ranges ---- */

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
