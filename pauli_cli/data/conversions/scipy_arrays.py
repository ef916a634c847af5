"""SciPy's sparse arrays as lists of entries, in less time than `tocoo` takes."""

from typing import Any

import numpy as np

from pauli_cli.data.arrays import as_double, for_kernels, working_dtype
from pauli_cli.data.magnitudes import threads_for_pass
from pauli_cli.data.matrices import Entries, SparseMatrix, check_matrix
from pauli_cli.runtime import kernels
from pauli_cli.runtime.errors import PauliError


def from_scipy(array: Any) -> SparseMatrix:
    """Return the array's entries, without copying the values of CSR, CSC, COO or a diagonal."""
    shape, layout = array.shape, getattr(array, "format", None)
    check_matrix(shape, array.dtype)
    if layout == "dia" and array.offsets.tolist() == [0]:
        return _from_diagonal(array.data[0, : shape[0]], shape[0])
    if layout in ("csr", "csc"):
        major = _rows_of(array.indptr)
        minor, data = array.indices[: len(major)], array.data[: len(major)]
        row, col = (major, minor) if layout == "csr" else (minor, major)
        return SparseMatrix.from_arrays(row, col, data, shape)
    coo = array.tocoo(copy=False)
    return SparseMatrix.from_arrays(coo.row, coo.col, coo.data, shape)


def _from_diagonal(diagonal: np.ndarray, dimension: int) -> SparseMatrix:
    def read(span: slice) -> Entries:
        rows = range(len(diagonal))[span]
        row = np.arange(rows.start, rows.stop, dtype=np.int32 if dimension < 2**31 else np.int64)
        return Entries(row, row, as_double(diagonal[span]))

    return SparseMatrix(int(dimension), working_dtype(diagonal.dtype), len(diagonal), read)


def _rows_of(row_starts: np.ndarray) -> np.ndarray:
    """Return the row of each entry of a CSR array, or the column for a CSC array."""
    row_starts = for_kernels(
        row_starts, np.dtype(np.int32 if row_starts.itemsize == 4 else np.int64)
    )
    num_rows = len(row_starts) - 1
    if kernels.active() == "numpy":
        lengths = np.diff(row_starts)
        if row_starts[0] == 0 and lengths.min() >= 0:
            return np.repeat(np.arange(num_rows, dtype=row_starts.dtype), lengths)
    else:
        row = np.empty(max(0, row_starts.item(-1)), row_starts.dtype)
        if kernels.native.expand_rows(row_starts, row, threads_for_pass(num_rows)):
            return row
    raise PauliError("the sparse matrix is damaged, as its indptr does not ascend; build it anew")
