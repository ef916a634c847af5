"""The library takes the objects that people hold."""

import sys
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from oracles import dense, matrix_of, random_matrix, spin_chain
from qiskit.quantum_info import SparsePauliOp
from scipy import sparse

from pauli_cli import PauliError, PauliSum, decompose, diagonalize, reconstruct, vqe

TERMS = {"III": 1.5, "XZI": 0.5, "IYZ": -2.0, "ZII": 0.25}
WHOLE = np.array([[1, 2, 0], [3, 4, 5], [0, 6, 7]])


def back(matrix):
    return dense(reconstruct(decompose(matrix)))


def test_qutip():
    import qutip

    operator = qutip.tensor(qutip.sigmay(), qutip.destroy(3))
    for layout in "csr", "dia", "dense":
        np.testing.assert_allclose(back(operator.to(layout)), operator.full(), atol=1e-15)
    assert decompose(qutip.num(2**16)).num_terms == 17  # never made dense
    with pytest.raises(PauliError, match="not square"):
        decompose(qutip.basis(2, 0))


def test_sympy():
    import sympy

    matrix = sympy.Matrix([[sympy.Rational(1, 3), -sympy.I], [sympy.I, sympy.sqrt(2)]])
    for form in matrix, sympy.SparseMatrix(matrix), sympy.ImmutableMatrix(matrix):
        np.testing.assert_allclose(back(form), [[1 / 3, -1j], [1j, 2**0.5]], atol=1e-15)
    with pytest.raises(PauliError, match="free symbol t"):
        decompose(sympy.Symbol("t") * matrix)


@pytest.mark.parametrize(
    "dtype", [int, "Int64", "Float32", object, "Sparse[float]", complex, {0: "Int8", 1: float}]
)
def test_a_data_frame_of_any_dtype_is_read_by_its_labels(dtype):
    frame = pd.DataFrame(WHOLE).astype(dtype)
    for form in frame, frame[[2, 0, 1]], frame[[1, 2, 0]].rename(columns=str):
        np.testing.assert_allclose(back(form), WHOLE, atol=1e-14)


def test_other_numbers_and_what_is_none():
    assert dict(decompose([[Fraction(1, 2), 0], [0, True]]).items()) == {"I": 0.75, "Z": -0.25}
    with pytest.raises(PauliError, match=r"row 0, column 1 .* NaN"):
        decompose(pd.DataFrame([[1, None], [2, 3]], dtype="Int64"))
    with pytest.raises(PauliError, match="text"):
        decompose(pd.DataFrame([[1, "2"], [2, 3]]))
    with pytest.raises(PauliError, match="a dict is no matrix"):
        decompose({"X": 1})
    assert diagonalize(sparse.dok_array(np.diag([2.0, 3]))).energies[0].energy == 2


@pytest.mark.parametrize("framework", ["qiskit", "pennylane", "openfermion", "cirq", None])
def test_any_frameworks_sum_stands_for_terms(framework):
    operator = getattr(PauliSum.from_labels(TERMS), f"to_{framework}")() if framework else TERMS
    np.testing.assert_allclose(reconstruct(operator).toarray(), matrix_of(TERMS))
    exact = pytest.approx(np.linalg.eigvalsh(matrix_of(TERMS))[0])
    assert diagonalize(operator).energies[0].energy == exact
    assert vqe(operator, "statevector", seed=0).energies[0].energy == exact


def test_qubits_that_are_not_numbers():
    import cirq
    import pennylane as qml

    operator = qml.X("b") @ qml.Y("a") + 2 * qml.Z("a")
    np.testing.assert_allclose(reconstruct(operator).toarray(), qml.matrix(operator))
    operator = cirq.X(cirq.GridQubit(1, 0)) * cirq.Y(cirq.GridQubit(0, 5)) * 2
    np.testing.assert_allclose(
        reconstruct(operator).toarray(), operator.matrix(sorted(operator.qubits))
    )


def test_a_wide_sparse_pauli_op_is_never_made_dense(monkeypatch):
    monkeypatch.delattr(SparsePauliOp, "to_matrix")
    operator = SparsePauliOp.from_list(spin_chain(16).items())
    assert diagonalize(operator).energies[0].energy == pytest.approx(-27.6469485823)


def test_no_framework_is_imported(shell):
    code = (
        "import pauli_cli, sys; pauli_cli.diagonalize({'X': 1}); pauli_cli.decompose([[1]]); "
        "print(*sys.modules)"
    )
    loaded = set(shell(f'{sys.executable} -c "{code}"').out.split())
    assert "scipy" in loaded and not loaded & {
        "qiskit",
        "pandas",
        "sympy",
        "qutip",
        "cirq",
        "pennylane",
        "openfermion",
    }


@pytest.mark.parametrize(
    "terms", [5, None, ["XZ", "ZZZ"], {3: 1}, {"X": None}, {"X": "a"}, {"X": [1, 2]}, [("X", 1, 2)]]
)
def test_from_labels_raises_our_error(terms):
    with pytest.raises(PauliError):
        PauliSum.from_labels(terms)


@pytest.mark.parametrize("command", ["diagonalize", "vqe --backend statevector --seed 0"])
@pytest.mark.parametrize("stage", [None, "transform"])
def test_a_nearly_hermitian_operator(cli, command, stage):
    hermitian, skew = random_matrix(6, "hermitian"), 1j * random_matrix(6, "hermitian", seed=1)
    name = "t.h5" if stage else "a.npy"
    for share, flag in (1e-7, ""), (0.1, "--hermitian"):
        np.save("a.npy", hermitian + share * skew)
        cli("transform a.npy t.h5 --delta 50")
        if flag:
            cli.refuses(f"{command} {name}", "not Hermitian", flag)
        notice = cli(f"{command} {name} e.h5 {flag}").err
        assert float(notice.split("Frobenius norm ")[1].split(",")[0]) == pytest.approx(
            share * np.linalg.norm(skew), rel=0.01
        )
        assert cli.json("show e.h5")["energies"][0]["energy"] == pytest.approx(
            np.linalg.eigvalsh(hermitian)[0]
        )
