"""Files as other programs write them, against the matrices that those programs mean."""

import cirq
import numpy as np
import pennylane
import pytest
from oracles import string
from qasm_oracle import (
    SWAP,
    X,
    assert_equal_but_for_phase,
    ctrl,
    matrix_of_circuit,
    p,
    power,
    product,
    read,
)
from qiskit import QuantumCircuit, qasm2, qasm3
from qiskit.circuit import Parameter
from qiskit.circuit.random import random_circuit
from qiskit.quantum_info import Operator
from scipy.linalg import expm

from pauli_cli import PauliError


def check(text, expected, **values):
    assert_equal_but_for_phase(matrix_of_circuit(read(text), **values), expected)


def qiskit_matrix(circuit):
    return Operator(circuit).reverse_qargs().data


@pytest.mark.parametrize("dumps", [qasm2.dumps, qasm3.dumps])
@pytest.mark.parametrize("seed", range(4))
def test_qiskit(dumps, seed):
    circuit = random_circuit(4, 10, max_operands=4, seed=seed)
    expected = qiskit_matrix(circuit)
    circuit.delay(10, 0)
    circuit.measure_all()
    check(dumps(circuit), expected)


@pytest.mark.parametrize(
    "gate", [gate for gate in qasm2.LEGACY_CUSTOM_INSTRUCTIONS if gate.name != "delay"], ids=str
)
def test_each_gate_that_qiskit_takes_for_granted_in_version_2(gate):
    angles = ", ".join("1243"[: gate.num_params])
    qubits = ", ".join(f"q[{k}]" for k in range(gate.num_qubits))
    text = f"OPENQASM 2.0; qreg q[{gate.num_qubits}]; {gate.name}({angles}) {qubits};"
    check(text, qiskit_matrix(gate.constructor(*[1, 2, 4, 3][: gate.num_params])))


def test_qiskit_with_functions_of_parameters():
    a, b, circuit = Parameter("a"), Parameter("b"), QuantumCircuit(2)
    circuit.ry(a**2 + a.sin() * b.arctan(), 0)
    circuit.rzz(b.exp() / a - 2**a, 0, 1)
    text = qasm3.dumps(circuit)
    values = dict(zip(read(text).names, (0.3, 0.8), strict=True))
    check(text, qiskit_matrix(circuit.assign_parameters([0.3, 0.8])), **values)


def test_qiskit_s_cnot_without_the_include_is_a_cnot():
    text = "OPENQASM 3.0;\ngate cx c, t { ctrl @ U(pi, 0, pi) c, t; } qubit[2] q; cx q[0], q[1];"
    check(text, ctrl(X))
    (warning,) = read(text).warnings
    assert "line 2" in warning and "read as a CNOT" in warning
    check(text.replace("cx", "other"), ctrl(1j * X))


@pytest.mark.parametrize("version", ["2.0", "3.0"])
def test_cirq(version):
    a, b, c = cirq.LineQubit.range(3)
    circuit = cirq.Circuit(
        [cirq.X(a) ** -0.5, cirq.Y(b) ** 0.3, cirq.I(c), cirq.CZ(a, b) ** 0.2, cirq.ISWAP(b, c)],
        [cirq.CCZ(a, b, c), cirq.H(a) ** 0.2, cirq.CSWAP(c, a, b), cirq.measure(a, b, key="m")],
    )
    check(circuit.to_qasm(version=version), circuit.unitary())


def test_pennylane():
    gates = [
        pennylane.Rot(0.1, 0.2, 0.3, 0),
        pennylane.GlobalPhase(0.3),
        pennylane.IsingXX(0.2, [0, 1]),
        pennylane.SX(1),
        pennylane.GlobalPhase(0.3, wires=[0, 1]),
    ]
    script = pennylane.tape.QuantumScript(gates)
    check(pennylane.to_openqasm(script), pennylane.matrix(script, wire_order=[0, 1]))


def turn(**angles):
    """exp(−i/2 · Σ angle · Pauli string)."""
    return expm(-0.5j * sum(angle * string(label) for label, angle in angles.items()))


def axis(phi):
    return np.cos(phi) * string("X") + np.sin(phi) * string("Y")


TKET = {
    "Rz(0.3)": turn(Z=0.3),
    "U1q(0.3, 0.7)": expm(-0.15j * axis(0.7)),
    "ZZ": turn(ZZ=np.pi / 2),
    "RZZ(0.3)": turn(ZZ=0.3),
    "Rxxyyzz(0.3, 0.7, 1.1)": turn(XX=0.3, YY=0.7, ZZ=1.1),
    "cs": ctrl(p(np.pi / 2)),
    "csdg": ctrl(p(-np.pi / 2)),
}
BRAKET = {
    "i": np.eye(2),
    "si": p(-np.pi / 2),
    "ti": p(-np.pi / 4),
    "v": power(X, 0.5),
    "vi": power(X, -0.5),
    "phaseshift(0.3)": p(0.3),
    "prx(0.3, 0.7)": expm(-0.15j * axis(0.7)),
    "gpi(0.7)": axis(0.7),
    "gpi2(0.7)": expm(-0.25j * np.pi * axis(0.7)),
    "cnot": ctrl(X),
    "cv": ctrl(power(X, 0.5)),
    "cphaseshift(0.3)": np.diag(np.exp([0, 0, 0, 0.3j])),
    "cphaseshift00(0.3)": np.diag(np.exp([0.3j, 0, 0, 0])),
    "cphaseshift01(0.3)": np.diag(np.exp([0, 0.3j, 0, 0])),
    "cphaseshift10(0.3)": np.diag(np.exp([0, 0, 0.3j, 0])),
    "xx(0.3)": turn(XX=0.3),
    "yy(0.3)": turn(YY=0.3),
    "zz(0.3)": turn(ZZ=0.3),
    "xy(0.3)": turn(XX=-0.15, YY=-0.15),
    "iswap": SWAP @ np.diag([1, 1j, 1j, 1]),
    "pswap(0.3)": SWAP @ np.diag(np.exp([0, 0.3j, 0.3j, 0])),
    "ecr": (string("XI") - string("YX")) / np.sqrt(2),
    "ms(0.3, 0.7, 1.1)": expm(-0.55j * np.kron(axis(0.3), axis(0.7))),
    "ccnot": ctrl(ctrl(X)),
}


def operands(matrix):
    return ", ".join(f"q[{k}]" for k in range(len(matrix).bit_length() - 1))


@pytest.mark.parametrize("call", TKET)
def test_tket_s_gates(call):
    text = f'OPENQASM 2.0; include "hqslib1.inc"; qreg q[2]; {call} {operands(TKET[call])};'
    check(text, np.kron(TKET[call], np.eye(4 // len(TKET[call]))))


@pytest.mark.parametrize("call", BRAKET)
def test_braket_s_gates_with_their_phases(call):
    matrix = ctrl(BRAKET[call])
    width = len(matrix).bit_length() - 1
    check(f"OPENQASM 3.0; qubit[{width}] q; ctrl @ {call} {operands(matrix)};", matrix)


def test_braket_s_verbatim_box_and_results():
    text = (
        "OPENQASM 3.0;\n#pragma braket verbatim\nbox{\nrx(0.1) $1;\ncnot $1, $0;\n}\n"
        "#pragma braket result expectation z($0)"
    )
    check(text, product([(turn(X=0.1), [1]), (ctrl(X), [1, 0])], 2))


def test_braket_s_controlled_u_is_refused_since_its_phase_is_another():
    with pytest.raises(PauliError, match=r"line 2 .* Braket's U lacks"):
        read("OPENQASM 3.0; qubit[2] q;\nctrl @ U(1, 2, 3) q[0], q[1];\nh q[0];")
