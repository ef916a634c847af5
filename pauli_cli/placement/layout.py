"""Where a matrix's rows go among the bit strings, and what fills the strings that are left."""

from dataclasses import replace

import numpy as np

from pauli_cli.data.arrays import sum_repeats
from pauli_cli.data.bit_strings import BitStrings
from pauli_cli.data.matrices import Entries, Matrix, SparseMatrix, check_finite
from pauli_cli.data.space import CONSTANT, Space, bits_for, digits_on_qubits, qubits_of
from pauli_cli.placement.injection import constant_delta
from pauli_cli.runtime.resources import require_budget
from pauli_cli.transform.sparse.padded import padded

BYTES_AN_ENTRY = 96  # itself, its sorted copy, and the digits of its row and column
_CANCELLED = 1e-14  # of the summed sizes: what is left of a trace that is zero


def has_constant_padding(space: Space) -> bool:
    """Tell whether the padding is Δ times the identity, and not made from the matrix's entries."""
    return space.padding != "corner" and (space.padding != "auto" or len(space.factors) == 1)


def is_plain(space: Space) -> bool:
    """Tell whether the layout is the paper's: rows in order, then one number on the diagonal."""
    is_moved = space.placement == "gray" or space.listed is not None or len(space.factors) > 1
    return has_constant_padding(space) and not is_moved


def describe(space: Space) -> str:
    """Return the options that give this layout."""
    parts = []
    if len(space.factors) > 1:
        parts.append(f"--factors {','.join(map(str, space.factors))}")
    if space.padding != "auto":
        parts.append(f"--delta {space.delta if space.padding == CONSTANT else space.padding}")
    if space.placement == "gray":
        parts.append("--placement gray")
    if space.listed is not None:
        parts.append("searched positions")
    return " with ".join(parts) or "--placement binary"


def shuffled(space: Space, destinations: np.ndarray) -> Space:
    """Return a binary space with each of its 2^Q strings moved to its destination."""
    rows = space.positions.array
    is_order_free = has_constant_padding(space) or not space.is_padded
    of_padding = None if is_order_free else np.delete(destinations, rows)
    return replace(space, listed=destinations[rows], listed_padding=of_padding)


def laid_out(matrix: Matrix, space: Space, budget: int) -> tuple[SparseMatrix, Space]:
    """Return the matrix on all 2^Q strings, and the space with its Δ.

    Only padding that depends on the entries is held in memory.
    """
    n, num_qubits = matrix.dimension, space.num_qubits
    size = 1 << num_qubits
    require_budget(BYTES_AN_ENTRY * size, budget, f"placing rows on {num_qubits} qubits")
    rows = BitStrings.of(digits_on_qubits(np.arange(n), space.factors))
    others = np.delete(np.arange(size), rows.array)
    if has_constant_padding(space):
        delta = constant_delta(matrix, space)
        whole = padded(matrix, num_qubits, delta).moved(np.concatenate([rows.array, others]), size)
    else:
        entries = _padded_by_factor(held(matrix, budget), space, budget)
        whole = SparseMatrix.from_arrays(*entries, (size, size))
        added = entries.where(entries.row == entries.col)
        mean = complex((added.data[rows.places(added.row) < 0] / max(1, size - n)).sum())
        delta = mean if mean.imag else mean.real
    destinations = np.empty(size, np.int64)
    destinations[rows.array] = space.positions.array
    destinations[others] = _padding_positions(space, others)
    return whole.moved(destinations, size), replace(space, delta=delta)


def _padding_positions(space: Space, in_binary: np.ndarray) -> np.ndarray:
    """Return where the padding's strings go, given where the binary placement has them."""
    if space.listed is None:
        return space.encoded(in_binary)
    if space.listed_padding is not None:
        return space.listed_padding
    return np.delete(np.arange(1 << space.num_qubits), space.listed)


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


def _padded_by_factor(entries: Entries, space: Space, budget: int) -> Entries:
    """From the rightmost factor on. Each step is a unital, completely positive map, so it makes no
    level below a Hermitian matrix's lowest. The spare qubits are a last factor of size 1."""
    low_bits = 0
    widths = [(size, bits_for(size)) for size in reversed(space.factors)]
    spare_bits = space.num_qubits - qubits_of(space.factors)
    for size, bits in [*widths, (1, spare_bits)]:
        row, row_digit = _widened(entries.row, low_bits, size, bits)
        col, col_digit = _widened(entries.col, low_bits, size, bits)
        parts = [Entries(row | row_digit << low_bits, col | col_digit << low_bits, entries.data)]
        added = (1 << bits) - size
        if space.padding == "corner" and size > 1:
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
