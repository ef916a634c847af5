"""The tables that we fill for Qiskit, against those that Qiskit builds from labels."""

import sys
from types import SimpleNamespace

import numpy as np
import pytest
from qiskit.quantum_info import PauliList, SparsePauliOp
from qiskit.quantum_info.operators.symplectic import base_pauli

from pauli_cli import PauliSum
from pauli_cli.data.conversions import qiskit_tables


def assert_is(operator, labels, values):
    expected = PauliList(labels)
    assert np.array_equal(operator.paulis.z, expected.z)
    assert np.array_equal(operator.paulis.x, expected.x)
    assert not operator.paulis.phase.any()
    assert operator.coeffs.dtype == complex and np.array_equal(operator.coeffs, values)


@pytest.mark.parametrize("width", [1, 3, 4, 5, 8, 13, 17, 24, 29, 32, 33, 70])
@pytest.mark.parametrize("factor", [1, 1j, 1 - 2j])
def test_listed_terms_at_any_width(variant, width, factor):
    random = np.random.default_rng(width)
    labels = sorted({"".join(random.choice(list("IXYZ"), width)) for _ in range(300)})
    values = factor * np.arange(1.0, len(labels) + 1)
    operator = PauliSum.from_labels(zip(labels, values, strict=True)).to_qiskit()
    assert_is(operator, labels, values)
    assert operator == SparsePauliOp(labels, values)


@pytest.mark.parametrize("share", [0.001, 0.5, 1])
@pytest.mark.parametrize("factor", [1, 1j])
def test_all_terms_on_several_threads_leave_out_the_zeros(variant, share, factor):
    random = np.random.default_rng(0)
    values = factor * random.normal(size=4**9) * (random.random(4**9) < share)
    terms = PauliSum(values, None, 9, 2**9)
    operator, index = terms.to_qiskit(), np.flatnonzero(values)
    assert len(operator) == len(terms) == len(index)
    sample = np.unique([*range(0, len(index), 997), *range(len(index))[-3:]])
    sample = np.union1d(sample, index.searchsorted(4**9 // 2) + np.arange(-3, 3))
    digits = (np.base_repr(each, 4).zfill(9) for each in index[sample])
    labels = [each.translate(str.maketrans("0123", "IXYZ")) for each in digits]
    assert_is(operator[sample], labels, values[index[sample]])


def test_arrays_of_other_types_and_strides_are_taken(variant):
    values, index = np.array([1, 9, 0, 9, 3], np.float32)[::2], np.array([6, 1, 15], np.int32)
    assert_is(PauliSum(values, index, 2, 4).to_qiskit(), ["XY", "ZZ"], [1, 3])


class OtherPhases(base_pauli.BasePauli):
    def __init__(self, z, x, phases):
        super().__init__(z, x, 0 * phases)


@pytest.mark.parametrize("changed", [OtherPhases, lambda z, x: None, None])
def test_a_change_in_qiskit_s_private_class_changes_no_result(monkeypatch, changed):
    stand_in = SimpleNamespace(BasePauli=changed) if changed else None
    monkeypatch.setitem(sys.modules, base_pauli.__name__, stand_in)
    monkeypatch.setattr(qiskit_tables, "_constructor", qiskit_tables._constructor.__wrapped__)
    terms = {"XYZ": 1, "YYI": 2j, "YYY": -3}
    assert PauliSum.from_labels(terms).to_qiskit().equiv(SparsePauliOp.from_list(terms.items()))
