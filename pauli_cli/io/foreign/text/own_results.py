"""A solver's result, as the JSON export writes it."""

import math
from contextlib import suppress
from typing import Any

from pauli_cli.core.energies import Energies, Energy
from pauli_cli.core.errors import PauliError
from pauli_cli.io.foreign.text.fields import Fields


def as_result(root: Any) -> Energies | None:
    if not isinstance(root, Fields) or not {"energies", "warnings"} <= {str(k) for k, _ in root}:
        return None
    with suppress(KeyError, TypeError, ValueError, AttributeError, OverflowError):
        result = Energies.from_json(_plain(root))
        if all(map(_is_sound, result.energies)) and _is_of_one_solver(result):
            repr(result)  # which reads every other field
            return result
    raise PauliError("it looks like a result of pauli, but is not whole; export it again")


def _is_sound(row: Energy) -> bool:
    numbers = row.energy, row.std_error, *row.observables.values()
    return all(map(math.isfinite, numbers)) and type(row.level) is int


def _is_of_one_solver(result: Energies) -> bool:
    bounds, rows = result.error_bounds, result.energies
    return len({row.backend == "exact" for row in rows}) == 1 and len(bounds or rows) == len(rows)


def _plain(node: Any) -> Any:
    if isinstance(node, Fields):
        return {key: _plain(value) for key, value in node}
    return list(map(_plain, node)) if isinstance(node, list) else node
