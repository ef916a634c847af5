"""A `PauliSum` as a value, against NumPy on the matrices."""

from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from qiskit.quantum_info import SparseObservable, SparsePauliOp, Statevector
from scipy import sparse

from pauli_cli import PauliError, PauliSum, PauliWarning, decompose, diagonalize
from tests.oracles import matrix_of, random_matrix, spin_chain

KINDS = st.sampled_from(["real", "symmetric", "complex", "hermitian"])
LAYOUTS = st.sampled_from([{}, {"placement": "gray"}, {"delta": "corner"}, {"qubits": 5}])
NUMBERS = st.sampled_from([2, -0.5, 1j, np.float32(0.25), np.uint8(3), np.complex128(1 - 2j)])
X, Y, Z = (PauliSum.from_labels({letter: 1}) for letter in "XYZ")


@st.composite
def pairs(draw):
    """Two sums of one size and layout, each with the matrix that it stands for."""
    n, layout, found = draw(st.integers(1, 9)), draw(LAYOUTS), []
    for _ in range(2):
        matrix = random_matrix(n, draw(KINDS), draw(st.integers(0, 99)))
        stored = draw(st.sampled_from([np.asarray, sparse.csr_array]))(matrix)
        terms = decompose(stored, max_terms=draw(st.sampled_from([None, 1, 5])), **layout)
        rows = np.ix_(terms.positions, terms.positions)
        found += [terms, terms.to_qiskit().to_matrix()[rows]]
    return found


@given(pairs(), NUMBERS)
def test_the_algebra_is_numpys(pair, c):
    a, first, b, second = pair
    one = np.eye(len(first))
    for terms, expected in [
        (a + b, first + second),
        (a - b, first - second),
        (c * a + b * c, c * (first + second)),
        (-a / c, -first / c),
        (a + c, first + c * one),
        (c - a, c * one - first),
        (a - c, first - c * one),
        (sum([a, b]), first + second),
        (a @ b, first @ second),
        (a.adjoint(), first.conj().T),
    ]:
        np.testing.assert_allclose(terms.to_matrix(), expected, atol=1e-12)
        assert terms.positions.tolist() == a.positions.tolist()
    state = second[:, 0]
    np.testing.assert_allclose(a @ state, first @ state, atol=1e-12)
    np.testing.assert_allclose(a @ second, first @ second, atol=1e-12)
    assert a.expectation(state) == pytest.approx(np.vdot(state, first @ state), abs=1e-11)
    assert a.isclose(decompose(first + 1e-13)) and not a.isclose(a + 1)
    assert (a + a.adjoint()).dtype == (a.adjoint() @ a).dtype == float
    assert len((a + b) - b - a) == 0


def test_short_sums_multiply_on_any_number_of_qubits():
    a, b = (PauliSum.from_labels(spin_chain(32, seed)) for seed in (1, 2))
    expected = PauliSum.from_qiskit(a.to_qiskit().dot(b.to_qiskit()))
    assert (a @ b).isclose(expected, rtol=1e-12, atol=1e-13)
    assert dict(X @ Y) == {"Z": 1j} and dict(Y @ X) == {"Z": -1j}


def test_a_vector_on_many_qubits():
    terms = (1 + 2j) * PauliSum.from_labels(spin_chain(13, 1)) + 3
    state = np.random.default_rng(0).normal(size=2**13)
    np.testing.assert_allclose(terms @ state, terms.to_qiskit().to_matrix(True) @ state, atol=1e-11)


def test_only_what_cancels_is_dropped():
    assert dict(0.1 * X + 0.2 * X - 0.3 * X) == {}
    assert dict(1e20 * X + Z + Z) == {"X": 1e20, "Z": 2}
    first, second = random_matrix(16), random_matrix(16, seed=1)
    assert len(decompose(first) + decompose(second) - decompose(first + second)) == 0
    projector = np.outer(*[np.linalg.qr(first.real)[0][0]] * 2)
    assert len(decompose(projector) @ (1 - decompose(projector))) == 0


def test_cuts_add_up_and_keep_bounding_the_error():
    whole = decompose(random_matrix(8))
    kept = whole.cut(max_terms=40).cut(max_error=1.0)
    assert kept.dropped.num_terms == 64 - len(kept)
    assert kept.dropped.one_norm == pytest.approx(whole.one_norm - kept.one_norm)
    for change in (lambda a: 3 * a + 1), (lambda a: a @ a), (lambda a: a + a.adjoint()):
        assert (change(whole) - change(kept)).one_norm <= change(kept).dropped.one_norm + 1e-12
    assert dict(whole.cut()) == dict(whole)


@pytest.mark.parametrize("cut", [{}, {"max_terms": 9}])
def test_it_reads_like_a_dict(cut):
    terms = decompose(matrix_of({"XZ": 0.5, "YI": -2}), **cut)
    assert dict(terms) == {"XZ": 0.5, "YI": -2}
    assert len(terms) == 2 and sorted(terms) == sorted(terms.keys()) == ["XZ", "YI"]
    assert terms["ZZ"] == 0 and "ZZ" not in terms and "XZ" in terms
    for label in "X", "XQ", "", 0:
        with pytest.raises(PauliError, match="label"):
            terms[label]


def test_programs_from_before_the_algebra_keep_working():
    assert X - X and X != X * 1 and len({X, X * 1}) == 2
    assert np.array([X, Y]).tolist() == [X, Y]
    with pytest.raises(PauliError, match="no matrix"):
        decompose(X)


@pytest.mark.parametrize(
    ("work", "words"),
    [
        (lambda: X + decompose(np.eye(3)), "2 and 3 rows"),
        (lambda: decompose(np.eye(4)) @ decompose(np.eye(4), placement="gray"), "placed"),
        (lambda: decompose(np.eye(2), block_of=0) + decompose(np.eye(2), block_of=1), "blocks"),
        (lambda: X @ np.ones(3), "give 2 numbers"),
        (lambda: X / 0, "zero"),
        (lambda: X * np.nan, "finite"),
        (lambda: 1e308 * X + 1e308 * X, "overflow"),
        (lambda: (1e200 * X) @ (1e200 * X), "overflow"),
    ],
)
def test_refusals(work, words):
    with pytest.raises(PauliError, match=words):
        work()


def test_a_star_between_sums_is_not_guessed_at():
    with pytest.raises(TypeError):
        X * Y


def test_the_repr_shows_the_largest_terms():
    assert repr(X - 2 * Z) == "<PauliSum: 2 terms on 1 qubit, float64>\n  Z  -2\n  X   1"
    assert repr(decompose(random_matrix(8))).endswith("...")
    assert "<td><code>Z</code></td>" in Z._repr_html_()


def test_a_sparse_observable_is_a_sum():
    observable = SparseObservable.from_list([("X0", 2), ("+Z", 1)])
    expected = SparsePauliOp(["XI", "XZ", "IZ"], [1, 1.5, 0.5])
    assert PauliSum.from_qiskit(observable).isclose(PauliSum.from_qiskit(expected))
    lowest = np.linalg.eigvalsh(expected.to_matrix())[0]
    assert diagonalize(observable).energies[0].energy == pytest.approx(lowest)


@pytest.mark.parametrize("scale", [2.0**-900, 1.0, 2.0**900])
@pytest.mark.parametrize("qubits", [2, 6])
def test_the_one_norm_is_rounded_once_at_any_length(qubits, scale):
    random = np.random.default_rng(0)
    sizes = np.ldexp(random.integers(1, 2**20, 4**qubits), random.integers(-60, 0, 4**qubits))
    for factor in 1, 3 + 4j:
        terms = PauliSum(sizes * scale * factor, None, qubits, 2**qubits)
        assert terms.one_norm == float(int(abs(factor)) * sum(map(Fraction, sizes))) * scale


PLACED = [{}, {"placement": "gray"}, {"factors": (2, 3)}, {"placement": "gray", "qubits": 4}]


@pytest.mark.parametrize("n, layout", [*((6, each) for each in PLACED), (8, PLACED[1])])
def test_a_statevector_goes_by_bit_string(n, layout, recwarn):
    matrix, vectors = random_matrix(n, "hermitian"), random_matrix(n, seed=1)[:, :2]
    terms, vector = decompose(matrix, **layout), vectors[:, 0]
    state = Statevector(terms.place(vector))
    assert state.expectation_value(terms.to_qiskit()) == pytest.approx(
        np.vdot(vector, matrix @ vector)
    )
    assert terms.expectation(state) == pytest.approx(terms.expectation(vector))
    assert terms.expectation(state) == pytest.approx(np.vdot(vector, matrix @ vector))
    np.testing.assert_allclose(terms.unplace(terms @ state), matrix @ vector, atol=1e-12)
    np.testing.assert_array_equal(terms.unplace(state), vector)
    np.testing.assert_array_equal(terms.unplace(terms.place(vectors)), vectors)
    assert not recwarn


def test_weight_on_the_padding_is_named():
    terms, state = decompose(np.diag([1, 2, 3]), delta=10), Statevector([0.6, 0, 0, 0.8])
    with pytest.warns(PauliWarning, match="64% of the state lies on the padding"):
        assert terms.unplace(state).tolist() == [0.6, 0, 0]
    with pytest.warns(PauliWarning, match="64% of the state lies on the padding"):
        assert terms.expectation(state) == pytest.approx(0.36 + 6.4)
    with pytest.raises(PauliError, match="3 numbers, one for each row"):
        terms.place(state)
    with pytest.raises(PauliError, match="4 numbers, one for each bit string"):
        terms.unplace([1, 0, 0])


def test_the_adjoint_has_coefficients_of_its_own():
    terms = PauliSum.from_labels({"X": 1, "Z": 2})
    terms.adjoint().coefficients[:] = 0
    assert dict(terms) == {"X": 1, "Z": 2}
