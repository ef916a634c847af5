"""Bringing an observable onto the rows of the operator that it is measured with.

The two spaces decide which of the observable's rows means the same state as each of the operator's.
Where they leave two readings open, one is taken with a warning.
"""

from dataclasses import replace
from typing import NamedTuple

from pauli_cli.data.bit_strings import BitStrings
from pauli_cli.data.conversions.frameworks import numbered_wires
from pauli_cli.data.labels import letters_at, qubits_for, with_letters_at
from pauli_cli.data.matrices import Matrix
from pauli_cli.data.origin import Origin
from pauli_cli.data.space import Space
from pauli_cli.data.terms import LoadedTerms, Terms
from pauli_cli.operators.restriction import restrict, unembedded
from pauli_cli.runtime.errors import PauliError, listing


class _Reading(NamedTuple):
    """One way to match an observable: with `dimension` states by rows, with 2^Q by bit strings."""

    dimension: int
    rows: BitStrings
    num_qubits: int
    placed: BitStrings | None = None
    """The bit strings, unless they are the rows' numbers."""


def aligned(
    observable: LoadedTerms | Matrix, space: Space, kept: BitStrings | None = None
) -> tuple[LoadedTerms | Matrix, list[str]]:
    """Return the observable on the space's rows, or on those `kept` of them, and any warnings.

    Terms on the space's own qubits stay terms.
    """
    doubts: list[str] = []
    if isinstance(observable, Terms) and _is_bare(observable) and observable.space.origin.wires:
        observable = _on_the_wires(observable, space, doubts)
    if observable.space.origin.is_block:
        rows = _rows_of_a_block(observable.space, space, kept, doubts)
    else:
        rows = _rows_by_size(observable, space, doubts)
        rows = rows if kept is None else rows.at(kept)
    _check_labels(observable.space, rows, space, kept)

    is_on_the_qubits = observable.dimension == 1 << space.num_qubits and _is_bare(observable)
    is_whole = kept is None and not space.origin.is_block
    if isinstance(observable, Terms) and is_on_the_qubits and is_whole:
        return replace(
            observable, space=Space(space.num_qubits, (rows.count,), listed=rows.listed)
        ), doubts
    return restrict(unembedded(observable), rows), doubts


def _is_bare(observable: LoadedTerms | Matrix) -> bool:
    """Tell whether it is a sum whose rows are simply the bit strings of its qubits."""
    space = observable.space
    return isinstance(observable, Terms) and space.is_trivial and not space.origin.by_row()


def _rows_by_size(observable: LoadedTerms | Matrix, space: Space, doubts: list[str]) -> BitStrings:
    """Return the observable's row for each of the space's, as the observable's size shows them."""
    size = observable.dimension
    readings = _readings(space, size)
    for dimension, rows, num_qubits, placed in readings:
        is_on_the_qubits = size == 1 << num_qubits
        if size == dimension and is_on_the_qubits and placed and _is_bare(observable):
            doubts.append(
                "it is taken by the matrix's rows, and not by the qubits that they are placed on; "
                "give it as a matrix if you mean the rows"
            )
        if size == dimension:
            return rows
        if is_on_the_qubits:
            return placed or rows
    sizes = (size for each in readings for size in (each.dimension, 1 << each.num_qubits))
    wanted = " or ".join(f"{each:,}" for each in dict.fromkeys(sizes))
    raise PauliError(f"it has {size:,} states; give one with the operator's {wanted}")


def _readings(space: Space, size: int) -> list[_Reading]:
    """Return the ways to match an observable of this size, the preferred one first."""
    origin = space.origin
    placed = space.positions if space.is_placed else None
    own = _Reading(space.dimension, BitStrings(space.dimension), space.num_qubits, placed)
    if origin.block_states is None:
        return [own]
    states = BitStrings.of(origin.block_states)
    if origin.whole_dimension is None:  # an older file does not tell
        whole = max(size, int(origin.block_states[-1]) + 1)
        return [own, _Reading(whole, states, qubits_for(whole))]
    placed = None if origin.whole_positions is None else BitStrings.of(origin.whole_positions)
    return [_Reading(origin.whole_dimension, states, space.whole_qubits, placed), own]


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
        "it belongs to a block that lacks some of the operator's states; give the whole "
        "observable, or the same block of it"
    )


def _check_labels(own: Space, rows: BitStrings, space: Space, kept: BitStrings | None) -> None:
    """Refuse an observable whose rows are labelled as other states than those that they meet."""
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
    """Return another framework's sum with each letter on the operator's qubit of the same name."""
    assert observable.index is not None and observable.space.origin.wires is not None
    own, width = observable.space.origin.wires, space.whole_qubits
    wires = space.origin.wires or numbered_wires(width)
    is_numbered, are_numbered = own == numbered_wires(len(own)), wires == numbered_wires(len(wires))
    unnamed = replace(observable, space=Space.plain(observable.dimension))
    whole = space.origin.whole_dimension or space.dimension
    if is_numbered and are_numbered and (observable.dimension == whole or len(own) >= width):
        return unnamed

    letters = {wire: letters_at(observable.index, qubit) for qubit, wire in enumerate(own[::-1])}
    acting = {wire: column for wire, column in letters.items() if column.any()}
    strangers = [wire for wire in own if wire in acting and wire not in wires]
    if strangers and is_numbered != are_numbered and len(own) == width:
        named = listing(wires if is_numbered else own)
        doubts.append(
            f"only one of it and the operator names its wires; {named} are taken as 0, 1, …"
        )
        return unnamed
    if strangers:
        raise PauliError(f"it acts on the wire {strangers[0]}; use the operator's {listing(wires)}")
    if space.origin.is_block and is_numbered and len(own) == space.num_qubits:
        doubts.append(
            "its wires are taken as those of the whole operator; for the block's own "
            "qubits, give labels"
        )
    by_qubit = {len(wires) - 1 - wires.index(wire): column for wire, column in acting.items()}
    index = with_letters_at(by_qubit, len(observable.index))
    return replace(observable, index=index, space=Space.plain(1 << len(wires)))
