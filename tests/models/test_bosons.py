import math
from functools import reduce
from itertools import product

import h5py
import numpy as np
import pytest
from oracles import stored_matrix
from scipy import sparse

import pauli_cli
from pauli_cli import boson_hamiltonian, decompose
from pauli_cli.models.bosons import Bosons


def by_quadrature(coupling, box, modes, particles, mass):
    """∫φ⁴ on a grid, from ladder matrices in a space with room for two more particles a mode."""
    numbers = list(product(*(range(1, count + 1) for count in modes)))
    levels = particles + 3
    ladder = sparse.diags_array(np.sqrt(np.arange(1, levels)), offsets=1)
    states = np.array(list(product(range(levels), repeat=len(numbers))))
    kept = np.flatnonzero(states.sum(axis=1) <= particles)
    omegas = [np.sqrt(sum((np.pi * np.divide(mu, box)) ** 2) + mass**2) for mu in numbers]
    fields = []
    for k, omega in enumerate(omegas):
        factors = [
            ladder + ladder.T if j == k else sparse.eye_array(levels) for j in range(len(numbers))
        ]
        fields.append(reduce(sparse.kron, factors).tocsc() / np.sqrt(2 * omega))
    matrix = np.diag(states[kept] @ omegas)
    # The midpoint rule is exact for these trigonometric polynomials.
    grids = [(np.arange(2 * count + 1) + 0.5) / (2 * count + 1) for count in modes]
    volume = np.prod(box) / np.prod([len(grid) for grid in grids])
    for point in product(*grids):
        shapes = (
            np.prod(np.sqrt(2 / np.array(box)) * np.sin(np.pi * np.multiply(mu, point)))
            for mu in numbers
        )
        phi = sum(shape * field for shape, field in zip(shapes, fields, strict=True))
        squared = phi @ phi[:, kept]
        matrix += coupling / 24 * volume * (squared.T @ squared).toarray()
    return matrix


@pytest.mark.parametrize(
    ("box", "modes", "particles", "mass"),
    [
        ((2, 1, 1), (2, 1, 1), 4, 0),
        ((2, 1, 1), (3, 1, 1), 5, 0),
        ((1.5, 0.7, 1.1), (1, 2, 2), 4, 1.3),
        ((1, 2, 3), (1, 1, 5), 2, 0.5),
        ((1, 1, 1), (1, 1, 1), 9, 0),
        ((1, 1, 1), (2, 1, 1), 1, 0),
        ((1, 1, 1), (2, 1, 1), 0, 0),
    ],
)
def test_against_quadrature(box, modes, particles, mass):
    ours = boson_hamiltonian(37, box=box, modes=modes, particles=particles, mass=mass).toarray()
    np.testing.assert_allclose(ours, by_quadrature(37, box, modes, particles, mass), atol=1e-11)
    np.testing.assert_array_equal(ours, ours.T)


@pytest.mark.parametrize(
    ("options", "n", "non_zeros", "energy"),
    [
        ({"coupling": 100}, 15, 57, 0.5545778175),
        ({"coupling": 500}, 15, 57, 1.8738718901),
        ({"coupling": 100, "couplings": "published"}, 15, 57, 0.4486981319),
        ({"coupling": 500, "couplings": "published"}, 15, 57, 1.5784811233),
        ({"modes": (3, 1, 1), "particles": 3}, 20, 110, 0.9821680326),
        ({"modes": (2, 2, 1), "mass": 1}, 70, 522, 1.2665427841),
    ],
)
def test_reference_values(options, n, non_zeros, energy):
    matrix = boson_hamiltonian(**options)
    assert (matrix.shape, matrix.nnz) == ((n, n), non_zeros)
    assert np.linalg.eigvalsh(matrix.toarray())[0] == pytest.approx(energy, abs=1e-10)


@pytest.mark.parametrize(
    ("couplings", "cross", "slope"), [("exact", 36, 6.8978366e-3), ("published", 16, 5.374e-3)]
)
def test_the_slope(couplings, cross, slope):
    first, second = 1.5 * np.pi, np.sqrt(3) * np.pi
    bracket = 27 / first**2 + 27 / second**2 + cross / (first * second)
    assert Bosons(couplings=couplings).slope == pytest.approx(bracket / 8 / 64, rel=1e-13)
    assert bracket / 8 / 64 == pytest.approx(slope, rel=1e-4)


def test_the_demo_has_88_terms():
    assert decompose(boson_hamiltonian(), delta=100).num_terms == 88


def test_the_states_are_stored_beside_the_matrix(cli):
    cli("build-hamiltonian h.h5 --coupling 0 --modes 2 2 1 --particles 3")
    with h5py.File("h.h5") as file:
        states, modes = file["fock_states"][()], file["modes"][()]
    assert not states[0].any() and len(np.unique(states, axis=0)) == 35
    free = states @ np.linalg.norm(np.pi * modes / [2, 1, 1], axis=1)
    np.testing.assert_allclose(stored_matrix("h.h5"), np.diag(free))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--modes 3 3 3 --particles 20", "9,762,479,679,106"),
        ("--modes 1000 1000 1000 --particles 1000000000", "states"),
        ("--modes 100000 1 1 --particles 1", "100,001"),
        ("--modes 2 2 1 --couplings published", "--couplings exact"),
        ("--mass 1e200", "overflow"),
    ],
)
def test_refusals(cli, options, words):
    cli.refuses(f"build-hamiltonian h.h5 {options}", words)


@pytest.mark.parametrize(
    "modes, per_mode, more",
    [((2, 1, 1), 3, {}), ((3, 1, 1), 2, {"couplings": "published"}), ((2, 2, 1), 1, {"mass": 1})],
)
def test_the_terms_by_mode_are_the_matrix_between_those_states(cli, modes, per_mode, more):
    flags = "".join(f" --{name} {value}" for name, value in more.items())
    cli(f"build-hamiltonian t.h5 --modes {' '.join(map(str, modes))} --per-mode {per_mode}{flags}")
    matrix, origin = Bosons(modes=modes, particles=per_mode * math.prod(modes), **more).build()
    kept = origin.fock_states.max(axis=1) <= per_mode
    expected, terms = matrix[kept][:, kept].toarray(), pauli_cli.load("t.h5")
    np.testing.assert_allclose(terms.to_matrix(), expected, atol=1e-12)
    np.testing.assert_array_equal(terms.basis["fock_states"], origin.fock_states[kept])
    assert cli.json("diagonalize t.h5")["energies"][0]["energy"] == pytest.approx(
        np.linalg.eigvalsh(expected)[0]
    )


def test_the_terms_by_mode_go_through_the_other_stages(cli):
    for coupling in 0, 100:
        cli(f"build-hamiltonian t{coupling}.h5 --per-mode 2 --coupling {coupling}")
        cli(f"diagonalize t{coupling}.h5 e{coupling}.h5")
    cli("plot e0.h5 e100.h5 -o e.png")
    exact = pauli_cli.load("e100.h5").energies[0].energy
    cli("transform t100.h5 block.h5 --block-of 0")
    result = cli.json("vqe block.h5 --backend statevector --seed 0")
    assert result["optimized_energy"] == pytest.approx(exact, abs=1e-6)
    assert "|2 0⟩" in cli("diagonalize t0.h5 --particles 2 --states").out
    cli.refuses("build-hamiltonian t.h5 --per-mode 2 --particles 4", "not both", status=2)
    cli.refuses("build-hamiltonian t.h5 --per-mode 3 --modes 12 12 12", "1,728 modes")


def test_the_particles_of_many_modes_are_their_bosons(cli):
    cli("build-hamiltonian t.h5 --modes 20 1 1 --per-mode 3 --coupling 0")
    (row,) = cli.json("diagonalize t.h5 --particles 2")["energies"]
    assert row["energy"] == pytest.approx(2 * np.pi * np.sqrt(1 / 4 + 2))
    cli("transform t.h5 block.h5 --block-of 3")
    result = cli.json("diagonalize block.h5 --states")
    assert result["states"][0]["largest"][0]["occupations"] == [0] * 19 + [3]
    assert result["energies"][0]["particles"] == 3


def test_particles_of_many_modes_with_one_boson_each(cli):
    cli("build-hamiltonian t.h5 --per-mode 1 --coupling 0 --modes 21 1 1")
    (row,) = cli.json("diagonalize t.h5 --particles 2")["energies"]
    frequencies = [np.pi * np.sqrt((n / 2) ** 2 + 2) for n in (1, 2)]
    assert row["energy"] == pytest.approx(sum(frequencies))
