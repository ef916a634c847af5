"""Partitioning terms into groups that commute, at any width and in memory linear in the terms.

`xor_groups` and `qubitwise_groups` return an array with each term's group number, counted from 0.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from pauli_cli.data import labels
from pauli_cli.data.arrays import positions_by_key, spans
from pauli_cli.data.terms import LoadedTerms
from pauli_cli.runtime.errors import check_choice

KINDS = ("qubitwise", "xor")
_LETTERS_AT_A_TIME = 1 << 18


def commuting_groups(terms: LoadedTerms, kind: str) -> list[LoadedTerms]:
    """Return the commuting groups as sums, which add up to the terms.

    Their order depends on the labels and coefficients, and not on how those were stored. Only the
    first group has Δ and the record of cuts, so that adding the groups counts each once.
    """
    check_choice("kind", kind, KINDS)
    index, values = in_label_order(terms)
    if kind == "xor":
        numbers = xor_groups(index)
    else:
        numbers = qubitwise_groups(index, np.abs(values), terms.num_qubits)
    space, dropped = terms.space, terms.dropped
    later_space = replace(space, delta=0.0)
    groups = []
    for _, members in positions_by_key(numbers):
        own = values[members]
        if own.dtype.kind == "c" and not own.imag.any():
            own = own.real.copy()
        groups.append(LoadedTerms(own, index[members], space, dropped))
        space, dropped = later_space, None
    return groups


def in_label_order(terms: LoadedTerms) -> tuple[np.ndarray, np.ndarray]:
    """Return the index and the coefficients of the non-zero terms, sorted by label."""
    terms = terms.indexed()
    assert terms.index is not None
    order = np.argsort(terms.index)
    return terms.index[order], terms.coefficients[order]


def xor_groups(index: np.ndarray) -> np.ndarray:
    """Group the terms by their X mask, in ascending order, with even counts of Y before odd ones.

    Two terms with one X mask commute exactly if their counts of Y are both even or both odd.
    """
    x, z = labels.mask_words(index)
    keys = np.column_stack([labels.count_y(x, z).sum(axis=1) % 2, x])
    order = np.lexsort(keys.T)
    starts_a_group = np.zeros(len(index), bool)
    starts_a_group[1:] = np.diff(keys[order], axis=0).any(axis=1)
    numbers = np.empty(len(index), np.int64)
    numbers[order] = np.cumsum(starts_a_group)
    return numbers


def qubitwise_groups(index: np.ndarray, magnitudes: np.ndarray, num_qubits: int) -> np.ndarray:
    """Put each term into the first group that has no other letter on any of its qubits.

    The largest terms go first, and equal ones in the order given. This is sorted insertion.
    """
    order = np.argsort(-magnitudes, kind="stable")
    bases, chosen = _Bases(num_qubits), []
    for letters in _letters_of_each(index[order], num_qubits):
        closed = bases.closed_to(letters)
        lowest_open = ~closed & (closed + 1)
        bases.add(letters, lowest_open)
        chosen.append(lowest_open.bit_length() - 1)
    numbers = np.empty(len(index), np.int64)
    numbers[order] = chosen
    return numbers


def overlapping_groups(
    index: np.ndarray, magnitudes: np.ndarray, num_qubits: int, own: np.ndarray, most: int
) -> list[list[int]]:
    """Return, for each term, up to `most` qubit-wise groups that it joins beside its `own`.

    Again the largest terms go first, as each gives its letters to the groups that it joins.
    """
    bases, numbers = _Bases(num_qubits), own.tolist()
    for letters, number in zip(_letters_of_each(index, num_qubits), numbers, strict=True):
        bases.add(letters, 1 << number)
    all_groups = (2 << max(numbers)) - 1
    order = np.argsort(-magnitudes, kind="stable")
    further: list[list[int]] = [[] for _ in numbers]
    for k, letters in zip(order.tolist(), _letters_of_each(index[order], num_qubits), strict=True):
        fitting = all_groups ^ bases.closed_to(letters) ^ (1 << numbers[k])
        left = fitting
        while left and len(further[k]) < most:
            lowest = left & -left
            further[k].append(lowest.bit_length() - 1)
            left ^= lowest
        bases.add(letters, fitting ^ left)
    return further


class _Bases:
    """The letters that qubit-wise groups have so far.

    A letter on a qubit is the number 4·qubit + letter. A set of groups is a Python integer with a
    bit for each group, so one operation tests a letter against all groups.
    """

    def __init__(self, num_qubits: int) -> None:
        self._closed = [0] * (4 * num_qubits)
        """For each letter, the groups that have another on its qubit."""
        self._others = [
            [4 * qubit + other for other in (1, 2, 3) if other != letter]
            for qubit in range(num_qubits)
            for letter in range(4)
        ]

    def closed_to(self, letters: list[int]) -> int:
        """Return the groups that a term with these letters cannot join."""
        groups, closed = 0, self._closed
        for letter in letters:
            groups |= closed[letter]
        return groups

    def add(self, letters: list[int], groups: int) -> None:
        """Give these groups a term's letters."""
        closed, others = self._closed, self._others
        for letter in letters:
            first, second = others[letter]
            closed[first] |= groups
            closed[second] |= groups


def _letters_of_each(index: np.ndarray, num_qubits: int) -> Iterator[list[int]]:
    """Yield each term's letters other than I, as 4·qubit + letter."""
    for span in spans(len(index), max(1, _LETTERS_AT_A_TIME // num_qubits)):
        table = labels.to_letters(index[span], num_qubits)
        rows, qubits = np.nonzero(table)
        letters = (4 * qubits + table[rows, qubits]).tolist()
        edges = np.searchsorted(rows, np.arange(len(table) + 1)).tolist()
        for start, end in pairwise(edges):
            yield letters[start:end]
