"""Between a `Space` and the public fields of a `PauliSum`, which say less than it does.

`dataclasses.replace` reads each field and hands it back, so the space travels beside them.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from pauli_cli.data.indices import WORD_QUBITS
from pauli_cli.data.space import Space


@dataclass(frozen=True)
class UnlistedPositions:
    """Stands for positions that are too many to list. As an array, it says so."""

    space: Space

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return self.space.positions.array


def placed_field(space: Space) -> np.ndarray | UnlistedPositions | None:
    """Return the bit string of each row, or None if row k is string k."""
    if not space.is_placed:
        return None
    return UnlistedPositions(space) if space.num_qubits > WORD_QUBITS else space.positions.listed


def space_of_fields(num_qubits: int, dimension: int, placed: Any, before: Space | None) -> Space:
    """Return the space `before` if the fields still describe it, and else what they do say."""
    if isinstance(placed, UnlistedPositions):
        return placed.space
    space = Space(num_qubits, (dimension,), listed=placed)
    return before if before and before.has_positions_of(space) else space
