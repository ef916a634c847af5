"""Reads the items of a sum in a nested value, with the fields around them."""

import re
from itertools import islice
from typing import Any

from pauli_cli.data.terms import LoadedTerms
from pauli_cli.io import space_record
from pauli_cli.io.foreign.diagnosis import announce_unused
from pauli_cli.io.foreign.names import (
    measured_name,
    measured_values,
    says_operator,
)
from pauli_cli.io.foreign.text.common.fields import COEFFICIENT_ROLES, Fields, role_of
from pauli_cli.io.foreign.text.nested.context import Context, Field, Node, children, has_role
from pauli_cli.io.foreign.text.nested.doubts import warn_if_measured, warn_of_sums_in_strings
from pauli_cli.io.foreign.text.nested.items import SAMPLE_ITEMS
from pauli_cli.io.foreign.text.sums.records import as_number, as_term
from pauli_cli.io.foreign.text.sums.terms import Term, add_up, with_particles, with_record
from pauli_cli.io.foreign.text.sums.words import IDENTITY
from pauli_cli.io.hdf5.schema import FORMAT
from pauli_cli.runtime.errors import PauliError, quoted

_BITS = re.compile(r"[01][01 ]*|0x[\da-f]+")


def load_sum(node: Node, items: list[Any]) -> LoadedTerms:
    """Return the sum that has a term for each of a node's items."""
    context = Context(node, fields_beside_terms(node.value, items[0]))
    unused: dict[str, None] = {}
    terms = terms_of(items, unused)
    warn_if_measured(node, coefficient_name(items[0]), context, unused)
    return sum_in_context(node, terms, context, unused)


def terms_of(items: list[Any], unused: dict[str, None], suffix: str = "") -> list[Term]:
    """Return a term for each item. The names of their other numbers become keys of `unused`.

    `suffix` follows the number of a term in messages.
    """
    terms = []
    for number, item in enumerate(items, 1):
        try:
            terms.append(as_term(item, f"term {number}{suffix}", unused))
        except PauliError:
            check_no_measured_field(item)
            raise
    return terms


def coefficient_name(item: Any) -> str:
    """Return the name of a record's coefficient, or of a measured value in its place; or ""."""
    if not isinstance(item, Fields):
        return ""
    for role in COEFFICIENT_ROLES:
        for name, _ in item.with_role(role):
            return "coefficient" if role == "weight" else name
    names = (name for name, _ in islice(children(item), SAMPLE_ITEMS))
    return next((name for name in names if measured_name(name, is_sum=True)), "")


def check_no_measured_field(value: Any, levels: int = 3) -> None:
    """Refuse a value that is no operator as measured, if the keys in its top levels show that."""
    if says_operator(coefficient_name(value)):
        return
    fields = value if isinstance(value, Fields) else ()
    names = [key for key, _ in fields[:SAMPLE_ITEMS] if isinstance(key, str)]
    for name in names:
        if measured_name(name, is_sum=True):
            raise measured_values(quoted(name))
    are_counts = all(type(child) is int for _, child in fields[:SAMPLE_ITEMS])
    if names and are_counts and all(map(_BITS.fullmatch, names)):
        raise measured_values(f"the object with the key {quoted(names[0])}")
    if levels > 1:
        for _, child in islice(children(value), SAMPLE_ITEMS):
            check_no_measured_field(child, levels - 1)


def sum_in_context(
    node: Node, terms: list[Term], context: Context, unused: dict[str, None]
) -> LoadedTerms:
    """Return the sum of terms, with what the fields around them say worked in."""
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
    others = [name for name in context.unused_numbers() if not has_role(name, "particles")]
    announce_unused([*unused, *others])
    warn_of_sums_in_strings(context)
    return with_particles(result, context.particles())


def fields_beside_terms(value: Any, first_item: Any) -> list[Field]:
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
