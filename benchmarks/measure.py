"""Timing, peak memory, and the inputs that several benchmarks share."""

import os
import subprocess
import sys
import time
import timeit
from collections.abc import Callable
from pathlib import Path

import h5py
import numpy as np

PAULI = str(Path(sys.executable).with_name("pauli"))

# A child inherits its parent's peak memory, so a small process stands between us and it.
_WATCHER = """
import resource, subprocess, sys, time
start = time.perf_counter()
run = subprocess.run(sys.argv[1:], capture_output=True, text=True)
if run.returncode:
    sys.exit(run.stderr)
peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
print(time.perf_counter() - start, peak / 1e6 * (1 if sys.platform == "darwin" else 1024))
print(run.stdout)
"""


def best_times(
    work: dict[str, Callable[[], object]], rounds: int = 3, passes: int = 1
) -> dict[str, float]:
    """The best of each contestant's runs in a row: `rounds` of them, and up to 20 within 3 s.

    A virtual machine may hand idle memory back to its host, and touching it again is several times
    slower. Taking turns would charge that to whoever happens to follow a slow contestant. Several
    `passes` over all of them even out the machine's slow spells, for a ratio that is close to 1.
    """
    best = dict.fromkeys(work, np.inf)
    for name, function in [*work.items()] * passes:
        until, runs = time.perf_counter() + 3, 0
        while runs < rounds or (time.perf_counter() < until and runs < 20):
            start = time.perf_counter()
            result = function()
            best[name], runs = min(best[name], time.perf_counter() - start), runs + 1
            del result
    return best


def microseconds(work: dict[str, Callable[[], object]]) -> dict[str, float]:
    """For a call in a loop. The contestants take turns, as the machine's speed comes and goes."""
    best = dict.fromkeys(work, np.inf)
    for _ in range(200):
        for name, function in work.items():
            best[name] = min(best[name], timeit.timeit(function, number=50) / 50 * 1e6)
    return best


def taking_turns(work: dict[str, Callable[[], object]], seconds: float = 1.5) -> dict[str, float]:
    """Return each contestant's best time for a call of any length, over at least five turns.

    A turn has two runs, as the first may pay for memory that another contestant has given back. A
    run is one call, or as many as take 2 ms.
    """
    best, until, turns = dict.fromkeys(work, np.inf), time.perf_counter() + seconds, 0
    while turns < 5 or time.perf_counter() < until:
        for name, function in work.items():
            number = max(1, int(2e-3 / best[name]))
            best[name] = min(
                best[name], min(timeit.repeat(function, number=number, repeat=2)) / number
            )
        turns += 1
    return best


def command(*arguments: object) -> tuple[float, float, str]:
    """Seconds, peak resident MB, and standard output."""
    watcher = [sys.executable, "-c", _WATCHER, *map(str, arguments)]
    first, rest = subprocess.check_output(watcher, text=True).split("\n", 1)
    seconds, peak = map(float, first.split())
    return seconds, peak, rest


def report(
    what: str, value: float, unit: str, *, least: float | None = None, most: float | None = None
) -> None:
    verdict = ""
    if least is not None:
        verdict = f"  target >= {least:g}: {'met' if value >= least else 'MISSED'}"
    if most is not None:
        verdict = f"  target <= {most:g}: {'met' if value <= most else 'MISSED'}"
    print(f"{what:<72}{value:>9.{4 if value >= 1000 else 3}g} {unit:<2}{verdict}", flush=True)


def random_complex(rows: int, columns: int, seed: int = 0) -> np.ndarray:
    return np.random.default_rng(seed).uniform(-1, 1, (rows, 2 * columns)).view(complex)


def write_random(path: Path, qubits: int) -> None:
    size = 2**qubits
    with h5py.File(path, "w") as file:
        dataset = file.create_dataset("matrix", (size, size), complex)
        for top in range(0, size, 256):
            dataset[top : top + 256] = random_complex(256, size, top)


def public_file(name: str) -> Path | None:
    """One of the public files that docs/benchmarks.md lists, if the user has fetched it."""
    folder = os.environ.get("PAULI_BENCH_DATA")
    found = next(Path(folder).rglob(name), None) if folder else None
    if not found:
        print(f"  skipped {name}: give its folder as DATA")
    return found


def chain_terms(qubits: int, **bonds: float) -> dict[str, float]:
    """An open chain, such as chain_terms(8, ZZ=-1, X=-1)."""
    return {
        ("I" * site + bond).ljust(qubits, "I"): value
        for bond, value in bonds.items()
        for site in range(qubits - len(bond) + 1)
    }


def heisenberg_terms(qubits: int) -> dict[str, float]:
    return chain_terms(qubits, XX=1.0, YY=1.0, ZZ=1.0)


def worst_sampled_error(matrix_path: Path, terms_path: Path, samples: int) -> float:
    """Compare random terms with Tr(P·A)/2^Q, where P is built letter by letter."""
    letters = np.array([[[1, 0], [0, 1]], [[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
    with h5py.File(matrix_path) as source, h5py.File(terms_path) as result:
        dataset, qubits, worst = source["matrix"], result.attrs["num_qubits"], 0.0
        offset = dataset.id.get_offset()
        matrix = np.memmap(matrix_path, dataset.dtype, "r", offset, dataset.shape)
        for index in np.random.default_rng(1).integers(4**qubits, size=samples):
            columns, values = np.zeros(1, int), np.ones(1, complex)  # each row's one entry
            for digit in np.base_repr(index, 4).zfill(qubits):
                where = np.nonzero(letters[int(digit)])
                columns = np.add.outer(2 * columns, where[1]).ravel()
                values = np.kron(values, letters[int(digit)][where])
            trace = values @ matrix[columns, np.arange(len(columns))]
            worst = max(worst, abs(trace / 2**qubits - result["coefficients"][index]))
    return worst
