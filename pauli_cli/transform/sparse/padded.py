"""A matrix with Δ on an added diagonal, as a list of entries (the paper's step 2)."""

import numpy as np

from pauli_cli.data.labels import qubits_for
from pauli_cli.data.matrices import Entries, Matrix, SparseMatrix

_SPARE_QUBITS_OF_A_SPARSE_MATRIX = 4  # it then fills a sixteenth of the XOR classes


def best_form(matrix: Matrix, num_qubits: int) -> Matrix:
    """Return the matrix, but as a sparse one if it is dense and would be nearly all padding."""
    spare_qubits = num_qubits - qubits_for(matrix.dimension)
    return matrix.sparse() if spare_qubits >= _SPARE_QUBITS_OF_A_SPARSE_MATRIX else matrix


def padded(matrix: Matrix, num_qubits: int, delta: complex) -> SparseMatrix:
    """Return a view of the matrix's entries, followed by those of the added diagonal."""
    inner = matrix.sparse()
    size = 1 << num_qubits
    added = size - inner.dimension if delta else 0
    if not added:
        return SparseMatrix(size, inner.dtype, inner.slots, inner.read)
    dtype = np.result_type(inner.dtype, delta)

    def read(span: slice) -> Entries:
        start, stop = (min(end, inner.slots) for end in (span.start, span.stop))
        entries = inner.read(slice(start, stop))
        if span.stop <= inner.slots:
            return entries._replace(data=entries.data.astype(dtype, copy=False))
        states = np.arange(span.start - start, span.stop - stop) + inner.dimension
        return Entries.join([entries, Entries(states, states, np.full(len(states), delta, dtype))])

    return SparseMatrix(size, dtype, inner.slots + added, read)
