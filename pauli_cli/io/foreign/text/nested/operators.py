"""Finds the sums and matrices in nested values, and reads the one that is chosen."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import Any

import numpy as np

from pauli_cli.data.matrices import advice_on_shape
from pauli_cli.data.terms import LoadedTerms
from pauli_cli.io import space_record
from pauli_cli.io.document import Content, Input
from pauli_cli.io.foreign.candidates import Candidate, Stack, choose
from pauli_cli.io.foreign.diagnosis import announce_unused, check_not_a_binary_model
from pauli_cli.io.foreign.text.common.fields import COEFFICIENT_ROLES, Fields, role_of
from pauli_cli.io.foreign.text.nested.context import Context, Field, Node, children, has_role
from pauli_cli.io.foreign.text.sums.records import (
    as_number,
    as_term,
    as_word,
    has_letters,
    word_in,
)
from pauli_cli.io.foreign.text.sums.terms import Term, add_up, with_particles, with_record
from pauli_cli.io.foreign.text.sums.words import IDENTITY
from pauli_cli.io.foreign.text.tables.entries import Hints, as_matrix
from pauli_cli.io.hdf5.schema import FORMAT
from pauli_cli.runtime.errors import PauliError, counted

_MAX_DEPTH = 16
_SAMPLE_ITEMS = 50
_MAX_UNUSED_NAMES = 10_000
_ROLES_IN_A_TERM = (*COEFFICIENT_ROLES, "imag", "sites", "factor", "phase")
_ROLES_IN_A_MATRIX = ("row", "col", "value", "real", "imag", "coefficient")


def read_operator(root: Any, request: Input, factor: complex) -> Content:
    """Return `factor` times the best-ranked operator in a value, or the one that is asked for."""
    found = list(_candidates(Node(root, request, factor)))
    if isinstance(root, Fields) and ("format", FORMAT) in root:
        # In our own export, these tables say what the rows mean, and are no matrices.
        found = [each for each in found if each.name not in space_record.OPTIONAL]
    if not found:
        raise _no_operator(root)
    return choose(found, request.dataset)


def _no_operator(root: Any) -> PauliError:
    """Return the error for a value without an operator, or raise one that says what it holds."""
    fields = list(children(root)) if isinstance(root, Fields) else []
    names = [name for name, _ in fields]
    for name in names[:_SAMPLE_ITEMS]:
        check_not_a_binary_model(name, names, is_matrix=False)
    advice = 'write a sum as {"XZ": 0.5, "YY": [0.1, -0.2]}, or a matrix as a list of rows'
    for value in root, *(value for _, value in fields):
        if isinstance(value, list) and len(value) > 2 and as_number(value[0]) is not None:
            advice += f"; {advice_on_shape((len(value),))}"
            break
    return PauliError(f"it holds no Pauli sum and no matrix; {advice}")


def _candidates(node: Node) -> Iterator[Candidate]:
    """Yield the operators in or below a node.

    Any sum ranks above any matrix. Among each, the least deeply nested ranks highest, as deeper
    ones tend to be symmetries or observables.
    """
    value, name = node.value, "/".join(node.path)
    levels_left = _MAX_DEPTH - len(node.path)
    items = _term_items(value)
    if items:
        rank = 1 if _is_point(value) else _MAX_DEPTH + levels_left
        yield Candidate(name, counted(len(items), "term"), rank, partial(_load_sum, node, items))
        return

    shape, stack = _table_shape(value), _as_stack(node)
    # An object with named columns lists entries, and may have any number of them.
    is_matrix = shape and shape[1] > 1 and (shape[0] == shape[1] or isinstance(value, Fields))
    if stack and not is_matrix:
        yield Candidate(name, f"{len(value)} matrices", levels_left, None, stack)
    elif shape:
        # Two 2×2 matrices are both a stack and one matrix of [real, imag] pairs.
        rank = levels_left + 1 if is_matrix else 0
        yield Candidate(name, f"{shape[0]}x{shape[1]}", rank, partial(_load_matrix, node), stack)
    elif levels_left > 1:
        for key, child in children(value):
            if isinstance(child, list | Fields):
                yield from _candidates(node.child(key, child))


def _is_point(value: Any) -> bool:
    """Return whether a value is like {"x": 1, "z": 2}, which is more likely a position."""
    return isinstance(value, Fields) and all(key in ("x", "y", "z", "i") for key, _ in value)


# Sums


def _term_items(value: Any) -> list[Any]:
    """Return one item for each term, if at least half of the first items have a word; else []."""
    if not isinstance(value, list | Fields):
        return []
    items = value if isinstance(value, list) else _records_from_columns(value)
    if items:
        words = [word_in(item) for item in items[:_SAMPLE_ITEMS]]
    else:  # a mapping from words to coefficients
        items = [[key, child] for key, child in value if role_of(str(key)) != "num_qubits"]
        words = [as_word(key) for key, _ in items[:_SAMPLE_ITEMS]]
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
        if any(map(has_letters, column[:_SAMPLE_ITEMS]))
    ]
    if len(columns_of_words) != 1 or not columns.with_role(*COEFFICIENT_ROLES):
        return []
    count = len(columns_of_words[0])
    if any(len(column) != count for _, column in columns.with_role(*_ROLES_IN_A_TERM)):
        raise PauliError("the lists of labels and coefficients differ in length; fix them")
    keys = [key for key, column in columns if len(column) == count]
    lists = [column for _, column in columns if len(column) == count]
    return [Fields(zip(keys, row, strict=True)) for row in zip(*lists, strict=True)]


def _as_column(value: Any) -> list[Any]:
    """Return a list as it is, the values of pandas' {"0": …, "1": …}, or []."""
    if isinstance(value, Fields) and value and str(value[0][0]).isdigit():
        return [cell for _, cell in value]
    return value if isinstance(value, list) else []


def _load_sum(node: Node, items: list[Any]) -> LoadedTerms:
    context = Context(node, _fields_beside_terms(node.value, items[0]))
    unused: dict[str, None] = {}
    terms = [as_term(item, f"term {number}", unused) for number, item in enumerate(items, 1)]
    factor, constant = context.take_factor_and_constant()
    if factor != 1:
        terms = [term._replace(coefficient=term.coefficient * factor) for term in terms]
    if constant:
        terms.append(Term(IDENTITY, constant, "the constant"))

    num_qubits = context.take("num_qubits") or context.take("qubits")
    result = add_up(terms, node.request, num_qubits if type(num_qubits) is int else None)
    if num_qubits not in (None, result.num_qubits):
        unused["its count of qubits"] = None
    if context.take("format") == FORMAT:
        result = with_record(result, _take_space_record(context))
    others = [name for name in _unused_numbers(context) if not has_role(name, "particles")]
    announce_unused([*unused, *others])
    return with_particles(result, context.particles())


def _fields_beside_terms(value: Any, first_item: Any) -> list[Field]:
    """Return the fields of a sum's own object that are neither terms nor columns of them."""
    if not isinstance(value, Fields):
        return []
    if isinstance(first_item, Fields):
        columns = {name for name, _ in children(first_item)}
        return [(name, child) for name, child in children(value) if name not in columns]
    return [(name, child) for name, child in children(value) if role_of(name) == "num_qubits"]


def _take_space_record(context: Context) -> space_record.Record:
    taken = {name: context.take(name) for name in ("dimension", *space_record.OPTIONAL)}
    record = {name: value for name, value in taken.items() if value is not None}
    return record | {"delta": as_number(context.take("delta"))}


# Matrices


def _named_parts(value: Any) -> dict[str | None, list[Any]]:
    """Return by role a matrix's real and imaginary tables, or the columns of a list of entries."""
    if not isinstance(value, Fields):
        return {}
    fields = value.with_role(*_ROLES_IN_A_MATRIX)
    return {role_of(key): part for key, part in fields if isinstance(part, list) and part}


def _table_shape(value: Any) -> tuple[int, int] | None:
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


def _as_stack(node: Node) -> Stack | None:
    """Return a list of several square tables of one size as a stack, or None."""
    tables = node.value
    if not isinstance(tables, list) or len(tables) < 2:
        return None
    shape = _table_shape(tables[0])
    if not shape or shape[0] != shape[1] or shape[0] < 2:
        return None
    if not all(isinstance(table, list) and _table_shape(table) == shape for table in tables):
        return None

    def load(position: tuple[int, ...]) -> Content:
        (k,) = position
        return _load_matrix(node.child(str(k), tables[k]))

    return Stack((len(tables),), load)


def _load_matrix(node: Node) -> Content:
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
        check_not_a_binary_model("/".join(node.path), _unused_numbers(context))
    shape = context.take("shape")
    if isinstance(shape, list) and all(type(side) is int for side in shape):
        hints = replace(hints, shape=tuple(shape))
    matrix = as_matrix(table, hints, node.request, *context.take_factor_and_constant())
    two_body_integrals = [name for name, value in context.fields if _count_axes(value) == 4]
    announce_unused(_unused_numbers(context), two_body_integrals)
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


# Numbers that go unused


def _unused_numbers(context: Context) -> list[str]:
    """Return the paths of the numbers, and the lists of numbers, that are left in a context."""
    paths = (path for name, value in context.fields for path in _paths_of_numbers(name, value))
    return list(islice(paths, _MAX_UNUSED_NAMES))


def _paths_of_numbers(path: str, value: Any) -> Iterator[str]:
    if isinstance(value, Fields) and path.count("/") < _MAX_DEPTH and not _term_items(value):
        for key, child in children(value):
            yield from _paths_of_numbers(f"{path}/{key}", child)
    elif isinstance(value, list | Fields):
        is_list_of_names = value and isinstance(value[0], str) and as_number(value[0]) is None
        if value and not is_list_of_names:
            yield path
    elif as_number(value) is not None:
        yield path


def _count_axes(value: Any) -> int:
    axes = 0
    while isinstance(value, list) and value:
        axes += 1
        value = value[0]
    return axes
