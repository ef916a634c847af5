"""Moving a matrix's rows to the bit strings that its `Space` gives them, and padding the rest."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from pauli_cli.data.bit_strings import BitStrings
from pauli_cli.data.matrices import Matrix, SparseMatrix
from pauli_cli.data.space import CONSTANT, Space, digits_on_qubits
from pauli_cli.placement.factor_padding import (
    BYTES_AN_ENTRY,
    Filling,
    SplitEntries,
    load_entries,
    padded_by_factor,
)
from pauli_cli.placement.rules import RULES, Rule, default_rule
from pauli_cli.runtime.option_names import option
from pauli_cli.runtime.resources import require_budget
from pauli_cli.transform.sparse.padded import padded


def _rule_of(space: Space) -> Rule:
    """Return the space's rule for padding."""
    assert space.padding is not None
    if space.padding == CONSTANT:
        return Rule("the given number", find_delta=lambda matrix, budget: space.delta)
    return RULES[space.padding]


def _factor_filler(space: Space) -> Callable[[SplitEntries], Filling] | None:
    """Return the function that pads each factor, or None if the padding is Δ times the identity."""
    rule = _rule_of(space)
    if rule.find_delta is not None and len(space.factors) == 1:
        return None
    return rule.fill_factor


def has_constant_padding(space: Space) -> bool:
    """Tell whether the padding is Δ times the identity, and not made from the matrix's entries."""
    return _factor_filler(space) is None


def constant_delta(matrix: Matrix, space: Space, budget: int) -> complex:
    """Return Δ for a space with constant padding; a float unless it has an imaginary part."""
    find_delta = _rule_of(space).find_delta
    assert find_delta is not None
    return find_delta(matrix, budget) if space.is_padded or space.padding == CONSTANT else 0.0


def is_plain(space: Space) -> bool:
    """Tell whether the layout is the paper's: rows in order, then one number on the diagonal."""
    is_moved = space.placement == "gray" or space.listed is not None or len(space.factors) > 1
    return has_constant_padding(space) and not is_moved


def describe(space: Space, dilate: bool) -> str:
    """Return the options that give this space, for a message."""
    parts = []
    if len(space.factors) > 1:
        parts.append(option("factors", space.factors))
    if space.padding != default_rule(dilate):
        parts.append(option("delta", space.delta if space.padding == CONSTANT else space.padding))
    if space.placement == "gray":
        parts.append(option("placement", "gray"))
    if space.listed is not None:
        parts.append("searched positions")
    if len(parts) > 1:
        return f"{parts[0]} with {' and '.join(parts[1:])}"
    return parts[0] if parts else option("placement", "binary")


def permuted(space: Space, destinations: np.ndarray) -> Space:
    """Return a binary space with each of its 2^Q strings moved to its destination."""
    rows = space.positions.array
    if has_constant_padding(space) or not space.is_padded:
        return replace(space, listed=destinations[rows])
    return replace(space, listed=destinations[rows], listed_padding=np.delete(destinations, rows))


def renumbered(space: Space, numbers: np.ndarray) -> Space:
    """Return a binary space in which row k has the bit string, and padding, of row `numbers[k]`."""
    return space.with_positions(space.positions.array[numbers], None)


def laid_out(matrix: Matrix, space: Space, budget: int) -> tuple[SparseMatrix, Space]:
    """Return the matrix on all 2^Q strings, and the space with its Δ.

    The matrix is padded in the binary placement, and then each string moves to its destination.
    The entries are loaded into memory only if the padding is made from them.
    """
    n, num_qubits = matrix.dimension, space.num_qubits
    if is_plain(space):
        delta = constant_delta(matrix, space, budget)
        return padded(matrix, num_qubits, delta), replace(space, delta=delta)
    size = 1 << num_qubits
    require_budget(BYTES_AN_ENTRY * size, budget, f"placing rows on {num_qubits} qubits")
    rows = BitStrings.of(digits_on_qubits(np.arange(n), space.factors))
    padding = np.delete(np.arange(size), rows.array)
    fill, positions = _factor_filler(space), space.positions.array
    if fill is None:
        delta = constant_delta(matrix, space, budget)
        whole = padded(matrix, num_qubits, delta).moved(np.concatenate([rows.array, padding]), size)
    else:
        if space.listed is not None and space.listed_padding is None:
            # The factors are those of the rows in the order of their bit strings.
            matrix = matrix.sparse().moved(np.argsort(np.argsort(positions)), n)
            positions = np.sort(positions)
        entries = padded_by_factor(load_entries(matrix, budget), space, fill, budget)
        whole = SparseMatrix.from_arrays(*entries, (size, size))
        diagonal = entries.where(entries.row == entries.col)
        on_padding = diagonal.data[rows.places(diagonal.row) < 0]
        mean = complex((on_padding / max(1, size - n)).sum())
        delta = mean if mean.imag else mean.real
    destinations = np.empty(size, np.int64)
    destinations[rows.array] = positions
    destinations[padding] = _padding_positions(space, padding)
    return whole.moved(destinations, size), replace(space, delta=delta)


def _padding_positions(space: Space, in_binary: np.ndarray) -> np.ndarray:
    """Return where the padding's strings go, given where the binary placement has them."""
    if space.listed is None:
        return space.encoded(in_binary)
    if space.listed_padding is not None:
        return space.listed_padding
    return np.delete(np.arange(1 << space.num_qubits), space.listed)
