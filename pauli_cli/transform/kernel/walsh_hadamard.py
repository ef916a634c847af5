"""The Walsh-Hadamard transform of plain arrays."""

import numpy as np


def walsh_hadamard_in_place(values: np.ndarray) -> None:
    """values[..., z] ← Σ_r (−1)^popcount(r & z) · values[..., r], for a C-contiguous array."""
    for qubit in range(values.shape[-1].bit_length() - 1):
        pairs = values.reshape(-1, 2, 1 << qubit)
        low, high = pairs[:, 0], pairs[:, 1]
        total = low + high
        np.subtract(low, high, out=high)
        low[...] = total
