"""The Hermitian dilation [[0, A], [A†, 0]] of a padded and placed matrix, as a view of A."""

from dataclasses import replace
from itertools import product

import numpy as np

from pauli_cli.data.matrices import Entries, Matrix, SparseMatrix, check_finite
from pauli_cli.data.space import Space
from pauli_cli.placement.layout import laid_out


def laid_out_dilated(matrix: Matrix, half: Space, budget: int) -> tuple[SparseMatrix, Space]:
    """Return [[0, A], [A†, 0]] on all its bit strings, and A's space with its Δ.

    `half` is the space of the n×n matrix A, which is padded and placed before it is dilated.

    A matrix of 2n rows, such as an observable, is not dilated. Each of its four n×n quarters is
    padded and placed as A would be, with the rule for padding applied to that quarter. If Δ was
    given as a number, the upper right quarter gets Δ, the lower left its conjugate, and the other
    two get zero. The Δ returned is the upper right quarter's.
    """
    if matrix.dimension == half.dimension:
        whole, half = laid_out(matrix, half, budget)
        return _joined({(0, 1): whole, (1, 0): _adjoint(whole)}), half
    deltas = {(0, 1): half.delta, (1, 0): half.delta.conjugate()}
    quarters, spaces = {}, {}
    for place in product((0, 1), (0, 1)):
        space = replace(half, delta=deltas.get(place, 0.0))
        quarters[place], spaces[place] = laid_out(_quarter(matrix, *place), space, budget)
    return _joined(quarters), spaces[0, 1]


def _quarter(matrix: Matrix, down: int, across: int) -> SparseMatrix:
    """Return a view of one block of a 2×2 block matrix."""
    whole, size = matrix.sparse(), matrix.dimension // 2

    def read(span: slice) -> Entries:
        row, col, data = check_finite(whole.read(span))
        is_inside = (row // size == down) & (col // size == across)
        return Entries(row % size, col % size, data).where(is_inside)

    return SparseMatrix(size, whole.dtype, whole.slots, read)


def _adjoint(matrix: SparseMatrix) -> SparseMatrix:
    def read(span: slice) -> Entries:
        row, col, data = check_finite(matrix.read(span))
        return Entries(col, row, data.conj())

    return replace(matrix, read=read)


def _joined(quarters: dict[tuple[int, int], SparseMatrix]) -> SparseMatrix:
    """Return a view of the 2×2 block matrix that has these blocks, by their row and column."""
    size = next(iter(quarters.values())).dimension
    dtype = np.result_type(*(each.dtype for each in quarters.values()))

    def read(span: slice) -> Entries:
        parts, first_slot = [], 0
        for (down, across), each in quarters.items():
            start, stop = np.clip([span.start - first_slot, span.stop - first_slot], 0, each.slots)
            row, col, data = check_finite(each.read(slice(int(start), int(stop))))
            row, col = row + np.int64(down * size), col + np.int64(across * size)
            parts.append(Entries(row, col, data.astype(dtype, copy=False)))
            first_slot += each.slots
        return Entries.join(parts)

    return SparseMatrix(2 * size, dtype, sum(each.slots for each in quarters.values()), read)
