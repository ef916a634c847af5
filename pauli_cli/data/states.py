"""The basis states that an operator's rows stand for: how they are typed, printed and counted.

A state's *number* is its row in the whole operator, which is the one that any block was taken from.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pauli_cli.data.levels import Sites
from pauli_cli.data.origin import Origin
from pauli_cli.data.typed_state import TypedState
from pauli_cli.runtime.errors import PauliError, counted, large_number, log, quoted
from pauli_cli.runtime.option_names import option

_MAX_DIGITS = 19  # of a state's number in decimal; longer zeros and ones can only be meant as bits


class Charge(NamedTuple):
    """A whole number that each basis state has, and that an operator may conserve."""

    noun: str
    """What it counts, for messages."""
    of_rows: Callable[[np.ndarray], np.ndarray]
    weights: list[np.ndarray] | None = None
    """If it is a sum over the sites, and the rows are all their states: each level's share."""
    mask: int | None = None
    """If it is the number of ones among some bits of a row's number: those bits."""

    def weights_on(self, sites: Sites) -> list[np.ndarray]:
        """Return each level's share, for sites that split or join those of `weights`."""
        assert self.weights is not None
        if sites.sizes == tuple(map(len, self.weights)):
            return self.weights
        alone = np.identity(len(sites.sizes), np.int64)
        return [
            self.of_rows(sites.rows_of(np.outer(np.arange(size), own)))
            for size, own in zip(sites.sizes, alone, strict=True)
        ]


@dataclass(frozen=True, eq=False)
class States:
    """The basis states of one `Space`, whose property `states` makes this."""

    origin: Origin
    dimension: int
    """The number of rows."""
    sites: Sites
    """The sites of the whole operator."""
    num_qubits: int
    """The qubits of the whole operator."""
    is_placed: bool
    """Whether some state of the whole operator has another bit string than its number."""

    # Typing and printing

    def number_of(self, state: TypedState) -> int:
        """Return the number of a state that the user has typed."""
        if isinstance(state, int):
            return state
        if isinstance(state, tuple):
            return self._number_of_levels(state)
        width, digits = self.origin.bits or self.num_qubits, state.removeprefix("0b")
        is_in_doubt = self.is_placed and not self.are_bit_strings and int(digits, 2) > 1
        if len(digits) == width and is_in_doubt:
            self._doubt_bits(state)
        if len(digits) == width or digits != state:
            return int(digits, 2)
        if len(state) > _MAX_DIGITS:
            raise PauliError(f"the state has {len(state):,} bits; give one for each of {width:,}")
        if state.startswith("0") and int(state) > 1:
            log.warning(
                f"took {quoted(state)} as the number {int(state)}; to mean a bit string, give all "
                f"{width:,} bits, or put 0b before them"
            )
        return int(state)

    def _doubt_bits(self, state: str) -> None:
        """Refuse a bit for each qubit, or warn after a 0b, where the rows are no bit strings."""
        way_out = "give the number of its row"
        if self.are_printed_by_level:
            way_out = f"give its levels, as in {quoted(self.spelt(0))[1:-1]}"
        if not state.startswith("0b"):
            raise PauliError(
                f"{quoted(state)} may be the state's string on the qubits or its number in binary, "
                f"which may differ after this placement; {way_out}"
            )
        log.warning(
            f"took {quoted(state)} as the number {int(state, 2)}, and not as a string on the "
            f"qubits; to be sure of a state, {way_out}"
        )

    def _number_of_levels(self, levels: tuple[int, ...]) -> int:
        occupations, sizes = self.origin.fock_states, self.sites.sizes
        count = len(sizes) if occupations is None else occupations.shape[1]
        if len(levels) != count:
            advice = f", or give the transform {option('factors')}" if count == 1 else ""
            raise PauliError(
                f"the state has {counted(len(levels), 'level')} and the operator has "
                f"{counted(count, 'site')}; give one for each{advice}"
            )
        if occupations is not None:
            rows = np.flatnonzero((occupations == levels).all(axis=1))
            if not len(rows):
                raise PauliError(
                    f"no state has the occupation numbers {_joined(levels)}; give those of one, "
                    f"such as {_joined(occupations[0].tolist())}"
                )
            return int(self.origin.state_numbers(rows)[0])
        for site, (level, size) in enumerate(zip(levels, sizes, strict=True)):
            if not 0 <= level < size:
                raise PauliError(f"site {site} has no level {level}; give one from 0 to {size - 1}")
        return int(self.sites.rows_of(np.array([levels]))[0])

    def row_of(self, state: int, name: str = "block_of") -> int:
        """Return the row of the state with this number, which the option `name` has given."""
        states = self.origin.block_states
        if states is None:
            if not 0 <= state < self.dimension:
                raise PauliError(
                    f"the operator has no state {state}; give {option(name)} from 0 to "
                    f"{large_number(self.dimension - 1)}"
                )
            return state
        rows = np.flatnonzero(states == state)
        if not len(rows):
            raise PauliError(
                f"the input is a block without the state {self.spelt(state)} (number {state}); "
                f"give {option(name)} one of its states, such as {self.spelt(int(states[0]))}"
            )
        return int(rows[0])

    def spelt(self, state: int) -> str:
        """Return a state's number as the user types it."""
        if self.are_printed_by_level and 0 <= state < math.prod(self.sites.sizes):
            return _joined(self.sites.levels(np.array([state], object))[0].tolist())
        bits = self.origin.bits
        return str(state) if bits is None or state < 0 else f"0b{state:0{bits}b}"

    def levels(self, rows: np.ndarray) -> np.ndarray:
        """Return a table of rows × sites with each state's levels, or its occupation numbers."""
        if self.origin.fock_states is not None:
            return self.origin.fock_states[rows]
        return self.sites.levels(self.origin.state_numbers(rows))

    @property
    def are_printed_by_level(self) -> bool:
        """Whether the sites' levels say more than bits do, and no occupation numbers are listed."""
        return self.has_larger_sites and self.origin.fock_states is None

    # Counting

    @property
    def has_larger_sites(self) -> bool:
        """Whether the user has given sites, and one has more than two levels."""
        are_given = len(self.sites.sizes) > 1 or self.origin.whole_factors is not None
        return are_given and max(self.sites.sizes) > 2

    @property
    def are_bit_strings(self) -> bool:
        """Whether each site has 2^k levels, so that a state's number has a bit for each qubit."""
        return all(size.bit_count() == 1 for size in self.sites.sizes)

    @property
    def particles(self) -> Charge:
        """The bosons of the boson model's states, and else the ones in a state's number."""
        if self.origin.has_occupation_numbers:
            return self.quanta._replace(noun="bosons")
        return self.ones_among(-1, "ones")

    @property
    def quanta(self) -> Charge:
        """The sum of a state's levels, or of its occupation numbers."""
        occupations = self.origin.fock_states
        if occupations is not None:
            return Charge("quanta", lambda rows: occupations[rows].sum(axis=1, dtype=np.int64))
        if max(self.sites.sizes) <= 2:
            return self.ones_among(-1, "quanta")
        return self._sum_over_sites("quanta", list(map(np.arange, self.sites.sizes)))

    def ones_among(self, mask: int, noun: str) -> Charge:
        """Return the number of ones among some bits of a state's number."""

        def of_rows(rows: np.ndarray) -> np.ndarray:
            return np.bitwise_count(self.origin.state_numbers(rows) & mask).astype(np.int64)

        if self.origin.is_block or not self.are_bit_strings:
            return Charge(noun, of_rows)
        mask &= self.dimension - 1
        weights, rest = [], mask
        for size in reversed(self.sites.sizes if len(self.sites.sizes) > 1 else ()):
            rest, own = divmod(rest, size)
            weights.append(np.bitwise_count(np.arange(size) & own).astype(np.int64))
        return Charge(noun, of_rows, weights[::-1] or None, mask)

    def _sum_over_sites(self, noun: str, weights: list[np.ndarray]) -> Charge:
        def of_rows(rows: np.ndarray) -> np.ndarray:
            keys, total = self.sites.keys(self.origin.state_numbers(rows)), np.zeros(len(rows), int)
            for own, levels in zip(weights, self.sites.columns(keys), strict=True):
                total += own[levels]
            return total

        return Charge(noun, of_rows, None if self.origin.is_block else weights)


def _joined(levels: Iterable[int]) -> str:
    return ",".join(map(str, levels))
