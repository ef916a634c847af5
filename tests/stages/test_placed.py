"""Every later stage keeps its meaning after a placement."""

import json
from pathlib import Path

import h5py
import numpy as np
import pytest

from pauli_cli import decompose, diagonalize, load, vqe
from tests.oracles import matrix_of, random_matrix, stored_matrix

FLAGS = ["--placement gray", "--placement auto", "--factors 3,2", "--factors 2,3 --delta corner"]


@pytest.fixture(params=[6, 8])
def matrix(request):
    n = request.param
    matrix = random_matrix(n, "symmetric", seed=n) * (np.add.outer(range(n), range(n)) % 3 != 1)
    np.save("a.npy", matrix)
    np.save("b.npy", random_matrix(n, "symmetric", seed=1))
    return matrix


@pytest.fixture(params=FLAGS)
def flags(request, matrix):
    return request.param if len(matrix) == 6 else request.param.replace("3", "4")


def test_reconstruct_gives_the_users_matrix(cli, matrix, flags):
    cli(f"inject a.npy c.h5 {flags}")
    cli("transform c.h5 t.h5")
    cli("reconstruct t.h5 back.h5")
    np.testing.assert_allclose(stored_matrix("back.h5"), matrix, atol=1e-13)


@pytest.mark.parametrize("stage", ["inject", "transform"])
def test_levels_states_and_observables_are_in_the_users_order(cli, matrix, flags, stage):
    cli(f"{stage} a.npy t.h5 {flags}")
    cli(f"diagonalize t.h5 e.h5 --levels {len(matrix)} --states --observe b=b.npy")
    result, (levels, states) = load("e.h5"), np.linalg.eigh(matrix)
    assert [row.energy for row in result.energies] == pytest.approx(levels)
    np.testing.assert_allclose(np.abs(states.T @ result.states), np.eye(len(matrix)), atol=1e-9)
    expected = np.diag(states.T @ np.load("b.npy") @ states)
    assert [row.observables["b"] for row in result.energies] == pytest.approx(expected)


@pytest.mark.parametrize("stage", ["inject", "transform"])
def test_vqe_finds_the_level_and_its_observable(cli, matrix, flags, stage):
    cli(f"{stage} a.npy t.h5 {flags}")
    cli("vqe t.h5 e.h5 --backend statevector --ansatz adaptive --tolerance 1e-9 --observe b=b.npy")
    (row,), (levels, states) = load("e.h5").energies, np.linalg.eigh(matrix)
    assert row.energy == pytest.approx(levels[0], abs=1e-7)
    expected = states[:, 0] @ np.load("b.npy") @ states[:, 0]
    assert row.observables["b"] == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("form", ["placed alike", "placed otherwise", "plain", "on the qubits"])
def test_an_observable_given_as_terms(form):
    matrix, other = (random_matrix(6, "symmetric", seed) for seed in (0, 1))
    terms = decompose(matrix, placement="gray")
    observable = {
        "placed alike": decompose(other, placement="gray"),
        "placed otherwise": decompose(other, factors=[2, 3]),
        "plain": decompose(other),
        "on the qubits": dict(decompose(other, placement="gray").items()),
    }[form]
    state = np.linalg.eigh(matrix)[1][:, 0]
    exact = diagonalize(terms, observe={"b": observable})
    varied = vqe(
        terms, "statevector", ansatz="adaptive", tolerance=1e-10, observe={"b": observable}, seed=0
    )
    for result in exact, varied:
        assert result.energies[0].observables["b"] == pytest.approx(state @ other @ state, abs=1e-3)


def test_a_reader_that_knows_no_positions_sees_the_whole_operator(cli):
    np.save("a.npy", matrix := random_matrix(6))
    cli("transform a.npy t.h5 --placement gray")
    with h5py.File("t.h5") as file:
        assert file.attrs["dimension"] == 8
        positions = file["positions"][...]
    whole = matrix_of(load("t.h5").items())
    np.testing.assert_allclose(whole[np.ix_(positions, positions)], matrix, atol=1e-13)
    assert cli.json("show t.h5")["dimension"] == 6
    assert "gray" in cli("show t.h5").out.split("provenance")[0]


@pytest.mark.parametrize("cut", ["", "--max-terms 9"])
def test_json_carries_the_positions_and_text_says_where_they_are(cli, cut):
    np.save("a.npy", random_matrix(6))
    cli("transform a.npy whole.h5 --placement gray")
    cli(f"export whole.h5 t.h5 {cut}")
    assert "warning" not in cli("export t.h5 t.json").err
    assert load("t.json").positions.tolist() == [0, 1, 3, 2, 6, 7]
    assert "/positions" in cli("export t.h5 t.txt").err
    assert load("t.txt").dimension == 8


@pytest.mark.parametrize("positions", [[0, 0, 1], [0, 4], [-1], [0.5], []])
def test_bad_positions_are_refused(cli, positions):
    np.save("a.npy", np.diag([1.0, 2, 3]))
    cli("transform a.npy t.h5 --placement gray")
    cli("export t.h5 t.json")
    exported = json.loads(Path("t.json").read_text())
    Path("t.json").write_text(json.dumps(exported | {"positions": positions}))
    with h5py.File("t.h5", "r+") as file:
        del file["positions"]
        file["positions"] = positions
    for name in "t.h5", "t.json":
        cli.refuses(f"show {name}", "distinct bit strings")


def test_a_placed_block_keeps_its_fock_labels(cli):
    cli("build-hamiltonian h.h5 --coupling 100")
    labels = []
    for placement in "binary", "gray":
        cli(f"transform h.h5 t.h5 --block-of 0 --placement {placement}")
        cli("diagonalize t.h5 e.h5 --states")
        largest = cli.json("show e.h5")["states"][0]["largest"]
        labels.append([(each["state"], each["occupations"]) for each in largest[:2]])
    assert labels[0] == labels[1]


def test_a_block_of_placed_terms_goes_by_the_users_rows():
    matrix = np.diag(np.arange(8.0))
    terms = decompose(matrix, placement="gray")
    assert diagonalize(terms, block_of=2).energies[0].energy == pytest.approx(2)
    assert diagonalize(terms, particles=2).energies[0].energy == pytest.approx(3)
    assert vqe(terms, "statevector", particles=2, seed=0).energies[0].energy == pytest.approx(
        3, abs=1e-3
    )


def test_the_flags_belong_to_the_stage_that_reads_the_matrix(cli):
    np.save("a.npy", np.eye(6))
    assert "--placement auto" in cli("inject a.npy c.h5").err
    cli.refuses("transform c.h5 t.h5 --placement gray", "injected already")
    cli.refuses("transform a.npy t.h5 --factors 2,4", "multiply to 8")
    cli.refuses("transform a.npy t.h5 --factors 2x3", "list of sizes", status=2)
