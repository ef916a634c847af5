"""Penalties that aim the search at a sector or an excited level, and keep it off the padding.

A state is penalized for each particle or quantum too many or too few, for its weight on the
padding, and for its overlap with the lower levels, which are found first (deflation). Too high a
penalty makes the search stiff, so it starts from a guess, and is raised for as long as the state
still incurs it.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pauli_cli.data.results import Optimum
from pauli_cli.solvers.vqe.ansatz import state_of
from pauli_cli.solvers.vqe.convergence import ConvergenceTest
from pauli_cli.solvers.vqe.problem import Problem
from pauli_cli.solvers.vqe.settings import Settings

PENALTY_FACTORS = (1, 4, 16, 64, 256)
# Beyond twice what the diagonal shows, in units of the scale:
_PARTICLE_PENALTY = 0.5
_LEVEL_PENALTY = 2.5  # a single qubit's levels lie 2 apart


@dataclass(frozen=True)
class _Penalized:
    """The Hamiltonian plus its penalties."""

    hamiltonian: Any
    penalties: np.ndarray
    """The penalty of each basis state."""
    lower: np.ndarray
    """The lower levels as rows, each times the square root of its penalty."""

    def __matmul__(self, vector: np.ndarray) -> np.ndarray:
        return (
            self.hamiltonian @ vector
            + self.penalties * vector
            + self.lower.conj() @ vector @ self.lower
        )


def search_with_penalties(
    problem: Problem, settings: Settings, search: Callable[[Problem, Settings, bool], Optimum]
) -> Optimum:
    """Return the circuit for the level and the sector that are asked for, and its true energy.

    `search` is also told whether its circuit is the one to be measured.
    """
    is_fixed = settings.user_circuit is not None and not settings.user_circuit.names
    if (
        is_fixed
        or not problem.scale
        or (settings.seeks_ground_state and not problem.padding_may_attract)
    ):
        return search(problem, settings, True)
    tolerance = settings.tolerance and settings.tolerance / (4 * settings.level or 1)
    for_lower_levels = replace(settings, tolerance=tolerance, depth=None)
    if settings.user_circuit:  # which need not reach the lower levels
        for_lower_levels = replace(for_lower_levels, ansatz="adaptive", optimizer="lbfgs")
    lower = np.empty((0, len(problem.diagonal)))
    for level in range(settings.level + 1):
        is_last = level == settings.level
        own = settings if is_last else for_lower_levels
        for factor in PENALTY_FACTORS:
            penalized = _penalized(problem, settings, lower, factor)
            optimum = search(penalized, own, is_last)
            state, allowed = state_of(optimum), problem.tolerance(own.tolerance)
            energy = float(np.vdot(state, problem.hamiltonian @ state).real)
            test = ConvergenceTest(penalized, state, allowed)
            stray = problem.weight_outside(state) + np.linalg.norm(lower.conj() @ state) ** 2
            # A search that has stalled near the target is not helped by a higher penalty.
            if test.energy - energy <= allowed or (stray < 0.5 and test.distance() > allowed):
                break
        lower = np.vstack([lower, state])
    return replace(optimum, energy=float(problem.energy(energy)))


def _penalized(problem: Problem, settings: Settings, lower: np.ndarray, factor: float) -> Problem:
    """Return the problem with `factor` times the first guess at the penalties."""
    diagonal, rows = problem.diagonal, problem.terms.space.positions
    wanted = np.sort(diagonal[problem.wanted.selector])
    highest = wanted[len(lower)]
    level_penalty = factor * (2 * (highest - wanted[0]) + _LEVEL_PENALTY)
    penalties = level_penalty + factor * 2 * np.maximum(highest - diagonal, 0)  # for the padding
    penalties[problem.wanted.selector] = 0
    if settings.sector.total is not None:
        charge = settings.sector.charge(problem.terms.space.states)
        squares = (charge.of_rows(np.arange(rows.count)) - settings.sector.total) ** 2
        gains = (highest - diagonal[rows.selector])[squares > 0] / squares[squares > 0]
        penalties[rows.selector] = squares * factor * (2 * gains.max(initial=0) + _PARTICLE_PENALTY)
    lower = lower * level_penalty**0.5
    diagonal = diagonal + penalties + (np.abs(lower) ** 2).sum(axis=0)
    return replace(
        problem, hamiltonian=_Penalized(problem.hamiltonian, penalties, lower), diagonal=diagonal
    )
