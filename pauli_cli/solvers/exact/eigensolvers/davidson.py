"""The lowest level of an operator whose diagonal dominates, as a molecule's does.

With D for the diagonal's distance from a number σ, the operator D^(−1/2)·(H − σ)·D^(−1/2) is near
the identity, so Lanczos needs few steps on it. By Sylvester's law of inertia it is positive exactly
if no level lies below σ. Davidson's method, with the same D, finds the level itself.
"""

from typing import Any

import numpy as np
from scipy.linalg import eigh, norm
from scipy.sparse.linalg import LinearOperator

from pauli_cli.solvers.exact.eigensolvers.eigenpairs import Eigenpairs
from pauli_cli.solvers.exact.eigensolvers.lanczos import (
    TOLERANCE,
    Lanczos,
    NotConverged,
    orthonormal_to,
)
from pauli_cli.solvers.exact.forms.hamiltonian import Hamiltonian
from pauli_cli.solvers.exact.forms.vector_math import random_start

MOST_STEPS = 60
_DOMINANCE = 4  # the diagonal's spread over the rest's: 10 to 20 in molecules, up to 2 in spins
_NEAREST = 1e-3  # of the diagonal's spread; no distance counts as less


def diagonal_dominates(matrix: Any) -> bool:
    if not hasattr(matrix, "diagonal"):
        return False
    diagonal, probe = matrix.diagonal().real, random_start(matrix.shape[0], matrix.dtype)
    unit = np.abs(diagonal).max() or 1.0
    rest = norm(matrix @ probe - diagonal * probe) / unit / norm(probe)
    return bool(np.std(diagonal / unit) > _DOMINANCE * rest)


def by_davidson(block: Hamiltonian, count: int, ceiling: float) -> Eigenpairs:
    """No level, if none lies below the ceiling; else the lowest, if only one is wanted."""
    matrix = block.matrix
    diagonal, vectors = matrix.diagonal().real, np.empty((0, matrix.shape[0]), matrix.dtype)
    if ceiling < diagonal.min() and _nothing_below(block, ceiling, vectors):
        return Eigenpairs.of(matrix, block.bound, vectors)
    if count == 1:
        found = Eigenpairs.of(matrix, block.bound, _lowest_vector(block))
        if _nothing_below(block, found.values[0], found.vectors):
            return found
    raise NotConverged


def _distances(block: Hamiltonian, value: float) -> np.ndarray:
    diagonal = (block.matrix.diagonal().real - value) / block.bound
    return np.maximum(np.abs(diagonal), _NEAREST * np.std(diagonal))


def _nothing_below(block: Hamiltonian, limit: float, found: np.ndarray) -> bool:
    """But for as many levels as were found. Lifting those is a change of that rank."""
    scale = _distances(block, limit) ** -0.5
    lift = 1 / scale.max() ** 2

    def scaled(vector: np.ndarray) -> np.ndarray:
        vector = scale * vector
        image = (block.matrix @ vector - limit * vector) / block.bound
        for row in found:
            image += lift * np.sum(row.conj() * vector) * row
        return scale * image

    operator = LinearOperator(block.matrix.shape, scaled, dtype=block.matrix.dtype)
    return Lanczos(
        operator, 1.0, 1, 0.0, 2 * MOST_STEPS, lambda *_: None
    ).shows_nothing_below_ceiling()


def _lowest_vector(block: Hamiltonian) -> np.ndarray:
    """As a row. The start is the state with the lowest diagonal entry."""
    matrix, n = block.matrix, block.matrix.shape[0]
    basis, images = np.zeros((2, MOST_STEPS + 1, n), matrix.dtype)
    table = np.zeros((MOST_STEPS, MOST_STEPS), matrix.dtype)
    basis[0, matrix.diagonal().real.argmin()] = 1
    for size in range(1, MOST_STEPS + 1):
        images[size - 1] = matrix @ basis[size - 1] / block.bound
        table[size - 1, :size] = np.einsum("kn,n->k", basis[:size], images[size - 1].conj())
        (value,), weights = eigh(table[:size, :size], subset_by_index=(0, 0))
        vector, image = (
            np.einsum("k,kn->n", weights[:, 0], rows[:size]) for rows in (basis, images)
        )
        residual = image - value * vector
        if norm(residual) <= TOLERANCE / 4:
            return vector[None]
        basis[size] = residual / _distances(block, value * block.bound)
        orthonormal_to(basis[:size], basis[size])
    raise NotConverged
