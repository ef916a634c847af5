"""Fitting circuits to a device: its best line of qubits, its gates, and how noisy they are."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.transpiler import TranspilerError, generate_preset_pass_manager

from pauli_cli.runtime.errors import PauliError, first_line
from pauli_cli.solvers.vqe.ansatz import Layered


@dataclass(frozen=True)
class Noise:
    """Rough rates, good enough to share out shots and to choose a measurement scheme."""

    two_qubit_error: float = 0.0
    one_qubit_error: float = 0.0
    readout_error: float = 0.0

    def failures(self, cnots: int, rotations: int) -> float:
        """How many gates are expected to scramble their qubits. That is 4/3 or twice a gate's
        error, and a CNOT or a rotation comes with about two pulses on one qubit."""
        return cnots * 4 / 3 * self.two_qubit_error + (cnots + rotations) * 4 * self.one_qubit_error


class Layout:
    def __init__(self, device: Any, ansatz: Layered) -> None:
        """Every circuit that we run needs CNOTs along one line only. The transpiler finds the
        line with the least error, given a stand-in with as many of them as the real circuits."""
        self._device = device
        stand_in = Layered(ansatz.num_qubits, ansatz.depth + 1, ansatz.complex)
        circuit = stand_in.circuit(np.ones(stand_in.shape))
        circuit.measure_all()
        (placed,) = self._transpile([circuit], optimization_level=3)
        self.qubits: list[int] = placed.layout.initial_index_layout(filter_ancillas=True)
        self.noise = Noise(
            self._mean_error(placed, lambda gate: gate.operation.num_qubits == 2),
            self._mean_error(placed, lambda gate: gate.name in ("sx", "x", "u2", "u3")),
            self._mean_error(placed, lambda gate: gate.name == "measure"),
        )

    @property
    def coupling(self) -> tuple[tuple[int, int], ...]:
        """A tree of the pairs of our qubits that share a gate on the device. It is the line
        wherever the device has one; a qubit with no such neighbour is left to the transpiler."""
        device_map = self._device.target.build_coupling_map()
        edges = {frozenset(edge) for edge in device_map.get_edges()} if device_map else set()

        def rank(pair: tuple[int, int]) -> tuple[bool, int]:
            return {self.qubits[q] for q in pair} not in edges, abs(pair[0] - pair[1])

        tree, reached = [], {0}
        while rest := set(range(len(self.qubits))) - reached:
            tree.append(min(sorted(product(reached, rest)), key=rank))
            reached.add(tree[-1][1])
        return tuple(tree)

    def fit(self, circuits: list[Any]) -> list[Any]:
        return self._transpile(circuits, optimization_level=2, initial_layout=self.qubits)

    def calibration(self, qubits: list[int]) -> list[Any]:
        """These qubits all in 0, and all in 1."""
        circuits = [QuantumCircuit(len(qubits)) for _ in range(2)]
        circuits[1].x(range(len(qubits)))
        for circuit in circuits:
            circuit.measure_all()
        return self._transpile(circuits, optimization_level=1, initial_layout=qubits)

    def _transpile(self, circuits: list[Any], **options: Any) -> list[Any]:
        target = self._device.target
        try:
            passes = generate_preset_pass_manager(target=target, seed_transpiler=0, **options)
            return [passes.run(circuit) for circuit in circuits]
        except TranspilerError as error:
            raise PauliError(
                f"the circuits do not fit {self._device.name} ({first_line(error)}); choose "
                "another backend"
            ) from None

    def _mean_error(self, circuit: Any, wanted: Any) -> float:
        errors = []
        for gate, places in with_places(circuit):
            if gate.name != "barrier" and wanted(gate):
                properties = self._device.target[gate.name].get(places)
                errors.append(getattr(properties, "error", None) or 0.0)
        return float(np.mean(errors or [0.0]))


def with_places(circuit: Any) -> Iterator[tuple[Any, tuple[int, ...]]]:
    """Each gate, and the numbers of its qubits."""
    place = {qubit: k for k, qubit in enumerate(circuit.qubits)}.__getitem__
    return ((gate, tuple(map(place, gate.qubits))) for gate in circuit.data)
