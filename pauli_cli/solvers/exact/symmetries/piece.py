"""What every symmetry gives: a block of the operator that has not been built yet."""

import math
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from pauli_cli.solvers.exact.forms.protocol import Hamiltonian

MOST_PIECES = 256
"""That a sector is split into. More would cost more time in Python than they save."""

Expand: TypeAlias = Callable[[np.ndarray], np.ndarray]
"""Takes a vector in a piece's basis, and returns it in the basis of what the piece is part of."""


class Piece(NamedTuple):
    """A block of an operator. It is built only if it may hold one of the wanted levels."""

    build: Callable[[], Hamiltonian]
    expand: Expand
    size: int
    floor: float = -math.inf
    """No level lies below it."""
    charge: int | None = None
    """What all its rows have of `Hamiltonian.charges`, or else of ones, if that is the same."""
    mirrors: int | None = None
    """The charge of an earlier sector that has the same levels."""

    @staticmethod
    def whole(hamiltonian: Hamiltonian) -> "Piece":
        """Return an operator as a single piece."""
        return Piece(lambda: hamiltonian, lambda vector: vector, hamiltonian.matrix.size)

    def inside(self, outer: Expand, charge: int | None) -> "Piece":
        """Return a piece of a sector as a piece of the operator that the sector belongs to."""
        inner = self.expand
        return self._replace(expand=lambda vector: outer(inner(vector)), charge=charge)
