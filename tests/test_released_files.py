"""The files that the second release wrote open whole."""

import numpy as np
import pytest
from oracles import matrix_of
from qiskit.quantum_info import Statevector

import pauli_cli
from pauli_cli import boson_hamiltonian, load

VACUUMS_BLOCK = [0, 2, 4, 9, 11, 14]
BOSONS = boson_hamiltonian().toarray()
BLOCK = BOSONS[np.ix_(VACUUMS_BLOCK, VACUUMS_BLOCK)]


@pytest.fixture(autouse=True)
def _in_their_folder(_scratch_folder, monkeypatch, root):
    monkeypatch.chdir(root / "tests/data/version1/3820979")


def test_a_tagged_matrix(cli):
    np.testing.assert_allclose(load("bosons.h5").toarray(), BOSONS, atol=1e-13)
    assert cli.json("show bosons.h5")["tags"] == {"run": 7}


def test_the_cut_terms_of_a_block(cli):
    terms, facts = load("block-cut.h5"), cli.json("show block-cut.h5")
    assert dict(terms.items()) == dict(load("block-cut.json").items())
    assert 0 < np.linalg.norm(matrix_of(terms.items())[:6, :6] - BLOCK, 2) <= 0.5
    assert facts["block_states"] == VACUUMS_BLOCK
    assert facts["provenance"][-1]["parameters"]["dropped"]["num_terms"] == 5


def test_levels_with_their_states(cli):
    result = load("levels.h5")
    values = [row.energy for row in result.energies]
    np.testing.assert_allclose(BLOCK @ result.states, result.states * values, atol=1e-12)
    assert 0 < max(result.error_bounds) < 1e-12
    assert "|2 0⟩" in cli("show levels.h5").out


def test_an_adaptive_circuit_with_its_counts():
    result = load("adaptive.h5")
    state = Statevector(result.circuit()).data[:6]
    assert np.vdot(state, BLOCK @ state) == pytest.approx(result.optimum.energy)
    spent = sum(counts.sum() for _, counts in result.samples[1].counts[:-2])
    assert spent == result.energies[1].shots


def test_a_new_file_can_be_told_from_theirs(cli, tmp_path):
    cli(["transform", "bosons.h5", tmp_path / "terms.h5"])
    first, *_, last = cli.json(f"show {tmp_path / 'terms.h5'}")["provenance"]
    assert first["version"] != last["version"] == pauli_cli.__version__
