"""Dense matrices that are mostly zeros, against the kernel that transforms every class."""

import pickle
import tracemalloc

import numpy as np
import pytest
from oracles import assert_same_bits, sparse_matrix_of, spin_chain

from pauli_cli import decompose, reconstruct
from pauli_cli.data.conversions.adapters import as_matrix
from pauli_cli.data.expansions import Chunk
from pauli_cli.placement.injection import Injection
from pauli_cli.placement.jobs import job_for_matrix
from pauli_cli.transform.cut.rules import Cut
from pauli_cli.transform.dense.occupied import few_classes, in_index_order, most_classes
from pauli_cli.transform.driver import run
from pauli_cli.transform.in_memory import MemoryPlanner, MemoryStore
from pauli_cli.transform.kernel.kernel_types import Operation, Tiling


def with_classes(n, masks, dtype=complex, seed=0):
    """Return a matrix whose entries lie in these XOR classes, and whose zeros are negative."""
    random, rows = np.random.default_rng(seed), np.arange(n)
    values = random.normal(size=(n, n))
    if np.dtype(dtype).kind == "c":
        values = values + 1j * random.normal(size=(n, n))
    return (values * np.isin(rows[:, None] ^ rows, masks)).astype(dtype)


@pytest.mark.parametrize("dtype", [float, complex, np.float32, np.complex64])
@pytest.mark.parametrize(("n", "qubits"), [(64, 6), (61, 6), (5, 6), (700, 10)])
def test_the_scan_finds_the_classes_and_their_entries(variant, n, qubits, dtype):
    matrix, size = with_classes(n, [1, 6, 33, 63], dtype), 2**qubits
    padded = 2.5 * np.eye(size, dtype=np.result_type(dtype, float))
    padded[:n, :n] = matrix
    row, col = np.nonzero(padded)
    masks, rows = np.unique(row ^ col), np.arange(size)
    spaced = np.repeat(matrix, 2, axis=1)[:, ::2]
    for form in matrix, np.asfortranarray(matrix), spaced, matrix[::-1].copy()[::-1]:
        batch = few_classes(form, Tiling(qubits, qubits, n, 2.5), threads=3)
        assert batch.masks.tolist() == masks.tolist()
        assert np.array_equal(batch.values, padded[rows, rows ^ masks[:, None]].ravel())


@pytest.mark.parametrize("value", [5e-324, -1.0, np.nan, 1e-300j])
def test_no_single_entry_is_missed(variant, value):
    n = 19
    for row, col in np.ndindex(n, n):
        matrix = np.zeros((n, n), type(value))
        matrix[row, col] = value
        assert few_classes(matrix, Tiling(5, 5, n, 0.0), 1).masks.tolist() == [row ^ col]


@pytest.mark.parametrize("threads", [1, 4])
def test_the_scan_gives_up_at_one_class_too_many(variant, threads):
    """The classes are spread over the rows, so that no thread alone sees too many."""
    most, tiling, matrix = most_classes(10), Tiling(10, 10, 1024, 0.0), np.zeros((1024, 1024))
    rows = 10 * np.arange(most)
    matrix[rows, rows ^ np.arange(most)] = 1
    assert len(few_classes(matrix, tiling, threads).masks) == most
    matrix[500, 500 ^ 1000] = 1
    assert few_classes(matrix, tiling, threads) is None


@pytest.mark.parametrize("count", [0, 10, 3000])
@pytest.mark.parametrize("factor", [1.0, 1 + 2j])
def test_terms_are_sorted_by_index(variant, count, factor):
    index = np.random.default_rng(0).permutation(4**6)[:count].astype(np.uint64)
    ordered = in_index_order(Chunk(index, index * factor), 6)
    assert np.array_equal(ordered.indices, np.sort(index))
    assert np.array_equal(ordered.values, np.sort(index) * factor)


def in_full(matrix, **options):
    """Return what the dense kernel gives for all classes, as it does from file to file."""
    planner = MemoryPlanner(threads=1)
    job = job_for_matrix(
        as_matrix(matrix), Injection(**options), Operation.DECOMPOSE, Cut(), planner
    )
    return run(job, MemoryStore(job.cut, job.space.num_qubits)), job.space.delta


def structured(name, n):
    if name == "chain":
        return sparse_matrix_of(spin_chain((n - 1).bit_length(), seed=0)).toarray()[:n, :n]
    if name == "tiny terms":
        return np.diag(np.where(np.arange(n) == 77, 1 + 1e-13, 1.0))
    if name == "zero":
        return np.zeros((n, n))
    dtype = {"real": float, "complex": complex, "single": np.complex64}[name]
    return with_classes(n, [0, 3, 5, 64, 100], dtype)


@pytest.mark.parametrize("name", ["chain", "tiny terms", "zero", "real", "complex", "single"])
@pytest.mark.parametrize("n", [100, 128, 700])
def test_few_classes_give_the_bits_of_the_dense_kernel(variant, name, n):
    matrix = structured(name, n)
    expected, delta = in_full(matrix)
    for form in matrix, np.asfortranarray(matrix):
        terms = decompose(form)
        assert (terms.index, terms.delta, terms.dtype) == (None, delta, expected.dtype)
        assert terms.indexed().index.tolist() == np.flatnonzero(expected).tolist()
        assert_same_bits(terms.coefficients, expected)


@pytest.mark.parametrize("options", [{"delta": 2j}, {"delta": -1, "qubits": 9}, {"delta": "low"}])
def test_padding_with_few_classes(options):
    for matrix in structured("real", 100), structured("complex", 100):
        expected, _ = in_full(matrix, **options)
        assert_same_bits(decompose(matrix, **options).coefficients, expected)


@pytest.mark.parametrize("n", [128, 1000])
def test_a_sum_is_the_same_before_and_after_its_array_is_filled(n):
    matrix = structured("complex", n)

    def seen(terms):
        cuts = [terms.cut(**cut) for cut in ({}, {"max_terms": 9}, {"max_error": 1.0})]
        first = next(iter(terms))
        return (
            [(each.index.tolist(), each.coefficients.tolist(), each.dropped) for each in cuts],
            (list(terms.items()), len(terms), terms.one_norm, repr(terms), terms.index),
            (terms[first], terms["Y" * terms.num_qubits], terms.dimension, terms.to_qiskit()),
        )

    terms = decompose(matrix)
    before = seen(terms)
    assert terms.coefficients is terms.coefficients
    assert seen(terms) == before
    direct, later = decompose(matrix, rtol=0.5), terms.cut(rtol=0.5)
    assert (list(direct.items()), direct.dropped) == (list(later.items()), later.dropped)
    np.testing.assert_allclose(reconstruct(decompose(matrix)), matrix, atol=1e-13)
    assert_same_bits(pickle.loads(pickle.dumps(decompose(matrix))).coefficients, terms.coefficients)


def test_the_array_is_not_filled_until_it_is_used_and_then_is_the_sum():
    matrix = np.eye(2048)
    tracemalloc.start()
    terms = decompose(matrix)
    assert (len(terms), dict(terms), terms.index) == (1, {"I" * 11: 1}, None)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < matrix.nbytes / 3
    matrix[0, 0] = 5
    terms.coefficients[1] = 2
    assert dict(terms) == {"I" * 11: 1, "I" * 10 + "X": 2}


@pytest.mark.parametrize("n", [3, 15, 100])
@pytest.mark.parametrize("scale", [1, 1j, 0.1 + 1e-16j, 0, 1e-310, 1e300])
def test_the_shortcut_pads_as_the_general_path_does(n, scale):
    for seed in range(4):
        matrix = with_classes(n, range(n), float, seed) * scale
        if seed == 0:
            np.fill_diagonal(matrix, 0.1 * scale)  # whose mean is rounded to just above it
        (expected, delta), terms = in_full(matrix), decompose(matrix)
        assert (terms.delta, type(terms.delta), terms.dimension) == (delta, type(delta), n)
        assert_same_bits(terms.coefficients, expected)
