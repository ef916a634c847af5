"""Factors, the corner and the Gray code, against matrices that are written out."""

import numpy as np
import pytest
from scipy.linalg import block_diag

from pauli_cli import PauliError, decompose, reconstruct
from tests.oracles import dense, matrix_of, random_matrix


def whole(terms):
    return matrix_of(dict(terms.items()))


def with_mean(factor, size):
    result = np.eye(size) * np.trace(factor) / len(factor)
    result[: len(factor), : len(factor)] = factor
    return result


def with_corner(factor, size):
    added = size - len(factor)
    return block_diag(factor, factor[:added, :added])


@pytest.mark.parametrize(("delta", "pad"), [("auto", with_mean), ("corner", with_corner)])
def test_each_factor_is_padded_by_itself(delta, pad):
    a, b, c, d = (random_matrix(n, seed=seed) for seed, n in enumerate([3, 5, 3, 5]))
    terms = decompose(np.kron(a, b) + np.kron(c, d), factors=[3, 5], delta=delta)
    expected = np.kron(pad(a, 4), pad(b, 8)) + np.kron(pad(c, 4), pad(d, 8))
    np.testing.assert_allclose(whole(terms), expected, atol=1e-13)
    assert terms.positions.tolist() == [8 * high + low for high in range(3) for low in range(5)]


def test_a_local_operator_stays_local():
    terms = decompose(np.kron(random_matrix(3), np.eye(7)), factors=[3, 7])
    assert {label[2:] for label, _ in terms.items()} == {"III"}


def test_the_corner_moves_no_row():
    matrix = random_matrix(11)
    terms = decompose(matrix, delta="corner")
    np.testing.assert_allclose(whole(terms), with_corner(matrix, 16), atol=1e-13)
    assert terms.positions.tolist() == list(range(11))


def test_the_gray_code_runs_within_each_factor():
    assert decompose(np.eye(6), placement="gray").positions.tolist() == [0, 1, 3, 2, 6, 7]
    terms = decompose(np.eye(9), placement="gray", factors=[3, 3])
    assert terms.positions.tolist() == [4 * high + low for high in (0, 1, 3) for low in (0, 1, 3)]


@pytest.mark.parametrize("qubits", [None, 6])
@pytest.mark.parametrize("delta", ["auto", "low", "corner", 50])
@pytest.mark.parametrize("placement", ["binary", "gray"])
@pytest.mark.parametrize("factors", [None, (3, 5), (1, 15, 1), (5, 1, 3)])
def test_every_layout_keeps_the_matrix_and_its_lowest_level(factors, placement, delta, qubits):
    general = random_matrix(15, seed=3)
    options = {"factors": factors, "placement": placement, "delta": delta, "qubits": qubits}
    for matrix in general, general + general.conj().T:
        terms = decompose(matrix, **options)
        rows = np.ix_(terms.positions, terms.positions)
        np.testing.assert_allclose(terms.to_qiskit().to_matrix()[rows], matrix, atol=1e-12)
        np.testing.assert_allclose(dense(reconstruct(terms)), matrix, atol=1e-12)
    lowest = np.linalg.eigvalsh(terms.to_qiskit().to_matrix())[0]
    assert lowest == pytest.approx(np.linalg.eigvalsh(matrix)[0])


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"factors": [3, 4]}, "multiply to 12, but the matrix has 15 rows"),
        ({"factors": [3, 5], "qubits": 4}, "need at least 5 qubits"),
        ({"factors": [-3, -5]}, "positive whole numbers"),
        ({"factors": "3,5"}, "positive whole numbers"),
        ({"factors": []}, "positive whole numbers"),
        ({"placement": "best"}, "give one of binary, gray"),
    ],
)
def test_refusals(options, words):
    with pytest.raises(PauliError, match=words):
        decompose(np.eye(15), **options)


@pytest.mark.parametrize("options", [{"placement": "gray"}, {"factors": [2, 3]}])
def test_a_bad_entry_is_named_by_the_users_own_row(options):
    matrix = np.eye(6)
    matrix[4, 3] = np.nan
    with pytest.raises(PauliError, match="row 4, column 3"):
        decompose(matrix, **options)
