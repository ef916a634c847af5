"""Sums beside the way through the matrix, and a repr."""

from pathlib import Path

import numpy as np
from scipy import sparse

from benchmarks.measure import best_times, report
from pauli_cli import decompose, reconstruct


def sums_of_many_terms(qubits: int) -> None:
    """A Laplacian has 2^Q terms, and a random diagonal beside one band half as many again."""
    n = 2**qubits
    laplacian = sparse.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(n, n)).tocsr()
    random = np.random.default_rng(0)
    band = sparse.diags_array(random.normal(size=n - 1) * (np.arange(n - 1) % 2 == 0), offsets=1)
    a, b = (
        decompose(laplacian),
        decompose(sparse.diags_array(random.normal(size=n)) + band + band.T),
    )
    ways = {
        "a + 1": (lambda: a + 1, lambda: decompose(reconstruct(a) + sparse.eye_array(n))),
        "a + a": (lambda: a + a, lambda: decompose(reconstruct(a) + reconstruct(a))),
        "a + b": (lambda: a + b, lambda: decompose(reconstruct(a) + reconstruct(b))),
    }
    for name, (direct, through_the_matrix) in ways.items():
        ours, other = best_times({"ours": direct, "matrix": through_the_matrix}).values()
        what = f"{name}, {len(a):,} and {len(b):,} terms ({ours:.3g} s): over the matrix's way"
        report(what, ours / other, "x", most=1)


def run(folder: Path) -> None:
    for qubits in 18, 21:
        sums_of_many_terms(qubits)
    random = np.random.default_rng(0)
    large = decompose(random.normal(size=(8192, 8192)))
    report("repr, 13 qubits", best_times({"repr": lambda: repr(large)})["repr"], "s")
