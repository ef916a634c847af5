"""The search for a block: the rows that an operator's entries connect to a given one."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from pauli_cli.data import indices
from pauli_cli.data.arrays import CHUNK, spans
from pauli_cli.data.levels import count_rows_with_sum
from pauli_cli.data.matrices import Matrix, check_finite
from pauli_cli.data.states import Charge
from pauli_cli.operators.conservation import OnRows
from pauli_cli.operators.sites.operator import SiteOperator
from pauli_cli.operators.term_entries import ROUND_OFF_OF_A_FILE, ROUND_OFF_OF_A_SUM, Masked
from pauli_cli.runtime import progress
from pauli_cli.runtime.errors import PauliError, large_number
from pauli_cli.runtime.resources import available_threads, format_size, require_budget
from pauli_cli.runtime.threads import map_on_threads

BYTES_PER_KEPT_STATE = 64
"""The memory that it takes to do anything with a block of terms, for each 64 bits of a state."""

_BYTES_PER_MATRIX_ROW = 48
_MAX_STATES_TO_TRY = 1 << 23  # a few seconds' search, for a block that may not fit
_SLOTS_PER_STEP = 4 * CHUNK  # rows times XOR classes


class Search(NamedTuple):
    """What connects the rows of a block."""

    start: np.ndarray
    """The given row, as an array of one."""
    charges: list[Charge]
    """Entries that change one of these connect nothing."""
    floor: float
    """Nor do entries up to this size."""
    budget: int
    """The bytes that the search may use."""

    def keeps_charges(self, rows: np.ndarray) -> np.ndarray:
        """Tell for each row whether it has the charges of the start."""
        keeps = np.ones(len(rows), bool)
        for charge in self.charges:
            keeps &= charge.of_rows(rows) == charge.of_rows(self.start)
        return keeps

    def max_states(self, bound: int) -> int:
        """Return `bound`, or the size of a sector that holds the block if that is less."""
        for charge in self.charges:
            if charge.weights is not None:
                total = int(charge.of_rows(self.start)[0])
                bound = min(bound, count_rows_with_sum(charge.weights, total))
        return bound


class Connected(NamedTuple):
    """What a search has found."""

    rows: np.ndarray
    """The block's rows, in ascending order."""
    other_blocks: int | None = None
    """How many there are besides. Only the search in a matrix sees them."""


def find_block(operator: OnRows, search: Search) -> Connected:
    """Return the rows that are connected to the start."""
    if isinstance(operator, Masked):
        return Connected(_block_of_strings(operator, search))
    if isinstance(operator, SiteOperator):
        return Connected(_block_of_sites(operator, search))
    return _block_of_matrix(operator, search)


def _block_of_matrix(matrix: Matrix, search: Search) -> Connected:
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    n = matrix.dimension
    require_budget(n * _BYTES_PER_MATRIX_ROW, search.budget, f"choosing among {n:,} states")
    blocks, block = n, np.arange(n)
    charges = [charge.of_rows(block) for charge in search.charges]
    for entries in map(check_finite, matrix.sparse().chunks()):
        row, col = block[entries.row], block[entries.col]
        links = (row != col) & (np.abs(entries.data) > search.floor)
        for values in charges:
            links &= values[entries.row] == values[entries.col]
        if links.any():
            graph = coo_array((np.ones(links.sum()), (row[links], col[links])), (blocks, blocks))
            blocks, merged = connected_components(graph, directed=False)
            block = merged[block]
    return Connected(np.flatnonzero(block == block[search.start]), blocks - 1)


def _block_of_strings(terms: Masked, search: Search) -> np.ndarray:
    x, z, values = (column[terms.x != 0] for column in terms)
    halves = Masked(x, z, values.real), Masked(x, z, values.imag)
    parts = [part for each in halves for part in each.real_and_imaginary(ROUND_OFF_OF_A_FILE)]
    floor = search.floor + ROUND_OFF_OF_A_SUM * np.abs(values).sum()
    parts = [part._replace(floors=part.floors + floor) for part in parts if len(part.x)]
    flipped = int(np.bitwise_or.reduce(x))
    keeps_ones = any(each.mask and not flipped & ~each.mask for each in search.charges)

    def linked(strings: np.ndarray) -> Iterator[np.ndarray]:
        return (part.entries(strings, slice(None), keeps_ones=keeps_ones).col for part in parts)

    walk = _Walk(linked, sum(len(part.x) for part in parts), search.keeps_charges)
    return walk.all_from(search.start, search.max_states(1 << len(independent(x))), search.budget)


def _block_of_sites(operator: SiteOperator, search: Search) -> np.ndarray:
    terms, sites = operator.terms, operator.sites
    halves = [operator]
    if terms.dtype.kind == "c":
        values = terms.coefficients.real, terms.coefficients.imag
        halves = [SiteOperator(replace(terms, coefficients=each)) for each in values]
    parts = [part for each in halves for part in each.real_and_imaginary(ROUND_OFF_OF_A_FILE)]
    couplings = sum(each.one_norm for each in operator.products if each.flips)
    floor = search.floor + ROUND_OFF_OF_A_SUM * couplings
    parts = [part._replace(floors=part.floors + floor) for part in parts]

    # A key of several words is sorted as one string of bytes, as a wide index is.
    def joined(keys: np.ndarray) -> np.ndarray:
        return indices.from_words(keys.view(np.uint64))

    def split(joined_keys: np.ndarray) -> np.ndarray:
        return np.ascontiguousarray(indices.to_words(joined_keys)).view(np.int64)

    walk = _Walk(
        lambda states: (joined(part.entries(sites, split(states)).col) for part in parts),
        sum(part.num_classes for part in parts),
        lambda states: search.keeps_charges(sites.rows(split(states))),
    )
    start, budget = joined(sites.keys(search.start)), search.budget // sites.num_words
    return sites.rows(split(walk.all_from(start, search.max_states(terms.dimension), budget)))


class _Walk(NamedTuple):
    """A breadth-first search, over states in any form that can be sorted.

    The Hermitian and the anti-Hermitian part are taken apart, so that each entry links both ways.
    A step then leads no further back than one layer.
    """

    linked: Callable[[np.ndarray], Iterator[np.ndarray]]
    """Yields the states that one entry links to any of these."""
    num_classes: int
    is_allowed: Callable[[np.ndarray], np.ndarray]

    def all_from(self, start: np.ndarray, most: int, budget: int) -> np.ndarray:
        """Return the states that are reached, in ascending order. `most` bounds their number."""
        may_not_fit = most * BYTES_PER_KEPT_STATE > budget
        limit = min(_MAX_STATES_TO_TRY, budget // BYTES_PER_KEPT_STATE) if may_not_fit else math.inf
        layers, count = [start[:0], start], 1
        with progress.task("Finding the block", min(most, 1 << 62)) as advance:
            while len(layers[-1]) and count < most:
                layers.append(self._next_layer(layers[-2], layers[-1], room=limit - count))
                count += len(layers[-1])
                if count > limit:
                    raise PauliError(
                        f"the block has from {count:,} to {large_number(most)} states, which need "
                        f"up to {format_size(most * BYTES_PER_KEPT_STATE)} of memory, and the "
                        f"budget is {format_size(budget)}; use a larger machine or a smaller "
                        "operator"
                    )
                advance(len(layers[-1]))
        return np.sort(np.concatenate(layers))

    def _next_layer(self, before: np.ndarray, layer: np.ndarray, room: float) -> np.ndarray:
        """Return the new states next to the layer; or only some, if those exceed the room."""
        known = np.sort(np.concatenate([before, layer]))
        steps = list(spans(len(layer), max(1, _SLOTS_PER_STEP // max(1, self.num_classes))))
        threads = min(len(steps), available_threads())
        found = [layer[:0]]
        for new in map_on_threads(partial(self._new_states, layer, known), steps, threads):
            found.append(new)
            # Merging at each doubling keeps the memory in proportion to the layer.
            if sum(map(len, found[1:])) > max(_SLOTS_PER_STEP, len(found[0])):
                found = [_distinct(found)]
                if len(found[0]) > room:
                    break
        return _distinct(found)

    def _new_states(self, layer: np.ndarray, known: np.ndarray, span: slice) -> np.ndarray:
        reached = _distinct([layer[:0], *self.linked(layer[span])])
        places = np.minimum(np.searchsorted(known, reached), len(known) - 1)
        new = reached[known[places] != reached]
        return new[self.is_allowed(new)]


def _distinct(parts: list[np.ndarray]) -> np.ndarray:
    """Return each state once, in ascending order. `numpy.unique` hashes, which is slower here."""
    ordered = np.sort(np.concatenate(parts))
    return np.append(ordered[:1], ordered[1:][ordered[1:] != ordered[:-1]])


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
