"""Sectors and blocks beside PySCF and QuSpin, each of which builds its own operator."""

import json
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from pyscf import fci, gto, scf
from quspin.basis import spin_basis_1d, spinful_fermion_basis_1d
from quspin.operators import hamiltonian

from benchmarks.exact import by_eigsh, race
from benchmarks.measure import (
    PAULI,
    best_times,
    chain_terms,
    command,
    heisenberg_terms,
    public_file,
    report,
)
from pauli_cli import PauliSum, diagonalize, load

UNCHECKED = dict.fromkeys(("check_herm", "check_symm", "check_pcon"), False)
LADDER = [(k, k + 1) for k in (0, 1, 2, 3, 5, 6, 7, 8)] + [(k, k + 5) for k in range(5)]
REPULSION = 4.0


def lowest(terms: PauliSum, **options: Any) -> list[float]:
    return [row.energy for row in diagonalize(terms, **options).energies]


def word(width: int, letters: dict[int, str]) -> str:
    return "".join(letters.get(site, "I") for site in range(width))


def ring_terms(bonds: np.ndarray) -> PauliSum:
    sites = len(bonds)
    return PauliSum.from_labels(
        (word(sites, {k: letter, (k + 1) % sites: letter}), bond)
        for k, bond in enumerate(bonds)
        for letter in "XYZ"
    )


def ring_by_quspin(bonds: np.ndarray, **symmetries: int) -> np.ndarray:
    sites = len(bonds)
    pairs = [[bond, k, (k + 1) % sites] for k, bond in enumerate(bonds)]
    hops = [[bond / 2, *pair] for bond, *pair in pairs]
    basis = spin_basis_1d(sites, Nup=sites // 2, pauli=False, **symmetries)
    parts = [["zz", pairs], ["+-", hops], ["-+", hops]]
    return 4 * by_eigsh(hamiltonian(parts, [], basis=basis, dtype=np.float64, **UNCHECKED).tocsr())


def hubbard_terms() -> PauliSum:
    """By Jordan and Wigner: ten sites with spin up, and then ten with spin down."""
    terms = []
    for spin in 0, 10:
        for a, b in LADDER:
            between = dict.fromkeys(range(spin + a + 1, spin + b), "Z")
            terms += [(word(20, between | {spin + a: p, spin + b: p}), -0.5) for p in "XY"]
    for site in range(10):
        for sites in (), (site,), (site + 10,), (site, site + 10):
            terms.append((word(20, dict.fromkeys(sites, "Z")), (-1) ** len(sites) * REPULSION / 4))
    return PauliSum.from_labels(terms)


def hubbard_by_quspin() -> np.ndarray:
    there, back = ([[sign, a, b] for a, b in LADDER] for sign in (-1.0, 1.0))
    parts = [["+-|", there], ["-+|", back], ["|+-", there], ["|-+", back]]
    parts.append(["n|n", [[REPULSION, site, site] for site in range(10)]])
    basis = spinful_fermion_basis_1d(10, Nf=(5, 5))
    return by_eigsh(hamiltonian(parts, [], basis=basis, dtype=np.float64, **UNCHECKED).tocsr())


def by_pyscf(geometry: str) -> list[float]:
    atoms = "; ".join(geometry.splitlines()[2:])
    molecule = gto.M(atom=atoms, basis="sto-3g", symmetry=True, verbose=0)
    return [fci.FCI(scf.RHF(molecule).run()).kernel()[0]]


def run(folder: Path) -> None:
    if path := public_file("N2*.json"):
        terms = load(path)
        theirs = partial(by_pyscf, json.loads(path.read_text())["data"]["geometry"])
        hartree_fock = partial(lowest, terms, block_of=0b11111111111111000000)
        race("N2, the Hartree-Fock block: over PySCF", hartree_fock, theirs, 1)
        race("N2, 14 particles: over PySCF", partial(lowest, terms, particles=14), theirs, 1 / 3)
    half_filled = partial(lowest, hubbard_terms(), block_of=0b11111_00000_11111_00000)
    race("Hubbard 2x5: over QuSpin", half_filled, hubbard_by_quspin, 1)

    bonds = np.random.default_rng(0).uniform(0.5, 1.5, 22)
    ours = partial(lowest, ring_terms(bonds), particles=11)
    race("Random ring of 22: over QuSpin", ours, partial(ring_by_quspin, bonds), 5)
    ours = partial(lowest, ring_terms(np.ones(24)), particles=12)
    theirs = partial(ring_by_quspin, np.ones(24), kblock=0, pblock=1, zblock=1)
    race("Uniform ring of 24: over QuSpin with all symmetries", ours, theirs, 1 / 1.5)
    race("The same with no flag", partial(lowest, ring_terms(np.ones(24))), theirs, 1 / 1.5)

    hops = PauliSum.from_labels(chain_terms(60, XX=0.5, YY=0.5))
    seconds = best_times({"ours": partial(lowest, hops, particles=3)})["ours"]
    report("3 particles on a chain of 60 sites", seconds, "s")

    magnet = PauliSum.from_labels(dict.fromkeys(heisenberg_terms(16), -1))
    seconds = best_times({"ours": partial(lowest, magnet, levels=18)})["ours"]
    report("18 levels of a ferromagnet of 16", seconds, "s")

    (path := folder / "ring.json").write_text(json.dumps(dict(ring_terms(np.ones(28)).items())))
    seconds, peak, text = command(PAULI, "diagonalize", path, "--particles", 14, "--json")
    print(f"  ring of 28: {json.loads(text)['energies'][0]['energy']:.10f} in {seconds:.0f} s")
    report("Ring of 28, 14 particles: peak", peak, "MB", most=4000)
