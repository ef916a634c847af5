"""Shots on Qiskit Aer, under a device's noise model or under none."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import takewhile
from typing import Any, NamedTuple

import numpy as np
from qiskit import QuantumCircuit
from qiskit.exceptions import QiskitError
from qiskit.transpiler import Target
from qiskit_aer import AerSimulator
from qiskit_aer.library import SaveDensityMatrix, SetDensityMatrix
from qiskit_aer.noise import NoiseModel
from qiskit_aer.noise.device import basic_device_gate_errors, basic_device_readout_errors

from pauli_cli.data.arrays import spans
from pauli_cli.data.results import Counts, Samples, merged_counts
from pauli_cli.runtime import progress
from pauli_cli.runtime.errors import PauliError, first_line
from pauli_cli.runtime.resources import available_threads
from pauli_cli.solvers.devices.ibm import cost
from pauli_cli.solvers.measuring.layout import DeviceLayout, IdealLayout, Layout, with_places
from pauli_cli.solvers.measuring.plan import Plan

SHOTS_AT_A_TIME = 1 << 19
"""The most shots in one call to Aer, which holds about 100 bytes for each."""
# Wider circuits get a call each. Aer may simulate them shot by shot, and within one call the seeds
# of their shots would overlap; or else each holds a large density matrix.
MOST_QUBITS_TO_BATCH = 9
_WIDTHS_TO_REUSE_A_STATE = range(6, 13)  # beyond them a density matrix takes a gigabyte


class IdealAer:
    """The backend "aer", which has no noise. See `measuring.backend.Backend` for the methods."""

    name = "aer"
    num_qubits = 63  # an outcome is an int64
    min_shots = 1
    max_shots = cost.JOB_EXECUTIONS
    is_noisy = False
    has_error_rates = False
    is_remote = False

    def runs_per_job(self, circuits: list[Any], shots: int) -> int:
        return self.max_shots // shots

    def layout(self, circuit: Any) -> Layout:
        return IdealLayout(circuit.num_qubits)

    def check_available(self, task: int) -> None:
        """Do nothing, as a simulator is always available."""

    def order(self, task: int, plan: Plan) -> "_Simulation":
        return _Simulation(plan, target=None)


class NoisyAer(IdealAer):
    """A backend "fake_…": Aer with the gates, the error rates and the limits of an IBM device."""

    is_noisy = True
    has_error_rates = True

    def __init__(self, device: Any) -> None:
        self.device = device
        self.name, self.num_qubits = device.name, device.num_qubits
        self.max_shots = cost.executions_per_job(device)

    def layout(self, circuit: Any) -> Layout:
        return DeviceLayout(self.device, circuit)

    def order(self, task: int, plan: Plan) -> "_Simulation":
        return _Simulation(plan, self.device.target)


class _Simulation(NamedTuple):
    plan: Plan
    target: Any

    def cost(self) -> dict[str, Any]:
        return {}

    def run(self, random: np.random.Generator) -> Samples:
        plan = self.plan
        shots = [plan.shots * repeats for repeats in plan.repeats]
        counts = simulate(self.target, plan.circuits, shots, plan.families(), random)
        return Samples([], counts, plan.qubits, [])


def simulate(
    target: Any,
    circuits: list[Any],
    shots: list[int],
    families: list[list[int]],
    random: np.random.Generator,
) -> list[Counts]:
    """Return each circuit's counts, under the noise of a device's `target` if there is one.

    The circuits of one family begin alike, so their noisy state is simulated only once.
    """
    noise = None
    if target:
        qubits = sorted({q for c in circuits for _, places in with_places(c) for q in places})
        noise = noise_model(target, circuits, qubits)
        circuits = [_on_used_qubits(circuit, qubits) for circuit in circuits]
    simulator = AerSimulator(
        noise_model=noise,
        max_parallel_threads=available_threads(),
        fusion_threshold=3,
        fusion_max_qubit=2,
    )
    width, tallies = circuits[0].num_qubits, [Counter[int]() for _ in circuits]
    try:
        for family in families if noise and width in _WIDTHS_TO_REUSE_A_STATE else ():
            if len(family) > 1 and sum(shots[k] for k in family) > (1 << width):
                rests = _from_shared_state(simulator, [circuits[k] for k in family])
                for k, rest in zip(family, rests, strict=True):
                    circuits[k] = rest
        with progress.task("Sampling", sum(shots)) as advance:
            for count, members in _portions(shots, batched=width <= MOST_QUBITS_TO_BATCH):
                batch, seed = [circuits[k] for k in members], int(random.integers(1 << 62))
                job = simulator.run(batch, shots=count, seed_simulator=seed).result()
                for place, k in enumerate(members):
                    tallies[k].update(job.get_counts(place).int_outcomes())
                advance(count * len(members))
    except QiskitError as error:
        raise PauliError(f"Aer failed ({first_line(error)}); try fewer qubits") from None
    return [merged_counts([tally]) for tally in tallies]


def _portions(shots: list[int], batched: bool) -> Iterator[tuple[int, list[int]]]:
    """Yield the shots of each call to Aer, and the circuits that get them."""
    batches = defaultdict(list)
    for k, count in enumerate(shots):
        batches[count, 0 if batched else k].append(k)
    for (count, _), members in batches.items():
        for some in spans(len(members), max(1, SHOTS_AT_A_TIME // count)):
            for part in spans(count, SHOTS_AT_A_TIME):
                yield part.stop - part.start, members[some]


def noise_model(target: Any, circuits: list[Any], qubits: list[int]) -> Any:
    """Return what `NoiseModel.from_backend` would, for the gates in these circuits alone.

    The model of a whole device takes seconds to build. Qubit k of ours is the device's qubits[k].
    """
    used = {(gate.name, places) for circuit in circuits for gate, places in with_places(circuit)}
    part = Target(num_qubits=target.num_qubits, qubit_properties=target.qubit_properties)
    for name in sorted({name for name, _ in used} & set(target.operation_names)):
        keep = {q: p for q, p in target[name].items() if (name, q) in used or name == "measure"}
        part.add_instruction(target.operation_from_name(name), keep, name)
    model = NoiseModel(basis_gates=list(part.operation_names))
    for places, error in basic_device_readout_errors(target=part):
        if ("measure", tuple(places)) in used:
            model.add_readout_error(error, [qubits.index(q) for q in places])
    for name, places, error in basic_device_gate_errors(target=part):
        model.add_quantum_error(error, name, [qubits.index(q) for q in places])
    return model


def _on_used_qubits(circuit: Any, qubits: list[int]) -> Any:
    return QuantumCircuit.from_instructions(
        circuit.data, qubits=[circuit.qubits[k] for k in qubits], clbits=circuit.clbits
    )


def _from_shared_state(simulator: Any, circuits: list[Any]) -> Iterator[Any]:
    """Yield each circuit, with the gates that all begin with replaced by their density matrix."""
    qubits, lengths = circuits[0].qubits, _common_start(circuits)
    save = (SaveDensityMatrix(len(qubits)), qubits)
    first = QuantumCircuit.from_instructions(
        [*_split(circuits[0], lengths)[0], save], qubits=qubits
    )
    state = simulator.run(first, shots=1, method="density_matrix").result().data()["density_matrix"]
    prepare = SetDensityMatrix(state)
    for circuit in circuits:
        rest = [(prepare, circuit.qubits), *_split(circuit, lengths)[1]]
        yield QuantumCircuit.from_instructions(rest, qubits=circuit.qubits, clbits=circuit.clbits)


def _common_start(circuits: list[Any]) -> list[int]:
    """Return, for each qubit, how many of its first gates all circuits share."""
    lengths = []
    for wires in zip(*map(_gates_by_qubit, circuits), strict=True):
        steps = zip(*wires, strict=False)
        alike = (
            len(set(gates)) == 1 and gates[0][0] not in ("barrier", "measure") for gates in steps
        )
        lengths.append(sum(takewhile(bool, alike)))
    return lengths


def _gates_by_qubit(circuit: Any) -> list[list[tuple[Any, ...]]]:
    wires: list[list[tuple[Any, ...]]] = [[] for _ in circuit.qubits]
    for gate, places in with_places(circuit):
        for place in places:
            wires[place].append((gate.name, places, *gate.params))
    return wires


def _split(circuit: Any, lengths: list[int]) -> tuple[list[Any], list[Any]]:
    """Return the longest start with at most `lengths` gates on each qubit, and the rest."""
    start: list[Any] = []
    rest: list[Any] = []
    left = list(lengths)
    for gate, places in with_places(circuit):
        inside = all(left[place] for place in places)
        (start if inside else rest).append(gate)
        for place in places:
            left[place] = left[place] - 1 if inside else 0
    return start, rest
