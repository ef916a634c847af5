"""The lowest levels by exact diagonalization, block by block."""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from pauli_cli.runtime import progress
from pauli_cli.solvers.exact.eigensolvers.choice import solve
from pauli_cli.solvers.exact.eigensolvers.lanczos import Report
from pauli_cli.solvers.exact.forms.protocol import Hamiltonian
from pauli_cli.solvers.exact.forms.vector_math import EPSILON
from pauli_cli.solvers.exact.symmetries.piece import Piece
from pauli_cli.solvers.exact.symmetries.splitting import split


class Level(NamedTuple):
    value: float
    residual: float
    """The solver's part of the bound."""
    state: Callable[[], np.ndarray]
    particles: int | None
    bound: float = math.inf


def lowest_levels(hamiltonian: Hamiltonian, count: int) -> list[Level]:
    """Every piece is searched, but only below the levels that are already known."""
    best: list[Level] = []
    lower: list[float] = []  # what the true levels lie between
    upper: list[float] = []
    uncertainty = 0.0
    fruitful: set[int | None] = set()  # the particles of the sectors that have given a level

    def ceiling() -> float:
        return upper[-1] if len(upper) == count else math.inf

    def is_settled(piece: Piece) -> bool:
        mirrors_nothing = piece.mirrors is not None and piece.mirrors not in fruitful
        return mirrors_nothing or piece.floor >= ceiling()

    with progress.task("Diagonalizing", hamiltonian.matrix.size) as advance:
        for piece in split(hamiltonian, count, is_settled):
            report = _rising(advance, piece.size)
            if not is_settled(piece):
                built = piece.build()
                found = solve(built, count, ceiling(), report)
                uncertainty = max(uncertainty, built.uncertainty)
                low = -math.inf
                for k, (value, bound) in enumerate(found.listed()):
                    fruitful.add(piece.particles)
                    expand = partial(piece.expand, found.vectors[k])
                    best.append(Level(value, bound, expand, piece.particles))
                    lower.append(low := max(low, value - bound))
                    upper.append(value + bound)
                best = sorted(best, key=lambda level: level.value)[:count]
                lower, upper = sorted(lower)[:count], sorted(upper)[:count]
            report(1.0, "")
    constant = hamiltonian.constant
    uncertainty += 2 * EPSILON * abs(constant)
    # A poorly known level of one piece may in truth lie below a well known one of another.
    levels = []
    for (value, residual, state, particles, _), low, high in zip(best, lower, upper, strict=True):
        bound = float(max(value - low, high - value) + uncertainty)
        levels.append(Level(float(value + constant + 0.0), residual, state, particles, bound))
    return levels


def _rising(advance: progress.Advance, size: int) -> Report:
    """One piece's share of the progress, which never goes back."""
    shown = 0.0

    def report(done: float, status: str) -> None:
        nonlocal shown
        advance(size * max(0.0, done - shown), status)
        shown = max(shown, done)

    return report
