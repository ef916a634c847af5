"""Sectors and blocks on more than 32 qubits, against free fermions."""

import csv
import json
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest

from pauli_cli import PauliError, PauliSum, diagonalize, load


def label(sites, letters):
    return "".join(letters.get(site, "I") for site in reversed(range(sites)))


def fermion_terms(one_body):
    """Σ h[a, b]·c†_a·c_b by Jordan and Wigner, where a one is a particle."""
    sites = len(one_body)
    terms = {label(sites, {}): one_body.trace().real / 2}
    for a, b in np.argwhere(np.triu(one_body)).tolist():
        half, between = one_body[a, b] / 2, dict.fromkeys(range(a + 1, b), "Z")
        if a == b:
            terms[label(sites, {a: "Z"})] = -half.real
            continue
        parts = {"XX": half.real, "YY": half.real, "YX": half.imag, "XY": -half.imag}
        for (first, last), value in parts.items():
            if value:
                terms[label(sites, between | {a: first, b: last})] = value
    return terms


def random_ring(sites, flux):
    """One particle's matrix. The bond that closes the ring joins the lowest and the highest bit."""
    random = np.random.default_rng(sites)
    hops = random.uniform(0.5, 1.5, sites) * (np.exp(1j * random.normal(size=sites)) if flux else 1)
    upper = hops * np.roll(np.eye(sites), 1, axis=1)
    return upper + upper.conj().T + np.diag(random.normal(size=sites))


def lowest_fillings(one_body, particles, count):
    """Each level's energy, and its filled orbitals as columns."""
    energies, orbitals = np.linalg.eigh(one_body)
    fillings = map(list, combinations(range(particles + count), particles))
    lowest = sorted(fillings, key=lambda filled: energies[filled].sum())[:count]
    return [(energies[filled].sum(), orbitals[:, filled]) for filled in lowest]


def check(one_body, number, count, **options):
    sites = len(one_body)
    probe = np.zeros((sites, sites), complex)
    probe[-1, -1], probe[0, -1], probe[-1, 0] = 1, 2 + 1j, 2 - 1j
    observe = {"o": fermion_terms(probe)}
    result = diagonalize(fermion_terms(one_body), count, states=True, observe=observe, **options)
    is_filled = ((result.block_states[:, None] >> np.arange(sites)) & 1) == 1
    filled_sites = np.nonzero(is_filled)[1].reshape(-1, number)
    for k, (energy, orbitals) in enumerate(lowest_fillings(one_body, number, count)):
        row = result.energies[k]
        assert abs(row.energy - energy) <= result.error_bounds[k] + 1e-14 < 1e-10
        assert row.particles == number
        value = np.trace(orbitals.conj().T @ probe @ orbitals).real
        assert row.observables["o"] == pytest.approx(value, abs=1e-8)
        slater = np.linalg.det(orbitals[filled_sites])
        assert abs(np.vdot(slater, result.states[:, k])) == pytest.approx(1)


@pytest.mark.parametrize("flux", [False, True])
@pytest.mark.parametrize("sites", [33, 62, 63])
def test_two_particles_in_the_packed_form(variant, set_thresholds, sites, flux):
    set_thresholds(MOST_STORED_STATES=10)
    check(random_ring(sites, flux), 2, 2, particles=2)


@pytest.mark.parametrize("flux", [False, True])
@pytest.mark.parametrize("options", [{"particles": 1}, {"block_of": 1 << 62}])
def test_one_particle_in_the_stored_form(options, flux):
    check(random_ring(63, flux), 1, 3, **options)


def test_one_hole_on_63_sites():
    check(random_ring(63, flux=True), 62, 1, particles=62)


@pytest.mark.parametrize("options", [{"particles": 3}, {"block_of": 7 << 57}])
def test_three_particles_on_60_sites(options):
    check(random_ring(60, flux=False), 3, 1, **options)


def test_parities_of_high_qubits_split_the_sector(set_thresholds):
    set_thresholds(MOST_STORED_STATES=10)
    one_body = np.zeros((63, 63), complex)
    one_body[:40, :40], one_body[40:, 40:] = random_ring(40, True), random_ring(23, True)
    check(one_body, 2, 3, particles=2)


def test_the_command_prints_and_saves_the_whole_strings(cli):
    one_body = random_ring(63, flux=True)
    one_body[-1, -1] = -20
    ((energy, orbitals),) = lowest_fillings(one_body, 1, 1)
    Path("h.json").write_text(json.dumps(fermion_terms(one_body)))
    Path("z.txt").write_text(label(63, {62: "Z"}) + " 1\n")
    result = cli.json("diagonalize h.json e.h5 --particles 1 --states --observe top=z.txt")
    (row,) = result["energies"]
    assert row["energy"] == pytest.approx(energy)
    assert row["observables"]["top"] == pytest.approx(1 - 2 * abs(orbitals[-1, 0]) ** 2)
    top = "1" + "0" * 62
    assert result["states"][0]["largest"][0]["bits"] == top and top in cli("show e.h5").out
    assert load("e.h5").block_states.tolist() == [1 << site for site in range(63)]
    *_, last = csv.reader(cli("export e.h5 --to csv --states").out.splitlines())
    assert int(last[0]) == 1 << 62


@pytest.mark.parametrize("qubits", [32, 33, 63, 64, 4096])
def test_all_states_are_refused_with_the_width_and_what_works(qubits):
    terms = PauliSum.from_labels({"X" * qubits: 1, "Z" * qubits: 1j})
    for observe in None, {"o": terms}:
        with pytest.raises(PauliError, match=f"of {qubits} qubits") as refusal:
            diagonalize(terms, hermitian=True, observe=observe)
        assert "particles" in str(refusal.value)


def test_a_sector_is_taken_beyond_63_qubits():
    assert diagonalize({"Z" * 64: 1}, particles=1).energies[0].energy == -1


def test_a_wide_block_must_be_hermitian():
    terms = {"Z" * 63: 1, "I" * 62 + "Z": 0.5j}
    with pytest.raises(PauliError, match="not Hermitian"):
        diagonalize(terms, particles=1)
    assert diagonalize(terms, particles=1, hermitian=True).energies[0].energy == -1
