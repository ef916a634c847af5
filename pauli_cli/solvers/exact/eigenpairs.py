"""Levels with their vectors, and how far each may be from the truth."""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import norm

EPSILON = float(np.finfo(float).eps)
_NEIGHBOURS = 100  # residuals; a level further off has a share below a hundredth of one


class Eigenpairs(NamedTuple):
    values: np.ndarray
    bounds: np.ndarray
    vectors: np.ndarray
    """As rows."""

    @staticmethod
    def of(matrix: Any, size: float, vectors: np.ndarray, floor: float = math.inf) -> "Eigenpairs":
        """From orthonormal vectors, outside which no level lies below the floor.

        A Hermitian matrix has a level within the residual of a Rayleigh quotient. Round-off of
        the order of its norm, `size`, may hide in the residual, or have hidden a lower level.
        """
        images = (
            vectors @ matrix.T if isinstance(matrix, np.ndarray) else (matrix @ v for v in vectors)
        )
        values, residuals = np.zeros((2, len(vectors)))
        for k, (vector, image) in enumerate(zip(vectors, images, strict=True)):
            values[k] = np.sum(vector.conj() * image).real / np.sum(vector.conj() * vector).real
            residuals[k] = norm(image - values[k] * vector, check_finite=False)
        order = np.argsort(values, kind="stable")
        values, residuals = values[order], residuals[order]
        bounds = _shared_by_neighbours(values, residuals) + 4 * EPSILON * size
        return Eigenpairs(values, bounds, vectors[order]).above(floor)

    def above(self, floor: float) -> "Eigenpairs":
        """Where other levels may lie from the floor up, one of them may take any later place."""
        return self._replace(bounds=self.bounds + np.maximum(self.values - floor, 0.0))

    def lowest(self, count: int) -> "Eigenpairs":
        return Eigenpairs(self.values[:count], self.bounds[:count], self.vectors[:count])


def _shared_by_neighbours(values: np.ndarray, residuals: np.ndarray) -> np.ndarray:
    """Two close values may each have the same level within their residual. Only the norm of all
    their residuals bounds the distance of each from a level of its own."""
    is_apart = np.diff(values) > _NEIGHBOURS * (residuals[:-1] + residuals[1:])
    if is_apart.all():
        return residuals
    starts = np.flatnonzero(np.append(True, is_apart))
    return np.repeat(np.hypot.reduceat(residuals, starts), np.diff(starts, append=len(values)))
