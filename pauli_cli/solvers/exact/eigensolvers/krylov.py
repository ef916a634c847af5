"""One run of Lanczos' three-term recurrence, and what its tridiagonal matrix shows."""

import math
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dstebz, dstein

from pauli_cli.solvers.exact import thresholds
from pauli_cli.solvers.exact.forms.protocol import LinearMap
from pauli_cli.solvers.exact.forms.vector_math import combine, project_out, random_start

TOLERANCE = 5e-14
"""A level has converged when its residual is this share of the operator's norm."""

_SAME_LEVEL = 100 * TOLERANCE
_CHANCE_OF_A_MISS = 1e-8
_TINY_PIVOT = 1e-100  # stands in for a pivot of exactly zero
_LEAST_LENGTH = 1e-2  # of a vector, so that no product with a tiny operator underflows
_USUAL_STEPS = 256


class RitzPair(NamedTuple):
    """An approximate level: an eigenpair of the tridiagonal matrix."""

    value: float
    residual: float
    weights: np.ndarray
    """Of the basis vectors."""


class KrylovBasis:
    """The Krylov basis of a random vector, and the operator's tridiagonal matrix in that basis.

    The basis is kept orthogonal to the rows of `locked`. Each `run` has another random vector. All
    values are in multiples of `unit`, and so is `norm`, an estimate of the operator's norm that
    rises as the basis grows.
    """

    def __init__(
        self, operator: LinearMap, unit: float, locked: np.ndarray, run: int, norm: float
    ) -> None:
        self._operator, self._unit, self.locked, self._run = operator, unit, locked, run
        self._kept: list[tuple[np.ndarray, float]] = []
        self.alphas: list[float] = []  # the diagonal
        self.betas: list[float] = []  # the entries beside it
        self.norm = norm

    @property
    def resolution(self) -> float:
        """Levels closer than this count as copies of one."""
        return _SAME_LEVEL * self.norm

    @property
    def is_exhausted(self) -> bool:
        """Whether the basis spans an invariant subspace, so that further steps add only noise."""
        return self.betas[-1] <= TOLERANCE * self.norm

    def grow(self) -> Iterator[None]:
        """Add one basis vector for each item that is taken."""
        for vector, length, alpha, beta in self._recurrence():
            self.alphas.append(alpha)
            self.betas.append(beta)
            self.norm = max(self.norm, abs(alpha) + beta)
            if max(len(self.alphas), _USUAL_STEPS) * vector.nbytes <= thresholds.KEPT_BASIS_BYTES:
                self._kept.append((vector.copy(), length))
            yield

    def shows_nothing_below(self, limit: float) -> bool:
        """Tell whether a level below the limit is ruled out, often long before any has converged.

        While the Lanczos polynomials p_j have no zero below the limit, the start vector's weight on
        all levels there is at most 1/Σ p_j(limit)². A random vector has less weight than ε²/n on a
        given level with a probability below ε.
        """
        needed = self._operator.size / _CHANCE_OF_A_MISS**2
        earlier, now, total = 0.0, 1.0, 1.0
        for alpha, beta in zip(self.alphas, self.betas, strict=True):
            following = (alpha - limit) * now - earlier
            if following < 0:
                return False
            if following >= beta * math.sqrt(needed - total):
                return True
            earlier, now = beta * now, following / beta
            total = min(needed, total + now * now)
        return False

    def count_below(self, limit: float) -> int:
        """Return the number of Ritz values below the limit, by Sturm's count of negative pivots."""
        count, shift = 0, 0.0
        for alpha, beta in zip(self.alphas, self.betas, strict=True):
            pivot = (alpha - limit - shift) or _TINY_PIVOT
            count, shift = count + (pivot < 0), beta * beta / pivot
        return count

    def lowest(self, count: int, known: list[float]) -> tuple[list[RitzPair], int]:
        """Return those of the lowest `count` Ritz pairs whose values are not among the `known`.

        The number of the others comes too; their weights are not computed. If LAPACK fails, as it
        may among repeated values, no pair is returned.
        """
        diagonal, beside = np.array(self.alphas), np.array(self.betas[:-1])
        if len(diagonal) == 1:  # the first step, at which nothing is known; LAPACK needs two rows
            return [RitzPair(self.alphas[0], self.betas[0], np.ones(1))], 0
        # By index, from 1 to `last`, to full precision, and block by block as `dstein` wants them.
        last = min(count, len(diagonal))
        found, values, blocks, splits, failure = dstebz(diagonal, beside, 2, 0, 0, 1, last, 0, "B")
        distances = np.abs(values[:found, None] - known)
        new = np.flatnonzero((distances > self.resolution).all(axis=1))
        if failure or not len(new):
            return [], 0 if failure else found
        blocks[: len(new)] = blocks[new]
        weights, failure = dstein(diagonal, beside, values[new], blocks, splits)
        if failure:
            return [], 0
        residuals = self.betas[-1] * np.abs(weights[-1])
        pairs = map(RitzPair, values[new].tolist(), residuals.tolist(), weights.T)
        return sorted(pairs, key=lambda pair: pair.value), found - len(new)

    def ritz_vectors(self, pairs: list[RitzPair]) -> np.ndarray:
        """Return each pair's vector as a row. A basis that was not stored is computed again."""
        sums = np.zeros((len(pairs), self._operator.size), self._operator.dtype)
        steps = max((len(pair.weights) for pair in pairs), default=0)
        again = (each[:2] for each in self._recurrence())
        vectors = self._kept if steps <= len(self._kept) else again
        for step, (vector, length) in enumerate(islice(vectors, steps)):
            for total, pair in zip(sums, pairs, strict=True):
                if step < len(pair.weights):
                    combine(total, 1.0, vector, pair.weights[step] / length)
        return sums

    def _recurrence(self) -> Iterator[tuple[np.ndarray, float, float, float]]:
        """Yield each basis vector with its length, α and β. It is overwritten two steps later.

        Normalizing a vector would take a pass of its own, so its length goes into the weights of
        the next step instead.
        """
        operator, unit = self._operator, self._unit
        vector = random_start(operator.size, operator.dtype, self._run)
        length = math.sqrt(project_out(self.locked, vector))
        other, keep = np.zeros_like(vector), 0.0
        while length:
            if not _LEAST_LENGTH < length < 1:
                combine(vector, 1 / length, vector, 0.0)
                keep, length = keep / length, 1.0
            alpha = operator.add_product(vector, other, keep * unit) / unit / length**2
            square = combine(other, 1 / unit / length, vector, -alpha / length)
            beta = math.sqrt(project_out(self.locked, other) if len(self.locked) else square)
            yield vector, length, alpha, beta
            vector, other, keep, length = other, vector, -beta * beta / length, beta
