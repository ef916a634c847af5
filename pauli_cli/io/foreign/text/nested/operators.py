"""Finds the sums and matrices in nested values, and reads the one that is chosen."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

from pauli_cli.data.matrices import advice_on_shape
from pauli_cli.io import space_record
from pauli_cli.io.document import Content, Input
from pauli_cli.io.foreign.binary_models import check_not_a_binary_model
from pauli_cli.io.foreign.candidates import UNLIKELY_RANK, Candidate
from pauli_cli.io.foreign.choice import choose
from pauli_cli.io.foreign.names import says_operator
from pauli_cli.io.foreign.text.common.fields import Fields
from pauli_cli.io.foreign.text.nested.context import MAX_DEPTH, Field, Node, children
from pauli_cli.io.foreign.text.nested.group_sums import depth_of_rival, load_groups, remainder_names
from pauli_cli.io.foreign.text.nested.groups import has_groups
from pauli_cli.io.foreign.text.nested.items import SAMPLE_ITEMS, is_point, term_items
from pauli_cli.io.foreign.text.nested.matrices import as_stack, load_matrix, table_shape
from pauli_cli.io.foreign.text.nested.term_lists import (
    check_no_measured_field,
    coefficient_name,
    fields_beside_terms,
    load_sum,
)
from pauli_cli.io.foreign.text.sums.records import as_number, as_word, has_letters
from pauli_cli.io.hdf5.schema import FORMAT
from pauli_cli.runtime.errors import PauliError, counted


def read_operator(root: Any, request: Input, factor: complex) -> Content:
    """Return `factor` times the best-ranked operator in a value, or the one that is asked for."""
    found = list(_candidates(Node(root, request, factor)))
    if isinstance(root, Fields) and ("format", FORMAT) in root:
        # In our own export, these tables say what the rows mean, and are no matrices.
        found = [each for each in found if each.name not in space_record.OPTIONAL]
    if not found:
        raise _no_operator(root)
    parts = {name for each in found for name in each.parts}
    found = [replace(each, rank=UNLIKELY_RANK) if each.name in parts else each for each in found]
    return choose(found, request.dataset)


def _no_operator(root: Any) -> PauliError:
    """Return the error for a value without an operator, or raise one that says what it holds."""
    fields = list(children(root)) if isinstance(root, Fields) else []
    names = [name for name, _ in fields]
    for name, value in fields[:SAMPLE_ITEMS]:
        if isinstance(value, list | Fields):
            check_not_a_binary_model(name, names, is_matrix=False)
    check_no_measured_field(root)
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
    value, name = node.value, node.name
    levels_left = MAX_DEPTH - len(node.path)
    if has_groups(node):
        yield from _groups_and_their_sum(node)
        return
    if _is_groups_of_labels(value):
        if _has_twin(node):
            rank = MAX_DEPTH + levels_left - 1  # that of a group
            yield Candidate(name, "labels in groups", rank, partial(_refuse_grouped_labels, name))
        return
    items = term_items(value)
    if items:
        rank = UNLIKELY_RANK if is_point(value) else MAX_DEPTH + levels_left
        description, load = counted(len(items), "term"), partial(load_sum, node, items)
        column = coefficient_name(items[0])
        yield Candidate(name, description, rank, load, is_sum=True, column=column)
        if not says_operator(column):  # lists of labels and values may stand beside the operator
            yield from _candidates_among(node, fields_beside_terms(value, items[0]))
        return

    shape, stack = table_shape(value), as_stack(node)
    # An object with named columns lists entries, and may have any number of them.
    is_matrix = shape and shape[1] > 1 and (shape[0] == shape[1] or isinstance(value, Fields))
    if stack and not is_matrix:
        yield Candidate(name, f"{len(value)} matrices", levels_left, None, stack)
    elif shape:
        # Two 2×2 matrices are both a stack and one matrix of [real, imag] pairs.
        rank = levels_left + 1 if is_matrix else 0
        yield Candidate(name, f"{shape[0]}x{shape[1]}", rank, partial(load_matrix, node), stack)
    else:
        yield from _candidates_among(node, children(value))


def _candidates_among(node: Node, fields: Iterable[Field]) -> Iterator[Candidate]:
    if len(node.path) + 1 < MAX_DEPTH:
        for key, child in fields:
            if isinstance(child, list | Fields):
                yield from _candidates(node.child(key, child))


def _is_groups_of_labels(value: Any) -> bool:
    """Return whether a value is like [["ZI", "IZ"], ["XX"]], but not like [["Z0", "Z1"]]."""
    if not isinstance(value, list) or not value or not isinstance(value[0], list):
        return False
    labels = value[0][:SAMPLE_ITEMS]
    are_labels = all(isinstance(label, str) and has_letters(label) for label in labels)
    return are_labels and as_word(labels) is None


def _has_twin(node: Node) -> bool:
    """Return whether a list of lists has one of the same lengths beside it: its coefficients."""

    def lengths(value: Any) -> list[int]:
        rows = value if isinstance(value, list) else []
        return [len(row) for row in rows if isinstance(row, list)]

    return any(lengths(value) == lengths(node.value) for _, value in node.fields_around())


def _refuse_grouped_labels(name: str) -> Content:
    raise PauliError(
        f"the labels in {name} stand in groups; put them in one list, and the coefficients in "
        "another"
    )


def _groups_and_their_sum(node: Node) -> Iterator[Candidate]:
    """Yield the sum of a node's groups, and each group, to be read only if it is asked for.

    The sum has the rank of its groups, or that of a rival further out, so that the user must pick.
    """
    inside = list(_candidates_among(node, children(node.value)))
    rank = max((each.rank for each in inside), default=UNLIKELY_RANK)
    depth = depth_of_rival(node)
    if depth is not None:
        rank = max(rank, 2 * MAX_DEPTH - depth)
    load, parts = partial(load_groups, node), remainder_names(node)
    yield Candidate(node.name, "terms in groups", rank, load, is_sum=True, parts=parts)
    for each in inside:
        yield replace(each, rank=min(each.rank, UNLIKELY_RANK))
