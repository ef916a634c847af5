"""Every variant that this machine runs, against traces, the paper's steps, and each other."""

import numpy as np
import pytest
from oracles import KINDS, all_coefficients, assert_same_bits, dense, pad, random_matrix, traces
from scipy import sparse

from pauli_cli import PauliError, decompose, reconstruct
from pauli_cli.runtime.kernels import COMPILED
from pauli_cli.transform import paper
from pauli_cli.transform.kernel import kernel_calls


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("n", [1, 2, 3, 4, 7, 8, 13, 16, 27])
def test_coefficients_are_traces(variant, n, kind):
    matrix = random_matrix(n, kind)
    for form in matrix, sparse.coo_array(matrix):
        terms = decompose(form, delta=1.5)
        expected = traces(pad(matrix, terms.num_qubits, 1.5))
        np.testing.assert_allclose(all_coefficients(terms), expected, atol=1e-14)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("n", [33, 64, 100, 256, 515])
def test_all_paths_agree_to_the_last_bit(monkeypatch, n, kind):
    matrix = random_matrix(n, kind)
    monkeypatch.setenv("PAULI_KERNEL", "numpy")
    expected = decompose(matrix)
    back = reconstruct(expected)
    oracle, _ = paper.decompose(matrix, expected.delta)
    np.testing.assert_allclose(expected.coefficients, oracle, atol=1e-14)
    np.testing.assert_allclose(back, matrix, atol=1e-13)
    assert back.dtype == matrix.dtype
    forms = [
        matrix,
        np.asfortranarray(matrix),
        matrix[::-1, ::-1].copy()[::-1, ::-1],
        matrix.astype(matrix.dtype.newbyteorder()),
        sparse.csc_array(matrix),
    ]
    for variant in COMPILED:
        monkeypatch.setenv("PAULI_KERNEL", variant)
        for threads, form in enumerate(forms, 1):
            terms = decompose(form, threads=threads)
            assert_same_bits(all_coefficients(terms), expected.coefficients)
            assert_same_bits(dense(reconstruct(terms, threads=threads)), back)


@pytest.mark.parametrize("qubits", range(11, 18))
def test_long_classes(variant, qubits):
    """Each count of stages in the last sweep, and runs of zeros that are skipped."""
    random, size = np.random.default_rng(qubits), 2**qubits
    row, mask = random.choice(size, 5, replace=False), int(random.integers(size))
    data = random.normal(size=5) + 1j * random.normal(size=5)
    terms = decompose(sparse.coo_array((data, (row, row ^ mask)), shape=(size, size)))
    start = sum((2 * (row >> q & 1) + ((row ^ mask) >> q & 1)) << 2 * q for q in range(qubits))
    index, expected, _ = paper.decompose_sparse(start, data, qubits)
    order = np.argsort(terms.index)
    np.testing.assert_array_equal(terms.index[order], index)
    np.testing.assert_allclose(terms.coefficients[order], expected, atol=1e-17)
    assert reconstruct(terms).nnz == 5


@pytest.mark.parametrize("dense_input", [True, False])
def test_many_tiny_terms_are_signal_and_not_round_off(variant, dense_input):
    """One entry of 1 + 1.6e-12 gives 2^Q terms, each of them below the usual cut."""
    diagonal = np.ones(2048)
    diagonal[77] += 1.6e-12
    off = np.diag(diagonal) if dense_input else sparse.diags_array(diagonal)
    terms = decompose(off)
    assert terms.num_terms == 2048
    assert reconstruct(terms)[77, 77] == pytest.approx(diagonal[77], abs=1e-13)


@pytest.mark.parametrize("dtype", [np.float32, np.complex64])
@pytest.mark.parametrize("n", [4, 16, 27, 600])
def test_single_precision_gives_the_bits_of_its_doubles(variant, n, dtype):
    """The padding's delta stays a double."""
    single = random_matrix(n, "real" if dtype is np.float32 else "complex").astype(dtype)
    double = single.astype(np.result_type(dtype, float))
    for options in {"delta": 0.1}, {"delta": 0.1j}, {}, {"max_terms": 5}:
        expected = decompose(double, **options).coefficients
        for form in single, np.asfortranarray(single):
            assert_same_bits(decompose(form, **options).coefficients, expected)


def test_an_unaligned_array_is_taken(variant):
    matrix = random_matrix(16, "real")
    shifted = np.frombuffer(b"\0" + matrix.tobytes(), offset=1).reshape(16, 16)
    assert_same_bits(decompose(shifted).coefficients, decompose(matrix).coefficients)


def test_the_extension_was_built():
    assert "portable" in COMPILED


def test_an_unknown_variant_is_refused(monkeypatch):
    monkeypatch.setenv("PAULI_KERNEL", "sse9")
    with pytest.raises(PauliError, match="choose from"):
        decompose(np.eye(2))


@pytest.mark.parametrize(
    "change",
    [
        {"variant": "sse9"},
        {"source": np.zeros((1, 8, 7))},
        {"source": np.zeros((1, 8, 8), np.float16)},
        {"target": np.zeros((1, 63))},
        {"target": np.zeros((1, 128))[:, ::2]},
        {"target": np.broadcast_to(0.0, (1, 64))},
        {"source": np.zeros((3, 8, 8))},
        {"last": 16},
        {"first": 3},
        {"scratch": np.zeros(8)},
    ],
)
def test_the_boundary_checks_its_arrays(change):
    from pauli_cli.runtime import _native

    arguments = {
        "variant": "portable",
        "operation": 0,
        "source": np.zeros((1, 8, 8)),
        "target": np.zeros((1, 64)),
        "num_qubits": 3,
        "dimension": 8,
        "delta": (0, 0),
        "first": 0,
        "last": 8,
        "round_off": (0, 0),
        "scratch": np.zeros(kernel_calls.scratch_bytes(3, 2 * kernel_calls.STRIP), np.uint8),
    }
    assert _native.transform_slice(*arguments.values()) == (0, 0)
    with pytest.raises(ValueError):
        _native.transform_slice(*(arguments | change).values())


def _empty(count, dtype=np.uint64):
    return np.zeros(count, dtype)


@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        ("walsh_hadamard", ("portable", np.zeros(6), 1)),
        ("walsh_hadamard", ("portable", np.zeros(8), 0)),
        ("find_classes", ("portable", np.zeros((9, 9)), 3, False, _empty(2), 1)),
        ("find_classes", ("portable", np.zeros((8, 7)), 3, False, _empty(2), 1)),
        ("gather_classes", (np.zeros((8, 8)), 3, (0, 0), _empty(2), _empty(3), np.zeros(15), 1)),
        ("sort_by_index", ("portable", 2, _empty(1) + 16, np.ones(1), _empty(1), np.zeros(1))),
        ("expand_rows", (_empty(3, np.int32), _empty(0, np.int64), 1)),
        ("is_one_sorted_class", (_empty(3, np.int32), _empty(2, np.int32), 1)),
    ],
)
def test_the_other_kernels_check_their_arrays(name, arguments):
    from pauli_cli.runtime import _native

    with pytest.raises(ValueError):
        getattr(_native, name)(*arguments)
