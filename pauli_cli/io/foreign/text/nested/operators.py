"""Finding the operators in nested values, and accounting for the numbers beside the chosen one."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice
from typing import Any

import numpy as np

from pauli_cli.data.terms import LoadedTerms
from pauli_cli.io import space_record
from pauli_cli.io.document import Content, Input
from pauli_cli.io.foreign.candidates import Candidate, Stack, choose
from pauli_cli.io.foreign.text.common.fields import Fields, role_of
from pauli_cli.io.foreign.text.sums import own_exports
from pauli_cli.io.foreign.text.sums.records import as_number, as_term, items_of
from pauli_cli.io.foreign.text.sums.words import IDENTITY, Term, assemble, with_particles
from pauli_cli.io.foreign.text.tables.entries import Hints, as_matrix
from pauli_cli.io.foreign.unused import announce_unused
from pauli_cli.io.hdf5.schema import FORMAT
from pauli_cli.runtime.errors import PauliError, counted, log, quoted

_MOST_NESTING = 16
_ENTRY_ROLES = ("row", "col", "value", "real", "imag", "coefficient")


def read_nested(root: Any, request: Input, factor: complex) -> Content:
    if result := own_exports.as_result(root):
        return result
    found = list(_walk(_Node(root, request, factor)))
    if isinstance(root, Fields) and ("format", FORMAT) in root:  # its tables label the rows
        found = [each for each in found if each.name not in space_record.OPTIONAL]
    if not found:
        raise PauliError(
            'it holds no Pauli sum and no matrix; write a sum as {"XZ": 0.5, "YY": [0.1, -0.2]}, '
            "or a matrix as a list of rows"
        )
    return choose(found, request.dataset)


@dataclass(frozen=True)
class _Node:
    value: Any
    request: Input
    factor: complex
    """What stands before the outermost bracket."""
    path: tuple[str, ...] = ()
    parent: "_Node | None" = None

    def child(self, key: str, value: Any) -> "_Node":
        return _Node(value, self.request, self.factor, (*self.path, key), self)

    def around(self) -> list[tuple[str, Any]]:
        """The other fields of the objects that hold it, the outermost first."""
        if not (parent := self.parent):
            return []
        fields = _children(parent.value) if isinstance(parent.value, Fields) else ()
        named = (("/".join([*parent.path, key]), value) for key, value in fields)
        return parent.around() + [field for field in named if field[1] is not self.value]


def _walk(node: _Node) -> Iterator[Candidate]:
    """A sum goes before a matrix, and the one nearest the top before deeper ones, which tend to
    be symmetries and such."""
    value, name, rank = node.value, "/".join(node.path), _MOST_NESTING - len(node.path)
    if items := items_of(value):
        is_point = isinstance(value, Fields) and all(
            key in ("x", "y", "z", "i") for key, _ in value
        )
        rank = 1 if is_point else _MOST_NESTING + rank
        yield Candidate(name, counted(len(items), "term"), rank, partial(_load_terms, node, items))
        return
    shape, stack = _table_shape(value), _stack(node)
    is_square = shape and shape[1] > 1 and (shape[0] == shape[1] or isinstance(value, Fields))
    if stack and not is_square:
        yield Candidate(name, f"{len(value)} matrices", rank, None, stack)
    elif shape:  # two 2×2 matrices are a stack, and as well one matrix of [real, imag]
        size, load = f"{shape[0]}x{shape[1]}", partial(_load_matrix, node)
        yield Candidate(name, size, rank + 1 if is_square else 0, load, stack)
    elif rank > 1:
        for key, child in _children(value):
            if isinstance(child, list | Fields):
                yield from _walk(node.child(key, child))


def _children(value: Any) -> Iterator[tuple[str, Any]]:
    pairs = (
        value if isinstance(value, Fields) else enumerate(value) if isinstance(value, list) else ()
    )
    return ((str(key) if isinstance(key, str | int) else "", child) for key, child in pairs)


def _stack(node: _Node) -> Stack | None:
    items = node.value if isinstance(node.value, list) else []
    shape = _table_shape(items[0]) if len(items) > 1 else None
    is_square = shape and shape[0] == shape[1] > 1
    if not is_square or any(
        type(each) is not list or _table_shape(each) != shape for each in items
    ):
        return None
    return Stack((len(items),), lambda at: _load_matrix(node.child(str(at[0]), items[at[0]])))


class _Beside:
    """The fields around an operator that have not been used yet."""

    def __init__(self, node: _Node, own: list[tuple[str, Any]]) -> None:
        self._fields, self._factor = own + node.around(), node.factor

    def take(self, role: str) -> Any:
        """The value of the innermost field with this role or name."""
        found = [each for each in self._fields if _has_role(each[0], role) and each[1] is not None]
        if len(found) > 1 and role in ("constant", "factor"):
            both = f"{quoted(found[0][0])} and {quoted(found[1][0])}"
            raise PauliError(f"it has both {both}; combine them in one")
        self._fields = [each for each in self._fields if not found or each is not found[-1]]
        return found[-1][1] if found else None

    def particles(self) -> Any:
        """They may also stand in an object among the fields, such as one named "data"."""
        inner = [
            pair for _, each in self._fields if type(each) is Fields for pair in _children(each)
        ]
        return next(
            (value for name, value in self._fields + inner if _has_role(name, "particles")), None
        )

    def factor_and_constant(self) -> tuple[complex, complex]:
        factor = 1 if (given := self.take("factor")) is None else as_number(given)
        constant = 0 if (given := self.take("constant")) is None else as_number(given)
        if constant is None or factor is None or (constant and factor != 1):
            raise PauliError(
                "its constant or factor is no number, or it is open which comes first; work them "
                "into the operator"
            )
        if constant or factor != 1:
            log.info(
                f"added the constant {constant:g}" if constant else f"applied the factor {factor:g}"
            )
        return factor * self._factor, constant * self._factor

    def unused(self) -> list[str]:
        return list(islice((name for field in self._fields for name in _numeric(*field)), 10_000))

    def with_four_axes(self) -> list[str]:
        return [name for name, value in self._fields if _axes(value) == 4]


def _axes(value: Any) -> int:
    axes = 0
    while type(value) is list and value:
        axes, value = axes + 1, value[0]
    return axes


def _has_role(path: str, role: str) -> bool:
    return role in (name := path.rpartition("/")[2], role_of(name))


def _numeric(name: str, value: Any) -> Iterator[str]:
    if isinstance(value, Fields) and name.count("/") < _MOST_NESTING and not items_of(value):
        for key, child in _children(value):
            yield from _numeric(f"{name}/{key}", child)
    elif isinstance(value, list | Fields):
        if value and not (isinstance(value[0], str) and as_number(value[0]) is None):
            yield name
    elif as_number(value) is not None:
        yield name


def _load_terms(node: _Node, items: list[Any]) -> LoadedTerms:
    own = [field for field in _children(node.value) if role_of(field[0]) == "width"]
    if isinstance(node.value, Fields) and isinstance(items[0], Fields):  # of parallel lists
        own = [
            field for field in _children(node.value) if field[0] not in dict(_children(items[0]))
        ]
    beside, unused = _Beside(node, own), dict[str, None]()
    terms = [as_term(item, f"term {number}", unused) for number, item in enumerate(items, 1)]
    factor, constant = beside.factor_and_constant()
    if factor != 1:
        terms = [term._replace(coefficient=term.coefficient * factor) for term in terms]
    if constant:
        terms.append(Term(IDENTITY, constant, "the constant"))
    width = beside.take("width") or beside.take("qubits")
    result = assemble(terms, node.request, width if type(width) is int else None)
    if width not in (None, result.num_qubits):
        unused["its count of qubits"] = None
    if beside.take("format") == FORMAT:
        taken = {name: beside.take(name) for name in ("dimension", *space_record.OPTIONAL)}
        record = {name: value for name, value in taken.items() if value is not None}
        result = own_exports.with_record(
            result, record | {"delta": as_number(beside.take("delta"))}
        )
    announce_unused(
        [*unused, *(name for name in beside.unused() if not _has_role(name, "particles"))]
    )
    return with_particles(result, beside.particles())


def _parts(value: Any) -> dict[str | None, list[Any]]:
    """The real and the imaginary table of a matrix, or the columns of a list of entries."""
    fields = value.with_role(*_ENTRY_ROLES) if isinstance(value, Fields) else []
    return {role_of(key): part for key, part in fields if isinstance(part, list) and part}


def _table_shape(value: Any) -> tuple[int, int] | None:
    parts = _parts(value)
    if {"row", "col"} < set(parts):
        return len(parts["row"]), len(parts)
    if "imag" in parts:
        value = parts.get("real") or parts.get("value") or parts["imag"]
    if isinstance(value, list) and value and isinstance(value[0], list) and value[0]:
        return (len(value), len(value[0])) if as_number(value[0][0]) is not None else None
    return None


def _load_matrix(node: _Node) -> Content:
    parts, hints = _parts(node.value), Hints()
    beside = _Beside(
        node, [each for each in _children(node.value) if parts and role_of(each[0]) not in parts]
    )
    if "row" in parts:
        table, hints = _table(list(parts.values())).T, Hints(list(parts))
    elif parts:
        tables = [_table(parts[role]) * (1j if role == "imag" else 1) for role in parts]
        if len({each.shape for each in tables}) > 1 or len(tables) > 2:
            raise PauliError("the real and the imaginary part differ in shape; correct them")
        table = np.sum(tables, axis=0)
    else:
        table = _table(node.value)
    if isinstance(shape := beside.take("shape"), list) and all(type(side) is int for side in shape):
        hints = replace(hints, shape=tuple(shape))
    matrix = as_matrix(table, hints, node.request, *beside.factor_and_constant())
    announce_unused(beside.unused(), beside.with_four_axes())
    return matrix


def _table(rows: list[Any]) -> np.ndarray:
    cells = []
    for number, row in enumerate(rows):
        where = f"row {number} (counted from 0)"
        if not isinstance(row, list) or len(row) != len(rows[0]):
            raise PauliError(f"{where} is ragged; give every row the same length")
        cells.append([cell if type(cell) is float else as_number(cell) for cell in row])
        if None in cells[-1]:
            raise PauliError(
                f"entry {cells[-1].index(None)} of {where} is not a number; correct it"
            )
    return np.array(cells)
