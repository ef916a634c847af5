"""Pauli strings as real signed permutations, which is all that the statevector kernels know.

A complex vector lies in memory as a real one with a further, lowest qubit that tells the real part
from the imaginary. Multiplying by −i is then the string ZX on that qubit.
"""

from typing import NamedTuple

import numpy as np

from pauli_cli.data.arrays import aligned_empty

LEAST_SIZE = 64
"""The kernels take no shorter vector; a small state is followed by zeros."""


class RealStrings(NamedTuple):
    """String k has the entry signs[k] · (−1)^popcount(z[k] & r) at (r, r XOR x[k])."""

    x: np.ndarray
    z: np.ndarray
    signs: np.ndarray

    def apply(self, k: int, vector: np.ndarray) -> np.ndarray:
        """Return string k times a real vector."""
        rows = np.arange(len(vector), dtype=np.uint64)
        odd = np.bitwise_count(rows & self.z[k]) & 1
        return np.where(odd, -self.signs[k], self.signs[k]) * vector[rows ^ self.x[k]]


def real_strings(x: np.ndarray, z: np.ndarray, powers: np.ndarray, is_complex: bool) -> RealStrings:
    """Return the real form of strings, for real or for complex vectors.

    A string has the entry (−i)^power · (−1)^popcount(z & r) at (r, r XOR x). The power of a Pauli
    string is its number of Y. For real vectors every power must be even.
    """
    x, z, powers = (np.asarray(each).astype(np.uint64) for each in (x, z, powers))
    if is_complex:
        is_imaginary = powers & 1
        x, z = (x << 1) | is_imaginary, (z << 1) | is_imaginary
    is_negative = (powers & 2) != 0
    return RealStrings(x, z, np.where(is_negative, -1.0, 1.0))


def real_zeros(num_qubits: int, is_complex: bool) -> np.ndarray:
    """Return a vector of zeros in real form, aligned and long enough for the kernels."""
    vector = aligned_empty((max(LEAST_SIZE, 1 << (num_qubits + is_complex)),), float)
    vector.fill(0.0)
    return vector
