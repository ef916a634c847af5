"""What `--placement auto` gains and costs, on matrices in their own order and on shuffled ones."""

import time
from collections.abc import Iterator
from functools import partial, reduce
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee
from scipy.spatial import Delaunay

from benchmarks.measure import PAULI, best_times, command, public_file, report
from pauli_cli import PauliSum, decompose, load

BOSONS = (("2 2 1", 4, 100), ("2 2 2", 3, 100), ("3 2 1", 4, 80), ("2 2 2", 4, 100))


def grid(*sides: int) -> Any:
    """Return the Dirichlet Laplacian."""
    line = partial(sparse.diags_array, [-1.0, 2.0, -1.0], offsets=[-1, 0, 1])
    return reduce(sparse.kronsum, (line(shape=(side, side)) for side in sides))


def chain_of_spins_one(sites: int) -> Any:
    up, z = np.diag([2**0.5] * 2, 1), np.diag([1.0, 0.0, -1.0])
    bond = np.kron(z, z) + (np.kron(up, up.T) + np.kron(up.T, up)) / 2
    one = sparse.eye_array
    return sum(
        sparse.kron(sparse.kron(one(3**k), bond), one(3 ** (sites - k - 2)))
        for k in range(sites - 1)
    )


def mesh(points: np.ndarray, longest: float) -> Any:
    """Return a Laplacian with random weights on the Delaunay mesh, without its longest edges."""
    corners = Delaunay(points).simplices
    pairs = [corners[:, pair] for pair in combinations(range(corners.shape[1]), 2)]
    edges = np.unique(np.sort(np.concatenate(pairs)), axis=0)
    edges = edges[np.linalg.norm(points[edges[:, 0]] - points[edges[:, 1]], axis=1) < longest]
    weights = np.random.default_rng(0).uniform(0.5, 1.5, len(edges))
    links = sparse.coo_array((weights, edges.T), (len(points),) * 2)
    return sparse.diags_array((links + links.T).sum(axis=1)) - links - links.T


def jittered(*sides: int) -> Any:
    """Return the mesh of a grid's points, each moved by up to a fifth of the spacing."""
    points = np.indices(sides).reshape(len(sides), -1).T
    return mesh(points + np.random.default_rng(0).uniform(-0.2, 0.2, points.shape), 1.95)


def scattered(count: int, axes: int = 2, holes: tuple[tuple[int, int], ...] = ()) -> Any:
    """Return the mesh of random points in a square or a cube, one to a unit of volume."""
    points = np.random.default_rng(0).random((count, axes)) * count ** (1 / axes)
    for centre in holes:
        points = points[np.linalg.norm(points - centre, axis=1) > 10]
    return mesh(points, 3.5 if axes == 2 else 2.2)


def in_pieces() -> Any:
    return sparse.block_diag([scattered(1500), jittered(40, 20), scattered(500)])


MESHES = {
    # How each is made, and the most terms that it may get.
    "grid 24x24": (partial(grid, 24, 24), 79),
    "grid 100x100": (partial(grid, 100, 100), 375),
    "jittered 50x50": (partial(jittered, 50, 50), 507_904),
    "jittered 100x100": (partial(jittered, 100, 100), 3_645_440),
    "3,000 in a square": (partial(scattered, 3000), 663_552),
    "10,000 in a square": (partial(scattered, 10_000), None),
    "two holes": (partial(scattered, 3600, holes=((18, 18), (42, 38))), None),
    "three pieces": (in_pieces, None),
    "3,000 in a cube": (partial(scattered, 3000, 3), None),
    "jittered 21x21x21": (partial(jittered, 21, 21, 21), None),
}


def reordered(matrix: Any, order: np.ndarray) -> Any:
    return sparse.csr_array(matrix)[order][:, order]


def shuffled(matrix: Any) -> Any:
    return reordered(matrix, np.random.default_rng(1).permutation(matrix.shape[0]))


def cases(folder: Path) -> Iterator[tuple[str, Any, int | None]]:
    for modes, particles, coupling in BOSONS:
        path = folder / "bosons.h5"
        flags = f"--modes {modes} --particles {particles} --coupling {coupling}"
        command(PAULI, "build-hamiltonian", path, *flags.split())
        yield flags, load(path), None
    for name in "karate.mtx", "h6_1p00_chain.txt*":
        if found := public_file(name):
            yield name, load(found), None
    for sides in (24, 24), (100, 100), (1000,), (3000,):
        yield f"grid {sides}", grid(*sides), None
    yield "grid (12, 12, 12), on 12 qubits", grid(12, 12, 12), 12
    yield "7 spins 1, on 14 qubits", chain_of_spins_one(7), 14


def price(terms: PauliSum) -> str:
    one_norm = terms.one_norm - abs(terms["I" * terms.num_qubits])
    return f"{terms.num_terms:,}; {one_norm:.4g}"


def run(folder: Path) -> None:
    in_their_own_order(folder)
    for name in MESHES:
        in_any_order(name)
    without_a_search()


def searched(name: str, matrix: Any, **options: Any) -> PauliSum:
    """Return the terms that auto gives, and report its time."""
    start, used = time.perf_counter(), time.process_time()
    terms = decompose(matrix, placement="auto", **options)
    report(f"{name}: time", time.perf_counter() - start, "s", most=10)
    report(f"{name}: processor time", time.process_time() - used, "s")
    return terms


def in_their_own_order(folder: Path) -> None:
    for name, matrix, qubits in cases(folder):
        terms = searched(name, matrix, qubits=qubits)
        print(f"  {name}: {price(decompose(matrix))} becomes {price(terms)}")


def in_any_order(name: str) -> None:
    make, most = MESHES[name]
    matrix = shuffled(make())
    terms = searched(f"{name}, shuffled", matrix)
    band = decompose(reordered(matrix, reverse_cuthill_mckee(matrix, symmetric_mode=True)))
    print(f"  {matrix.shape[0]:,} rows: {price(terms)}, and in a band {price(band)}")
    report(f"{name}, shuffled: terms", terms.num_terms, "", most=most)


def without_a_search() -> None:
    random = np.random.default_rng(0)
    for name, matrix in (
        ("dense, 1500 rows", random.normal(size=(1500, 1500))),
        ("dense, 4000 rows", random.normal(size=(4000, 4000))),
        ("grid (700, 700)", grid(700, 700)),
    ):
        work = {each: partial(decompose, matrix, placement=each) for each in ("binary", "auto")}
        plain, auto = best_times(work, rounds=1).values()
        report(f"{name}: auto over binary ({auto:.2g} s, {plain:.2g} s)", auto / plain, "x")
