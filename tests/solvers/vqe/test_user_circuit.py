"""The user's own ansatz, against Qiskit's statevector of the circuit that they gave."""

from pathlib import Path

import cirq
import numpy as np
import pennylane
import pytest
from oracles import matrix_of, random_matrix, spin_chain
from qiskit import QuantumCircuit, QuantumRegister, qasm2, qasm3
from qiskit.circuit import Gate, Parameter
from qiskit.circuit.library import PauliEvolutionGate, efficient_su2, real_amplitudes
from qiskit.circuit.random import random_circuit, random_clifford_circuit
from qiskit.quantum_info import SparsePauliOp, Statevector

from pauli_cli import PauliError, PauliSum, load, save, vqe
from pauli_cli.solvers.vqe.ansatz import state_of
from pauli_cli.solvers.vqe.user_circuit import UserCircuit
from pauli_cli.solvers.vqe.user_search import _Landscape

A, B = Parameter("a"), Parameter("b")
PAIR = {"ZZ": 1, "XI": 1, "IX": 0.5, "ZI": 0.3}
GROUND = np.linalg.eigvalsh(matrix_of(PAIR))[0]


def energy_of(circuit, matrix):
    state = Statevector(circuit).data
    return np.vdot(state, matrix @ state).real


def exact_run(operator, circuit, **options):
    return vqe(operator, "statevector", ansatz=circuit, seed=0, **options)


@pytest.mark.parametrize("seed", range(6))
def test_a_circuit_without_parameters_is_measured_as_it_is(seed):
    circuit = random_circuit(4, 4, max_operands=3, seed=seed)
    matrix = random_matrix(16, ["symmetric", "hermitian"][seed % 2])
    result = exact_run(matrix, circuit)
    assert result.energies[0].energy == pytest.approx(energy_of(circuit, matrix))
    assert Statevector(circuit).equiv(Statevector(result.circuit()))
    assert Statevector(circuit).equiv(Statevector(state_of(result.optimum)))
    assert result.optimum.parameters == {} and "no free parameters" in result.warnings[0]


@pytest.mark.parametrize("seed", range(3))
def test_the_gradient_follows_shared_and_nonlinear_parameters_through_cliffords(variant, seed):
    circuit, matrix = QuantumCircuit(3), random_matrix(8, "hermitian")
    for k, angle in enumerate([A, 1 - 2 * B, A * B, A.sin() + B, 0.4]):
        circuit.compose(random_clifford_circuit(3, 8, seed=10 * seed + k), inplace=True)
        [circuit.crx, circuit.rzz, circuit.cry][k % 3](angle, k % 2, 2)
    point, step = np.array([0.7, -1.3]), 1e-6
    energy, gradient = _Landscape(UserCircuit(circuit), True).energy_and_gradient(point, matrix)
    assert energy == pytest.approx(energy_of(circuit.assign_parameters(point), matrix))
    for slope, shift in zip(gradient, step * np.eye(2), strict=True):
        up, down = (
            energy_of(circuit.assign_parameters(point + s), matrix) for s in (shift, -shift)
        )
        assert slope == pytest.approx((up - down) / (2 * step), abs=1e-7)


@pytest.mark.parametrize(
    ("circuit", "kind", "optimizer"),
    [
        (real_amplitudes(3, reps=3), "symmetric", "lbfgs"),
        (efficient_su2(3, reps=3), "symmetric", "lbfgs"),
        (efficient_su2(2, reps=1), "hermitian", "powell"),
    ],
)
def test_free_parameters_are_optimized(circuit, kind, optimizer):
    matrix = random_matrix(2**circuit.num_qubits, kind)
    result = exact_run(matrix, circuit, optimizer=optimizer)
    bound, optimum = circuit.assign_parameters(result.optimum.parameters), result.optimum
    assert energy_of(bound, matrix) == pytest.approx(optimum.energy) and not result.warnings
    assert optimum.energy == pytest.approx(np.linalg.eigvalsh(matrix)[0], abs=2e-3)
    assert (optimum.ansatz, optimum.cnots) == ("custom", circuit.count_ops()["cx"])


def test_an_excitation_on_an_initialized_state_over_two_registers():
    circuit = QuantumCircuit(QuantumRegister(1, "up"), QuantumRegister(1, "down"))
    circuit.initialize("01")
    circuit.append(PauliEvolutionGate(SparsePauliOp(["XY", "YX"], [1, -1]), A), [0, 1])
    circuit.measure_all()
    result = exact_run({"XX": 1, "YY": 1, "ZI": 1.5}, circuit, particles=1)
    assert result.optimum.energy == pytest.approx(-2.5) and not result.warnings


def test_a_circuit_that_cannot_reach_the_ground_state_is_named():
    (warning,) = exact_run({"XX": 1, "ZZ": 1}, real_amplitudes(2, reps=0)).warnings
    assert "stalled 1 above" in warning and "your circuit" in warning


def test_an_excited_level_needs_no_circuit_for_the_lower_ones():
    circuit = QuantumCircuit(2)
    circuit.x(0)
    circuit.ry(A, 1)
    result = exact_run({"IZ": -1, "XI": 3}, circuit, level=1)
    assert result.optimum.energy == pytest.approx(-2) and not result.warnings


def test_a_constant_keeps_the_circuit():
    result = exact_run(2 * np.eye(4), real_amplitudes(2, reps=1))
    assert (result.energies[0].energy, result.optimum.cnots) == (2, 1)


@pytest.mark.parametrize("mitigation", ["zne", "reference"])
def test_it_is_measured_whole_on_a_noisy_backend(mitigation):
    circuit = efficient_su2(3, reps=1, entanglement="full")  # a triangle, which must be routed
    circuit.h(0)
    options = {"mitigation": mitigation, "total_shots": 20_000, "seed": 0}
    result = vqe(spin_chain(3, 1), "fake_santiago", ansatz=circuit, **options)
    (row,) = result.energies
    assert row.energy == pytest.approx(result.optimum.energy, abs=4 * row.std_error + 0.05)
    assert (row.mitigation, result.optimum.cnots) == (mitigation, 3)
    assert result.optimum.above_optimum is None


def test_a_file_is_optimized_saved_and_exported(cli):
    save(PauliSum.from_labels(PAIR), "t.h5")
    circuit = efficient_su2(2, reps=1).assign_parameters([Parameter(f"t{k}") for k in range(8)])
    Path("mine.qasm").write_text(qasm3.dumps(circuit))
    result = cli.json("vqe t.h5 e.h5 --ansatz mine.qasm --backend statevector --seed 0")
    Path("mine.qasm").unlink()
    cli("export e.h5 out.qasm")
    cli("export e.h5 e.json")
    assert load("e.h5").as_json() == result and "custom" in cli("show e.h5").out
    bound = circuit.assign_parameters(load("e.json").optimum.parameters)
    for each in bound, load("e.h5").circuit(), qasm2.load("out.qasm", strict=True):
        assert energy_of(each, matrix_of(PAIR)) == pytest.approx(GROUND)
    again = cli.json("vqe t.h5 e.h5 --ansatz out.qasm --backend statevector")
    assert again["optimized_energy"] == pytest.approx(GROUND) and not again["warnings"]
    assert load("e.h5").optimum.parameters == {}


def test_openqasm_2_as_qiskit_writes_it_and_with_gates_of_its_own():
    circuit = QuantumCircuit(2)
    circuit.sx(0)
    circuit.rxx(0.4, 0, 1)
    own = 'OPENQASM 2.0;\ninclude "qelib1.inc";\ngate sx a { x a; }\nqreg q[2];\nsx q[1];'
    for text, energy in (qasm2.dumps(circuit), energy_of(circuit, matrix_of(PAIR))), (own, -1.3):
        Path("c.qasm").write_text(text)
        assert exact_run(PAIR, Path("c.qasm")).optimum.energy == pytest.approx(energy)


@pytest.mark.parametrize("definition", ["gate sx a { x a; }", 'include "own.inc";'])
def test_qiskit_s_further_gates_do_not_replace_a_file_s_own(definition):
    Path("own.inc").write_text("gate sx a { x a; }")
    gates = "qreg q[2]; sx q[1]; p(0) q[0]; rzz(1) q[0], q[1]; // gate p"
    Path("c.qasm").write_text(f'OPENQASM 2.0; include "qelib1.inc"; {definition} {gates}\n')
    assert exact_run(PAIR, "c.qasm").optimum.energy == pytest.approx(-1.3)


def openqasm_3(statements):
    Path("c.qasm").write_text(f'OPENQASM 3.0;\ninclude "stdgates.inc";\n{statements}')
    return "c.qasm"


def test_the_arguments_of_an_openqasm_3_gate_keep_their_order():
    path = openqasm_3(
        "gate g(theta, phi) p { ry(theta) p; rz(phi) p; }"
        "gate outer(phi, a) p { g(phi, 2 * a) p; }"
        "qubit[2] q; g(0.7, 0.2) q[1]; outer(4 / 2, 1.0 / 2) q[0];"
    )
    circuit = QuantumCircuit(2)
    circuit.u(0.7, 0.2, 0, 1)
    circuit.u(2, 1, 0, 0)
    assert Statevector(circuit).equiv(Statevector(exact_run(PAIR, path).circuit()))


@pytest.mark.parametrize("angle", ["1/2", "-1/2 * pi", "pi * ((1 + 2) / 4)"])
def test_an_integer_division_with_a_remainder_is_refused(angle):
    with pytest.raises(PauliError, match=r"line 3 .* rounds .* write -?\d\.0/\d"):
        exact_run(PAIR, openqasm_3(f"qubit[2] q; ry({angle}) q[0];"))


def test_physical_qubits_keep_their_numbers():
    assert exact_run(PAIR, openqasm_3("x $1; h $0;")).optimum.energy == pytest.approx(0.2)


def test_a_trotterized_evolution_gives_a_warning():
    def warnings(labels):
        inner, circuit = QuantumCircuit(2), QuantumCircuit(2)
        inner.append(PauliEvolutionGate(SparsePauliOp(labels), A), [0, 1])
        circuit.append(inner.to_gate(), [0, 1])
        return " ".join(exact_run(PAIR, circuit).warnings)

    assert "product formula" in warnings(["YI", "ZY"])
    assert "product formula" not in warnings(["YX", "ZY"])


def test_the_exported_circuit_pairs_with_the_other_frameworks_sums(cli):
    terms = PauliSum.from_labels(PAIR)
    save(vqe(terms, "statevector", seed=0), "circuit.qasm")
    text = Path("circuit.qasm").read_text()
    assert "// q[0] is the rightmost letter" in text
    read = qasm2.loads(text)
    gates = [
        (gate.name, gate.params, list(map(read.qubits.index, gate.qubits))) for gate in read.data
    ]
    circuit = cirq.Circuit()
    for name, params, qubits in gates:  # with q[k] on qubit Q − 1 − k, as the manual says
        gate = cirq.CNOT if name == "cx" else getattr(cirq, name)(*params)
        circuit.append(gate(*(cirq.LineQubit(1 - k) for k in qubits)))
    (value,) = cirq.Simulator().simulate_expectation_values(circuit, terms.to_cirq())
    assert value == pytest.approx(GROUND, abs=1e-5)

    @pennylane.qnode(pennylane.device("default.qubit"))
    def measured():
        for name, params, qubits in gates:
            {"cx": pennylane.CNOT, "ry": pennylane.RY}[name](*params, [1 - k for k in qubits])
        return pennylane.expval(terms.to_pennylane())

    assert measured() == pytest.approx(GROUND)


def built(steps):
    circuit = QuantumCircuit(2, 1)
    circuit.h(0)
    steps(circuit)
    circuit.cx(0, 1)
    return circuit


@pytest.mark.parametrize(
    ("ansatz", "options", "words"),
    [
        (QuantumCircuit(3), {}, "3 qubits and the operator 2"),
        (built(lambda c: c.measure(0, 0)), {}, "measurement .* in the middle"),
        (built(lambda c: c.reset(0)), {}, "reset in the middle"),
        (built(lambda c: c.append(Gate("mystery", 1, []), [0])), {}, "definition"),
        (built(lambda c: c.rx((A - 9).log(), 0)), {}, "finite real"),
        (built(lambda c: c.rx(np.nan, 0)), {}, "finite real"),
        (built(lambda c: c.ry(A.sign(), 0)), {}, "no derivative"),
        (QuantumCircuit(2), {"depth": 2}, "leave out depth"),
        ("adaptiv", {}, "layered, adaptive, auto"),
        (None, {}, "QuantumCircuit"),
        (None, {}, "ansatz is of the type NoneType"),
    ],
)
def test_circuits_that_are_refused(ansatz, options, words):
    with pytest.raises(PauliError, match=words):
        exact_run(PAIR, ansatz, **options)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("import os", "no line 'OPENQASM"),
        ("OPENQASM 2.0;\nqreg q[2];\nrx(theta) q[0];", "line 3 of c.qasm uses 'theta'"),
        ("OPENQASM 3.0;\nqubit[2] q;\nU(0, 0 q[0]", "line 3 of c.qasm has a syntax error"),
        ("OPENQASM 3.0;\nqubit[5] q;", "5 qubits"),
    ],
)
def test_files_that_are_refused(cli, text, words):
    Path("t.txt").write_text("XX 1")
    Path("c.qasm").write_text(text)
    cli.refuses("vqe t.txt --ansatz c.qasm", words)
