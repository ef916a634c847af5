"""Other terms for the same matrix on the rows: with another padding, or in another code.

Both are changed site by site, on the terms themselves, so the work follows their number.
"""

from collections.abc import Callable
from dataclasses import replace
from itertools import accumulate

import numpy as np

from pauli_cli.data import indices, labels
from pauli_cli.data.space import bits_for, qubits_of
from pauli_cli.data.terms import LoadedTerms
from pauli_cli.operators.round_off import clear_cancelled, finished, sums_at
from pauli_cli.operators.sites.tables import codes
from pauli_cli.operators.term_entries import POWERS_OF_MINUS_I, ROUND_OFF_OF_A_SUM
from pauli_cli.runtime.resources import require_memory
from pauli_cli.transform.kernel.walsh_hadamard import walsh_hadamard_in_place

# A string across many padded sites can turn into a number of terms that is exponential in them.
_MAX_GROWTH, _FEW_TERMS = 64, 1 << 16
_BYTES_PER_ENTRY = 96

Rule = Callable[[np.ndarray, np.ndarray, np.ndarray], np.ndarray]
"""Takes a table of entries on one site, with a row for each class and a column for each bit string;
which strings are levels; and each class's X mask, as a column. Returns the new table."""


def has_sites_of_its_own(terms: LoadedTerms) -> bool:
    """Tell whether the terms are listed, and each qubit belongs to one of several sites."""
    space = terms.space
    has_spare_qubits = qubits_of(space.factors) < space.num_qubits
    is_computed = space.listed is None and space.is_factored
    return terms.index is not None and is_computed and not has_spare_qubits


def with_mean_padding(terms: LoadedTerms) -> LoadedTerms | None:
    """Return the terms with the default padding, or None if they would be far more."""

    def rule(entries: np.ndarray, is_level: np.ndarray, x: np.ndarray) -> np.ndarray:
        means = np.where(x == 0, entries[:, is_level].mean(axis=1, keepdims=True), 0)
        return np.where(is_level, _uncouple(entries, is_level, x), means)

    return _site_by_site(terms, rule)


def without_coupling(terms: LoadedTerms) -> LoadedTerms | None:
    """Return the terms with no entry from a row to the padding; None if they would be far more."""
    return _site_by_site(terms, _uncouple)


def _uncouple(entries: np.ndarray, is_level: np.ndarray, x: np.ndarray) -> np.ndarray:
    return entries * (is_level == is_level[np.arange(len(is_level)) ^ x])


def _site_by_site(terms: LoadedTerms, rule: Rule) -> LoadedTerms | None:
    """Apply a rule to each padded site in turn. It must leave the identity as it is."""
    space, listed = terms.space, terms.indexed()
    assert listed.index is not None
    words, values = indices.to_words(listed.index), listed.coefficients
    sizes = space.factors[::-1]
    for size, first in zip(sizes, accumulate(map(bits_for, sizes), initial=0), strict=False):
        if size.bit_count() == 1:
            continue
        letters = indices.piece_of_words(words, first, bits_for(size))
        acting = np.flatnonzero(letters)
        site = _Site(codes(size, space.placement), first, space.num_qubits)
        index, changes = site.changes(words[acting], letters[acting], values[acting], rule)
        if len(changes):
            index, places = indices.distinct(np.concatenate([indices.from_words(words), index]))
            addends = np.concatenate([values, changes])
            sums = sums_at(places, addends, len(index))
            clear_cancelled(sums, sums_at(places, np.abs(addends), len(index)))
            values, kept = finished(sums, index)
            assert kept is not None
            words = indices.to_words(kept)
        if len(values) > _MAX_GROWTH * len(listed.coefficients) + _FEW_TERMS:
            return None
    return terms.with_values(values, indices.from_words(words))


class _Site:
    """One padded site among a sum's qubits."""

    def __init__(self, strings: np.ndarray, first_qubit: int, num_qubits: int) -> None:
        self._is_level = np.isin(np.arange(1 << bits_for(len(strings))), strings)
        self._first_qubit, self._num_qubits = first_qubit, num_qubits

    def changes(
        self, words: np.ndarray, letters: np.ndarray, values: np.ndarray, rule: Rule
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the terms that the rule adds to these, which have `letters` on the site."""
        x, z = labels.masks(letters)
        elsewhere = indices.xor(indices.from_words(words), self._moved(letters))
        only_flips = self._moved(labels.interlace(np.zeros_like(x), x))
        classes, owners = indices.distinct(indices.xor(elsewhere, only_flips))
        members = np.zeros(len(classes), np.intp)
        members[owners] = np.arange(len(owners))

        shape = len(classes), len(self._is_level)
        require_memory(_BYTES_PER_ENTRY * shape[0] * shape[1], "the padding", "use fewer levels")
        entries = np.zeros(shape, complex)
        entries[owners, z] = values * _phases(x, z)
        entries = _transformed(entries)
        changes = _transformed(rule(entries, self._is_level, x[members, None]) - entries) / shape[1]

        floor = ROUND_OFF_OF_A_SUM * np.abs(values).max(initial=0.0)
        owner, new_z = np.nonzero(np.abs(changes) > floor)
        new_x = x[members[owner]]
        new_letters = self._moved(labels.interlace(new_z, new_z ^ new_x))
        index = indices.xor(elsewhere[members[owner]], new_letters)
        return index, changes[owner, new_z] / _phases(new_x, new_z)

    def _moved(self, letters: np.ndarray) -> np.ndarray:
        return indices.shifted(letters, np.array([self._first_qubit]), self._num_qubits)[0]


def _phases(x: np.ndarray, z: np.ndarray) -> np.ndarray:
    return POWERS_OF_MINUS_I[labels.count_y(x, z) % 4]


def _transformed(table: np.ndarray) -> np.ndarray:
    """Return the Walsh-Hadamard transform of each row."""
    parts = np.stack([table.real, table.imag])
    if table.size:
        walsh_hadamard_in_place(parts)
    return parts[0] + 1j * parts[1]


def in_binary(terms: LoadedTerms) -> LoadedTerms:
    """Return a sum in binary. Gray code is linear, so each term stays one term."""
    space = terms.space
    if space.placement != "gray":
        return terms
    assert terms.index is not None
    letters = labels.to_letters(terms.index, space.num_qubits)
    z, x = letters >> 1, (letters ^ (letters >> 1)) & 1
    letters_y = (x & z).sum(axis=1, dtype=np.int64)
    lowest_qubits = set(accumulate(map(bits_for, space.factors[::-1]), initial=0))
    for qubit in sorted(set(range(space.num_qubits)) - lowest_qubits, reverse=True):
        # A CNOT from this qubit to the one below it. From the top down, those undo the code.
        x[:, qubit - 1] ^= x[:, qubit]
        z[:, qubit] ^= z[:, qubit - 1]
    signs = 1 - ((letters_y - (x & z).sum(axis=1, dtype=np.int64)) & 2)
    index = labels.from_letters((z << 1) | (z ^ x))
    return LoadedTerms(signs * terms.coefficients, index, replace(space, placement="binary"))
