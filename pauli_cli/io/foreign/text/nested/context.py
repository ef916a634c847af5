"""A value's place in a nested file, and the fields around it that may change its operator."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any, TypeAlias

from pauli_cli.io.document import Input
from pauli_cli.io.foreign.text.common.fields import Fields, role_of
from pauli_cli.io.foreign.text.nested.items import term_items
from pauli_cli.io.foreign.text.sums.records import as_number
from pauli_cli.runtime.errors import PauliError, log, quoted

MAX_DEPTH = 16
"""How deep a file is searched for operators and for unused numbers."""

_MAX_UNUSED_NAMES = 10_000

Field: TypeAlias = tuple[str, Any]
"""A name or a path such as "model/offset", and its value."""


def children(value: Any) -> Iterator[Field]:
    """Yield the fields of an object, or the elements of a list with their positions as names."""
    if isinstance(value, Fields):
        for key, child in value:
            yield (str(key) if isinstance(key, str | int) else ""), child
    elif isinstance(value, list):
        for position, child in enumerate(value):
            yield str(position), child


def has_role(path: str, role: str) -> bool:
    """Return whether the last name in a path has this role, or is this very word."""
    name = path.rpartition("/")[2]
    return role in (name, role_of(name))


@dataclass(frozen=True)
class Node:
    """A value, with the way to it from the top of the file."""

    value: Any
    request: Input
    factor: complex
    """The common factor before the outermost bracket."""
    path: tuple[str, ...] = ()
    parent: "Node | None" = None

    @property
    def name(self) -> str:
        """The path as `--dataset` takes it."""
        return "/".join(self.path)

    def child(self, key: str, value: Any) -> "Node":
        """Return the node of a value inside this one."""
        return Node(value, self.request, self.factor, (*self.path, key), self)

    def fields_around(self) -> list[Field]:
        """Return the other fields of all objects that hold this value, the outermost first."""
        if self.parent is None:
            return []
        fields = self.parent.fields_around()
        if isinstance(self.parent.value, Fields):
            for key, value in children(self.parent.value):
                if value is not self.value:
                    fields.append(("/".join([*self.parent.path, key]), value))
        return fields


class Context:
    """The fields around an operator. Each is removed as it is used, and the rest are reported."""

    def __init__(self, node: Node, own_fields: list[Field]) -> None:
        """`own_fields` are those in the operator's own object that are no part of its data."""
        self.fields = own_fields + node.fields_around()
        self._outer_factor = node.factor

    def take(self, role: str) -> Any:
        """Remove the last field with this role or name, and return its value; or None."""
        found = [each for each in self.fields if has_role(each[0], role) and each[1] is not None]
        if not found:
            return None
        if len(found) > 1 and role in ("constant", "factor"):
            both = f"{quoted(found[0][0])} and {quoted(found[1][0])}"
            raise PauliError(f"it has both {both}; combine them in one")
        self.fields = [each for each in self.fields if each is not found[-1]]
        return found[-1][1]

    def take_factor_and_constant(self) -> tuple[complex, complex]:
        """Return what the operator is multiplied by, and what is then added to it."""
        factor = self._take_number("factor", default=1)
        constant = self._take_number("constant", default=0)
        if constant is None or factor is None or (constant and factor != 1):
            raise PauliError(
                "its constant or factor is no number, or it is open which comes first; work them "
                "into the operator"
            )
        if constant:
            log.info(f"added the constant {constant:g}")
        elif factor != 1:
            log.info(f"applied the factor {factor:g}")
        return factor * self._outer_factor, constant * self._outer_factor

    def _take_number(self, role: str, default: complex) -> complex | None:
        value = self.take(role)
        if value is not None:
            return as_number(value)
        for name, _ in self.fields:
            if has_role(name, role):  # JavaScript and pandas also write a NaN as null
                log.warning(f"{quoted(name)} is null, and was taken as {default}")
        return default

    def with_inner_fields(self) -> list[Field]:
        """Return the fields, and then those inside each one that is an object, such as "data"."""
        objects = [value for _, value in self.fields if isinstance(value, Fields)]
        return self.fields + [each for value in objects for each in children(value)]

    def particles(self) -> Any:
        """Return the stated number of particles, or None."""
        for name, value in self.with_inner_fields():
            if has_role(name, "particles"):
                return value
        return None

    def unused_numbers(self) -> list[str]:
        """Return the paths of the numbers, and the lists of numbers, that are left."""
        paths = (path for name, value in self.fields for path in _paths_of_numbers(name, value))
        return list(islice(paths, _MAX_UNUSED_NAMES))


def _paths_of_numbers(path: str, value: Any) -> Iterator[str]:
    if isinstance(value, Fields) and path.count("/") < MAX_DEPTH and not term_items(value):
        for key, child in children(value):
            yield from _paths_of_numbers(f"{path}/{key}", child)
    elif isinstance(value, list | Fields):
        is_list_of_names = value and isinstance(value[0], str) and as_number(value[0]) is None
        if value and not is_list_of_names:
            yield path
    elif as_number(value) is not None:
        yield path
