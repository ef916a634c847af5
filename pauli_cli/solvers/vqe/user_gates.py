"""The gates in a user's Qiskit circuit that the transpiler would not take as they are meant."""

from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np

from pauli_cli.runtime.errors import PauliError, quoted

_FACTORS = {
    "X": (1, 0),
    "+": (1, 1),
    "-": (1, -1),
    "Y": (2, 0),
    "r": (2, 1),
    "l": (2, -1),
    "Z": (3, 0),
    "0": (3, 1),
    "1": (3, -1),
}
"""A one-qubit factor's axis, and the eigenvalue that it projects on, or 0 for the Pauli itself."""
_INSTRUCTION_NAMES = (
    *("box", "for_loop", "while_loop", "if_else", "switch_case", "break_loop", "continue_loop"),
    *("unitary", "diagonal", "multiplexer", "initialize", "pauli", "store"),
    *("mcx", "mcy", "mcz", "mcsx", "mcp", "mcphase", "mcrx", "mcry", "mcrz", "mcu", "mcswap"),
)
"""Names beyond the standard gates' that Qiskit or Aer takes for an instruction of its own."""


def inlined(circuit: Any) -> Any:
    """Return a circuit with the user's own gates replaced by their definitions.

    Qiskit goes by names, and would take one that is called "sx" for its own.
    """
    from qiskit.circuit import AnnotatedOperation, ControlledGate

    result = circuit.copy_empty_like()
    for gate in circuit.data:
        if gate.is_standard_gate():
            result.append(gate)
            continue
        operation = gate.operation
        if isinstance(operation, AnnotatedOperation) and _has_own_gate(operation):
            operation = AnnotatedOperation(_nameless(operation.base_op), operation.modifiers)
        elif isinstance(operation, ControlledGate) and (name := _misleading_name(operation)):
            operation = _controlled_anew(operation, name)
        definition = _own_definition(operation)
        if definition is None:
            result.append(operation, gate.qubits, gate.clbits)
        else:
            result.compose(inlined(definition), gate.qubits, gate.clbits, inplace=True)
    return result


def without_impostors(circuit: Any) -> Any:
    """Return a circuit in which no gate of the user's has a name that Qiskit or Aer acts on.

    Only the gates that have such a name, at any depth, are replaced by their definitions.
    """
    if not any(map(_has_impostor, circuit.data)):
        return circuit
    result = circuit.copy_empty_like()
    for gate in circuit.data:
        if _has_impostor(gate):
            alone = circuit.copy_empty_like()
            alone.global_phase = 0
            alone.append(gate)
            result.compose(inlined(alone), inplace=True)
        else:
            result.append(gate)
    return result


def is_trotterized(circuit: Any) -> bool:
    """Tell whether a circuit has an evolution that its product formula only approximates."""
    from qiskit.circuit.library import PauliEvolutionGate
    from qiskit.synthesis import MatrixExponential

    return any(
        isinstance(part, PauliEvolutionGate)
        and not isinstance(part.synthesis, MatrixExponential)
        and not _terms_commute(part)
        for gate in circuit.data
        if not gate.is_standard_gate()
        for part in _parts(gate.operation)
    )


def _is_own(operation: Any) -> bool:
    """Tell whether an operation is no class of Qiskit's library."""
    module = getattr(operation, "base_class", type(operation)).__module__
    return not module.startswith("qiskit.circuit.library")


def _own_definition(operation: Any) -> Any:
    """Return the circuit that one of the user's gates stands for, or None."""
    from qiskit import QuantumCircuit
    from qiskit.circuit import Gate

    if not _is_own(operation):
        return None
    definition = getattr(operation, "definition", None)
    if definition is None and isinstance(operation, Gate) and hasattr(operation, "__array__"):
        definition = QuantumCircuit(operation.num_qubits)
        definition.unitary(operation.to_matrix(), definition.qubits)
    return definition


def _parts(operation: Any) -> Iterator[Any]:
    """Yield an operation and all that the user made it of, but for Qiskit's standard gates."""
    pending = [operation]
    while pending:
        yield (part := pending.pop())
        base = getattr(part, "base_op", None) or getattr(part, "base_gate", None)
        if base is not None:
            pending.append(base)
        elif (definition := _own_definition(part)) is not None:
            pending += [gate.operation for gate in definition.data if not gate.is_standard_gate()]


def _has_own_gate(operation: Any) -> bool:
    return any(_own_definition(part) is not None for part in _parts(operation))


def _has_impostor(gate: Any) -> bool:
    return not gate.is_standard_gate() and any(
        (part.name in _standard_names() or part.name in _INSTRUCTION_NAMES)
        and _own_definition(part) is not None
        for part in _parts(gate.operation)
    )


def _misleading_name(controlled: Any) -> str | None:
    """Return the name of a user's gate under a control that is also that of a standard gate."""
    for part in _parts(controlled.base_gate):
        if part.name in _standard_names() and _own_definition(part) is not None:
            return str(part.name)
    return None


@cache
def _standard_names() -> frozenset[str]:
    from qiskit.circuit.library import get_standard_gate_name_mapping

    return frozenset([*get_standard_gate_name_mapping(), "barrier"])


def _nameless(operation: Any) -> Any:
    """Return an operation as a gate in which no name of the user's is left."""
    from qiskit import QuantumCircuit
    from qiskit.circuit import Gate

    circuit = QuantumCircuit(operation.num_qubits)
    circuit.append(operation, circuit.qubits)
    definition = inlined(circuit)
    gate = Gate("inlined", operation.num_qubits, list(definition.parameters))
    gate.definition = definition
    return gate


def _controlled_anew(controlled: Any, name: str) -> Any:
    """Return a controlled gate that is made from the definition of the gate under the control."""
    base, count = _nameless(controlled.base_gate), controlled.num_ctrl_qubits
    free = {each for angle in controlled.params for each in getattr(angle, "parameters", ())}
    # Qiskit's `assign_parameters` does not reach the gate under a control. If that gate still has
    # a parameter that the controlled one has lost, its value is unknown and it cannot be rebuilt.
    if base.num_qubits + count != controlled.num_qubits or not set(base.params) <= free:
        raise PauliError(
            f"the circuit controls a gate of its own with the name {quoted(name)}, which Qiskit "
            "takes for its standard gate; give it another name"
        )
    return base.control(count, ctrl_state=controlled.ctrl_state, annotated=False)


def _terms_commute(evolution: Any) -> bool:
    """Tell whether all terms of an evolution commute, without expanding their projectors.

    Two terms commute if a qubit has opposite projectors, since both products are then zero.
    Otherwise their axes must differ on an even number of qubits, with no projector among those.
    """
    sums = evolution.operator if isinstance(evolution.operator, list) else [evolution.operator]
    terms = [term for each in sums for term in each.to_sparse_list()]
    factors = np.zeros((len(terms), evolution.num_qubits, 2), np.int8)
    for row, (letters, qubits, _) in zip(factors, terms, strict=True):
        for letter, qubit in zip(letters, qubits, strict=True):
            row[qubit] = _FACTORS[letter]
    axes, signs = factors[..., 0], factors[..., 1]
    for k, (axis, sign) in enumerate(zip(axes, signs, strict=True)):
        differs = (axes[:k] != axis) & (axes[:k] * axis > 0)
        is_zero = ((axes[:k] == axis) & (signs[:k] * sign < 0)).any(axis=1)
        has_projector = (differs & ((signs[:k] != 0) | (sign != 0))).any(axis=1)
        if (~is_zero & (has_projector | (differs.sum(axis=1) % 2 == 1))).any():
            return False
    return True
