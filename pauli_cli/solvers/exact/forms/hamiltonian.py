"""A Hermitian operator in a form that multiplies vectors."""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array, eye_array, issparse

from pauli_cli.data.arrays import COMPLEX, REAL, band_rows, spans
from pauli_cli.data.bit_strings import BitStrings
from pauli_cli.data.labels import interlace, masks
from pauli_cli.data.matrices import DenseMatrix, Matrix
from pauli_cli.data.space import Space
from pauli_cli.data.terms import LoadedTerms, Terms
from pauli_cli.operators.restriction import Block
from pauli_cli.operators.term_entries import Masked
from pauli_cli.runtime.errors import overflow
from pauli_cli.runtime.resources import require_memory
from pauli_cli.solvers.exact.forms.hermitian import (
    hermitian_terms,
    is_hermitian_to_round_off,
)
from pauli_cli.solvers.exact.forms.term_product import TermProduct, acting_terms
from pauli_cli.transform.in_memory import reconstruct_matrix

_SMALL_QUBITS, _SMALL_SIZE = 7, 256
_ROUND_OFF_OF_TERMS = 2e-15  # every term adds to entries all over the matrix, large or small
_MOST_TERMS_A_STATE = 0.25  # with more, the matrix itself is the shorter description
_DOMINANT_SHARE = 0.8  # of the norm; taking a smaller constant out would not gain a digit
_DENSE_SHARE, _SMALL_MATRIX = 6, 1 << 14  # when a dense product beats a sparse one


class OnList(NamedTuple):
    terms: Masked
    rows: BitStrings

    @property
    def shape(self) -> tuple[int, int]:
        return self.rows.count, self.rows.count

    @property
    def dtype(self) -> np.dtype:
        return COMPLEX if self.terms.first_entries.imag.any() else REAL


class Hamiltonian(NamedTuple):
    """The operator is the matrix plus a constant, which so costs no more than its own rounding."""

    matrix: Any
    """A NumPy array, a CSR matrix, a `TermProduct`, or terms `OnList` that are yet to be built."""
    bound: float
    """No eigenvalue of the matrix is larger in magnitude."""
    uncertainty: float = 0.0
    """How far round-off may have moved a level before the solver sees it."""
    constant: float = 0.0


def from_matrix(matrix: Matrix, hermitian: bool) -> Hamiltonian:
    loaded = matrix.load()
    bound = _largest_row_sum(loaded)
    if not math.isfinite(bound):
        matrix.sparse().check_finite()
        raise overflow()
    n = matrix.dimension
    if isinstance(matrix, DenseMatrix) and n > _SMALL_SIZE and _is_sparse(loaded):
        loaded = csr_array(loaded)
    is_hermitian = is_hermitian_to_round_off(loaded, bound, hermitian)
    if constant := dominant_constant(loaded.diagonal().real, bound):
        identity = eye_array(n) if issparse(loaded) else np.eye(n)
        loaded = loaded - constant * identity
    elif is_hermitian:
        return Hamiltonian(loaded, bound)
    # What was round-off beside the constant need not be beside the rest.
    loaded = loaded / 2 + loaded.conj().T / 2
    return Hamiltonian(loaded, _largest_row_sum(loaded), constant=constant)


def dominant_constant(diagonal: np.ndarray, bound: float) -> float:
    """A diagonal entry so near all the others that subtracting it is exact; else 0."""
    if abs(diagonal[0]) <= _DOMINANT_SHARE * bound:
        return 0.0
    low, high = float(diagonal.min()), float(diagonal.max())
    nearest_zero = low if low > 0 else min(high, 0.0)
    return nearest_zero if abs(nearest_zero) > _DOMINANT_SHARE * bound else 0.0


def from_terms(terms: Terms, keep_padding: bool = False, hermitian: bool = False) -> Hamiltonian:
    n = 1 << terms.num_qubits if keep_padding else terms.dimension
    if terms.num_qubits > _SMALL_QUBITS:
        size = 64 << terms.num_qubits
        require_memory(size, f"a state of {terms.num_qubits} qubits", "use a smaller operator")
    is_in_order = keep_padding or not terms.space.is_placed
    by_terms = terms.num_qubits > _SMALL_QUBITS and is_in_order and _has_few_terms(terms)
    rest = hermitian_terms(terms.indexed() if by_terms else terms.load(), hermitian)
    constant = _remove_identity_in_place(rest)
    matrix: Any
    if by_terms:
        listed = rest.indexed()
        assert listed.index is not None
        matrix = TermProduct(*masks(listed.index), listed.coefficients, terms.num_qubits, n)
        bound = size_of_terms = listed.one_norm
    else:
        matrix = reconstruct_matrix(rest, keep_padding)
        if issparse(matrix) and not _is_sparse(matrix):
            matrix = matrix.toarray()
        bound = _largest_row_sum(matrix)
        padding = abs(terms.space.delta - constant) if n < 1 << terms.num_qubits else 0.0
        size_of_terms = max(bound, padding)
    return Hamiltonian(matrix, bound, _ROUND_OFF_OF_TERMS * size_of_terms, constant)


def from_block(block: Block, hermitian: bool) -> Hamiltonian:
    if not isinstance(block.whole, Masked):
        return from_matrix(block.matrix(), hermitian)
    x, z, values = block.whole
    width = int((x | z).max(initial=1)).bit_length()
    terms = hermitian_terms(
        LoadedTerms(values, interlace(z, z ^ x), Space.plain(1 << width)), hermitian
    )
    acting, constant = acting_terms(terms)
    bound = float(np.abs(acting.values).sum())
    return Hamiltonian(OnList(acting, block.rows), bound, 2 * _ROUND_OFF_OF_TERMS * bound, constant)


def is_stored(matrix: Any) -> bool:
    return isinstance(matrix, np.ndarray) or issparse(matrix)


def _has_few_terms(terms: Terms) -> bool:
    count = sum(len(chunk.values) for chunk in terms.chunks())
    return count <= _MOST_TERMS_A_STATE * 2**terms.num_qubits


def _remove_identity_in_place(terms: LoadedTerms) -> float:
    """Returns its coefficient."""
    identity = slice(1) if terms.index is None else terms.index == 0
    constant = float(terms.coefficients[identity].sum())
    terms.coefficients[identity] = 0.0
    return constant


def _is_sparse(matrix: Any) -> bool:
    entries = matrix.nnz if issparse(matrix) else np.count_nonzero(matrix)
    return entries * _DENSE_SHARE <= matrix.shape[0] ** 2 - _SMALL_MATRIX


@np.errstate(over="ignore")
def row_sums(matrix: Any) -> np.ndarray:
    """Of the entries' magnitudes."""
    n = matrix.shape[0]
    if not isinstance(matrix, np.ndarray):
        return csr_array((np.abs(matrix.data), matrix.indices, matrix.indptr), (n, n)) @ np.ones(n)
    if n <= _SMALL_SIZE:
        return abs(matrix).sum(axis=1)
    return np.concatenate([abs(matrix[span]).sum(axis=1) for span in spans(n, band_rows(n))])


def gershgorin_floors(diagonal: np.ndarray, sums: np.ndarray) -> np.ndarray:
    """Each diagonal entry less the rest of its row's sum. No level lies below all of them."""
    return diagonal + (np.abs(diagonal) - sums)


def _largest_row_sum(matrix: Any) -> float:
    return float(row_sums(matrix).max())
