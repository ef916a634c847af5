"""Blocks, states and Lanczos on operators of many kinds, against LAPACK on the whole matrix."""

from contextlib import contextmanager

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import random_matrix, sparse_matrix_of, spin_chain
from scipy import sparse

from pauli_cli import PauliSum, boson_hamiltonian, decompose, diagonalize
from pauli_cli.api.pauli_sum import unwrap
from pauli_cli.runtime import progress
from pauli_cli.solvers.exact.forms import hamiltonian
from pauli_cli.solvers.exact.symmetries.tapering import tapered_pieces


@pytest.fixture(autouse=True)
def _treat_small_operators_as_large(only_lanczos, set_thresholds):
    set_thresholds(LEAST_TAPERED_QUBITS=2, LEAST_STATES_OF_A_PIECE=4, SMALL_QUBITS=2)


def check(operator, matrix, count):
    matrix = matrix.toarray() if sparse.issparse(matrix) else matrix
    result, exact = diagonalize(operator, count, states=True), np.linalg.eigvalsh(matrix)
    values, bounds = (
        np.array([row.energy for row in result.energies]),
        np.array(result.error_bounds),
    )
    states, size = result.states, np.abs(exact).max()
    assert states.shape == (len(matrix), count) and (np.diff(values) >= 0).all()
    assert (np.abs(values - exact[:count]) <= bounds + 1e-14 * size).all()
    assert bounds.max() <= 1e-10 * size
    assert np.abs(states.conj().T @ states - np.eye(count)).max() < 1e-12
    assert np.abs(matrix @ states - states * values).max() <= 1e-10 * size


@settings(max_examples=30)
@given(
    st.integers(0, 10**6),
    st.integers(1, 12),
    st.integers(1, 6),
    st.sampled_from(["IXYZ", "IIXZ", "IZZX", "XY", "IZ"]),
)
def test_few_random_strings_have_many_symmetries(seed, terms, count, letters):
    random = np.random.default_rng(seed)
    labels = {"".join(random.choice(list(letters), 8)): random.normal() for _ in range(terms)}
    check(PauliSum.from_labels(labels), sparse_matrix_of(labels), count)


@pytest.mark.parametrize(
    "qubits, seed, count", [(9, None, 7), (10, None, 10), (9, 1, 5), (10, 2, 1)]
)
def test_spin_chains(variant, qubits, seed, count):
    chain = spin_chain(qubits, seed)
    check(PauliSum.from_labels(chain), sparse_matrix_of(chain), count)


def test_the_heisenberg_chain_has_four_blocks():
    terms = PauliSum.from_labels(spin_chain(10, None))
    assert [
        each.build().matrix.size for each in tapered_pieces(hamiltonian.from_terms(unwrap(terms)))
    ] == [256] * 4


def test_a_basis_that_is_too_large_to_keep_is_made_again(set_thresholds):
    terms = PauliSum.from_labels(spin_chain(9, 1))
    kept = diagonalize(terms, 3, states=True)
    set_thresholds(KEPT_BASIS_BYTES=0)
    assert np.array_equal(diagonalize(terms, 3, states=True).states, kept.states)


def test_the_lowest_level_may_lie_in_the_block_with_the_highest_diagonal():
    low_diagonal, coupled = random_matrix(150, "symmetric") / 99, 5 * np.eye(150) - 1
    order = np.random.default_rng(0).permutation(450)
    blocks = [low_diagonal, sparse.csr_array(coupled), low_diagonal]
    matrix = sparse.block_diag(blocks, "csr")[order][:, order]
    check(matrix, matrix, 4)


@pytest.mark.parametrize("split", [0, 1e-14, 1e-12, 1e-11, 1e-9, 1e-6])
@pytest.mark.parametrize("kind", ["symmetric", "hermitian"])
def test_nearly_equal_levels_all_come(split, kind):
    basis = np.linalg.eigh(random_matrix(200, kind))[1]
    spectrum = np.append(-1 + split * np.arange(4), np.linspace(-0.9, 1, 196))
    matrix = basis * spectrum @ basis.conj().T
    check(matrix, matrix, 6)


def test_many_levels_of_a_grid_and_of_the_bosons():
    line = sparse.diags_array([-1.0, 2, -1], offsets=[-1, 0, 1], shape=(25, 25))
    for matrix in sparse.kronsum(line, line), boson_hamiltonian(modes=(2, 2, 2), particles=4):
        check(matrix, matrix, 20)


def test_a_graph_laplacian_has_a_zero_and_pairs():
    ring = sparse.csr_array(
        2 * np.eye(300) - np.roll(np.eye(300), 1, 0) - np.roll(np.eye(300), -1, 0)
    )
    check(ring, ring, 5)


def test_states_come_without_the_padding(set_thresholds):
    set_thresholds(MOST_TERMS_A_STATE=99)
    matrix = random_matrix(45, "hermitian")
    check(decompose(matrix, delta=-99), matrix, 2)


def test_a_run_reports_its_progress():
    seen = []

    @contextmanager
    def display(description, total):
        yield lambda amount, status="": seen.append((amount / total, status))

    token = progress.display.set(display)
    diagonalize(sparse_matrix_of(spin_chain(9, 1)).toarray() + 0.01)
    progress.display.reset(token)
    assert sum(share for share, _ in seen) == pytest.approx(1)
    assert sum("residual" in status for _, status in seen) > 5
