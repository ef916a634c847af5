"""Levels through (H − σ)⁻¹, with σ below them all.

It spreads out crowded levels, such as a Laplacian's. And as a factorization's errors are relative
to each row's own size, a wall of 1e20 elsewhere in the matrix costs these levels no digits.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import cho_factor, cho_solve, norm
from scipy.sparse import eye_array
from scipy.sparse.linalg import LinearOperator, splu

from pauli_cli.solvers.exact.eigensolvers.eigenpairs import Eigenpairs
from pauli_cli.solvers.exact.eigensolvers.lanczos import Lanczos, NotConverged, Report
from pauli_cli.solvers.exact.forms.hamiltonian import gershgorin_floors, row_sums
from pauli_cli.solvers.exact.forms.term_product import project_out
from pauli_cli.solvers.exact.forms.vector_math import EPSILON, random_start

_MOST_STEPS = 5000  # for each level


class Inverse(NamedTuple):
    shift: float
    solve: Callable[[np.ndarray], np.ndarray]


def sparse_inverse(matrix: Any) -> Inverse:
    """Just under Gershgorin's bound every row is dominant, so no pivoting is needed."""
    shift = _gershgorin_floor(matrix)
    shifted = (matrix - shift * eye_array(matrix.shape[0])).tocsc()
    try:
        factors = splu(shifted, "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True})
    except RuntimeError:
        raise NotConverged from None
    return Inverse(shift, factors.solve)


def dense_inverse(matrix: np.ndarray) -> Inverse:
    """Cholesky's factorization succeeds exactly where σ is low enough. The lowest diagonal entry
    is too high, so the distance from it is found by bisecting its exponent."""
    top = matrix.diagonal().real.min()
    least = abs(top) or np.abs(matrix[matrix != 0]).min()
    failing = math.log2(least) - 20
    working = math.log2(max(top - _gershgorin_floor(matrix), 2.0**failing))
    while working - failing > 3:
        middle = (working + failing) / 2
        if _cholesky(matrix, top - 2.0**middle):
            working = middle
        else:
            failing = middle
    if inverse := _cholesky(matrix, top - 2.0 ** (working + 1)):
        return inverse
    raise NotConverged


def through_inverse(
    matrix: Any, inverse: Inverse, count: int, ceiling: float, report: Report
) -> Eigenpairs:
    n, (shift, solve) = matrix.shape[0], inverse
    operator = LinearOperator((n, n), lambda vector: -solve(vector), dtype=matrix.dtype)
    unit = norm(solve(random_start(n)), check_finite=False)
    if not 0 < unit < math.inf:
        raise NotConverged
    limit = math.inf if ceiling == math.inf else -1 / max(ceiling - shift, 1e-300)
    steps = (count + 1) * min(_MOST_STEPS, 4 * n)
    vectors, floor = Lanczos(operator, unit, count, limit, steps, report, least_share=1e-3).search()
    vectors = vectors[:count]
    magnitudes, values, bounds = abs(matrix), [], []
    for k, vector in enumerate(vectors):
        # One more solve makes even the tiny amplitudes right, which the wall multiplies.
        image = solve(vector)
        for _ in range(2):
            project_out(vectors[:k], image)
        gain = np.vdot(vector, image).real
        residual = norm(image / gain - vector)
        vector[:] = image / norm(image)
        values.append(np.vdot(vector, matrix @ vector).real)
        round_off = 4 * EPSILON * (abs(vector) @ (magnitudes @ abs(vector)) + abs(shift))
        bounds.append(2 * residual / abs(gain) + abs(values[-1] - shift - 1 / gain) + round_off)
    found = Eigenpairs(np.array(values), np.array(bounds), vectors)
    return found.above(shift - 1 / floor) if floor < 0 else found


def _gershgorin_floor(matrix: Any) -> float:
    diagonal, sums = matrix.diagonal().real, row_sums(matrix)
    margins = 1e-12 * np.where(sums > 0, sums, sums[sums > 0].min())
    return float((gershgorin_floors(diagonal, sums) - margins).min())


def _cholesky(matrix: np.ndarray, shift: float) -> Inverse | None:
    shifted = np.array(matrix, order="F")
    shifted[np.diag_indices(len(matrix))] -= shift
    try:
        factor = cho_factor(shifted, overwrite_a=True, check_finite=False)
    except np.linalg.LinAlgError:
        return None
    return Inverse(shift, partial(cho_solve, factor, check_finite=False))
