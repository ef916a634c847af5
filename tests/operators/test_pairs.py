"""Products and commutators, term by term, against Qiskit's and against matrices."""

import numpy as np
import pytest
from oracles import assert_same_bits, random_matrix, random_terms
from qiskit.quantum_info import SparsePauliOp
from site_models import kron_matrix, random_products

from pauli_cli import PauliError, PauliSum, assemble, decompose, diagonalize, kron, reconstruct
from pauli_cli.operators import pairs
from pauli_cli.runtime import kernels, resources


def some_terms(width, count, seed, factor=1):
    return factor * PauliSum.from_labels(random_terms(width, count, weight=4, seed=seed))


def by_qiskit(a, b):
    return SparsePauliOp.from_list(a.items()).dot(SparsePauliOp.from_list(b.items()))


def assert_same_terms(ours, theirs):
    expected = dict(theirs.simplify(atol=1e-13, rtol=0).to_list())
    assert dict(ours) == pytest.approx({k: value for k, value in expected.items() if value})


@pytest.fixture
def many_buckets(monkeypatch):
    monkeypatch.setattr(pairs, "_PAIRS_PER_BUCKET", 16)
    monkeypatch.setattr(pairs, "_PAIRS_PER_TASK", 64)
    monkeypatch.setattr(pairs, "_MIN_INNER_TERMS_PER_BUCKET", 2)


@pytest.mark.parametrize("width", [12, 32, 33, 90, 100, 200])
@pytest.mark.parametrize("counts", [(1, 1), (9, 60), (60, 9)])
def test_products_and_commutators_are_qiskit_s(variant, many_buckets, width, counts):
    a, b = some_terms(width, counts[0], 1, 0.6 + 0.8j), some_terms(width, counts[1], 2)
    assert_same_terms(a @ b, by_qiskit(a, b))
    assert_same_terms(a.commutator(b), by_qiskit(a, b) - by_qiskit(b, a))


@pytest.mark.parametrize("width", [14, 70])
def test_what_cancels_leaves_no_term(variant, many_buckets, width):
    a = some_terms(width, 50, 1)
    assert (a @ a).dtype == float and len(a.commutator(a @ a)) == len(a.commutator(0 * a)) == 0
    assert_same_terms(a @ a, by_qiskit(a, a))


@pytest.mark.parametrize("width", [14, 70])
def test_no_bit_depends_on_the_threads_or_the_kernel(monkeypatch, many_buckets, width):
    a, b = some_terms(width, 40, 1, 0.6 + 0.8j), some_terms(width, 40, 2, 0.3 - 1j)
    a, found = a @ b, []
    for threads in 1, 3:
        monkeypatch.setattr(pairs, "available_threads", lambda count=threads: count)
        found.append(a @ b)
    assert found[0].keys() == found[1].keys()
    assert_same_bits(found[0].coefficients, found[1].coefficients)
    monkeypatch.setenv("PAULI_KERNEL", "numpy")
    assert dict(a @ b) == dict(found[0])


@pytest.mark.skipif(not kernels.COMPILED, reason="only the kernel has keys")
def test_strings_with_equal_keys_stay_apart(monkeypatch):
    monkeypatch.setattr(kernels.native, "linear_keys", lambda strings, keys: None)
    a, b = some_terms(40, 20, 1), some_terms(40, 20, 2)
    assert_same_terms(a @ b, by_qiskit(a, b))


@pytest.mark.parametrize("size", [5, 16])
def test_a_commutator_of_full_matrices(size):
    a, b = random_matrix(size, seed=1), random_matrix(size, seed=2)
    found = decompose(a).commutator(decompose(b))
    np.testing.assert_allclose(found.to_matrix(), a @ b - b @ a, atol=1e-12)


def test_a_commutator_of_cut_models_keeps_its_bound():
    sizes = (3, 2, 5, 3, 4)
    products = [random_products(sizes, 4, 2, seed) for seed in (1, 2)]
    a, b = (assemble(each, sizes, max_error=0.3) for each in products)
    left, right = (kron_matrix(each, sizes) for each in products)
    found = a.commutator(b)
    assert found.isclose(a @ b - b @ a) and found.factors == sizes
    error = np.linalg.norm((reconstruct(found) - left @ right + right @ left).toarray(), 2)
    assert 0 < error <= found.dropped.one_norm


@pytest.mark.parametrize("size", [4, 5, 128])
def test_a_large_constant_costs_a_commutator_no_digits(size):
    a, b = (decompose(random_matrix(size, seed=seed)) for seed in (1, 2))
    shifted = (a + 1e9).commutator(b + 1e9)
    assert shifted.isclose(a.commutator(b), rtol=0, atol=1e-6) and len(shifted)


def test_nor_does_a_large_field_that_commutes():
    a, b = (decompose(random_matrix(16, seed=seed)) for seed in (1, 2))
    a, b, field = kron({"I": 1}, a), kron({"I": 1}, b), PauliSum.from_labels({"ZIIII": 1e9})
    assert (a + field).commutator(b + field).isclose(a.commutator(b), rtol=0, atol=1e-12)


def test_other_sums_are_told_how_to_become_ours():
    a = PauliSum.from_labels({"X" * 20: 1})
    for other in SparsePauliOp("Z" * 20), {"Z" * 20: 1}:
        for operation in a.__matmul__, a.commutator:
            with pytest.raises(PauliError, match="from_terms"):
                operation(other)


def test_a_commutator_s_levels_need_a_factor_i():
    a, b = (PauliSum.from_labels({letter: 1}) for letter in "XZ")
    with pytest.raises(PauliError, match="multiply it by 1j"):
        diagonalize(a.commutator(b))


def test_refusals(monkeypatch):
    a = some_terms(100, 20_000, 1)
    with pytest.raises(PauliError, match="takes a PauliSum"):
        a.commutator(np.eye(2))
    with pytest.raises(PauliError, match="give one size"):
        a.commutator(some_terms(5, 3, 1))
    with pytest.raises(PauliError, match="overflow"):
        some_terms(40, 3, 1, 1e200) @ some_terms(40, 3, 1, 1e200)
    monkeypatch.setattr(resources, "available_memory", lambda: 1 << 30)
    with pytest.raises(PauliError, match=r"the product needs .* GiB.*cut the factors"):
        a @ a
