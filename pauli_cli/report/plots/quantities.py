"""Putting an observable, or the gap, in the place of the energy, so as to plot it."""

from dataclasses import replace
from math import hypot

from pauli_cli.data.results import Energy, SolverResult
from pauli_cli.report.plots.sweep import Result
from pauli_cli.runtime.errors import PauliError, listing, quoted

_MAY_DIFFER = ("level", "levels", "seed", "states", "observe")  # between the two runs of a gap


def with_quantity(results: list[Result], y: str) -> list[Result]:
    """Return the results with the quantity `y` as their energy: "gap", or an observable's name."""
    if y == "energy":
        return results
    if y == "gap":
        return _gaps(results)
    return [
        _with_rows(each, [_observed(each, row, y) for row in each.energies.energies])
        for each in results
    ]


def _gaps(results: list[Result]) -> list[Result]:
    """Return the results with level 1, less level 0 of the same point, which any file may hold."""
    ground = {
        _point(each, row): row
        for each in results
        for row in each.energies.energies
        if row.level == 0
    }
    gaps, points_with_gap = [], set()
    for each in results:
        rows = []
        for row in each.energies.energies:
            point = _point(each, row)
            if row.level == 1 and point in ground:
                rows.append(_gap(ground[point], row))
                points_with_gap.add(point)
        if rows:
            gaps.append(_with_rows(each, rows))
    if not ground or len(points_with_gap) < len(ground):
        raise PauliError(
            "a gap needs levels 0 and 1 at every point; run diagonalize with --levels 2, or vqe "
            "once more with --level 1"
        )
    return gaps


def _with_rows(result: Result, rows: list[Energy]) -> Result:
    return replace(result, energies=SolverResult(rows))


def _observed(result: Result, row: Energy, name: str) -> Energy:
    if name not in row.observables:
        raise PauliError(
            f"{result.name} has no observable {quoted(name)}; give --y one of "
            f"{listing(['energy', 'gap', *row.observables])}"
        )
    return replace(row, energy=row.observables[name], std_error=row.observable_errors[name])


def _point(result: Result, row: Energy) -> str:
    """Return a key that is equal for two levels of the same problem on the same backend."""
    parameters = {
        key: value for key, value in result.parameters().items() if key not in _MAY_DIFFER
    }
    return repr((row.backend, parameters))


def _gap(lower: Energy, upper: Energy) -> Energy:
    error = hypot(lower.std_error, upper.std_error)
    return replace(upper, energy=upper.energy - lower.energy, std_error=error, level=0)
