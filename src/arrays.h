/* What the kernels share: opening numpy arrays, with every type and shape checked. */
#pragma once

#define PY_SSIZE_T_CLEAN
#include <Python.h>
#include <math.h>
#include <stdint.h>
#include <string.h>

typedef Py_ssize_t Size;

enum { MOST_COLUMNS = 32, MOST_WIDTH = 16, MOST_ARRAYS = 24 };

typedef struct {
  Py_buffer views[MOST_ARRAYS];
  union {
    int64_t integer;
    double real;
  } numbers[MOST_ARRAYS];
  int count;
  Size sizes[128];
} Arrays;

#define DATA(arrays, i) ((arrays).views[i].buf)
#define INTEGER(arrays, i) ((arrays).numbers[i].integer)
#define REAL(arrays, i) ((arrays).numbers[i].real)
#define HOLDS(arrays, i, Record) ((arrays).views[i].itemsize == sizeof(Record))

static inline PyObject *finish(Arrays *arrays, PyObject *result) {
  while (arrays->count) PyBuffer_Release(&arrays->views[--arrays->count]);
  return result;
}

static inline int has_type(const Py_buffer *view, char type) {
  if (type == 'T') return 1;
  const char found = view->format[0];
  if (type == 'q') return view->itemsize == 8 && (found == 'q' || found == 'l');
  return found == type;
}

/* An array that is only read may have any strides: it is then copied. */
static inline int open_view(PyObject *array, Py_buffer *view, int flags) {
  if (PyObject_GetBuffer(array, view, flags) == 0) return 1;
  if (flags & PyBUF_WRITABLE) return 0;
  PyErr_Clear();
  PyObject *copy = PyMemoryView_GetContiguous(array, PyBUF_READ, 'C');
  const int opened = copy && PyObject_GetBuffer(copy, view, flags) == 0;
  Py_XDECREF(copy);
  return opened;
}

static inline int open_number(Arrays *arrays, PyObject *number, char type) {
  const int i = arrays->count++;
  arrays->views[i].obj = NULL;
  if (type == 'q') return (INTEGER(*arrays, i) = PyLong_AsLongLong(number)) != -1 || !PyErr_Occurred();
  return (REAL(*arrays, i) = PyFloat_AsDouble(number)) != -1 || !PyErr_Occurred();
}

/* Opens arrays by a signature such as "dnw !?n": "!" if written, the struct module's type code,
 * then a letter for each axis. Axes with one letter must agree; their sizes end up in `sizes`.
 * The type "T" is any record, which the caller checks with HOLDS. "#q" and "#d" are plain numbers. */
static inline int open_arrays(Arrays *arrays, const char *signature, PyObject *const *args, Size count) {
  arrays->count = 0;
  memset(arrays->sizes + 'a', -1, 26 * sizeof(Size));
  while (*signature) {
    if (arrays->count >= count) goto mismatch;
    if (*signature == '#') {
      if (!open_number(arrays, args[arrays->count], signature[1])) goto failed;
      signature += 2 + (signature[2] == ' ');
      continue;
    }
    const int written = *signature == '!';
    const char type = signature[written];
    const int flags = PyBUF_C_CONTIGUOUS | (type == 'T' ? 0 : PyBUF_FORMAT) | (written ? PyBUF_WRITABLE : 0);
    Py_buffer *view = &arrays->views[arrays->count];
    if (!open_view(args[arrays->count], view, flags)) goto failed;
    arrays->count++;
    int axis = 0;
    for (signature += written + 1; *signature && *signature != ' '; signature++, axis++) {
      Size *size = &arrays->sizes[(int)*signature];
      if (axis >= view->ndim || (*size >= 0 && *size != view->shape[axis])) goto mismatch;
      *size = view->shape[axis];
    }
    if (axis != view->ndim || !has_type(view, type)) goto mismatch;
    signature += *signature == ' ';
  }
  if (arrays->count == count) return 1;
mismatch:
  PyErr_Format(PyExc_ValueError, "argument %d has the wrong type or shape", arrays->count);
failed:
  finish(arrays, NULL);
  return 0;
}

/* The same for arrays that come as one argument. */
static inline int open_tuple(Arrays *arrays, const char *signature, PyObject *tuple) {
  if (PyTuple_Check(tuple)) return open_arrays(arrays, signature, PySequence_Fast_ITEMS(tuple), PyTuple_GET_SIZE(tuple));
  PyErr_SetString(PyExc_TypeError, "expected a tuple of arrays");
  return 0;
}

static inline PyObject *refuse(Arrays *arrays) {
  PyErr_SetString(PyExc_ValueError, "sizes or indices that do not fit together");
  return finish(arrays, NULL);
}

static inline int all_below(const int64_t *indices, Size count, Size limit) {
  uint64_t signs = 0; /* in this form the loop is vectorised */
  for (Size i = 0; i < count; i++) signs |= indices[i] | ((uint64_t)limit - 1 - indices[i]);
  return !(signs >> 63);
}

#if defined(__GNUC__)
#define INLINE static inline __attribute__((always_inline))
#else
#define INLINE static inline
#endif

/* Compiles a function for AVX2 too, and lets the loader choose. With no FMA, both round alike. */
#if defined(__x86_64__) && defined(__GLIBC__) && defined(__GNUC__) && !defined(__clang__)
#define VECTORISED __attribute__((target_clones("avx2", "default")))
#else
#define VECTORISED
#endif

/* Promises that no turn of the next loop reads what another has written. */
#if defined(__clang__)
#define INDEPENDENT _Pragma("clang loop vectorize(assume_safety)")
#elif defined(__GNUC__)
#define INDEPENDENT _Pragma("GCC ivdep")
#else
#define INDEPENDENT
#endif

#define NANOSECONDS 1e9 /* in a second */

/* Subtracts stamps before rounding them, and cannot overflow. */
INLINE double elapsed(int64_t from, int64_t to) { return (int64_t)((uint64_t)to - (uint64_t)from); }

INLINE double at_most(double value, double limit) { return value < limit ? value : limit; }
INLINE double at_least(double value, double limit) { return value > limit ? value : limit; }
