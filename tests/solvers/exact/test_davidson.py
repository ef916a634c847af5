"""Several levels of an operator whose diagonal dominates."""

import numpy as np
import pytest
from scipy import sparse
from site_models import kron_matrix, lowering

from pauli_cli import diagonalize
from pauli_cli.solvers.exact.eigensolvers import choice
from pauli_cli.solvers.exact.eigensolvers.davidson import by_davidson
from pauli_cli.solvers.exact.eigensolvers.lanczos import NotConverged
from pauli_cli.solvers.exact.forms.protocol import Hamiltonian
from pauli_cli.solvers.exact.forms.stored import SparseForm


def oscillators(frequencies, phase=1):
    """A ring of four, which has degenerate levels if their frequencies are equal."""
    b = lowering(5)
    q = phase * b + np.conj(phase) * b.T
    products = [(each, {k: b.T @ b}) for k, each in enumerate(frequencies)]
    products += [(0.04, {k: q, (k + 1) % 4: q}) for k in range(4)]
    return kron_matrix(products, [5] * 4)


def solved(matrix, count, ceiling=np.inf):
    block = Hamiltonian(SparseForm(sparse.csr_array(matrix)), abs(matrix).sum(axis=1).max())
    return by_davidson(block, matrix.diagonal().real, count, ceiling)


@pytest.mark.parametrize("count", [1, 2, 3, 12])
@pytest.mark.parametrize("phase", [1, np.exp(0.3j)])
@pytest.mark.parametrize("frequencies", [(1, 1.2, 1.3, 1.7), (1, 1, 1, 1)])
def test_the_levels_and_their_copies(frequencies, phase, count):
    matrix = oscillators(frequencies, phase)
    found = solved(matrix, count)
    truth = np.linalg.eigvalsh(matrix.toarray())[:count]
    assert (abs(found.values - truth) <= found.bounds + 5e-14).all() and found.bounds.max() < 1e-11
    np.testing.assert_allclose(found.vectors @ found.vectors.conj().T, np.eye(count), atol=1e-12)


def test_no_level_below_the_ceiling_is_missed():
    matrix = oscillators((1, 1.2, 1.3, 1.7))
    truth = np.linalg.eigvalsh(matrix.toarray())
    found = solved(matrix, 10, ceiling=1.5).values
    assert found[found < 1.5] == pytest.approx(truth[truth < 1.5]) and len(found) < 10


def test_a_low_level_that_the_diagonal_does_not_show_is_not_missed(monkeypatch):
    hidden = sparse.csr_array([[9.0, 8.5], [8.5, 9]])
    matrix = sparse.block_diag([oscillators((1, 1.2, 1.3, 1.7)), hidden], format="csr")
    with pytest.raises(NotConverged):
        solved(matrix, 3)
    monkeypatch.setattr(SparseForm, "components", lambda self: None)
    monkeypatch.setattr(choice, "diagonal_dominates", lambda *arguments: True)
    assert diagonalize(matrix, 3).energies[1].energy == pytest.approx(0.5)
