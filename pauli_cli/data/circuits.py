"""A circuit as a plain list of gates whose angles are left open."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from pauli_cli.runtime.qiskit_import import import_qiskit

CUSTOM = "custom"
"""The name in a result of an ansatz that the user gave."""
ROTATION_GATES = ("rx", "ry", "rz")
_FIXED_GATES = {"cx": 2, "h": 1, "s": 1, "sdg": 1, "x": 1, "y": 1, "z": 1}


class Gate(NamedTuple):
    """A gate by its name and its qubits. As text it is "cx 0 1", or "ry 0 5" with angle 5."""

    name: str
    """As in Qiskit and in OpenQASM."""
    qubits: tuple[int, ...]
    angle: int | None = None
    """Which of the circuit's angles a rotation takes."""

    def __str__(self) -> str:
        numbers = self.qubits if self.angle is None else (*self.qubits, self.angle)
        return " ".join([self.name, *map(str, numbers)])

    @staticmethod
    def parse(text: str, num_qubits: int, num_angles: int) -> "Gate":
        """Read a gate from its text. Raise `ValueError` unless it fits such a circuit."""
        name, *words = text.split()
        numbers = [int(word) for word in words]
        angle = numbers.pop() if name in ROTATION_GATES else None
        width = 1 if name in ROTATION_GATES else _FIXED_GATES.get(name)
        fits = len(set(numbers) & set(range(num_qubits))) == len(numbers) == width
        if not fits or not (angle is None or 0 <= angle < num_angles):
            raise ValueError(f"no gate {text!r}")
        return Gate(name, tuple(numbers), angle)


@dataclass(frozen=True)
class Circuit:
    """Gates in the order in which they act on |0…0⟩."""

    num_qubits: int
    gates: Sequence[Gate]

    @property
    def cnots(self) -> int:
        return sum(gate.name == "cx" for gate in self.gates)

    @property
    def cnot_depth(self) -> int:
        """The number of layers of CNOTs, if those on different qubits run at once."""
        depths = [0] * self.num_qubits
        for control, target in (gate.qubits for gate in self.gates if gate.name == "cx"):
            depths[control] = depths[target] = 1 + max(depths[control], depths[target])
        return max(depths)

    def to_qiskit(self, angles: Sequence[Any]) -> Any:
        """Return a `QuantumCircuit`. The angles are numbers, or Qiskit's parameters."""
        import_qiskit()
        from qiskit import QuantumCircuit

        circuit = QuantumCircuit(self.num_qubits)
        for name, qubits, angle in self.gates:
            getattr(circuit, name)(*([] if angle is None else [angles[angle]]), *qubits)
        return circuit

    def to_qasm(self, angles: Sequence[float]) -> str:
        """Return the circuit with these angles as OpenQASM 2."""
        lines = [
            "OPENQASM 2.0;",
            'include "qelib1.inc";',
            "// q[0] is the rightmost letter of a Pauli label, as in Qiskit.",
            "// In the sums of to_cirq() and to_pennylane(), qubit 0 is the leftmost letter.",
            f"qreg q[{self.num_qubits}];",
        ]
        for name, qubits, angle in self.gates:
            call = name if angle is None else f"{name}({angles[angle]:.16e})"
            lines.append(f"{call} " + ",".join(f"q[{qubit}]" for qubit in qubits) + ";")
        return "".join(f"{line}\n" for line in lines)


@dataclass(frozen=True)
class Rotations:
    """exp(−iθP/2) for each label P in turn, on the basis state `start`; and the gates for it.

    In a user's circuit, a label may have a minus sign in front.
    """

    start: int
    labels: list[str]
    circuit: Circuit

    def as_json(self) -> dict[str, Any]:
        """Return the fields of a result or a job record."""
        return {
            "num_qubits": self.circuit.num_qubits,
            "start": self.start,
            "rotations": self.labels,
            "gates": list(map(str, self.circuit.gates)),
        }

    @staticmethod
    def from_json(record: dict[str, Any]) -> "Rotations":
        """Read what `as_json` gave."""
        width, labels = int(record["num_qubits"]), record["rotations"]
        gates = [Gate.parse(text, width, len(labels)) for text in record["gates"]]
        return Rotations(int(record["start"]), labels, Circuit(width, gates))


def layered_circuit(shape: tuple[int, ...]) -> Circuit:
    """Return the layered ansatz for angles shaped (layer, RY or RZ, qubit)."""
    num_qubits, gates = shape[-1], []
    for angle, (layer, kind, qubit) in enumerate(np.ndindex(shape)):
        if layer and kind == qubit == 0:
            gates += [Gate("cx", (k, k + 1)) for k in range(num_qubits - 1)]
        gates.append(Gate(("ry", "rz")[kind], (qubit,), angle))
    return Circuit(num_qubits, gates)
