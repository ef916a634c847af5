"""Exact diagonalization beside QuSpin and Qiskit with eigsh, and the choice of its eigensolver."""

import json
import time
import warnings
from collections.abc import Callable
from functools import partial, reduce
from pathlib import Path
from typing import Any

import numpy as np
from quspin.basis import spin_basis_1d
from quspin.operators import hamiltonian
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, eigsh, lobpcg

from benchmarks.measure import PAULI, best_times, command, heisenberg_terms, public_file, report
from pauli_cli import PauliSum, decompose, diagonalize, load, reconstruct
from pauli_cli.api.pauli_sum import unwrap
from pauli_cli.solvers.exact.eigensolvers.choice import solve
from pauli_cli.solvers.exact.eigensolvers.lanczos import Lanczos
from pauli_cli.solvers.exact.forms.hamiltonian import from_terms
from pauli_cli.solvers.exact.symmetries.splitting import split


def lowest(operator: Any, count: int = 1) -> list[float]:
    return [row.energy for row in diagonalize(operator, count).energies]


def by_eigsh(matrix: Any, count: int = 1) -> np.ndarray:
    return np.sort(eigsh(matrix, count, which="SA", return_eigenvectors=False))


def by_eigvalsh(matrix: np.ndarray, count: int) -> np.ndarray:
    return np.linalg.eigvalsh(matrix)[:count]


def race(name: str, ours: Callable[[], Any], theirs: Callable[[], Any], least: float) -> None:
    start = time.perf_counter()
    np.testing.assert_allclose(theirs(), ours(), rtol=1e-10)
    rounds = 1 if time.perf_counter() - start > 5 else 3
    times = best_times({"ours": ours, "theirs": theirs}, rounds)
    what = f"{name} ({times['ours']:.3g} s, {times['theirs']:.3g} s)"
    report(what, times["theirs"] / times["ours"], "x", least=least)


def by_quspin(qubits: int) -> np.ndarray:
    bonds = [[1.0, site, site + 1] for site in range(qubits - 1)]
    hops = [[0.5, *pair] for _, *pair in bonds]
    checks = dict.fromkeys(("check_herm", "check_symm", "check_pcon"), False)
    basis = spin_basis_1d(qubits, Nup=qubits // 2, pauli=False)
    parts = [["zz", bonds], ["+-", hops], ["-+", hops]]
    return 4 * by_eigsh(hamiltonian(parts, [], basis=basis, dtype=np.float64, **checks).tocsr())


def random_ring(qubits: int) -> PauliSum:
    random, terms = np.random.default_rng(0), {}
    for site in range(qubits):
        for letters in "X", "Y", "Z", "XX", "YY", "ZZ":
            label = letters.ljust(qubits, "I")
            terms[label[site:] + label[:site]] = random.uniform(-1, 1)
    return PauliSum.from_labels(terms)


def whole_command(name: str, path: Path, most: float) -> None:
    seconds, peak, text = command(PAULI, "diagonalize", path, "--json")
    level = json.loads(text)["energies"][0]
    print(f"  {name}: {level['energy']:.10f} ± {level['error_bound']:.1g}")
    report(f"diagonalize, {name}: time", seconds, "s", most=most)
    report(f"diagonalize, {name}: peak", peak, "MB", most=2000)


def eigensolvers(name: str, terms: PauliSum) -> None:
    """Each on our product, in the first piece, to the same residual or for 300 steps."""
    block = next(split(from_terms(unwrap(terms)), 1, lambda piece: False)).build()
    matrix, n = block.matrix, block.matrix.size
    operator = LinearOperator((n, n), lambda vector: matrix @ vector.ravel(), dtype=matrix.dtype)
    (level,), (residual,), _ = solve(block, 1, np.inf, lambda *_: None)
    start = np.random.default_rng(0).normal(size=(n, 1)).astype(matrix.dtype)
    work = {
        "ours": lambda: solve(block, 1, np.inf, lambda *_: None),
        "our Lanczos": lambda: Lanczos(
            matrix, block.bound, 1, np.inf, 9999, lambda *_: None
        ).search(),
        "ARPACK": lambda: eigsh(operator, 1, which="SA", tol=residual / abs(level)),
        "LOBPCG": lambda: lobpcg(operator, start.copy(), largest=False, tol=residual, maxiter=300),
    }
    with warnings.catch_warnings(action="ignore"):
        times = best_times(work, 1)
    print(f"  {name}: " + ", ".join(f"{who} {seconds:.3g} s" for who, seconds in times.items()))


def oscillators() -> PauliSum:
    """Six anharmonic oscillators of 8 levels, with a quartic coupling of any four in a row."""
    lowering = np.diag(np.sqrt(np.arange(1, 8)), 1)
    position = (lowering + lowering.T) / np.sqrt(2)
    quartic = np.linalg.matrix_power(position, 4)

    def on_sites(matrices: dict[int, np.ndarray]) -> Any:
        factors = [matrices.get(site, np.eye(8)) for site in range(6)]
        return reduce(partial(sparse.kron, format="csr"), factors)

    harmonic = np.diag(np.arange(8) + 0.5)
    own = sum(on_sites({site: (1 + site / 10) * harmonic + quartic / 10}) for site in range(6))
    coupling = sum(on_sites(dict.fromkeys(range(site, site + 4), position)) for site in range(3))
    return decompose(own + coupling / 50, rtol=1e-13)


def ferromagnet(*bonds: str) -> PauliSum:
    """A ring of 11 spins in an X field of 1e-11, which barely splits its many equal levels."""
    terms = {}
    for letters, value in (dict.fromkeys(bonds, -1.0) | {"X": 1e-11}).items():
        label = letters.ljust(11, "I")
        terms |= {label[site:] + label[:site]: value for site in range(11)}
    return PauliSum.from_labels(terms)


def choices_of_method() -> None:
    """Operators on which the wrong form, or the wrong eigensolver, takes many times as long."""
    terms = oscillators()
    name = f"Oscillators, {len(terms):,} terms: over reconstruct and eigsh"
    race(name, partial(lowest, terms), lambda: by_eigsh(reconstruct(terms)), 1)
    for name, bonds in ("Ising", ["ZZ"]), ("Heisenberg", ["XX", "YY", "ZZ"]):
        ring = ferromagnet(*bonds)
        dense = reconstruct(ring).toarray()
        race(
            f"30 levels of the {name} ferromagnet: over eigvalsh",
            partial(lowest, ring, 30),
            partial(by_eigvalsh, dense, 30),
            1 / 3,
        )


def run(folder: Path) -> None:
    out = folder / "out.h5"
    seconds, peak, _ = command(
        PAULI, "build-hamiltonian", out, "--modes", 2, 2, 2, "--particles", 8
    )
    report("build-hamiltonian, 12,870 states: time", seconds, "s", most=10)
    report("build-hamiltonian, 12,870 states: peak", peak, "MB", most=1000)
    bosons = load(out)
    race(
        "3 levels of them: over eigsh", partial(lowest, bosons, 3), partial(by_eigsh, bosons, 3), 1
    )

    chain, ring = PauliSum.from_labels(heisenberg_terms(20)), random_ring(18)
    race("Heisenberg chain of 20: over QuSpin", partial(lowest, chain), partial(by_quspin, 20), 1)
    race(
        "XYZ ring of 18: over Qiskit with eigsh",
        partial(lowest, ring),
        lambda: by_eigsh(ring.to_qiskit().to_matrix(sparse=True)),
        5,
    )
    (path := folder / "chain.json").write_text(json.dumps(heisenberg_terms(24)))
    whole_command("Heisenberg chain of 24", path, 60)
    cases = {"Heisenberg chain of 20": chain, "XYZ ring of 18": ring}
    if nitrogen := public_file("N2*.json"):
        whole_command("N2", nitrogen, 30)
        cases["N2"] = load(nitrogen)
    for name, terms in cases.items():
        eigensolvers(name, terms)

    choices_of_method()
    random, scale = np.random.default_rng(0), np.logspace(0, 6, 1280)
    graded = random.normal(size=(1280, 1280)) / 200
    graded = (graded + graded.T + np.eye(1280)) * np.outer(scale, scale)
    times = best_times(
        {"ours": partial(lowest, graded), "dense": partial(np.linalg.eigvalsh, graded)}
    )
    report(
        f"badly scaled, 1280x1280 ({times['ours']:.3g} s): time over eigvalsh",
        times["ours"] / times["dense"],
        "x",
    )
