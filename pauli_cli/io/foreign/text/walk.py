"""Finding the operators in nested values, and accounting for the numbers beside the chosen one."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import Any, TypeAlias

import numpy as np

from pauli_cli.core.errors import PauliError, counted, listing, log, quoted
from pauli_cli.core.operators import PauliSum
from pauli_cli.io.document import Content, Input
from pauli_cli.io.foreign.candidates import Candidate, Stack, choose
from pauli_cli.io.foreign.text.entries import Hints, as_matrix
from pauli_cli.io.foreign.text.fields import Fields, role_of
from pauli_cli.io.foreign.text.own_results import as_result
from pauli_cli.io.foreign.text.records import Records, as_number, entries_of
from pauli_cli.io.foreign.text.titles import BEARS_ON_OPERATOR
from pauli_cli.io.foreign.text.words import (
    IDENTITY,
    Term,
    assemble,
    with_dropped,
    with_padding,
    with_particles,
    with_positions,
)
from pauli_cli.io.hdf5.schema import FORMAT

_Path: TypeAlias = tuple[tuple[str, Any], ...]
"""The name and the value of each step from the root, which has no name."""

_MOST_NESTING = 16
_ENTRY_ROLES = ("row", "col", "value", "real", "imag", "coefficient")


def read_nested(root: Any, request: Input, factor: complex = 1) -> Content:
    if result := as_result(root):
        return result
    found = list(_walk((("", root),), request, factor))
    if not found:
        raise PauliError(
            'it holds no Pauli sum and no matrix; write a sum as {"XZ": 0.5, "YY": [0.1, -0.2]}, '
            "or a matrix as a list of rows"
        )
    return choose(found, request.dataset)


def announce_unused(names: list[str]) -> None:
    if names:
        telling = [name for name in names if BEARS_ON_OPERATOR.search(name)]
        ordered = [name[:60] for name in dict.fromkeys(telling + names)]
        (log.warning if telling else log.info)(
            f"left the numbers in {listing(ordered, most=8)} unused"
        )


def _walk(path: _Path, request: Input, factor: complex) -> Iterator[Candidate]:
    """A sum goes before a matrix, and the one nearest the top before deeper ones, which tend to
    be symmetries and such."""
    node, name = path[-1][1], "/".join(key for key, _ in path[1:])
    rank = _MOST_NESTING + 1 - len(path)
    if items := entries_of(node):
        is_point = isinstance(node, Fields) and all(key in ("x", "y", "z", "i") for key, _ in node)
        load = partial(_load_terms, items, path, request, factor)
        yield Candidate(
            name, counted(len(items), "term"), 1 if is_point else _MOST_NESTING + rank, load
        )
        return
    shape, stack = _table_shape(node), _stack(path, request, factor)
    square = shape and (shape[0] == shape[1] > 1 or (isinstance(node, Fields) and shape[1] > 1))
    if stack and not square:
        yield Candidate(name, f"{len(node)} matrices", rank, None, stack)
    elif shape:  # two 2×2 matrices are a stack, and as well one matrix of [real, imag]
        load_matrix = partial(_load_matrix, path, request, factor)
        description = "x".join(map(str, shape))
        yield Candidate(name, description, rank + 1 if square else 0, load_matrix, stack)
    elif len(path) < _MOST_NESTING:
        for key, child in _children(node):
            if isinstance(child, list | Fields):
                yield from _walk((*path, (key, child)), request, factor)


def _stack(path: _Path, request: Input, factor: complex) -> Stack | None:
    node = path[-1][1]
    first = isinstance(node, list) and len(node) > 1 and _table_shape(node[0])
    if not first or not first[0] == first[1] > 1:
        return None
    if any(not isinstance(each, list) or _table_shape(each) != first for each in node):
        return None

    def load(place: tuple[int, ...]) -> Content:
        return _load_matrix((*path, (str(place[0]), node[place[0]])), request, factor)

    return Stack((len(node),), load)


def _children(node: Any) -> Iterator[tuple[str, Any]]:
    pairs = node if isinstance(node, Fields) else enumerate(node) if isinstance(node, list) else ()
    return ((str(key) if isinstance(key, str | int) else "", value) for key, value in pairs)


class _Beside:
    """The fields of the objects around an operator."""

    def __init__(self, path: _Path, own: list[tuple[str, Any]]) -> None:
        self._fields = list(own)
        for depth, (_, node) in enumerate(path[:-1]):
            prefix = "".join(f"{key}/" for key, _ in path[1 : depth + 1])
            if isinstance(node, Fields):
                self._fields += [
                    (prefix + key, value)
                    for key, value in _children(node)
                    if value is not path[depth + 1][1]
                ]

    def take(self, role: str) -> Any:
        """The value of the one field with this role or name."""
        found = [
            each
            for each in self._fields
            if role in (role_of(last := each[0].rpartition("/")[2]), last) and each[1] is not None
        ]
        if len(found) > 1 and role in ("constant", "factor"):
            raise PauliError(
                f"it has both {quoted(found[0][0])} and {quoted(found[1][0])}; combine them in one"
            )
        self._fields = [each for each in self._fields if not found or each is not found[-1]]
        return found[-1][1] if found else None

    def find(self, role: str) -> Any:
        """The same, also in the objects among the fields, such as one named "data"."""
        inner = [
            pair
            for _, value in self._fields
            if isinstance(value, Fields)
            for pair in _children(value)
        ]
        named = (
            each for each in self._fields + inner if role_of(each[0].rpartition("/")[2]) == role
        )
        return next((value for _, value in named), None)

    def constant_and_factor(self, factor: complex) -> tuple[complex, complex]:
        given = {role: self.take(role) for role in ("constant", "factor")}
        constant, own = (
            default if value is None else as_number(value)
            for value, default in zip(given.values(), (0, 1), strict=True)
        )
        if constant is None or own is None or (constant and own != 1):
            raise PauliError(
                "its constant or factor is no number, or it is open which comes first; work them "
                "into the operator"
            )
        if constant or own != 1:
            log.info(
                f"added the constant {constant:g}" if constant else f"applied the factor {own:g}"
            )
        return constant * factor, own * factor

    def unused(self) -> list[str]:
        return list(
            islice((found for field in self._fields for found in _numeric(*field, 0)), 10_000)
        )


def _numeric(name: str, value: Any, depth: int) -> Iterator[str]:
    if isinstance(value, Fields) and depth < _MOST_NESTING and not entries_of(value):
        for key, child in _children(value):
            yield from _numeric(f"{name}/{key}", child, depth + 1)
    elif isinstance(value, list | Fields):
        if value and not (isinstance(value[0], str) and as_number(value[0]) is None):
            yield name
    elif as_number(value) is not None:
        yield name


def _load_terms(items: list[Any], path: _Path, request: Input, factor: complex) -> PauliSum:
    node, records = path[-1][1], Records()
    parallel = isinstance(node, Fields) and isinstance(items[0], Fields)
    inside = {key for key, _ in items[0]} if parallel else None
    own = [
        (key, value)
        for key, value in _children(node)
        if (key not in inside if inside else role_of(key) == "width")
    ]
    beside = _Beside(path, own)
    terms = [records.term(item, f"term {number}") for number, item in enumerate(items, 1)]
    constant, factor = beside.constant_and_factor(factor)
    if factor != 1:
        terms = [term._replace(coefficient=term.coefficient * factor) for term in terms]
    if constant:
        terms.append(Term(IDENTITY, constant, "the constant"))
    width = beside.take("width") or beside.take("qubits")
    result = assemble(terms, request, width if type(width) is int else None)
    unused = list(records.unused) + (
        ["its count of qubits"] if width not in (None, result.num_qubits) else []
    )
    if beside.take("format") == FORMAT:
        result = with_padding(result, beside.take("dimension"), as_number(beside.take("delta")))
        result = with_positions(result, beside.take("positions"))
        result = with_dropped(result, beside.take("dropped"))
    others = [name for name in beside.unused() if role_of(name.rpartition("/")[2]) != "particles"]
    announce_unused(unused + others)
    return with_particles(result, beside.find("particles"))


def _parts(node: Any) -> dict[str, Any]:
    """The real and the imaginary table of a matrix, or the columns of a list of entries."""
    roles = ((role_of(key), value) for key, value in _children(node))
    return (
        {
            role: value
            for role, value in roles
            if role in _ENTRY_ROLES and isinstance(value, list) and value
        }
        if isinstance(node, Fields)
        else {}
    )


def _table_shape(node: Any) -> tuple[int, int] | None:
    parts = _parts(node)
    if {"row", "col"} < set(parts):
        return len(parts["row"]), len(parts)
    if "imag" in parts:
        node = parts.get("real") or parts.get("value") or parts["imag"]
    if isinstance(node, list) and node and isinstance(node[0], list) and node[0]:
        return (len(node), len(node[0])) if as_number(node[0][0]) is not None else None
    return None


def _load_matrix(path: _Path, request: Input, factor: complex) -> Content:
    node, parts = path[-1][1], _parts(path[-1][1])
    own = [(key, value) for key, value in _children(node) if parts and role_of(key) not in parts]
    beside, hints = _Beside(path, own), Hints()
    if "row" in parts:
        table, hints = _table(list(parts.values())).T, Hints(list(parts))
    elif parts:
        tables = [_table(parts[role]) * (1j if role == "imag" else 1) for role in parts]
        if len({each.shape for each in tables}) > 1 or len(tables) > 2:
            raise PauliError("the real and the imaginary part differ in shape; correct them")
        table = np.sum(tables, axis=0)
    else:
        table = _table(node)
    if isinstance(shape := beside.take("shape"), list) and all(type(side) is int for side in shape):
        hints = replace(hints, shape=tuple(shape))
    matrix = as_matrix(table, hints, request, *reversed(beside.constant_and_factor(factor)))
    announce_unused(beside.unused())
    return matrix


def _table(rows: list[Any]) -> np.ndarray:
    for number, row in enumerate(rows):
        if not isinstance(row, list) or len(row) != len(rows[0]):
            raise PauliError(
                f"row {number} (counted from 0) is ragged; give every row the same length"
            )
    cells = [[cell if type(cell) is float else as_number(cell) for cell in row] for row in rows]
    for number, row in enumerate(cells):
        if None in row:
            raise PauliError(
                f"the entry at row {number}, column {row.index(None)} (counted from 0) is not a "
                f"number; correct it"
            )
    return np.array(cells)
