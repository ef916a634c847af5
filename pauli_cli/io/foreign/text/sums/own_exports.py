"""What our own exports hold beside plain terms: their padding and cuts, or a solver's result."""

import math
from contextlib import suppress
from dataclasses import replace
from typing import Any

from pauli_cli.data.results import Energy, SolverResult
from pauli_cli.data.terms import LoadedTerms
from pauli_cli.io.foreign.text.common.fields import Fields
from pauli_cli.io.foreign.text.sums.records import as_number
from pauli_cli.io.space_record import Record, read_dropped, read_space
from pauli_cli.runtime.errors import PauliError


def as_result(root: Any) -> SolverResult | None:
    if not isinstance(root, Fields) or not {"energies", "warnings"} <= {str(k) for k, _ in root}:
        return None
    with suppress(KeyError, TypeError, ValueError, AttributeError, OverflowError):
        record = _plain(root)
        result = SolverResult.from_json(record)
        if "space" in record:
            delta = as_number(record["space"]["delta"])
            result = replace(result, space=read_space(record["space"] | {"delta": delta}))
        numbers = [result.exact_energy or 0.0, *(result.error_bounds or ())]
        is_sound = all(map(math.isfinite, numbers)) and all(map(_is_sound, result.energies))
        if is_sound and _is_of_one_solver(result):
            result.as_json()  # which builds any circuit
            return result
    raise PauliError("it looks like a result of pauli, but is not whole; export it again")


def with_record(terms: LoadedTerms, record: Record) -> LoadedTerms:
    """Return the terms with the space and the cuts that our export has recorded beside them."""
    space = read_space({**record, "num_qubits": terms.num_qubits})
    return replace(terms, space=space, dropped=read_dropped(record))


def _is_sound(row: Energy) -> bool:
    errors = [row.observable_errors[name] for name in row.observables]
    numbers = row.energy, row.std_error, *row.observables.values(), *errors
    return all(map(math.isfinite, numbers)) and (type(row.level), type(row.backend)) == (int, str)


def _is_of_one_solver(result: SolverResult) -> bool:
    bounds, rows = result.error_bounds, result.energies
    return len({row.backend == "exact" for row in rows}) == 1 and len(bounds or rows) == len(rows)


def _plain(node: Any) -> Any:
    if isinstance(node, Fields):
        return {key: _plain(value) for key, value in node}
    return list(map(_plain, node)) if isinstance(node, list) else node
