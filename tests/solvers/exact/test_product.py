"""H·v from the terms, on every variant, against Kronecker products."""

from functools import cache, partial, reduce

import numpy as np
import pytest
from oracles import sparse_matrix_of, spin_chain
from scipy import sparse
from scipy.sparse.linalg import eigsh

from pauli_cli import PauliSum, decompose, diagonalize
from pauli_cli.api.pauli_sum import unwrap
from pauli_cli.data.labels import masks
from pauli_cli.operators.term_entries import Masked
from pauli_cli.solvers.exact.forms import costs, term_product
from pauli_cli.solvers.exact.forms.hamiltonian import from_terms


def product_of(terms, dimension=None):
    listed = PauliSum.from_labels(terms)
    size = dimension or listed.dimension
    return term_product.TermProduct(
        Masked(*masks(listed.index), listed.coefficients), listed.num_qubits, size
    )


def random_terms(qubits, count, real):
    random = np.random.default_rng(qubits)
    labels = ("".join(random.choice(list("IXYZ"), qubits)) for _ in range(count))
    return {label: random.normal() for label in labels if not real or label.count("Y") % 2 == 0}


@cache
def terms_and_matrix(qubits, count, real):
    terms = random_terms(qubits, count, real) | spin_chain(qubits)
    return terms, sparse_matrix_of(terms)


@pytest.mark.parametrize("real", [True, False])
@pytest.mark.parametrize(("qubits", "count"), [(1, 9), (3, 200), (6, 900), (7, 50), (13, 12)])
def test_the_product_is_that_of_the_matrix(variant, qubits, count, real):
    terms, matrix = terms_and_matrix(qubits, count, real)
    random = np.random.default_rng(0)
    for n in 2**qubits, 2**qubits - 1:
        ours = product_of(terms, n)
        vector = random.normal(size=n if real else 2 * n).view(ours.dtype)
        np.testing.assert_allclose(ours @ vector, matrix[:n, :n] @ vector, atol=1e-12)


def test_the_result_does_not_depend_on_the_threads(monkeypatch, set_thresholds):
    set_thresholds(WORK_OF_A_THREAD=1)
    vector, found = np.random.default_rng(0).normal(size=2**15), set()
    for threads in 1, 2, 5:
        monkeypatch.setattr(term_product, "available_threads", lambda count=threads: count)
        out = np.ones(2**15)
        found.add((product_of(spin_chain(15)).add_product(vector, out, -0.5), out.tobytes()))
    expected = sparse_matrix_of(spin_chain(15)).real @ vector - 0.5
    ((overlap, _),) = found
    np.testing.assert_allclose(out, expected, atol=1e-12)
    assert overlap == pytest.approx(vector @ expected)


@pytest.mark.parametrize(
    "change",
    [
        {"x": np.array([64], "u8")},
        {"z": np.zeros(2, "u8")},
        {"out": np.zeros(128)},
        {"vector": np.zeros(64, "f4")},
    ],
)
def test_the_boundary_checks_its_arrays(change):
    from pauli_cli.runtime import _native

    arguments = {"x": np.ones(1, "u8"), "z": np.zeros(1, "u8"), "values": np.ones(1)}
    arguments |= {"vector": np.ones(64), "out": np.zeros(64), "keep": 0.0, "threads": 1}
    assert _native.multiply("portable", *arguments.values()) == 64
    with pytest.raises(ValueError):
        _native.multiply("portable", *(arguments | change).values())


def coupled_oscillators():
    """Five of eight levels each, with one quartic coupling that has 12^4 terms."""
    lowering = np.diag(np.sqrt(np.arange(1, 8)), 1)
    position, number = sparse.csr_array(lowering + lowering.T), sparse.diags_array(np.arange(8.0))
    kron = partial(reduce, partial(sparse.kron, format="csr"))
    return reduce(sparse.kronsum, [number] * 5) + kron([position] * 4 + [np.eye(8)]) / 1000


def is_stored(terms, **options):
    return from_terms(unwrap(terms), **options).matrix.stored is not None


def test_many_terms_with_few_entries_become_a_matrix(set_thresholds):
    set_thresholds(MOST_TERMS_A_STATE=1)
    matrix = coupled_oscillators()
    terms = decompose(matrix)
    assert is_stored(terms) and not is_stored(terms, is_reused=False)
    result = diagonalize(terms)
    (exact,) = eigsh(matrix, 1, which="SA", return_eigenvectors=False)
    assert abs(result.energies[0].energy - exact) <= result.error_bounds[0] < 1e-11


def test_a_matrix_that_does_not_fit_is_not_built(set_thresholds, monkeypatch):
    set_thresholds(MOST_TERMS_A_STATE=1)
    monkeypatch.setattr(costs, "available_memory", lambda: 1 << 20)
    assert not is_stored(decompose(coupled_oscillators()))


def test_terms_with_an_entry_each_stay_terms_however_many(set_thresholds):
    set_thresholds(MOST_TERMS_A_STATE=0)
    assert not is_stored(PauliSum.from_labels(random_terms(14, 100, real=False)))
