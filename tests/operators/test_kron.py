"""`kron`, against NumPy's on the matrices and Qiskit's on wide sums."""

from functools import reduce

import numpy as np
import pytest
from oracles import random_matrix
from qiskit.quantum_info import SparsePauliOp

from pauli_cli import PauliError, PauliSum, PauliWarning, decompose, diagonalize, kron, load, save

FORMS = [
    (4, {}),
    (3, {}),
    (1, {}),
    (3, {"delta": 7}),
    (6, {"factors": (2, 3), "delta": "corner"}),
    (5, {"placement": "gray"}),
    (3, {"qubits": 3}),
]


@pytest.mark.parametrize("left", FORMS)
@pytest.mark.parametrize("right", FORMS)
def test_each_sum_keeps_its_qubits_and_its_rows(left, right):
    matrices = [random_matrix(n, "complex", k) for k, (n, _) in enumerate([left, right])]
    sums = [
        decompose(matrix, **form) for matrix, (_, form) in zip(matrices, [left, right], strict=True)
    ]
    save(kron(*sums), "t.h5")
    result = load("t.h5")
    on_qubits = np.kron(*(each.to_qiskit().to_matrix() for each in sums))
    np.testing.assert_allclose(result.to_qiskit().to_matrix(), on_qubits, atol=1e-12)
    np.testing.assert_allclose(result.to_matrix(), np.kron(*matrices), atol=1e-12)
    padding = np.delete(on_qubits.diagonal(), result.positions)
    assert result.delta == pytest.approx(padding.mean() if len(padding) else 0)


def test_matrices_are_padded_as_the_factors_of_their_product():
    matrices = [random_matrix(n, "hermitian", n) for n in (3, 2, 5)]
    whole = decompose(reduce(np.kron, matrices), factors=(3, 2, 5))
    assert dict(kron(*matrices)) == pytest.approx(dict(whole))
    assert not len(kron(*matrices) - whole)


@pytest.mark.parametrize("widths", [(20, 20), (33, 1, 70), (64, 32), (2048, 2048)])
def test_wide_sums(widths):
    random = np.random.default_rng(0)
    sums = [
        SparsePauliOp(["".join(random.choice(list("IXYZ"), width)) for _ in range(3)], [1, 2j, 4])
        for width in widths
    ]
    save(kron(*sums), "t.h5")
    assert dict(load("t.h5")) == dict(reduce(SparsePauliOp.tensor, sums).simplify().to_list())
    assert load("t.h5").dimension == 2 ** sum(widths)


def test_a_cut_factor_bounds_what_the_product_lacks():
    a, b = random_matrix(4, "hermitian"), random_matrix(2, "hermitian", 1)
    cut = kron(decompose(a, max_terms=9), decompose(b, max_terms=3))
    assert cut.dropped.one_norm == pytest.approx((kron(a, b) - cut).one_norm)
    assert "a cut has dropped" in diagonalize(cut).warnings[0]


def test_what_cannot_be_kept_is_named():
    with pytest.warns(PauliWarning, match="without their blocks"):
        kron(decompose({"ZII": 1}, particles=1), {"Z": 1})
    with pytest.raises(PauliError, match="4,097 qubits"):
        kron({"Z" * 4096: 1}, {"Z": 1})
    with pytest.raises(PauliError, match="no spare qubit"):
        kron({"Z" * 40: 1}, decompose(np.eye(2), qubits=2))
    with pytest.raises(PauliError, match=r"up to 2\^80 terms on 80 qubits"):
        kron(*[[[1, 0], [0, 0]]] * 80)


@pytest.mark.parametrize("sizes", [[0.5] * 1100, [1e-200, 1e-200, 1e300]])
def test_a_product_that_underflows_is_refused(sizes):
    with pytest.raises(PauliError, match="underflow"):
        kron(*(PauliSum.from_labels({"Z": size}) for size in sizes))


def test_terms_that_are_round_off_beside_the_others_may_underflow():
    factor = PauliSum.from_labels({"Z": 1, "X": 1e-200})
    assert dict(kron(factor, factor)) == {"ZZ": 1, "ZX": 1e-200, "XZ": 1e-200}
