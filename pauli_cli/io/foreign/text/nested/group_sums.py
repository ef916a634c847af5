"""Adds up the groups of a sum, and refuses those whose plain sum may not be the operator."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any, TypeAlias

from pauli_cli.data.terms import LoadedTerms
from pauli_cli.io.foreign.diagnosis import NeedsOption
from pauli_cli.io.foreign.names import (
    measured_name,
    says_hamiltonian,
    says_remainder,
    words_of,
)
from pauli_cli.io.foreign.text.common.fields import COEFFICIENT_ROLES, Fields, role_of
from pauli_cli.io.foreign.text.nested.context import Context, Field, Node, children
from pauli_cli.io.foreign.text.nested.doubts import warn_if_measured
from pauli_cli.io.foreign.text.nested.groups import (
    Group,
    are_marked,
    as_group,
    may_hold_terms,
    names_weight_of_one_group,
    names_weights,
    remainders_beside,
    sum_items,
    weights_among,
)
from pauli_cli.io.foreign.text.nested.term_lists import (
    sum_in_context,
    terms_of,
)
from pauli_cli.io.foreign.text.sums.records import as_term
from pauli_cli.io.foreign.text.sums.terms import Term
from pauli_cli.io.foreign.text.sums.words import Word
from pauli_cli.runtime.errors import PauliError, counted, log, quoted
from pauli_cli.runtime.option_names import option

_ROLES_THAT_CHANGE_A_GROUP = (*COEFFICIENT_ROLES, "imag", "constant", "factor", "phase", "sites")
_ADVICE = "write all terms, with their whole coefficients, in one list"

_Key: TypeAlias = frozenset[tuple[int, str]]
"""The sites and letters of a word without its I, which are the same in every spelling."""


def remainder_names(node: Node) -> list[str]:
    """Return the paths of the sums beside a value's groups that are added to them."""
    return [group.node.name for group in remainders_beside(node)]


def depth_of_rival(node: Node) -> int | None:
    """Return the least depth of a sum around a value's groups that is not plainly their whole.

    Such a sum may be a further part of the operator, or no part of it. None if there is none.
    """
    groups = [group for field in children(node.value) if (group := as_group(node.child(*field)))]
    if not are_marked(node, groups) or "observables" in words_of(node.name):
        return None
    grouped = [item for group in groups + remainders_beside(node) for item in group.items]
    added = remainder_names(node)
    around = [each for each in node.fields_around() if each[0] not in added]
    sums = _possible_rivals(around, max_depth=len(node.path))
    depths = (depth for depth, items in sums if not _has_all_terms(items, grouped))
    return min(depths, default=None)


def _possible_rivals(fields: list[Field], max_depth: int) -> Iterator[tuple[int, list[Any]]]:
    """Yield the depth and items of each sum that is not named a Hamiltonian, or measured."""
    for path, value in fields:
        name, depth = path.rpartition("/")[2], path.count("/") + 1
        if says_hamiltonian(name) or measured_name(name, is_sum=True):
            continue
        if items := sum_items(value):
            yield depth, items
        elif isinstance(value, Fields) and depth < max_depth:
            inner = [(f"{path}/{key}", child) for key, child in children(value)]
            yield from _possible_rivals(inner, max_depth)


def load_groups(node: Node) -> LoadedTerms:
    """Return the sum of all groups in a value, and of the terms that were left out of them."""
    groups, own_fields = [], []
    for key, value in children(node.value):
        child = node.child(key, value)
        group = as_group(child)
        if group:
            groups.append(group)
        elif isinstance(node.value, list) or may_hold_terms(key, value):
            raise PauliError(
                f"{child.name} stands among groups of terms but has no list of labels and numbers; "
                f"correct it, or {_ADVICE}"
            )
        else:
            own_fields.append((key, value))
    groups += remainders_beside(node)

    unused: dict[str, None] = {}
    parts = [terms_of(group.items, unused, f" of {group.node.name}") for group in groups]
    _check_marked_as_groups(node, groups)
    _check_bases(groups, parts)
    _check_no_word_repeats(groups, parts)
    context = Context(
        node, own_fields + [each for group in groups for each in _checked_fields(group)]
    )
    added = {group.node.name for group in groups}
    context.fields = [each for each in context.fields if each[0] not in added]
    single_weights = [path for path, _ in context.fields if names_weight_of_one_group(path)]
    if weights := weights_among(context.fields) or single_weights:
        raise PauliError(f"{quoted(weights[0])} may hold a weight for each group; {_ADVICE}")
    log.info(f"added up {counted(len(groups), 'group')} of terms")
    warn_if_measured(node, groups[0].values_name, context, unused)
    return sum_in_context(node, [term for part in parts for term in part], context, unused)


def _has_all_terms(whole: list[Any], part: list[Any]) -> bool:
    """Return whether each item of `part` is a term of `whole`, with the same coefficient."""

    def terms(items: list[Any]) -> set[tuple[_Key, complex]]:
        found = (as_term(item, "", {}) for item in items)
        return {(_key_of(word), word.phase * coefficient) for word, coefficient, _ in found}

    with suppress(PauliError):
        return terms(whole) >= terms(part)
    return False


def _key_of(word: Word) -> _Key:
    factors = zip(word.sites or range(len(word.letters)), word.letters, strict=True)
    return frozenset(each for each in factors if each[1] != "I")


def _checked_fields(group: Group) -> list[Field]:
    """Return the fields beside a group's terms, or refuse one that may change those terms."""
    for key, _ in group.fields:
        if role_of(key) in _ROLES_THAT_CHANGE_A_GROUP or names_weights(key):
            raise PauliError(
                f"the group {group.node.name} has {quoted(key)}, which may bear on its terms; "
                f"{_ADVICE}"
            )
    return [(f"{group.node.name}/{key}", value) for key, value in group.fields]


def _check_marked_as_groups(node: Node, groups: list[Group]) -> None:
    if are_marked(node, groups):
        return
    raise NeedsOption(
        f"{node.name or 'it'} holds several sums, which may be the groups of one; to add them up, "
        'write {"groups": …} around them, or pick one as with '
        f"{option('dataset', groups[0].node.name)}"
    )


def _check_bases(groups: list[Group], parts: list[list[Term]]) -> None:
    """Refuse groups whose words may be written as they are after the change of basis."""
    letters = {letter for part in parts for term in part for letter in term.word.letters}
    with_own_basis = [group for group in groups if not says_remainder(group.node.name)]
    if len(with_own_basis) > 1 and letters <= {"I", "Z"}:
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
    """Refuse a word in two groups, as each may hold its whole coefficient or a share of it."""
    owners: dict[_Key, Group] = {}
    for group, part in zip(groups, parts, strict=True):
        for word, _, place in part:
            owner = owners.setdefault(_key_of(word), group)
            if owner is not group:
                raise NeedsOption(
                    f"{place} repeats a word of the group {owner.node.name}, so the groups may not "
                    f"add up; {_ADVICE}, or pick one as with {option('dataset', owner.node.name)}"
                )
