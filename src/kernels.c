/* The loops that touch every reading, and the small steps that every cycle takes.
 *
 * Each has a twin in numpy, in the module of jgt_ros/core that its header names. The twin holds the
 * equations and runs wherever this module is not built. The tests hold the two equal.
 * Callers allocate the results. Every type, shape and index is checked here.
 */
#include "bank.h"
#include "belief.h"
#include "innovations.h"
#include "monitors.h"
#include "navigator.h"
#include "records.h"
#include "regression.h"
#include "review.h"
#include "screen.h"
#include "signals.h"
#include "skim.h"

#define KERNEL(name) {#name, (PyCFunction)(void (*)(void))name, METH_FASTCALL, NULL}

static PyMethodDef kernels[] = {
    KERNEL(add_ranges),
    KERNEL(advance_bank),
    KERNEL(all_equal),
    KERNEL(cholesky),
    KERNEL(compare),
    KERNEL(compare_signals),
    KERNEL(confirm_errors),
    KERNEL(count_readings),
    KERNEL(farthest_filter),
    KERNEL(fit),
    KERNEL(follow_pushes),
    KERNEL(integrate_imus),
    KERNEL(is_increasing),
    KERNEL(list_faults),
    KERNEL(magnitude),
    KERNEL(navigate),
    KERNEL(pool_statistics),
    KERNEL(predict_covariance),
    KERNEL(read_signals),
    KERNEL(reckon_rents),
    KERNEL(revise_intervals),
    KERNEL(screen),
    KERNEL(show_navigator),
    KERNEL(skim_bank),
    KERNEL(trace_filter),
    KERNEL(trace_navigator),
    KERNEL(update_belief),
    KERNEL(update_monitors),
    KERNEL(whiten),
    KERNEL(whiten_linear),
    {NULL, NULL, 0, NULL},
};

static PyModuleDef definition = {PyModuleDef_HEAD_INIT, .m_name = "jgt_ros._kernels", .m_size = -1, .m_methods = kernels};

PyMODINIT_FUNC PyInit__kernels(void) {
  PyObject *module = PyModule_Create(&definition);
  if (module && (PyModule_AddIntMacro(module, MOST_COLUMNS) < 0 ||
                 PyModule_AddIntMacro(module, MOST_WIDTH) < 0))
    Py_CLEAR(module);
  return module;
}
