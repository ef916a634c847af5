import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracles import (
    KINDS,
    all_coefficients,
    dense,
    matrix_of,
    random_matrix,
    sparse_matrix_of,
    spin_chain,
)
from scipy import sparse

from pauli_cli import PauliError, PauliSum, decompose, reconstruct

both_forms = pytest.mark.parametrize("form", [np.asarray, sparse.coo_array])


@given(
    st.integers(1, 40),
    st.sampled_from(KINDS),
    st.integers(-300, 300),
    st.integers(0, 20),
    st.sampled_from([np.asarray, sparse.csr_array]),
)
def test_a_round_trip_at_any_scale(n, kind, exponent, decades, form):
    weights = 10.0 ** np.random.default_rng(n).uniform(-decades, 0, n)
    unit = random_matrix(n, kind, seed=decades) * np.outer(weights, weights)
    unit /= np.abs(unit).max()
    terms = decompose(form(unit * 10.0**exponent))
    back = dense(reconstruct(terms)) / 10.0**exponent
    assert np.linalg.norm(back - unit) <= 1e-13 * np.linalg.norm(unit)
    assert kind in ("real", "complex") or terms.coefficients.dtype == np.float64


@pytest.mark.parametrize("qubits", [2, 3, 5, 8, 11])
@pytest.mark.parametrize("scale", [1e-200, 1, 1e200])
def test_a_spin_chain_gives_exactly_its_own_terms(qubits, scale):
    for seed in range(3):
        chain = {label: scale * value for label, value in spin_chain(qubits, seed).items()}
        matrix = sparse_matrix_of(chain)
        for form in [matrix, matrix.toarray()][: 1 + (qubits < 11)]:
            assert dict(decompose(form).items()) == pytest.approx(chain, abs=1e-14 * scale)


@both_forms
@pytest.mark.parametrize(
    ("matrix", "expected"),
    [
        (matrix_of({"Z": 1, "X": 3e-7}), {"X": 3e-7, "Z": 1.0}),
        (matrix_of({"Z": 2e-12, "X": 2e-12}), {"X": 2e-12, "Z": 2e-12}),
        (np.diag([2, 2, -2, -2]), {"ZI": 2.0}),
        (np.zeros((8, 8)), {}),
        (np.array([[120, 120], [-120, 120]], np.int8), {"I": 120 + 0j, "Y": 120j}),
        (np.array([[0, 2], [0, 0]]), {"X": 1 + 0j, "Y": 1j}),
        (np.array([[1, 0.25 + 1e-16j], [0.25, -1]]), {"X": 0.25, "Z": 1.0}),
        (np.array([[True, False], [False, False]]), {"I": 0.5, "Z": 0.5}),
        (np.full((2, 2), 1e308), {"I": 1e308, "X": 1e308}),
    ],
)
def test_inputs_that_trip_other_tools(matrix, expected, form):
    found = dict(decompose(form(matrix)).items())
    assert found == expected
    assert all(type(found[label]) is type(value) for label, value in expected.items())


def test_repeated_narrow_integers_add_up_without_wrapping():
    matrix = sparse.coo_array((np.array([100, 100], np.int8), ([0, 0], [0, 0])), shape=(2, 2))
    assert dict(decompose(matrix).items()) == {"I": 100, "Z": 100}


def test_a_sparse_matrix_is_never_made_dense():
    identity = sparse.eye_array(65536, format="csr")
    tracemalloc.start()
    terms = decompose(identity)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert dict(terms.items()) == {"I" * 16: 1}
    assert peak < 50e6


@both_forms
def test_hermiticity_is_judged_on_the_whole_matrix(form):
    late = random_matrix(1024, "hermitian")
    late[1000, 3] += 1e-8
    terms = decompose(form(late))
    assert terms.coefficients.dtype == np.complex128
    np.testing.assert_allclose(dense(reconstruct(terms)), late, atol=1e-13)
    # The first classes and the corner are all noise, and negligible beside the rest.
    noisy = 1e-20 * random_matrix(1024) + np.fliplr(np.eye(1024))
    assert decompose(form(noisy)).coefficients.dtype == np.float64


@both_forms
def test_the_input_is_left_untouched(form):
    matrix = form(random_matrix(20))
    before = dense(matrix).copy()
    decompose(matrix, max_terms=3)
    np.testing.assert_array_equal(dense(matrix), before)


@both_forms
@pytest.mark.parametrize(("delta", "value"), [("auto", 3), ("low", 0), (-7, -7), (2j, 2j)])
@pytest.mark.parametrize("qubits", [None, 4, 8])
def test_padding(form, delta, value, qubits):
    matrix = np.diag([9.0, 0, 0, 5, 1])
    terms = decompose(form(matrix), delta=delta, qubits=qubits)
    padded = dense(reconstruct(terms, keep_padding=True))
    expected = [9, 0, 0, 5, 1] + [value] * (2 ** (qubits or 3) - 5)
    np.testing.assert_allclose(padded, np.diag(expected), atol=1e-14)
    np.testing.assert_allclose(dense(reconstruct(terms)), matrix, atol=1e-14)
    assert (terms.dimension, terms.delta) == (5, value)


@both_forms
@pytest.mark.parametrize(
    "cut",
    [{"atol": 0.002}, {"rtol": 0.3}, {"max_terms": 100}, {"max_terms": 10**6, "rtol": 0.1}],
)
def test_a_cut_accounts_for_what_it_drops(form, cut):
    matrix = random_matrix(1024, "hermitian")
    full = decompose(matrix).coefficients
    size = np.abs(full)
    keep = size > max(cut.get("atol", 0), cut.get("rtol", 0) * size.max())
    keep[np.argsort(-size)[cut.get("max_terms", len(size)) :]] = False
    terms = decompose(form(matrix), **cut)
    np.testing.assert_array_equal(all_coefficients(terms), np.where(keep, full, 0))
    assert terms.dropped.num_terms == np.count_nonzero(~keep)
    assert terms.dropped.one_norm == pytest.approx(size[~keep].sum())


@both_forms
def test_among_equal_terms_the_lower_index_stays(form):
    matrix = matrix_of({"ZZ": 1, "XX": -1, "IY": 1, "YI": 2})
    assert dict(decompose(form(matrix), max_terms=3).items()) == {"YI": 2, "IY": 1, "XX": -1}


@both_forms
@pytest.mark.parametrize("value", [np.nan, np.inf, complex(0, -np.inf)])
@pytest.mark.parametrize("place", [(0, 0), (70, 3)])
def test_a_bad_entry_is_named(variant, form, value, place):
    matrix = np.eye(100, dtype=type(value))
    matrix[place] = value
    with pytest.raises(PauliError, match=f"row {place[0]}, column {place[1]} "):
        decompose(form(matrix))


@pytest.mark.parametrize(
    ("matrix", "options", "message"),
    [
        (np.ones((2, 3)), {}, "2x3, not square"),
        (np.ones(4), {}, "not square"),
        (np.ones((0, 0)), {}, "empty"),
        ([["a"]], {}, "text"),
        ([[1, 2], [3]], {}, "differ in length"),
        (np.ma.masked_equal(np.eye(2), 0), {}, "masked"),
        (np.eye(5), {"qubits": 2}, "at least 3 qubits"),
        (np.eye(5), {"qubits": 33}, "limit for a matrix is 32"),
        (np.eye(5), {"delta": "high"}, "delta"),
        (np.eye(5), {"delta": np.nan}, "delta"),
        (np.eye(5), {"atol": -1}, "atol"),
        (np.eye(5), {"max_terms": 0}, "max_terms"),
        (np.eye(5), {"threads": 0}, "threads"),
        (np.broadcast_to(1.0, (2**22, 2**22)), {}, "128 TiB"),
        (np.full((2, 2), 1.5e308 + 1.5e308j), {}, "overflow"),
    ],
)
def test_refusals(matrix, options, message):
    with pytest.raises(PauliError, match=message):
        decompose(matrix, **options)


def test_terms_to_a_matrix_and_back():
    random = np.random.default_rng(0)
    labels = {"".join(random.choice(list("IXYZ"), 9)) for _ in range(300)}
    terms = {label: 10 ** random.uniform(-8, 1) for label in sorted(labels)}
    matrix = reconstruct(PauliSum.from_labels(terms))
    assert abs(matrix - sparse_matrix_of(terms)).max() < 1e-13
    assert dict(decompose(matrix).items()) == pytest.approx(terms, abs=1e-14)
