"""Where a matrix's rows go among the bit strings, and what fills the strings that are left."""

from dataclasses import dataclass
from functools import reduce

import numpy as np

from pauli_cli.core.arrays import sum_repeats
from pauli_cli.core.bit_strings import BitStrings
from pauli_cli.core.expansions import Embedding
from pauli_cli.core.matrices import Entries, Matrix, SparseMatrix, check_finite
from pauli_cli.core.resources import require_budget
from pauli_cli.core.space import bits_for, digits_on_qubits, qubits_of
from pauli_cli.transform.injection import Delta, constant_delta, padded

BYTES_AN_ENTRY = 96  # itself, its sorted copy, and the digits of its row and column
_CANCELLED = 1e-14  # of the summed sizes: what is left of a trace that is zero


@dataclass(frozen=True, eq=False)
class Layout:
    """Each factor has its own qubits, the leftmost the highest. Spare qubits lie above them all."""

    num_qubits: int
    factors: tuple[int, ...]
    delta: Delta
    gray: bool = False
    shuffle: np.ndarray | None = None
    """Where each string of the padded matrix goes in the end."""

    @property
    def has_constant_padding(self) -> bool:
        return self.delta != "corner" and (self.delta != "auto" or len(self.factors) == 1)

    @property
    def is_plain(self) -> bool:
        """The paper's: rows in order, and then one number on the diagonal."""
        is_moved = self.gray or self.shuffle is not None or len(self.factors) > 1
        return self.has_constant_padding and not is_moved

    def moved(self, strings: np.ndarray) -> np.ndarray:
        if self.gray:
            ends = np.cumsum([bits_for(size) for size in reversed(self.factors)])
            top_bits = reduce(int.__or__, (1 << end >> 1 for end in ends.tolist()))
            strings = strings.astype(np.int64)
            strings = strings ^ (strings >> 1 & ~top_bits)
        return strings if self.shuffle is None else self.shuffle[strings]

    def describe(self) -> str:
        parts = [f"--factors {','.join(map(str, self.factors))}"] * (len(self.factors) > 1)
        parts += [f"--delta {self.delta}"] * (self.delta != "auto")
        parts += ["--placement gray"] * self.gray
        parts += ["searched positions"] * (self.shuffle is not None)
        return " with ".join(parts) or "--placement binary"


def laid_out(matrix: Matrix, layout: Layout, budget: int) -> tuple[SparseMatrix, Embedding]:
    """The matrix on all 2^Q strings. Only padding that depends on it is held in memory."""
    n, num_qubits = matrix.dimension, layout.num_qubits
    size = 1 << num_qubits
    require_budget(BYTES_AN_ENTRY * size, budget, f"placing rows on {num_qubits} qubits")
    rows = BitStrings.of(digits_on_qubits(np.arange(n), layout.factors))
    if layout.has_constant_padding:
        delta = constant_delta(matrix, num_qubits, layout.delta)
        others = np.setdiff1d(np.arange(size), rows.array, assume_unique=True)
        whole = padded(matrix, num_qubits, delta).moved(np.concatenate([rows.array, others]), size)
    else:
        entries = _padded_by_factor(held(matrix, budget), layout, budget)
        whole = SparseMatrix.from_arrays(*entries, (size, size))
        added = entries.where(entries.row == entries.col)
        mean = complex((added.data[rows.places(added.row) < 0] / max(1, size - n)).sum())
        delta = mean if mean.imag else mean.real
    destinations = layout.moved(np.arange(size))
    positions = destinations[rows.array]
    placed = None if np.array_equal(positions, np.arange(n)) else positions
    return whole.moved(destinations, size), Embedding(num_qubits, n, delta, placed)


def held(matrix: Matrix, budget: int) -> Entries:
    """The non-zero entries, each once and by row, however the matrix was stored."""
    parts, count = [matrix.sparse().read(slice(0, 0))], 0
    for part in matrix.sparse().chunks():
        count += len(part.data)
        require_budget(BYTES_AN_ENTRY * count, budget, "padding the matrix with parts of itself")
        parts.append(check_finite(part))
    return _summed(Entries.join(parts))


def _summed(entries: Entries, cancelled: float = 0.0) -> Entries:
    keys = entries.row.astype(np.uint64) << 32 | entries.col.astype(np.uint64)
    distinct, sums = sum_repeats(keys, entries.data)
    floor = sum_repeats(keys, cancelled * np.abs(entries.data))[1] if cancelled else 0.0
    row, col = (part.astype(np.int64) for part in np.divmod(distinct, 1 << 32))
    return Entries(row, col, sums).where(np.abs(sums) > floor)


def _padded_by_factor(entries: Entries, layout: Layout, budget: int) -> Entries:
    """From the rightmost factor on. Each step is a unital, completely positive map, so it makes no
    level below a Hermitian matrix's lowest. The spare qubits are a last factor of size 1."""
    low_bits = 0
    widths = [(size, bits_for(size)) for size in reversed(layout.factors)]
    spare_bits = layout.num_qubits - qubits_of(layout.factors)
    for size, bits in [*widths, (1, spare_bits)]:
        row, row_digit = _widened(entries.row, low_bits, size, bits)
        col, col_digit = _widened(entries.col, low_bits, size, bits)
        parts = [Entries(row | row_digit << low_bits, col | col_digit << low_bits, entries.data)]
        added = (1 << bits) - size
        if layout.delta == "corner" and size > 1:
            piece, digits = parts[0].where(np.maximum(row_digit, col_digit) < added), range(1)
        else:  # the partial trace over this factor, divided by its size
            piece = Entries(row, col, entries.data / size).where(row_digit == col_digit)
            piece, digits = _summed(piece, _CANCELLED) if added else piece, range(added)
        count = len(entries.data) + len(digits) * len(piece.data)
        require_budget(BYTES_AN_ENTRY * count, budget, "padding the matrix with parts of itself")
        for digit in digits:
            shift = size + digit << low_bits
            parts.append(Entries(piece.row + shift, piece.col + shift, piece.data))
        entries, low_bits = Entries.join(parts), low_bits + bits
    return entries


def _widened(
    indices: np.ndarray, low_bits: int, size: int, bits: int
) -> tuple[np.ndarray, np.ndarray]:
    """With `bits` empty bits in place of the digit above the low bits; and that digit."""
    high, digit = np.divmod(indices >> low_bits, size)
    return high << low_bits + bits | indices & (1 << low_bits) - 1, digit
