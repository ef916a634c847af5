"""A matrix's singular values, as far as the choice of its padding depends on them."""

import math
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from pauli_cli.data.arrays import CHUNK, as_double, spans
from pauli_cli.data.matrices import DenseMatrix, Entries, Matrix, SparseMatrix, check_finite
from pauli_cli.placement.factor_padding import BYTES_AN_ENTRY, summed
from pauli_cli.runtime.errors import overflow

_BITS_A_DIGIT = 40  # so that the digits of 2^23 numbers add up within 64 bits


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
