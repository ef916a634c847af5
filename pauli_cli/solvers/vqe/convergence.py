"""Testing a state's convergence without the exact energy, from its residual.

No level lies below E − t exactly if M = H − E + t is positive on the states orthogonal to ψ, and
r†M⁻¹r < t for the residual r = (H − E)ψ. That is second-order perturbation theory. A few steps of
conjugate gradients approach r†M⁻¹r from below, and stop at the first sign that the test fails.
"""

import math
from collections import deque
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np
from numpy.linalg import norm

from pauli_cli.solvers.exact.forms.vector_math import random_start
from pauli_cli.solvers.vqe.problem import Problem

_STEPS_ON_RESIDUAL = 40
_SOLVED, _ROUND_OFF = 1e-24, 1e-15
_STEPS_ON_RANDOM = 120, 4000
_WORK_ON_RANDOM = 1 << 26  # steps times amplitudes; a wide spectrum hides a lower state for long


class _Step(NamedTuple):
    gain: float
    """b†M⁻¹b so far; infinite if M is not positive."""
    vector: np.ndarray
    """M⁻¹b so far, or else the direction in which M is not positive."""


class ConvergenceTest:
    """Tests whether a state is within a tolerance of the ground energy, in the problem's units."""

    def __init__(self, problem: Problem, state: np.ndarray, tolerance: float) -> None:
        self._problem, self._state, self._tolerance = problem, state, tolerance
        self.product = problem.hamiltonian @ state
        self.energy = float(np.vdot(state, self.product).real)
        self.residual = self.product - self.energy * state

    def distance(self) -> float:
        """Estimate the height above the ground energy; only roughly beyond the tolerance."""
        gain = 0.0
        for gain, _ in islice(self._solve(self.residual), _STEPS_ON_RESIDUAL):
            if gain > self._tolerance:
                break
        return gain

    def is_converged(self) -> bool:
        """Tell whether neither the residual nor a random start shows a lower state."""
        return self.distance() <= self._tolerance and self.lower_state() is None

    def lower_state(self) -> np.ndarray | None:
        """Return a state that is lower than this one by the tolerance, if one is found.

        A random start finds it even where the residual cannot: from an excited eigenstate, or in
        another block.
        """
        start = random_start(len(self._state), self._state.dtype)
        steps = np.clip(_WORK_ON_RANDOM // len(start), *_STEPS_ON_RANDOM)
        for gain, direction in islice(self._solve(start), steps):
            if gain == math.inf:
                return direction / norm(direction)
        return None

    def certain_gain(self) -> float:
        """Return a lower bound on the height above the ground energy."""
        last_steps = deque(islice(self._solve(self.residual), _STEPS_ON_RESIDUAL), maxlen=2)
        found = [self.lower_state(), *(step.vector for step in last_steps)]
        return max((self._gain_with(each) for each in found if each is not None), default=0.0)

    def _gain_with(self, direction: np.ndarray) -> float:
        """Return the most energy that mixing in an orthogonal direction can gain."""
        unit = direction / norm(direction)
        half_gap = (np.vdot(unit, self._problem.hamiltonian @ unit).real - self.energy) / 2
        return best_gain(abs(np.vdot(unit, self.residual)), half_gap)

    def _solve(self, right: np.ndarray) -> Iterator[_Step]:
        """Yield the steps of preconditioned conjugate gradients on M·v = right."""
        problem, floor = self._problem, self.energy - self._tolerance
        weights = 1 / (np.abs(problem.diagonal - floor) + self._tolerance)
        rest = self._orthogonal(right)
        solution, gain = np.zeros_like(rest), 0.0
        direction = self._orthogonal(weights * rest)
        size = first = np.vdot(rest, direction).real
        # What is left of a vector after the state is taken out of it may be round-off alone.
        while size > _SOLVED * first and norm(direction) > _ROUND_OFF * norm(weights * rest):
            image = self._orthogonal(problem.hamiltonian @ direction - floor * direction)
            curvature = np.vdot(direction, image).real
            if curvature <= 0:
                yield _Step(math.inf, direction)
                return
            length = size / curvature
            solution, gain = solution + length * direction, gain + length * size
            yield _Step(gain, solution)
            rest = rest - length * image
            weighted = self._orthogonal(weights * rest)
            size, before = np.vdot(rest, weighted).real, size
            direction = self._orthogonal(weighted + size / before * direction)

    def _orthogonal(self, vector: np.ndarray) -> np.ndarray:
        return vector - np.vdot(self._state, vector) * self._state


def best_gain(slope: float, curvature: float) -> float:
    """Return the depth of the minimum of slope·sin θ + curvature·(1 − cos θ), to full precision."""
    length = math.hypot(slope, curvature)
    return slope**2 / (length + curvature) if curvature > 0 else length - curvature
