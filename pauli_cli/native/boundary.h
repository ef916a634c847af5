// Binds a C++ function to Python. Its signature says which arrays it takes; each is checked, and
// then the function runs without the GIL.
#pragma once

#include <Python.h>

// Python.h must come first.
#include <cerrno>
#include <forward_list>
#include <tuple>
#include <vector>

#include "interface.h"

namespace pauli {

struct Number;   // float64 or complex128
struct Inexact;  // those, or float32 or complex64
struct Index;    // int32 or int64
struct Byte;     // any type

// A view of a NumPy array. A const T is only read. It is C-contiguous unless `Strided` is set.
template <class T, bool Strided = false>
struct Array {
    T *data;
    size_t size, item_bytes;
    int axes;
    const Py_ssize_t *shape, *strides;
    const char *format;

    bool is_complex() const { return format[0] == 'Z'; }
    bool is_single() const { return format[is_complex()] == 'f'; }

    template <class As>
    As *as() const {
        return reinterpret_cast<As *>(const_cast<std::remove_const_t<T> *>(data));
    }
};

// An error to raise in Python: an OSError if it has an error number, else a ValueError.
struct Refusal {
    const char *reason;
    int error_number = 0;
};

// What a bound function returns: an error, or else None, one value, or a tuple.
template <class... Value>
struct Reply {
    Refusal refusal{};
    std::tuple<Value...> values;

    Reply(Refusal refusal) : refusal(refusal) {}
    Reply(Value... values) : values(values...) {}
};

const Variant *variant_named(PyObject *name);

// Returns the variant, or the portable one if a side of 2^bits is shorter than its vectors.
inline const Variant *fitting(const Variant *variant, int bits) {
    return variant->lane_bits <= bits ? variant : &portable;
}

// Converts Python's arguments to C++ values. The arrays stay valid for as long as this lives.
class Arguments {
    std::forward_list<Py_buffer> held;

    static bool refuse(const char *why) {
        PyErr_SetString(PyExc_ValueError, why);
        return false;
    }

    // NumPy marks an unaligned array's format with "=", so it matches no code here.
    template <class T>
    static bool holds(const Py_buffer &view) {
        const auto is = [&](const char *code) { return strcmp(view.format, code) == 0; };
        if constexpr (std::is_same_v<T, Number>) return is("d") || is("Zd");
        if constexpr (std::is_same_v<T, Inexact>) return is("d") || is("Zd") || is("f") || is("Zf");
        if constexpr (std::is_same_v<T, Index>) return is("i") || is("l") || is("q");
        if constexpr (std::is_same_v<T, double>) return is("d");
        if constexpr (std::is_same_v<T, int64_t>) return view.itemsize == 8 && (is("l") || is("q"));
        if constexpr (std::is_unsigned_v<T>)
            return view.itemsize == sizeof(T) && (is("I") || is("L") || is("Q"));
        return std::is_same_v<T, Byte>;
    }

   public:
    ~Arguments() {
        for (Py_buffer &view : held) PyBuffer_Release(&view);
    }

    template <class T, bool Strided>
    bool take(PyObject *object, Array<T, Strided> &array) {
        const int layout = Strided ? PyBUF_STRIDES : PyBUF_C_CONTIGUOUS;
        const int access = std::is_const_v<T> ? 0 : PyBUF_WRITABLE;
        Py_buffer &view = held.emplace_front();
        if (PyObject_GetBuffer(object, &view, layout | access | PyBUF_FORMAT)) return false;
        array = {static_cast<T *>(view.buf),
                 size_t(view.len / view.itemsize),
                 size_t(view.itemsize),
                 view.ndim,
                 view.shape,
                 view.strides,
                 view.format};
        return holds<std::remove_const_t<T>>(view) || refuse("an array has the wrong dtype");
    }

    template <class T>
    std::enable_if_t<std::is_arithmetic_v<T>, bool> take(PyObject *object, T &number) {
        if constexpr (std::is_floating_point_v<T>)
            number = PyFloat_AsDouble(object);
        else
            number = PyLong_AsLongLong(object);
        return !PyErr_Occurred();
    }

    bool take(PyObject *name, const Variant *&variant) {
        return (variant = variant_named(name)) || refuse("this processor has no such variant");
    }

    template <class First, class Second>
    bool take(PyObject *tuple, std::pair<First, Second> &pair) {
        if (!PyTuple_Check(tuple) || PyTuple_Size(tuple) != 2) return refuse("a pair is wanted");
        return take(PyTuple_GetItem(tuple, 0), pair.first) &&
               take(PyTuple_GetItem(tuple, 1), pair.second);
    }

    template <class T>
    bool take(PyObject *tuple, std::vector<T> &items) {
        if (!PyTuple_Check(tuple)) return refuse("a tuple is wanted");
        for (Py_ssize_t k = 0; k < PyTuple_Size(tuple); k++)
            if (!take(PyTuple_GetItem(tuple, k), items.emplace_back())) return false;
        return true;
    }
};

template <class... Value>
PyObject *to_python(Value... values) {
    const char codes[] = {(std::is_floating_point_v<Value> ? 'd' : 'L')..., 0};
    return Py_BuildValue(
        codes, std::conditional_t<std::is_floating_point_v<Value>, double, long long>(values)...);
}

template <class... Value, class... Parameter>
PyObject *call(Reply<Value...> function(Parameter...), PyObject *const *objects, Py_ssize_t count) {
    if (count != sizeof...(Parameter))
        return PyErr_Format(PyExc_TypeError, "this takes %zu arguments", sizeof...(Parameter));
    Arguments arguments;
    std::tuple<Parameter...> values;
    const auto take_all = [&](auto &...value) {
        return (arguments.take(*objects++, value) && ...);
    };
    if (!std::apply(take_all, values)) return nullptr;
    PyThreadState *const released = PyEval_SaveThread();
    const Reply<Value...> reply = std::apply(function, values);
    PyEval_RestoreThread(released);
    if (reply.refusal.error_number) {
        errno = reply.refusal.error_number;
        return PyErr_SetFromErrno(PyExc_OSError);
    }
    if (reply.refusal.reason) return PyErr_Format(PyExc_ValueError, "%s", reply.refusal.reason);
    return std::apply(to_python<Value...>, reply.values);
}

// The entry for a function in the module's method table.
template <auto Function>
PyMethodDef bound(const char *name) {
    const auto entry = +[](PyObject *, PyObject *const *objects, Py_ssize_t count) {
        return call(Function, objects, count);
    };
    return {name, reinterpret_cast<PyCFunction>(reinterpret_cast<void *>(entry)), METH_FASTCALL,
            nullptr};
}

// Each list ends in an empty entry. The functions are documented in _native.pyi.
extern PyMethodDef transform_calls[], stack_calls[], regroup_calls[], occupied_calls[],
    symplectic_calls[], state_calls[], list_calls[], site_calls[], pair_calls[], anneal_calls[],
    parse_calls[], system_calls[];

}  // namespace pauli
