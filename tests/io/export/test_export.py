import csv
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy.io
from oracles import assert_same_bits, dense, matrix_of, random_matrix, stored_matrix, string
from scipy import sparse

from pauli_cli import decompose, load, save

MATRICES = {
    "general": random_matrix(8),
    "symmetric": 1e-300 * random_matrix(4, "symmetric"),
    "small terms": matrix_of({"Z": 1, "X": 5e-10}) * 1.0,
    "qubit order": string("XZ") * 1.0,
    "idle qubits": np.diag([2.0, 2, -2, -2]),
    "nothing there": np.zeros((8, 8)),
}
OTHER_READERS = {
    "npy": np.load,
    "npz": sparse.load_npz,
    "mtx": lambda name: scipy.io.mmread(name, spmatrix=False),
    "csv": lambda name: np.loadtxt(name, complex, delimiter=","),
}


@pytest.mark.parametrize("ending", ["txt", "csv", "json", "of", "h5"])
@pytest.mark.parametrize("name", MATRICES)
def test_terms_come_back_to_the_last_bit(cli, name, ending):
    np.save("a.npy", MATRICES[name])
    cli("transform a.npy terms")
    cli(f"export terms out.{ending}")
    ours, back = load("terms").indexed(), load(f"out.{ending}")
    assert_same_bits(back.coefficients, ours.coefficients)
    assert_same_bits(back.index, ours.index)
    cli(f"reconstruct out.{ending} m.h5")
    np.testing.assert_allclose(stored_matrix("m.h5"), MATRICES[name], rtol=1e-12)


@pytest.mark.parametrize("name", ["general", "qubit order", "idle qubits", "nothing there"])
def test_other_programs_read_our_terms(cli, name):
    import openfermion

    np.save("a.npy", MATRICES[name])
    cli("transform a.npy t.h5")
    operator = openfermion.QubitOperator(cli("export t.h5 --to openfermion").out.strip())
    cli("export t.h5 t.csv")
    frame = pd.read_csv("t.csv")
    pairs = json.loads(cli("export t.h5 --to json").out)["terms"]
    for found in (
        openfermion.get_sparse_operator(operator).toarray(),
        matrix_of(zip(frame["label"], frame["real"] + 1j * frame["imag"], strict=True)),
        matrix_of({label: complex(*pair) for label, pair in pairs.items()}),
    ):
        np.testing.assert_allclose(found, MATRICES[name], atol=1e-14)


@pytest.mark.parametrize("ending", OTHER_READERS)
@pytest.mark.parametrize("source", ["a.npy", "a.npz"])
@pytest.mark.parametrize("name", MATRICES)
def test_matrices_come_back_to_the_last_bit(cli, name, source, ending):
    np.save("a.npy", np.asfortranarray(MATRICES[name]))
    sparse.save_npz("a.npz", sparse.csr_array(MATRICES[name]))
    cli(f"export {source} out.{ending}")
    for reader in load, OTHER_READERS[ending]:
        np.testing.assert_array_equal(dense(reader(f"out.{ending}")), MATRICES[name])


def test_an_npz_streams_into_a_pipe(shell):
    np.save("a.npy", MATRICES["general"])
    shell("pauli export a.npy --to npz | cat > out.npz")
    np.testing.assert_array_equal(sparse.load_npz("out.npz").toarray(), MATRICES["general"])


def test_padding_is_kept_or_its_loss_announced(cli):
    np.save("a.npy", np.diag([4, 5, 9]))
    cli("transform a.npy t.h5")
    for ending in "txt", "json":
        assert not cli(f"export t.h5 t.{ending}").err
        rows = cli.json(f"diagonalize t.{ending} --levels 4")["energies"]
        assert [row["energy"] for row in rows] == [4, 5, 9]
    for ending in "csv", "of":
        assert "padding" in cli(f"export t.h5 t.{ending}").err


def test_energies(cli):
    np.save("a.npy", random_matrix(4, "symmetric"))
    printed = cli.json("diagonalize a.npy e.h5 --levels 2")
    assert json.loads(cli("export e.h5 --to json").out) == printed
    rows = csv.DictReader(cli("export e.h5 --to csv").out.splitlines())
    assert [float(row["energy"]) for row in rows] == [row["energy"] for row in printed["energies"]]


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("t.txt out.npy", "pauli reconstruct"),
        ("m.txt out.json", "pauli transform"),
        ("t.txt out.xyz", "--to"),
        ("t.txt", "--to"),
        ("m.txt out.csv --atol 1", "cut Pauli terms"),
    ],
)
def test_refusals(cli, line, words):
    Path("t.txt").write_text("X 1")
    Path("m.txt").write_text("1 0\n0 1")
    cli.refuses(f"export {line}", words)


def test_a_padding_that_is_no_constant_is_not_said_to_lie_at_one(cli):
    np.save("a.npy", np.diag([1.0, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 40]))
    cli("transform a.npy t.h5 --factors 3,4")
    assert "levels around 8.83" in cli("export t.h5 t.csv").err


@pytest.mark.parametrize("form", ["csv", "openfermion"])
def test_a_padding_with_no_recorded_rule_is_exported_with_a_warning(cli, form):
    matrix = np.diag([1.0, 2, 3])
    save(decompose(matrix) + decompose(matrix, delta=7), "terms.h5")
    assert "padding as levels around 9" in cli(f"export terms.h5 out --to {form}").err


def test_a_placed_sum_is_warned_of_its_padding_too(cli):
    save(decompose(np.diag([1.0, 2, 9]), placement="gray", delta=-5), "terms.h5")
    assert "padding as levels at -5" in cli("export terms.h5 terms.txt").err
