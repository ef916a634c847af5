"""What looks like an operator and is none gets a refusal that names it, and advice that works."""

import json
from pathlib import Path

import h5py
import numpy as np
import pytest
from scipy import io, sparse

from pauli_cli import PauliError, PauliWarning, decompose, load, reconstruct

Q = [[-1, 2, 0], [0, -2, 1], [0, 0, 3]]
J = [[0, 1, 0], [1, 0, -2], [0, -2, 0]]


def save_hdf5(variables):
    with h5py.File("a", "w") as file:
        file.update(variables)


def save_npz(variables):
    with Path("a").open("wb") as file:
        np.savez(file, **variables)


WRITERS = {
    "json": lambda variables: Path("a").write_text(json.dumps(variables)),
    "mat": lambda variables: io.savemat("a", variables, appendmat=False),
    "npz": save_npz,
    "hdf5": save_hdf5,
}


@pytest.mark.parametrize("writer", WRITERS)
@pytest.mark.parametrize(
    ("variables", "words"),
    [
        ({"Q": Q, "offset": 0}, ("QUBO", "to_ising", "--dataset Q")),
        ({"qubo": Q}, ("QUBO",)),
        ({"QUBO_coeffs": Q}, ("QUBO",)),
        ({"qMatrix": Q, "num_qubo_variables": 3}, ("QUBO",)),
        ({"ising_J": J}, ("Ising",)),
        ({"quadratic": Q, "linear": [1, 2, 3]}, ("QUBO",)),
        ({"J": J, "h": [1, 2, 3]}, ("Ising", "from_sparse_list", "--dataset J")),
        ({"couplings": J, "energy_offset": 0}, ("Ising",)),
    ],
)
def test_a_qubo_or_an_ising_model(cli, writer, variables, words):
    WRITERS[writer](variables)
    cli.refuses("diagonalize a", *words)
    name, matrix = next(iter(variables.items()))
    assert cli(f"export a --to csv --dataset {name}").out.count("\n") == len(matrix)


@pytest.mark.parametrize(
    "record",
    [
        {"h": {"0": 1, "1": -1}, "J": {"0,1": 0.5}, "offset": 1},
        {"h": [1, -1, 0], "J": [[0, 1, 0.5], [1, 2, -1]]},
        {"J": J, "h": {"0": 1, "1": 2}},
        {"Q": Q, "linear": {"a": 1, "b": 2}},
        {"q_matrix": {"0,0": 1, "0,1": -2}},
        {"model": {"h": [1, 2, 3], "J": J}, "offset": 1},
        {"offset": 1.5, "linear_biases": [-1.0, 0.0], "quadratic_biases": [2.0]},
    ],
)
def test_other_layouts_of_such_a_model(record):
    WRITERS["json"](record)
    with pytest.raises(PauliError, match=r"Ising|QUBO"):
        load("a")


@pytest.mark.parametrize("writer", WRITERS)
@pytest.mark.parametrize(
    "name",
    ["Q", "q_matrix", "Qmat", "QMatrix", "matrix_Q", "Q_ij", "Q1", "quadratic", "qubo_small"],
)
def test_a_lone_matrix_with_a_qubos_name(writer, name):
    WRITERS[writer]({name: Q})
    with pytest.warns(PauliWarning, match="if it is a QUBO"):
        assert load("a").tolist() == Q
    assert load("a", dataset=name).tolist() == Q


@pytest.mark.parametrize(
    "text",
    [
        f"q_matrix = {Q}",
        f"Q = np.array({Q})",
        "Q = [-1 2 0; 0 -2 1; 0 0 3]",
        "Q matrix\n-1,2,0\n0,-2,1\n0,0,3",
        "# a QUBO for max-cut\n-1 2 0\n0 -2 1\n0 0 3",
        "i,j,Q\n0,0,-1\n0,1,2\n1,1,-2\n1,2,1\n2,2,3",
        "%%MatrixMarket matrix array real general\n% QUBO\n3 3\n-1\n0\n0\n2\n-2\n0\n0\n1\n3",
        "# name: q_matrix\n# type: matrix\n# rows: 3\n# columns: 3\n-1 2 0\n0 -2 1\n0 0 3",
        json.dumps({"q_matrix": {"data": Q}}),
        json.dumps({"type": "QUBO", "matrix": Q}),
    ],
)
def test_a_qubos_name_in_a_text(cli, text):
    Path("a").write_text(text)
    assert cli("show a").err.count("if it is a QUBO") == 1


@pytest.mark.parametrize("name", ["q", "q2", "qubit_matrix", "quadrupole", "qubo_hamiltonian"])
def test_names_that_are_no_qubos(cli, name):
    WRITERS["npz"]({name: Q})
    assert "QUBO" not in cli("show a").err
    Path("a").write_text(f"{name} = {Q}")
    assert "QUBO" not in cli("show a").err


def test_the_names_alone_stop_no_operator():
    WRITERS["json"]({"J": 1.0, "h": 0.5, "offset": 1, "H": J})
    assert load("a").tolist() == (J + np.eye(3)).tolist()
    WRITERS["json"]({"J": J, "h": [1, 2, 3], "terms": {"ZZ": 1}})
    assert dict(load("a")) == {"ZZ": 1}
    WRITERS["json"]({"Q": J})
    with pytest.warns(PauliWarning, match="if it is a QUBO"):
        assert load("a").tolist() == J


@pytest.mark.parametrize(
    "text",
    [
        "Spin Operator\nspin=1/2, number spins=2, number terms=2\n  2 * ( X_0 X_1 )\n+ 6 * ( Z_0 )",
        "H:\nSpin Operator\nspin=1, number spins=1, number terms=1\n  2 * ( Z_0 )",
        "SpinOp({'X_0 X_1': 2, 'Z_0': 0.6}, spin=1/2, num_spins=2, )",
    ],
)
def test_qiskit_natures_spin_operator(cli, text):
    Path("a").write_text(text)
    cli.refuses("show a", "SpinOp", "LogarithmicMapper")


def test_harwell_boeing(cli):
    io.hb_write("a", sparse.csc_array(np.array(Q, float)))
    cli.refuses("show a", "Harwell-Boeing", "type RUA", "scipy.io.hb_read")
    Path("a").write_text(Path("a").read_text().replace("RUA", "rsa"))
    cli.refuses("show a", "Rutherford-Boeing", "type RSA", "Matrix Market")


@pytest.mark.parametrize(
    "text",
    ["1·5 XZ", "XZ,-0·25\nYY,1", "1·5 2\n3 4", "1 2\n3 4·5e3", '{"XZ": "1·5"}', "shift 1·5\nXZ 1"],
)
def test_a_raised_dot_between_digits(cli, text):
    Path("a").write_text(text)
    cli.refuses("show a", "decimal point or a product")


def test_a_raised_dot_that_can_only_multiply():
    Path("a").write_text("Section 1·2 of the notes on our model\n0.5·3·X0 + 2·0.25·Z₀·Z₁ + Y1·4")
    assert dict(load("a")) == {"XI": 1.5, "ZZ": 0.5, "IY": 4}


@pytest.mark.parametrize("writer", WRITERS)
def test_a_vector_or_a_rectangle_among_variables(cli, writer):
    WRITERS[writer]({"d": [3.0, -1, 2]})
    cli.refuses("show a", "diagonal", "scipy.sparse.diags_array")
    WRITERS[writer]({"A": np.full((2, 5), 0.5).tolist()})
    cli.refuses("show a", "2x5", "rectangular", "5x5")


@pytest.mark.parametrize("text", ["3\n-1\n2", "3,-1,2", "3\n-1", "[3, -1, 2.5]"])
def test_a_vector_as_text(cli, text):
    Path("a").write_text(text)
    cli.refuses("show a", "diagonal", "scipy.sparse.diags_array")


def test_arrays_that_are_no_square_matrix():
    vector = np.array([3.0, -1, 2])
    for given in vector, vector[:, None], sparse.coo_array(vector):
        with pytest.raises(PauliError, match=r"scipy\.sparse\.diags_array\(v\)"):
            decompose(given)
    assert reconstruct(decompose(sparse.diags_array(vector))).diagonal() == pytest.approx(vector)
    with pytest.raises(PauliError, match=r"rectangular.*3x3"):
        decompose(np.ones((3, 2)))
    with pytest.raises(PauliError, match="list of sparse matrices"):
        decompose([sparse.eye_array(2), sparse.eye_array(2)])


def test_what_follows_the_array_in_a_npy_file(cli):
    with Path("a").open("wb") as file:
        np.save(file, np.eye(2))
    assert not cli("show a").err
    first = Path("a").read_bytes()
    Path("a").write_bytes(first + first)
    assert "warning: a second array follows" in cli("show a").err
    Path("a").write_bytes(first + bytes(16))
    assert "warning: 16 B follow" in cli("show a").err
