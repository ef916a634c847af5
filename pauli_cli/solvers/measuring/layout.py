"""Fitting circuits to a backend: its best qubits, its native gates, and how noisy they are."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import product
from typing import Any, Protocol

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit.library import RZGate
from qiskit.transpiler import TranspilerError, generate_preset_pass_manager

from pauli_cli.runtime.errors import PauliError, first_line
from pauli_cli.solvers.vqe.ansatz import Layered
from pauli_cli.solvers.vqe.synthesis import Coupling

_NOISELESS = ("rz", "u1", "barrier", "measure")


@dataclass(frozen=True)
class Noise:
    """Mean error rates, good enough to allocate shots and to choose a measurement scheme."""

    two_qubit_error: float = 0.0
    one_qubit_error: float = 0.0
    readout_error: float = 0.0

    def failures(self, cnots: int, rotations: int) -> float:
        """Return how many of a circuit's gates are expected to depolarize their qubits.

        The chance of that is 4/3 of a two-qubit gate's error, and twice a one-qubit gate's. A CNOT
        or a rotation comes with about two one-qubit pulses.
        """
        return cnots * 4 / 3 * self.two_qubit_error + (cnots + rotations) * 4 * self.one_qubit_error


class Layout(Protocol):
    """The qubits of a backend that a circuit's qubits are mapped to."""

    qubits: list[int]
    noise: Noise

    @property
    def coupling(self) -> Coupling:
        """The pairs of the circuit's qubits between which a CNOT needs no SWAP."""

    def fit(self, circuits: list[Any]) -> list[Any]:
        """Return the circuits on these qubits, in the backend's native gates."""

    def calibration(self, qubits: list[int]) -> list[Any]:
        """Return two circuits that measure some of the backend's qubits: all in 0, and all in 1."""


class IdealLayout:
    """The layout on a simulator that has every gate between all qubits, and no noise."""

    coupling = None

    def __init__(self, num_qubits: int) -> None:
        self.qubits, self.noise = list(range(num_qubits)), Noise()

    def fit(self, circuits: list[Any]) -> list[Any]:
        return circuits

    def calibration(self, qubits: list[int]) -> list[Any]:
        return _all_zeros_and_all_ones(len(qubits))


class DeviceLayout:
    """The qubits of a Qiskit `BackendV2` on which the transpiler expects the least error."""

    def __init__(self, device: Any, circuit: Any) -> None:
        self._device = device
        (placed,) = self._transpile([circuit.measure_all(inplace=False)], optimization_level=3)
        self.qubits: list[int] = placed.layout.initial_index_layout(filter_ancillas=True)
        self.noise = Noise(
            self._mean_error(placed, lambda gate: gate.operation.num_qubits == 2),
            self._mean_error(placed, lambda gate: gate.name in ("sx", "x", "u2", "u3")),
            self._mean_error(placed, lambda gate: gate.name == "measure"),
        )

    @property
    def coupling(self) -> Coupling:
        """A spanning tree of the pairs that share a gate on the device.

        It is the line 0, 1, 2, … wherever the device has that. A qubit with no neighbour among the
        others is joined to the nearest in number, and left to the transpiler to route.
        """
        device_map = self._device.target.build_coupling_map()
        edges = {frozenset(edge) for edge in device_map.get_edges()} if device_map else set()

        def rank(pair: tuple[int, int]) -> tuple[bool, int]:
            return {self.qubits[q] for q in pair} not in edges, abs(pair[0] - pair[1])

        tree, reached = [], {0}
        while len(reached) < len(self.qubits):
            rest = set(range(len(self.qubits))) - reached
            tree.append(min(sorted(product(reached, rest)), key=rank))
            reached.add(tree[-1][1])
        return tuple(tree)

    def fit(self, circuits: list[Any]) -> list[Any]:
        return self._transpile(circuits, optimization_level=2, initial_layout=self.qubits)

    def calibration(self, qubits: list[int]) -> list[Any]:
        circuits = _all_zeros_and_all_ones(len(qubits))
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

    def _mean_error(self, circuit: Any, is_wanted: Callable[[Any], bool]) -> float:
        errors = []
        for gate, places in with_places(circuit):
            if gate.name != "barrier" and is_wanted(gate):
                properties = self._device.target[gate.name].get(places)
                errors.append(getattr(properties, "error", None) or 0.0)
        return float(np.mean(errors or [0.0]))


def line_circuit(ansatz: Layered) -> Any:
    """Return the circuit by which a line of qubits is chosen for an ansatz.

    Its extra layer stands for the CNOTs of the measurement, which keep to the same line.
    """
    longer = Layered(ansatz.num_qubits, ansatz.depth + 1, ansatz.complex)
    return longer.circuit(np.ones(longer.shape))


def folded(circuit: Any, factor: int) -> Any:
    """Return a fitted circuit with `factor` times its noise: each gate G becomes G(G†G)….

    Qiskit's folding leaves one-qubit gates alone, and their noise would then stay in the result.
    """
    if factor == 1:
        return circuit
    gates = []
    for gate in circuit.data:
        if gate.name in _NOISELESS:
            gates.append(gate)
            continue
        if gate.name == "sx":  # IBM's devices lack its inverse
            turns = (
                gate.replace(operation=RZGate(angle), params=[angle]) for angle in (np.pi, -np.pi)
            )
            inverse = [next(turns), gate, next(turns)]
        else:
            inverse = [gate.replace(operation=gate.operation.inverse())]
        gates += [gate, *[*inverse, gate] * (factor // 2)]
    result = circuit.copy_empty_like()
    result.data = gates
    return result


def with_places(circuit: Any) -> Iterator[tuple[Any, tuple[int, ...]]]:
    """Yield each gate of a Qiskit circuit with the numbers of its qubits."""
    place = {qubit: k for k, qubit in enumerate(circuit.qubits)}.__getitem__
    return ((gate, tuple(map(place, gate.qubits))) for gate in circuit.data)


def _all_zeros_and_all_ones(num_qubits: int) -> list[Any]:
    circuits = [QuantumCircuit(num_qubits) for _ in range(2)]
    circuits[1].x(range(num_qubits))
    for circuit in circuits:
        circuit.measure_all()
    return circuits
