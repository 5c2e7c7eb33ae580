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
    statistic[pool] = factor(gram, c, 1) - 1;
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

/* Whether rows "dmwc" suit n readings and s unknowns. */
INLINE int rows_fit(const Arrays *a) {
  const Size *sizes = a->sizes;
  return sizes['m'] > sizes['n'] && sizes['c'] == sizes['s'] + 1 && sizes['c'] <= MOST_COLUMNS &&
         sizes['w'] <= MOST_WIDTH;
}

/* Turns I + ΣZᵀZ, which it overwrites, into û and C. Returns the scale of M. */
static double solve_fit(double *gram, double *mean, double *root, Size c) {
  const Size size = c - 1;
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

INLINE void add_used(double *restrict gram, const double *rows, const char *used, Size n,
                     Size width, Size c) {
  for (Size i = 0; i < n; i++)
    if (used[i]) add_gram(gram, rows + i * width * c, width, c);
}

static PyObject *fit(PyObject *self, PyObject *const *args, Size count) {
  Arrays a;
  if (!open_arrays(&a, "dmwc ?n !ds !dss", args, count)) return NULL;
  const Size n = a.sizes['n'], columns = a.sizes['c'];
  if (!rows_fit(&a)) return refuse(&a);
  double gram[MOST_COLUMNS * MOST_COLUMNS];
  set_identity(gram, columns);
  WITH_COLUMNS(columns, add_used(gram, DATA(a, 0), DATA(a, 1), n, a.sizes['w'], c));
  return finish(&a, PyFloat_FromDouble(solve_fit(gram, DATA(a, 2), DATA(a, 3), columns)));
}

typedef struct {
  double least_spread, slight_leverage;
} Limits;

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

/* Returns the statistic of a reading. `sign` is -1 if it was fused, and 1 if not. */
INLINE double compare_one(const double *restrict row, double sign, const double *restrict mean,
                          const double *restrict root, Limits limits, double *restrict residual,
                          double *restrict spread, Size width, Size c) {
  const Size size = c - 1;
  double reach[MOST_WIDTH * MOST_COLUMNS], squares = 0, all_leverage = 0;
  for (Size d = 0; d < width; d++, row += c) {
    double error = row[size], leverage = 0;
    for (Size j = 0; j < size; j++) {
      double sum = row[0] * root[j];
      for (Size s = 1; s <= j; s++) sum += row[s] * root[s * size + j];
      if (width > 1) reach[d * size + j] = sum;
      leverage += sum * sum;
      error -= row[j] * mean[j];
    }
    residual[d] = error;
    spread[d] = at_least(1 + sign * leverage, limits.least_spread);
    squares += error * error / spread[d];
    all_leverage += leverage;
  }
  if (width > 1 && all_leverage > limits.slight_leverage)
    return coupled_statistic(reach, residual, sign, width, size, limits.least_spread);
  return squares;
}

VECTORISED static void compare_all(const double *restrict rows, const char *restrict used,
                                   const double *restrict mean, const double *restrict root,
                                   Limits limits, double *restrict residual,
                                   double *restrict spread, double *restrict statistic, Size n,
                                   Size width, Size columns) {
  /* The signs get a loop of their own, since bytes among the doubles would spoil the vectors. */
  for (Size i = 0; i < n; i++) statistic[i] = 1 - 2 * (used[i] != 0);
  WITH_SHAPE(width, columns, for (Size i = 0; i < n; i++) {
    statistic[i] = compare_one(rows + i * w * c, statistic[i], mean, root, limits,
                               residual + i * w, spread + i * w, w, c);
  })
}

static PyObject *compare(PyObject *self, PyObject *const *args, Size count) {
  Arrays a;
  if (!open_arrays(&a, "dmwc ?n ds dss dl !dnw !dnw !dn", args, count)) return NULL;
  if (!rows_fit(&a) || a.views[4].len != sizeof(Limits)) return refuse(&a);
  compare_all(DATA(a, 0), DATA(a, 1), DATA(a, 2), DATA(a, 3), *(Limits *)DATA(a, 4), DATA(a, 5),
              DATA(a, 6), DATA(a, 7), a.sizes['n'], a.sizes['w'], a.sizes['c']);
  return finish(&a, Py_NewRef(Py_None));
}
