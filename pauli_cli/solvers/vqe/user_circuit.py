"""The user's own Qiskit circuit: checking it, and rewriting it in our gates."""

from typing import Any

from pauli_cli.runtime.errors import PauliError, counted
from pauli_cli.runtime.qiskit_import import import_qiskit


def without_measurements(circuit: Any, num_qubits: int) -> Any:
    """Return a copy of a circuit with no classical bits, or refuse one that needs them.

    Measurements at the end are dropped. Qubit k stays the k-th of the circuit.
    """
    import_qiskit()
    from qiskit import QuantumCircuit

    if not isinstance(circuit, QuantumCircuit):
        raise PauliError(
            f"the circuit is of the type {type(circuit).__name__}; give a QuantumCircuit"
        )
    if circuit.num_qubits != num_qubits:
        raise PauliError(
            f"the circuit has {counted(circuit.num_qubits, 'qubit')} and the operator "
            f"{num_qubits}; give one of that width, before any transpiling"
        )
    if circuit.layout and circuit.layout.final_index_layout(False) != list(range(num_qubits)):
        raise PauliError("the transpiler has moved the circuit's qubits; give it as it was before")
    bare = QuantumCircuit(num_qubits, global_phase=circuit.global_phase)
    for gate in circuit.remove_final_measurements(inplace=False).data:
        if gate.clbits or gate.is_control_flow():
            raise PauliError(
                f"the circuit has a measurement or classical control in the middle ({gate.name}), "
                "so it prepares no one state; remove that"
            )
        bare.append(gate.operation, [circuit.find_bit(qubit).index for qubit in gate.qubits])
    return bare
