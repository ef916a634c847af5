"""On which side of a label another framework's first wire stands.

PennyLane, OpenFermion and Cirq have it on the left, and a Qiskit circuit on the right. Conversions
keep the matrix, so a circuit that was written for such a sum meets it mirrored.
"""

from dataclasses import replace
from typing import Any

from pauli_cli.data.conversions.adapters import as_terms, is_from_qiskit
from pauli_cli.data.labels import from_letters, to_letters
from pauli_cli.data.origin import Origin, numbered_wires
from pauli_cli.data.space import Space
from pauli_cli.data.terms import LoadedTerms, Terms
from pauli_cli.runtime.errors import PauliError, check_choice
from pauli_cli.runtime.option_values import QUBIT_ZERO_SIDES


def from_terms(operator: Any, qubit_zero: str | None) -> LoadedTerms:
    """Return any framework's sum, with its first qubit on the side `qubit_zero` if one is given."""
    if qubit_zero is not None:
        check_choice("qubit_zero", qubit_zero, QUBIT_ZERO_SIDES)
    found = as_terms(operator)
    if found is None:
        raise PauliError(
            f"a {type(operator).__name__} is no sum of Pauli terms that pauli knows; give a "
            "matrix to decompose, and pairs of a label and a coefficient to from_labels"
        )
    terms = found.load()
    if qubit_zero == "left" and is_from_qiskit(operator):
        from_the_right = Origin(wires=numbered_wires(terms.num_qubits)[::-1])
        terms = replace(terms, space=Space.plain(terms.dimension, from_the_right))
    return terms if qubit_zero is None else _with_qubit_zero(terms, qubit_zero)


def _with_qubit_zero(terms: LoadedTerms, side: str) -> LoadedTerms:
    """Return the sum with its first wire on this side. One that has no wires stays as it is."""
    origin = terms.space.origin
    if origin.wires is None or origin.side_of_first_wire == side:
        return replace(terms, space=confirmed(terms, side))
    if not terms.space.is_trivial or origin.is_block or terms.space.is_dilated:
        raise PauliError(
            "the sum's qubits are no longer its wires; give qubit_zero before any block, "
            "placement or dilation"
        )
    listed = terms.indexed()
    assert listed.index is not None
    index = from_letters(to_letters(listed.index, terms.num_qubits)[:, ::-1])
    mirrored = replace(origin, wires=origin.wires[::-1], qubit_zero=side)
    return replace(listed, index=index, space=Space.plain(terms.dimension, mirrored))


def confirmed(terms: Terms, side: str) -> Space:
    """Return the sum's space, with the user's word recorded if its first wire is on this side."""
    space, origin = terms.space, terms.space.origin
    if origin.wires is None or origin.side_of_first_wire != side:
        return space
    return replace(space, origin=replace(origin, qubit_zero=side))


def mirror_warnings(space: Space, subject: str) -> list[str]:
    """Return a warning if `subject`, which counts qubits as Qiskit does, may be mirrored."""
    origin = space.origin
    if origin.is_order_settled or origin.is_block or space.is_placed:
        return []
    return [
        f"{subject} may be mirrored: its qubit 0 is the rightmost letter of a label, and the sum's "
        "first wire is the leftmost. If they are the same qubit, read the sum with "
        "--qubit-zero right, or with PauliSum.from_terms(operator, qubit_zero='right'); 'left' "
        "confirms this order"
    ]
