"""The default placement and padding of a small matrix, at little fixed cost."""

import math
from functools import cache
from typing import Any

import numpy as np

from pauli_cli.data.arrays import as_double
from pauli_cli.data.conversions.adapters import as_matrix
from pauli_cli.data.matrices import Matrix, SparseMatrix
from pauli_cli.data.space import Space
from pauli_cli.data.terms import HERMITIAN_TOLERANCE, LoadedTerms
from pauli_cli.placement.injection import Injection
from pauli_cli.placement.jobs import announce_padding
from pauli_cli.transform.dense.occupied import Decomposed
from pauli_cli.transform.dense.small import MOST_QUBITS, transform_small
from pauli_cli.transform.sparse import whole_classes

_QUBITS_BY_SHAPE = {(n, n): (n - 1).bit_length() for n in range(2, (1 << MOST_QUBITS) + 1)}
_DEFAULTS = Injection()
_TINY, _HUGE = 1e-100, 1e100  # between them, entries add up without overflow or underflow


def decompose_small(matrix: Any) -> Decomposed | None:
    """Return the result of `decompose` with no options, or None if the general path is needed."""
    if type(matrix) is np.ndarray:
        num_qubits = _QUBITS_BY_SHAPE.get(matrix.shape)
        if num_qubits and matrix.dtype.kind in "biufc":
            return _decompose_dense(as_double(matrix), num_qubits)
    elif hasattr(matrix, "tocoo"):
        num_qubits = _QUBITS_BY_SHAPE.get(matrix.shape)
        if num_qubits and num_qubits <= whole_classes.MOST_QUBITS:
            return _decompose_sparse(as_matrix(matrix), num_qubits)
    return None


def _decompose_dense(matrix: np.ndarray, num_qubits: int) -> Decomposed | None:
    n = len(matrix)
    if n == 1 << num_qubits:
        return transform_small(matrix, _without_padding(num_qubits))
    delta = _mean_of_diagonal(matrix.diagonal())
    if delta is None:
        return None
    space = Space(num_qubits, (n,), padding="auto", delta=delta)
    terms = transform_small(matrix, space)
    if terms is not None:
        announce_padding(space, _DEFAULTS)
    return terms


@cache
def _without_padding(num_qubits: int) -> Space:
    return Space(num_qubits, (1 << num_qubits,), padding="auto")


def _decompose_sparse(matrix: Matrix, num_qubits: int) -> LoadedTerms | None:
    assert isinstance(matrix, SparseMatrix)
    n, size = matrix.dimension, 1 << num_qubits
    classes = whole_classes.spread_over_classes(matrix.read(slice(0, matrix.slots)), num_qubits)
    if classes is None:
        return None
    diagonal = classes.values[:size]
    delta = _mean_of_diagonal(diagonal[:n]) if n < size else 0.0
    if delta is None:
        return None
    diagonal[n:] = delta
    terms = whole_classes.terms_of_classes(classes, num_qubits)
    if terms is None:
        return None
    space = Space(num_qubits, (n,), padding="auto", delta=delta, origin=matrix.origin)
    announce_padding(space, _DEFAULTS)
    return LoadedTerms(terms.values, terms.indices, space, matrix.dropped)


def _mean_of_diagonal(diagonal: np.ndarray) -> complex | None:
    """Return the Δ of the rule "auto" to the last bit, or None if the entries are extreme.

    On so few numbers, Python's arithmetic is several times as quick as NumPy's.
    """
    reals = diagonal.real.tolist()
    imags = diagonal.imag.tolist() if diagonal.dtype.kind == "c" else []
    real = _mean(reals)
    if not any(imags):
        return real
    imag = _mean(imags)
    if real is None or imag is None:
        return None
    is_real = abs(imag) <= HERMITIAN_TOLERANCE * max(map(abs, reals))
    return real if is_real else complex(real, imag)


def _mean(values: list[float]) -> float | None:
    lowest, highest = min(values), max(values)
    largest = max(highest, -lowest)
    if largest != 0 and not _TINY < largest < _HUGE:
        return None
    return min(max(math.fsum(values) / len(values), lowest), highest)
