"""H·v straight from the terms, by XOR class: on the compiled kernel, or on its twin in NumPy."""

from typing import Any

import numpy as np

from pauli_cli.data.arrays import positions_by_key
from pauli_cli.data.labels import count_y, masks
from pauli_cli.data.terms import LoadedTerms
from pauli_cli.operators.term_entries import Masked
from pauli_cli.runtime import kernels
from pauli_cli.runtime.resources import available_threads
from pauli_cli.solvers.exact.forms.list_product import ListProduct
from pauli_cli.solvers.exact.forms.real_form import LEAST_SIZE, real_strings, real_zeros
from pauli_cli.transform.kernel.walsh_hadamard import walsh_hadamard_in_place

_WORK_OF_A_THREAD = 1 << 21  # terms times amplitudes, below which starting one does not pay
_AMPLITUDES_OF_TWO_THREADS = 1 << 18


class TermProduct:
    """Σ values·P for real values, between the first `dimension` states. It stores no matrix."""

    def __init__(
        self, x: np.ndarray, z: np.ndarray, values: np.ndarray, num_qubits: int, dimension: int
    ) -> None:
        letters_y = count_y(x, z)
        self.terms, self.num_terms = Masked(x, z, values), len(x)
        self.is_padded = dimension < 1 << num_qubits
        self.num_qubits, self._complex = num_qubits, bool((letters_y % 2).any())
        self.shape = (dimension, dimension)
        self.dtype = np.dtype(complex if self._complex else float)
        x, z, signs = real_strings(x, z, letters_y, self._complex)
        order = np.lexsort((z % LEAST_SIZE, x))
        self._terms = x[order], z[order], (signs * values)[order]
        work = len(x) << num_qubits + self._complex
        self._threads = max(1, min(available_threads(), work // _WORK_OF_A_THREAD))

    def __matmul__(self, vector: np.ndarray) -> np.ndarray:
        if vector.dtype.kind == "c" and not self._complex:
            return self @ vector.real + 1j * (self @ vector.imag)
        n, out = self.shape[0], real_zeros(self.num_qubits, self._complex)
        if vector.nbytes != out.nbytes or vector.dtype != self.dtype:
            whole = np.zeros_like(out).view(self.dtype)
            whole[:n], vector = vector, whole
        self.add_product(np.ascontiguousarray(vector).view(float), out, keep=0.0)
        return out.view(self.dtype)[:n]

    def add_product(self, vector: np.ndarray, out: np.ndarray, keep: float) -> float:
        """out ← H·vector + keep·out, for whole vectors in real form. Returns vector·out."""
        variant = kernels.active()
        if variant == "numpy":
            return _add_product_in_numpy(*self._terms, vector, out, keep)
        return kernels.native.multiply(variant, *self._terms, vector, out, keep, self._threads)


def acting_terms(terms: LoadedTerms) -> tuple[Masked, float]:
    """Of real terms with an index: all but the identity, and the identity's coefficient."""
    assert terms.index is not None
    acts = terms.index != 0
    constant = float(terms.coefficients[~acts].sum())
    return Masked(*masks(terms.index[acts]), terms.coefficients[acts]), constant


def signed_sums(z: np.ndarray, values: np.ndarray, size: int) -> np.ndarray:
    """Σ values·(−1)^popcount(z & r) for each row r. Of the terms without X or Y, the diagonal."""
    sums = np.bincount(z.astype(np.int64), values, size).astype(float, copy=False)
    walsh_hadamard_in_place(sums)
    return sums


def add_product(operator: Any, vector: np.ndarray, out: np.ndarray, keep: float) -> float:
    """out ← H·vector + keep·out for any Hermitian operator, and the real part of vector†·out."""
    real, real_out = vector.view(float), out.view(float)
    is_whole = isinstance(operator, TermProduct) and not operator.is_padded
    if isinstance(operator, ListProduct) or (is_whole and len(real) >= LEAST_SIZE):
        return operator.add_product(real, real_out, keep)
    combine(out, keep, np.ascontiguousarray(operator @ vector), 1.0)
    return float(np.einsum("n,n", real, real_out))


def combine(out: np.ndarray, keep: float, vector: np.ndarray, weight: float) -> float:
    """out ← keep·out + weight·vector, and the square of its norm."""
    out, vector = out.view(float), vector.view(float)
    if kernels.active() == "numpy":
        out[:] = keep * out + weight * vector
        return float(out @ out)
    return kernels.native.combine(out, keep, vector, weight, _threads_for(out))


def project_out(rows: np.ndarray, vector: np.ndarray) -> float:
    """In place, and returns the square of what is left. It wakes no threads of BLAS, which would
    spin while ours multiply."""
    if kernels.active() == "numpy" or vector.dtype.kind == "c" or _threads_for(vector) == 1:
        if len(rows):
            vector -= np.einsum("k,kn->n", np.einsum("kn,n->k", rows, vector.conj()).conj(), rows)
        return combine(vector, 1.0, vector, 0.0)
    overlaps = (kernels.native.overlap(row, vector, _threads_for(vector)) for row in rows)
    squares = [combine(vector, 1.0, row, -each) for row, each in zip(rows, overlaps, strict=True)]
    return squares[-1] if squares else combine(vector, 1.0, vector, 0.0)


def _threads_for(vector: np.ndarray) -> int:
    return available_threads() if len(vector) >= _AMPLITUDES_OF_TWO_THREADS else 1


def _add_product_in_numpy(
    x: np.ndarray,
    z: np.ndarray,
    values: np.ndarray,
    vector: np.ndarray,
    out: np.ndarray,
    keep: float,
) -> float:
    rows = np.arange(len(vector))
    out[:] = keep * out if keep else 0.0
    for mask, members in positions_by_key(x):
        out += signed_sums(z[members], values[members], len(vector)) * vector[rows ^ mask]
    return float(vector @ out)
