/* The loops that touch every reading of every cycle.
 *
 * Each has a twin in numpy, in jgt_ros/core (filtering/kalman.py, models/ranges.py,
 * detection/monitors.py, or as its header says), that holds the equations and runs wherever this module is not built.
 * The tests hold the two equal.
 * Callers allocate the results. Every shape and index is checked here.
 */
#include "arrays.h"
#include "bank.h"
#include "navigator.h"
#include "signals.h"

/* ---- Small dense algebra ---- */

/* Runs a statement with `c` a compile-time constant for the common sizes, so that loops unroll. */
#define WITH_COLUMNS(columns, statement)              \
  switch (columns) {                                  \
    case 2: { const Size c = 2; statement; } break;   \
    case 3: { const Size c = 3; statement; } break;   \
    case 4: { const Size c = 4; statement; } break;   \
    case 5: { const Size c = 5; statement; } break;   \
    case 7: { const Size c = 7; statement; } break;   \
    default: { const Size c = columns; statement; }   \
  }

INLINE void set_identity(double *matrix, Size c) {
  for (Size i = 0; i < c; i++)
    for (Size j = 0; j < c; j++) matrix[i * c + j] = i == j;
}

/* Adds ZᵀZ to the lower triangle. */
INLINE void add_gram(double *restrict gram, const double *restrict rows, Size width, Size c) {
  for (const double *row = rows; row < rows + width * c; row += c)
    for (Size i = 0; i < c; i++)
      for (Size j = 0; j <= i; j++) gram[i * c + j] += row[i] * row[j];
}

/* Factors the lower triangle as LDLᵀ in place, with no pivot below `least`. */
INLINE void factor(double *matrix, Size c, double least) {
  for (Size k = 0; k < c; k++) {
    const double pivot = matrix[k * c + k] = at_least(matrix[k * c + k], least);
    for (Size i = c - 1; i > k; i--) {
      const double ratio = matrix[i * c + k] / pivot;
      for (Size j = k + 1; j <= i; j++) matrix[i * c + j] -= ratio * matrix[j * c + k];
      matrix[i * c + k] = ratio;
    }
  }
}

/* The largest diagonal entry of M, which leaves out the residual's column. */
INLINE double scale_of(const double *gram, Size c) {
  double largest = 0;
  for (Size i = 0; i < c - 1; i++) largest = at_least(gram[i * c + i], largest);
  return largest;
}

/* ---- Innovations ---- */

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

/* ---- Monitors ---- */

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

/* ---- The module ---- */

#define KERNEL(name) {#name, (PyCFunction)(void (*)(void))name, METH_FASTCALL, NULL}

static PyMethodDef kernels[] = {
    KERNEL(whiten),  KERNEL(pool_statistics), KERNEL(failed_pools), KERNEL(fit),
    KERNEL(compare), KERNEL(update_monitors), KERNEL(add_ranges),   KERNEL(advance_bank),
    KERNEL(read_signals), KERNEL(compare_signals), KERNEL(integrate_imus), KERNEL(navigate),
    KERNEL(show_navigator), {NULL},
};

static PyModuleDef definition = {PyModuleDef_HEAD_INIT, "jgt_ros._kernels", NULL, -1, kernels};

PyMODINIT_FUNC PyInit__kernels(void) {
  PyObject *module = PyModule_Create(&definition);
  if (module && (PyModule_AddIntMacro(module, MOST_COLUMNS) < 0 ||
                 PyModule_AddIntMacro(module, MOST_WIDTH) < 0))
    Py_CLEAR(module);
  return module;
}
