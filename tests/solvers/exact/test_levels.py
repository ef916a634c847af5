import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from oracles import matrix_of, random_matrix, sparse_matrix_of, spin_chain
from scipy import sparse

from pauli_cli import PauliError, PauliSum, decompose, diagonalize


def levels(operator, count):
    return [row.energy for row in diagonalize(operator, count).energies]


@pytest.mark.parametrize("stages", [[], ["inject"], ["transform"]])
def test_padding_is_never_a_level(cli, stages):
    np.save("a.npy", np.diag([4, 5, 9]))
    for stage in stages:
        cli(f"{stage} a.npy b.h5 --delta -50")
    rows = cli.json(f"diagonalize {'b.h5' if stages else 'a.npy'} --levels 4")["energies"]
    assert [row["energy"] for row in rows] == pytest.approx([4, 5, 9])
    assert {(row["backend"], row["std_error"], row["shots"]) for row in rows} == {("exact", 0, 0)}


@pytest.mark.parametrize("n", [8, 2048])
def test_the_zero_matrix(n):
    assert levels(decompose(sparse.csr_array((n, n))), 2) == [0, 0]


def test_sixteen_spins_in_a_field_need_no_dense_matrix(cli):
    Path("x.json").write_text(json.dumps({("I" * k + "X").ljust(16, "I"): 1 for k in range(16)}))
    rows = cli.json("diagonalize x.json --levels 4")["energies"]
    assert [row["energy"] for row in rows] == pytest.approx([-16, -14, -14, -14], abs=1e-10)


@pytest.mark.parametrize("seed", [None, 1])
@pytest.mark.parametrize("small_qubits", [16, 5])
def test_lanczos_finds_every_copy_of_a_level(only_lanczos, set_thresholds, seed, small_qubits):
    set_thresholds(SMALL_QUBITS=small_qubits)
    chain = spin_chain(8, seed)
    expected = np.linalg.eigvalsh(sparse_matrix_of(chain).toarray())[:9]
    assert levels(PauliSum.from_labels(chain), 9) == pytest.approx(expected, abs=1e-10)


def test_the_matrix_free_operator_leaves_out_the_padding(set_thresholds):
    set_thresholds(SMALL_QUBITS=3, MOST_TERMS_A_STATE=99)
    matrix = random_matrix(21, "hermitian")
    assert levels(decompose(matrix, delta=-99), 3) == pytest.approx(np.linalg.eigvalsh(matrix)[:3])


@pytest.mark.parametrize("scale", [1e-150, 1, 1e150])
def test_a_level_of_exactly_zero_is_not_overlooked(scale):
    found = levels(sparse.diags_array(scale * np.arange(2000.0)), 2)
    assert np.divide(found, scale) == pytest.approx([0, 1], abs=1e-9)


def test_the_crowded_levels_of_a_laplacian():
    n = 10_000
    line = sparse.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(n, n))
    expected = 4 * np.sin(np.pi * np.arange(1, 3) / (2 * n + 2)) ** 2
    assert levels(line, 2) == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array, decompose])
def test_only_hermitian_operators_are_taken(form):
    with pytest.raises(PauliError, match="not Hermitian"):
        diagonalize(form(np.array([[0, 2e-200], [0, 0]])))
    nearly = np.array([[1, 0.25 + 1e-16j], [0.25, -1]])
    assert levels(form(nearly), 1) == pytest.approx([-np.hypot(1, 0.25)])


def _small_matrices():
    for n in 2, 3, 4, 8, 16:
        for kind in "symmetric", "hermitian":
            matrix = random_matrix(n, kind, seed=n)
            ones = np.bitwise_count(np.arange(n))
            yield from (matrix, matrix * (ones[:, None] == ones), matrix + 1e9 * np.eye(n))
            yield matrix * np.where(ones[:, None] == ones, 1, 1e-17)
    yield from (np.diag([3, 1, 2, 0]), np.diag([1e-20, 1, 2]), 1e-200 * matrix, 1e200 * matrix)


def test_a_small_array_gives_what_its_lists_give():
    """An array takes a shorter way."""
    for matrix in _small_matrices():
        for count in 1, len(matrix):
            quick, general = (diagonalize(form, count) for form in (matrix, matrix.tolist()))
            values = np.array([row.energy for row in quick.energies])
            reference = np.linalg.eigvalsh(matrix)[:count]
            assert (abs(values - reference) <= 4 * np.array(quick.error_bounds)).all()
            assert max(quick.error_bounds) <= 10 * max(general.error_bounds)
            assert quick.warnings == general.warnings
            for ours, theirs in zip(quick.energies, general.energies, strict=True):
                assert ours == replace(
                    theirs, energy=pytest.approx(theirs.energy, rel=1e-12, abs=0)
                )


def test_a_small_degenerate_level_keeps_its_sectors_apart():
    exchange = matrix_of({"XX": -1, "YY": -1, "ZZ": -1})
    found = diagonalize(exchange, 4).energies
    assert [row.energy for row in found] == pytest.approx([-1, -1, -1, 3])
    assert sorted(row.particles for row in found[:3]) == [0, 1, 2]


@pytest.mark.parametrize(
    ("entry", "message"), [(np.nan, "NaN"), (np.inf, "infinite"), (1e308, "overflow")]
)
def test_a_small_array_is_checked(entry, message):
    with pytest.raises(PauliError, match=message):
        diagonalize(np.full((4, 4), entry))
