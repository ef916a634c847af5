"""Repeatable random vectors that no operator can have been made from.

A search that starts from the very vector that the user drew never leaves it. People seed their
generators with small numbers, so ours starts from 128 bits that were drawn once for this purpose.
"""

import numpy as np
from numpy.typing import DTypeLike

EPSILON = float(np.finfo(float).eps)
_ENTROPY = 0x9D3C_71E4_A85B_06F2_C417_5BE9_2D60_83AF


def random_start(size: int, dtype: DTypeLike = float, number: int = 0) -> np.ndarray:
    """Normal entries. Each `number` gives another vector."""
    random = np.random.default_rng([_ENTROPY, number])
    reals_an_entry = 2 if np.dtype(dtype).kind == "c" else 1
    return random.standard_normal(size * reals_an_entry).view(dtype)
