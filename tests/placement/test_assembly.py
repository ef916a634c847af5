"""`assemble`, against `decompose` of the large matrix, and against Qiskit beyond that."""

import math
from functools import reduce

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import KINDS, all_coefficients, random_matrix
from qiskit.quantum_info import SparsePauliOp
from scipy import sparse

from pauli_cli import PauliError, PauliWarning, assemble, decompose, diagonalize, load, save
from pauli_cli.operators import tensor_products
from pauli_cli.placement import assembly


def lowering(levels):
    return np.diag(np.sqrt(np.arange(1, levels)), 1)


def whole_matrix(products, factors):
    """Each product with its sites in the order given, and then with its axes put in order."""
    total = np.zeros((math.prod(factors),) * 2, complex)
    for coefficient, matrices in products:
        named = [site for key in matrices for site in np.atleast_1d(key)]
        idle = [site for site in range(len(factors)) if site not in named]
        parts = [sparse.coo_array(each).toarray() for each in matrices.values()]
        product = reduce(np.kron, [*parts, *(np.eye(factors[site]) for site in idle)])
        axes = np.argsort(named + idle)
        tensor = product.reshape([factors[site] for site in named + idle] * 2)
        total += coefficient * tensor.transpose(*axes, *(axes + len(axes))).reshape(total.shape)
    return total


@st.composite
def models(draw):
    factors, products = draw(st.lists(st.integers(1, 5), min_size=1, max_size=3)), []
    for _ in range(draw(st.integers(0, 4))):
        sites, matrices = draw(st.permutations(range(len(factors)))), {}
        while sites and draw(st.integers(0, 3)):
            span = draw(st.integers(1, 2))
            key, sites = tuple(sites[:span]), sites[span:]
            size = math.prod(factors[site] for site in key)
            matrix = random_matrix(size, draw(st.sampled_from(KINDS)), draw(st.integers(0, 1)))
            form = draw(st.sampled_from([np.asarray, sparse.csr_array, np.ndarray.tolist]))
            matrices[key if len(key) > 1 else key[0]] = form(np.triu(matrix, -1))
        products.append((draw(st.sampled_from([1, -0.5, 2j])), matrices))
    return products, factors


@settings(max_examples=120)
@given(models(), st.sampled_from(["binary", "gray"]), st.sampled_from(["auto", "corner"]))
def test_the_terms_are_those_of_the_large_matrix(model, placement, delta):
    products, factors = model
    ours = assemble(products, factors, placement=placement, delta=delta)
    matrix = whole_matrix(products, factors)
    theirs = decompose(matrix, factors=factors, placement=placement, delta=delta)
    np.testing.assert_allclose(all_coefficients(ours), all_coefficients(theirs), atol=1e-12)
    assert set(ours) == set(theirs.cut(atol=1e-13))
    assert ours.positions.tolist() == theirs.positions.tolist()
    assert ours.delta == pytest.approx(theirs.delta, abs=1e-11)
    np.testing.assert_allclose(ours.to_matrix(), matrix, atol=1e-11)


def oscillators(sites, levels):
    a = lowering(levels)
    own = [(1 + site / 10, {site: a.T @ a}) for site in range(sites)]
    hops = [(0.3, {i: a.T, j: a}) for i in range(sites) for j in range(sites) if abs(i - j) == 1]
    return own + hops


@pytest.mark.parametrize("merge_early", [False, True])
def test_forty_sites_against_qiskit(merge_early, monkeypatch):
    if merge_early:
        monkeypatch.setattr(tensor_products, "_LEAST_TO_MERGE", 100)
        monkeypatch.setattr(tensor_products, "_WORDS_A_BATCH", 5000)
    products, parts = oscillators(40, 8), []
    for coefficient, matrices in products:
        small = reduce(SparsePauliOp.tensor, map(SparsePauliOp.from_operator, matrices.values()))
        qubits = [3 * (39 - site) + k for site in reversed(matrices) for k in range(3)]
        parts.append(coefficient * small.apply_layout(qubits, 120))
    ours = assemble(products, [8] * 40)
    assert dict(ours) == pytest.approx(dict(SparsePauliOp.sum(parts).simplify(1e-13).to_list()))
    assert ours.dtype == float


def test_what_cancels_leaves_no_term():
    a, b = random_matrix(3), random_matrix(5, seed=1)
    products = [(0.1, {0: a, 30: b}), (0.2, {30: b, 0: a}), (-0.3, {(0, 30): np.kron(a, b)})]
    assert len(assemble(products, [3] * 30 + [5])) == 0


def test_each_distinct_matrix_is_transformed_once(monkeypatch):
    calls, transform = [], assembly.decompose_as_it_stands
    monkeypatch.setattr(
        assembly, "decompose_as_it_stands", lambda m: calls.append(m) or transform(m)
    )
    forms = np.array, sparse.csr_array, sparse.csr_array, np.ndarray.tolist
    assemble(((1, {k: form(lowering(4))}) for k, form in enumerate(forms * 3)), [4] * 12)
    assert len(calls) == 1


def test_an_array_that_is_filled_anew_counts_anew():
    def products(buffer):
        for site in range(2):
            buffer[:] = np.diag([1, -1]) * (site + 1)
            yield 1, {site: buffer}

    assert dict(assemble(products(np.zeros((2, 2))), [2, 2])) == {"ZI": 1, "IZ": 2}


def test_levels_states_and_observables_go_by_rows():
    products, factors = oscillators(3, 3), [3, 3, 3]
    number = [(1, {2: np.diag([0, 1, 2])})]
    values, states = np.linalg.eigh(whole_matrix(products, factors))
    observe = {"n": assemble(number, factors, placement="gray")}
    result = diagonalize(
        assemble(products, factors, placement="gray"), 3, states=True, observe=observe
    )
    expected = (states.conj().T @ whole_matrix(number, factors) @ states).diagonal()[:3].real
    assert [row.energy for row in result.energies] == pytest.approx(values[:3])
    assert [row.observables["n"] for row in result.energies] == pytest.approx(expected)
    np.testing.assert_allclose(np.abs(result.states), np.abs(states[:, :3]), atol=1e-10)


def test_the_report_of_a_cut_is_exact():
    products, factors = oscillators(15, 6), [6] * 15
    whole, cut = assemble(products, factors), assemble(products, factors, max_error=20)
    rest = [abs(value) for label, value in whole.items() if label not in cut]
    assert (cut.dropped.num_terms, cut.dropped.one_norm) == (len(rest), math.fsum(rest))
    assert 19 < cut.dropped.one_norm <= 20


@pytest.mark.parametrize("sites", [10, 30])
def test_rows_that_are_too_many_to_list(sites, cli):
    factors, n = [6] * sites, np.diag(np.arange(6))
    a, b = (assemble([(1, {site: n})], factors, placement="gray") for site in (0, sites - 1))
    save(a, "a.h5")
    back, product = load("a.h5"), assemble([(1, {0: n, sites - 1: n})], factors, placement="gray")
    assert back.dimension == cli.json("show a.h5")["dimension"] == 6**sites
    assert (back @ b).isclose(product) and not (back + b).isclose(product)
    assert (back @ b).delta == pytest.approx(2.5**2) and (back + b).delta == pytest.approx(5)
    with pytest.raises(PauliError, match="placed differently"):
        back + assemble([(1, {0: n})], factors)


@pytest.mark.parametrize(
    "product, words",
    [
        ((1, {3: np.eye(2)}), "product 1 .*no site 3; count them from 0 to 2"),
        ((1, {-1: np.eye(2)}), "no site -1"),
        ((1, {"a": np.eye(2)}), "'a' is no site"),
        ((1, {1: np.eye(2)}), "2x2, but its site has 3 states"),
        ((1, {(0, 1): np.eye(4)}), "sites together have 6 states"),
        ((1, {(0, 1): np.eye(6), 1: np.eye(3)}), "site 1 twice"),
        ((1, {0: [[1, np.nan], [0, 1]]}), "NaN"),
        ((np.inf, {}), "finite"),
        (("1", {}), "give a number"),
        (({0: np.eye(2)}, 1), "no pair"),
        ((1e300, {0: 1e300 * np.eye(2)}), None),
    ],
)
def test_refusals(product, words):
    with pytest.raises(PauliError, match=words or "overflow"):
        assemble([(1, {}), product], [2, 3, 2])


def test_what_cannot_fit_is_refused_with_its_size():
    full = random_matrix(8)
    with pytest.raises(PauliError, match="up to 281,474,976,710,656 terms on 90 qubits needs"):
        assemble([(1, dict.fromkeys(range(8), full))], [8] * 30)
    for options in {"delta": "low"}, {"delta": 1}, {"placement": "auto"}:
        with pytest.raises(PauliError, match="give one of"):
            assemble([], [3], **options)


@pytest.mark.parametrize("placement, levels", [("binary", 3), ("gray", 3), ("gray", 4)])
def test_a_block_of_a_product_that_is_too_large_to_build(placement, levels):
    """Two free bosons on 25 sites fill the lowest mode."""
    sites, a = 25, lowering(levels)
    modes = np.diag(1 + np.arange(sites) / 10) + 0.3 * (np.eye(sites, k=1) + np.eye(sites, k=-1))
    energies, shapes = np.linalg.eigh(modes)
    terms = assemble(oscillators(sites, levels), [levels] * sites, placement=placement)
    first = assemble([(1, {0: a.T @ a})], [levels] * sites, placement=placement)
    two_on_the_last_site = 2
    for operator, choice in (terms, two_on_the_last_site), (decompose(terms, block_of=2), None):
        result = diagonalize(operator, block_of=choice, observe={"n": first})
        assert result.energies[0].energy == pytest.approx(2 * energies[0])
        assert result.energies[0].observables["n"] == pytest.approx(2 * shapes[0, 0] ** 2)
        assert len(result.block_states) == math.comb(sites + 1, 2)
    with pytest.raises(PauliError, match=r"quanta.*block_of"):
        diagonalize(terms, particles=2)


def test_a_product_with_the_coefficient_zero_is_not_expanded():
    everywhere = dict.fromkeys(range(60), np.diag([0, 1]))
    assert len(assemble([(0, everywhere), (1, {0: np.diag([1, -1])})], [2] * 60)) == 1


def test_particles_on_sites_of_four_levels_come_with_a_warning():
    number = np.diag([0.0, 1, 2, 3])
    terms = assemble([(1, {0: number}), (2, {1: number})], [4, 4])
    with pytest.warns(PauliWarning, match="has counted the ones"):
        diagonalize(terms, particles=2)
