"""Levels with their vectors, and how far each may be from the truth."""

import math
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import get_blas_funcs

from pauli_cli.data.arrays import COMPLEX, REAL
from pauli_cli.solvers.exact.forms.vector_math import EPSILON

_NEIGHBOURS = 100  # residuals; a level further off has a share below a hundredth of one
# BLAS scales the entries, whose squares might overflow or underflow.
_NORM = {
    dtype.kind: get_blas_funcs("nrm2", dtype=dtype, ilp64="preferred") for dtype in (REAL, COMPLEX)
}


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
        values, residuals = [], []
        for k, image in enumerate(images):
            vector, bra = vectors[k], vectors[k].conj()
            value = float((bra * image).sum().real / (bra * vector).sum().real)
            values.append(value)
            residuals.append(float(_NORM[image.dtype.kind](image - value * vector)))
        if values != sorted(values):
            order = np.argsort(values, kind="stable")
            values, vectors = sorted(values), vectors[order]
            residuals = [residuals[k] for k in order]
        bounds = [each + 4 * EPSILON * size for each in _shared_by_neighbours(values, residuals)]
        found = Eigenpairs(np.array(values), np.array(bounds), vectors)
        return found if floor == math.inf else found.above(floor)

    def above(self, floor: float) -> "Eigenpairs":
        """Where other levels may lie from the floor up, one of them may take any later place."""
        return self._replace(bounds=self.bounds + np.maximum(self.values - floor, 0.0))

    def listed(self) -> list[tuple[float, float]]:
        """Each value with its bound."""
        return list(zip(self.values.tolist(), self.bounds.tolist(), strict=True))

    def lowest(self, count: int) -> "Eigenpairs":
        return Eigenpairs(self.values[:count], self.bounds[:count], self.vectors[:count])


def _shared_by_neighbours(values: list[float], residuals: list[float]) -> list[float]:
    """Two close values may each have the same level within their residual. Only the norm of all
    their residuals bounds the distance of each from a level of its own."""
    shared: list[float] = []
    for end, (low, high) in enumerate(pairwise([*values, math.inf]), 1):
        if high - low > _NEIGHBOURS * sum(residuals[end - 1 : end + 1]):
            group = residuals[len(shared) : end]
            shared += [math.hypot(*group)] * len(group)
    return shared
