// The Python module: its table of functions, the variants that run here, and reading by rows.
#include "boundary.h"

// Python.h must come first.
#include <unistd.h>

#include <cerrno>

namespace {

using namespace pauli;

const Variant *available[3];
int num_available = 0;

void detect_variants() {
    num_available = 0;
#if defined(__x86_64__)
    if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq"))
        available[num_available++] = &avx512;
    if (__builtin_cpu_supports("avx2")) available[num_available++] = &avx2;
#endif
    available[num_available++] = &portable;
}

// A slice of a file is very many short runs; from Python, the calls would cost more than the bytes.
PyObject *move_rows(PyObject *, PyObject *args) {
    Buffer rows;
    int descriptor, writing;
    long long offset, stride;
    if (!PyArg_ParseTuple(args, "iLLO&p", &descriptor, &offset, &stride, strided, &rows, &writing))
        return nullptr;
    if (rows.ndim != 2 || (rows.shape[1] > 1 && rows.strides[1] != rows.itemsize) ||
        (rows.readonly && !writing))
        return refuse("rows must be a 2-D array of contiguous rows, and writable to be read into");
    const Py_ssize_t length = rows.shape[1] * rows.itemsize;
    ssize_t moved = 1;
    Py_BEGIN_ALLOW_THREADS;
    for (Py_ssize_t row = 0; row < rows.shape[0] && moved > 0; row++)
        for (Py_ssize_t done = 0; done < length && moved > 0; done += moved) {
            char *data = static_cast<char *>(rows.buf) + row * rows.strides[0] + done;
            const size_t bytes = std::min<size_t>(length - done, 1 << 30);
            const off_t at = offset + row * stride + done;
            do {
                moved = writing ? pwrite(descriptor, data, bytes, at)
                                : pread(descriptor, data, bytes, at);
            } while (moved < 0 && errno == EINTR);
        }
    Py_END_ALLOW_THREADS;
    if (moved < 0) return PyErr_SetFromErrno(PyExc_OSError);
    return PyBool_FromLong(moved > 0);
}

PyObject *variants(PyObject *, PyObject *) {
    PyObject *names = PyTuple_New(num_available);
    for (int i = 0; names && i < num_available; i++)
        PyTuple_SetItem(names, i, PyUnicode_FromString(available[i]->name));
    return names;
}

PyMethodDef methods[] = {{"transform_slice", call_transform_slice, METH_VARARGS, nullptr},
                         {"transform_classes", call_transform_classes, METH_VARARGS, nullptr},
                         {"sort_by_class", call_sort_by_class, METH_VARARGS, nullptr},
                         {"merge_rows", call_merge_rows, METH_VARARGS, nullptr},
                         {"parse_rows", call_parse_rows, METH_VARARGS, nullptr},
                         {"survey", call_survey, METH_VARARGS, nullptr},
                         {"select", call_select, METH_VARARGS, nullptr},
                         {"multiply", call_multiply, METH_VARARGS, nullptr},
                         {"combine", call_combine, METH_VARARGS, nullptr},
                         {"rotate", call_rotate, METH_VARARGS, nullptr},
                         {"slopes", call_slopes, METH_VARARGS, nullptr},
                         {"watch_signals", call_watch_signals, METH_VARARGS, nullptr},
                         {"leave_will", call_leave_will, METH_VARARGS, nullptr},
                         {"move_rows", move_rows, METH_VARARGS, nullptr},
                         {"variants", variants, METH_NOARGS, nullptr},
                         {}};

PyModuleDef definition = {PyModuleDef_HEAD_INIT, "_native", nullptr, 0, methods, {}, {}, {}, {}};

}  // namespace

int pauli::take_variant(PyObject *name, void *variant) {
    for (int i = 0; i < num_available && PyUnicode_Check(name); i++)
        if (PyUnicode_CompareWithASCIIString(name, available[i]->name) == 0) {
            *static_cast<const Variant **>(variant) = available[i];
            return 1;
        }
    refuse("this processor has no such variant");
    return 0;
}

PyMODINIT_FUNC PyInit__native() {
    detect_variants();
    return PyModuleDef_Init(&definition);
}
