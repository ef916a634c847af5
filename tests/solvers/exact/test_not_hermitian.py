"""The advice on an operator that is not Hermitian gives the right levels if it is followed."""

from pathlib import Path

import numpy as np
import pytest
from oracles import random_matrix
from scipy import io, linalg, sparse

from pauli_cli import PauliError, diagonalize

STAGES = [None, "transform a t", "transform a t --placement gray"]


def prepared(cli, stage):
    if stage:
        cli(stage)
    return "t" if stage else "a"


def write(matrix):
    with Path("a").open("wb") as file:
        io.mmwrite(file, matrix, symmetry="general")


def sparse_triangle(matrix):
    return sparse.coo_array(np.tril(matrix))


@pytest.mark.parametrize("stage", STAGES)
@pytest.mark.parametrize("triangle", [np.tril, np.triu, sparse_triangle])
def test_one_triangle(cli, triangle, stage):
    whole = random_matrix(6, "hermitian")
    write(triangle(whole))
    name = prepared(cli, stage)
    for command in "diagonalize", "vqe":
        said = cli.refuses(f"{command} {name}", "one triangle", "A + A† − diag(A)")
        assert "--hermitian" not in said
    assert "whose couplings this halves" in cli(f"diagonalize {name} --hermitian").err

    Path("marked").write_text(Path("a").read_text().replace("general", "hermitian"))
    stored = sparse.coo_array(triangle(whole)).toarray()
    np.save("mirrored.npy", stored + stored.conj().T - np.diag(stored.diagonal()))
    for followed in ["mirrored.npy", "marked"] if triangle is sparse_triangle else ["mirrored.npy"]:
        lowest = cli.json(f"diagonalize {followed}")["energies"][0]["energy"]
        assert lowest == pytest.approx(np.linalg.eigvalsh(whole)[0])


@pytest.mark.parametrize("stage", STAGES)
def test_a_convection_operator_has_real_levels_of_its_own(cli, stage):
    matrix = 2 * np.eye(5) - 1.5 * np.eye(5, k=-1) - 0.5 * np.eye(5, k=1)
    write(matrix)
    name = prepared(cli, stage)
    said = cli.refuses(f"diagonalize {name}", "may still be real", "eigvals", "other levels")
    assert "triangle" not in said
    assert np.sort(linalg.eigvals(matrix))[0] == pytest.approx(0.5)
    assert "own eigenvalues may differ" in cli(f"diagonalize {name} --hermitian").err


@pytest.mark.parametrize("operator", [{"Z": 1 + 1j}, {"XX": 1, "ZX": 1j}, np.diag([1j, 2])])
def test_what_is_no_triangle(operator):
    with pytest.raises(PauliError, match="may still be real"):
        diagonalize(operator)
