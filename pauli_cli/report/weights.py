"""Counting terms by their Pauli weight, which is the number of letters other than I."""

import numpy as np

from pauli_cli.data.labels import weights

_ROW_QUBITS = 5


def count_listed(index: np.ndarray, num_qubits: int) -> np.ndarray:
    """Return the number of terms with each weight from 0 to Q."""
    return np.bincount(weights(index), minlength=num_qubits + 1)[: num_qubits + 1]


def count_consecutive(first: int, present: np.ndarray, num_qubits: int) -> np.ndarray:
    """Return the same for the indices from `first` on at which `present` is true.

    Laid out as a table, an index has the weight of its row plus that of its column. So the rows
    of one weight are added up first.
    """
    width = min(len(present), 4**_ROW_QUBITS)
    present = present.reshape(-1, width)
    of_rows = weights(first + width * np.arange(len(present), dtype=np.uint64))
    of_columns, counts = weights(np.arange(width)), np.zeros(num_qubits + 1, np.int64)
    for weight in np.unique(of_rows):
        columns = present[of_rows == weight].sum(axis=0, dtype=np.int32)
        counts += np.bincount(of_columns + weight, columns, len(counts)).astype(np.int64)
    return counts
