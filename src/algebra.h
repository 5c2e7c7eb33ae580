/* Small dense matrices, stored by rows. */
#pragma once

#include "arrays.h"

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

/* The same for the shapes of readings that large networks have, with `w` for the width. */
#define WITH_SHAPE(width, columns, statement)   \
  if (width == 1) {                             \
    const Size w = 1;                           \
    WITH_COLUMNS(columns, statement)            \
  } else if (width == 2 && columns == 5) {      \
    const Size w = 2, c = 5;                    \
    statement;                                  \
  } else if (width == 3 && columns == 7) {      \
    const Size w = 3, c = 7;                    \
    statement;                                  \
  } else {                                      \
    const Size w = width, c = columns;          \
    statement;                                  \
  }

INLINE double inner(const double *left, const double *right, Size size) {
  double sum = 0;
  for (Size i = 0; i < size; i++) sum += left[i] * right[i];
  return sum;
}

/* Writes a row of `size` times a matrix of `size` × `columns`. */
INLINE void row_times(double *restrict product, const double *row, const double *matrix, Size size,
                      Size columns) {
  for (Size j = 0; j < columns; j++) {
    double sum = 0;
    for (Size s = 0; s < size; s++) sum += row[s] * matrix[s * columns + j];
    product[j] = sum;
  }
}

INLINE void add_lower(double *restrict sum, const double *restrict matrix, Size c) {
  for (Size i = 0; i < c; i++)
    for (Size j = 0; j <= i; j++) sum[i * c + j] += matrix[i * c + j];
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

/* Factors the lower triangle as LDLᵀ in place, with no pivot below `least`. Returns the last. */
INLINE double factor(double *matrix, Size c, double least) {
  double pivot = least;
  for (Size k = 0; k < c; k++) {
    pivot = matrix[k * c + k] = at_least(matrix[k * c + k], least);
    for (Size i = c - 1; i > k; i--) {
      const double ratio = matrix[i * c + k] / pivot;
      for (Size j = k + 1; j <= i; j++) matrix[i * c + j] -= ratio * matrix[j * c + k];
      matrix[i * c + k] = ratio;
    }
  }
  return pivot;
}

/* The largest diagonal entry of M, which leaves out the residual's column. */
INLINE double scale_of(const double *gram, Size c) {
  double largest = 0;
  for (Size i = 0; i < c - 1; i++) largest = at_least(gram[i * c + i], largest);
  return largest;
}
