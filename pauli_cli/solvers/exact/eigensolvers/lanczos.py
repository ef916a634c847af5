"""The lowest eigenvectors by Lanczos' method, with two vectors and no restart.

The basis is left to lose its orthogonality, which only makes converged levels appear again, as
"ghosts". One Krylov space holds one vector of a degenerate level, and may take two close levels for
one. So further runs follow, from fresh random vectors and orthogonal to all that has been found,
until one shows that nothing is missing. docs/benchmarks.md compares this with the libraries, which
spend more time on their bases than on our product.
"""

import math
from bisect import insort
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np

from pauli_cli.solvers.exact.eigensolvers.krylov import TOLERANCE, KrylovBasis, RitzPair
from pauli_cli.solvers.exact.forms.protocol import LinearMap
from pauli_cli.solvers.exact.forms.vector_math import orthonormalize

# Up to so many extra copies of the last level are found. With more, the search settles for a floor
# just under that level, which costs its bound some digits.
_SPARE_COPIES = 2

# Nanoseconds of the work beside the products, which outweighs them when many levels are wanted.
_PROJECTING = 0.15  # for each byte of the vectors that have been found, in each step
_BISECTING = 60  # for each Ritz value and each row of the tridiagonal matrix
_SUMMING = 2000  # for each converged pair and each basis vector

Report: TypeAlias = Callable[[float, str], None]
"""Takes how far a search has come, from 0 to 1, and a few words on it."""


class NotConverged(Exception):
    """An eigensolver has given up, and the next one may be tried."""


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
    overhead_left: float = math.inf
    """The nanoseconds that the work beside the products may take. They are estimated rather than
    measured, so that a result repeats."""

    def search(self) -> Found:
        """Return the levels' vectors, or raise `NotConverged` when the steps or the time are up."""
        values: list[float] = []
        found = np.empty((0, self.operator.size), self.operator.dtype)
        run, norm, floor = 0, 0.0, math.inf
        while len(values) < self.operator.size:
            basis = KrylovBasis(self.operator, self.unit, found, run, norm)
            pairs, floor = self._run(basis, values)
            if not pairs:
                break
            self.overhead_left -= _SUMMING * sum(len(pair.weights) for pair in pairs)
            for pair, vector in zip(pairs, basis.ritz_vectors(pairs), strict=True):
                if orthonormalize(found, vector):
                    found = np.vstack([found, vector])
                    values.append(pair.value)
            run += 1
            # A product's round-off stays that of the whole operator; a solve's does not.
            norm = 0.0 if self.least_share else basis.norm
        return Found(found[np.argsort(values)], floor * self.unit)

    def shows_nothing_below_ceiling(self) -> bool:
        """Tell whether one run rules out any level below the ceiling."""
        nothing = np.empty((0, self.operator.size), self.operator.dtype)
        basis = KrylovBasis(self.operator, self.unit, nothing, 0, 0.0)
        limit = self.ceiling / self.unit
        for _ in self._checkpoints(basis):
            if basis.count_below(limit):
                return False
            if basis.shows_nothing_below(limit):
                return True
        return False

    def _limit(self, values: list[float], basis: KrylovBasis) -> float:
        """Return the value above which no level is wanted, once these have been found."""
        ceiling = self.ceiling / self.unit + basis.resolution
        if len(values) < self.count:
            return ceiling
        return min(ceiling, sorted(values)[self.count - 1])

    def _run(self, basis: KrylovBasis, known: list[float]) -> tuple[list[RitzPair], float]:
        """Grow one basis until it gives further levels, or shows that none is missing.

        Return the levels, each as it stood when it converged, and infinity; or no levels, and a
        floor below all that are not `known`.
        """
        converged: list[RitzPair] = []
        last_gain, seen = 0, 0
        for step in self._checkpoints(basis):
            limit = self._limit(known, basis)
            if basis.shows_nothing_below(limit - basis.resolution):
                return [], limit if basis.shows_nothing_below(limit) else limit - basis.resolution

            before = len(converged)
            unconverged, seen = self._collect(basis, converged, seen, limit)
            if len(converged) > before:
                last_gain = step
            own_limit = self._limit(known + [pair.value for pair in converged], basis)
            awaited = [pair.residual for pair in unconverged if pair.value < own_limit]
            if awaited:
                residual = min(1.0, max(awaited) / basis.norm)
                done = math.log(residual) / math.log(TOLERANCE)
                self.report(done, f"step {step}, residual {residual:.0e}")

            highest = own_limit + basis.resolution
            if len(known) >= self.count + _SPARE_COPIES:
                highest = min(highest, limit - basis.resolution / 2)
            wanted = [pair for pair in converged if pair.value <= highest]
            if not wanted or (unconverged and unconverged[0].value < wanted[0].value):
                continue
            is_complete = not awaited and (own_limit < math.inf or self.least_share)
            # A ghost that is still forming looks like an unconverged level, so the wait is limited.
            has_stalled = step > 3 * last_gain + 20
            if is_complete or basis.is_exhausted or has_stalled:
                return wanted, math.inf
        raise NotConverged

    def _checkpoints(self, basis: KrylovBasis) -> Iterator[int]:
        """Grow the basis, and yield the steps at which to examine it, ever further apart."""
        next_check = 1
        for step, _ in enumerate(basis.grow(), 1):
            self.steps_left -= 1
            self.overhead_left -= _PROJECTING * basis.locked.nbytes
            if self.steps_left < 0 or self.overhead_left < 0 or not math.isfinite(basis.betas[-1]):
                return
            if step >= next_check or basis.is_exhausted:
                next_check = step + max(4, step // 16)
                yield step

    def _collect(
        self, basis: KrylovBasis, converged: list[RitzPair], seen: int, limit: float
    ) -> tuple[list[RitzPair], int]:
        """Add the newly converged levels to `converged`, in order.

        Return the pairs that have not converged, and how many of the lowest Ritz values are
        converged levels or their ghosts. `seen` is that number at the last check.
        """
        count = min(self.count + seen, basis.count_below(limit)) + 1
        self.overhead_left -= _BISECTING * count * len(basis.alphas)
        fresh, seen = basis.lowest(count, [pair.value for pair in converged])
        unconverged = []
        for pair in fresh:
            if abs(pair.value) < self.least_share * basis.norm:
                continue
            is_new = all(abs(pair.value - old.value) > basis.resolution for old in converged)
            if is_new and pair.residual > TOLERANCE * basis.norm:
                unconverged.append(pair)
                continue
            seen += 1
            if is_new:
                insort(converged, pair, key=lambda each: each.value)
        return unconverged, seen
