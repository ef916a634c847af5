"""A record of jobs is tied to a circuit's digest. Those of 0.3.0 came from Qiskit's importers."""

import pytest
from qasm_oracle import HEADER, read
from qiskit import qasm2, qasm3
from qiskit.circuit.library import efficient_su2
from qiskit.circuit.random import random_circuit

from pauli_cli.solvers.vqe.user_circuit import UserCircuit

ROUNDED = (
    "gate g(a, b) r { ry(a / 3 + 0.1 + b * pi / 7) r; id r; rx(-0) r; }"
    "gate f(a) r { g(a * 0.7, 1) r; }"
)


def assert_same(text, circuit):
    found, expected = read(text), UserCircuit(circuit)
    assert (repr(found), found.names) == (repr(expected), expected.names)


def test_version_2():
    exported = qasm2.dumps(random_circuit(4, 8, max_operands=3, measure=True, seed=0))
    written = f'OPENQASM 2.0; include "qelib1.inc"; {ROUNDED} qreg q[2]; f(1.1) q; barrier q; x q;'
    assert_same(written, qasm2.loads(written))
    spare = [gate for gate in qasm2.LEGACY_CUSTOM_INSTRUCTIONS if gate.builtin]
    assert_same(exported, qasm2.loads(exported, custom_instructions=spare))


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize(
    "text",
    [
        qasm3.dumps(efficient_su2(3, reps=1)),
        f"{HEADER}input float w; input angle u; {ROUNDED} qubit[3] q; bit[3] c; f(1.1) q; "
        "ctrl(2) @ f(w) q[0], q[1], q[2]; inv @ f(2) q[1]; delay[1ns] q[0]; pow(0.5) @ h q[2]; "
        "pow(2) @ U(1, 2, 3) q[0]; negctrl @ U(0, 1, 2) q[1], q[0]; c = measure q;",
    ],
    ids=["exported", "written"],
)
def test_version_3(text):
    assert_same(text, pytest.importorskip("qiskit_qasm3_import").parse(text))


def test_a_digest_is_repeatable():
    text = f"{HEADER}qubit[2] q; cu(0, 0, 0, 0) q[0], q[1];"
    assert len({repr(read(text)) for _ in range(20)}) == 1
