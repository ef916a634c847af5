"""Linear systems: what the padding does to the condition number, and what `like` costs."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from benchmarks.measure import best_times, public_file, report
from benchmarks.placement import grid, scattered, shuffled
from pauli_cli import PauliSum, decompose, load, reconstruct

OPTIONS = {
    "default": {},
    "rms": {"delta": "rms"},
    "dilated": {"dilate": True},
    "dilated, auto": {"dilate": True, "placement": "auto"},
}


def convection_diffusion(side: int) -> Any:
    line = sparse.diags_array([-1.3, 2.0, -0.7], offsets=[-1, 0, 1], shape=(side, side))
    return sparse.kronsum(line, line, format="csr")


def saddle_point(unknowns: int, constraints: int) -> Any:
    coupling = sparse.eye_array(constraints, unknowns)
    return sparse.block_array([[grid(unknowns), coupling.T], [coupling, None]])


def condition(matrix: Any) -> float:
    return np.linalg.cond(matrix.toarray() if sparse.issparse(matrix) else matrix)


def summary(terms: PauliSum) -> str:
    padded = condition(reconstruct(terms, keep_padding=True))
    return f"{terms.num_terms:,} terms, 1-norm {terms.one_norm:.4g}, condition {padded:.4g}"


def paddings() -> None:
    matrices = {
        "convection-diffusion 24x24": convection_diffusion(24),
        "Helmholtz 12x12": grid(12, 12) - sparse.eye_array(144),
        "saddle point, 16 + 8": saddle_point(16, 8),
    }
    found = public_file("west0067.mtx")
    if found:
        matrices["west0067"] = load(found)
    for name, matrix in matrices.items():
        print(f"  {name}: its own condition number is {condition(matrix):.4g}")
        for label, options in OPTIONS.items():
            print(f"    {label}: {summary(decompose(matrix, **options))}")


def one_space_for_many() -> None:
    """Time `like` against the plain transform of the same matrix, already padded and placed."""
    for name, matrix in (
        ("convection-diffusion 24x24", convection_diffusion(24)),
        ("convection-diffusion 100x100", convection_diffusion(100)),
        ("3,000 in a square, shuffled", shuffled(scattered(3000))),
    ):
        first = decompose(matrix, placement="auto")
        placed = reconstruct(first, keep_padding=True)
        placed.data[np.abs(placed.data) < 1e-12] = 0
        placed.eliminate_zeros()
        work = {
            "like": partial(decompose, matrix, like=first),
            "placed": partial(decompose, placed),
            "binary": partial(decompose, matrix),
        }
        times = best_times(work)
        like = times.pop("like")
        for other, seconds in times.items():
            report(f"{name}: like ({1e3 * like:.2g} ms) over {other}", like / seconds, "x")


def run(folder: Path) -> None:
    paddings()
    one_space_for_many()
