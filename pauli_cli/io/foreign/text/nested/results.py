"""Reads back the energies that `pauli export --to json` has written."""

import math
from contextlib import suppress
from dataclasses import replace
from typing import Any

from pauli_cli.data.results import Energy, SolverResult
from pauli_cli.io.foreign.text.common.fields import Fields
from pauli_cli.io.foreign.text.sums.records import as_number
from pauli_cli.io.space_record import read_space
from pauli_cli.runtime.errors import PauliError


def as_result(root: Any) -> SolverResult | None:
    """Return the solver's result in a JSON value, or None if the value has not the keys of one."""
    if not isinstance(root, Fields):
        return None
    keys = {str(key) for key, _ in root}
    if "energies" not in keys or "warnings" not in keys:
        return None
    with suppress(KeyError, TypeError, ValueError, AttributeError, OverflowError):
        record = _with_dicts(root)
        result = SolverResult.from_json(record)
        if "space" in record:
            delta = as_number(record["space"]["delta"])
            result = replace(result, space=read_space(record["space"] | {"delta": delta}))
        if _is_valid(result):
            result.as_json()  # builds any circuit, and so raises if that is damaged
            return result
    raise PauliError("it looks like a result of pauli, but is not whole; export it again")


def _is_valid(result: SolverResult) -> bool:
    rows, bounds = result.energies, result.error_bounds or ()
    are_finite = all(map(math.isfinite, [result.exact_energy or 0.0, *bounds]))
    is_of_one_solver = len({row.backend == "exact" for row in rows}) == 1
    has_all_bounds = len(bounds) in (0, len(rows))
    return are_finite and is_of_one_solver and has_all_bounds and all(map(_is_valid_row, rows))


def _is_valid_row(row: Energy) -> bool:
    errors = [row.observable_errors[name] for name in row.observables]
    numbers = [row.energy, row.std_error, *row.observables.values(), *errors]
    has_types = type(row.level) is int and type(row.backend) is str
    return has_types and all(map(math.isfinite, numbers))


def _with_dicts(value: Any) -> Any:
    """Return a nested value with a dict in place of each `Fields`."""
    if isinstance(value, Fields):
        return {key: _with_dicts(child) for key, child in value}
    if isinstance(value, list):
        return [_with_dicts(child) for child in value]
    return value
