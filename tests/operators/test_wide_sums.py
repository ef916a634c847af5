"""Sums on more than 32 qubits, against Qiskit's."""

from dataclasses import replace

import numpy as np
import pytest
from qiskit.quantum_info import SparsePauliOp

from pauli_cli import PauliError, PauliSum, decompose, reconstruct

WIDTHS = pytest.mark.parametrize("width", [33, 64, 100, 4096])


def random_sum(width, seed):
    """On a few sites at both ends and across the end of a word, so that terms meet."""
    random, sites = np.random.default_rng(seed), [0, 31, 32, width - 1][: 3 + (width > 33)]
    words = ["".join(random.choice(list("IXYZ"), len(sites))) for _ in range(25)]
    listed = [(word, sites, complex(*random.integers(-4, 5, 2))) for word in words]
    return SparsePauliOp.from_sparse_list(listed, width)


def as_dict(operator):
    return dict(operator.simplify(0).to_list())


@WIDTHS
def test_the_algebra_is_qiskit_s(width):
    left, right = random_sum(width, 0), random_sum(width, 1)
    a, b = map(PauliSum.from_qiskit, (left, right))
    identity = SparsePauliOp("I" * width)
    assert dict(a) == as_dict(left)
    assert dict(a + 2 * b - 3) == as_dict(left + 2 * right - 3 * identity)
    assert dict(a @ b) == as_dict(left.dot(right))
    assert dict(a.adjoint()) == as_dict(left.adjoint())
    assert (a + b).isclose(b + a) and not a.isclose(b)
    assert len(a - a) == len((a - a) @ b) == 0 and dict(a - a + b) == dict(b)
    assert a["Y" * width] == 0 and as_dict(a.to_qiskit()) == as_dict(left)


@WIDTHS
def test_the_index_has_a_row_of_words(width):
    terms = PauliSum.from_labels({"Z" + "I" * (width - 2) + "X": 2.0})
    (words,) = terms.index.tolist()
    assert sum(word << 64 * k for k, word in enumerate(words)) == 3 * 4 ** (width - 1) + 1
    assert dict(replace(terms, coefficients=-terms.coefficients)) == dict(-terms)


@pytest.mark.parametrize("framework", ["pennylane", "openfermion", "cirq"])
def test_other_frameworks_both_ways(framework):
    from pauli_cli.api.pauli_sum import wrap
    from pauli_cli.data.conversions.adapters import as_terms

    terms = PauliSum.from_qiskit(random_sum(100, 0))
    assert dict(wrap(as_terms(getattr(terms, f"to_{framework}")()))) == dict(terms)


def test_openfermion_counts_wide_sums_from_the_left():
    terms = PauliSum.from_labels({"X" + "I" * 68 + "Z": 0.5})
    assert terms.to_openfermion().terms == {((0, "X"), (69, "Z")): 0.5}


@pytest.mark.parametrize(
    "call",
    [
        PauliSum.to_matrix,
        reconstruct,
        lambda terms: terms.positions,
        lambda terms: terms @ np.ones(4),
        lambda terms: terms.expectation(np.ones(4)),
        lambda terms: terms.unplace(np.ones(4)),
    ],
)
@pytest.mark.parametrize("width", [90, 4096])
def test_what_needs_all_states_is_refused_with_the_width(call, width):
    with pytest.raises(PauliError, match=rf"({width}|{width:,}) qubits.*you can cut, add"):
        call(PauliSum.from_labels({"Z" * width: 1}))


def test_the_limit():
    with pytest.raises(PauliError, match="4,097 qubits and the limit is 4,096"):
        PauliSum.from_labels({"Z" * 4097: 1})


def test_a_sector_of_sixty_sites():
    bonds = [(letters, [site, site + 1], 0.5) for site in range(59) for letters in ("XX", "YY")]
    chain = SparsePauliOp.from_sparse_list(bonds, 60)
    hopping = np.eye(60, k=1) + np.eye(60, k=-1)
    for block in decompose(chain, particles=1), decompose(chain, block_of=1 << 59):
        np.testing.assert_allclose(block.to_matrix(), hopping, atol=1e-14)
        assert block.block_states.tolist() == [1 << site for site in range(60)]
