"""One descent from one start, with any of the optimizers that the user can choose."""

import math
from contextlib import suppress
from typing import Any, NamedTuple, Protocol

import numpy as np
from scipy.optimize import minimize

from pauli_cli.solvers.vqe.problem import Problem

ROUGH_TOLERANCE = 1e-4
"""Where the optimizers without gradients stop, in units of the problem's scale."""
_LBFGS = {"ftol": 1e-15, "gtol": 1e-9, "maxcor": 30, "maxiter": 1500}  # down to round-off
_PATIENCE = 30  # gradients in which a descent must halve its distance to its goal
_SMALL_ANGLE = 0.2


class Landscape(Protocol):
    """A circuit's energy as a function of its parameters."""

    def energy(self, point: np.ndarray, hamiltonian: Any, /) -> float: ...

    def energy_and_gradient(
        self, point: np.ndarray, hamiltonian: Any, /
    ) -> tuple[float, np.ndarray]: ...


class Minimum(NamedTuple):
    point: np.ndarray
    energy: float
    history: np.ndarray
    """The energy at each evaluation."""


class _GiveUp(Exception):
    """Ends a descent from inside its objective."""


def starting_angles(
    number: int, shape: tuple[int, ...], optimizer: str, random: np.random.Generator
) -> np.ndarray:
    """Return the angles of a start. Every other one of L-BFGS is near zero, where Powell stalls."""
    if optimizer == "lbfgs" and number % 2 == 0:
        return random.normal(0, _SMALL_ANGLE, shape)
    return random.uniform(-np.pi, np.pi, shape)


def local_minimum(
    problem: Problem,
    landscape: Landscape,
    start: np.ndarray,
    optimizer: str,
    goal: float | None = None,
    slack: float = 0.0,
) -> Minimum:
    """Return the lowest point that the optimizer comes to.

    With a `goal`, it gives up once the gap to that stops halving, unless it is `slack` below it.
    """
    history: list[float] = []
    lowest, best, last_gap = math.inf, start, math.inf
    patience = _PATIENCE * (1 if optimizer == "lbfgs" else start.size)

    def note(point: np.ndarray, energy: float) -> None:
        nonlocal lowest, best, last_gap
        history.append(energy)
        if energy < lowest:
            lowest, best = energy, point.copy()
        if goal is not None and len(history) % patience == 0:
            if lowest - goal > last_gap / 2 > -slack:
                raise _GiveUp
            last_gap = lowest - goal

    def plain(point: np.ndarray) -> float:
        note(point, problem.energy(landscape.energy(point, problem.hamiltonian)))
        return history[-1] / problem.scale

    def with_gradient(point: np.ndarray) -> tuple[float, np.ndarray]:
        energy, gradient = landscape.energy_and_gradient(point, problem.hamiltonian)
        note(point, problem.energy(energy))
        return energy, gradient

    with suppress(_GiveUp):
        if optimizer == "lbfgs":
            minimize(with_gradient, start.ravel(), jac=True, method="L-BFGS-B", options=_LBFGS)
        else:
            minimize(plain, start.ravel(), method=optimizer, tol=ROUGH_TOLERANCE)
    return Minimum(best.reshape(start.shape), lowest, np.array(history))
