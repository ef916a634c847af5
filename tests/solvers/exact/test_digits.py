"""Error bounds against arithmetic with many digits, and what is printed."""

import mpmath
import numpy as np
import pytest
from oracles import random_matrix
from scipy import sparse
from scipy.linalg import eigvalsh_tridiagonal
from site_models import bose_hubbard, kron_matrix, with_quanta

from pauli_cli import diagonalize
from pauli_cli.cli.printing import print_facts


def oscillator(points, wall):
    """With its levels, which are those of the points inside the wall."""
    x, step = np.linspace(-6, 6, points, retstep=True)
    diagonal, hop, inside = 1 / step**2 + x**2 / 2, np.full(points - 1, -0.5 / step**2), abs(x) < 5
    exact = eigvalsh_tridiagonal(diagonal[inside], hop[: inside.sum() - 1], "i", (0, 2))
    return sparse.diags_array(
        [hop, np.where(inside, diagonal, wall), hop], offsets=[-1, 0, 1]
    ), exact


@pytest.mark.parametrize(
    "points, dense", [(200, True), (200, False), (1280, True), (20_000, False)]
)
@pytest.mark.parametrize("wall", [1e20, 1e100])
def test_a_wall_costs_no_digits(points, dense, wall):
    matrix, exact = oscillator(points, wall)
    result = diagonalize(matrix.toarray() if dense else matrix, 3, states=True)
    assert [row.energy for row in result.energies] == pytest.approx(
        exact[:3], abs=1e-13 * points**2
    )
    assert max(result.error_bounds) < 1e-14 * points**2 and not result.warnings
    assert np.abs(result.states.T @ result.states - np.eye(3)).max() < 1e-12


@pytest.mark.parametrize("kind", ["symmetric", "hermitian"])
@pytest.mark.parametrize("shift, decades", [(0, 0), (0, 8), (12, 8), (12, 14)])
def test_the_bounds_hold_for_graded_matrices(kind, shift, decades):
    scale = np.random.default_rng(0).permutation(np.logspace(0, decades, 14))
    matrix = (random_matrix(14, kind) + shift * np.eye(14)) * np.outer(scale, scale)
    result = diagonalize(matrix, 14)
    with mpmath.workdps(80):
        exact = mpmath.eigh(mpmath.matrix(matrix.tolist()), eigvals_only=True)
        for row, bound, level in zip(result.energies, result.error_bounds, exact, strict=True):
            assert abs(row.energy - level) <= bound
    assert result.error_bounds[0] < 1e-9 * abs(result.energies[0].energy)


def test_terms_have_lost_what_the_wall_hides_and_say_so(cli):
    np.save("wall.npy", oscillator(200, 1e20)[0].toarray())
    assert "0.4998" in cli("diagonalize wall.npy").out
    cli("transform wall.npy terms.h5")
    _, out, err = cli("diagonalize terms.h5 levels.h5")
    assert out.split()[-2] == "0" and float(out.split()[-1]) > 1e4
    assert "swamps" in err and "matrix rather than its terms" in err
    assert "swamps" in cli.json("show levels.h5")["warnings"][0]


@pytest.mark.parametrize(
    "bound, printed",
    [
        (0, "-866.712345679"),
        (1e-12, "-866.712345679"),
        (4e-4, "-866.712"),
        (6e-4, "-866.71"),
        (900, "0"),
    ],
)
def test_only_supported_digits_are_printed(capsys, bound, printed):
    print_facts(
        {"energies": [{"level": 0, "energy": -866.7123456789, "error_bound": bound}]}, False
    )
    assert capsys.readouterr().out.split()[-2] == printed


def test_weak_hopping_keeps_its_digits_with_no_dense_matrix(monkeypatch):
    """To second order, each bond lowers the state with a boson on each site by 4·J²/U."""
    sizes, rows = (4,) * 8, with_quanta((4,) * 8, 8)
    products = bose_hubbard(sizes, hopping=1e-8, repulsion=1)
    second_order = -2 * sum(size**2 for size, matrices in products if len(matrices) == 2)
    monkeypatch.setattr("pauli_cli.solvers.exact.eigensolvers.choice.dense_form", None)
    found = diagonalize(kron_matrix(products, sizes)[rows][:, rows], 2)
    assert found.energies[0].energy == pytest.approx(second_order, rel=1e-11, abs=0)
    assert found.error_bounds[0] < 1e-25
