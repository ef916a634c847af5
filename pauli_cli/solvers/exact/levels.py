"""The lowest levels of a Hamiltonian, gathered from those of its pieces."""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from pauli_cli.runtime import progress
from pauli_cli.runtime.resources import available_memory
from pauli_cli.solvers.exact.eigensolvers.choice import bytes_needed, require_room, solve
from pauli_cli.solvers.exact.eigensolvers.eigenpairs import Eigenpairs
from pauli_cli.solvers.exact.eigensolvers.lanczos import Report
from pauli_cli.solvers.exact.forms.protocol import Hamiltonian
from pauli_cli.solvers.exact.forms.vector_math import EPSILON
from pauli_cli.solvers.exact.symmetries.piece import Piece
from pauli_cli.solvers.exact.symmetries.splitting import split

_LEAST_BYTES_TO_CHECK = 32 << 20  # asking the system takes as long as a small operator does


class Level(NamedTuple):
    """One eigenvalue of the whole operator."""

    value: float
    residual: float
    """The eigensolver's part of the bound."""
    state: Callable[[], np.ndarray]
    """Computes the eigenvector on the operator's rows."""
    charge: int | None
    """That of the sector that it lies in: see `Piece.charge`."""
    bound: float = math.inf


def lowest_levels(hamiltonian: Hamiltonian, count: int, with_states: bool = True) -> list[Level]:
    """Return the lowest `count` levels, or all if there are fewer.

    Every piece is searched, but only below the levels that are already known. Without
    `with_states`, the eigenvectors are let go as they come, and `Level.state` must not be called.
    """
    _require_room_for_pieces(hamiltonian, count)
    lowest, uncertainty = _LowestSoFar(count, with_states), 0.0
    with progress.task("Diagonalizing", hamiltonian.matrix.size) as advance:
        for piece in split(hamiltonian, count, lowest.rules_out):
            report = _reporter(advance, piece.size)
            if not lowest.rules_out(piece):
                block = piece.build()
                lowest.add(piece, solve(block, count, lowest.ceiling, report))
                uncertainty = max(uncertainty, block.uncertainty)
            report(1.0, "")
    constant = hamiltonian.constant
    return lowest.levels(constant, uncertainty + 2 * EPSILON * abs(constant))


def _require_room_for_pieces(hamiltonian: Hamiltonian, count: int) -> None:
    """Refuse a piece that will have to be solved and does not fit, before any time goes on others.

    A piece is spared only if `count` levels lie below its floor. That cannot be while the pieces
    with lower floors have fewer states than that.
    """
    size, dtype = hamiltonian.matrix.size, hamiltonian.matrix.dtype
    needed = bytes_needed(size, dtype, count)  # no piece needs much more than the whole would
    if needed <= _LEAST_BYTES_TO_CHECK or needed <= available_memory():
        return
    floors_and_sizes = []
    for piece in split(hamiltonian, count, lambda piece: False):
        floors_and_sizes.append((piece.floor, piece.size))
        if piece.floor == -math.inf:
            require_room(piece.size, dtype, count)
    states_below = 0
    for _, piece_size in sorted(floors_and_sizes):
        if states_below >= count:
            break
        require_room(piece_size, dtype, count)
        states_below += piece_size


def _not_kept() -> np.ndarray:
    raise AssertionError("the states were not asked for")


class _LowestSoFar:
    """The lowest `count` levels of the pieces that have been solved.

    A poorly known level of one piece may in truth lie below a well known one of another. So the
    ends of the error intervals are sorted by themselves: the true level k lies between the k-th
    lower end and the k-th upper end.
    """

    def __init__(self, count: int, with_states: bool) -> None:
        self._count, self._with_states = count, with_states
        self._levels: list[Level] = []
        self._lower_ends: list[float] = []
        self._upper_ends: list[float] = []
        self._sectors_with_levels: set[int | None] = set()

    @property
    def ceiling(self) -> float:
        """No level above it is wanted."""
        return self._upper_ends[-1] if len(self._upper_ends) == self._count else math.inf

    def rules_out(self, piece: Piece) -> bool:
        """Tell whether a piece is known to hold no wanted level."""
        if piece.mirrors is not None and piece.mirrors not in self._sectors_with_levels:
            return True
        return piece.floor >= self.ceiling

    def add(self, piece: Piece, found: Eigenpairs) -> None:
        lower_end = -math.inf
        for k, (value, bound) in enumerate(found.listed()):
            self._sectors_with_levels.add(piece.charge)
            state = partial(piece.expand, found.vectors[k]) if self._with_states else _not_kept
            self._levels.append(Level(value, bound, state, piece.charge))
            lower_end = max(lower_end, value - bound)
            self._lower_ends.append(lower_end)
            self._upper_ends.append(value + bound)
        self._levels = sorted(self._levels, key=lambda level: level.value)[: self._count]
        self._lower_ends = sorted(self._lower_ends)[: self._count]
        self._upper_ends = sorted(self._upper_ends)[: self._count]

    def levels(self, constant: float, uncertainty: float) -> list[Level]:
        """Return the levels with the constant added, and with bounds that include `uncertainty`."""
        levels = []
        for level, low, high in zip(self._levels, self._lower_ends, self._upper_ends, strict=True):
            bound = float(max(level.value - low, high - level.value) + uncertainty)
            value = float(level.value + constant + 0.0)  # adding 0.0 turns −0.0 into 0.0
            levels.append(level._replace(value=value, bound=bound))
        return levels


def _reporter(advance: progress.Advance, size: int) -> Report:
    """Return what moves the progress bar through one piece's share, and never backwards."""
    shown = 0.0

    def report(done: float, status: str) -> None:
        nonlocal shown
        advance(size * max(0.0, done - shown), status)
        shown = max(shown, done)

    return report
