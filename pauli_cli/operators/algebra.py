"""Arithmetic on terms. Each result is NumPy's on the matrices."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from pauli_cli.data.conversions.adapters import as_matrix
from pauli_cli.data.dropped import Dropped, together
from pauli_cli.data.labels import class_keys, count_y, masks
from pauli_cli.data.terms import LoadedTerms
from pauli_cli.runtime.errors import PauliError, overflow
from pauli_cli.runtime.resources import require_memory
from pauli_cli.transform.in_memory import decompose_as_it_stands, reconstruct_matrix

_ROUND_OFF = 8 * np.finfo(float).eps
_CANCELLED = 1e-9  # of what was added up; a term that is merely small stays
_POWERS_OF_I = np.array([1, 1j, -1, -1j])
_BYTES_A_PAIR = 96

# Times, in that of multiplying one pair of terms.
_TIME_OF_A_SPARSE_PAIR = 0.25
_TIME_OF_A_DENSE_PAIR = 0.002
_TIME_OF_A_DENSE_ENTRY = 0.5


def scaled(terms: LoadedTerms, factor: complex, divide: bool = False) -> LoadedTerms:
    factor = _finite(factor)
    if divide and not factor:
        raise PauliError("the divisor is zero; divide by another number")
    operation = np.divide if divide else np.multiply
    with np.errstate(all="ignore"):
        values, delta = operation(terms.coefficients, factor), operation(terms.space.delta, factor)
        lost = operation(_lost(terms), abs(factor))
    return _result(values, terms.index, delta, lost, terms)


def adjoint(terms: LoadedTerms) -> LoadedTerms:
    return _result(
        terms.coefficients.conj(), terms.index, np.conj(terms.space.delta), _lost(terms), terms
    )


def identity_times(number: complex, like: LoadedTerms) -> LoadedTerms:
    number = _finite(number)
    values, index = np.array([number]), np.zeros(1, np.uint64)
    delta = number if like.space.is_padded else 0.0
    return LoadedTerms(values, index, replace(like.space, delta=delta))


def added(a: LoadedTerms, b: LoadedTerms) -> LoadedTerms:
    _check_alike(a, b)
    index, (left, right) = _side_by_side(a, b)
    with np.errstate(all="ignore"):
        values = _without_cancelled(left + right, np.maximum(np.abs(left), np.abs(right)))
    return _result(values, index, a.space.delta + b.space.delta, _lost(a) + _lost(b), a, b)


def product(a: LoadedTerms, b: LoadedTerms) -> LoadedTerms:
    """A cut may have coupled the padding to the matrix, which only the matrices show."""
    _check_alike(a, b)
    size = 1 << a.num_qubits
    as_dense = size**2 * (_TIME_OF_A_DENSE_ENTRY + _TIME_OF_A_DENSE_PAIR * size)
    as_sparse = _TIME_OF_A_SPARSE_PAIR * size * _count_classes(a) * _count_classes(b)
    delta: complex = 0.0
    with np.errstate(all="ignore"):
        if a.space.is_padded or min(as_dense, as_sparse) < a.num_terms * b.num_terms:
            index, values, delta = _by_matrices(a, b, as_dense < as_sparse)
        else:
            index, values = _term_by_term(a.indexed(), b.indexed())
    lost = 0.0
    if a.dropped or b.dropped:
        lost = _lost(a) * b.one_norm + _lost(b) * (a.one_norm + _lost(a))
    return _result(values, index, delta, lost, a, b)


def are_close(a: LoadedTerms, b: LoadedTerms, rtol: float, atol: float) -> bool:
    _check_same_size(a, b)
    if not (a.space.is_trivial and b.space.is_trivial):
        matrices = (as_matrix(reconstruct_matrix(each, keep_padding=False)) for each in (a, b))
        a, b = (decompose_as_it_stands(each) for each in matrices)
    _, (left, right) = _side_by_side(a, b)
    return np.allclose(left, right, rtol, atol)


def to_array(terms: LoadedTerms, keep_padding: bool = False) -> np.ndarray:
    n = 1 << terms.num_qubits if keep_padding else terms.dimension
    require_memory(16 * n * n, "the dense matrix", "take the sparse one that reconstruct gives")
    matrix = reconstruct_matrix(terms, keep_padding)
    return matrix if isinstance(matrix, np.ndarray) else matrix.toarray()


def _term_by_term(a: LoadedTerms, b: LoadedTerms) -> tuple[np.ndarray, np.ndarray]:
    """With P = i^(letters Y)·X^x·Z^z, moving one Z past the other's X gives the sign."""
    assert a.index is not None and b.index is not None
    require_memory(
        _BYTES_A_PAIR * a.num_terms * b.num_terms, "the product", "cut the factors first"
    )
    (a_x, a_z), (b_x, b_z) = masks(a.index), masks(b.index)
    left = a.coefficients * _POWERS_OF_I[count_y(a_x, a_z) % 4]
    right = b.coefficients * _POWERS_OF_I[count_y(b_x, b_z) % 4]
    signs = 1 - 2 * (np.bitwise_count(a_z[:, None] & b_x) & 1).astype(np.int8)
    index, places = np.unique(a.index[:, None] ^ b.index, return_inverse=True)

    def summed(pairs: np.ndarray) -> np.ndarray:
        return np.bincount(places.ravel(), pairs.ravel(), len(index))

    pairs = np.outer(left, right) * signs
    values = summed(pairs.real) + 1j * summed(pairs.imag)
    values *= _POWERS_OF_I[-count_y(*masks(index)) % 4]
    return index, _without_cancelled(values, summed(np.outer(np.abs(left), np.abs(right))))


def _by_matrices(
    a: LoadedTerms, b: LoadedTerms, dense: bool
) -> tuple[np.ndarray | None, np.ndarray, complex]:
    left, right = (_uncoupled(each, dense) for each in (a, b))
    matrix = left @ right
    if not np.isfinite(matrix if dense else matrix.data).all():
        raise overflow()
    terms = decompose_as_it_stands(as_matrix(matrix))
    floor = _ROUND_OFF * _two_norm(a) * _two_norm(b)
    padding = np.delete(matrix.diagonal(), a.space.positions.array)
    delta = padding.mean() if len(padding) else 0.0
    return terms.index, _above(terms.coefficients, floor), delta


def _uncoupled(terms: LoadedTerms, dense: bool) -> Any:
    """On all strings, with no entry between the user's rows and the padding."""
    is_a_row = terms.space.positions.spread(np.ones(terms.dimension, bool), 1 << terms.num_qubits)
    if dense:
        return to_array(terms, keep_padding=True) * (is_a_row[:, None] == is_a_row)
    from scipy.sparse import coo_array

    matrix = coo_array(reconstruct_matrix(terms, keep_padding=True))
    matrix.data *= is_a_row[matrix.row] == is_a_row[matrix.col]
    return matrix.tocsr()


def _count_classes(terms: LoadedTerms) -> int:
    return 1 << terms.num_qubits if terms.index is None else len(np.unique(class_keys(terms.index)))


def _two_norm(terms: LoadedTerms) -> float:
    return float(np.hypot.reduce(np.abs(terms.coefficients), initial=0.0))


def _side_by_side(a: LoadedTerms, b: LoadedTerms) -> tuple[np.ndarray | None, list[np.ndarray]]:
    """The coefficients of both, over the index of the terms that either has."""
    index = None if a.index is None or b.index is None else np.union1d(a.index, b.index)

    def spread(terms: LoadedTerms) -> np.ndarray:
        if terms.index is None:
            return terms.coefficients
        values = np.zeros(4**terms.num_qubits if index is None else len(index), terms.dtype)
        values[terms.index if index is None else index.searchsorted(terms.index)] = (
            terms.coefficients
        )
        return values

    return index, [spread(a), spread(b)]


def _without_cancelled(sums: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """A coefficient from a transform carries the round-off of the largest."""
    return _above(sums, np.minimum(_CANCELLED * sizes, _ROUND_OFF * sizes.max(initial=0.0)))


def _above(values: np.ndarray, floor: Any) -> np.ndarray:
    """In place. Real and imaginary parts go separately, so that a Hermitian result is real."""
    if not np.isfinite(floor).all():
        raise overflow()
    for part in (values.real, values.imag) if values.dtype.kind == "c" else (values,):
        part[np.abs(part) <= floor] = 0.0
    return values


def _result(
    values: np.ndarray, index: np.ndarray | None, delta: Any, lost: float, *operands: LoadedTerms
) -> LoadedTerms:
    """`lost` bounds the 1-norm of what earlier cuts have left out of it."""
    if not np.isfinite(values).all():
        raise overflow()
    if values.dtype.kind == "c" and not values.imag.any():
        values = np.ascontiguousarray(values.real)
    if index is not None:
        index, values = index[values != 0], values[values != 0]
    cuts = together(*(each.dropped for each in operands))
    first, last = operands[0].space, operands[-1].space
    space = replace(
        first,
        padding=first.padding if last.padding in (None, first.padding) else None,
        delta=_finite(delta),
        origin=first.origin.merged(last.origin),
    )
    return LoadedTerms(values, index, space, cuts and Dropped(cuts.num_terms, float(lost)))


def _lost(terms: LoadedTerms) -> float:
    return terms.dropped.one_norm if terms.dropped else 0.0


def _finite(number: Any) -> complex:
    value = complex(number)
    if not (math.isfinite(value.real) and math.isfinite(value.imag)):
        raise PauliError(f"the number is {number}; give a finite one")
    return value if value.imag else value.real


def _check_same_size(a: LoadedTerms, b: LoadedTerms) -> None:
    if a.dimension != b.dimension:
        raise PauliError(f"the sums have {a.dimension:,} and {b.dimension:,} rows; give one size")


def _check_alike(a: LoadedTerms, b: LoadedTerms) -> None:
    _check_same_size(a, b)
    if not a.space.has_positions_of(b.space):
        raise PauliError(
            "the sums are placed differently on the qubits; combine their matrices, and decompose "
            "the result"
        )
    if conflict := a.space.origin.conflict_with(b.space.origin):
        raise PauliError(f"the sums {conflict}; make both from the same states")
