"""Shots on Qiskit Aer, under a device's noise model or under none."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import takewhile
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.exceptions import QiskitError
from qiskit.transpiler import Target
from qiskit_aer import AerSimulator
from qiskit_aer.library import SaveDensityMatrix, SetDensityMatrix
from qiskit_aer.noise import NoiseModel
from qiskit_aer.noise.device import basic_device_gate_errors, basic_device_readout_errors

from pauli_cli.data.arrays import spans
from pauli_cli.data.results import Counts
from pauli_cli.runtime import progress
from pauli_cli.runtime.errors import PauliError, first_line
from pauli_cli.runtime.resources import available_threads
from pauli_cli.solvers.devices.lookup import Backend, merged
from pauli_cli.solvers.measuring.layout import with_places

# Wider circuits may be simulated shot by shot, and in one job their shots' seeds would overlap;
# or each carries a large density matrix.
_MOST_QUBITS_TO_BATCH = 9
_SHOTS_AT_A_TIME = 1 << 19  # Aer holds about 100 bytes for each
_WORTH_SHARING = range(6, 13)  # qubits; beyond them a density matrix takes a gigabyte


def simulate(
    backend: Backend,
    circuits: list[Any],
    shots: list[int],
    families: list[list[int]],
    random: np.random.Generator,
) -> list[Counts]:
    """The circuits of one family begin alike, so their noisy state is simulated once."""
    noise = None
    if backend.device:
        qubits = sorted({q for c in circuits for _, places in with_places(c) for q in places})
        noise = noise_model(backend.device.target, circuits, qubits)
        circuits = [_on_used_qubits(circuit, qubits) for circuit in circuits]
    simulator = AerSimulator(
        noise_model=noise,
        max_parallel_threads=available_threads(),
        fusion_threshold=3,
        fusion_max_qubit=2,
    )
    width, tallies = circuits[0].num_qubits, [Counter[int]() for _ in circuits]
    try:
        for family in families if noise and width in _WORTH_SHARING else ():
            if len(family) > 1 and sum(shots[k] for k in family) > 1 << width:
                rests = _from_shared_state(simulator, [circuits[k] for k in family])
                for k, rest in zip(family, rests, strict=True):
                    circuits[k] = rest
        with progress.task("Sampling", sum(shots)) as advance:
            for count, members in _portions(shots, batched=width <= _MOST_QUBITS_TO_BATCH):
                batch, seed = [circuits[k] for k in members], int(random.integers(1 << 62))
                job = simulator.run(batch, shots=count, seed_simulator=seed).result()
                for place, k in enumerate(members):
                    tallies[k].update(job.get_counts(place).int_outcomes())
                advance(count * len(members))
    except QiskitError as error:
        raise PauliError(f"Aer failed ({first_line(error)}); try fewer qubits") from None
    return [merged([tally]) for tally in tallies]


def _portions(shots: list[int], batched: bool) -> Iterator[tuple[int, list[int]]]:
    """The shots of each call to Aer, and the circuits that get them."""
    batches = defaultdict(list)
    for k, count in enumerate(shots):
        batches[count, 0 if batched else k].append(k)
    for (count, _), members in batches.items():
        for some in spans(len(members), max(1, _SHOTS_AT_A_TIME // count)):
            for part in spans(count, _SHOTS_AT_A_TIME):
                yield part.stop - part.start, members[some]


def noise_model(target: Any, circuits: list[Any], qubits: list[int]) -> Any:
    """What `NoiseModel.from_backend` gives, for the gates in use: a whole device takes seconds.

    Qubit k of the model is the device's qubits[k].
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
    """Each circuit, with the gates that all of them begin with replaced by their result."""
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
    """For each qubit, how many of its first gates all circuits share."""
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
    """The longest start with at most that many gates on each qubit, and the rest."""
    start: list[Any] = []
    rest: list[Any] = []
    left = list(lengths)
    for gate, places in with_places(circuit):
        inside = all(left[place] for place in places)
        (start if inside else rest).append(gate)
        for place in places:
            left[place] = left[place] - 1 if inside else 0
    return start, rest
