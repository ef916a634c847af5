"""The basis states that the user means: a sector of some charge, or the block of a given state."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from pauli_cli.data.bit_strings import BitStrings
from pauli_cli.data.dropped import Dropped
from pauli_cli.data.levels import count_rows_with_sum
from pauli_cli.data.matrices import Matrix, check_finite
from pauli_cli.data.space import Space
from pauli_cli.data.states import Charge, States
from pauli_cli.data.typed_state import typed_state
from pauli_cli.operators.blocks import BYTES_PER_KEPT_STATE, Search, find_block
from pauli_cli.operators.conservation import OnRows, breach_of, breaches_of_blocks
from pauli_cli.runtime.errors import PauliError, counted, large_number, listing, log, whole_number
from pauli_cli.runtime.option_names import option
from pauli_cli.runtime.resources import require_budget

_BYTES_PER_ROW = 48  # to look at the charge of every row
_ROUND_OFF_OF_ENTRIES = 1e-13


@dataclass(frozen=True)
class Subspace:
    """The user's choice of states. In an `if`, it is true unless all states are wanted."""

    particles: int | None = None
    block_of: Any = None
    """As the user gave it; it is then turned into a `TypedState`."""
    quanta: int | None = None

    def __post_init__(self) -> None:
        given = [name for name, value in vars(self).items() if value is not None]
        if len(given) > 1:
            reason = "a block lies in one sector" if "block_of" in given else "each names a sector"
            raise PauliError(f"give {option(given[0])} or {option(given[1])}, not both: {reason}")
        for name in given:
            check = typed_state if name == "block_of" else whole_number
            object.__setattr__(self, name, check(name, getattr(self, name)))

    def __bool__(self) -> bool:
        return self.total is not None or self.block_of is not None

    @property
    def keyword(self) -> str:
        """The name of the option that is given."""
        return next(name for name, value in vars(self).items() if value is not None)

    @property
    def total(self) -> int | None:
        """The particles or the quanta of a sector; None for a block."""
        return self.particles if self.quanta is None else self.quanta

    def charge(self, states: States) -> Charge:
        """Return the charge that `total` is a value of."""
        return states.particles if self.quanta is None else states.quanta

    def contains_all(self, states: States) -> bool:
        """Tell whether these are the states of a block that this choice could have given."""
        numbers = states.origin.block_states
        if numbers is None:
            return False
        if self.block_of is not None:
            return bool(np.any(numbers == states.number_of(self.block_of)))
        return bool((self.charge(states).of_rows(np.arange(len(numbers))) == self.total).all())

    def rows(
        self, operator: OnRows, space: Space, cut: Dropped | None, budget: int, from_terms: bool
    ) -> BitStrings:
        """Return the wanted rows. `from_terms` says that a matrix has round-off for its zeros."""
        states = space.states
        if self.block_of is None:
            return self._sector(operator, states, cut, budget)
        floor = 0.0
        if from_terms and isinstance(operator, Matrix):
            floor = _ROUND_OFF_OF_ENTRIES * _largest_link(operator)
        return _block(operator, states, states.number_of(self.block_of), cut, floor, budget)

    def _sector(
        self, operator: OnRows, states: States, cut: Dropped | None, budget: int
    ) -> BitStrings:
        charge, total, flag = self.charge(states), self.total, option(self.keyword)
        assert total is not None
        breach = breach_of(operator, charge)
        if not breach.is_negligible(cut):
            raise PauliError(
                f"the {'cut ' if cut else ''}operator does not conserve the number of "
                f"{charge.noun} (the part that changes it is {breach.share:.2g} of its norm), so "
                f"{flag} has no meaning for it; {self._other_ways(states)}"
            )
        breach.announce(states.dimension)
        amount = counted(total, "particle")
        if self.quanta is not None:
            amount = "1 quantum" if total == 1 else f"{total:,} quanta"
        rows = _rows_with(charge, total, states, budget)
        if not rows.count:
            raise PauliError(
                f"no state has {amount}; give {flag} {_possible_values(charge, states)}"
            )
        if charge.noun == "ones":
            _warn_of_counting_ones(states)
        log.info(
            f"kept the {rows.count:,} of {large_number(states.dimension)} states that have {amount}"
        )
        return rows

    def _other_ways(self, states: States) -> str:
        """Say what to try for an operator that does not have the sector."""
        block = (
            f"{option('block_of')}, in diagonalize or the transform, keeps the states that it "
            "connects to one, in any encoding"
        )
        if states.origin.has_occupation_numbers:
            return block
        if self.quanta is None:
            are_qubits = max(states.sites.sizes) == 2
            by_level = f"{option('quanta')} adds up the sites' levels, and {block}"
            return block if are_qubits else by_level
        if states.has_larger_sites:
            return block
        return f"{option('factors')}, in the transform, names a matrix's sites, and {block}"


def _rows_with(charge: Charge, total: int, states: States, budget: int) -> BitStrings:
    """Return the rows that have this charge. A sum over sites needs no look at the others."""
    n = states.dimension
    if charge.weights is None:
        require_budget(n * _BYTES_PER_ROW, budget, f"choosing among {n:,} states")
        return BitStrings.of(np.flatnonzero(charge.of_rows(np.arange(n)) == total))
    count, num_words = count_rows_with_sum(charge.weights, total), states.sites.num_words
    what = f"the sector of {large_number(count)} states"
    require_budget(count * BYTES_PER_KEPT_STATE * num_words, budget, what)
    if count and charge.mask == n - 1 and num_words == 1:
        return BitStrings.with_ones(charge.mask.bit_length(), total)
    return BitStrings.of(states.sites.rows_with_sum(charge.weights, total))


def _possible_values(charge: Charge, states: States) -> str:
    if charge.weights is not None:
        return f"from 0 to {sum(int(each.max()) for each in charge.weights)}"
    possible = np.unique(charge.of_rows(np.arange(states.dimension))).tolist()
    if len(possible) == possible[-1] - possible[0] + 1 > 1:
        return f"from {possible[0]} to {possible[-1]}"
    return "one of " + listing(list(map(str, possible)))


def _warn_of_counting_ones(states: States) -> None:
    """Warn that ones were counted, where they may not be the particles that the user means."""
    by_level = f"to add up the sites' levels, give {option('quanta')}"
    if not states.are_bit_strings:
        whole = large_number(states.origin.whole_dimension or states.dimension)
        log.warning(
            f"the {whole} states are no bit strings and have no occupation numbers, so "
            f"{option('particles')} has counted the ones in their row numbers"
            + (f"; {by_level}" if states.has_larger_sites else "")
        )
    elif states.has_larger_sites:
        log.warning(f"{option('particles')} has counted the ones in the row numbers; {by_level}")


def _block(
    operator: OnRows, states: States, state: int, cut: Dropped | None, floor: float, budget: int
) -> BitStrings:
    """Return the rows of a state's block, and say how many they are."""
    start = BitStrings.of_numbers([states.row_of(state)], states.dimension).array
    breaches = breaches_of_blocks(operator, states, cut)
    search = Search(start, [each.charge for each in breaches], floor, budget)
    found = find_block(operator, search)
    rows = BitStrings.of(found.rows)
    if breaches:
        max(breaches, key=lambda each: each.norm).announce(states.dimension)
    if cut and cut.one_norm > floor:
        firmly = len(find_block(operator, search._replace(floor=cut.one_norm)).rows)
        if firmly < rows.count:
            log.warning(
                f"the cut may have joined blocks: only {firmly:,} of this one's {rows.count:,} "
                f"states are linked by entries above the 1-norm {cut.one_norm:.3g} that it "
                "dropped; take the block first, and cut afterwards"
            )
    name = states.spelt(state) if states.are_printed_by_level else state
    if rows.count == states.dimension:
        log.info(f"the operator connects all its states to state {name}, so all are kept")
    else:
        others = (
            counted(found.other_blocks, "other block") if found.other_blocks else "other blocks"
        )
        log.info(
            f"kept the block of state {name}: {rows.count:,} of {large_number(states.dimension)} "
            f"states. The operator has {others}, where a level may lie lower"
        )
    return rows


def _largest_link(matrix: Matrix) -> float:
    """Return the size of the largest entry off the diagonal."""
    largest = 0.0
    for row, col, data in map(check_finite, matrix.sparse().chunks()):
        largest = max(largest, np.abs(data[row != col]).max(initial=0.0))
    return largest
