"""What version 0.3.0 wrote opens whole: wide sums and dilations. Its plans keep their circuits."""

import json
from pathlib import Path

import numpy as np
import pytest
from oracles import matrix_of
from qiskit import QuantumCircuit
from qiskit.quantum_info import Statevector

from pauli_cli import diagonalize, load, plan_measurement

NARROW = Path(__file__).parent / "data/version1/5aaef94"
WIDE = Path(__file__).parent / "data/version2/5aaef94"
PLANS = json.loads((NARROW / "plans.json").read_text())

# One boson on a chain of 17 sites. Row k has it on site 16 − k.
ONE_BOSON = np.diag(3 - np.arange(17) / 8) - (np.eye(17, k=1) + np.eye(17, k=-1)) / 4
SKEW = np.array([[2, 1, 0], [0, 3, 1], [1, 0, 4]])


@pytest.mark.parametrize("name", ["wide.h5", "wide.json"])
def test_a_placed_sum_on_34_qubits(name):
    terms = load(WIDE / name)
    assert (terms.num_qubits, terms.dimension) == (34, 3**17)
    levels = [row.energy for row in diagonalize(terms, 17, block_of=1).energies]
    np.testing.assert_allclose(levels, np.linalg.eigvalsh(ONE_BOSON))


def test_the_states_of_its_block():
    result = load(NARROW / "block-levels.h5")
    values = [row.energy for row in result.energies]
    np.testing.assert_allclose(ONE_BOSON @ result.states, result.states * values, atol=1e-12)
    assert result.block_states.tolist() == [3**k for k in range(17)]


def test_a_wide_sum_with_wires_and_a_cut():
    terms = load(WIDE / "wires-cut.h5")
    assert dict(terms) == {f"X{'I' * 38}X": 0.5, f"{'I' * 7}Z{'I' * 32}": -1.5}
    assert (terms.dropped.num_terms, terms.dropped.one_norm) == (1, 0.001)
    assert terms.basis["wires"].tolist() == [str(site) for site in range(40)]


@pytest.mark.parametrize("name", ["dilation.h5", "dilation.json"])
def test_a_placed_dilation(name):
    terms = load(NARROW / name)
    assert terms.positions.tolist() == [0, 1, 3, 4, 5, 7]
    expected = np.block([[0 * SKEW, SKEW], [SKEW.T, 0 * SKEW]])
    np.testing.assert_allclose(terms.to_matrix(), expected, atol=1e-14)


def test_a_user_s_circuit_with_its_parameters():
    result = load(NARROW / "custom.h5")
    state = Statevector(result.circuit()).data
    energy = np.vdot(state, matrix_of({"ZZ": 1, "XI": 1, "IX": 1}) @ state)
    assert energy == pytest.approx(result.optimum.energy)
    assert list(result.optimum.parameters) == ["a", "b"]


def change_of_basis(circuit):
    return " ".join(
        f"{gate.name}:{','.join(str(circuit.find_bit(qubit).index) for qubit in gate.qubits)}"
        for gate in circuit.data
        if gate.name not in ("barrier", "measure")
    )


@pytest.mark.parametrize("released", PLANS["plans"], ids=lambda plan: str(plan["options"]))
def test_a_plan_has_the_same_circuits_in_the_same_order(released):
    plan = plan_measurement(PLANS["terms"], 10_000, **released["options"])
    assert list(map(change_of_basis, plan.circuits(QuantumCircuit(4)))) == released["circuits"]
