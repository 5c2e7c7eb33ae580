/* The steps whose cost does not grow with the readings. For a handful of states, numpy would spend
 * its time on the calls. The twins are in matrices.py, filtering/belief.py and
 * detection/explanations/manoeuvre.py. */
#pragma once

#include "algebra.h"

/* Writes the lower triangular L with LLᵀ = P. Returns False if P is not positive definite. */
static PyObject *cholesky(PyObject *self, PyObject *const *args, Size count) {
  Arrays a;
  if (!open_arrays(&a, "dss !dss", args, count)) return NULL;
  const double *covariance = DATA(a, 0);
  double *root = DATA(a, 1);
  const Size size = a.sizes['s'];
  for (Size j = 0; j < size; j++) {
    const double *row = root + j * size, pivot = covariance[j * size + j] - inner(row, row, j);
    if (!(pivot > 0)) return finish(&a, Py_NewRef(Py_False));
    const double diagonal = root[j * size + j] = sqrt(pivot);
    for (Size i = j + 1; i < size; i++) {
      root[i * size + j] = (covariance[i * size + j] - inner(root + i * size, row, j)) / diagonal;
      root[j * size + i] = 0;
    }
  }
  return finish(&a, Py_NewRef(Py_True));
}

/* Returns the sum of the absolute values in a state and its covariance. */
static PyObject *magnitude(PyObject *self, PyObject *const *args, Size count) {
  Arrays a;
  if (!open_arrays(&a, "ds dss", args, count)) return NULL;
  const double *state = DATA(a, 0), *covariance = DATA(a, 1);
  const Size size = a.sizes['s'];
  double sum = 0;
  for (Size i = 0; i < size; i++) sum += fabs(state[i]);
  for (Size i = 0; i < size * size; i++) sum += fabs(covariance[i]);
  return finish(&a, PyFloat_FromDouble(sum));
}

/* Writes FPFᵀ + ΓΓᵀ. */
static PyObject *predict_covariance(PyObject *self, PyObject *const *args, Size count) {
  Arrays a;
  if (!open_arrays(&a, "dss dss dsq !dss", args, count)) return NULL;
  const double *jacobian = DATA(a, 0), *covariance = DATA(a, 1), *gain = DATA(a, 2);
  double *predicted = DATA(a, 3), row[MOST_COLUMNS];
  const Size size = a.sizes['s'], noises = a.sizes['q'];
  if (size > MOST_COLUMNS) return refuse(&a);
  for (Size i = 0; i < size; i++) {
    row_times(row, jacobian + i * size, covariance, size, size);
    for (Size j = 0; j <= i; j++)
      predicted[i * size + j] = predicted[j * size + i] =
          inner(row, jacobian + j * size, size) +
          inner(gain + i * noises, gain + j * noises, noises);
  }
  return finish(&a, Py_NewRef(Py_None));
}

/* Writes x⁻ + Lû and (LC)(LC)ᵀ. L may have further rows, for the cycle's noise. */
static PyObject *update_belief(PyObject *self, PyObject *const *args, Size count) {
  Arrays a;
  if (!open_arrays(&a, "ds dru du duu !ds !dss", args, count)) return NULL;
  const double *prior = DATA(a, 0), *root = DATA(a, 1), *mean = DATA(a, 2), *fit_root = DATA(a, 3);
  double *state = DATA(a, 4), *covariance = DATA(a, 5), product[MOST_COLUMNS][MOST_COLUMNS];
  const Size size = a.sizes['s'], unknowns = a.sizes['u'];
  if (size > a.sizes['r'] || size > MOST_COLUMNS || unknowns > MOST_COLUMNS) return refuse(&a);
  for (Size i = 0; i < size; i++, root += unknowns) {
    state[i] = prior[i] + inner(root, mean, unknowns);
    row_times(product[i], root, fit_root, unknowns, unknowns);
    for (Size j = 0; j <= i; j++)
      covariance[i * size + j] = covariance[j * size + i] = inner(product[i], product[j], unknowns);
  }
  return finish(&a, Py_NewRef(Py_None));
}

/* Moves the running mean and mean square of each state's pushes, and returns the largest mean. */
static PyObject *follow_pushes(PyObject *self, PyObject *const *args, Size count) {
  Arrays a;
  if (!open_arrays(&a, "ds dss dss #d #d !ds !ds", args, count)) return NULL;
  const double *correction = DATA(a, 0), *before = DATA(a, 1), *after = DATA(a, 2);
  const double pace = REAL(a, 3), least_gain = REAL(a, 4);
  double *lag = DATA(a, 5), *power = DATA(a, 6), largest = 0;
  const Size size = a.sizes['s'];
  for (Size j = 0; j < size; j++) {
    const double prior = before[j * size + j], gain = prior - after[j * size + j];
    if (gain > least_gain * prior) {
      const double push = correction[j] / sqrt(gain);
      lag[j] += pace * (push - lag[j]);
      power[j] += pace * (push * push - power[j]);
    }
    largest = at_least(fabs(lag[j]), largest);
  }
  return finish(&a, PyFloat_FromDouble(largest));
}
