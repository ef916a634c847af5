"""Splitting an operator that conserves a charge, such as its ones, into a sector for each value."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from pauli_cli.data.arrays import positions_by_key
from pauli_cli.data.bit_strings import BitStrings
from pauli_cli.operators.term_entries import Masked, in_one_sector
from pauli_cli.runtime.resources import available_memory
from pauli_cli.solvers.exact import thresholds
from pauli_cli.solvers.exact.forms.protocol import Hamiltonian, PauliTerms, Stored
from pauli_cli.solvers.exact.forms.stored import gershgorin_floors
from pauli_cli.solvers.exact.forms.vector_math import EPSILON
from pauli_cli.solvers.exact.symmetries.parities import diagonal_on, pieces_of_list
from pauli_cli.solvers.exact.symmetries.piece import Piece

# Entries between two sectors count as round-off if they add up, in each row, to no more than
# these multiples of the matrix's uncertainty and of its largest entry off the diagonal.
_LEAK_OF_UNCERTAINTY = 100
LEAK_OF_LINKS = 1e-14

_BYTES_A_PACKED_ENTRY = 8  # in a `ListProduct` that has few runs of equal entries


def sectors(hamiltonian: Hamiltonian, count: int) -> Iterator[Piece]:
    """Yield the operator's sectors, the likeliest to hold the lowest `count` levels first.

    Those of terms are split by parities too. An operator without sectors is one piece.
    """
    stored, terms = hamiltonian.matrix.stored, hamiltonian.matrix.terms
    if hamiltonian.charges is not None:
        return _by_charge(hamiltonian, hamiltonian.charges)
    if terms is not None and terms.strings.listed is not None:
        return _sectors_of_list(hamiltonian, terms.masked, terms.strings.listed)
    if terms is not None:
        return _sectors_of_terms(hamiltonian, terms, count)
    if stored is None:
        return iter([Piece.whole(hamiltonian)])
    return _sectors_of_entries(hamiltonian, stored)


def _sectors_of_list(
    hamiltonian: Hamiltonian, terms: Masked, strings: np.ndarray
) -> Iterator[Piece]:
    """The user has chosen these strings, as a sector or a block, so only parities are left."""
    ones = int(strings[0]).bit_count() if in_one_sector(strings) else None
    for piece in pieces_of_list(hamiltonian, terms, strings):
        yield piece._replace(charge=ones)


def _sectors_of_terms(hamiltonian: Hamiltonian, terms: PauliTerms, count: int) -> Iterator[Piece]:
    masked, _, num_qubits = terms
    leak = masked.leak() if terms.on_all_strings and _largest_sector_fits(terms) else None
    if leak is None:
        yield Piece.whole(hamiltonian)
        return
    hamiltonian = hamiltonian._replace(uncertainty=hamiltonian.uncertainty + leak)
    order = _order_of_sectors(masked, num_qubits, count)
    commutes_with_flip = not (np.bitwise_count(masked.z) % 2).any()
    for turn, ones in enumerate(order):
        flipped = num_qubits - ones
        mirrors = flipped if commutes_with_flip and flipped in order[:turn] else None
        strings = BitStrings.with_ones(num_qubits, ones).array
        expand = partial(_from_sector, num_qubits, ones)
        for piece in pieces_of_list(hamiltonian, masked, strings):
            yield piece.inside(expand, ones)._replace(mirrors=mirrors)


def _largest_sector_fits(terms: PauliTerms) -> bool:
    """Tell whether its packed entries fit in memory. The product on all strings stores none."""
    states = math.comb(terms.num_qubits, terms.num_qubits // 2)
    size = _BYTES_A_PACKED_ENTRY * states * len(np.unique(terms.masked.x))
    return states <= thresholds.MOST_STORED_STATES or size <= available_memory() // 2


def _from_sector(num_qubits: int, ones: int, vector: np.ndarray) -> np.ndarray:
    """Return a sector's vector on all strings. Its strings are listed again, to save memory."""
    return BitStrings.with_ones(num_qubits, ones).spread(vector, 1 << num_qubits)


def _order_of_sectors(terms: Masked, num_qubits: int, count: int) -> list[int]:
    """Return the numbers of ones in the order in which to search their sectors.

    For few levels, the order is that of a greedy guess at each sector's lowest diagonal entry, and
    among equals the sector nearest half filling comes first. Many levels are spread over many
    sectors. The small sectors then come first, as they lower the ceiling at little cost.
    """
    numbers = range(num_qubits + 1)
    if count > num_qubits // 2:
        return sorted(numbers, key=lambda ones: math.comb(num_qubits, ones))
    bits = [1 << qubit for qubit in range(num_qubits)]
    string, lowest = 0, [diagonal_on(terms, np.array([0]))[0]]
    for _ in range(num_qubits):
        with_one_more = np.array([string | bit for bit in bits if not (string & bit)])
        entries = diagonal_on(terms, with_one_more)
        string = int(with_one_more[entries.argmin()])
        lowest.append(entries.min())
    return sorted(numbers, key=lambda ones: (lowest[ones], abs(2 * ones - num_qubits)))


def _sectors_of_entries(hamiltonian: Hamiltonian, matrix: Stored) -> Iterator[Piece]:
    leak = _leak_of_entries(hamiltonian, matrix)
    if leak is None:
        yield Piece.whole(hamiltonian)
        return
    hamiltonian = hamiltonian._replace(uncertainty=hamiltonian.uncertainty + leak)
    yield from _by_charge(hamiltonian, np.bitwise_count(np.arange(matrix.size)))


def _by_charge(hamiltonian: Hamiltonian, charges: np.ndarray) -> Iterator[Piece]:
    """Yield a sector for each value that the rows have, by its lowest diagonal entry."""
    matrix, diagonal = hamiltonian.matrix, hamiltonian.matrix.diagonal()
    if diagonal is None:
        assert matrix.terms is not None
        diagonal = diagonal_on(matrix.terms.masked, matrix.terms.strings.array)

    floors = np.full(matrix.size, -math.inf)
    if matrix.stored is not None:
        sums = matrix.stored.row_sums()
        floors = gershgorin_floors(diagonal, sums) - 4 * EPSILON * sums

    def build(rows: np.ndarray) -> Hamiltonian:
        return hamiltonian._replace(charges=None).with_matrix(matrix.restricted(rows))

    by_lowest_entry = sorted(positions_by_key(charges), key=lambda each: diagonal[each[1]].min())
    for charge, rows in by_lowest_entry:
        expand = partial(BitStrings.of(rows).spread, size=matrix.size)
        yield Piece(partial(build, rows), expand, len(rows), float(floors[rows].min()), charge)


def _leak_of_entries(hamiltonian: Hamiltonian, matrix: Stored) -> float | None:
    """Return how far the round-off between sectors may move a level; None if there is more."""
    if matrix.size < 2 or matrix.size.bit_count() != 1:
        return None
    allowed = _LEAK_OF_UNCERTAINTY * hamiltonian.uncertainty
    # Row 0 is a sector by itself, and rules out most matrices.
    if abs(matrix.array[:1, 1:]).sum() > allowed + LEAK_OF_LINKS * hamiltonian.bound:
        return None
    row, col, values = matrix.entries()
    sizes = np.abs(values)
    changes_sector = np.bitwise_count(row) != np.bitwise_count(col)
    leak = float(np.bincount(row[changes_sector], sizes[changes_sector], 1).max())
    largest_link = sizes[row != col].max(initial=0.0)
    return leak if leak <= allowed + LEAK_OF_LINKS * largest_link else None
