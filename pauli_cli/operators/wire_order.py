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
from pauli_cli.runtime.errors import PauliError, check_choice, log
from pauli_cli.runtime.option_names import option
from pauli_cli.runtime.option_values import QUBIT_ZERO_SIDES

NO_LONGER_WIRES = "after a block, a placement or a dilation, the qubits are no longer its wires"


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
    if qubit_zero is None:
        return terms
    turned = with_qubit_zero(terms, qubit_zero)
    if turned is None:
        raise PauliError(f"{NO_LONGER_WIRES}; give qubit_zero before that step")
    return turned.load()


def with_qubit_zero(terms: Terms, side: str) -> Terms | None:
    """Return the sum with its first wire on this side, and a record that the user has said so.

    A sum without wires stays as it is. None says that the sum can no longer be turned round.
    """
    space, origin = terms.space, terms.space.origin
    if origin.wires is None:
        return terms
    if origin.side_of_first_wire == side:
        return replace(terms, space=replace(space, origin=replace(origin, qubit_zero=side)))
    if not space.is_trivial or origin.is_block or space.is_dilated:
        return None
    listed = terms.indexed()
    assert listed.index is not None
    index = from_letters(to_letters(listed.index, terms.num_qubits)[:, ::-1])
    mirrored = replace(origin, wires=origin.wires[::-1], qubit_zero=side)
    return replace(listed, index=index, space=Space.plain(terms.dimension, mirrored))


def warn_of_renumbering(origin: Origin, framework: str) -> None:
    """Warn that a framework which counts from the left gives the user's wires other numbers."""
    if origin.qubit_zero == "right" and origin.wires and len(origin.wires) > 1:
        log.warning(
            f"{framework} counts qubits from the left, so the sum's qubit 0 becomes its qubit "
            f"{len(origin.wires) - 1}; to keep the numbers, take the sum with "
            f"{option('qubit_zero', 'left')} first"
        )


def mirror_warnings(space: Space, subject: str, owner: str = "the sum") -> list[str]:
    """Return a warning if `subject`, which counts qubits as Qiskit does, may be mirrored."""
    origin = space.origin
    if origin.is_order_settled or origin.is_block or space.is_placed:
        return []
    return [
        f"{subject} may be mirrored: its qubit 0 is the rightmost letter of a label, and the first "
        f"wire of {owner} is the leftmost. If they are the same qubit, give --qubit-zero right, or "
        "take PauliSum.from_terms(operator, qubit_zero='right'); 'left' confirms this order"
    ]
