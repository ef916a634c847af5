// What the functions that Python calls have in common: checked arrays, and the choice of variant.
#pragma once

#include <Python.h>

#include "interface.h"

namespace pauli {

struct Buffer : Py_buffer {
    Buffer() : Py_buffer{} {}
    Buffer(const Buffer &) = delete;
    ~Buffer() { PyBuffer_Release(this); }

    // NumPy marks an unaligned array's format with "=", so it matches no code here.
    bool is(const char *code) const { return strcmp(format, code) == 0; }
    bool is_complex() const { return is("Zd"); }
    bool is_numbers() const { return is("d") || is_complex(); }
    bool is_unsigned(int bytes) const {
        return itemsize == bytes && (is("I") || is("L") || is("Q"));
    }
    bool is_signed() const { return is("i") || is("l") || is("q"); }
    size_t count() const { return len / itemsize; }

    template <class T>
    T *data() const {
        return static_cast<T *>(buf);
    }
};

template <int Flags>
int take(PyObject *object, void *buffer) {
    return PyObject_GetBuffer(object, static_cast<Buffer *>(buffer), Flags | PyBUF_FORMAT) == 0;
}

constexpr auto strided = take<PyBUF_STRIDES>, strided_out = take<PyBUF_STRIDES | PyBUF_WRITABLE>;
constexpr auto packed = take<PyBUF_C_CONTIGUOUS>;
constexpr auto packed_out = take<PyBUF_C_CONTIGUOUS | PyBUF_WRITABLE>;

inline PyObject *refuse(const char *reason) {
    PyErr_SetString(PyExc_ValueError, reason);
    return nullptr;
}

int take_variant(PyObject *name, void *variant);

// Each is documented in _native.pyi.
PyObject *call_transform_slice(PyObject *, PyObject *args);
PyObject *call_transform_classes(PyObject *, PyObject *args);
PyObject *call_sort_by_class(PyObject *, PyObject *args);
PyObject *call_merge_rows(PyObject *, PyObject *args);
PyObject *call_survey(PyObject *, PyObject *args);
PyObject *call_select(PyObject *, PyObject *args);
PyObject *call_parse_rows(PyObject *, PyObject *args);
PyObject *call_multiply(PyObject *, PyObject *args);
PyObject *call_combine(PyObject *, PyObject *args);
PyObject *call_rotate(PyObject *, PyObject *args);
PyObject *call_slopes(PyObject *, PyObject *args);
PyObject *call_watch_signals(PyObject *, PyObject *args);
PyObject *call_leave_will(PyObject *, PyObject *args);

}  // namespace pauli
