"""The lowest levels of an operator whose diagonal dominates, as in molecules and vibrations.

Let D hold the distances of the diagonal entries from a number σ. Davidson's method finds the
levels, with D as its preconditioner. To show that no other lies below σ, Lanczos then runs on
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

_MAX_STEPS = 60
_PATIENCE = 6  # the steps in which a search for several levels must gain a digit
# The dominance is the diagonal's standard deviation, divided by the norm of the other entries in an
# average row. It is 10 to 20 in molecules, and up to 2 in spins. Lanczos is quick for one level, so
# there it takes more to make the attempt pay.
_DOMINANCE_FOR_ONE, _DOMINANCE_FOR_SEVERAL = 4, 2.5
_LEAST_DISTANCE = 1e-3  # of the diagonal's spread
_SPARE_LEVELS = 3  # that are followed beyond the last wanted one, as they may be copies of it
_COPIES = 1e-9  # levels closer than this share of the norm are found together
_VECTORS_PER_LEVEL = 5  # in the basis, before it is cut back to the lowest Ritz vectors


def basis_size(count: int) -> int:
    """Return the most vectors in the basis. Their images are held too."""
    return max(_MAX_STEPS, _VECTORS_PER_LEVEL * (count + _SPARE_LEVELS))


def diagonal_dominates(matrix: Form, diagonal: np.ndarray, count: int) -> bool:
    """Tell whether the diagonal varies much more than the other entries move a random vector."""
    probe = random_start(matrix.size, matrix.dtype)
    unit = np.abs(diagonal).max() or 1.0
    rest = norm(matrix @ probe - diagonal * probe) / unit / norm(probe)
    dominance = _DOMINANCE_FOR_ONE if count == 1 else _DOMINANCE_FOR_SEVERAL
    return bool(np.std(diagonal / unit) > dominance * rest)


def by_davidson(block: Hamiltonian, diagonal: np.ndarray, count: int, ceiling: float) -> Eigenpairs:
    """Return the lowest `count` levels, or raise `NotConverged`.

    Levels above `ceiling` are not needed, as other blocks have enough lower ones.
    """
    matrix = block.matrix
    nothing = Eigenpairs.of(matrix, block.bound, np.empty((0, matrix.size), matrix.dtype))
    if ceiling < diagonal.min() and _nothing_else_below(block, diagonal, ceiling, nothing):
        return nothing
    found = Eigenpairs.of(matrix, block.bound, _lowest_vectors(block, diagonal, count, ceiling))
    limit = found.values[-1] if len(found.values) >= count else max(ceiling, found.values[-1])
    if not _nothing_else_below(block, diagonal, limit, found):
        raise NotConverged
    return found.lowest(count)


def _distances(diagonal: np.ndarray, value: float, unit: float) -> np.ndarray:
    """Return D for σ = value, in multiples of `unit`, and kept away from zero."""
    differences = (diagonal - value) / unit
    return np.maximum(np.abs(differences), _LEAST_DISTANCE * np.std(differences))


def _nothing_else_below(
    block: Hamiltonian, diagonal: np.ndarray, limit: float, found: Eigenpairs
) -> bool:
    """Tell whether it can be shown that no more levels lie below the limit than were found.

    Projectors on the found vectors are added, which lift those above the limit. The sum of k
    projectors has rank k, so it can lift no more than k levels.
    """
    scale = _distances(diagonal, limit, block.bound) ** -0.5
    lifts = 1 / scale.max() ** 2 + 2 * (limit - found.values) / block.bound

    def preconditioned(vector: np.ndarray) -> np.ndarray:
        vector = scale * vector
        image = (block.matrix @ vector - limit * vector) / block.bound
        overlaps = np.einsum("kn,n->k", found.vectors, vector.conj()).conj()
        return scale * (image + np.einsum("k,kn->n", lifts * overlaps, found.vectors))

    operator = FunctionMap(preconditioned, like=block.matrix)
    steps = _MAX_STEPS * (1 + max(1, len(found.values)))
    lanczos = Lanczos(operator, unit=1.0, count=1, ceiling=0.0, steps_left=steps)
    return lanczos.shows_nothing_below_ceiling()


def _lowest_vectors(
    block: Hamiltonian, diagonal: np.ndarray, count: int, ceiling: float
) -> np.ndarray:
    """Return the eigenvectors that Davidson's method reaches from the lowest diagonal entries."""
    basis = _Basis(block, basis_size(count))
    followed = count + _SPARE_LEVELS if count > 1 else 1
    for row in np.argsort(diagonal, kind="stable")[:followed]:
        basis.add(np.eye(1, len(diagonal), row, block.matrix.dtype)[0])
    errors: list[float] = []
    for _ in range(_MAX_STEPS):
        values, weights = basis.ritz_pairs()
        below = int(np.count_nonzero(values[:count] * block.bound < ceiling))
        # One level above the ceiling is followed too, as it may still come down.
        last = values[min(count, below + 1) - 1]
        wanted = int(np.count_nonzero(values[:followed] <= last + _COPIES))
        vectors, images = basis.combined(weights[:, :wanted])
        residuals = images - values[:wanted, None] * vectors
        unconverged = [k for k, each in enumerate(residuals) if norm(each) > TOLERANCE / 4]
        if not unconverged:
            return vectors
        # Among more close levels than are followed, the method stalls, and Lanczos is quicker.
        errors.append(float(norm(residuals)))
        if count > 1 and len(errors) > _PATIENCE and errors[-1] > errors[-1 - _PATIENCE] / 10:
            break
        if basis.size + len(unconverged) > basis.room:
            basis.keep(weights[:, : 2 * followed], values[: 2 * followed])
        for k in unconverged:
            basis.add(residuals[k] / _distances(diagonal, values[k] * block.bound, block.bound))
    raise NotConverged


class _Basis:
    """Orthonormal rows, their images, and the operator between them, in units of its bound."""

    def __init__(self, block: Hamiltonian, room: int) -> None:
        matrix = block.matrix
        self._block, self.room, self.size = block, room, 0
        self._vectors, self._images = np.zeros((2, room, matrix.size), matrix.dtype)
        self._projected = np.zeros((room, room), matrix.dtype)  # its lower triangle

    def add(self, vector: np.ndarray) -> None:
        """Add the part of a vector that is new, unless that is round-off."""
        size, vector = self.size, vector / norm(vector)
        earlier = self._vectors[:size]
        if not (orthonormalize(earlier, vector) or orthonormalize(earlier, vector)):
            return
        self._vectors[size] = vector
        image = self._images[size] = self._block.matrix @ vector / self._block.bound
        self.size += 1
        row = np.einsum("kn,n->k", self._vectors[: self.size], image.conj())
        self._projected[size, : self.size] = row

    def ritz_pairs(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the Ritz values in ascending order, and the rows' weights in each as a column."""
        values, weights = eigh(self._projected[: self.size, : self.size], driver="ev")
        return values, weights

    def combined(self, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the vectors that have these weights, and their images."""
        vectors, images = self._vectors[: self.size], self._images[: self.size]
        return np.einsum("kj,kn->jn", weights, vectors), np.einsum("kj,kn->jn", weights, images)

    def keep(self, weights: np.ndarray, values: np.ndarray) -> None:
        """Cut the basis back to these Ritz vectors."""
        count = len(values)
        self._vectors[:count], self._images[:count] = self.combined(weights)
        self._projected[:count, :count], self.size = np.diag(values), count
