"""BFGS that keeps its inverse Hessian while angles are added and removed.

SciPy's would start afresh for each new angle, and its update takes cubic time.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

Objective: TypeAlias = Callable[[np.ndarray], tuple[float, np.ndarray]]

_MOST_STEPS = 300
_LONGEST_STEP = 1.0  # radians
_MOST_BACKTRACKS, _ENOUGH_OF_THE_SLOPE = 30, 1e-4  # Armijo's rule, with its usual share
_LEAST_COSINE = 1e-10  # between a step and the gradient's change, or it says nothing of curvature
_ROUND_OFF = 1e-15


@dataclass(frozen=True)
class Point:
    """Angles, and the estimate of the inverse Hessian there."""

    angles: np.ndarray
    inverse_hessian: np.ndarray

    def with_angle(self, mixed: np.ndarray, curvature: float, angle: float) -> "Point":
        """Return the point with one more angle.

        `mixed` has its second derivatives with the other angles. `curvature` is its own second
        derivative when the others are optimized along with it.
        """
        follow = np.append(-self.inverse_hessian @ mixed, 1.0)
        inverse = np.pad(self.inverse_hessian, (0, 1)) + np.outer(follow, follow / curvature)
        return Point(np.append(self.angles, angle), inverse)

    def losses(self) -> np.ndarray:
        """Estimate the energy that removing each angle costs, once the others are optimized."""
        return np.sin(self.angles / 2) ** 2 * 2 / self.inverse_hessian.diagonal()

    def without_angle(self, k: int) -> "Point":
        """Return the point without angle k, and with the others moved to make up for it."""
        column = self.inverse_hessian[k]
        inverse = self.inverse_hessian - np.outer(column, column / column[k])
        shift = np.clip(column / column[k] * self.angles[k], -_LONGEST_STEP, _LONGEST_STEP)
        return Point(np.delete(self.angles - shift, k), np.delete(np.delete(inverse, k, 0), k, 1))

    def forgetting(self) -> "Point":
        """Return the same angles with the identity as the inverse Hessian."""
        return Point(self.angles, np.eye(len(self.angles)))


def descend(objective: Objective, start: Point, precision: float) -> tuple[Point, float]:
    """Return a minimum and its energy. It stops when two steps promise less than `precision`."""
    angles, inverse = start.angles, start.inverse_hessian.copy()
    energy, gradient = objective(angles)
    small_steps = 0
    for _ in range(_MOST_STEPS):
        step = -inverse @ gradient
        if gradient @ step > 0:  # round-off has spoilt the curvature
            inverse, step = np.eye(len(angles)), -gradient
        small_steps = small_steps + 1 if -gradient @ step < 2 * precision else 0
        if small_steps > 1 or not step.any():
            break
        step *= min(1.0, _LONGEST_STEP / np.abs(step).max())
        for _ in range(_MOST_BACKTRACKS):
            reached, new_gradient = objective(angles + step)
            slope = gradient @ step
            if reached <= energy + _ENOUGH_OF_THE_SLOPE * slope + _ROUND_OFF:
                break
            step *= max(0.1, slope / (2 * (energy + slope - reached)))
        else:
            break
        change = new_gradient - gradient
        along = step @ change
        if along > _LEAST_COSINE * np.linalg.norm(step) * np.linalg.norm(change):
            image = inverse @ change
            half = (1 + change @ image / along) / 2 * step - image
            inverse += np.array([half, step]).T @ np.array([step, half]) / along
        angles, energy, gradient = angles + step, reached, new_gradient
    return Point((angles + np.pi) % (2 * np.pi) - np.pi, inverse), energy
