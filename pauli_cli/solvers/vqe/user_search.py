"""Optimizing the parameters of the user's own circuit, on the simulator of Pauli rotations."""

from typing import Any, NamedTuple

import numpy as np

from pauli_cli.data.circuits import CUSTOM, Circuit, Rotations
from pauli_cli.data.labels import count_y, from_masks, to_labels
from pauli_cli.data.results import Optimum
from pauli_cli.runtime.progress import tracked
from pauli_cli.solvers.vqe.convergence import ConvergenceTest
from pauli_cli.solvers.vqe.optimizers import Minimum, local_minimum, starting_angles
from pauli_cli.solvers.vqe.problem import Problem
from pauli_cli.solvers.vqe.settings import Settings
from pauli_cli.solvers.vqe.simulator import Simulator
from pauli_cli.solvers.vqe.user_circuit import UserCircuit

_MOST_STARTS, _LEAST_STARTS = 8, 2
# Work is evaluations × rotations × amplitudes. Past this limit, only the least starts are made.
_WORK_LIMIT = 1 << 33
# A smaller state counts as this many amplitudes, since the overhead of a call then sets the time.
_LEAST_AMPLITUDES = 2048
_ROUND_OFF = 1e-14


def optimize_user_circuit(
    problem: Problem, ansatz: UserCircuit, settings: Settings, random: np.random.Generator
) -> Optimum:
    """Return the circuit at the best parameters of several starts, or as it is if it has none."""
    landscape, count = _Landscape(ansatz, problem.complex), len(ansatz.names)
    if not problem.scale:  # any state will do for a constant
        return _optimum(ansatz, Minimum(np.ones(count), problem.offset, np.empty(0)))
    if not count:
        energy = problem.energy(landscape.energy(np.empty(0), problem.hamiltonian))
        return _optimum(ansatz, Minimum(np.empty(0), energy, np.array([energy])))

    tolerance, found, work = problem.tolerance(settings.tolerance), [], 0
    for number in tracked(range(_MOST_STARTS), "Optimizing", _MOST_STARTS):
        start = starting_angles(number, (count,), settings.optimizer, random)
        found.append(local_minimum(problem, landscape, start, settings.optimizer))
        if ConvergenceTest(problem, landscape.state(found[-1].point), tolerance).is_converged():
            break
        amplitudes = max(_LEAST_AMPLITUDES, 1 << problem.num_qubits)
        work += len(found[-1].history) * landscape.num_rotations * amplitudes
        if work > _WORK_LIMIT and len(found) >= _LEAST_STARTS:
            break
    return _optimum(ansatz, min(found, key=lambda each: each.energy))


def _optimum(ansatz: UserCircuit, minimum: Minimum) -> Optimum:
    circuit = ansatz.circuit
    x, z, signs = _rotation_strings(circuit, {})
    labels = to_labels(from_masks(x, z, circuit.num_qubits), circuit.num_qubits)
    signed = [label if sign > 0 else f"-{label}" for label, sign in zip(labels, signs, strict=True)]
    return Optimum(
        CUSTOM,
        circuit.cnot_depth,
        ansatz.angles(minimum.point),
        minimum.history,
        float(minimum.energy),
        Rotations(0, signed, circuit),
        parameters=dict(zip(ansatz.names, minimum.point.tolist(), strict=True)),
    )


class _Landscape:
    """The circuit's state and energy as functions of its parameters.

    Its Clifford gates, which are most of a chemist's ansatz, are moved to the front and simulated
    only once.
    """

    def __init__(self, ansatz: UserCircuit, is_complex: bool) -> None:
        self._ansatz, circuit = ansatz, ansatz.circuit
        quarters = ansatz.constants / (np.pi / 2)
        is_clifford = ansatz.is_fixed & (np.abs(quarters - np.rint(quarters)) < _ROUND_OFF)
        self._moving = np.flatnonzero(~is_clifford)
        self.num_rotations = len(self._moving)

        x, z, signs = _rotation_strings(circuit, {})
        cliffords = Simulator(
            circuit.num_qubits, True, x[is_clifford], z[is_clifford], 0, signs[is_clifford]
        )
        start = cliffords.state(ansatz.constants[is_clifford])
        largest = start[np.abs(start).argmax()]
        start = start * (abs(largest) / largest)  # real now, if any global phase makes it so

        turns = {k: round(quarters[k]) for k in np.flatnonzero(is_clifford).tolist()}
        x, z, signs = _rotation_strings(circuit, turns)
        is_complex |= bool((count_y(x, z) % 2 == 0).any() or np.abs(start.imag).max() > 1e-9)
        start = start if is_complex else start.real
        self._simulator = Simulator(circuit.num_qubits, is_complex, x, z, start, signs)

    def state(self, point: np.ndarray) -> np.ndarray:
        return self._simulator.state(self._angles(point))

    def energy(self, point: np.ndarray, hamiltonian: Any) -> float:
        return self._simulator.energy(self._angles(point), hamiltonian)

    def energy_and_gradient(self, point: np.ndarray, hamiltonian: Any) -> tuple[float, np.ndarray]:
        slopes = np.zeros(len(self._ansatz.constants))
        energy, slopes[self._moving] = self._simulator.energy_and_gradient(
            self._angles(point), hamiltonian
        )
        return energy, self._ansatz.gradient(point, slopes)

    def _angles(self, point: np.ndarray) -> np.ndarray:
        return self._ansatz.angles(point)[self._moving]


class _Pauli(NamedTuple):
    """The operator i^power · X^x · Z^z, for bit masks x and z."""

    x: int
    z: int
    power: int = 0

    def times(self, other: "_Pauli", power: int = 0) -> "_Pauli":
        """Return i^power times this operator times the other."""
        swaps = (self.z & other.x).bit_count()  # each of a Z past an X gives a minus sign
        power += self.power + other.power + 2 * swaps
        return _Pauli(self.x ^ other.x, self.z ^ other.z, power % 4)


def _rotation_strings(
    circuit: Circuit, quarter_turns: dict[int, int]
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the X mask, the Z mask and the sign of the Pauli string that each rotation is about.

    The Clifford gates are commuted to the circuit's start, which turns the axis P of a rotation
    into C·P·C†, where C is all Clifford gates after it. They are the CNOTs, and the rotations in
    `quarter_turns`, which maps an angle's number to its multiple of π/2. The circuit is read
    backward, keeping C·X·C† and C·Z·C† for each qubit.
    """
    image_x = [_Pauli(1 << qubit, 0) for qubit in range(circuit.num_qubits)]
    image_z = [_Pauli(0, 1 << qubit) for qubit in range(circuit.num_qubits)]
    axes = []
    for name, qubits, angle in reversed(circuit.gates):
        if name == "cx":
            control, target = qubits
            image_x[control] = image_x[control].times(image_x[target])
            image_z[target] = image_z[control].times(image_z[target])
            continue
        (qubit,) = qubits
        x, z = image_x[qubit], image_z[qubit]
        axis = {"rx": x, "ry": x.times(z, power=1), "rz": z}[name]  # Y = iXZ
        if angle not in quarter_turns:
            axes.append(axis)
            continue
        for _ in range(quarter_turns[angle] % 4):  # each takes P to −i·axis·P, unless they commute
            if name != "rx":
                image_x[qubit] = axis.times(image_x[qubit], power=3)
            if name != "rz":
                image_z[qubit] = axis.times(image_z[qubit], power=3)
    masks_x, masks_z, powers = np.array(axes[::-1], np.int64).reshape(-1, 3).T
    return masks_x, masks_z, 1.0 - ((powers - count_y(masks_x, masks_z)) & 2)  # i^0 or i^2
