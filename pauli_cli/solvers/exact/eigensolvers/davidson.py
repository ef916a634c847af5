"""The lowest level of an operator whose diagonal dominates, as a molecule's does.

Let D hold the distances of the diagonal entries from a number σ. Davidson's method finds the level,
with D as its preconditioner. To show that no other lies below σ, Lanczos then runs on
D^(−1/2)·(H − σ)·D^(−1/2). That is near the identity, so few steps are needed, and by Sylvester's
law of inertia it has as many negative eigenvalues as H has levels below σ.
"""

import numpy as np
from scipy.linalg import eigh, norm

from pauli_cli.solvers.exact.eigensolvers.eigenpairs import Eigenpairs
from pauli_cli.solvers.exact.eigensolvers.krylov import TOLERANCE
from pauli_cli.solvers.exact.eigensolvers.lanczos import Lanczos, NotConverged
from pauli_cli.solvers.exact.forms.protocol import Form, FunctionMap, Hamiltonian
from pauli_cli.solvers.exact.forms.vector_math import orthonormalize, random_start

_MOST_STEPS = 60
_DOMINANCE = 4  # the diagonal's spread over the rest's: 10 to 20 in molecules, up to 2 in spins
_LEAST_DISTANCE = 1e-3  # of the diagonal's spread


def diagonal_dominates(matrix: Form, diagonal: np.ndarray) -> bool:
    """Tell whether the diagonal varies much more than the other entries move a random vector."""
    probe = random_start(matrix.size, matrix.dtype)
    unit = np.abs(diagonal).max() or 1.0
    rest = norm(matrix @ probe - diagonal * probe) / unit / norm(probe)
    return bool(np.std(diagonal / unit) > _DOMINANCE * rest)


def by_davidson(block: Hamiltonian, diagonal: np.ndarray, count: int, ceiling: float) -> Eigenpairs:
    """Return no level if none lies below the ceiling, or else the lowest if only one is wanted.

    In any other case it raises `NotConverged`.
    """
    matrix = block.matrix
    no_vectors = np.empty((0, matrix.size), matrix.dtype)
    if ceiling < diagonal.min() and _nothing_else_below(block, diagonal, ceiling, no_vectors):
        return Eigenpairs.of(matrix, block.bound, no_vectors)
    if count == 1:
        found = Eigenpairs.of(matrix, block.bound, _lowest_vector(block, diagonal)[None])
        if _nothing_else_below(block, diagonal, found.values[0], found.vectors):
            return found
    raise NotConverged


def _distances(diagonal: np.ndarray, value: float, unit: float) -> np.ndarray:
    """Return D for σ = value, in multiples of `unit`, and kept away from zero."""
    differences = (diagonal - value) / unit
    return np.maximum(np.abs(differences), _LEAST_DISTANCE * np.std(differences))


def _nothing_else_below(
    block: Hamiltonian, diagonal: np.ndarray, limit: float, found: np.ndarray
) -> bool:
    """Tell whether it can be shown that no more levels lie below the limit than were found.

    A projector on the found vectors is added. It has that rank, so it can lift no more levels.
    """
    scale = _distances(diagonal, limit, block.bound) ** -0.5
    lift = 1 / scale.max() ** 2

    def preconditioned(vector: np.ndarray) -> np.ndarray:
        vector = scale * vector
        image = (block.matrix @ vector - limit * vector) / block.bound
        for row in found:
            image += lift * np.sum(row.conj() * vector) * row
        return scale * image

    operator = FunctionMap(preconditioned, like=block.matrix)
    lanczos = Lanczos(operator, unit=1.0, count=1, ceiling=0.0, steps_left=2 * _MOST_STEPS)
    return lanczos.shows_nothing_below_ceiling()


def _lowest_vector(block: Hamiltonian, diagonal: np.ndarray) -> np.ndarray:
    """Return the eigenvector that Davidson's method reaches from the lowest diagonal entry."""
    matrix = block.matrix
    basis, images = np.zeros((2, _MOST_STEPS + 1, matrix.size), matrix.dtype)
    projected = np.zeros((_MOST_STEPS, _MOST_STEPS), matrix.dtype)  # its lower triangle
    basis[0, diagonal.argmin()] = 1
    for size in range(1, _MOST_STEPS + 1):
        images[size - 1] = matrix @ basis[size - 1] / block.bound
        projected[size - 1, :size] = np.einsum("kn,n->k", basis[:size], images[size - 1].conj())
        (value,), weights = eigh(projected[:size, :size], subset_by_index=(0, 0))
        vector = np.einsum("k,kn->n", weights[:, 0], basis[:size])
        residual = np.einsum("k,kn->n", weights[:, 0], images[:size]) - value * vector
        if norm(residual) <= TOLERANCE / 4:
            return vector
        basis[size] = residual / _distances(diagonal, value * block.bound, block.bound)
        orthonormalize(basis[:size], basis[size])
    raise NotConverged
