"""`placement="auto"`: what it finds, and what it promises whatever it finds."""

import numpy as np
import pytest
from scipy import sparse

from pauli_cli import boson_hamiltonian, decompose, reconstruct
from pauli_cli.data.matrices import Entries
from pauli_cli.placement.factorizations import likely_factors
from pauli_cli.runtime import kernels
from tests.oracles import assert_same_bits, dense, matrix_of, random_matrix

compiled = pytest.mark.skipif(not kernels.COMPILED, reason="the search is compiled")


def price(terms):
    return terms.num_terms, sum(abs(value) for label, value in terms.items() if label.strip("I"))


def grid(rows, columns):
    lines = (
        sparse.diags_array([-1.0, 2, -1], offsets=[-1, 0, 1], shape=(n, n)) for n in (columns, rows)
    )
    return sparse.kronsum(*lines)


@pytest.mark.parametrize("kind", ["real", "symmetric", "complex", "hermitian"])
@pytest.mark.parametrize("n", [1, 2, 3, 6, 8, 12])
def test_it_is_never_worse_and_keeps_the_matrix(n, kind):
    kept = np.random.default_rng(n).random((n, n)) < 0.2
    matrix = random_matrix(n, kind, seed=n) * (kept | kept.T)
    terms = decompose(matrix, placement="auto")
    (count, norm), (most, largest) = price(terms), price(decompose(matrix))
    assert count <= most and norm <= largest * (1 + 1e-11)
    whole = terms.to_qiskit().to_matrix()
    np.testing.assert_allclose(whole[np.ix_(terms.positions, terms.positions)], matrix, atol=1e-13)
    np.testing.assert_allclose(dense(reconstruct(terms)), matrix, atol=1e-13)
    if kind in ("symmetric", "hermitian"):
        assert np.linalg.eigvalsh(whole)[0] == pytest.approx(np.linalg.eigvalsh(matrix)[0])


@compiled
def test_it_undoes_a_shuffle():
    matrix = matrix_of({"XIII": 1, "IXII": 2, "IIXI": 3, "IIIX": 4})
    order = np.random.default_rng(1).permutation(16)
    terms = decompose(matrix[np.ix_(order, order)], placement="auto")
    assert price(terms) == (4, 10)


@compiled
def test_threads_and_storage_do_not_change_it():
    matrix = boson_hamiltonian(100)
    one = decompose(matrix, placement="auto", threads=1)
    other = decompose(matrix.toarray(), placement="auto", threads=3)
    assert one.num_terms < decompose(matrix).num_terms
    assert one.positions.tolist() == other.positions.tolist()
    assert_same_bits(one.coefficients, other.coefficients)


def test_it_finds_a_grids_sides(said):
    terms = decompose(grid(100, 60), placement="auto")
    assert terms.num_terms <= decompose(grid(100, 60), factors=[100, 60], delta="corner").num_terms
    assert "chose factors=" in said.text and f"{terms.num_terms} terms" in said.text
    assert "no search over positions, as it takes 12 qubits at the most" in said.text


def test_a_given_delta_stays():
    terms = decompose(grid(100, 60), placement="auto", delta=7)
    diagonal = reconstruct(terms, keep_padding=True).diagonal()
    np.testing.assert_allclose(np.delete(diagonal, terms.positions), 7)


def test_it_adds_no_qubit_but_mentions_the_gain(said):
    assert decompose(grid(80, 80), placement="auto").num_qubits == 13
    assert "qubits=14 would allow factors=" in said.text


def test_a_dense_matrix_keeps_its_rows(said):
    matrix = random_matrix(300)
    terms = decompose(matrix, placement="auto")
    assert_same_bits(terms.coefficients, decompose(matrix).coefficients)
    assert "too dense" in said.text


@pytest.mark.parametrize("scale", [1e-300, 1e300])
def test_any_scale_will_do(scale):
    matrix = grid(2, 3).toarray()
    terms = decompose(scale * matrix, placement="auto")
    np.testing.assert_allclose(dense(reconstruct(terms)) / scale, matrix, atol=1e-13)


def test_factorizations_fit_the_qubits_and_keep_powers_of_two_whole():
    nothing = Entries(np.empty(0, int), np.empty(0, int), np.empty(0))
    assert set(likely_factors(nothing, 12, 4)) == {(2, 6), (3, 4), (4, 3), (6, 2), (2, 3, 2)}
    assert likely_factors(nothing, 15, 4) == likely_factors(nothing, 16, 6) == []
