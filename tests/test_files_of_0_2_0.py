"""The files that version 0.2.0 wrote open whole: placed, in a block, cut, and with observables."""

import numpy as np
import pytest
from oracles import matrix_of, with_ones
from qiskit.quantum_info import Statevector

from pauli_cli import load

LINE = 2 * np.eye(3) - np.eye(3, k=1) - np.eye(3, k=-1)
GRID = np.kron(LINE, np.eye(3)) + np.kron(np.eye(3), LINE)
GRAY_POSITIONS = [0, 1, 3, 4, 5, 7, 12, 13, 15]
FIELDS = {"ZIII": 0.9, "IZII": 0.7, "IIZI": 0.2, "IIIZ": -0.3}
HOPS = {"XXII": 0.25, "YYII": 0.25, "IXXI": 0.1, "IYYI": 0.1, "IIXX": 0.2, "IIYY": 0.2}
SECTOR = with_ones(4, 2)
ION = matrix_of(FIELDS | HOPS)[np.ix_(SECTOR, SECTOR)]


@pytest.fixture(autouse=True)
def _in_their_folder(_scratch_folder, monkeypatch, root):
    monkeypatch.chdir(root / "tests/data/version1/7a3b0c7")


def test_placed_terms_and_coordinates(cli):
    terms = load("placed.h5")
    assert terms.positions.tolist() == GRAY_POSITIONS
    np.testing.assert_allclose(terms.to_matrix(), GRID, atol=1e-14)
    np.testing.assert_allclose(load("placed-coordinates.h5").toarray(), GRID, atol=1e-14)
    assert cli.json("show placed.h5")["placement"] == "gray, factors [3, 3]"


@pytest.mark.parametrize("name", ["placed-cut.h5", "saved-cut.h5", "saved-cut.json"])
def test_placed_terms_with_a_cut(name):
    terms = load(name)
    assert terms.positions.tolist() == GRAY_POSITIONS
    assert (terms.dropped.num_terms, terms.dropped.one_norm) == (1, 0.5)
    assert 0 < np.linalg.norm(terms.to_matrix() - GRID, 2) <= 0.5 + 1e-14


@pytest.mark.parametrize("name", ["sector-cut.h5", "sector-cut-matrix.h5"])
def test_a_sector_with_a_cut(cli, name):
    result = cli.json(f"diagonalize {name}")
    (row,), (caveat,) = result["energies"], result["warnings"]
    assert row["energy"] == pytest.approx(np.linalg.eigvalsh(ION)[0], abs=0.2)
    assert row["particles"] == 2 and "a cut has dropped" in caveat
    assert cli.json(f"show {name}")["block_states"] == SECTOR.tolist()


def test_levels_with_an_observable(cli):
    result = load("levels.h5")
    values, states = np.linalg.eigh(ION)
    spin = np.where(SECTOR & 0b1000, -1, 1)
    for row in result.energies:
        assert row.energy == pytest.approx(values[row.level])
        assert row.observables["z"] == pytest.approx(spin @ np.abs(states[:, row.level]) ** 2)
    assert result.block_states.tolist() == SECTOR.tolist()
    assert "1100" in cli("show levels.h5").out


def test_a_circuit_on_placed_rows():
    result = load("vqe.h5")
    state = Statevector(result.circuit()).data[GRAY_POSITIONS]
    assert np.vdot(state, GRID @ state) == pytest.approx(result.optimum.energy)
    assert result.energies[0].observables == pytest.approx({"rows": 4})
    assert result.seed == 7
