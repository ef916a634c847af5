"""Recognizes and reads a matrix, a list of its entries or a stack in a nested value."""

from dataclasses import replace
from typing import Any

import numpy as np

from pauli_cli.io.document import Content
from pauli_cli.io.foreign.binary_models import check_not_a_binary_model
from pauli_cli.io.foreign.candidates import Stack
from pauli_cli.io.foreign.diagnosis import announce_unused
from pauli_cli.io.foreign.text.common.fields import Fields, role_of
from pauli_cli.io.foreign.text.nested.context import Context, Node, children
from pauli_cli.io.foreign.text.nested.doubts import (
    warn_if_described_as_measured,
    warn_of_sums_in_strings,
)
from pauli_cli.io.foreign.text.sums.records import as_number
from pauli_cli.io.foreign.text.tables.entries import Hints, as_matrix
from pauli_cli.runtime.errors import PauliError

_ROLES_IN_A_MATRIX = ("row", "col", "value", "real", "imag", "coefficient")


def _named_parts(value: Any) -> dict[str | None, list[Any]]:
    """Return by role a matrix's real and imaginary tables, or the columns of a list of entries."""
    if not isinstance(value, Fields):
        return {}
    fields = value.with_role(*_ROLES_IN_A_MATRIX)
    return {role_of(key): part for key, part in fields if isinstance(part, list) and part}


def table_shape(value: Any) -> tuple[int, int] | None:
    """Return the height and width of a value that looks like a table of numbers, or None."""
    parts = _named_parts(value)
    if "row" in parts and "col" in parts and len(parts) > 2:
        return len(parts["row"]), len(parts)
    if "imag" in parts:
        value = parts.get("real") or parts.get("value") or parts["imag"]
    has_rows = isinstance(value, list) and value and isinstance(value[0], list) and value[0]
    if has_rows and as_number(value[0][0]) is not None:
        return len(value), len(value[0])
    return None


def as_stack(node: Node) -> Stack | None:
    """Return a list of several square tables of one size as a stack, or None."""
    tables = node.value
    if not isinstance(tables, list) or len(tables) < 2:
        return None
    shape = table_shape(tables[0])
    if not shape or shape[0] != shape[1] or shape[0] < 2:
        return None
    if not all(isinstance(table, list) and table_shape(table) == shape for table in tables):
        return None

    def load(position: tuple[int, ...]) -> Content:
        (k,) = position
        return load_matrix(node.child(str(k), tables[k]))

    return Stack((len(tables),), load)


def load_matrix(node: Node) -> Content:
    """Return the matrix at a node, with the factor and the constant around it worked in."""
    parts = _named_parts(node.value)
    hints = Hints()
    if "row" in parts:
        table = _as_array(list(parts.values())).T
        hints = Hints(list(parts))
    elif parts:
        table = _join_real_and_imaginary(parts)
    else:
        table = _as_array(node.value)

    own_fields = [each for each in children(node.value) if parts and role_of(each[0]) not in parts]
    context = Context(node, own_fields)
    if node.path and node.request.dataset is None:
        notes = [value for _, value in context.fields if isinstance(value, str)]
        check_not_a_binary_model(node.name, context.unused_numbers(), notes=notes)
    warn_if_described_as_measured(node, context, is_sum=False)
    warn_of_sums_in_strings(context)
    shape = context.take("shape")
    if isinstance(shape, list) and all(type(side) is int for side in shape):
        hints = replace(hints, shape=tuple(shape))
    matrix = as_matrix(table, hints, node.request, *context.take_factor_and_constant())
    two_body_integrals = [name for name, value in context.fields if _count_axes(value) == 4]
    announce_unused(context.unused_numbers(), two_body_integrals)
    return matrix


def _join_real_and_imaginary(parts: dict[str | None, list[Any]]) -> np.ndarray:
    tables = [_as_array(rows) * (1j if role == "imag" else 1) for role, rows in parts.items()]
    if len(tables) > 2 or len({table.shape for table in tables}) > 1:
        raise PauliError("the real and the imaginary part differ in shape; correct them")
    return np.sum(tables, axis=0)


def _as_array(rows: list[Any]) -> np.ndarray:
    table = []
    for number, row in enumerate(rows):
        where = f"row {number} (counted from 0)"
        if not isinstance(row, list) or len(row) != len(rows[0]):
            raise PauliError(f"{where} is ragged; give every row the same length")
        cells = [cell if type(cell) is float else as_number(cell) for cell in row]
        if None in cells:
            raise PauliError(f"entry {cells.index(None)} of {where} is not a number; correct it")
        table.append(cells)
    return np.array(table)


def _count_axes(value: Any) -> int:
    axes = 0
    while isinstance(value, list) and value:
        axes += 1
        value = value[0]
    return axes
