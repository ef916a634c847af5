"""`PauliSum.groups`, against Qiskit's commutation and a plain first fit."""

import tracemalloc

import numpy as np
import pytest
from oracles import random_matrix, random_terms
from qiskit.quantum_info import PauliList

from pauli_cli import PauliError, PauliSum, decompose

KINDS = ["qubitwise", "xor"]


def agree(one, other):
    return all(a == b or "I" in (a, b) for a, b in zip(one, other, strict=True))


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("qubits", [1, 4, 32, 33, 64, 90])
def test_the_groups_commute_and_hold_each_term_once(kind, qubits):
    terms = random_terms(qubits, 150)
    groups = PauliSum.from_labels(terms).groups(kind)
    assert sorted(item for group in groups for item in group.items()) == sorted(terms.items())
    for group in groups:
        strings = PauliList(group.keys())
        assert all(strings.commutes(each).all() for each in strings)
        assert group.keys() == sorted(group.keys())


@pytest.mark.parametrize("qubits", [3, 90])
def test_the_order_is_the_documented_one(qubits):
    terms = {label: np.ceil(abs(2 * value)) for label, value in random_terms(qubits, 200).items()}
    first_fit, by_class = [], {}
    for label in sorted(terms, key=lambda label: (-terms[label], label)):
        fitting = [group for group in first_fit if all(agree(label, each) for each in group)]
        if fitting:
            fitting[0].append(label)
        else:
            first_fit.append([label])
        x_mask = label.translate(str.maketrans("IXYZ", "0110"))
        by_class.setdefault((x_mask, label.count("Y") % 2), []).append(label)
    expected = {"qubitwise": first_fit, "xor": [by_class[key] for key in sorted(by_class)]}
    for kind, groups in expected.items():
        found = PauliSum.from_labels(terms).groups(kind)
        assert [group.keys() for group in found] == list(map(sorted, groups))


@pytest.mark.parametrize("kind", KINDS)
def test_the_order_does_not_depend_on_the_form(kind):
    dense = decompose(np.rint(random_matrix(8, "hermitian")))  # with many equal coefficients
    listed = dense.indexed()
    backward = PauliSum(listed.coefficients[::-1], listed.index[::-1], 3, 8)
    assert dense.index is None
    assert list(map(dict, dense.groups(kind))) == list(map(dict, backward.groups(kind)))


@pytest.mark.parametrize("kind", KINDS)
def test_the_groups_add_up_with_their_space_and_their_cut(kind):
    terms = decompose(random_matrix(6), placement="gray", delta=5, max_terms=40)
    groups = terms.groups(kind)
    total = sum(groups[1:], groups[0])
    assert dict(total) == dict(terms) and (total.delta, total.dropped) == (5, terms.dropped)
    assert all(np.array_equal(group.positions, terms.positions) for group in groups)
    np.testing.assert_allclose(sum(each.to_matrix() for each in groups), terms.to_matrix())


def test_no_xor_group_connects_the_rows_to_the_padding():
    for group in decompose(random_matrix(5, "hermitian")).groups("xor"):
        assert np.abs(group.to_qiskit().to_matrix()[:5, 5:]).max() < 1e-15


def test_many_terms_take_little_memory():
    terms = PauliSum.from_labels(random_terms(16, 5000, weight=12))
    tracemalloc.start()
    count = len(terms.groups())
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert count > 1000 and peak < 1000 * len(terms)


def test_no_terms_and_a_wrong_kind():
    zero = PauliSum.from_labels({"XZ": 0})
    assert zero.groups() == zero.groups("xor") == []
    with pytest.raises(PauliError, match="qubitwise, xor"):
        zero.groups("general")
