"""The lowest levels by exact diagonalization, block by block."""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from pauli_cli.core import progress
from pauli_cli.solvers.exact.eigenpairs import EPSILON
from pauli_cli.solvers.exact.hamiltonian import Hamiltonian
from pauli_cli.solvers.exact.lanczos import Report
from pauli_cli.solvers.exact.one_block import solve
from pauli_cli.solvers.exact.sectors import Piece
from pauli_cli.solvers.exact.splitting import split


class Level(NamedTuple):
    value: float
    residual: float
    """The solver's part of the bound."""
    state: Callable[[], np.ndarray]
    particles: int | None
    bound: float = math.inf


def lowest_levels(hamiltonian: Hamiltonian, count: int) -> list[Level]:
    """Every piece is searched, but only below the levels that are already known."""
    best, lower, upper, uncertainty = list[Level](), np.empty(0), np.empty(0), 0.0
    fruitful: set[int | None] = set()  # the particles of the sectors that have given a level

    def ceiling() -> float:
        return float(upper[-1]) if len(upper) == count else math.inf

    def is_settled(piece: Piece) -> bool:
        mirrors_nothing = piece.mirrors is not None and piece.mirrors not in fruitful
        return mirrors_nothing or piece.floor >= ceiling()

    with progress.task("Diagonalizing", hamiltonian.matrix.shape[0]) as advance:
        for piece in split(hamiltonian, count, is_settled):
            report = _rising(advance, piece.size)
            if not is_settled(piece):
                built = piece.build()
                values, bounds, vectors = solve(built, count, ceiling(), report)
                uncertainty = max(uncertainty, built.uncertainty)
                lower = np.sort(np.append(lower, np.maximum.accumulate(values - bounds)))[:count]
                upper = np.sort(np.append(upper, values + bounds))[:count]
                for value, bound, vector in zip(values, bounds, vectors, strict=True):
                    fruitful.add(piece.particles)
                    best.append(Level(value, bound, partial(piece.expand, vector), piece.particles))
                best = sorted(best, key=lambda level: level.value)[:count]
            report(1.0, "")
    constant = hamiltonian.constant
    uncertainty += 2 * EPSILON * abs(constant)
    # A poorly known level of one piece may in truth lie below a well known one of another.
    return [
        level._replace(
            value=float(level.value + constant + 0.0),
            bound=float(max(level.value - low, high - level.value) + uncertainty),
        )
        for level, low, high in zip(best, lower, upper, strict=True)
    ]


def _rising(advance: progress.Advance, size: int) -> Report:
    """One piece's share of the progress, which never goes back."""
    shown = 0.0

    def report(done: float, status: str) -> None:
        nonlocal shown
        advance(size * max(0.0, done - shown), status)
        shown = max(shown, done)

    return report
