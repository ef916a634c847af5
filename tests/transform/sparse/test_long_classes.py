"""Classes of many blocks, on one thread and on several, and the solvers' use of that kernel."""

import numpy as np
import pytest
from oracles import assert_same_bits
from scipy import sparse
from scipy.linalg import hadamard

from pauli_cli import decompose, reconstruct
from pauli_cli.runtime.kernels import COMPILED
from pauli_cli.transform.kernel import numpy_kernel
from pauli_cli.transform.kernel.walsh_hadamard import walsh_hadamard_in_place


@pytest.mark.parametrize("size", [1, 2, 4, 8, 64, 512, 1024])
def test_the_transform_is_the_product_with_a_hadamard_matrix(variant, size):
    values = np.random.default_rng(size).integers(-9, 9, (2, 3, size)).astype(float)
    expected = values @ hadamard(size)
    walsh_hadamard_in_place(values)
    np.testing.assert_array_equal(values, expected)


@pytest.mark.parametrize("shape", [(3, 2**13), (2**15,), (3, 2**16), (2**19,), (2**22,)])
def test_long_arrays_get_the_bits_of_the_twin(variant, shape):
    values = np.random.default_rng(0).normal(size=shape)
    expected = values.copy()
    numpy_kernel.walsh_hadamard_in_place(expected)
    walsh_hadamard_in_place(values)
    assert_same_bits(values, expected)


def _long_class(kind, qubits):
    random, rows = np.random.default_rng(0), np.arange(2**qubits)
    values = random.normal(size=len(rows))
    if kind == "few terms":
        values = 0.1 * rows
    elif kind == "tiny terms":  # which only a second, lower threshold keeps
        values = np.where(rows == 77, 1 + 1e-10, 1.0)
    elif kind == "complex":
        values = values + 1j * random.normal(size=len(rows))
    elif kind == "empty blocks":
        rows, values = rows[70_000:100_000], values[:30_000]
    mask = 0 if "terms" in kind else 0b1000_0000_0100_0011
    return sparse.coo_array((values, (rows, rows ^ mask)), shape=(2**qubits,) * 2)


@pytest.mark.parametrize("kind", ["few terms", "tiny terms", "real", "complex", "empty blocks"])
def test_threads_that_share_a_class_change_nothing(monkeypatch, kind):
    matrix = _long_class(kind, 19)
    monkeypatch.setenv("PAULI_KERNEL", "numpy")
    twin = decompose(matrix)
    assert kind != "few terms" or len(twin) == 20
    assert kind != "tiny terms" or len(twin) == 2**19
    for variant in COMPILED:
        monkeypatch.setenv("PAULI_KERNEL", variant)
        for threads in 1, 3:
            terms = decompose(matrix, threads=threads)
            assert np.array_equal(terms.index, twin.index)
            assert_same_bits(terms.coefficients, twin.coefficients)
        assert abs(reconstruct(terms, threads=3) - matrix).max() < 1e-10
