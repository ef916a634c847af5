"""What `--placement auto` gains, and what it costs."""

import time
from collections.abc import Iterator
from functools import partial, reduce
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from benchmarks.measure import PAULI, best_times, command, public_file, report
from pauli_cli import PauliSum, decompose, load

BOSONS = (("2 2 1", 4, 100), ("2 2 2", 3, 100), ("3 2 1", 4, 80), ("2 2 2", 4, 100))


def grid(*sides: int) -> Any:
    """The Dirichlet Laplacian."""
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
    one_norm = sum(abs(value) for label, value in terms.items() if label.strip("I"))
    return f"{terms.num_terms:,}; {one_norm:.4g}"


def run(folder: Path) -> None:
    for name, matrix, qubits in cases(folder):
        start = time.perf_counter()
        terms = decompose(matrix, placement="auto", qubits=qubits)
        seconds = time.perf_counter() - start
        print(f"  {name}: {price(decompose(matrix))} becomes {price(terms)}")
        report(f"{name}: time", seconds, "s", most=10)
    random = np.random.default_rng(0)
    for name, matrix in (
        ("dense, 1500 rows", random.normal(size=(1500, 1500))),
        ("dense, 4000 rows", random.normal(size=(4000, 4000))),
        ("grid (700, 700)", grid(700, 700)),
    ):
        work = {each: partial(decompose, matrix, placement=each) for each in ("binary", "auto")}
        plain, auto = best_times(work, rounds=1).values()
        report(f"{name}: auto over binary ({auto:.2g} s, {plain:.2g} s)", auto / plain, "x")
