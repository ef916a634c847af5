"""A solver's result, as the JSON export writes it."""

from typing import Any

from pauli_cli.core.energies import Energies
from pauli_cli.core.errors import PauliError
from pauli_cli.io.foreign.text.literals import Fields


def as_result(root: Any) -> Energies | None:
    if not isinstance(root, Fields) or not {"energies", "warnings"} <= {str(k) for k, _ in root}:
        return None
    try:
        result = Energies.from_json(_plain(root))
        numbers = [value for row in result.energies for value in (row.energy, row.std_error)]
    except (KeyError, TypeError, ValueError, AttributeError):
        numbers = []
    if not numbers or not all(isinstance(value, int | float) for value in numbers):
        raise PauliError("it looks like a result of pauli, but is not whole; export it again")
    return result


def _plain(node: Any) -> Any:
    if isinstance(node, Fields):
        return {key: _plain(value) for key, value in node}
    return list(map(_plain, node)) if isinstance(node, list) else node
