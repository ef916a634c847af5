"""Sectors and blocks of models with many sites, against matrices that are written out."""

import math
from itertools import combinations_with_replacement
from pathlib import Path

import h5py
import numpy as np
import pytest
from site_models import (
    all_levels,
    bose_hubbard,
    kron_matrix,
    lowering,
    sector_matrix,
    with_quanta,
)

from pauli_cli import (
    PauliError,
    PauliWarning,
    assemble,
    decompose,
    diagonalize,
    load,
    plan_measurement,
    reconstruct,
    save,
)

SIZES = (3, 5, 2, 4, 3)
PRODUCTS = bose_hubbard(SIZES, flux=0.4)
MATRIX = kron_matrix(PRODUCTS, SIZES).toarray()
ROWS = with_quanta(SIZES, 4)
SECTOR = MATRIX[np.ix_(ROWS, ROWS)]
CHOICES = [{"quanta": 4}, {"block_of": (1, 0, 1, 2, 0)}, {"block_of": "0, 4,0,0,0"}]


def energies(result):
    return [row.energy for row in result.energies]


def few_bosons(sizes, quanta):
    places = combinations_with_replacement(range(len(sizes)), quanta)
    states = (tuple(np.bincount(each, minlength=len(sizes)).tolist()) for each in places)
    return sorted(state for state in states if (np.array(state) < sizes).all())


@pytest.mark.parametrize("choice", CHOICES)
@pytest.mark.parametrize("placement", ["binary", "gray"])
def test_every_function_keeps_the_same_states(variant, choice, placement):
    terms = assemble(PRODUCTS, SIZES, placement=placement)
    np.testing.assert_allclose(reconstruct(terms, **choice).toarray(), SECTOR, atol=1e-13)
    for operator in terms, reconstruct(terms):
        block, found = decompose(operator, **choice), diagonalize(operator, 3, **choice)
        assert block.block_states.tolist() == found.block_states.tolist() == ROWS.tolist()
        np.testing.assert_allclose(block.to_matrix(), SECTOR, atol=1e-13)
        assert energies(found) == pytest.approx(np.linalg.eigvalsh(SECTOR)[:3])


@pytest.mark.parametrize("choice", CHOICES)
def test_factors_name_the_sites_of_a_matrix(choice):
    block = decompose(MATRIX, factors=SIZES, **choice)
    np.testing.assert_allclose(block.to_matrix(), SECTOR, atol=1e-13)
    assert decompose(MATRIX, like=block, **choice).isclose(block)


def test_the_commands_take_quanta_and_print_levels(cli):
    save(assemble(PRODUCTS, SIZES), "terms.h5")
    cli("inject terms.h5 injected.h5 --quanta 4")
    cli("transform injected.h5 block.h5")
    cli("reconstruct terms.h5 matrix.h5 --quanta 4")
    values, vectors = np.linalg.eigh(SECTOR)
    likeliest = all_levels(SIZES)[ROWS[abs(vectors[:, 0]).argmax()]]
    typed = ",".join(map(str, likeliest))
    for line in "terms.h5 --quanta 4", "block.h5", "matrix.h5", f"terms.h5 --block-of {typed}":
        said = cli(f"diagonalize {line} --states")
        assert f"\n  {typed}  " in said.out and "warning" not in said.err
        assert cli.json(f"diagonalize {line}")["energies"][0]["energy"] == pytest.approx(values[0])
    cli("reconstruct terms.h5 whole.h5")
    np.testing.assert_allclose(load("whole.h5").toarray(), MATRIX, atol=1e-13)
    cli.refuses("reconstruct terms.h5 m.h5 --quanta 4 --keep-padding", "leave out --keep-padding")


@pytest.mark.parametrize("sizes", [[3] * 35, [4] * 33, [2] * 70, [5, 2] * 20])
@pytest.mark.parametrize("placement", ["binary", "gray"])
def test_a_few_bosons_beyond_63_qubits(sizes, placement):
    products, states = bose_hubbard(sizes), few_bosons(sizes, 1)
    terms, matrix = assemble(products, sizes, placement=placement), sector_matrix(products, states)
    values, vectors = np.linalg.eigh(matrix)
    last_qubit = {"I" * (terms.num_qubits - 1) + "Z": 1}
    observe = {"z": last_qubit, "n": assemble([(1, {3: np.diag(np.arange(sizes[3]))})], sizes)}
    weights = vectors[:, 0] ** 2
    expected = {"z": 1 - 2 * weights[0], "n": weights @ np.array(states)[:, 3]}
    for name in "block.h5", "block.json":
        save(decompose(terms, quanta=1), name)
        assert list(map(tuple, load(name).basis["block_levels"].tolist())) == states
    for operator in terms, load("block.h5"), load("block.json"):
        (row,) = diagonalize(operator, block_of=states[-1], observe=observe).energies
        assert row.energy == pytest.approx(values[0]) and row.observables == pytest.approx(expected)
    with h5py.File("block.h5") as file:
        assert not {"block_states", "whole_dimension", "bits"} & set(file)
        assert list(map(tuple, file["fock_states"][()].tolist())) == states  # for older readers


def test_a_wide_result_keeps_its_states(cli):
    sizes = [4] * 40
    products, states = bose_hubbard(sizes), few_bosons(sizes, 2)
    save(assemble(products, sizes), "terms.h5")
    found = cli.json("diagonalize terms.h5 result.h5 --quanta 2 --states")
    values, vectors = np.linalg.eigh(sector_matrix(products, states))
    assert found["energies"][0]["energy"] == pytest.approx(values[0])
    largest = cli.json("show result.h5")["states"][0]["largest"][0]
    assert tuple(largest["levels"]) == states[abs(vectors[:, 0]).argmax()]
    cli("export result.h5 states.csv --states")
    assert Path("states.csv").read_text().splitlines()[-1].startswith(f"{2 * 4**39},")


def test_near_takes_levels():
    terms = assemble(bose_hubbard((3, 5)), (3, 5), placement="gray")
    for operator, row in (terms, 8), (decompose(terms, quanta=4), 1):
        plans = [
            plan_measurement(operator, 10**5, near=near).shots
            for near in ("1,3", (1, 3), np.array([1, 3]), int(operator.positions[row]), (2, 2))
        ]
        assert plans[0] == plans[1] == plans[2] == plans[3] != plans[4]


def test_particles_goes_on_counting_ones_and_names_quanta():
    n = np.diag(np.arange(4.0))
    with pytest.warns(PauliWarning, match="counted the ones.*give quanta"):
        found = diagonalize(assemble([(1, {0: n}), (1, {1: n})], (4, 4)), particles=4)
    assert energies(found) == pytest.approx([6])
    for sizes in (4, 4), (5,) * 3, (5,) * 12:
        with pytest.raises(PauliError, match="quanta"):
            diagonalize(assemble(bose_hubbard(sizes), sizes), particles=2)


@pytest.mark.parametrize(
    ("choice", "words"),
    [
        ({"quanta": 13}, "no state has 13 quanta; give quanta from 0 to 12"),
        ({"quanta": 2, "particles": 2}, "not both"),
        ({"block_of": (1, 0)}, "2 levels and the operator has 5 sites"),
        ({"block_of": "1,0,2,0,0"}, "site 2 has no level 2"),
        ({"block_of": "1,x"}, "is no state"),
        ({"block_of": (1, 0.5)}, "whole number"),
    ],
)
def test_a_choice_that_fits_no_state_is_refused(choice, words):
    with pytest.raises(PauliError, match=words):
        diagonalize(assemble(PRODUCTS, SIZES), **choice)


def test_an_operator_that_changes_the_quanta_is_refused():
    drive = lowering(5) + lowering(5).T
    with pytest.raises(PauliError, match="does not conserve the number of quanta"):
        diagonalize(assemble([*PRODUCTS, (1e-3, {1: drive})], SIZES), quanta=4)


def test_too_many_states_are_refused_with_their_number():
    sizes = [2] * 60 + [3]
    count = sum(math.comb(60, ones) for ones in (28, 29, 30))
    with pytest.raises(PauliError, match=f"the sector of {count:,} states needs"):
        diagonalize(assemble(bose_hubbard(sizes), sizes), quanta=30)
