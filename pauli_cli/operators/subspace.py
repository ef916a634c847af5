"""The basis states that the user means: those with K ones, or the block of a given one."""

import math
from dataclasses import dataclass

import numpy as np

from pauli_cli.data.arrays import CHUNK, spans
from pauli_cli.data.bit_strings import BitStrings
from pauli_cli.data.matrices import Matrix, SparseMatrix, check_finite
from pauli_cli.data.space import Space
from pauli_cli.data.typed_state import TypedState, typed_state
from pauli_cli.operators.term_entries import (
    ROUND_OFF_OF_A_FILE,
    ROUND_OFF_OF_A_SUM,
    Masked,
    RealClasses,
)
from pauli_cli.runtime import progress
from pauli_cli.runtime.errors import PauliError, counted, listing, log, whole_number
from pauli_cli.runtime.option_names import option
from pauli_cli.runtime.resources import format_size, require_budget

_BYTES_PER_STATE = 48  # to find a block in a matrix
_BYTES_PER_STRING = 64  # to do anything with a block of terms
_MOST_STRINGS_TO_TRY = 1 << 23  # a few seconds' search, for a block that may not fit
_ROUND_OFF_OF_ENTRIES = 1e-13


@dataclass(frozen=True)
class Subspace:
    """The user's choice of states. It is false if all are wanted."""

    particles: int | None = None
    block_of: TypedState | None = None

    def __post_init__(self) -> None:
        if self.particles is not None and self.block_of is not None:
            both = f"{option('particles')} or {option('block_of')}"
            raise PauliError(f"give {both}, not both: a block lies in one sector")
        if self.particles is not None:
            object.__setattr__(self, "particles", whole_number("particles", self.particles))
        if self.block_of is not None:
            object.__setattr__(self, "block_of", typed_state("block_of", self.block_of))

    def __bool__(self) -> bool:
        return self.particles is not None or self.block_of is not None

    def read_in(self, space: Space) -> "Subspace":
        """Return the same choice, with `block_of` as the number of a state of this space."""
        return (
            self
            if self.block_of is None
            else Subspace(block_of=space.states.number_of(self.block_of))
        )

    def rows_of_matrix(
        self, matrix: Matrix, space: Space, budget: int, from_terms: bool
    ) -> BitStrings:
        """Return the wanted rows. A matrix that was made from terms has round-off for zeros."""
        n = matrix.dimension
        require_budget(n * _BYTES_PER_STATE, budget, f"choosing among {n:,} states")
        if self.particles is None:
            floor = _ROUND_OFF_OF_ENTRIES * _largest_link(matrix) if from_terms else 0.0
            rows, blocks = _block_of_matrix(
                matrix.sparse(), space.states.row_of(self._state), floor
            )
            return _announced_block(rows, self._state, n, blocks)
        particles = space.states.particles.of_rows(np.arange(n))
        rows = BitStrings.of(np.flatnonzero(particles == self.particles))
        if not rows.count:
            raise self._no_state(np.unique(particles).tolist())
        whole = space.origin.whole_dimension or n
        if space.origin.fock_states is None and whole.bit_count() != 1:
            log.warning(
                f"the {whole:,} states are no bit strings and have no occupation numbers, so "
                f"{option('particles')} has counted the ones in their row numbers"
            )
        return self._announced(rows, n)

    def rows_of_terms(self, terms: Masked, space: Space, budget: int) -> BitStrings:
        """Return the wanted rows of terms whose positions are not listed, with no work in 2^Q."""
        num_qubits = space.num_qubits
        if self.particles is None:
            start = space.strings_of(BitStrings.of(np.array([space.states.row_of(self._state)])))
            rows = _block_of_terms(terms, num_qubits, int(start.array[0]), budget)
            if not space.is_trivial:
                rows = space.rows_among(rows.array)
            return _announced_block(rows, self._state, space.dimension)
        if not 0 <= self.particles <= num_qubits:
            raise self._no_state(list(range(num_qubits + 1)))
        count = math.comb(num_qubits, self.particles)
        require_budget(count * _BYTES_PER_STRING, budget, f"the sector of {count:,} states")
        return self._announced(BitStrings.with_ones(num_qubits, self.particles), space.dimension)

    @property
    def _state(self) -> int:
        assert isinstance(self.block_of, int)
        return self.block_of

    def _no_state(self, possible: list[int]) -> PauliError:
        choices = "one of " + listing(list(map(str, possible)))
        if len(possible) == possible[-1] - possible[0] + 1 > 1:
            choices = f"from {possible[0]} to {possible[-1]}"
        wanted = counted(self.particles or 0, "particle")
        return PauliError(f"no state has {wanted}; give {option('particles')} {choices}")

    def _announced(self, rows: BitStrings, n: int) -> BitStrings:
        particles = counted(self.particles or 0, "particle")
        log.info(f"kept the {rows.count:,} of {n:,} states that have {particles}")
        return rows


def _largest_link(matrix: Matrix) -> float:
    """Return the size of the largest entry off the diagonal."""
    largest = 0.0
    for row, col, data in map(check_finite, matrix.sparse().chunks()):
        largest = max(largest, np.abs(data[row != col]).max(initial=0.0))
    return largest


def _announced_block(rows: BitStrings, state: int, n: int, blocks: int = 0) -> BitStrings:
    """Say how many states the block has, warn of any other blocks, and return its rows."""
    if rows.count == n:
        log.info(f"the operator connects all its states to state {state}, so all are kept")
    else:
        others = counted(blocks - 1, "other block") if blocks else "other blocks"
        log.warning(
            f"kept the block of state {state}: {rows.count:,} of {n:,} states. The operator has "
            f"{others}, where a level may lie lower"
        )
    return rows


def _block_of_matrix(matrix: SparseMatrix, start: int, floor: float) -> tuple[BitStrings, int]:
    """Return the rows that are connected to the row `start`, and the number of all blocks."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    blocks, block = matrix.dimension, np.arange(matrix.dimension)
    for entries in map(check_finite, matrix.chunks()):
        row, col = block[entries.row], block[entries.col]
        links = (row != col) & (np.abs(entries.data) > floor)
        if links.any():
            graph = coo_array((np.ones(links.sum()), (row[links], col[links])), (blocks, blocks))
            blocks, merged = connected_components(graph, directed=False)
            block = merged[block]
    return BitStrings.of(np.flatnonzero(block == block[start])), blocks


def _block_of_terms(terms: Masked, num_qubits: int, state: int, budget: int) -> BitStrings:
    """Return the strings that the terms connect to one, by a breadth-first search.

    The Hermitian and the anti-Hermitian part each link both ways, so a step leads no further back
    than one layer.
    """
    x, z, values = (column[terms.x != 0] for column in terms)
    halves = Masked(x, z, values.real), Masked(x, z, values.imag)
    parts = [part for each in halves for part in each.real_and_imaginary(ROUND_OFF_OF_A_FILE)]
    noise = ROUND_OFF_OF_A_SUM * np.abs(values).sum()
    parts = [part._replace(floors=part.floors + noise) for part in parts if len(part.x)]
    most = 1 << len(independent(x))
    if terms.leak() is not None:
        most = min(most, math.comb(num_qubits, state.bit_count()))
    may_not_fit = most * _BYTES_PER_STRING > budget
    layers, count = [np.empty(0, np.int64), np.array([state])], 1
    with progress.task("Finding the block", most) as advance:
        while len(layers[-1]):
            if may_not_fit and count > min(_MOST_STRINGS_TO_TRY, budget // _BYTES_PER_STRING):
                raise PauliError(
                    f"the block has from {count:,} to {most:,} states, which need "
                    f"up to {format_size(most * _BYTES_PER_STRING)} of memory, and the budget is "
                    f"{format_size(budget)}; use a larger machine or a smaller operator"
                )
            reached = _neighbours(parts, layers[-1])
            known = np.concatenate(layers[-2:])
            layers.append(reached[~np.isin(reached, known, assume_unique=True, kind="sort")])
            count += len(layers[-1])
            advance(len(layers[-1]))
    return BitStrings.of(np.sort(np.concatenate(layers)))


def _neighbours(parts: list[RealClasses], strings: np.ndarray) -> np.ndarray:
    """Return the strings that one entry links to any of these."""
    found = [strings[:0]]
    for part in parts:
        for span in spans(len(strings), max(1, 4 * CHUNK // len(part.x))):
            found.append(_distinct(part.entries(strings, span).col))
    return _distinct(np.concatenate(found))


def _distinct(strings: np.ndarray) -> np.ndarray:
    """Return each string once, in ascending order. `numpy.unique` hashes, which is slower here."""
    ordered = np.sort(strings)
    return ordered[np.diff(ordered, prepend=-1) != 0]


def independent(x: np.ndarray) -> dict[int, int]:
    """Return a basis over GF(2) of these masks, each under a pivot bit that no other one has."""
    basis: dict[int, int] = {}
    rest = np.unique(x[x != 0])
    while len(rest):
        mask = int(rest[0])
        bit = mask & -mask  # the lowest that is set
        rest = np.where(rest & bit, rest ^ mask, rest)
        rest = rest[rest != 0]
        basis = {own: each ^ mask if each & bit else each for own, each in basis.items()}
        basis[bit] = mask
    return basis
