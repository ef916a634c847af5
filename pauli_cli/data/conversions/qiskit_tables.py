"""A sum's terms as a `SparsePauliOp`, whose arrays of flags and coefficients we fill ourselves."""

from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import Any, TypeAlias

import numpy as np

from pauli_cli.data import labels
from pauli_cli.data.arrays import COMPLEX, as_double, for_kernels, spans
from pauli_cli.data.indices import identities
from pauli_cli.data.magnitudes import threads_for_pass
from pauli_cli.runtime import kernels
from pauli_cli.runtime.qiskit_import import import_qiskit

_Tables: TypeAlias = tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]
"""For each term: its Z flags and its X flags, with qubit 0 first; its number of letters Y modulo 4,
which is its phase in Qiskit's ZX convention; and its complex coefficient."""

_KNOWN_CASE = {"IXZ": 1, "YZI": 2j, "YXY": -3, "YYY": 4}  # with each of the four phases
_NO_INDEX = np.empty(0, np.uint64)
_FLAG, _BYTE = np.dtype(bool), np.dtype(np.uint8)
_FLAGS_A_STEP = 1 << 19  # this many stay in cache
_LEAST_TERMS_FOR_ONE_BLOCK = 1 << 13  # fewer take too little memory to repay the slicing


def to_qiskit(values: np.ndarray, index: np.ndarray | None, width: int) -> Any:
    """Return the non-zero terms as a `SparsePauliOp`. Without an index, all 4^Q are given."""
    variant = kernels.active()
    if variant == "numpy" or width > labels.MAX_QUBITS:
        z, x, phases, coefficients = _tables_in_numpy(values, index, width)
    else:
        z, x, phases, coefficients = _tables(variant, as_double(values), index, width)
    if not len(coefficients):
        z, x, phases, coefficients = _tables_in_numpy(np.ones(1), identities(1, width), width)
        coefficients[:] = 0
    return _constructor()(z, x, phases, coefficients)


@cache  # an import statement takes a tenth of the time of a small conversion
def _constructor() -> Callable[..., Any]:
    """Return the quickest function from our tables to a `SparsePauliOp` that works in this Qiskit.

    `BasePauli` takes the phases as they are, where `from_symplectic` counts the letters Y again.
    But it is private, so it has to pass a test first.
    """
    import_qiskit()
    from qiskit.quantum_info import PauliList, SparsePauliOp

    def public(z: Any, x: Any, phases: Any, coefficients: Any) -> Any:
        return SparsePauliOp(PauliList.from_symplectic(z, x), coefficients, copy=False)

    with suppress(Exception):  # a private class may change in any way
        from qiskit.quantum_info.operators.symplectic.base_pauli import BasePauli

        def private(z: Any, x: Any, phases: Any, coefficients: Any) -> Any:
            paulis = PauliList(BasePauli(z, x, phases))
            return SparsePauliOp(paulis, coefficients, ignore_pauli_phase=True, copy=False)

        names, values = list(_KNOWN_CASE), np.array(list(_KNOWN_CASE.values()))
        made = private(*_tables_in_numpy(values, labels.from_labels(names), len(names[0])))
        if made.paulis.to_labels() == names and np.array_equal(made.coeffs, values):
            return private
    return public


def _tables(variant: str, values: np.ndarray, index: np.ndarray | None, width: int) -> _Tables:
    index = _NO_INDEX if index is None else for_kernels(index, _NO_INDEX.dtype)
    threads = threads_for_pass(len(values))
    count = kernels.native.count_non_zero(variant, values, threads)
    if count < _LEAST_TERMS_FOR_ONE_BLOCK:
        z, x = np.empty((count, width), _FLAG), np.empty((count, width), _FLAG)
        phases, coefficients = np.empty(count, _BYTE), np.empty(count, COMPLEX)
    else:
        z, x, phases, coefficients = _in_one_block(count, width)
    kernels.native.fill_symplectic(variant, values, index, z, x, phases, coefficients, threads)
    return z, x, phases, coefficients


def _in_one_block(count: int, width: int) -> _Tables:
    """Return empty tables that share one allocation.

    glibc gives freed memory back to the system once it exceeds twice the largest block. With four
    blocks that happens after each call, and the next one spends most of its time on page faults.
    """
    block = np.empty(count * (COMPLEX.itemsize + 2 * width + 1), _BYTE)
    first_flag = count * COMPLEX.itemsize
    z, x = block[first_flag:-count].view(_FLAG).reshape(2, count, width)
    return z, x, block[-count:], block[:first_flag].view(COMPLEX)


def _tables_in_numpy(values: np.ndarray, index: np.ndarray | None, width: int) -> _Tables:
    found = np.flatnonzero(values)
    index = found.view(np.uint64) if index is None else index[found]
    z, x = np.empty((2, len(index), width), _FLAG)
    phases = np.empty(len(index), _BYTE)
    for span in spans(len(index), max(1, _FLAGS_A_STEP // width)):
        letters = labels.to_letters(index[span], width)  # I, X, Y, Z as 0 to 3
        is_y = letters == 2
        z[span] = letters >= 2
        x[span] = is_y | (letters == 1)
        phases[span] = is_y.sum(axis=1, dtype=_BYTE) % 4
    return z, x, phases, values[found].astype(COMPLEX)
