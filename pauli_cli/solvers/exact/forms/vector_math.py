"""Arithmetic on long vectors, and the random vectors that the eigensolvers start from.

The arithmetic avoids BLAS, whose threads would keep spinning while ours compute a product.
"""

import math

import numpy as np
from numpy.typing import DTypeLike

from pauli_cli.runtime import kernels
from pauli_cli.runtime.resources import available_threads

EPSILON = float(np.finfo(float).eps)

_LEAST_LENGTH_FOR_THREADS = 1 << 18
_SEED = 0x9D3C_71E4_A85B_06F2_C417_5BE9_2D60_83AF


def random_start(size: int, dtype: DTypeLike = float, number: int = 0) -> np.ndarray:
    """Return a vector of normal random entries, which is the same for the same `number`.

    A user may have built the operator from a random vector, and a Krylov space that starts from
    that very vector never leaves it. People choose small seeds, so ours has 128 arbitrary bits.
    """
    random = np.random.default_rng([_SEED, number])
    reals_an_entry = 2 if np.dtype(dtype).kind == "c" else 1
    return random.standard_normal(size * reals_an_entry).view(dtype)


def combine(out: np.ndarray, keep: float, vector: np.ndarray, weight: float) -> float:
    """Set `out` to keep·out + weight·vector, and return its squared norm."""
    out, vector = out.view(float), vector.view(float)
    if kernels.active() == "numpy":
        out[:] = keep * out + weight * vector
        return float(out @ out)
    return kernels.native.combine(out, keep, vector, weight, _threads_for(out))


def project_out(rows: np.ndarray, vector: np.ndarray) -> float:
    """Remove the vector's parts along orthonormal rows, in place, and return its squared norm."""
    if not len(rows):
        return _squared_norm(vector)
    threads = _threads_for(vector)
    if kernels.active() == "numpy" or vector.dtype.kind == "c" or threads == 1:
        overlaps = np.einsum("kn,n->k", rows, vector.conj()).conj()
        vector -= np.einsum("k,kn->n", overlaps, rows)
        return _squared_norm(vector)
    for row in rows:
        square = combine(vector, 1.0, row, -kernels.native.overlap(row, vector, threads))
    return square


def orthonormalize(rows: np.ndarray, vector: np.ndarray) -> bool:
    """Make the vector orthonormal to the rows, in place.

    Return False if it was mostly a combination of them, so that what is left cannot be trusted.
    """
    before = _squared_norm(vector)
    project_out(rows, vector)
    after = project_out(rows, vector)  # a second pass removes the round-off of the first
    vector /= math.sqrt(after) or 1.0
    return after > before / 4


def _squared_norm(vector: np.ndarray) -> float:
    return combine(vector, 1.0, vector, 0.0)


def _threads_for(vector: np.ndarray) -> int:
    return available_threads() if len(vector) >= _LEAST_LENGTH_FOR_THREADS else 1
