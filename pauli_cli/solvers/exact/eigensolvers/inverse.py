"""Levels by Lanczos on (H − σ)⁻¹, with the shift σ below them all.

The inverse spreads out crowded levels, such as a Laplacian's. And the errors of a factorization are
relative to each row's own size, so a wall of 1e20 elsewhere in the matrix costs no digits.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_factor, cho_solve, norm
from scipy.sparse import diags_array
from scipy.sparse.linalg import cg, splu

from pauli_cli.solvers.exact.eigensolvers.eigenpairs import Eigenpairs
from pauli_cli.solvers.exact.eigensolvers.lanczos import Lanczos, NotConverged, Report
from pauli_cli.solvers.exact.forms.protocol import FunctionMap, Stored
from pauli_cli.solvers.exact.forms.stored import DenseForm, gershgorin_floors
from pauli_cli.solvers.exact.forms.vector_math import EPSILON, project_out, random_start

_MOST_STEPS = 5000  # for each level
_MAX_CG_STEPS = 50


class Inverse(NamedTuple):
    """The shift σ, and a function that applies (H − σ)⁻¹ to a vector."""

    shift: float
    solve: Callable[[np.ndarray], np.ndarray]


def sparse_inverse(matrix: Stored) -> Inverse:
    """Factorize a sparse matrix, with σ just under Gershgorin's bound.

    Every row is diagonally dominant there, so no pivoting is needed.
    """
    shift = _gershgorin_floor(matrix)
    shifted = matrix.minus_identity(shift).array.tocsc()
    try:
        factors = splu(shifted, "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True})
    except RuntimeError:
        raise NotConverged from None
    return Inverse(shift, factors.solve)


def iterative_inverse(matrix: Stored, lowest: float, bound: float) -> Inverse:
    """Solve by conjugate gradients, with σ just under a lowest level that is roughly known.

    Each row is scaled by its diagonal entry. So it takes few steps where the diagonal dominates,
    and anywhere else a solve soon raises `NotConverged`.
    """
    shift = lowest - 2 * bound - abs(lowest)
    scale = (matrix.diagonal() - shift) ** -0.5
    scaled = diags_array(scale) @ matrix.minus_identity(shift).array @ diags_array(scale)

    def solve(vector: np.ndarray) -> np.ndarray:
        solution, failure = cg(scaled, scale * vector, rtol=EPSILON / 8, maxiter=_MAX_CG_STEPS)
        if failure:
            raise NotConverged
        return scale * solution

    return Inverse(shift, solve)


def dense_inverse(matrix: DenseForm) -> Inverse:
    """Factorize a dense matrix, with σ not far under its lowest level.

    Cholesky's factorization succeeds exactly if σ is low enough, which the lowest diagonal entry
    is not. The distance from that entry is found by bisecting its logarithm.
    """
    array, top = matrix.array, matrix.diagonal().min()
    least = abs(top) or np.abs(array[array != 0]).min()
    failing = math.log2(least) - 20
    working = math.log2(max(top - _gershgorin_floor(matrix), 2.0**failing))
    while working - failing > 3:
        middle = (working + failing) / 2
        if _cholesky(array, top - 2.0**middle):
            working = middle
        else:
            failing = middle
    inverse = _cholesky(array, top - 2.0 ** (working + 1))
    if inverse is None:
        raise NotConverged
    return inverse


def through_inverse(
    matrix: Stored, inverse: Inverse, count: int, ceiling: float, report: Report
) -> Eigenpairs:
    """Return the lowest `count` levels, as far as they lie below the ceiling."""
    shift, solve = inverse
    negated = FunctionMap(lambda vector: -solve(vector), like=matrix)  # keeps the levels' order
    unit = norm(solve(random_start(matrix.size)), check_finite=False)
    if not 0 < unit < math.inf:
        raise NotConverged
    limit = math.inf if ceiling == math.inf else -1 / max(ceiling - shift, 1e-300)
    steps = (count + 1) * min(_MOST_STEPS, 4 * matrix.size)
    vectors, floor = Lanczos(negated, unit, count, limit, steps, report, least_share=1e-3).search()
    vectors = vectors[:count]
    magnitudes, values, bounds = abs(matrix.array), [], []
    for k, vector in enumerate(vectors):
        # One more solve makes even the tiny amplitudes right, which the huge entries multiply.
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
    return found.with_floor(shift - 1 / floor) if floor < 0 else found


def _gershgorin_floor(matrix: Stored) -> float:
    """Return a number strictly below all levels."""
    sums = matrix.row_sums()
    margins = 1e-12 * np.where(sums > 0, sums, sums[sums > 0].min())
    return float((gershgorin_floors(matrix.diagonal(), sums) - margins).min())


def _cholesky(array: np.ndarray, shift: float) -> Inverse | None:
    """Return the inverse at this shift, or None if a level lies below it."""
    shifted = np.array(array, order="F")
    shifted[np.diag_indices(len(array))] -= shift
    try:
        factor = cho_factor(shifted, overwrite_a=True, check_finite=False)
    except np.linalg.LinAlgError:
        return None
    return Inverse(shift, partial(cho_solve, factor, check_finite=False))
