"""The forms that store their entries: a NumPy array, and a CSR matrix."""

from typing import Any

import numpy as np
from scipy.sparse import csr_array, eye_array, issparse

from pauli_cli.data.arrays import band_rows, spans
from pauli_cli.data.matrices import Entries
from pauli_cli.solvers.exact.forms.protocol import Stored

_MOST_ROWS_AT_ONCE = 256  # a larger array is read in bands, so that no temporary is as large
MAX_ENTRIES_PER_GRID_ROW = 8
# A sparse product costs about six times as much for each entry, and has an overhead besides.
_COST_OF_A_SPARSE_ENTRY, _OVERHEAD_OF_A_SPARSE_PRODUCT = 6, 1 << 14


def as_stored(array: Any) -> Stored:
    """Return the form of a NumPy array or a CSR matrix."""
    return SparseForm(array) if issparse(array) else DenseForm(array)


def sparse_is_faster(size: int, nonzeros: int) -> bool:
    """Tell whether a matrix with so many entries multiplies faster as CSR than as an array."""
    return nonzeros * _COST_OF_A_SPARSE_ENTRY + _OVERHEAD_OF_A_SPARSE_PRODUCT <= size * size


def gershgorin_floors(diagonal: np.ndarray, row_sums: np.ndarray) -> np.ndarray:
    """Return the low end of each row's Gershgorin disc. No level lies below all of them."""
    return diagonal + (np.abs(diagonal) - row_sums)


class _Matrix(Stored):
    """What an array and a CSR matrix do alike."""

    def __init__(self, array: Any) -> None:
        self.array, self.size, self.dtype = array, array.shape[0], array.dtype

    def __matmul__(self, vector: np.ndarray) -> np.ndarray:
        return self.array @ vector

    @property
    def product_nanoseconds(self) -> float:
        return self.numbers.size * self.dtype.itemsize / 16

    def hermitian_part(self) -> Stored:
        return type(self)(self.array / 2 + self.array.conj().T / 2)


class DenseForm(_Matrix):
    """A NumPy array."""

    @property
    def numbers(self) -> np.ndarray:
        return self.array

    def restricted(self, rows: np.ndarray) -> Stored:
        return DenseForm(self.array[rows[:, None], rows])

    def times_each(self, vectors: np.ndarray) -> np.ndarray:
        return vectors @ self.array.T

    def to_array(self) -> np.ndarray:
        return self.array

    def entries(self) -> Entries:
        row, col = self.array.nonzero()
        return Entries(row, col, self.array[row, col])

    @np.errstate(over="ignore")
    def row_sums(self) -> np.ndarray:
        if self.size <= _MOST_ROWS_AT_ONCE:
            return abs(self.array).sum(axis=1)
        bands = spans(self.size, band_rows(self.size))
        return np.concatenate([abs(self.array[band]).sum(axis=1) for band in bands])

    def minus_identity(self, constant: float) -> Stored:
        return DenseForm(self.array - constant * np.eye(self.size))

    def squared_norms(self, unit: float) -> tuple[float, float]:
        array, rows_a_band = self.array, band_rows(self.size)
        if self.size <= rows_a_band and not np.count_nonzero(array != array.T.conj()):
            return 0.0, 0.0
        anti_hermitian = whole = 0.0
        for band in spans(self.size, rows_a_band):
            anti_hermitian += _squared_norm(array[band] - array[:, band].T.conj(), 2 * unit)
            whole += _squared_norm(array[band], unit)
        return anti_hermitian, whole


class SparseForm(_Matrix):
    """A CSR matrix."""

    @property
    def numbers(self) -> np.ndarray:
        return self.array.data

    @property
    def is_grid(self) -> bool:
        return self.array.nnz <= MAX_ENTRIES_PER_GRID_ROW * self.size

    def restricted(self, rows: np.ndarray) -> Stored:
        return SparseForm(self.array[rows][:, rows])

    def to_array(self) -> np.ndarray:
        return self.array.toarray()

    def entries(self) -> Entries:
        listed = self.array.tocoo(copy=False)
        return Entries(listed.row, listed.col, listed.data)

    @np.errstate(over="ignore")
    def row_sums(self) -> np.ndarray:
        return self._with_data(np.abs(self.array.data)) @ np.ones(self.size)

    def minus_identity(self, constant: float) -> Stored:
        return SparseForm(self.array - constant * eye_array(self.size))

    def squared_norms(self, unit: float) -> tuple[float, float]:
        difference = self.array - self.array.T.conj()
        return _squared_norm(difference.data, 2 * unit), _squared_norm(self.array.data, unit)

    def components(self) -> np.ndarray | None:
        from scipy.sparse.csgraph import connected_components  # slow to import

        pattern = self._with_data(np.broadcast_to(1.0, self.array.nnz))
        count, labels = connected_components(pattern, directed=False)
        return labels if count > 1 else None

    def closed_block(self, rows: np.ndarray) -> Stored:
        part = self.array[rows]
        place = np.empty(self.size, part.indices.dtype)
        place[rows] = np.arange(len(rows))
        shape = len(rows), len(rows)
        return SparseForm(csr_array((part.data, place[part.indices], part.indptr), shape))

    def _with_data(self, data: np.ndarray) -> csr_array:
        return csr_array((data, self.array.indices, self.array.indptr), self.array.shape)


def _squared_norm(entries: np.ndarray, unit: float) -> float:
    magnitudes = np.abs(entries).ravel() / unit
    return float(np.einsum("n,n", magnitudes, magnitudes))
