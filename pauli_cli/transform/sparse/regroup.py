"""Sorts a sparse operator's entries by XOR class, and merges the results back into rows.

Without the compiled kernel SciPy does both, as conversions to CSR.
"""

from typing import Any

import numpy as np

from pauli_cli.data.arrays import CHUNK, as_double, for_kernels
from pauli_cli.data.expansions import Chunk
from pauli_cli.data.matrices import Entries
from pauli_cli.runtime import kernels
from pauli_cli.transform.kernel.kernel_types import ClassBatch

_ENTRIES_A_THREAD = 1 << 15  # fewer do not pay for starting one


def by_class(entries: Entries, num_qubits: int, threads: int) -> ClassBatch:
    """Sort the entries by XOR class and then by row, and add up the repeated ones."""
    size, count = 1 << num_qubits, len(entries.data)
    if kernels.active() == "numpy" or count >= 2**32:
        return _by_class_in_scipy(entries, size)
    index_type = np.dtype(f"i{max(entries.row.itemsize, entries.col.itemsize)}")
    row, col = for_kernels(entries.row, index_type), for_kernels(entries.col, index_type)
    data = as_double(entries.data)
    if count and kernels.native.is_one_sorted_class(row, col, _worthwhile(threads, count)):
        masks, starts = np.array([row[0] ^ col[0]], np.uint64), np.array([0, count], np.uint64)
        positions = row.view(np.uint32) if row.itemsize == 4 else row.astype(np.uint32)
        return ClassBatch(masks, starts, positions, data)
    cursors = np.zeros((max(1, min(threads, count // max(size, CHUNK))), size), np.uint32)
    masks, starts = (np.empty(min(count, size) + extra, np.uint64) for extra in (0, 1))
    positions, values = np.empty(count, np.uint32), np.empty_like(data)
    classes, in_order = kernels.native.sort_by_class(
        row, col, data, cursors, masks, starts, positions, values
    )
    batch = ClassBatch(masks[:classes], starts[: classes + 1], positions, values)
    if in_order:
        return batch
    from scipy.sparse import csr_array

    table = csr_array((values, positions, batch.starts.view(np.int64)), shape=(classes, size))
    table.sum_duplicates()
    return _from_table(batch.masks, table.indptr, table)


def by_row(chunks: list[Chunk], dtype: np.dtype, size: int, threads: int) -> Any:
    """Build a `csr_array` from results that come by class, and within a class by row."""
    from scipy.sparse import csr_array

    if kernels.active() == "numpy":
        row, col, values = Chunk.join(chunks, dtype).entries()
        return csr_array((values, (row, col)), shape=(size, size))
    count = sum(len(chunk.values) for chunk in chunks)
    index_type = np.int64 if max(count, size) >= 2**31 else np.int32
    starts, columns = np.full(size + 1, count, index_type), np.empty(count, index_type)
    values = np.empty(count, dtype)
    threads = _worthwhile(threads, count)
    kernels.native.merge_rows(tuple(chunks), starts[:-1], columns, values, threads)
    return csr_array((values, columns, starts), shape=(size, size))


def _worthwhile(threads: int, entries: int) -> int:
    return max(1, min(threads, entries // _ENTRIES_A_THREAD))


def _by_class_in_scipy(entries: Entries, size: int) -> ClassBatch:
    from scipy.sparse import csr_array

    row, col, data = entries
    table = csr_array((data, (row ^ col, row)), shape=(size, size))
    masks = np.flatnonzero(table.indptr[1:] != table.indptr[:-1])
    return _from_table(masks, np.append(table.indptr[masks], table.nnz), table)


def _from_table(masks: np.ndarray, starts: np.ndarray, table: Any) -> ClassBatch:
    positions = table.indices.astype(np.uint32)
    return ClassBatch(masks.astype(np.uint64), starts.astype(np.uint64), positions, table.data)
