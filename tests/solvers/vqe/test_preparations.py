"""What `vqe` and a plan's `circuits` both take: own gates under Qiskit's names, loops and files."""

from pathlib import Path

import numpy as np
import pytest
from qasm_oracle import HEADER, assert_equal_but_for_phase, matrix_of_circuit, ry
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Parameter
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.quantum_info import Operator, SparsePauliOp

from pauli_cli import PauliError, PauliWarning, plan_measurement
from pauli_cli.solvers.vqe.user_circuit import UserCircuit


def planned(preparation):
    (circuit,) = plan_measurement({"Z": 1}, 10).circuits(preparation)
    return circuit


def assert_prepares(preparation, expected, **values):
    assert_equal_but_for_phase(matrix_of_circuit(UserCircuit(preparation), **values), expected)
    circuit = transpile(planned(preparation).assign_parameters(values), basis_gates=["u", "x"])
    assert_equal_but_for_phase(Operator(circuit.remove_final_measurements(False)).data, expected)


def holding(name, inner=None):
    """A circuit whose one gate has this name, and is `inner` or RY(0.7)."""
    if inner is None:
        inner = QuantumCircuit(1)
        inner.ry(0.7, 0)
    gate, circuit = inner.to_gate(), QuantumCircuit(1)
    gate.name = name
    circuit.append(gate, [0])
    return circuit


@pytest.mark.parametrize("name", ["x", "measure", "barrier", "reset", "delay", "unitary", "box"])
def test_an_own_gate_keeps_its_meaning_under_a_name_of_qiskit_s(name):
    assert_prepares(holding(name), ry(0.7))
    assert_prepares(holding("outer", holding(name)), ry(0.7))


def test_other_own_gates_stay_whole():
    circuit = holding("mine").compose(holding("x"))
    assert [gate.name for gate in planned(circuit).data][:2] == ["mine", "ry"]


def test_fixed_loops_and_boxes_are_written_out():
    circuit = QuantumCircuit(1, 1)
    with circuit.for_loop(range(1, 4)) as k:
        circuit.ry(k * Parameter("a"), 0)
        with circuit.for_loop([5, 7]), circuit.box():
            circuit.compose(holding("x"), inplace=True)
    circuit.measure(0, 0)
    assert UserCircuit(circuit).names == ["a"]
    assert_prepares(circuit, ry(6 * 0.1 + 6 * 0.7), a=0.1)


def test_an_evolution_is_found_in_a_loop():
    circuit = QuantumCircuit(1)
    with circuit.for_loop(range(2)):
        circuit.append(PauliEvolutionGate(SparsePauliOp(["X", "Z"]), 0.4), [0])
    assert UserCircuit(circuit).warnings


@pytest.mark.parametrize(
    ("count", "step", "words"),
    [
        (2, lambda circuit: circuit.break_loop(), r"jump in a loop \(break_loop\)"),
        (2, lambda circuit: (circuit.measure(0, 0), circuit.x(0)), r"middle \(measure\)"),
        (10**12, lambda circuit: circuit.x(0), "for_loop .* 1,000,000 gates"),
    ],
)
def test_other_loops_are_refused_for_what_they_are(count, step, words):
    circuit = QuantumCircuit(1, 1)
    with circuit.for_loop(range(count)):
        step(circuit)
    for take in UserCircuit, planned:
        with pytest.raises(PauliError, match=words):
            take(circuit)


@pytest.mark.parametrize("kind", [str, Path])
def test_a_plan_takes_a_file(kind):
    body = "input float a; gate x r { ry(0.7) r; } qubit q; x q; ry(a) q; bit c = measure q;"
    Path("a.qasm").write_text(HEADER + body)
    assert_prepares(kind("a.qasm"), ry(1), a=0.3)


def test_a_plan_passes_on_what_is_amiss_with_a_file():
    with pytest.raises(PauliError, match=r"^the circuit is 'a.qasm', which cannot be read"):
        planned("a.qasm")
    Path("a.qasm").write_text(f"{HEADER}input float a; qubit q; pow(0.5) @ rx(a) q;")
    with pytest.warns(PauliWarning, match="line 3 of a.qasm"):
        assert np.size(planned("a.qasm").parameters) == 1
