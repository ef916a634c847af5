"""Recognizes and reads a sum that is stored in groups, such as one for each measurement basis.

Several sums side by side may also be a scan, or an operator's components. So they are added up only
if a name or a basis marks them as groups, and if no word occurs in two of them.
"""

import re
from contextlib import suppress
from itertools import islice
from typing import Any, NamedTuple

from pauli_cli.data.terms import LoadedTerms
from pauli_cli.io.foreign.diagnosis import NeedsOption
from pauli_cli.io.foreign.names import measured_name, says_hamiltonian, words_of
from pauli_cli.io.foreign.text.common.fields import COEFFICIENT_ROLES, Fields, role_of
from pauli_cli.io.foreign.text.nested.context import Context, Field, Node, children
from pauli_cli.io.foreign.text.nested.items import SAMPLE_ITEMS, is_point, term_items
from pauli_cli.io.foreign.text.nested.term_lists import (
    coefficient_name,
    fields_beside_terms,
    sum_in_context,
    terms_of,
    warn_if_beside_measurements,
)
from pauli_cli.io.foreign.text.sums.records import as_term, as_word, has_letters, word_in
from pauli_cli.io.foreign.text.sums.terms import Term
from pauli_cli.io.foreign.text.sums.words import Word
from pauli_cli.runtime.errors import PauliError, counted, log, quoted
from pauli_cli.runtime.option_names import option

# The next three are matched against a name's words, in lower case and with spaces between.
_NAME_OF_GROUPS = re.compile(
    r"(?!.*(?:symmetr|stabili[sz]))"
    r"(?:.* )?(?:groups|grouped|groupings?|cliques|bases|(?:by|per) (?:basis|group))(?: .*)?"
)
_NAME_OF_ONE_GROUP = re.compile(r"(?:group|clique)(?: [a-z])?|[ixyz]+ basis|basis [ixyz]+")
_NAME_OF_BASIS = re.compile(r"(?:\w+ )?(?:basis|setting)")
_ROLES_THAT_CHANGE_A_GROUP = (*COEFFICIENT_ROLES, "imag", "constant", "factor", "phase", "sites")
_ADVICE = "write all terms, with their whole coefficients, in one list"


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
    if is_list and all(_is_term(child) for _, child in sample):
        return False
    has_name = _has_name_of_groups(node)
    has_keys = any(_is_key_of_group(key) for key, _ in sample) and not is_point(node.value)
    if not (is_list or has_name or has_keys):
        return False
    groups = [group for field in sample if (group := _as_group(node.child(*field)))]
    keys = [group.node.path[-1] for group in groups]
    if any(map(says_hamiltonian, keys)):
        return False
    has_basis = any(group.basis for group in groups)
    if len(groups) < 2 and not has_basis:
        return False
    if not is_list:
        return has_name or all(map(_is_key_of_group, keys))
    if has_name or has_basis:
        return True
    words = [word_in(item) for group in groups for item in group.items[:SAMPLE_ITEMS]]
    return len(set(words)) == len(words)


def load_groups(node: Node) -> LoadedTerms:
    """Return the sum of all groups in a value."""
    groups, own_fields = [], []
    for key, value in children(node.value):
        child = node.child(key, value)
        group = _as_group(child)
        if group:
            groups.append(group)
        elif isinstance(node.value, list) or _may_hold_terms(key, value):
            raise PauliError(
                f"{child.name} stands among groups of terms but has no list of labels and numbers; "
                f"correct it, or {_ADVICE}"
            )
        else:
            own_fields.append((key, value))

    unused: dict[str, None] = {}
    parts = [terms_of(group.items, unused, f" of {group.node.name}") for group in groups]
    _check_marked_as_groups(node, groups, parts)
    _check_bases(groups, parts)
    _check_no_word_repeats(groups, parts)
    context = Context(node, own_fields + [each for group in groups for each in _harmless(group)])
    log.info(f"added up {counted(len(groups), 'group')} of terms")
    warn_if_beside_measurements(node, groups[0].values_name, context, unused)
    return sum_in_context(node, [term for part in parts for term in part], context, unused)


def _is(pattern: re.Pattern[str], name: str) -> bool:
    return bool(pattern.fullmatch(" ".join(words_of(name))))


def _has_name_of_groups(node: Node) -> bool:
    return bool(node.path) and _is(_NAME_OF_GROUPS, node.path[-1])


def _is_key_of_group(key: str) -> bool:
    return has_letters(key) or _is(_NAME_OF_ONE_GROUP, key)


def _may_hold_terms(key: str, value: Any) -> bool:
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


def _sum_items(value: Any) -> list[Any]:
    """Return the items of a value that is a sum, and neither one word nor a point; or []."""
    items = term_items(value)
    return items if items and _is_term(items[0]) and not is_point(value) else []


def _as_group(node: Node) -> Group | None:
    """Return the group in a sum, or in an object with one sum that was not measured; or None."""
    if measured_name(node.path[-1], is_sum=True):
        return None
    basis = _basis_in(node.value) or as_word(node.path[-1].replace("basis", "").strip("_ "))
    basis = basis if basis and basis.letters else None
    items = _sum_items(node.value)
    if items:
        fields = fields_beside_terms(node.value, items[0])
        return Group(node, items, fields, basis, coefficient_name(items[0]))
    if not isinstance(node.value, Fields):
        return None
    fields = list(children(node.value))
    sums = [
        (key, items)
        for key, value in fields
        if (items := _sum_items(value)) and not measured_name(key, is_sum=True)
    ]
    if len(sums) != 1:
        return None
    ((name, items),) = sums
    beside = [each for each in fields if each[0] != name]
    beside += fields_beside_terms(dict(fields)[name], items[0])
    return Group(node, items, beside, basis, coefficient_name(items[0]) or name)


def _harmless(group: Group) -> list[Field]:
    """Return the fields beside a group's terms, or refuse one that may change those terms."""
    for key, _ in group.fields:
        if role_of(key) in _ROLES_THAT_CHANGE_A_GROUP:
            raise PauliError(
                f"the group {group.node.name} has {quoted(key)}, which may bear on its terms; "
                f"{_ADVICE}"
            )
    return [(f"{group.node.name}/{key}", value) for key, value in group.fields]


def _check_marked_as_groups(node: Node, groups: list[Group], parts: list[list[Term]]) -> None:
    def is_marked(group: Group, first: Word) -> bool:
        # A key such as Z, above words on more qubits, may as well name a component of the spin.
        is_whole_basis = group.basis and len(group.basis.letters) == len(first.letters) > 1
        is_named = _basis_in(group.node.value) or _is(_NAME_OF_ONE_GROUP, group.node.path[-1])
        return bool(is_whole_basis or is_named)

    first_words = (part[0].word for part in parts)
    if _has_name_of_groups(node) or all(map(is_marked, groups, first_words)):
        return
    raise NeedsOption(
        f"{node.name or 'it'} holds several sums, which may be the groups of one; to add them up, "
        'write {"groups": …} around them, or pick one as with '
        f"{option('dataset', groups[0].node.name)}"
    )


def _check_bases(groups: list[Group], parts: list[list[Term]]) -> None:
    """Refuse groups whose words may be written as they are after the change of basis."""
    letters = {letter for part in parts for term in part for letter in term.word.letters}
    if len(groups) > 1 and letters <= {"I", "Z"}:
        raise PauliError(
            "all its groups have only I and Z, so each may be written in its own basis; "
            f"{_ADVICE}, in one basis"
        )
    for group, part in zip(groups, parts, strict=True):
        for term in part:
            if group.basis and not _is_measured_in(term.word, group.basis):
                raise PauliError(
                    f"{term.place} does not go with its group's basis; {_ADVICE}, in one basis"
                )


def _is_measured_in(word: Word, basis: Word) -> bool:
    are_aligned = word.sites == basis.sites and len(word.letters) == len(basis.letters)
    if not are_aligned:
        return set(word.letters) <= {"I", *basis.letters}
    return all(own in ("I", other) for own, other in zip(word.letters, basis.letters, strict=True))


def _check_no_word_repeats(groups: list[Group], parts: list[list[Term]]) -> None:
    """A word that several groups can measure may have its whole coefficient in each, or a share."""
    owners: dict[frozenset[tuple[int, str]], Group] = {}
    for group, part in zip(groups, parts, strict=True):
        for word, _, place in part:
            factors = zip(word.sites or range(len(word.letters)), word.letters, strict=True)
            owner = owners.setdefault(frozenset(each for each in factors if each[1] != "I"), group)
            if owner is not group:
                raise NeedsOption(
                    f"{place} repeats a word of the group {owner.node.name}, so the groups may not "
                    f"add up; {_ADVICE}, or pick one as with {option('dataset', owner.node.name)}"
                )
