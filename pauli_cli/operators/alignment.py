"""Bringing an observable onto the rows of the operator that it is measured with.

The two spaces decide which of the observable's rows means the same state as each of the operator's.
Where they leave two readings open, one is taken with a warning.
"""

from dataclasses import replace
from typing import TypeGuard

import numpy as np

from pauli_cli.data.bit_strings import BitStrings
from pauli_cli.data.labels import from_letters, to_letters
from pauli_cli.data.matrices import Matrix
from pauli_cli.data.origin import Origin, are_numbers, numbered_wires
from pauli_cli.data.space import Space
from pauli_cli.data.terms import LoadedTerms, Terms
from pauli_cli.operators.restriction import between_rows
from pauli_cli.runtime.errors import PauliError, large_number, listing

_BY_ROWS = (
    "it is taken by the matrix's rows, and not by the qubits that they are placed on; give its "
    "matrix M to mean the rows, or M[np.ix_(positions, positions)] for the qubits"
)
_BY_EARLIER_QUBITS = (
    "it is taken by the bit strings that the rows had before the block was placed anew; give a "
    "matrix with a row for each state to mean the rows"
)


def aligned(
    observable: LoadedTerms | Matrix, space: Space, kept: BitStrings | None = None
) -> tuple[LoadedTerms | Matrix, list[str]]:
    """Return the observable on the space's rows, or on those `kept` of them, and any warnings.

    Terms on the space's own qubits stay terms.
    """
    doubts: list[str] = []
    if isinstance(observable, Terms) and _is_bare(observable) and observable.space.origin.wires:
        observable = _on_the_wires(observable, space, doubts)
    is_whole = kept is None and not space.origin.is_block
    if (
        is_whole
        and space.is_padded
        and space.listed is None
        and _is_on_the_qubits(observable, space)
    ):
        # No position is listed for that, as the qubits may be many.
        _check_labels(observable.space, BitStrings(space.dimension), space, kept)
        sites = Space(space.num_qubits, space.factors, space.placement)
        return replace(observable, space=sites), doubts
    if observable.space.origin.is_block:
        rows = _rows_of_a_block(observable.space, space, kept, doubts)
    else:
        rows = _rows_by_size(observable, space, kept, doubts)
    _check_labels(observable.space, rows, space, kept)

    if is_whole and _is_on_the_qubits(observable, space):
        on_its_rows = Space(space.num_qubits, (rows.count,), listed=rows.listed)
        return replace(observable, space=on_its_rows), doubts
    return between_rows(observable, rows), doubts


def _is_on_the_qubits(observable: LoadedTerms | Matrix, space: Space) -> TypeGuard[LoadedTerms]:
    return _is_bare(observable) and observable.dimension == 1 << space.num_qubits


def _is_bare(observable: LoadedTerms | Matrix) -> bool:
    """Tell whether it is a sum whose rows are simply the bit strings of its qubits."""
    space = observable.space
    return isinstance(observable, Terms) and space.is_trivial and not space.origin.by_row()


def _rows_by_size(
    observable: LoadedTerms | Matrix, space: Space, kept: BitStrings | None, doubts: list[str]
) -> BitStrings:
    """Return the observable's row for each kept row of the space, going by its size alone.

    With as many states as an operator has rows, it goes by those; with 2^Q, by bit strings. Beside
    a block, the whole operator is tried first.
    """
    size, origin = observable.dimension, space.origin
    wanted = kept or BitStrings(space.dimension)
    own_sizes = [space.dimension, 1 << space.num_qubits]
    whole_sizes = (
        [origin.whole_dimension, 1 << space.whole_qubits] if origin.whole_dimension else []
    )
    if size in whole_sizes:
        return _rows_of_the_whole(observable, space, doubts).at(wanted)
    if size == space.dimension:
        if space.is_placed and not space.is_padded and _is_bare(observable):
            doubts.append(_BY_ROWS)
        return wanted
    if size == 1 << space.num_qubits:
        return space.positions if kept is None else space.strings_of(kept)
    if origin.block_states is not None and not whole_sizes and size > origin.block_states[-1]:
        return BitStrings.of(origin.block_states).at(wanted)  # an older file lacks the whole's size
    choices = " or ".join(map(large_number, dict.fromkeys(whole_sizes + own_sizes)))
    raise PauliError(f"it has {large_number(size)} states; give one with the operator's {choices}")


def _rows_of_the_whole(
    observable: LoadedTerms | Matrix, space: Space, doubts: list[str]
) -> BitStrings:
    """Return, for each row of a block, its row in an observable on the whole operator."""
    origin = space.origin
    assert origin.block_states is not None
    if space.whole_positions is not None and observable.dimension != origin.whole_dimension:
        has_all_states = space.dimension == origin.whole_dimension
        is_ambiguous = has_all_states and observable.dimension == 1 << space.num_qubits
        if is_ambiguous and not np.array_equal(space.positions.array, space.whole_positions):
            doubts.append(_BY_EARLIER_QUBITS)
        return BitStrings.of(space.whole_positions)
    # A block that has kept all states and is placed looks like the whole operator, placed.
    is_placed_whole = space.is_placed and space.dimension == origin.whole_dimension
    is_placed = is_placed_whole or space.whole_positions is not None
    if is_placed and _is_bare(observable) and observable.dimension == 1 << space.whole_qubits:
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


def _check_labels(own: Space, rows: BitStrings, space: Space, kept: BitStrings | None) -> None:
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


def _on_the_wires(observable: LoadedTerms, space: Space, doubts: list[str]) -> LoadedTerms:
    """Return a sum that names its wires, with each letter on the operator's qubit of that name.

    An operator that does not name its wires has them numbered from the same side as the sum's.
    """
    assert observable.index is not None and observable.space.origin.wires is not None
    own = observable.space.origin.wires
    wires = space.origin.wires or numbered_wires(space.whole_qubits)
    as_it_stands = replace(observable, space=Space.plain(observable.dimension))
    fits_as_it_stands = observable.dimension in (space.dimension, 1 << space.num_qubits)
    if space.origin.wires is None and are_numbers(own):
        is_from_the_right = observable.space.origin.side_of_first_wire == "right"
        if is_from_the_right and own[-1] == "0" and not fits_as_it_stands:
            wires = wires[::-1]
        elif is_from_the_right or own != numbered_wires(len(own)):
            return as_it_stands  # the user has said how its sites are counted

    letters = to_letters(observable.index, len(own))[:, ::-1]
    acting = {own[k]: k for k in np.flatnonzero(letters.any(axis=0))}
    unknown = [wire for wire in acting if wire not in wires]
    if unknown and are_numbers(own) != are_numbers(wires) and len(own) == len(wires):
        doubts.append(f"its wires {listing(own)} are taken as the operator's {listing(wires)}")
        return as_it_stands
    if unknown:
        raise PauliError(f"it acts on the wire {unknown[0]}; use the operator's {listing(wires)}")

    if fits_as_it_stands and len(own) < len(wires):
        doubts.append(
            f"its wires are taken as some of the {len(wires)} of the whole operator, although its "
            "size would also fit the rows as they are; give labels or a matrix to mean those"
        )
    moved = np.zeros((len(letters), len(wires)), np.uint8)
    moved[:, list(map(wires.index, acting))] = letters[:, list(acting.values())]
    index = from_letters(moved[:, ::-1])
    return replace(observable, index=index, space=Space.plain(1 << len(wires)))
