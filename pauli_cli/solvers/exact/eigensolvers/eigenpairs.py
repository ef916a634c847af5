"""Levels with their vectors, and how far each may be from the truth."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.linalg import get_blas_funcs

from pauli_cli.data.arrays import COMPLEX, REAL
from pauli_cli.solvers.exact.forms.protocol import Form
from pauli_cli.solvers.exact.forms.vector_math import EPSILON

_CLUSTER_WIDTH = 100  # residuals; levels further apart mix by less than a hundredth
_EXACT_ENOUGH = 1e-10  # of a level's size
# The 2-norm of BLAS scales the entries first, as their squares might overflow or underflow.
_NORM = {
    dtype.kind: get_blas_funcs("nrm2", dtype=dtype, ilp64="preferred") for dtype in (REAL, COMPLEX)
}


class Eigenpairs(NamedTuple):
    """Ascending levels, each within its bound of the true level of the same rank."""

    values: np.ndarray
    bounds: np.ndarray
    vectors: np.ndarray
    """As rows."""

    @staticmethod
    def of(matrix: Form, norm: float, vectors: np.ndarray, floor: float = math.inf) -> "Eigenpairs":
        """Return the Rayleigh quotients of orthonormal vectors, with their bounds.

        A Hermitian matrix has a level within the residual of such a quotient. Round-off in
        proportion to the matrix's `norm` is added, as it may hide in the residual, or have hidden a
        lower level. No level outside the vectors' span may lie below `floor`.
        """
        values, residuals = [], []
        for k, image in enumerate(matrix.times_each(vectors)):
            vector, bra = vectors[k], vectors[k].conj()
            value = float((bra * image).sum().real / (bra * vector).sum().real)
            values.append(value)
            residuals.append(float(_NORM[image.dtype.kind](image - value * vector)))
        if values != sorted(values):
            order = np.argsort(values, kind="stable")
            values, vectors = sorted(values), vectors[order]
            residuals = [residuals[k] for k in order]
        bounds = [each + 4 * EPSILON * norm for each in _residuals_of_clusters(values, residuals)]
        found = Eigenpairs(np.array(values), np.array(bounds), vectors)
        return found if floor == math.inf else found.with_floor(floor)

    def with_floor(self, floor: float) -> "Eigenpairs":
        """Return the levels with bounds that allow for unseen levels from `floor` upwards."""
        return self._replace(bounds=self.bounds + np.maximum(self.values - floor, 0.0))

    def listed(self) -> list[tuple[float, float]]:
        """Return each value with its bound."""
        return list(zip(self.values.tolist(), self.bounds.tolist(), strict=True))

    def lowest(self, count: int) -> "Eigenpairs":
        """Return the first `count` levels."""
        return Eigenpairs(self.values[:count], self.bounds[:count], self.vectors[:count])

    def count_to_last_inexact(self, uncertainty: float) -> int:
        """Return the number of levels up to the last that has too few digits; 0 if none has.

        A bound near the `uncertainty` that the matrix came with cannot be improved, and is let be.
        """
        count = 0
        for k, (value, bound) in enumerate(self.listed()):
            if bound > max(_EXACT_ENOUGH * abs(value), 100 * uncertainty):
                count = k + 1
        return count


def _residuals_of_clusters(values: list[float], residuals: list[float]) -> list[float]:
    """Return for each value the norm of all residuals in its cluster of close values.

    Two close values may each be within their own residual of one and the same level. Only that
    norm bounds the distance of each from a level of its own.
    """
    norms: list[float] = []
    for end, (low, high) in enumerate(pairwise([*values, math.inf]), 1):
        if high - low > _CLUSTER_WIDTH * sum(residuals[end - 1 : end + 1]):
            cluster = residuals[len(norms) : end]
            norms += [math.hypot(*cluster)] * len(cluster)
    return norms
