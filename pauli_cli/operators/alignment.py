"""Bringing an observable onto the rows of the operator that it is measured with."""

from dataclasses import replace
from typing import TypeGuard

import numpy as np

from pauli_cli.data.bit_strings import BitStrings
from pauli_cli.data.labels import from_letters, to_letters
from pauli_cli.data.matrices import Matrix
from pauli_cli.data.origin import UNKNOWN, are_numbers, numbered_wires
from pauli_cli.data.row_matching import check_labels, matching_rows
from pauli_cli.data.space import Space
from pauli_cli.data.terms import LoadedTerms, Terms
from pauli_cli.operators.restriction import between_rows
from pauli_cli.runtime.errors import PauliError, listing


def aligned(
    observable: LoadedTerms | Matrix, space: Space, kept: BitStrings | None = None
) -> tuple[LoadedTerms | Matrix, list[str]]:
    """Return the observable on the space's rows, or on those `kept` of them, and any warnings.

    Terms on the space's own qubits stay terms.
    """
    doubts: list[str] = []
    if isinstance(observable, Terms) and _is_bare(observable) and observable.space.origin.wires:
        observable = _on_the_wires(observable.indexed(), space, doubts)
    is_whole = kept is None and not space.origin.is_block
    if is_whole and space.is_padded and _is_on_the_qubits(observable, space):
        check_labels(observable.space, BitStrings(space.dimension), space, kept)
        return replace(observable, space=replace(space, delta=0.0, origin=UNKNOWN)), doubts
    rows, more_doubts = matching_rows(observable.space, _is_bare(observable), space, kept)
    if is_whole and _is_on_the_qubits(observable, space):
        on_its_rows = Space(space.num_qubits, (rows.count,), listed=rows.listed)
        return replace(observable, space=on_its_rows), doubts + more_doubts
    return between_rows(observable, rows), doubts + more_doubts


def _is_on_the_qubits(observable: LoadedTerms | Matrix, space: Space) -> TypeGuard[LoadedTerms]:
    return _is_bare(observable) and observable.dimension == 1 << space.num_qubits


def _is_bare(observable: LoadedTerms | Matrix) -> bool:
    """Tell whether it is a sum whose rows are simply the bit strings of its qubits."""
    space = observable.space
    return isinstance(observable, Terms) and space.is_trivial and not space.origin.by_row()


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
