"""Figures with one curve for each file: the sizes of terms, or a VQE run's convergence."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from pauli_cli.data.magnitudes import UNITS, Magnitudes
from pauli_cli.data.results import SolverResult
from pauli_cli.runtime.errors import PauliError, overflow

Columns: TypeAlias = tuple[np.ndarray, ...]


@dataclass(frozen=True)
class Traces:
    """A figure of named curves. A curve's first column is x, and each other one gets a panel."""

    header: tuple[str, ...]
    x_label: str
    x_scale: str
    y_labels: tuple[str, ...]
    curves: list[tuple[str, Columns]]

    def table(self) -> Iterator[Sequence[object]]:
        """Yield a header, and then a row for each point."""
        yield "curve", *self.header
        for name, columns in self.curves:
            yield from ((name, *row) for row in zip(*(c.tolist() for c in columns), strict=True))


def term_sizes(files: list[tuple[str, Magnitudes]]) -> Traces:
    """Return the figure of each file's magnitudes by rank, and of the error of a cut there."""
    return Traces(
        ("terms", "magnitude", "error"),
        "Terms, from the largest",
        "log",
        ("|coefficient|", "1-norm left out by a cut there"),
        [(name, _staircase(name, magnitudes)) for name, magnitudes in files],
    )


def convergence(files: list[tuple[str, SolverResult]]) -> Traces:
    """Return the figure of each run's energy above the exact one, or else above its lowest."""
    exact = all(result.exact_energy is not None for _, result in files)
    return Traces(
        ("evaluation", "above_exact" if exact else "above_final"),
        "Evaluation",
        "linear",
        (f"Energy above the {'exact' if exact else 'final'} one",),
        [(name, _descent(name, result, exact)) for name, result in files],
    )


def _staircase(name: str, magnitudes: Magnitudes) -> Columns:
    """Return the rank, magnitude and error of a cut, for the ends of each bin of the histogram.

    The first and the last term of a bin are both drawn at the bin's mean.
    """
    if not magnitudes.count:
        raise PauliError(f"{name} has no terms to draw; give an operator that is not zero")
    if magnitudes.one_norm == np.inf:
        raise overflow()
    sums, rows, rank = magnitudes.sums(), [], magnitudes.count
    below = 0  # the sum of all smaller bins
    for number, total in sums.items():
        count = int(magnitudes.counts[number - magnitudes.first])
        mean = total / (count * UNITS)
        rows += [
            (rank - back, mean, below / UNITS + back * mean) for back in sorted({0, count - 1})
        ]
        rank -= count
        below += total
    return tuple(map(np.array, zip(*reversed(rows), strict=True)))


def _descent(name: str, result: SolverResult, exact: bool) -> Columns:
    """Return the number of each evaluation, and its energy above the exact or the lowest one."""
    if not result.optimum or not len(result.optimum.history):
        raise PauliError(f"{name} records no optimization; give --convergence a result of vqe")
    history = result.optimum.history
    floor = result.exact_energy if exact else history.min()
    return np.arange(1, len(history) + 1), history - floor
