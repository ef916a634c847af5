"""A matrix's singular values, as far as the choice of its padding depends on them."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from pauli_cli.data.arrays import CHUNK, as_double, spans
from pauli_cli.data.matrices import DenseMatrix, Entries, Matrix, SparseMatrix, check_finite
from pauli_cli.placement.factor_padding import BYTES_AN_ENTRY, summed
from pauli_cli.runtime.errors import overflow

# A square is summed as a fixed-point number in two integers, its high and its low digit. With this
# many bits in each, up to 2^23 of them add up in an int64, which is more than a chunk has.
_BITS_A_DIGIT = 40

_MOST_WORK = 5e9  # the limit on n·bandwidth², about the operations of a banded LU factorization
_BYTES_IN_THE_BAND = 12  # for each of the LU factors' n·bandwidth entries: a double and its index
_ITERATIONS = 40  # of inverse iteration, each with one solve by A and one by A†
_SINGULAR = 1e-13  # a singular value below this fraction of the largest entry counts as zero
_SEED = 0


def root_mean_square(matrix: Matrix, budget: int) -> float:
    """Return ‖A‖_F/√n, the root mean square of the singular values.

    The squares are added as integers, so the result does not depend on how the matrix is stored.
    """
    values: Callable[[], Iterator[np.ndarray]]
    if isinstance(matrix, DenseMatrix):
        values = partial(_dense_values, matrix)
    else:
        values = partial(_sparse_values, matrix, budget)
    largest = float(np.max([np.abs(part).max(initial=0.0) for part in values()]))
    if not math.isfinite(largest):
        return 0.0  # the transform is about to report the entry, with its position
    exponent, total = math.frexp(largest)[1], 0
    for part in values():
        for span in spans(len(part)):
            squares = np.square(np.ldexp(part[span], _BITS_A_DIGIT // 2 - exponent))
            high = squares.astype(np.int64)
            low = np.ldexp(squares - high, _BITS_A_DIGIT).astype(np.int64)
            total += (int(high.sum()) << _BITS_A_DIGIT) + int(low.sum())
    try:
        return math.ldexp(math.sqrt(total / matrix.dimension), exponent - _BITS_A_DIGIT)
    except OverflowError:
        raise overflow() from None


def _dense_values(matrix: DenseMatrix) -> Iterator[np.ndarray]:
    """Yield the real and imaginary parts of all entries."""
    for span in spans(matrix.dimension, max(1, CHUNK // matrix.dimension)):
        yield as_double(matrix.array[span]).ravel().view(float)


def _sparse_values(matrix: SparseMatrix, budget: int) -> Iterator[np.ndarray]:
    """Yield the real and imaginary parts of all entries, with repeated entries added up.

    Each pass over the matrix collects as many of its rows as fit the budget.
    """
    passes = 1 + matrix.slots // max(CHUNK, budget // BYTES_AN_ENTRY)
    for number in range(passes):
        parts = [part.where(part.row % passes == number) for part in matrix.chunks()]
        entries = Entries.join(parts or [matrix.read(slice(0, 0))])
        yield summed(check_finite(entries)).data.view(float)


def smallest_singular_value(entries: Entries, dimension: int, budget: int) -> float | None:
    """Estimate the smallest singular value from above, by inverse iteration on A†A.

    Return None if the LU factorization would take too long or exceed the memory budget, and 0 for
    a matrix that is singular to working precision. The start is random and the number of steps is
    fixed, so the error has no strict bound.
    """
    from scipy.sparse import csc_array
    from scipy.sparse.csgraph import structural_rank
    from scipy.sparse.linalg import splu

    scale = np.abs(entries.data.view(float)).max(initial=0.0)
    row, col = entries.row.astype(np.int32), entries.col.astype(np.int32)
    matrix = csc_array((entries.data / scale, (row, col)), (dimension, dimension))
    width = _bandwidth(matrix)
    if dimension * width**2 > _MOST_WORK or _BYTES_IN_THE_BAND * dimension * width > budget:
        return None
    if structural_rank(matrix) < dimension:
        return 0.0
    try:
        factors = splu(matrix)
    except RuntimeError:  # a pivot is zero
        return 0.0
    vector = np.random.default_rng(_SEED).normal(size=dimension).astype(matrix.dtype)
    for transposition in "NH" * _ITERATIONS:
        vector = factors.solve(vector / np.linalg.norm(vector), transposition)
        if not np.abs(vector).max() < 1 / _SINGULAR:
            return 0.0
    return float(scale / np.linalg.norm(vector))


def _bandwidth(matrix: Any) -> int:
    """Return the largest distance of an entry from the diagonal, in Cuthill and McKee's order."""
    from scipy.sparse.csgraph import reverse_cuthill_mckee

    places = np.argsort(reverse_cuthill_mckee(abs(matrix)))
    row, col = matrix.nonzero()
    return int(np.abs(places[row] - places[col]).max(initial=0))
