"""Counting terms by their Pauli weight, which is the number of letters other than I."""

import numpy as np

from pauli_cli.data.labels import MAX_QUBITS

_ROW_QUBITS = 5


def weights(index: np.ndarray) -> np.ndarray:
    bits = index.astype(np.uint64, copy=False)
    return np.bitwise_count((bits | bits >> 1) & 0x5555555555555555)


def count_listed(index: np.ndarray) -> np.ndarray:
    return np.bincount(weights(index), minlength=MAX_QUBITS + 1)


def count_consecutive(first: int, present: np.ndarray) -> np.ndarray:
    """Laid out as a table, an index has the weight of its row plus that of its column. So the
    rows of one weight are added up first."""
    width = min(len(present), 4**_ROW_QUBITS)
    present = present.reshape(-1, width)
    of_rows = weights(first + width * np.arange(len(present), dtype=np.uint64))
    of_columns, counts = weights(np.arange(width)), np.zeros(MAX_QUBITS + 1, np.int64)
    for weight in np.unique(of_rows):
        columns = present[of_rows == weight].sum(axis=0, dtype=np.int32)
        counts += np.bincount(of_columns + weight, columns, len(counts)).astype(np.int64)
    return counts
