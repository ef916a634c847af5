"""Finds the items of a sum in a nested value, one for each term."""

from typing import Any

from pauli_cli.io.foreign.text.common.fields import COEFFICIENT_ROLES, Fields, role_of
from pauli_cli.io.foreign.text.sums.records import as_word, has_letters, word_in
from pauli_cli.runtime.errors import PauliError

SAMPLE_ITEMS = 50
"""How many items of a list or an object are examined to recognize it."""

ROLES_IN_A_TERM = (*COEFFICIENT_ROLES, "imag", "sites", "factor", "phase")


def term_items(value: Any) -> list[Any]:
    """Return one item for each term, if at least half of the first items have a word; else []."""
    if not isinstance(value, list | Fields):
        return []
    items = value if isinstance(value, list) else _records_from_columns(value)
    if items:
        words = [word_in(item) for item in items[:SAMPLE_ITEMS]]
    else:  # a mapping from words to coefficients
        items = [[key, child] for key, child in value if role_of(str(key)) != "num_qubits"]
        words = [as_word(key) for key, _ in items[:SAMPLE_ITEMS]]
    found = [word for word in words if word]
    is_sum = any(word.letters for word in found) and 2 * len(found) >= len(words)
    return items if is_sum else []


def _records_from_columns(value: Fields) -> list[Fields]:
    """Return the records in parallel lists, such as {"paulis": […], "coeffs": […]}; or []."""
    all_columns = ((key, _as_column(child)) for key, child in value)
    columns = Fields((key, column) for key, column in all_columns if column)
    columns_of_words = [
        column
        for _, column in columns.with_role("word", None)
        if any(map(has_letters, column[:SAMPLE_ITEMS]))
    ]
    if len(columns_of_words) != 1 or not columns.with_role(*COEFFICIENT_ROLES):
        return []
    count = len(columns_of_words[0])
    if any(len(column) != count for _, column in columns.with_role(*ROLES_IN_A_TERM)):
        raise PauliError("the lists of labels and coefficients differ in length; fix them")
    keys = [key for key, column in columns if len(column) == count]
    lists = [column for _, column in columns if len(column) == count]
    return [Fields(zip(keys, row, strict=True)) for row in zip(*lists, strict=True)]


def _as_column(value: Any) -> list[Any]:
    """Return a list as it is, the values of pandas' {"0": …, "1": …}, or []."""
    if isinstance(value, Fields) and value and str(value[0][0]).isdigit():
        return [cell for _, cell in value]
    return value if isinstance(value, list) else []


def is_point(value: Any) -> bool:
    """Return whether a value is like {"x": 1, "z": 2}, which is more likely a position."""
    return isinstance(value, Fields) and all(key in ("x", "y", "z", "i") for key, _ in value)
