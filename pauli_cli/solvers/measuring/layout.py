"""Fitting circuits to a backend: its best qubits, its native gates, and how noisy they are."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any, Protocol

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import CircuitError
from qiskit.circuit.library import RZGate
from qiskit.exceptions import QiskitError
from qiskit.transpiler import Target, generate_preset_pass_manager
from scipy.cluster.hierarchy import DisjointSet

from pauli_cli.data.circuits import Circuit
from pauli_cli.runtime.errors import PauliError, first_line
from pauli_cli.solvers.measuring.folding import folded, is_noiseless, without_folding
from pauli_cli.solvers.vqe.ansatz import Layered
from pauli_cli.solvers.vqe.synthesis import Coupling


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


ASSUMED_NOISE = Noise(two_qubit_error=5e-3, one_qubit_error=3e-4, readout_error=1.5e-2)
"""Typical rates, for a backend that states none. They guide the plan, and correct no count."""


class Layout(Protocol):
    """The qubits of a backend that a circuit's qubits are mapped to."""

    qubits: list[int]
    noise: Noise

    @property
    def coupling(self) -> Coupling:
        """The pairs of the circuit's qubits between which a CNOT needs no SWAP."""

    def fit(self, circuits: list[Any]) -> list[Any]:
        """Return the circuits on these qubits, in the backend's native gates."""

    def at_noise_factors(self, circuit: Any, factors: Sequence[int]) -> list[Any]:
        """Return a fitted circuit folded by each factor, and ready to run. Its angles are set."""

    def calibration(self, qubits: list[int]) -> list[Any]:
        """Return two circuits that measure some of the backend's qubits: all in 0, and all in 1."""


class IdealLayout:
    """The layout on a simulator that has every gate between all qubits, and no noise."""

    coupling = None

    def __init__(self, num_qubits: int) -> None:
        self.qubits, self.noise = list(range(num_qubits)), Noise()

    def fit(self, circuits: list[Any]) -> list[Any]:
        return circuits

    def at_noise_factors(self, circuit: Any, factors: Sequence[int]) -> list[Any]:
        return [folded(circuit, factor, self.inverse) for factor in factors]

    def calibration(self, qubits: list[int]) -> list[Any]:
        return _all_zeros_and_all_ones(len(qubits))

    def inverse(self, gate: Any, circuit: Any) -> list[Any]:
        """Return the gate that undoes one gate of a circuit."""
        return [gate.replace(operation=gate.operation.inverse())]


class DeviceLayout:
    """The qubits of a Qiskit `BackendV2` on which the transpiler expects the least error."""

    def __init__(self, device: Any, circuit: Any, fallback_translation: str | None = None) -> None:
        """`fallback_translation` names a stage for native gates that Qiskit's own cannot reach."""
        self._name, self._target = device.name, _working_part(device.target)
        self._translations = [None, fallback_translation] if fallback_translation else [None]
        self._has_faults = self._target is not device.target
        self._inverses: dict[tuple[Any, ...], list[Any]] = {}
        (placed,) = self._transpile([circuit.measure_all(inplace=False)], optimization_level=3)
        # The transpiler chooses no qubits on a backend without a coupling map, such as a simulator.
        self._is_placed = placed.layout is not None
        self.qubits = list(range(circuit.num_qubits))
        if self._is_placed:
            self.qubits = placed.layout.initial_index_layout(filter_ancillas=True)
        self.noise = ASSUMED_NOISE
        if has_gate_errors(self._target):
            self.noise = Noise(
                self._mean_error(placed, lambda gate: len(gate.qubits) == 2),
                self._mean_error(placed, _is_pulse),
                self._mean_error(placed, lambda gate: gate.name == "measure"),
            )

    @property
    def coupling(self) -> Coupling:
        """A spanning tree of the pairs that share a gate on the device.

        It is the line 0, 1, 2, … wherever the device has that. A qubit with no neighbour among the
        others is joined to the nearest in number, and left to the transpiler to route.
        """
        if not self._is_placed:
            return None
        device_map = self._target.build_coupling_map()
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
        fitted = self._transpile(circuits, optimization_level=2, qubits=self.qubits)
        require_working_gates(fitted, self._target, self._name)
        return fitted

    def at_noise_factors(self, circuit: Any, factors: Sequence[int]) -> list[Any]:
        return [folded(circuit, factor, self.inverse) for factor in factors]

    def calibration(self, qubits: list[int]) -> list[Any]:
        circuits = _all_zeros_and_all_ones(len(qubits))
        return self._transpile(circuits, optimization_level=1, qubits=qubits)

    def inverse(self, gate: Any, circuit: Any) -> list[Any]:
        """Return native gates that undo one gate of a fitted circuit."""
        places = tuple(circuit.find_bit(qubit).index for qubit in gate.qubits)
        try:
            inverse, supports = gate.operation.inverse(), self._target.instruction_supported
        except CircuitError:
            raise without_folding(f"the gate {gate.name} of {self._name} has no inverse") from None
        if supports(inverse.name, places, parameters=inverse.params):
            return [gate.replace(operation=inverse)]
        if gate.name == "sx" and supports("rz", places):
            turns = [
                gate.replace(operation=RZGate(each), params=[each]) for each in (np.pi, -np.pi)
            ]
            return [turns[0], gate, turns[1]]
        key = (gate.name, gate.qubits, *gate.params)
        if key not in self._inverses:
            alone = QuantumCircuit(len(places))
            alone.append(inverse, alone.qubits)
            (native,) = self._transpile([alone], optimization_level=2, qubits=list(places))
            on_device = range(circuit.num_qubits) if self._is_placed else places
            self._inverses[key] = [
                each.replace(qubits=[circuit.qubits[on_device[k]] for k in own])
                for each, own in with_places(native)
            ]
        return self._inverses[key]

    def _transpile(
        self, circuits: list[Any], optimization_level: int, qubits: list[int] | None = None
    ) -> list[Any]:
        for translation in self._translations:
            # Above level 1, Qiskit rebuilds pairs of qubits itself, and may crash on foreign gates.
            level = min(optimization_level, 1) if translation else optimization_level
            try:
                passes = generate_preset_pass_manager(
                    level,
                    target=self._target,
                    seed_transpiler=0,
                    initial_layout=qubits if qubits and self._is_placed else None,
                    translation_method=translation,
                )
                return [passes.run(circuit) for circuit in circuits]
            except QiskitError as error:
                cause = first_line(error)
        faults = " without the couplers that are out of order" if self._has_faults else ""
        raise PauliError(
            f"the circuits do not fit {self._name}{faults} ({cause}); choose another backend"
        )

    def _mean_error(self, circuit: Any, is_wanted: Callable[[Any], bool]) -> float:
        errors = []
        for gate, places in with_places(circuit):
            if gate.name != "barrier" and is_wanted(gate):
                properties = self._target[gate.name].get(places)
                errors.append(getattr(properties, "error", None) or 0.0)
        return float(np.mean(errors or [0.0]))


def has_gate_errors(target: Any) -> bool:
    """Tell whether a Qiskit `Target` states the error rate of any gate."""
    return any(
        getattr(properties, "error", None) is not None
        for name in target.operation_names
        if name != "measure"
        for properties in target[name].values()
    )


def require_working_gates(circuits: list[Any], target: Any, name: str) -> None:
    """Refuse fitted circuits that have a gate which the device reports as out of order."""
    faulty = _out_of_order(target)
    for circuit in circuits if faulty else ():
        for gate, places in with_places(circuit):
            if (gate.name, places) in faulty:
                raise PauliError(
                    f"the gate {gate.name} on the qubits {list(places)} of {name} is out of "
                    "order; wait for its next calibration, or choose another backend"
                )


def _out_of_order(target: Any) -> set[tuple[str, tuple[int, ...]]]:
    """Return the name and the qubits of each gate with an error of 1, which marks a fault."""
    return {
        (name, places)
        for name in target.operation_names
        for places, properties in target[name].items()
        if (getattr(properties, "error", None) or 0.0) >= 1
    }


def _working_part(target: Any) -> Any:
    """Return a target without the couplers that are out of order, or itself if there are none.

    The transpiler merely prefers other couplers, and takes a faulty one if that saves a SWAP.
    """
    faulty = {(name, places) for name, places in _out_of_order(target) if len(places or ()) == 2}
    if not faulty:
        return target
    part = Target(num_qubits=target.num_qubits, qubit_properties=target.qubit_properties)
    for name in sorted(target.operation_names):
        operation = target.operation_from_name(name)
        working = {q: each for q, each in target[name].items() if (name, q) not in faulty}
        if working and not isinstance(operation, type):  # control flow is listed by its class
            part.add_instruction(operation, working, name)
    return part


def _is_pulse(gate: Any) -> bool:
    """Tell whether a gate acts on one qubit, and is more than a change of its frame."""
    return len(gate.qubits) == 1 and not is_noiseless(gate)


def line_circuit(ansatz: Layered) -> Any:
    """Return the circuit by which a line of qubits is chosen for an ansatz.

    Its extra layer stands for the CNOTs of the measurement, which keep to the same line.
    """
    longer = Layered(ansatz.num_qubits, ansatz.depth + 1, ansatz.complex)
    return longer.circuit(np.ones(longer.shape))


def connected_circuit(circuit: Circuit, num_angles: int) -> Any:
    """Return the circuit by which qubits are chosen for the user's own.

    Further CNOTs join the parts that it leaves unconnected, as the measurement may need them close.
    """
    result, parts = circuit.to_qiskit([1.0] * num_angles), DisjointSet(range(circuit.num_qubits))
    for gate in circuit.gates:
        parts.merge(gate.qubits[0], gate.qubits[-1])
    for qubit in range(circuit.num_qubits - 1):
        if parts.merge(qubit, qubit + 1):
            result.cx(qubit, qubit + 1)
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
