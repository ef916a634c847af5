"""The space of a sum, a product or a copy, and arithmetic that must not depend on the padding."""

import warnings
from dataclasses import replace

import numpy as np
import pytest
from oracles import random_matrix, sparse_matrix_of
from site_models import bose_hubbard, lowering, random_products, with_quanta

from pauli_cli import (
    PauliError,
    PauliSum,
    PauliWarning,
    assemble,
    decompose,
    diagonalize,
    kron,
    load,
    reconstruct,
    save,
)
from pauli_cli.api.pauli_sum import unwrap
from pauli_cli.operators import products

NUMBER = np.diag([0.0, 1, 2, 3])
LABELS = PauliSum.from_labels({"ZIIZ": 1})
ON_FOUR_QUBITS = {
    "labels": LABELS,
    "a matrix": decompose(np.diag(np.arange(16.0))),
    "sites": assemble([(1, {0: NUMBER})], (4, 4), delta="corner"),
    "labels and a site": kron({"ZZ": 1}, NUMBER),
    "a site and labels": kron(NUMBER, {"ZZ": 1}),
    "qubits in Gray code": assemble([(1, {0: np.eye(2)})], [2] * 4, placement="gray"),
    "a dilation": decompose(random_matrix(8), dilate=True),
}


@pytest.mark.parametrize("first", ON_FOUR_QUBITS)
def test_the_space_is_the_same_in_either_order(first):
    a = ON_FOUR_QUBITS[first]
    for b in ON_FOUR_QUBITS.values():
        spaces = [unwrap(each).space for each in (a + b, b + a, a @ b, b @ a)]
        fields = {(k.factors, k.placement, k.padding, k.is_dilated, k.is_placed) for k in spaces}
        assert len(fields) == 1 and not spaces[0].is_placed


def test_a_sum_has_the_larger_sites():
    sites, left, right = (ON_FOUR_QUBITS[name] for name in list(ON_FOUR_QUBITS)[2:5])
    assert (LABELS.factors, left.factors, right.factors) == ((2,) * 4, (2, 2, 4), (4, 2, 2))
    assert (LABELS + sites).factors == (left + right).factors == (4, 4)
    assert (decompose(np.eye(12)) + decompose(np.eye(12), factors=(3, 4))).factors == (3, 4)
    assert kron(NUMBER, decompose(np.eye(3))).factors == (4, 3)
    with pytest.warns(PauliWarning, match="has counted the ones"):
        diagonalize(LABELS + sites, particles=1)
    with warnings.catch_warnings(action="error", category=PauliWarning):
        diagonalize(kron({"ZZ": 1}, {"ZI": 1}), particles=1)


def test_like_takes_a_dilation_from_either_side():
    matrix, dilation = random_matrix(8, seed=1), ON_FOUR_QUBITS["a dilation"]
    expected = decompose(matrix, like=dilation)
    for total in LABELS + dilation, dilation + LABELS, replace(dilation, dropped=None):
        assert decompose(matrix, like=total).isclose(expected)


@pytest.mark.parametrize("sizes", [(3, 5), (3,) * 20])
def test_replace_keeps_the_space(sizes):
    terms = assemble(bose_hubbard(sizes), sizes, placement="gray")
    doubled = replace(terms, coefficients=2 * terms.coefficients, delta=2 * terms.delta)
    assert (
        doubled.factors == sizes and doubled.isclose(2 * terms) and doubled.delta == 2 * terms.delta
    )
    bare = replace(terms, placed=None, dimension=2**terms.num_qubits)
    assert bare.factors == (2,) * terms.num_qubits


@pytest.mark.parametrize("count", [2, 10, 11, 50])
def test_equal_matrices_are_close_whatever_their_padding(count):
    sizes, b = [3, 5] * (count // 2) + [3] * (count % 2), lowering(5)
    model = bose_hubbard(sizes, flux=0.3)
    lowered, number = (assemble([(1, {1: each})], sizes) for each in (b, b.T @ b))
    assert (lowered.adjoint() @ lowered).isclose(number)
    assert not (lowered @ lowered.adjoint()).isclose(number)
    other = assemble(model, sizes, placement="gray", delta="corner")
    assert assemble(model, sizes).isclose(other) and other.isclose(assemble(model, sizes))
    assert not assemble([*model, (1e-4, {1: np.diag([0, 0, 0, 0, 1])})], sizes).isclose(other)


def test_a_string_that_the_padding_would_blow_up_is_compared_as_it_stands():
    sizes, sign = [3] * 40, np.diag([1, -1, 1])
    string = assemble([(1, dict.fromkeys(range(40), np.diag([1, -1, -1])))], sizes, delta="corner")
    assert len(string) == 1 and string.isclose(string) and not string.isclose(2 * string)
    assert not string.isclose(assemble([(1, {0: sign})], sizes, delta="corner"))


@pytest.mark.parametrize("cut", [{}, {"max_error": 2}])
@pytest.mark.parametrize("placement", ["binary", "gray"])
def test_a_product_of_few_terms_builds_no_matrix(monkeypatch, cut, placement):
    sizes = (3, 2, 5, 3, 3, 4, 3)
    a, b = (
        assemble(random_products(sizes, 4, 2, seed), sizes, placement=placement, **cut)
        for seed in (1, 2)
    )
    monkeypatch.setattr(products, "_by_matrices", None)
    left, right = (sparse_matrix_of(each)[a.positions][:, a.positions] for each in (a, b))
    assert abs(reconstruct(a @ b) - left @ right).max() < 1e-12


@pytest.mark.parametrize("options", [{"placement": "gray"}, {"placement": "auto"}, {"qubits": 5}])
@pytest.mark.parametrize("size", [3, 4])
def test_kron_keeps_the_sites_however_they_are_placed(options, size):
    energies = np.diag(np.arange(9.0) ** 2), np.diag(1 + np.arange(size) / 7)
    product = kron(decompose(energies[0], factors=(3, 3), **options), energies[1])
    rows = with_quanta((3, 3, size), 2)
    assert product.factors == (3, 3, size)
    assert reconstruct(product, quanta=2).diagonal() == pytest.approx(
        np.kron(*energies)[rows, rows]
    )


def test_one_site_stays_one_if_the_user_has_named_it():
    number = np.diag(np.arange(8.0))
    for terms in assemble([(1, {0: number})], [8]), decompose(number, factors=[8]):
        save(terms + PauliSum.from_labels({"III": 0}), "terms.h5")
        assert load("terms.h5").factors == (8,)
        for choice in {"quanta": 2}, {"block_of": (2,)}:
            (row,) = diagonalize(load("terms.h5"), **choice).energies
            assert (row.energy, row.quanta, row.particles) == (2, 2, None)


def test_sites_that_cross_become_one_with_a_warning():
    other = assemble([(1, {1: np.eye(8)})], (2, 8))
    with pytest.warns(PauliWarning, match="sites 2, 8 and 4, 4, so the result has the sites 16"):
        assert (ON_FOUR_QUBITS["sites"] + other).factors == (16,)


def test_sites_that_cross_all_along_become_their_common_parts():
    a, b = (
        assemble([(1, {0: np.diag(np.arange(f[0]))})], f) for f in ([4] * 32, [2, *[4] * 31, 2])
    )
    with pytest.warns(PauliWarning, match="so the result has the sites 2, 2"):
        save(a + b, "terms.h5")
    assert load("terms.h5").factors == (2,) * 64
    assert diagonalize(load("terms.h5"), 64, particles=1).energies[-1].energy == pytest.approx(3)


@pytest.mark.parametrize("options", [{}, {"placement": "gray"}, {"qubits": 3}])
def test_kron_gives_a_sum_its_own_factors_also_after_saving(options):
    left, right = np.diag([1.0, 2, 3, 4]), np.diag([1.0, 10, 100])
    save(decompose(left, **options), "terms.h5")
    for terms in decompose(left, **options), load("terms.h5"):
        assert kron(terms, right).factors == (*terms.factors, 3) == (2, 2, 3)
        found = reconstruct(kron(terms, right), quanta=2).diagonal()
        assert found == pytest.approx([100, 20, 30, 4])
    assert kron(left, right).factors == (4, 3)


@pytest.mark.parametrize("sites", [3, 40])
def test_a_sector_of_sites_that_differ_from_the_placed_factors(sites):
    model = assemble(bose_hubbard([3] * sites), [3] * sites, placement="gray")
    chain = [diagonalize(model, quanta=k).energies[0].energy for k in range(3)]
    own = np.array([1.0, 2, 3, 4])
    for operand, quanta in (
        (np.diag(own), [0, 1, 2]),
        (decompose(np.diag(own), placement="gray"), [0, 1, 1, 2]),
    ):
        expected = min(size * chain[2 - k] for size, k in zip(own, quanta, strict=False))
        assert diagonalize(kron(model, operand), quanta=2).energies[0].energy == pytest.approx(
            expected
        )
    with pytest.raises(PauliError, match="does not conserve"):
        diagonalize(kron(model, np.eye(4)[[0, 2, 1, 3]]), quanta=2)
