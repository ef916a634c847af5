"""Results with an observable, or the gap, in the place of the energy."""

from dataclasses import replace
from math import hypot

from pauli_cli.data.results import Energy, SolverResult
from pauli_cli.report.plots.sweep import Result
from pauli_cli.runtime.errors import PauliError, listing, quoted

_MAY_DIFFER = ("level", "levels", "seed", "states", "observe")  # between the two runs of a gap


def with_quantity(results: list[Result], y: str) -> list[Result]:
    if y == "energy":
        return results
    if y != "gap":
        return [
            _with_rows(each, [_observed(each, row, y) for row in each.energies.energies])
            for each in results
        ]
    lowest = {
        _run(each, row): row for each in results for row in each.energies.energies if not row.level
    }
    gaps = []
    for each in results:
        pairs = [
            (lowest.get(_run(each, row)), row) for row in each.energies.energies if row.level == 1
        ]
        if rows := [_gap(lower, upper) for lower, upper in pairs if lower]:
            gaps.append(_with_rows(each, rows))
    if len({_run(each, row) for each in gaps for row in each.energies.energies}) < max(
        1, len(lowest)
    ):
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


def _run(result: Result, row: Energy) -> str:
    parameters = {
        key: value for key, value in result.parameters().items() if key not in _MAY_DIFFER
    }
    return repr((row.backend, parameters))


def _gap(lower: Energy, upper: Energy) -> Energy:
    error = hypot(lower.std_error, upper.std_error)
    return replace(upper, energy=upper.energy - lower.energy, std_error=error, level=0)
