/* A cycle's pools, its single tests and its fit, in two passes over the readings.
 * The twin is in detection/screen.py.
 *
 * The Gram matrix that tests a pool is also what the pool adds to the fit, so it is kept.
 */
#pragma once

#include "regression.h"

enum { LARGEST_POOL = 64 };

typedef struct {
  Limits limits;
  double well_scaled, weak_reference;
} ScreenSettings;

/* The candidates sit in `size` rows, each turned by some seats. A column is a pool. */
typedef struct {
  const int64_t *candidates; /* NULL if all readings are */
  Size count, size, pools;
  const Size *turns;
} Seating;

typedef struct {
  ScreenSettings settings;
  Seating seating;
  const double *rows, *pool_gates, *gates;
  const int64_t *dof;
  char *used;
  int64_t *doubtful; /* and in the end, those of them that were refused */
  Size doubts, refusals;
  double *mean, *root;
  double gram[MOST_COLUMNS * MOST_COLUMNS]; /* I + ΣZᵀZ of the readings that have passed */
  double scale;
  int is_weak;
} Screen;

INLINE Size in_seat(Seating s, Size seat) { return s.candidates ? s.candidates[seat] : seat; }

/* Returns the seat of a pool in a row. Those from `count` on are empty. */
INLINE Size seat_of(Seating s, Size pool, Size row) {
  const Size column = pool + s.turns[row];
  return row * s.pools + (column < s.pools ? column : column - s.pools);
}

INLINE void test_by_pools(Screen *restrict s, Size width, Size c) {
  const Seating seating = s->seating;
  const double *rows = s->rows;
  const int64_t *dof = s->dof;
  for (Size pool = 0; pool < seating.pools; pool++) {
    double gram[MOST_COLUMNS * MOST_COLUMNS], factors[MOST_COLUMNS * MOST_COLUMNS];
    Size freedom = 0;
    for (Size i = 0; i < c; i++)
      for (Size j = 0; j <= i; j++) gram[i * c + j] = 0;
    for (Size row = 0; row < seating.size; row++) {
      const Size seat = seat_of(seating, pool, row);
      if (seat >= seating.count) continue;
      const Size i = in_seat(seating, seat);
      add_gram(gram, rows + i * width * c, width, c);
      freedom += dof[i];
    }
    set_identity(factors, c);
    add_lower(factors, gram, c);
    s->scale = at_least(scale_of(factors, c), s->scale);
    if (factor(factors, c, 1) - 1 > s->pool_gates[freedom]) {
      for (Size row = 0; row < seating.size; row++) {
        const Size seat = seat_of(seating, pool, row);
        if (seat < seating.count) s->doubtful[s->doubts++] = in_seat(seating, seat);
      }
    } else {
      add_lower(s->gram, gram, c);
    }
  }
}

INLINE void test_singly(Screen *restrict s, Size width, Size c) {
  for (Size k = 0; k < s->doubts; k++) {
    const Size i = s->doubtful[k];
    const double *rows = s->rows + i * width * c;
    double residual[MOST_WIDTH], spread[MOST_WIDTH];
    const double statistic =
        compare_one(rows, 1, s->mean, s->root, s->settings.limits, residual, spread, width, c);
    for (Size d = 0; d < width; d++) s->is_weak |= spread[d] > 1 + s->settings.weak_reference;
    if (statistic < s->gates[s->dof[i]]) {
      add_gram(s->gram, rows, width, c);
    } else {
      s->used[i] = 0;
      s->doubtful[s->refusals++] = i;
    }
  }
}

static void fit_passed(Screen *s, Size c) {
  double factors[MOST_COLUMNS * MOST_COLUMNS];
  memcpy(factors, s->gram, c * c * sizeof(double));
  s->scale = at_least(solve_fit(factors, s->mean, s->root, c), s->scale);
}

static void run_screen(Screen *s, Size width, Size columns) {
  set_identity(s->gram, columns);
  if (s->seating.size) {
    WITH_SHAPE(width, columns, test_by_pools(s, w, c));
  } else {
    for (; s->doubts < s->seating.count; s->doubts++)
      s->doubtful[s->doubts] = in_seat(s->seating, s->doubts);
  }
  fit_passed(s, columns);
  for (Size i = 0; i < columns - 1; i++) {
    const double own = s->root[i * columns];
    s->is_weak |= 1 / (own * own) > 1 + s->settings.weak_reference * s->seating.count;
  }
  WITH_SHAPE(width, columns, test_singly(s, w, c));
  fit_passed(s, columns);
}

/* Returns how many were tested singly, how many were refused, and whether the reference was weak;
 * or None if the readings are too ill scaled for normal equations. No turns mean no pools. */
static PyObject *screen(PyObject *self, PyObject *const *args, Size count) {
  Arrays a;
  if (!open_arrays(&a, "dl dmwc qn ?n dt dp dg !?n !qn !ds !dss !dnw !dnw !dn", args, count))
    return NULL;
  const Size n = a.sizes['n'], width = a.sizes['w'], columns = a.sizes['c'], size = a.sizes['t'];
  const char *eligible = DATA(a, 3);
  const double *turns = DATA(a, 4);
  int fits = a.views[0].len == sizeof(ScreenSettings) && rows_fit(&a) && size <= LARGEST_POOL &&
             a.sizes['p'] > size * width && a.sizes['g'] > width &&
             all_below(DATA(a, 2), n, width + 1);
  for (Size row = 0; row < size; row++) fits &= turns[row] >= 0 && turns[row] < 1;
  if (!fits) return refuse(&a);

  Screen s; /* not cleared, as `gram` is large */
  s.settings = *(ScreenSettings *)DATA(a, 0);
  s.rows = DATA(a, 1), s.dof = DATA(a, 2), s.pool_gates = DATA(a, 5), s.gates = DATA(a, 6);
  s.used = DATA(a, 7), s.doubtful = DATA(a, 8), s.mean = DATA(a, 9), s.root = DATA(a, 10);
  s.doubts = s.refusals = s.scale = s.is_weak = 0;
  int64_t *candidates = NULL;
  Size seated = n, seats_turned[LARGEST_POOL];
  if (memchr(eligible, 0, n)) {
    if (!(candidates = PyMem_New(int64_t, n))) return finish(&a, PyErr_NoMemory());
    for (Size i = seated = 0; i < n; i++) {
      candidates[seated] = i;
      seated += eligible[i] != 0;
    }
  }
  const Size pools = size ? (seated + size - 1) / size : 0;
  for (Size row = 0; row < size; row++) seats_turned[row] = (Size)(turns[row] * pools);
  s.seating = (Seating){candidates, seated, size, pools, seats_turned};
  memmove(s.used, eligible, n);
  run_screen(&s, width, columns);
  PyMem_Free(candidates);
  if (!(s.scale < s.settings.well_scaled)) return finish(&a, Py_NewRef(Py_None));
  compare_all(s.rows, s.used, s.mean, s.root, s.settings.limits, DATA(a, 11), DATA(a, 12),
              DATA(a, 13), n, width, columns);
  return finish(&a, Py_BuildValue("nni", s.doubts, s.refusals, s.is_weak));
}
