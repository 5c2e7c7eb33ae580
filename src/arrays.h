/* What the kernels share: opening numpy arrays, with every type and shape checked. */
#pragma once

#define PY_SSIZE_T_CLEAN
#include <Python.h>
#include <math.h>
#include <stdint.h>
#include <string.h>

typedef Py_ssize_t Size;

enum { MOST_COLUMNS = 32, MOST_WIDTH = 16, MOST_ARRAYS = 20 };

typedef struct {
  Py_buffer views[MOST_ARRAYS];
  int count;
  Size sizes[128];
} Arrays;

#define DATA(arrays, i) ((arrays).views[i].buf)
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

/* Opens arrays by a signature such as "dnw !?n": "!" if written, the struct module's type code,
 * then a letter for each axis. Axes with one letter must agree; their sizes end up in `sizes`.
 * The type "T" is any record, which the caller checks with HOLDS. */
static inline int open_arrays(Arrays *arrays, const char *signature, PyObject *const *args, Size count) {
  arrays->count = 0;
  memset(arrays->sizes + 'a', -1, 26 * sizeof(Size));
  while (*signature) {
    const int written = *signature == '!';
    const char type = signature[written];
    const int flags = PyBUF_C_CONTIGUOUS | (type == 'T' ? 0 : PyBUF_FORMAT) | (written ? PyBUF_WRITABLE : 0);
    Py_buffer *view = &arrays->views[arrays->count];
    if (arrays->count >= count) goto mismatch;
    if (PyObject_GetBuffer(args[arrays->count], view, flags) < 0) goto failed;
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

static inline PyObject *refuse(Arrays *arrays) {
  PyErr_SetString(PyExc_ValueError, "sizes or indices that do not fit together");
  return finish(arrays, NULL);
}

static inline int all_below(const int64_t *indices, Size count, Size limit) {
  int good = 1;
  for (Size i = 0; i < count; i++) good &= (uint64_t)indices[i] < (uint64_t)limit;
  return good;
}

#if defined(__GNUC__)
#define INLINE static inline __attribute__((always_inline))
#else
#define INLINE static inline
#endif

INLINE double at_most(double value, double limit) { return value < limit ? value : limit; }
INLINE double at_least(double value, double limit) { return value > limit ? value : limit; }
