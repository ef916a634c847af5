"""The circuits as Pauli rotations, which is how the simulator takes them."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from pauli_cli.data import labels
from pauli_cli.data.circuits import layered_circuit
from pauli_cli.data.labels import count_y
from pauli_cli.data.results import Optimum
from pauli_cli.solvers.vqe.simulator import Simulator

ADAPTIVE = "adaptive"


@dataclass(frozen=True)
class Layered:
    """depth + 1 layers of RY, with a chain of CNOT from qubit 0 upward between each two.

    For a complex Hamiltonian an RZ follows each RY. The angles are shaped (layer, gate, qubit).
    """

    num_qubits: int
    depth: int
    complex: bool

    @property
    def name(self) -> str:
        return "ry-rz-cnot" if self.complex else "ry-cnot"

    @property
    def shape(self) -> tuple[int, int, int]:
        return self.depth + 1, 2 if self.complex else 1, self.num_qubits

    def circuit(self, angles: np.ndarray) -> Any:
        """Return the Qiskit circuit with these angles."""
        return layered_circuit(self.shape).to_qiskit(angles.ravel().tolist())

    @cached_property
    def simulator(self) -> Simulator:
        """The circuit's simulator.

        The CNOTs are moved to the front, where they leave |0…0⟩ alone. Each rotation that they pass
        becomes a rotation about a longer Pauli string.
        """
        x, z = np.zeros((2, *self.shape), np.int64)
        x[:, 0] = z[:] = 1 << np.arange(self.num_qubits)
        own_y = count_y(x, z)
        for layer in range(1, self.depth + 1):
            for control in range(self.num_qubits - 1):
                control_bit = 1 << control
                x[:layer] ^= (x[:layer] & control_bit) << 1  # X spreads to the target
                z[:layer] ^= (z[:layer] >> 1) & control_bit  # and Z to the control
        signs = 1.0 - ((own_y - count_y(x, z)) & 2)  # i^0 or i^2
        return Simulator(self.num_qubits, self.complex, x.ravel(), z.ravel(), 0, signs.ravel())


def simulator_of(optimum: Optimum) -> Simulator:
    """Return the simulator of an optimized circuit."""
    rotations = optimum.rotations
    if not rotations:
        _, kinds, num_qubits = optimum.angles.shape
        return Layered(num_qubits, optimum.depth, kinds == 2).simulator
    unsigned = [label.removeprefix("-") for label in rotations.labels]
    signs = np.array([-1.0 if label.startswith("-") else 1.0 for label in rotations.labels])
    x, z = labels.masks(labels.from_labels(unsigned) if unsigned else [])
    is_complex = bool((count_y(x, z) % 2 == 0).any())
    return Simulator(rotations.circuit.num_qubits, is_complex, x, z, rotations.start, signs)


def state_of(optimum: Optimum) -> np.ndarray:
    """Return the statevector of an optimized circuit."""
    return simulator_of(optimum).state(optimum.angles)
