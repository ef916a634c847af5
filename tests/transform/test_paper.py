import numpy as np
import pytest
from oracles import PAULI, pad, random_matrix, traces

from pauli_cli.transform import paper


def test_y_has_the_right_sign():
    np.testing.assert_array_equal(paper.decompose(PAULI["Y"])[0], [0, 0, 1, 0])


def test_the_index_of_the_papers_figure_2():
    matrix = np.zeros((8, 8))
    matrix[6, 3] = 1
    assert np.flatnonzero(paper.initial_coordinates(matrix)) == int("231", 4)


@pytest.mark.parametrize("n", [2, 5, 16])
def test_both_forms_give_the_traces(n):
    matrix, qubits = np.triu(random_matrix(n)), (n - 1).bit_length()
    expected = traces(pad(matrix, qubits, 2.0))
    np.testing.assert_allclose(paper.decompose(matrix, 2.0)[0], expected, atol=1e-14)
    start = paper.initial_coordinates(matrix, 2.0)
    index, values, _ = paper.decompose_sparse(np.flatnonzero(start), start[start != 0], qubits)
    np.testing.assert_allclose(values, expected[index], atol=1e-14)
    np.testing.assert_allclose(np.delete(expected, index), 0, atol=1e-14)


@pytest.mark.parametrize("qubits", range(1, 8))
def test_the_counts_of_figure_3(qubits):
    n, random = 2**qubits, np.random.default_rng(qubits)

    def count(index):
        return paper.decompose_sparse(index, random.normal(size=len(index)), qubits)[2]

    assert count(random.choice(n * n, 1)) == 2 * (n - 1)
    assert count(np.arange(n * n)) == paper.decompose(np.eye(n))[1] == n * n * qubits
    assert count(random.choice(n * n, n, replace=False)) <= 2 * (n - 1) * n
    assert count(np.flatnonzero(paper.initial_coordinates(np.eye(n)))) == n * qubits
