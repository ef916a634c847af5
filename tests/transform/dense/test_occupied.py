"""Dense matrices that are mostly zeros, against the kernel that transforms every class."""

import numpy as np
import pytest

from pauli_cli.data.expansions import Chunk
from pauli_cli.transform.dense.occupied import few_classes, in_index_order, most_classes
from pauli_cli.transform.kernel.kernel_types import Tiling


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
