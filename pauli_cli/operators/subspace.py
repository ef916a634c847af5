"""The basis states that the user means: a sector of some charge, or the block of a given state."""

from dataclasses import dataclass

import numpy as np

from pauli_cli.data.bit_strings import BitStrings
from pauli_cli.data.dropped import Dropped
from pauli_cli.data.levels import count_rows_with_sum
from pauli_cli.data.matrices import Matrix, check_finite
from pauli_cli.data.space import Space
from pauli_cli.data.states import Charge, States
from pauli_cli.data.typed_state import TypedState, typed_state
from pauli_cli.operators.blocks import BYTES_PER_KEPT_STATE, Search, connected_rows
from pauli_cli.operators.conservation import OnRows, breach_of, breaches_of_blocks
from pauli_cli.runtime.errors import PauliError, counted, large_number, listing, log, whole_number
from pauli_cli.runtime.option_names import option
from pauli_cli.runtime.resources import require_budget

_BYTES_PER_ROW = 48  # to look at the charge of every row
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

    def rows(
        self, operator: OnRows, space: Space, cut: Dropped | None, budget: int, from_terms: bool
    ) -> BitStrings:
        """Return the wanted rows. A matrix that was made from terms has round-off for zeros."""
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
        assert self.particles is not None
        charge, total = states.particles, self.particles
        breach = breach_of(operator, charge)
        if not breach.is_negligible(cut):
            raise PauliError(
                f"the {'cut ' if cut else ''}operator does not conserve the number of "
                f"{charge.noun} (the part that changes it is {breach.share:.2g} of its norm), so "
                f"{option('particles')} has no meaning for it; {option('block_of')}, in "
                "diagonalize or the transform, keeps the states that it connects to one, in any "
                "encoding"
            )
        breach.announce(states.dimension)
        rows = _rows_with(charge, total, states, budget)
        if not rows.count:
            raise PauliError(
                f"no state has {counted(total, 'particle')}; give {option('particles')} "
                f"{_possible_values(charge, states)}"
            )
        _warn_of_counting_ones(states)
        log.info(
            f"kept the {rows.count:,} of {large_number(states.dimension)} states that have "
            f"{counted(total, 'particle')}"
        )
        return rows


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
    if states.origin.fock_states is not None or states.origin.modes is not None:
        return
    if not states.are_bit_strings:
        whole = large_number(states.origin.whole_dimension or states.dimension)
        log.warning(
            f"the {whole} states are no bit strings and have no occupation numbers, so "
            f"{option('particles')} has counted the ones in their row numbers"
        )
    elif states.has_larger_sites:
        log.warning(
            f"{option('particles')} has counted the ones in the row numbers, and not the sites' "
            f"levels; for those, give {option('block_of')} a state that has the number you want"
        )


def _block(
    operator: OnRows, states: States, state: int, cut: Dropped | None, floor: float, budget: int
) -> BitStrings:
    """Return the rows of a state's block, and say how many they are."""
    start = BitStrings.of_numbers([states.row_of(state)], states.dimension).array
    breaches = breaches_of_blocks(operator, states, cut)
    search = Search(start, [each.charge for each in breaches], floor, budget)
    rows = BitStrings.of(connected_rows(operator, search))
    if breaches:
        max(breaches, key=lambda each: each.norm).announce(states.dimension)
    if cut and cut.one_norm > floor:
        firmly = len(connected_rows(operator, search._replace(floor=cut.one_norm)))
        if firmly < rows.count:
            log.warning(
                f"the cut may have joined blocks: only {firmly:,} of this one's {rows.count:,} "
                f"states are linked by entries above the 1-norm {cut.one_norm:.3g} that it "
                "dropped; take the block first, and cut afterwards"
            )
    if rows.count == states.dimension:
        log.info(f"the operator connects all its states to state {state}, so all are kept")
    else:
        log.warning(
            f"kept the block of state {state}: {rows.count:,} of {large_number(states.dimension)} "
            "states. The operator has other blocks, where a level may lie lower"
        )
    return rows


def _largest_link(matrix: Matrix) -> float:
    """Return the size of the largest entry off the diagonal."""
    largest = 0.0
    for row, col, data in map(check_finite, matrix.sparse().chunks()):
        largest = max(largest, np.abs(data[row != col]).max(initial=0.0))
    return largest
