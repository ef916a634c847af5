"""Recognizes a sum that is stored in groups, such as one for each measurement basis.

Several sums side by side may also be a scan, or an operator's components. So they are added up only
if a name or a basis marks them as groups, and if no word occurs in two of them.
"""

import re
from contextlib import suppress
from itertools import islice
from typing import Any, NamedTuple

from pauli_cli.io.foreign.names import (
    measured_name,
    says_hamiltonian,
    says_remainder,
    words_of,
)
from pauli_cli.io.foreign.text.common.fields import Fields
from pauli_cli.io.foreign.text.nested.context import Field, Node, children
from pauli_cli.io.foreign.text.nested.items import SAMPLE_ITEMS, is_point, term_items
from pauli_cli.io.foreign.text.nested.term_lists import (
    coefficient_name,
    fields_beside_terms,
)
from pauli_cli.io.foreign.text.sums.records import as_term, as_word, has_letters, word_in
from pauli_cli.io.foreign.text.sums.words import Word
from pauli_cli.runtime.errors import PauliError

# The next four are matched against a name's words, in lower case and with spaces between.
_NAME_OF_GROUPS = re.compile(
    r"(?!.*(?:symmetr|stabili[sz]))"
    r"(?:.* )?(?:groups|grouped|groupings?|cliques|bases|(?:by|per) (?:basis|group))(?: .*)?"
)
_NAME_OF_ONE_GROUP = re.compile(r"(?:group|clique)(?: [a-z])?|[ixyz]+ basis|basis [ixyz]+")
_NAME_OF_WEIGHTS = re.compile(
    r"(?:(?:group|clique|basis|term|scale|scaling)s? )?"
    r"(?:w|(?:weight|sign|coef|coeff|coefficient|(?:pre)?factor|scale|multiplier|amplitude)s?)"
    r"(?: (?:of|per|by|for) .*)?"
)
_NAME_OF_BASIS = re.compile(r"(?:\w+ )?(?:basis|setting)")
# What tells one group from another in a name: the 0 in weight_0, or the ZZ in w_ZZ.
_TAG_OF_GROUP = re.compile(r"\d+|_(?:[A-Za-z]|[IXYZixyz]+)$|^[IXYZixyz]+_")


class Group(NamedTuple):
    node: Node
    items: list[Any]
    """One for each term of the group."""
    fields: list[Field]
    """What stands beside the group's terms in its own object."""
    basis: Word | None
    """The word in the group's key or in its field `basis`."""
    values_name: str
    """What the file calls the group's numbers, such as "coeff" or "terms"; or ""."""


def has_groups(node: Node) -> bool:
    """Return whether a value consists of sums that may be the groups of one sum."""
    sample = list(islice(children(node.value), SAMPLE_ITEMS))
    if not any(isinstance(child, list | Fields) for _, child in sample):
        return False
    is_list = isinstance(node.value, list)
    has_name = _has_name_of_groups(node)
    has_remainder = has_name and bool(remainders_beside(node))
    # Groups of one term each are also a plain list of terms, unless what stands beside them counts.
    needs_groups = has_remainder or (has_name and bool(weights_among(node.fields_around())))
    if is_list and not needs_groups and all(_is_term(child) for _, child in sample):
        return False
    has_keys = any(_is_key_of_group(key) for key, _ in sample) and not is_point(node.value)
    if not (is_list or has_name or has_keys):
        return False
    groups = [group for field in sample if (group := as_group(node.child(*field)))]
    keys = [group.node.path[-1] for group in groups]
    if any(map(says_hamiltonian, keys)):
        return False
    has_basis = any(group.basis for group in groups)
    if len(groups) < (1 if has_basis or has_remainder else 2):
        return False
    if not is_list:
        return has_name or all(_is_key_of_group(key) or says_remainder(key) for key in keys)
    if has_name or has_basis:
        return True
    words = [word_in(item) for group in groups for item in group.items[:SAMPLE_ITEMS]]
    return len(set(words)) == len(words)


def names_weights(path: str) -> bool:
    """Return whether a path ends in a name such as `group_weight` or `signs`."""
    return _is(_NAME_OF_WEIGHTS, path.rpartition("/")[2])


def weights_among(fields: list[Field]) -> list[str]:
    """Return the paths of the lists and objects that may hold a weight for each group."""
    lists = (path for path, value in fields if isinstance(value, list | Fields) and value)
    return list(filter(names_weights, lists))


def names_weight_of_one_group(path: str) -> bool:
    """Return whether a path ends in a name such as `weight_0` or `w_ZZ`."""
    name, tags = _TAG_OF_GROUP.subn(" ", path.rpartition("/")[2])
    return tags > 0 and names_weights(name)


def _is(pattern: re.Pattern[str], name: str) -> bool:
    return bool(pattern.fullmatch(" ".join(words_of(name))))


def _has_name_of_groups(node: Node) -> bool:
    return bool(node.path) and _is(_NAME_OF_GROUPS, node.path[-1])


def _is_key_of_group(key: str) -> bool:
    return has_letters(key) or _is(_NAME_OF_ONE_GROUP, key)


def may_hold_terms(key: str, value: Any) -> bool:
    """Return whether a field among groups has terms, or the key of a group."""
    is_sum = bool(term_items(value)) and not measured_name(key, is_sum=True)
    return is_sum or _is_key_of_group(key)


def _basis_in(value: Any) -> Word | None:
    fields = islice(children(value), SAMPLE_ITEMS) if isinstance(value, Fields) else ()
    texts = ((key, child) for key, child in fields if isinstance(child, str | list))
    words = (as_word(child) for key, child in texts if _is(_NAME_OF_BASIS, key))
    return next((word for word in words if word and word.letters), None)


def _is_term(item: Any) -> bool:
    """Return whether an item is a term, and not a group whose basis and weight look like one."""
    with suppress(PauliError):
        word = as_term(item, "", {}).word
        return word != _basis_in(item)
    return False


def sum_items(value: Any) -> list[Any]:
    """Return one item for each term, or [] if the value is no sum.

    A list of factors such as ["X0", "Z1"] is none, nor is a position such as {"x": 1, "z": 2}.
    """
    items = term_items(value)
    return items if items and _is_term(items[0]) and not is_point(value) else []


def as_group(node: Node) -> Group | None:
    """Return a value as a group, or None if it is none.

    A group is a sum, or an object that holds exactly one sum. Measured values count as no sum.
    """
    if measured_name(node.path[-1], is_sum=True):
        return None
    basis = _basis_in(node.value) or as_word(node.path[-1].replace("basis", "").strip("_ "))
    basis = basis if basis and basis.letters else None
    items = sum_items(node.value)
    if items:
        fields = fields_beside_terms(node.value, items[0])
        return Group(node, items, fields, basis, coefficient_name(items[0]))
    if not isinstance(node.value, Fields):
        return None
    fields = list(children(node.value))
    sums = [
        (key, items)
        for key, value in fields
        if (items := sum_items(value)) and not measured_name(key, is_sum=True)
    ]
    if len(sums) != 1:
        return None
    ((name, items),) = sums
    beside = [each for each in fields if each[0] != name]
    beside += fields_beside_terms(dict(fields)[name], items[0])
    return Group(node, items, beside, basis, coefficient_name(items[0]) or name)


def remainders_beside(node: Node) -> list[Group]:
    """Return the sums with a name such as `identity` or `ungrouped` beside a value."""
    parent = node.parent
    if parent is None or not isinstance(parent.value, Fields):
        return []
    named = (each for each in children(parent.value) if says_remainder(each[0]))
    beside = (parent.child(key, value) for key, value in named if value is not node.value)
    return [group for group in map(as_group, beside) if group]


def are_marked(node: Node, groups: list[Group]) -> bool:
    """Return whether names or bases show that some sums are the groups of one."""

    def is_marked(group: Group) -> bool:
        key, first = group.node.path[-1], word_in(group.items[0])
        # A key such as Z, above words on more qubits, may as well name a component of the spin.
        is_whole_basis = (
            group.basis and first and len(group.basis.letters) == len(first.letters) > 1
        )
        is_named = _basis_in(group.node.value) or _is(_NAME_OF_ONE_GROUP, key)
        return bool(is_whole_basis or is_named or says_remainder(key))

    return _has_name_of_groups(node) or all(map(is_marked, groups))
