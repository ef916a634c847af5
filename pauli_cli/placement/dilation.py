"""The Hermitian dilation [[0, A], [A†, 0]], as a view of A's entries."""

import numpy as np

from pauli_cli.data.matrices import Entries, SparseMatrix, check_finite


def dilation(matrix: SparseMatrix) -> SparseMatrix:
    """Return a view of [[0, A], [A†, 0]]."""

    def read_adjoint(span: slice) -> Entries:
        row, col, data = check_finite(matrix.read(span))
        return Entries(col, row, data.conj())

    adjoint = SparseMatrix(matrix.dimension, matrix.dtype, matrix.slots, read_adjoint)
    return from_quarters({(0, 1): matrix, (1, 0): adjoint})


def from_quarters(quarters: dict[tuple[int, int], SparseMatrix]) -> SparseMatrix:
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
