// The Python module, and the choice of variants that this processor can run.
#include "boundary.h"

namespace pauli {
namespace {

// The fastest first.
std::vector<const Variant *> detect_variants() {
    std::vector<const Variant *> found;
#if defined(__x86_64__)
    __builtin_cpu_init();
    if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
        __builtin_cpu_supports("avx512vl"))
        found.push_back(&avx512);
    if (__builtin_cpu_supports("avx2")) found.push_back(&avx2);
#endif
    found.push_back(&portable);
    return found;
}

const std::vector<const Variant *> available = detect_variants();

// Reads PAULI_KERNEL. A lookup in os.environ takes longer than the transform of a small matrix.
PyObject *requested_variant(PyObject *, PyObject *) {
    const char *name = getenv("PAULI_KERNEL");
    return PyUnicode_DecodeFSDefault(name ? name : "");
}

PyMethodDef module_calls[] = {{"requested_variant", requested_variant, METH_NOARGS, nullptr}, {}};

int fill(PyObject *module) {
    for (PyMethodDef *calls :
         {module_calls, transform_calls, stack_calls, regroup_calls, occupied_calls,
          symplectic_calls, state_calls, list_calls, site_calls, pair_calls, anneal_calls,
          parse_calls, system_calls})
        if (PyModule_AddFunctions(module, calls)) return -1;
    PyObject *names = PyTuple_New(available.size());
    for (size_t i = 0; names && i < available.size(); i++)
        PyTuple_SetItem(names, i, PyUnicode_FromString(available[i]->name));
    return PyModule_AddObject(module, "VARIANTS", names);
}

PyModuleDef_Slot slots[] = {
    {Py_mod_exec, reinterpret_cast<void *>(fill)},
#ifdef Py_GIL_DISABLED
    // A call works on its own arguments alone, and gives up the GIL for that in any Python.
    {Py_mod_gil, Py_MOD_GIL_NOT_USED},
#endif
    {}};
PyModuleDef definition = {PyModuleDef_HEAD_INIT, "_native", nullptr, 0, nullptr, slots, {}, {}, {}};

}  // namespace

const Variant *variant_named(PyObject *name) {
    for (const Variant *variant : available)
        if (PyUnicode_Check(name) && PyUnicode_CompareWithASCIIString(name, variant->name) == 0)
            return variant;
    return nullptr;
}

}  // namespace pauli

PyMODINIT_FUNC PyInit__native() { return PyModuleDef_Init(&pauli::definition); }
