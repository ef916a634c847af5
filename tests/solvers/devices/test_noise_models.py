from contextlib import contextmanager

import numpy as np
import pytest
from oracles import random_angles
from qiskit.quantum_info import Operator
from qiskit_aer.noise import NoiseModel

from pauli_cli import vqe
from pauli_cli.runtime import progress
from pauli_cli.solvers.devices import aer
from pauli_cli.solvers.devices.noise_models import fake_devices
from pauli_cli.solvers.measuring.folding import folded
from pauli_cli.solvers.measuring.groups import Group
from pauli_cli.solvers.measuring.layout import DeviceLayout, line_circuit
from pauli_cli.solvers.vqe.ansatz import Layered


def fake(name):
    return fake_devices()[name]()


def layout_for(device, ansatz):
    return DeviceLayout(device, line_circuit(ansatz))


@pytest.mark.parametrize("name", ["fake_santiago", "fake_peekskill", "fake_essex"])
def test_folding_multiplies_the_gates_and_keeps_the_unitary(name):
    device, ansatz = fake(name), Layered(2, 2, True)
    layout = layout_for(device, ansatz)
    (circuit,) = layout.fit([ansatz.circuit(random_angles(ansatz))])
    longer = folded(circuit, 5, layout.inverse)
    for gate, count in circuit.count_ops().items():
        assert gate in ("rz", "u1") or longer.count_ops()[gate] == 5 * count
    assert set(longer.count_ops()) <= set(device.target.operation_names)

    def unitary(wide):
        used = sorted({wide.find_bit(qubit).index for gate in wide.data for qubit in gate.qubits})
        result = Operator(np.eye(4))
        for gate in wide.data:
            places = [used.index(wide.find_bit(qubit).index) for qubit in gate.qubits]
            result = result.compose(Operator(gate.operation), places)
        return result

    assert unitary(longer).equiv(unitary(circuit))


def test_the_layout_is_the_line_with_the_least_error():
    device = fake("fake_santiago")
    target = device.target

    def error(line):
        gates = sum(target["cx"][pair].error for pair in [line[:2], line[1:]])
        return 3 * gates + sum(target["measure"][(qubit,)].error for qubit in line)

    best = min([(0, 1, 2), (1, 2, 3), (2, 3, 4)], key=error)
    assert sorted(layout_for(device, Layered(3, 2, False)).qubits) == list(best)


def test_the_noise_model_is_aers_own_for_the_gates_in_use():
    device, ansatz = fake("fake_santiago"), Layered(3, 1, False)
    circuit = ansatz.circuit(random_angles(ansatz))
    circuit.measure_all()
    circuits = layout_for(device, ansatz).fit([circuit])

    def errors(model):
        return {
            (error["type"], *error["operations"], *error["gate_qubits"]): error["probabilities"]
            for error in model.to_dict()["errors"]
        }

    ours, theirs = (
        errors(aer.noise_model(device.target, circuits, list(range(5)))),
        errors(NoiseModel.from_backend(device)),
    )
    assert {key[1] for key in ours} >= {"cx", "sx", "measure"}
    for key, probabilities in ours.items():
        np.testing.assert_allclose(probabilities, theirs[key])


def test_the_coupling_is_a_tree_of_the_devices_own_pairs():
    device = fake("fake_vigo")  # shaped like a T
    layout = layout_for(device, Layered(5, 2, False))
    pairs = {frozenset(layout.qubits[q] for q in pair) for pair in layout.coupling}
    assert pairs == {frozenset(edge) for edge in device.coupling_map.get_edges()}


def test_simulating_the_state_once_gives_the_same_counts():
    device, ansatz = fake("fake_jakarta"), Layered(6, 1, True)
    endings = [([], "XZZYZZ"), ([(1, 2), (0, 1)], "XZZZZZ"), ([(3, 2)], "ZZZZZZ")]
    prepared = ansatz.circuit(random_angles(ansatz))
    circuits = [Group(*ending, None, None).measured(prepared) for ending in endings]
    layout = layout_for(device, ansatz)
    circuits = [folded(each, 3, layout.inverse) for each in layout.fit(circuits)]
    found = []
    for families in [], [[0, 1, 2]]:
        random = np.random.default_rng(0)
        counts = aer.simulate(device.target, circuits, [5000] * 3, families, random)
        found.append(np.concatenate([each.counts for each in counts]))
    np.testing.assert_array_equal(*found)


def test_many_shots_are_drawn_in_portions_with_progress(monkeypatch):
    asked, shown, run = [], [], aer.AerSimulator.run

    def counting(self, circuits, shots, **options):
        asked.append(shots * len(circuits))
        return run(self, circuits, shots=shots, **options)

    @contextmanager
    def display(description, total):
        yield lambda amount, status="": description == "Sampling" and shown.append(amount / total)

    monkeypatch.setattr(aer.AerSimulator, "run", counting)
    monkeypatch.setattr(aer, "SHOTS_AT_A_TIME", 1000)
    token = progress.display.set(display)
    (row,) = vqe({"X": 1, "Z": 1}, shots=4500, seed=0).energies
    progress.display.reset(token)
    assert max(asked) <= 1000 and sum(asked) == row.shots == 9000
    assert len(shown) > 8 and sum(shown) == pytest.approx(1)
    assert abs(row.energy + 2**0.5) < 4 * row.std_error
