"""Other frameworks' wires beside a Qiskit circuit, which counts its qubits from the other side."""

import warnings
from pathlib import Path

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import SparsePauliOp, Statevector

from pauli_cli import (
    PauliError,
    PauliSum,
    PauliWarning,
    decompose,
    diagonalize,
    load,
    plan_measurement,
    save,
    vqe,
)

QASM = 'OPENQASM 2.0;\ninclude "qelib1.inc";\nqreg q[3];\nx q[0];\n'
SAME_QUBITS, MIRRORED = -1 + 0.5 + 0.25, 1 + 0.5 - 0.25
EXACT = "--ansatz flip.qasm --backend statevector"


def pennylane_sum(wires=(0, 1, 2)):
    import pennylane as qml

    return qml.dot([1, 0.5, 0.25], list(map(qml.Z, wires)))


def openfermion_sum():
    from openfermion import QubitOperator

    return QubitOperator("1 [Z0] + 0.5 [Z1] + 0.25 [Z2]")


def cirq_sum():
    import cirq

    a, b, c = map(cirq.Z, cirq.GridQubit.rect(1, 3))
    return a + 0.5 * b + 0.25 * c


SUMS = [pennylane_sum, lambda: pennylane_sum("abc"), openfermion_sum, cirq_sum]


@pytest.fixture(autouse=True)
def _inputs(_scratch_folder):
    Path("flip.qasm").write_text(QASM)
    Path("sum.txt").write_text("1 Z0\n0.5 Z1\n0.25 Z2\n")


def flip():
    return QuantumCircuit.from_qasm_str(QASM)


def energy_and_doubts(operator):
    result = vqe(operator, ansatz=flip(), backend="statevector")
    return result.energies[0].energy, [each for each in result.warnings if "mirrored" in each]


@pytest.mark.parametrize("make", SUMS)
def test_a_circuit_beside_wires_warns_until_the_order_is_stated(make):
    for side, energy in (None, MIRRORED), ("left", MIRRORED), ("right", SAME_QUBITS):
        terms = PauliSum.from_terms(make(), qubit_zero=side)
        for name in "terms.h5", "terms.json":
            save(2 * terms - terms, name)
            found, doubts = energy_and_doubts(load(name))
            assert found == pytest.approx(energy) and len(doubts) == (side is None)
    assert energy_and_doubts(make())[1]


def test_a_plan_warns_of_near_and_of_the_circuit():
    with pytest.warns(PauliWarning, match="near may be mirrored"):
        plan = plan_measurement(openfermion_sum(), 100, near=1)
    with pytest.warns(PauliWarning, match="circuit may be mirrored"):
        plan.circuits(flip())
    with warnings.catch_warnings(action="error", category=PauliWarning):
        plan_measurement(openfermion_sum(), 100)
        terms = PauliSum.from_terms(openfermion_sum(), qubit_zero="right")
        (circuit,) = plan_measurement(terms, 100, near=1).circuits(flip())
    state = Statevector(circuit.remove_final_measurements(inplace=False))
    assert plan_measurement(terms, 100).estimate(state.sample_counts(9)).energy == SAME_QUBITS


@pytest.mark.parametrize(
    ("first", "second", "energy", "warns"),
    [
        ("", "", MIRRORED, True),
        ("--qubit-zero left", "", MIRRORED, False),
        ("--qubit-zero right", "", SAME_QUBITS, False),
        ("", "--qubit-zero left", MIRRORED, False),
        ("", "--qubit-zero right", SAME_QUBITS, False),
    ],
)
def test_the_flag_settles_it_for_the_stages_that_follow(cli, first, second, energy, warns):
    cli(f"transform sum.txt terms.h5 {first}")
    result = cli.json(f"vqe terms.h5 {EXACT} {second} --observe own=sum.txt")
    (row,) = result["energies"]
    assert row["energy"] == pytest.approx(energy) == row["observables"]["own"]
    assert any("mirrored" in each for each in result["warnings"]) == warns


def test_labels_and_our_own_circuits_get_no_warning():
    assert not energy_and_doubts(SparsePauliOp(["IIZ", "ZII"]))[1]
    assert not vqe(openfermion_sum(), backend="statevector").warnings


def test_an_observable_follows_its_wire():
    import pennylane as qml

    terms = PauliSum.from_terms(qml.Z(0) - qml.Z(1) - qml.Z(2), qubit_zero="right")
    found = diagonalize(terms, states=True, observe={"first": qml.Z(0)})
    assert found.energies[0].observables == {"first": -1}
    assert np.argmax(found.states) == 0b001


def test_a_loaded_sum_can_still_be_turned_round():
    turned = PauliSum.from_terms(load("sum.txt"), qubit_zero="right")
    assert dict(turned) == dict(load("sum.txt", qubit_zero="right"))
    assert dict(PauliSum.from_terms(turned, qubit_zero="left")) == dict(load("sum.txt"))
    with pytest.raises(PauliError, match="no longer its wires"):
        PauliSum.from_terms(decompose(load("sum.txt"), particles=1), qubit_zero="right")


def test_sums_in_opposite_orders_warn_when_they_meet():
    with pytest.warns(PauliWarning, match="on the left and the other on the right"):
        load("sum.txt") + load("sum.txt", qubit_zero="right")


def test_what_is_no_sum_or_no_side_is_refused():
    with pytest.raises(PauliError, match="give a matrix to decompose"):
        PauliSum.from_terms(np.eye(2))
    with pytest.raises(PauliError, match="left, right"):
        PauliSum.from_terms({"Z": 1}, qubit_zero="top")


def test_the_flag_cannot_turn_a_block_round_and_says_so(cli):
    cli("transform sum.txt block.h5 --particles 1")
    line = "diagonalize block.h5 --qubit-zero right --observe Z0"
    assert "changed nothing" in cli(line).err
    assert cli.json(line)["energies"][0]["observables"] == {"Z0": -1}


@pytest.mark.parametrize("words", ["Z0", "Z0 Z1"])
def test_a_narrow_observable_from_the_right_is_on_qiskit_s_qubits(words):
    from openfermion import QubitOperator

    observe = {"own": PauliSum.from_terms(QubitOperator(words), qubit_zero="right")}
    found = diagonalize({"IIZ": 1, "IZI": -2, "ZII": -4}, observe=observe)
    assert found.energies[0].observables == {"own": -1}


def test_an_observable_may_be_mirrored_too():
    found = vqe({"IIZ": 1}, "statevector", ansatz=flip(), observe={"own": openfermion_sum()})
    assert any("mirrored" in each and "'own'" in each for each in found.warnings)


def test_a_sum_from_the_right_warns_when_its_qubits_get_other_numbers():
    terms = load("sum.txt", qubit_zero="right")
    for convert in lambda each: save(each, "sum.of"), PauliSum.to_openfermion, PauliSum.to_cirq:
        with pytest.warns(PauliWarning, match="qubit 0 becomes its qubit 2"):
            convert(terms)
