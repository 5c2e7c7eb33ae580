/* Testing and fusing whitened readings. The twins are in filtering/kalman.py. */
#pragma once

#include "algebra.h"

INLINE double test_pools(const double *rows, const int64_t *members, double *statistic, Size pools,
                         Size size, Size width, Size c) {
  double gram[MOST_COLUMNS * MOST_COLUMNS], scale = 0;
  for (Size pool = 0; pool < pools; pool++) {
    set_identity(gram, c);
    for (Size k = 0; k < size; k++) add_gram(gram, rows + *members++ * width * c, width, c);
    scale = at_least(scale_of(gram, c), scale);
    factor(gram, c, 1);
    statistic[pool] = gram[c * c - 1] - 1;
  }
  return scale;
}

static PyObject *pool_statistics(PyObject *self, PyObject *const *args, Size count) {
  Arrays a;
  if (!open_arrays(&a, "dmwc qpk !dp", args, count)) return NULL;
  const Size pools = a.sizes['p'], size = a.sizes['k'], columns = a.sizes['c'];
  if (columns < 2 || columns > MOST_COLUMNS || !all_below(DATA(a, 1), pools * size, a.sizes['m']))
    return refuse(&a);
  double scale;
  WITH_COLUMNS(columns, scale = test_pools(DATA(a, 0), DATA(a, 1), DATA(a, 2), pools, size,
                                           a.sizes['w'], c));
  return finish(&a, PyFloat_FromDouble(scale));
}

INLINE Size deal_and_test(const Arrays *a, double *scale, Size c) {
  const int64_t *dof = DATA(*a, 1), *candidates = DATA(*a, 2);
  const double *rows = DATA(*a, 0), *turns = DATA(*a, 3), *gates = DATA(*a, 4);
  const Size count = a->sizes['k'], size = a->sizes['t'], pools = (count + size - 1) / size;
  int64_t *doubtful = DATA(*a, 5);
  Size found = 0;
  for (Size pool = 0; pool < pools; pool++) {
    Size members = 0, freedom = 0;
    for (Size row = 0; row < size; row++) {
      const Size column = pool + (Size)(turns[row] * pools);
      const Size seat = row * pools + (column < pools ? column : column - pools);
      if (seat < count) freedom += dof[doubtful[found + members++] = candidates[seat]];
    }
    double statistic;
    *scale = at_least(test_pools(rows, doubtful + found, &statistic, 1, members, a->sizes['w'], c),
                      *scale);
    if (statistic > gates[freedom]) found += members;
  }
  return found;
}

static PyObject *failed_pools(PyObject *self, PyObject *const *args, Size count) {
  Arrays a;
  if (!open_arrays(&a, "dmwc qn qk dt dg !qk", args, count)) return NULL;
  const Size n = a.sizes['n'], width = a.sizes['w'], size = a.sizes['t'], columns = a.sizes['c'];
  int fits = size > 0 && a.sizes['m'] > n && a.sizes['g'] > size * width && columns >= 2 &&
             columns <= MOST_COLUMNS && all_below(DATA(a, 1), n, width + 1) &&
             all_below(DATA(a, 2), a.sizes['k'], n);
  const double *turns = DATA(a, 3);
  for (Size row = 0; row < size; row++) fits &= turns[row] >= 0 && turns[row] < 1;
  if (!fits) return refuse(&a);
  Size found;
  double scale = 0;
  WITH_COLUMNS(columns, found = deal_and_test(&a, &scale, c));
  return finish(&a, Py_BuildValue("nd", found, scale));
}

INLINE double fit_rows(const double *rows, const char *used, double *mean, double *root, Size n,
                       Size width, Size c) {
  const Size size = c - 1;
  double gram[MOST_COLUMNS * MOST_COLUMNS];
  set_identity(gram, c);
  for (Size i = 0; i < n; i++)
    if (used[i]) add_gram(gram, rows + i * width * c, width, c);
  const double scale = scale_of(gram, c);
  factor(gram, c, 1);
  /* C = L⁻ᵀ D^(-1/2), and û = L⁻ᵀ times the last row of L. */
  for (Size i = size - 1; i >= 0; i--) {
    mean[i] = gram[size * c + i];
    for (Size j = 0; j < size; j++) root[i * size + j] = i == j ? 1 / sqrt(gram[i * c + i]) : 0;
    for (Size k = i + 1; k < size; k++) {
      mean[i] -= gram[k * c + i] * mean[k];
      for (Size j = k; j < size; j++) root[i * size + j] -= gram[k * c + i] * root[k * size + j];
    }
  }
  return scale;
}

static PyObject *fit(PyObject *self, PyObject *const *args, Size count) {
  Arrays a;
  if (!open_arrays(&a, "dmwc ?n !ds !dss", args, count)) return NULL;
  const Size n = a.sizes['n'], columns = a.sizes['c'];
  if (a.sizes['m'] <= n || columns != a.sizes['s'] + 1 || columns > MOST_COLUMNS) return refuse(&a);
  double scale;
  WITH_COLUMNS(columns, scale = fit_rows(DATA(a, 0), DATA(a, 1), DATA(a, 2), DATA(a, 3), n,
                                         a.sizes['w'], c));
  return finish(&a, PyFloat_FromDouble(scale));
}

/* eᵀ(I ± B)⁻¹e, where B is the Gram matrix of the rows of `reach`. */
static double coupled_statistic(const double *reach, const double *residual, double sign,
                                Size width, Size size, double least) {
  double spread[MOST_WIDTH * MOST_WIDTH], solved[MOST_WIDTH], statistic = 0;
  for (Size i = 0; i < width; i++)
    for (Size j = 0; j <= i; j++) {
      double sum = 0;
      for (Size s = 0; s < size; s++) sum += reach[i * size + s] * reach[j * size + s];
      spread[i * width + j] = (i == j) + sign * sum;
    }
  factor(spread, width, least);
  for (Size i = 0; i < width; i++) {
    solved[i] = residual[i];
    for (Size j = 0; j < i; j++) solved[i] -= spread[i * width + j] * solved[j];
    statistic += solved[i] * solved[i] / spread[i * width + i];
  }
  return statistic;
}

INLINE void compare_rows(const Arrays *a, Size width, Size c) {
  const double *restrict rows = DATA(*a, 0), *restrict mean = DATA(*a, 3);
  const double *restrict root = DATA(*a, 4), *limits = DATA(*a, 5);
  const int64_t *which = DATA(*a, 1);
  const char *used = DATA(*a, 2);
  double *restrict residual = DATA(*a, 6), *restrict spread = DATA(*a, 7);
  double *restrict statistic = DATA(*a, 8);
  const double least_spread = limits[0], slight_leverage = limits[1];
  const Size size = c - 1, count = a->sizes['k'];
  double reach[MOST_WIDTH * MOST_COLUMNS];
  for (Size k = 0; k < count; k++, residual += width, spread += width) {
    const double sign = used[which[k]] ? -1 : 1, *row = rows + which[k] * width * c;
    double squares = 0, all_leverage = 0;
    for (Size d = 0; d < width; d++, row += c) {
      double error = row[size], leverage = 0;
      for (Size j = 0; j < size; j++) {
        double sum = 0;
        for (Size s = 0; s <= j; s++) sum += row[s] * root[s * size + j];
        reach[d * size + j] = sum;
        leverage += sum * sum;
        error -= row[j] * mean[j];
      }
      residual[d] = error;
      spread[d] = at_least(1 + sign * leverage, least_spread);
      squares += error * error / spread[d];
      all_leverage += leverage;
    }
    const int coupled = width > 1 && all_leverage > slight_leverage;
    statistic[k] =
        coupled ? coupled_statistic(reach, residual, sign, width, size, least_spread) : squares;
  }
}

static PyObject *compare(PyObject *self, PyObject *const *args, Size count) {
  Arrays a;
  if (!open_arrays(&a, "dmwc qk ?n ds dss dl !dkw !dkw !dk", args, count)) return NULL;
  const Size n = a.sizes['n'], width = a.sizes['w'], columns = a.sizes['c'];
  if (a.sizes['m'] <= n || columns != a.sizes['s'] + 1 || columns > MOST_COLUMNS ||
      width > MOST_WIDTH || a.sizes['l'] != 2 || !all_below(DATA(a, 1), a.sizes['k'], n))
    return refuse(&a);
  if (width == 1) {
    WITH_COLUMNS(columns, compare_rows(&a, 1, c));
  } else if (width == 3) {
    WITH_COLUMNS(columns, compare_rows(&a, 3, c));
  } else {
    WITH_COLUMNS(columns, compare_rows(&a, width, c));
  }
  return finish(&a, Py_NewRef(Py_None));
}
