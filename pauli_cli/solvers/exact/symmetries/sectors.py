"""An operator that conserves the number of ones, sector by sector; and terms on a list."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy.sparse import issparse

from pauli_cli.data.arrays import positions_by_key
from pauli_cli.data.bit_strings import BitStrings
from pauli_cli.data.labels import count_y
from pauli_cli.operators.subspace import independent
from pauli_cli.operators.term_entries import Masked, RealClasses, in_one_sector
from pauli_cli.runtime import kernels
from pauli_cli.runtime.resources import available_memory
from pauli_cli.solvers.exact.forms.hamiltonian import Hamiltonian, OnList, row_sums
from pauli_cli.solvers.exact.forms.list_product import ListProduct
from pauli_cli.solvers.exact.forms.term_product import TermProduct

_MOST_STORED_STATES = 2048  # up to here a CSR matrix, which can be split further or inverted
_LEAST_STATES_TO_SPLIT, _MOST_PARITIES = 2048, 5
_BYTES_A_SLOT = 8  # of a row's class in a `ListProduct`, if they have few equal entries
# The round-off that may lie between a matrix's sectors: by its uncertainty and its largest link.
_LEAK_OF_TERMS, LEAK_OF_LINKS = 100, 1e-14


Expand: TypeAlias = Callable[[np.ndarray], np.ndarray]


class Piece(NamedTuple):
    build: Callable[[], Hamiltonian]
    expand: Expand
    """From a vector of the piece to one of the whole operator."""
    size: int
    floor: float = -math.inf
    """No level lies below it."""
    particles: int | None = None
    mirrors: int | None = None
    """The particles of an earlier sector that has the same levels."""


def sectors(hamiltonian: Hamiltonian, count: int) -> Iterator[Piece]:
    """The whole operator as one piece, if it has none. `count` levels are wanted."""
    matrix, n = hamiltonian.matrix, hamiltonian.matrix.shape[0]
    if isinstance(matrix, OnList):
        strings = matrix.rows.array
        particles = int(strings[0]).bit_count() if in_one_sector(strings) else None
        yield from _by_parities(hamiltonian, matrix.terms, strings, particles, lambda each: each)
    elif (leak := _leak(hamiltonian)) is None:
        yield Piece(lambda: hamiltonian, lambda vector: vector, n)
    elif isinstance(matrix, TermProduct):
        leaking = hamiltonian._replace(uncertainty=hamiltonian.uncertainty + leak)
        terms, width = matrix.terms, matrix.num_qubits
        order, can_flip = (
            _by_promise(terms, width, count),
            not (np.bitwise_count(terms.z) % 2).any(),
        )
        for turn, ones in enumerate(order):
            strings, expand = (
                BitStrings.with_ones(width, ones).array,
                partial(_from_sector, width, ones),
            )
            mirrors = width - ones if can_flip and width - ones in order[:turn] else None
            for piece in _by_parities(leaking, terms, strings, ones, expand):
                yield piece._replace(mirrors=mirrors)
    else:
        yield from _of_stored(hamiltonian._replace(uncertainty=hamiltonian.uncertainty + leak))


def _leak(hamiltonian: Hamiltonian) -> float | None:
    """How far the round-off between sectors may move a level; None if there are no sectors."""
    matrix, n = hamiltonian.matrix, hamiltonian.matrix.shape[0]
    if n < 2 or n.bit_count() != 1:
        return None
    if isinstance(matrix, TermProduct):
        largest = math.comb(matrix.num_qubits, matrix.num_qubits // 2)
        size = _BYTES_A_SLOT * largest * len(np.unique(matrix.terms.x))
        is_too_large = largest > _MOST_STORED_STATES and size > available_memory() // 2
        return None if matrix.is_padded or is_too_large else matrix.terms.leak()
    of_terms = _LEAK_OF_TERMS * hamiltonian.uncertainty
    if abs(matrix[:1, 1:]).sum() > of_terms + LEAK_OF_LINKS * hamiltonian.bound:
        return None  # the first row is enough for most matrices
    if issparse(matrix):
        entries = matrix.tocoo()
        row, col, sizes = entries.row, entries.col, np.abs(entries.data)
    else:
        row, col = matrix.nonzero()
        sizes = np.abs(matrix[row, col])
    leaves = np.bitwise_count(row) != np.bitwise_count(col)
    leak = float(np.bincount(row[leaves], sizes[leaves], 1).max())
    return leak if leak <= of_terms + LEAK_OF_LINKS * sizes[row != col].max(initial=0.0) else None


def _of_stored(hamiltonian: Hamiltonian) -> Iterator[Piece]:
    matrix, n = hamiltonian.matrix, hamiltonian.matrix.shape[0]

    def build(states: np.ndarray) -> Hamiltonian:
        part = matrix[states][:, states] if issparse(matrix) else matrix[states[:, None], states]
        return hamiltonian._replace(matrix=part, bound=float(row_sums(part).max()))

    diagonal = matrix.diagonal().real
    counts = np.bitwise_count(np.arange(n))
    by_ones = [(ones, (counts == ones).nonzero()[0]) for ones in range(n.bit_length())]
    for ones, states in sorted(by_ones, key=lambda each: diagonal[each[1]].min()):
        expand = partial(BitStrings.of(states).spread, size=n)
        yield Piece(partial(build, states), expand, len(states), particles=ones)


def _from_sector(num_qubits: int, ones: int, vector: np.ndarray) -> np.ndarray:
    """The strings are made again, so that those of no sector are held for long."""
    return BitStrings.with_ones(num_qubits, ones).spread(vector, 1 << num_qubits)


def _by_promise(terms: Masked, num_qubits: int, count: int) -> list[int]:
    """The numbers of ones, by the diagonal entry that filling the cheapest qubit in turn gives.
    Among equals, half filling leaves the most room to move. Many levels are spread over many
    sectors, though, and then the small ones bring the ceiling down at little cost."""
    if count > num_qubits // 2:
        return sorted(range(num_qubits + 1), key=lambda ones: math.comb(num_qubits, ones))
    string, lowest = 0, [_diagonal(terms, np.array([0]))[0]]
    for _ in range(num_qubits):
        fuller = np.array([string | 1 << q for q in range(num_qubits) if not string >> q & 1])
        entries = _diagonal(terms, fuller)
        string = int(fuller[entries.argmin()])
        lowest.append(entries.min())
    return sorted(range(num_qubits + 1), key=lambda k: (lowest[k], abs(2 * k - num_qubits)))


def _diagonal(terms: Masked, strings: np.ndarray) -> np.ndarray:
    diagonal_class = RealClasses.of(terms.x, terms.z, terms.values * (terms.x == 0), 0.0)
    row, _, values = diagonal_class.entries(strings, slice(None))
    return np.bincount(row, values, len(strings))


def _by_parities(
    hamiltonian: Hamiltonian,
    terms: Masked,
    strings: np.ndarray,
    particles: int | None,
    expand: Expand,
) -> Iterator[Piece]:
    """A molecule's point group and spin show as parities of some qubits, which no term changes."""
    n, labels = len(strings), np.zeros(len(strings), np.uint8)
    if n > _LEAST_STATES_TO_SPLIT:
        for k, mask in enumerate(_conserved_parities(terms.x, int(strings[-1]).bit_length())):
            labels |= (np.bitwise_count(strings & mask) & 1) << k
    if labels.min() == labels.max():
        for half_terms, half, sign in _by_flip(terms, strings):
            unfold = partial(_unfolded, expand, sign)
            yield Piece(
                partial(_built, hamiltonian, half_terms, half),
                unfold,
                len(half),
                particles=particles,
            )
        return
    diagonal, others = _diagonal(terms, strings), np.abs(terms.values[terms.x != 0]).sum()
    for _, places in sorted(positions_by_key(labels), key=lambda each: diagonal[each[1]].min()):
        rows = BitStrings.of(places)
        yield Piece(
            partial(_built, hamiltonian, terms, strings[places]),
            lambda vector, rows=rows: expand(rows.spread(vector, n)),  # type: ignore[misc]
            rows.count,
            float(diagonal[places].min() - others - hamiltonian.uncertainty),
            particles,
        )


def _by_flip(terms: Masked, strings: np.ndarray) -> list[tuple[Masked, np.ndarray, int]]:
    """Spins without a field look the same when all are flipped, which reverses the list. An even
    or an odd state is then known from the first half, into which the other's entries are folded.
    The sign is 0 where there is no such symmetry."""
    x, z, values = terms
    flip = int(strings[0] ^ strings[-1])
    is_large = len(strings) > _LEAST_STATES_TO_SPLIT
    if (
        not is_large
        or (np.bitwise_count(z & flip) % 2).any()
        or (strings ^ strings[::-1] != flip).any()
    ):
        return [(terms, strings, 0)]
    crosses = x >> flip.bit_length() - 1 & 1 == 1
    folded = np.where(crosses, x ^ flip, x)
    values = values * (1 - (count_y(x, z) - count_y(folded, z) & 2))
    # Marshall's sign rule says in which of the two an antiferromagnet has its ground state.
    likelier = (-1) ** (flip.bit_count() // 2)
    half = strings[: len(strings) // 2]
    return [
        (Masked(folded, z, np.where(crosses, sign * values, values)), half, sign)
        for sign in (likelier, -likelier)
    ]


def _unfolded(expand: Expand, sign: int, vector: np.ndarray) -> np.ndarray:
    return expand(np.concatenate([vector, sign * vector[::-1]]) / math.sqrt(2) if sign else vector)


def _conserved_parities(x: np.ndarray, width: int) -> list[int]:
    """Masks that share an even number of bits with every X mask."""
    basis = independent(x)
    free = [1 << qubit for qubit in range(width) if 1 << qubit not in basis]
    masks = [bit + sum(own for own, mask in basis.items() if mask & bit) for bit in free]
    return masks[:_MOST_PARITIES]


def _built(hamiltonian: Hamiltonian, terms: Masked, strings: np.ndarray) -> Hamiltonian:
    if len(strings) > _MOST_STORED_STATES and kernels.active() != "numpy":
        return hamiltonian._replace(matrix=ListProduct(terms, strings))
    matrix = terms.restricted(BitStrings.of(strings)).load()
    return hamiltonian._replace(matrix=matrix, bound=float(row_sums(matrix).max()))
