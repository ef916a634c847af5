"""Padding a tensor product one factor at a time, with entries taken from the matrix itself."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from pauli_cli.data.arrays import sum_repeats
from pauli_cli.data.matrices import Entries, Matrix, check_finite
from pauli_cli.data.space import Space, bits_for, qubits_of
from pauli_cli.runtime.resources import require_budget

BYTES_AN_ENTRY = 96  # itself, its sorted copy, and the digits of its row and column
_ROUND_OFF = 1e-14  # a sum that is this small beside its addends has cancelled

Filling: TypeAlias = tuple[Entries, int]
"""Entries that begin at a factor's state 0, and how many copies of them fill its added states.
Each copy begins one state after the one before."""


@dataclass(frozen=True)
class SplitEntries:
    """A matrix's entries, with one tensor factor's digit taken out of each row and column."""

    size: int
    num_qubits: int
    low_bits: int
    """The number of qubits to the right of this factor's."""
    rest: Entries
    """The entries, with zeros on this factor's qubits."""
    row_digit: np.ndarray
    col_digit: np.ndarray

    @staticmethod
    def of(entries: Entries, size: int, num_qubits: int, low_bits: int) -> "SplitEntries":
        """Take out the digit above the low bits, and leave room for the factor's qubits there."""

        def split(indices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            low = indices & ((1 << low_bits) - 1)
            high, digit = np.divmod(indices >> low_bits, size)
            return (high << (low_bits + num_qubits)) | low, digit

        row, row_digit = split(entries.row)
        col, col_digit = split(entries.col)
        rest = Entries(row, col, entries.data)
        return SplitEntries(size, num_qubits, low_bits, rest, row_digit, col_digit)

    @property
    def added(self) -> int:
        """The number of states that fill the factor up to a power of two."""
        return (1 << self.num_qubits) - self.size

    def entries(self) -> Entries:
        """Return all entries, with the digits on the factor's qubits."""
        row = self.rest.row | (self.row_digit << self.low_bits)
        col = self.rest.col | (self.col_digit << self.low_bits)
        return Entries(row, col, self.rest.data)

    def corner(self, states: int) -> Entries:
        """Return the entries among this many of the factor's first states."""
        return self.entries().where(np.maximum(self.row_digit, self.col_digit) < states)

    def average(self) -> Entries:
        """Return the partial trace over the factor, divided by its size."""
        row, col, data = self.rest.where(self.row_digit == self.col_digit)
        return summed(Entries(row, col, data / self.size), _ROUND_OFF)


def padded_by_factor(
    entries: Entries, space: Space, fill: Callable[[SplitEntries], Filling], budget: int
) -> Entries:
    """Return the entries on all 2^Q strings in binary, with each factor's padding from `fill`."""
    low_bits = 0
    for size in reversed(space.factors):
        factor = SplitEntries.of(entries, size, bits_for(size), low_bits)
        entries = _with_copies(factor, fill(factor), budget) if factor.added else factor.entries()
        low_bits += factor.num_qubits
    spare_qubits = space.num_qubits - qubits_of(space.factors)
    if not spare_qubits:
        return entries
    idle = SplitEntries.of(entries, 1, spare_qubits, low_bits)
    return _with_copies(idle, (idle.average(), idle.added), budget)


def _with_copies(factor: SplitEntries, filling: Filling, budget: int) -> Entries:
    """Return the factor's entries, followed by those of its added states."""
    (row, col, data), copies = filling
    _require_room(len(factor.rest.data) + copies * len(data), budget)
    parts = [factor.entries()]
    for state in range(factor.size, factor.size + copies):
        offset = state << factor.low_bits
        parts.append(Entries(row + offset, col + offset, data))
    return Entries.join(parts)


def load_entries(matrix: Matrix, budget: int) -> Entries:
    """Return the non-zero entries in memory, each once and by row, however they were stored."""
    parts, count = [matrix.sparse().read(slice(0, 0))], 0
    for part in matrix.sparse().chunks():
        count += len(part.data)
        _require_room(count, budget)
        parts.append(check_finite(part))
    return summed(Entries.join(parts))


def summed(entries: Entries, round_off: float = 0.0) -> Entries:
    """Add up repeated entries, and drop the sums that cancel to within this relative round-off."""
    row_and_column = (entries.row.astype(np.uint64) << 32) | entries.col.astype(np.uint64)
    distinct, sums = sum_repeats(row_and_column, entries.data)
    floor = sum_repeats(row_and_column, round_off * np.abs(entries.data))[1] if round_off else 0.0
    row, col = (part.astype(np.int64) for part in np.divmod(distinct, 1 << 32))
    return Entries(row, col, sums).where(np.abs(sums) > floor)


def _require_room(count: int, budget: int) -> None:
    require_budget(BYTES_AN_ENTRY * count, budget, "padding the matrix with parts of itself")
