"""Many levels: Lanczos gives way to the dense solver, and what cannot fit is refused at once."""

import tracemalloc

import numpy as np
import pytest
from oracles import sparse_matrix_of, spin_chain
from scipy import sparse

from pauli_cli import PauliError, diagonalize
from pauli_cli.runtime import resources
from pauli_cli.solvers.exact import levels
from pauli_cli.solvers.exact.eigensolvers.krylov import KrylovBasis


def test_lanczos_soon_gives_up_on_clustered_levels(monkeypatch):
    field = {("I" * site + "X").ljust(10, "I"): 1e-11 for site in range(10)}
    terms = dict.fromkeys(spin_chain(10), -1.0) | field
    work, lowest = [], KrylovBasis.lowest

    def counted(basis, count, known):
        work.append(count * len(basis.alphas))
        return lowest(basis, count, known)

    monkeypatch.setattr(KrylovBasis, "lowest", counted)
    result = diagonalize(terms, 30)
    exact = np.linalg.eigvalsh(sparse_matrix_of(terms).toarray().real)[:30]
    errors = np.abs([row.energy for row in result.energies] - exact)
    assert (errors <= np.array(result.error_bounds) + 2e-14).all()
    assert max(result.error_bounds) < 1e-9 and 0 < sum(work) < 2_500_000


@pytest.fixture
def little_memory(monkeypatch):
    for module in resources, levels:
        monkeypatch.setattr(module, "available_memory", lambda: 200 << 20)


def test_a_sector_that_cannot_fit_is_refused_before_any_is_solved(little_memory, monkeypatch):
    monkeypatch.setattr(levels, "solve", None)
    with pytest.raises(PauliError, match=r"10,000 levels in a block of .* fewer levels"):
        diagonalize(spin_chain(16), 10_000)


def test_a_block_that_holds_no_wanted_level_need_not_fit(little_memory):
    high = sparse.diags_array([1.0, 500, 1], offsets=[-1, 0, 1], shape=(4000, 4000))
    matrix = sparse.block_diag([high, sparse.diags_array(np.arange(320.0))], "csr")
    assert [row.energy for row in diagonalize(matrix, 300).energies] == pytest.approx(range(300))


def test_eigenvectors_are_not_kept_unless_they_are_wanted():
    pairs = sparse.kron(sparse.eye_array(8192), [[0.0, 1], [1, 0]], "csr")
    tracemalloc.start()
    result = diagonalize(pairs, 16_384)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert [row.energy for row in result.energies] == pytest.approx([-1] * 8192 + [1] * 8192)
    assert peak < 12 << 20
