"""Models of many sites on their rows, beside SciPy's kron, QuSpin and PySCF.

Each contestant builds its own operator, in a process of its own. Its memory is what that process
gains from the end of its imports on.
"""

import json
import resource
import sys
import time
from collections.abc import Callable
from functools import partial, reduce
from itertools import combinations
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import eigsh

from benchmarks.measure import best_times, command, public_file, report
from pauli_cli import assemble, diagonalize, load, reconstruct

REPULSION = 2.0


def lowering(levels: int) -> np.ndarray:
    return np.diag(np.sqrt(np.arange(1.0, levels)), 1)


def hoppings(sites: int) -> np.ndarray:
    return np.random.default_rng(0).uniform(0.5, 1.5, sites - 1)


def bose_hubbard(sites: int, levels: int, hopping: float = 1.0) -> list:
    """An open chain with uneven hopping."""
    b, n = lowering(levels), np.arange(levels)
    products = [(REPULSION / 2, {k: np.diag(n * (n - 1.0))}) for k in range(sites)]
    for k, size in enumerate(hopping * hoppings(sites)):
        products += [(-size, {k: b.T, k + 1: b}), (-size, {k: b, k + 1: b.T})]
    return products


def vibrations(modes: int, levels: int) -> list:
    """Oscillators with q²·q and q²·q² on each pair, and q·q·q on each triple."""
    random, b = np.random.default_rng(0), lowering(levels + 2)
    q = [np.linalg.matrix_power((b + b.T) / np.sqrt(2), k)[:levels, :levels] for k in range(5)]
    products = [(1 + random.random(), {k: np.diag(np.arange(levels))}) for k in range(modes)]
    products += [(0.02, {k: q[4]}) for k in range(modes)]
    for i, j in combinations(range(modes), 2):
        products += [(0.03 * random.normal(), {i: q[2], j: q[1]}), (0.01, {i: q[2], j: q[2]})]
    for triple in combinations(range(modes), 3):
        products.append((0.03 * random.normal(), dict.fromkeys(triple, q[1])))
    return products


def by_kron(products: list, sites: int, levels: int) -> Any:
    """Neighbouring identities are one factor, as anyone would write it."""

    def matrix(matrices: dict) -> Any:
        factors, done = [], 0
        for site, each in sorted(matrices.items()):
            factors += [sparse.eye_array(levels ** (site - done)), sparse.csr_array(each)]
            done = site + 1
        factors.append(sparse.eye_array(levels ** (sites - done)))
        return reduce(partial(sparse.kron, format="csr"), factors)

    return sum(coefficient * matrix(matrices) for coefficient, matrices in products)


def energies(operator: Any, levels: int = 1, **options: Any) -> list[float]:
    return [row.energy for row in diagonalize(operator, levels, **options).energies]


def by_eigsh(matrix: Any, count: int = 1) -> list[float]:
    return np.sort(eigsh(matrix, count, which="SA", return_eigenvectors=False)).tolist()


# Each of these does its imports, and returns the work to be measured.


def our_matrix(sites: int, levels: int) -> Callable[[], list]:
    return lambda: [reconstruct(assemble(bose_hubbard(sites, levels), [levels] * sites)).sum()]


def kron_matrix(sites: int, levels: int) -> Callable[[], list]:
    return lambda: [by_kron(bose_hubbard(sites, levels), sites, levels).sum()]


def our_sector(sites: int, levels: int, bosons: int) -> Callable[[], list]:
    return lambda: energies(assemble(bose_hubbard(sites, levels), [levels] * sites), quanta=bosons)


def quspin_sector(sites: int, levels: int, bosons: int) -> Callable[[], list]:
    from quspin.basis import boson_basis_1d
    from quspin.operators import hamiltonian

    def work() -> list:
        hops = [[-size, k, k + 1] for k, size in enumerate(hoppings(sites))]
        parts = [["+-", hops], ["-+", hops], ["nn", [[REPULSION / 2, k, k] for k in range(sites)]]]
        parts.append(["n", [[-REPULSION / 2, k] for k in range(sites)]])
        checks = dict.fromkeys(("check_herm", "check_symm", "check_pcon"), False)
        basis = boson_basis_1d(sites, Nb=bosons, sps=levels)
        return by_eigsh(hamiltonian(parts, [], basis=basis, dtype=np.float64, **checks).tocsr())

    return work


def our_vibrations(modes: int, levels: int) -> Callable[[], list]:
    return lambda: energies(assemble(vibrations(modes, levels), [levels] * modes), 10)


def kron_vibrations(modes: int, levels: int) -> Callable[[], list]:
    return lambda: by_eigsh(by_kron(vibrations(modes, levels), modes, levels), 10)


def our_molecule(path: str) -> Callable[[], list]:
    return lambda: energies(load(path), block_of="1" * 22 + "0" * 8)


def pyscf_molecule(path: str) -> Callable[[], list]:
    from benchmarks.sectors import by_pyscf

    return partial(by_pyscf, json.loads(Path(path).read_text())["data"]["geometry"])


class Run(NamedTuple):
    seconds: float
    megabytes: float
    values: list[float]


def run_alone(contestant: Callable[..., Any], *arguments: object) -> Run:
    """Return the best of three runs, or of fewer if they take long."""
    runs: list[Run] = []
    while len(runs) < 3 and sum(each.seconds for each in runs) < 10:
        line = json.dumps([contestant.__name__, *arguments])
        runs.append(Run(*json.loads(command(sys.executable, "-m", __name__, line)[2])))
    return min(runs)


def race(
    name: str,
    ours: Callable[..., Any],
    theirs: Callable[..., Any],
    *arguments: object,
    least: float | None = None,
    most: float | None = None,
) -> Run:
    """Report the speed over the peer's, with the target `least`, and the memory, with `most`."""
    own, peer = run_alone(ours, *arguments), run_alone(theirs, *arguments)
    np.testing.assert_allclose(own.values, peer.values, rtol=1e-8)
    times, sizes = (
        f"({a:.3g}, {b:.3g} {unit})" for a, b, unit in zip(own, peer, ("s", "MB"), strict=False)
    )
    report(f"{name} {times}", peer.seconds / own.seconds, "x", least=least)
    report(f"  memory over theirs {sizes}", own.megabytes / peer.megabytes, "x", most=most)
    return own


def matrix_and_product(sites: int, levels: int) -> None:
    own = race(
        f"Matrix of {sites} sites of {levels}: over kron",
        our_matrix,
        kron_matrix,
        sites,
        levels,
        least=1,
    )
    terms = assemble(bose_hubbard(sites, levels), [levels] * sites)
    matrix, vector = reconstruct(terms), np.random.default_rng(0).normal(size=terms.dimension)
    size = sum(each.nbytes for each in (matrix.data, matrix.indices, matrix.indptr)) / 1e6
    report("  memory over the result's", own.megabytes / size, "x", most=3)
    work = {
        "first": lambda: (1 * terms) @ vector,
        "again": lambda: terms @ vector,
        "CSR": lambda: matrix @ vector,
    }
    first, again, csr = best_times(work).values()
    report(f"  H @ v over a CSR product ({again:.3g} s, {csr:.3g} s)", again / csr, "x", most=10)
    report("  the first one", first / csr, "x")


def arithmetic() -> None:
    b = lowering(5)
    q = (b + b.T) / np.sqrt(2)
    own, q = (b.T @ b + 0.1 * q @ q @ q @ q)[:3, :3], q[:3, :3]
    for sites in 6, 10, 11, 30:
        products = [(1, {k: own}) for k in range(sites)]
        products += [(-0.2, {k: q, k + 1: q}) for k in range(sites - 1)]
        terms = assemble(products, [3] * sites)
        seconds = best_times({"": lambda h=terms: (h @ h).isclose(h.adjoint() @ h)})[""]
        report(f"Two products and isclose, {sites} sites of 3, {len(terms)} terms", seconds, "s")


def weak_hopping() -> None:
    chains = {k: assemble(bose_hubbard(8, 5, REPULSION * k), [5] * 8) for k in (1e-3, 1e-6)}
    work = {str(k): partial(energies, terms, 2, quanta=8) for k, terms in chains.items()}
    usual, weak = best_times(work).values()
    report(f"Two levels at J/U = 1e-6 over 1e-3 ({weak:.3g} s, {usual:.3g} s)", weak / usual, "x")


def run(folder: Path) -> None:
    matrix_and_product(8, 5)
    race(
        "12 bosons on 12 sites of 5: over QuSpin",
        our_sector,
        quspin_sector,
        12,
        5,
        12,
        least=2,
        most=1,
    )
    race("3 bosons on 40 sites of 4: over QuSpin", our_sector, quspin_sector, 40, 4, 3, least=1)
    for levels in 6, 8:
        name = f"Ten levels of 6 modes of {levels}: over eigsh"
        race(name, our_vibrations, kron_vibrations, 6, levels, least=1, most=1.5)
    arithmetic()
    weak_hopping()
    if path := public_file("CO2*.json"):
        own = race(
            "CO2, the Hartree-Fock block: over PySCF", our_molecule, pyscf_molecule, str(path)
        )
        report("  memory", own.megabytes, "MB", most=6000)


def _peak_megabytes() -> float:
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6


if __name__ == "__main__":
    name, *arguments = json.loads(sys.argv[1])
    work = globals()[name](*arguments)
    before, start = _peak_megabytes(), time.perf_counter()
    values = work()
    print(json.dumps([time.perf_counter() - start, _peak_megabytes() - before, values]))
