"""`decompose_array` and `reconstruct_array`, against traces and on every variant."""

import numpy as np
import pytest
from oracles import assert_same_bits, random_matrix, traces
from scipy import sparse

from pauli_cli import PauliError, decompose, decompose_array, reconstruct_array
from pauli_cli.runtime.kernels import COMPILED

DTYPES = [np.float32, np.complex64, np.float64, np.complex128]


def random_array(shape, dtype, seed=0):
    real, imag = np.random.default_rng(seed).normal(size=(2, *shape))
    return (real + 1j * imag if np.dtype(dtype).kind == "c" else real).astype(dtype)


@pytest.mark.parametrize("dtype", DTYPES)
def test_coefficients_are_traces_in_the_inputs_precision(variant, dtype):
    for qubits, count in (1, 19), (2, 9), (3, 3), (4, 1):
        stack = random_array((count, 2**qubits, 2**qubits), dtype)
        expected = np.array([traces(matrix) for matrix in stack])
        tolerance = 8 * np.finfo(dtype).eps
        coefficients, real = decompose_array(stack), decompose_array(stack, hermitian=True)
        assert coefficients.dtype == np.result_type(dtype, 1j)
        assert real.dtype == stack.real.dtype
        np.testing.assert_allclose(coefficients, expected, atol=tolerance)
        np.testing.assert_allclose(real, expected.real, atol=tolerance)

        back = reconstruct_array(expected.astype(coefficients.dtype))
        assert back.dtype == coefficients.dtype
        np.testing.assert_allclose(back, stack, atol=4 * tolerance)
        hermitian_part = (stack + stack.conj().mT) / 2
        for matrices in reconstruct_array(real), reconstruct_array(coefficients, hermitian=True):
            np.testing.assert_allclose(matrices, hermitian_part, atol=4 * tolerance)


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize(
    "shape", [(40_003, 2, 2), (3, 7, 4, 4), (5, 8, 8), (3, 32, 32), (9, 128, 128), (512, 512)]
)
def test_variants_strides_and_threads_agree_to_the_last_bit(monkeypatch, shape, dtype):
    stack = random_array(shape, dtype)
    stack[stack.real > 0] = 0  # so that some results are zeros, which have no sign
    monkeypatch.setenv("PAULI_KERNEL", "numpy")
    expected = decompose_array(stack)
    real, back = decompose_array(stack, hermitian=True), reconstruct_array(expected)
    forms = [
        lambda array: array,
        np.asfortranarray,
        lambda array: np.flip(np.flip(array).copy()),
        lambda array: np.repeat(array, 2, axis=0)[::2],
        lambda array: array.astype(array.dtype.newbyteorder()),
    ]
    for variant in COMPILED:
        monkeypatch.setenv("PAULI_KERNEL", variant)
        for threads, form in zip([None, None, 1, 2, 3], forms, strict=True):
            assert_same_bits(decompose_array(form(stack), threads=threads), expected)
            assert_same_bits(decompose_array(form(stack), hermitian=True, threads=threads), real)
            assert_same_bits(reconstruct_array(form(expected), threads=threads), back)


def test_it_is_decompose_without_the_round_off_filter():
    matrix = random_matrix(1024)
    assert_same_bits(decompose_array(matrix), decompose(matrix).coefficients)
    nearly_identity = np.diag([1 + 2**-51, 1])
    assert decompose(nearly_identity)["Z"] == 0
    assert decompose_array(nearly_identity)[3] == 2**-52


@pytest.mark.parametrize("n", [2, 4, 16])
@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_nan_reaches_its_own_terms_alone(variant, n, bad):
    stack = random_array((3, n, n), complex)
    expected = decompose_array(stack)
    stack.real[1, 0, 0] = bad
    diagonal_terms = traces(np.diag(np.arange(n) == 0)) != 0
    expected.real[1, diagonal_terms] = bad
    np.testing.assert_array_equal(decompose_array(stack).view(float), expected.view(float))


def test_other_inputs(variant):
    assert_same_bits(decompose_array([[1, 2], [2, 3]]), np.array([2, 2, 0, -1], complex))
    assert_same_bits(decompose_array(np.eye(2, dtype=bool), hermitian=True), np.eye(4)[0])
    assert decompose_array(np.eye(2, dtype=np.float16)).dtype == np.complex64
    assert_same_bits(decompose_array([[[3.0]], [[4.0]]]), np.array([[3], [4]], complex))
    assert_same_bits(reconstruct_array([[3], [4]]), np.array([[[3]], [[4]]], complex))
    assert decompose_array(np.empty((0, 3, 4, 4))).shape == (0, 3, 16)
    assert reconstruct_array(np.empty((0, 16))).shape == (0, 4, 4)
    matrix = random_matrix(4, "real")
    unaligned = np.frombuffer(b"\0" + matrix.tobytes(), offset=1).reshape(4, 4)
    for same in unaligned, np.broadcast_to(matrix, (11, 4, 4)):
        assert (decompose_array(same) == decompose_array(matrix)).all()


@pytest.mark.parametrize("dtype", [np.complex64, np.complex128])
@pytest.mark.parametrize("shape", [(5, 2, 2), (2, 3, 8, 8), (512, 512)])
def test_out_is_filled_wherever_it_lies(shape, dtype):
    stack = random_array(shape, dtype)
    coefficients = decompose_array(stack)
    for function, source in (decompose_array, stack), (reconstruct_array, coefficients):
        expected = function(source)
        for shift in range(8):
            room = np.full(expected.size + 8, 7, dtype)
            out = room[shift : shift + expected.size].reshape(expected.shape)
            assert function(source, out=out) is out
            assert_same_bits(out, expected)
            assert np.count_nonzero(room == 7) == 8
        strided = np.empty((*expected.shape, 2), dtype)[..., 0]
        assert function(source, out=strided) is strided
        assert_same_bits(strided, expected)


def test_a_wrong_out_is_refused_untouched():
    stack = random_array((3, 4, 4), complex)
    before = stack.copy()
    wrong = {
        r"shape \(3, 16\) and dtype complex128": [
            np.zeros(48, complex),
            np.zeros((3, 16)),
            np.zeros((3, 16), np.complex64),
        ],
        "overlaps": [stack.reshape(3, 16), stack.reshape(3, 16)[::-1]],
        "read-only": [np.broadcast_to(0j, (3, 16))],
        "give a NumPy array": [[]],
    }
    for message, outs in wrong.items():
        for out in outs:
            with pytest.raises(PauliError, match=message):
                decompose_array(stack, out=out)
    assert_same_bits(stack, before)


@pytest.mark.parametrize(
    ("function", "given", "message"),
    [
        (decompose_array, np.zeros((5, 3, 3)), "3 rows, which is no power of two"),
        (decompose_array, np.zeros((0, 0)), "no power of two"),
        (decompose_array, np.zeros((4, 4, 2)), "last two axes"),
        (decompose_array, np.zeros(4), "last two axes"),
        (decompose_array, [[1, 2], [3]], "differ in size"),
        (decompose_array, [["a", "b"], ["c", "d"]], "where numbers belong"),
        (decompose_array, sparse.eye_array(4), "give it to decompose"),
        (decompose_array, np.ma.masked_equal(np.eye(2), 0), "masked"),
        (decompose_array, np.eye(2, dtype=np.longdouble), "more than double"),
        (decompose_array, np.broadcast_to(0.0, (2**20, 2**20)), "fewer matrices"),
        (reconstruct_array, np.zeros((2, 8)), r"4\^Q coefficients"),
        (reconstruct_array, np.zeros(9), r"4\^Q coefficients"),
        (reconstruct_array, 1.0, r"4\^Q coefficients"),
    ],
)
def test_bad_input_is_refused(function, given, message):
    with pytest.raises(PauliError, match=message):
        function(given)


def test_no_threads_are_refused():
    with pytest.raises(PauliError, match="at least 1"):
        decompose_array(np.eye(2), threads=0)


@pytest.mark.parametrize(
    ("source", "target"),
    [
        (np.zeros((3, 4, 4)), np.zeros((2, 16))),
        (np.zeros((3, 4, 4)), np.zeros((3, 4))),
        (np.zeros((2, 8)), np.zeros(16)),
        (np.zeros((3, 3)), np.zeros(9)),
        (np.zeros((4, 4)), np.zeros(16, np.float32)),
        (np.zeros((4, 4)), np.zeros(32)[::2]),
    ],
)
def test_the_boundary_checks_its_arrays(source, target):
    from pauli_cli.runtime import _native

    with pytest.raises(ValueError):
        _native.transform_stack("portable", True, source, target, 1)
