"""The lowest eigenvectors by Lanczos' three-term recurrence: two vectors, and no restart.

The basis is left to lose its orthogonality, which only repeats levels that have converged. One
Krylov space holds one vector of a degenerate level, and may take two close levels for one. So runs
from fresh random vectors follow, outside all that has been found, until one shows that nothing is
missing. docs/benchmarks.md compares this with the libraries, which spend more time on their bases
than on our product.
"""

import math
from bisect import insort
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy.linalg import eigh_tridiagonal

from pauli_cli.solvers.exact.forms.protocol import LinearMap
from pauli_cli.solvers.exact.forms.vector_math import (
    combine,
    orthonormalize,
    project_out,
    random_start,
)

TOLERANCE = 5e-14
"""Of a residual, relative to the operator's norm."""

_SAME_LEVEL = 100 * TOLERANCE
_CHANCE_OF_A_MISS = 1e-8
_USUAL_STEPS = 256
_TINY_PIVOT = 1e-100
_SPARE_COPIES = 2  # of the last level; finding so many is quicker than seeing past them
_LEAST_LENGTH = 1e-2  # so that no product with a tiny operator underflows
_KEPT_BYTES = 256 << 20  # a larger basis is made a second time rather than stored

Report: TypeAlias = Callable[[float, str], None]
"""Takes how far a search has come, from 0 to 1, and a few words on it."""


class NotConverged(Exception):
    pass


class _Ritz(NamedTuple):
    value: float
    residual: float
    weights: np.ndarray


class Found(NamedTuple):
    vectors: np.ndarray
    """Orthonormal rows, from the lowest level up. There may be a few more than were wanted."""
    floor: float
    """No other level lies below it."""


@dataclass
class Lanczos:
    """A search for the lowest `count` levels, as far as they lie below the ceiling."""

    operator: LinearMap
    unit: float
    """About the operator's norm. Everything is divided by it, so no square overflows."""
    count: int
    ceiling: float
    steps_left: int
    report: Report = lambda done, status: None
    least_share: float = 0.0
    """A level below this share of the norm is left to a later run, in which the norm is smaller."""

    def search(self) -> Found:
        n, values = self.operator.size, list[float]()
        found = np.empty((0, n), self.operator.dtype)
        run, norm, floor = 0, 0.0, math.inf
        while len(values) < n:
            basis = _Basis(self.operator, self.unit, found, run, norm)
            outcome = self._run(basis, values)
            if not isinstance(outcome, list):
                floor = outcome * self.unit
                break
            for pair, vector in zip(outcome, basis.combinations(outcome), strict=True):
                if orthonormalize(found, vector):
                    found = np.vstack([found, vector])
                    values.append(pair.value)
            run += 1
            # A product's round-off stays that of the whole operator; a solve's does not.
            norm = 0.0 if self.least_share else basis.norm
        return Found(found[np.argsort(values)], floor)

    def shows_nothing_below_ceiling(self) -> bool:
        """By one run, which ends at the first sign of a level there."""
        nothing = np.empty((0, self.operator.size), self.operator.dtype)
        basis = _Basis(self.operator, self.unit, nothing, 0, 0.0)
        limit = self.ceiling / self.unit
        for _ in self._looks(basis):
            if basis.count_below(limit) or basis.shows_nothing_below(limit):
                return not basis.count_below(limit)
        return False

    def _limit(self, values: list[float], basis: "_Basis") -> float:
        """No level above it is wanted."""
        ceiling = self.ceiling / self.unit + basis.resolution
        if len(values) < self.count:
            return ceiling
        return min(ceiling, sorted(values)[self.count - 1])

    def _run(self, basis: "_Basis", known: list[float]) -> list[_Ritz] | float:
        """Further levels, each as it stood when it converged; or else a floor below all others."""
        pairs: list[_Ritz] = []
        last_gain, repeats = 0, 0
        for step in self._looks(basis):
            limit = self._limit(known, basis)
            if basis.shows_nothing_below(limit - basis.resolution):
                return limit if basis.shows_nothing_below(limit) else limit - basis.resolution

            before = len(pairs)
            unsettled, repeats = self._collect(basis, pairs, repeats, limit)
            last_gain = step if len(pairs) > before else last_gain
            own_limit = self._limit(known + [pair.value for pair in pairs], basis)
            waiting = [pair.residual for pair in unsettled if pair.value < own_limit]
            if waiting:
                residual = min(1.0, max(waiting) / basis.norm)
                done = math.log(residual) / math.log(TOLERANCE)
                self.report(done, f"step {step}, residual {residual:.0e}")

            highest = own_limit + basis.resolution
            if len(known) >= self.count + _SPARE_COPIES:
                highest = min(highest, limit - basis.resolution / 2)
            wanted = [pair for pair in pairs if pair.value <= highest]
            if not wanted or (unsettled and unsettled[0].value < wanted[0].value):
                continue
            complete = not waiting and (own_limit < math.inf or self.least_share)
            # A repeat in the making looks unsettled too, so the wait has an end.
            if complete or basis.is_exhausted or step > 3 * last_gain + 20:
                return wanted
        raise NotConverged

    def _looks(self, basis: "_Basis") -> Iterator[int]:
        """Grow the basis, and stop at the steps at which it is worth a look."""
        next_look = 1
        for step, _ in enumerate(basis.grow(), 1):
            self.steps_left -= 1
            if self.steps_left < 0 or not math.isfinite(basis.betas[-1]):
                return
            if step >= next_look or basis.is_exhausted:
                next_look = step + max(4, step // 16)
                yield step

    def _collect(
        self, basis: "_Basis", pairs: list[_Ritz], repeats: int, limit: float
    ) -> tuple[list[_Ritz], int]:
        """Add the newly converged levels to `pairs`. Returns those that are still unsettled, and
        how many of the basis's lowest values are in `pairs`."""
        lowest = basis.lowest(min(self.count + repeats, basis.count_below(limit)) + 1)
        unsettled, repeats = [], 0
        for pair in lowest:
            if abs(pair.value) < self.least_share * basis.norm:
                continue
            is_new = all(abs(pair.value - old.value) > basis.resolution for old in pairs)
            if is_new and pair.residual > TOLERANCE * basis.norm:
                unsettled.append(pair)
                continue
            repeats += 1
            if is_new:
                insort(pairs, pair, key=lambda each: each.value)
        return unsettled, repeats


class _Basis:
    """The Krylov basis of a random vector outside the rows of `locked`, and the tridiagonal matrix
    that the operator is in it."""

    def __init__(
        self, operator: LinearMap, unit: float, locked: np.ndarray, run: int, norm: float
    ) -> None:
        self._operator, self._unit, self._locked, self._run = operator, unit, locked, run
        self._kept: list[tuple[np.ndarray, float]] = []
        self.alphas: list[float] = []
        self.betas: list[float] = []
        self.norm = norm

    @property
    def resolution(self) -> float:
        """Levels closer than this count as copies of one."""
        return _SAME_LEVEL * self.norm

    @property
    def is_exhausted(self) -> bool:
        return self.betas[-1] <= TOLERANCE * self.norm

    def shows_nothing_below(self, limit: float) -> bool:
        """Often long before the lowest level has converged.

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
        """Of the Ritz values, by the signs of the pivots."""
        count, shift = 0, 0.0
        for alpha, beta in zip(self.alphas, self.betas, strict=True):
            pivot = alpha - limit - shift or _TINY_PIVOT
            count, shift = count + (pivot < 0), beta * beta / pivot
        return count

    def grow(self) -> Iterator[None]:
        for vector, length, alpha, beta in self._recurrence():
            self.alphas.append(alpha)
            self.betas.append(beta)
            self.norm = max(self.norm, abs(alpha) + beta)
            if max(len(self.alphas), _USUAL_STEPS) * vector.nbytes <= _KEPT_BYTES:
                self._kept.append((vector.copy(), length))
            yield

    def lowest(self, count: int) -> list[_Ritz]:
        with suppress(np.linalg.LinAlgError):  # among repeats; a later look will do
            values, weights = eigh_tridiagonal(
                self.alphas,
                self.betas[:-1],
                select="i",
                select_range=(0, min(count, len(self.alphas)) - 1),
            )
            residuals = self.betas[-1] * np.abs(weights[-1])
            return list(map(_Ritz, values.tolist(), residuals.tolist(), weights.T))
        return []

    def combinations(self, pairs: list[_Ritz]) -> np.ndarray:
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
        """Each vector with its length, α and β. It is overwritten two steps later. Dividing it by
        its length would take a pass of its own, so that is left to the next weights."""
        n, dtype, unit = self._operator.size, self._operator.dtype, self._unit
        vector = random_start(n, dtype, self._run)
        length = math.sqrt(project_out(self._locked, vector))
        other, keep = np.zeros_like(vector), 0.0
        while length:
            if not _LEAST_LENGTH < length < 1:
                combine(vector, 1 / length, vector, 0.0)
                keep, length = keep / length, 1.0
            alpha = self._operator.add_product(vector, other, keep * unit) / unit / length**2
            square = combine(other, 1 / unit / length, vector, -alpha / length)
            beta = math.sqrt(project_out(self._locked, other) if len(self._locked) else square)
            yield vector, length, alpha, beta
            vector, other, keep, length = other, vector, -beta * beta / length, beta
