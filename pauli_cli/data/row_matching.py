"""Which row of one space is the same state as each row of another.

An observable and an input to `like` both need that. Where the two spaces leave two readings open,
one is taken, and the caller gets a doubt to warn of.
"""

import numpy as np

from pauli_cli.data.bit_strings import BitStrings
from pauli_cli.data.origin import Origin
from pauli_cli.data.space import Space
from pauli_cli.runtime.errors import PauliError, large_number, listing

_BY_ROWS = (
    "it is taken by the matrix's rows, and not by the qubits that they are placed on; give its "
    "matrix M to mean the rows, or M[np.ix_(positions, positions)] for the qubits"
)
_BY_EARLIER_QUBITS = (
    "it is taken by the bit strings that the rows had before the block was placed anew; give a "
    "matrix with a row for each state to mean the rows"
)


def matching_rows(
    own: Space, is_bare: bool, space: Space, kept: BitStrings | None
) -> tuple[BitStrings, list[str]]:
    """Return the row of `own` for each row of `space`, and any doubts.

    `kept` lists the only rows of `space` that are needed, such as a sector; None stands for all.
    `is_bare` says that `own` is that of a sum whose rows are simply its qubits' bit strings.
    """
    doubts: list[str] = []
    if own.origin.is_block:
        rows = _rows_of_a_block(own, space, kept, doubts)
    else:
        rows = _rows_by_size(own, is_bare, space, kept, doubts)
    check_labels(own, rows, space, kept)
    return rows, doubts + _doubts_of_sites(own, space)


def has_size_for(own: Space, space: Space) -> bool:
    """Tell whether an operator in the space `own` can be brought onto the rows of `space`.

    It needs as many rows as `space`, or as the operator that `space` is a block of. Terms that
    name their wires may have fewer. Two blocks must come from operators of the same size.
    """
    whole = space.origin.whole_dimension
    if own.origin.whole_dimension and whole:
        return own.origin.whole_dimension == whole
    is_matched_by_wires = both_have_wires(own, space) and own.is_trivial
    is_narrower = own.dimension < (whole or space.dimension)
    return own.dimension in (space.dimension, whole) or (is_matched_by_wires and is_narrower)


def both_have_wires(own: Space, space: Space) -> bool:
    """Tell whether the qubits of both have numbers or names."""
    return bool(own.origin.wires and space.origin.wires)


def _doubts_of_sites(own: Space, space: Space) -> list[str]:
    """Return a doubt if both have the same sites in different orders, which is likely a slip."""
    theirs, ours = own.states.sites.sizes, space.states.sites.sizes
    if theirs == ours or sorted(theirs) != sorted(ours):
        return []
    theirs_listed, ours_listed = (listing(list(map(str, each))) for each in (theirs, ours))
    return [
        f"its sites have the sizes {theirs_listed} and the operator's {ours_listed}; it is taken "
        "row by row, so give both the same factors"
    ]


def _rows_by_size(
    own: Space, is_bare: bool, space: Space, kept: BitStrings | None, doubts: list[str]
) -> BitStrings:
    """Return the observable's row for each kept row of the space, going by its size alone.

    With as many states as an operator has rows, it goes by those; with 2^Q, by bit strings. Beside
    a block, the whole operator is tried first.
    """
    size, origin = own.dimension, space.origin
    wanted = kept or BitStrings(space.dimension)
    own_sizes = [space.dimension, 1 << space.num_qubits]
    whole_sizes = (
        [origin.whole_dimension, 1 << space.whole_qubits] if origin.whole_dimension else []
    )
    if size in whole_sizes:
        return _rows_of_the_whole(own, is_bare, space, doubts).at(wanted)
    if size == space.dimension:
        if space.is_placed and not space.is_padded and is_bare:
            doubts.append(_BY_ROWS)
        return wanted
    if size == 1 << space.num_qubits:
        return space.positions if kept is None else space.strings_of(kept)
    if origin.block_states is not None and not whole_sizes and size > origin.block_states[-1]:
        return BitStrings.of(origin.block_states).at(wanted)  # an older file lacks the whole's size
    choices = " or ".join(map(large_number, dict.fromkeys(whole_sizes + own_sizes)))
    raise PauliError(f"it has {large_number(size)} states; give one with the operator's {choices}")


def _rows_of_the_whole(own: Space, is_bare: bool, space: Space, doubts: list[str]) -> BitStrings:
    """Return, for each row of a block, its row in an observable on the whole operator."""
    origin = space.origin
    assert origin.block_states is not None
    if space.whole_positions is not None and own.dimension != origin.whole_dimension:
        has_all_states = space.dimension == origin.whole_dimension
        is_ambiguous = has_all_states and own.dimension == 1 << space.num_qubits
        if is_ambiguous and not np.array_equal(space.positions.array, space.whole_positions):
            doubts.append(_BY_EARLIER_QUBITS)
        return BitStrings.of(space.whole_positions)
    # A block that has kept all states and is placed looks like the whole operator, placed.
    is_placed_whole = space.is_placed and space.dimension == origin.whole_dimension
    is_placed = is_placed_whole or space.whole_positions is not None
    if is_placed and is_bare and own.dimension == 1 << space.whole_qubits:
        doubts.append(_BY_ROWS)
    return BitStrings.of(origin.block_states)


def _rows_of_a_block(
    own: Space, space: Space, kept: BitStrings | None, doubts: list[str]
) -> BitStrings:
    """Return the row of an observable in a block for each of the space's rows that is kept."""
    assert own.origin.block_states is not None
    origin, wanted = space.origin, kept or BitStrings(space.dimension)
    whole = origin.whole_dimension if origin.is_block else space.dimension
    if not origin.is_block and space.dimension == own.dimension != own.origin.whole_dimension:
        doubts.append(
            "it belongs to a block, and the operator does not say which states it has; they "
            "are taken to be the same"
        )
        return wanted
    is_same_whole = (
        None in (whole, own.origin.whole_dimension) or whole == own.origin.whole_dimension
    )
    if is_same_whole and wanted.count <= own.dimension:
        rows = BitStrings.of(own.origin.block_states).places(origin.state_numbers(wanted.array))
        if (rows >= 0).all():
            return BitStrings.of(rows)
    raise PauliError(
        "it belongs to a block that lacks some of the operator's states; give it whole, or "
        "the same block of it"
    )


def check_labels(own: Space, rows: BitStrings, space: Space, kept: BitStrings | None) -> None:
    """Refuse an observable whose occupation numbers or wires differ from the operator's."""
    theirs, ours = own.origin, space.origin
    if theirs.fock_states is not None:
        theirs = theirs.restricted(rows)
    if ours.fock_states is not None and kept is not None:
        ours = ours.restricted(kept)
    labels = (
        Origin(fock_states=each.fock_states, modes=each.modes, wires=each.wires)
        for each in (theirs, ours)
    )
    conflict = Origin.conflict_with(*labels)
    if conflict:
        raise PauliError(f"it and the operator {conflict}; make both from the same states")
