"""Levels, products and states of models with many sites, against Kronecker products."""

from pathlib import Path

import numpy as np
import pytest
from oracles import sparse_matrix_of
from site_models import (
    all_levels,
    bose_hubbard,
    kron_matrix,
    lowering,
    random_products,
    with_quanta,
)

from pauli_cli import PauliError, PauliWarning, assemble, diagonalize, load, reconstruct, save, vqe

SIZES = (3, 5, 4, 3, 3)
LEVELS = all_levels(SIZES)


@pytest.fixture(params=["stored", "packed"])
def form(request, set_thresholds, monkeypatch):
    if request.param == "packed":
        set_thresholds(DENSE_AS_LAST_RESORT=40, DENSE_FIRST=20, BAND_ROWS=(77, 77))
        monkeypatch.setattr(
            "pauli_cli.solvers.exact.forms.site_product.MAX_ENTRIES_PER_GRID_ROW", 0
        )


def chain(flux=0.0, sizes=SIZES):
    potential = [(-1.3, {site: np.diag(np.arange(size))}) for site, size in enumerate(sizes)]
    return bose_hubbard(sizes, hopping=0.3, flux=flux) + potential


@pytest.mark.parametrize("flux", [0, 0.4])
@pytest.mark.parametrize("sizes", [SIZES, (4, 4, 4, 2, 4)])
@pytest.mark.parametrize("placement", ["binary", "gray"])
def test_each_level_tells_its_quanta(form, flux, sizes, placement):
    products = chain(flux, sizes)
    values, vectors = np.linalg.eigh(kron_matrix(products, sizes).toarray())
    quanta = (all_levels(sizes).sum(axis=1) @ abs(vectors[:, :3]) ** 2).round()
    terms = assemble(products, sizes, placement=placement)
    for operator in terms, reconstruct(terms), terms.cut(max_error=1e-3):
        found = diagonalize(operator, 3)
        errors = abs([row.energy for row in found.energies] - values[:3])
        assert (errors <= np.add(found.error_bounds, 1e-3 * bool(found.warnings) + 1e-13)).all()
        assert [(row.quanta, row.particles) for row in found.energies] == [
            (k, None) for k in quanta
        ]


def test_a_model_that_conserves_nothing_has_no_column(form, variant):
    products = random_products(SIZES, 8, max_sites=2)
    terms, matrix = assemble(products, SIZES), kron_matrix(products, SIZES).toarray()
    (row,) = diagonalize(terms + terms.adjoint()).energies
    assert row.energy == pytest.approx(np.linalg.eigvalsh(matrix + matrix.conj().T)[0])
    assert row.quanta is row.particles is None


def test_the_column_is_that_of_the_quanta(cli):
    n = np.diag(np.arange(4.0))
    save(assemble([(-1, {0: n}), (-1, {1: n})], (4, 4)), "terms.h5")
    assert cli("diagonalize terms.h5 result.h5").out.split()[4::4] == ["quanta", "6"]
    for name in "result.json", "result.csv":
        cli(f"export result.h5 {name}")
    assert load("result.h5").energies[0].quanta == load("result.json").energies[0].quanta == 6
    assert Path("result.csv").read_text().splitlines()[1].endswith(",6")
    (row,) = cli.json("diagonalize terms.h5 --particles 4")["energies"]
    assert (row["particles"], row["quanta"]) == (4, 6)


@pytest.mark.parametrize("is_complex", [False, True])
def test_a_product_with_vectors(form, variant, is_complex):
    products = random_products(SIZES, 8, is_complex=is_complex)
    terms, matrix = assemble(products, SIZES, placement="gray"), kron_matrix(products, SIZES)
    vectors = np.random.default_rng(0).normal(size=(len(LEVELS), 4))
    for given in vectors, vectors[:, 1], vectors.view(complex):
        np.testing.assert_allclose(terms @ given, matrix @ given, atol=1e-12)
    terms.coefficients[:] *= 2
    np.testing.assert_allclose(terms @ vectors, 2 * matrix @ vectors, atol=1e-12)


@pytest.mark.parametrize("choice", [{}, {"quanta": 4}])
@pytest.mark.parametrize("placement", ["binary", "gray"])
def test_any_operator_s_value_in_the_kept_states(choice, placement):
    terms = assemble(chain(0.4), SIZES, placement=placement)
    save(diagonalize(terms, 2, states=True, **choice), "result.h5")
    result, rows = load("result.h5"), with_quanta(SIZES, 4) if choice else slice(None)
    assert result.occupations.tolist() == LEVELS[rows].tolist()

    def by_numpy(matrix):
        return np.diag(result.states.conj().T @ (matrix[rows][:, rows] @ result.states))

    hop = [(1, {0: lowering(3).T, 2: lowering(4)})]
    matrix, on_qubits = kron_matrix(hop, SIZES), {"Z" + "I" * 7 + "XXZ": 1}
    for given in assemble(hop, SIZES), matrix, matrix.toarray():
        found = result.expectation(given)
        assert found.dtype == complex and found == pytest.approx(by_numpy(matrix))
    for given in terms, reconstruct(terms):
        found = result.expectation(given)
        assert found.dtype == float and found == pytest.approx([k.energy for k in result.energies])
    placed = sparse_matrix_of(on_qubits)[terms.positions][:, terms.positions]
    assert result.expectation(on_qubits) == pytest.approx(by_numpy(placed).real)


def test_expectation_needs_states_and_an_operator_that_fits():
    with pytest.raises(PauliError, match="states=True"):
        diagonalize({"Z": 1}).expectation({"Z": 1})
    with pytest.raises(PauliError, match="it has 3 states"):
        diagonalize({"Z": 1}, states=True).expectation(np.eye(3))


@pytest.mark.parametrize("ansatz", ["adaptive", "layered"])
def test_vqe_keeps_to_the_quanta(ansatz):
    sizes = (3, 4)
    products, rows = chain(sizes=sizes), with_quanta(sizes, 4)
    terms, matrix = assemble(products, sizes), kron_matrix(products, sizes).toarray()
    (row,) = vqe(terms, "statevector", quanta=4, ansatz=ansatz, seed=1).energies
    assert row.energy == pytest.approx(np.linalg.eigvalsh(matrix[np.ix_(rows, rows)])[0], abs=1e-5)
    assert (row.quanta, row.particles) == (4, None)
    (free,) = vqe(terms, "statevector", ansatz=ansatz, seed=1).energies
    assert free.quanta == diagonalize(terms).energies[0].quanta


def test_an_observable_on_the_same_sites_in_another_order_gets_a_warning():
    terms, number = assemble(chain(sizes=(3, 4)), (3, 4)), [(1, {0: np.diag(np.arange(4))})]
    with pytest.warns(PauliWarning, match="sizes 4, 3 and the operator's 3, 4"):
        diagonalize(terms, observe={"n": assemble(number, (4, 3))})
