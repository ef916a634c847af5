"""From Pauli terms to small tables over the levels of the sites that they act on.

The terms of one XOR class give one entry in each row. Those of them that act on the same few sites
add up to a table, with that entry for each state of these sites. A term that acts on too many, as
with a Jordan-Wigner string, is a table on the sites that it flips, times a sign for each other one.
"""

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from pauli_cli.data import indices
from pauli_cli.data.arrays import positions_by_key, spans
from pauli_cli.data.labels import to_letters
from pauli_cli.data.space import Space, bits_for
from pauli_cli.data.terms import LoadedTerms
from pauli_cli.operators.term_entries import POWERS_OF_MINUS_I
from pauli_cli.runtime.resources import require_memory
from pauli_cli.transform.kernel.walsh_hadamard import walsh_hadamard_in_place

_SMALL_TABLE_QUBITS = 8
# A table on more qubits than that is made only if it has at most so many bit strings for each of
# its terms. Fewer terms are quicker to take one by one.
_MAX_STRINGS_PER_TERM = 64
_LETTERS_PER_STEP = 1 << 22
_BYTES_PER_TABLE_ENTRY = 48  # while it is made

Masks = tuple[tuple[int, int], ...]
"""Pairs of a site and a mask on its own qubits, for the sites where that mask is not 0."""


class Product(NamedTuple):
    """A part of a class's entry in each row: a table's value, times a sign for some other sites."""

    flips: Masks
    """The X mask, which names the class."""
    sites: tuple[int, ...]
    table: np.ndarray
    """It has an axis for each of `sites`. Values that lead to the padding are not used."""
    signs: Masks
    """The Z mask on the other sites."""
    one_norm: float
    """The 1-norm of the terms that the table is made from."""


class _Letters(NamedTuple):
    """Some terms, with a row for each, and a column for each of some sites."""

    sites: np.ndarray
    x: np.ndarray
    z: np.ndarray
    values: np.ndarray
    """Each term's entry in the row of the bit string 0."""

    def part(self, terms: np.ndarray, columns: np.ndarray) -> "_Letters":
        x, z = self.x[terms][:, columns], self.z[terms][:, columns]
        return _Letters(self.sites[columns], x, z, self.values[terms])


def products_of(terms: LoadedTerms) -> list[Product]:
    """Return products that add up to the matrix of terms with an index, on their space's rows."""
    assert terms.index is not None
    space, products = terms.space, list[Product]()
    widths = np.array(list(map(bits_for, space.sites)))
    for members in _same_rows(_supports(terms.index, widths, space.num_qubits)):
        letters = _letters(terms.index[members], terms.coefficients[members], widths, space)
        if _suits_a_table(letters, widths):
            products += _tables(letters, (), space)
        else:
            products += _tables_with_signs(letters, widths, space)
    return products


@lru_cache(maxsize=256)
def codes(size: int, placement: str) -> np.ndarray:
    """Return the bit string of each level of a site."""
    return Space(bits_for(size), (size,), placement).positions.array


def shifts(size: int, placement: str, mask: int) -> np.ndarray:
    """Return by how much an X mask changes each level of a site; 0 if it leads to the padding."""
    own, level_of = codes(size, placement), np.full(1 << bits_for(size), -1)
    level_of[own] = np.arange(size)
    targets = level_of[own ^ mask]
    return np.where(targets < 0, 0, targets - np.arange(size))


def along(axis: int, num_axes: int, values: np.ndarray) -> np.ndarray:
    """Return values for one site, shaped to broadcast along its axis of a table."""
    return values.reshape([-1 if each == axis else 1 for each in range(num_axes)])


def _supports(index: np.ndarray, widths: np.ndarray, num_qubits: int) -> np.ndarray:
    """Return for each term a row of bits that say which sites it acts on."""
    widths = widths[widths > 0][::-1]
    starts, rows = np.cumsum(widths) - widths, [np.empty((0, -(-len(widths) // 8)), np.uint8)]
    for span in spans(len(index), max(1, _LETTERS_PER_STEP // num_qubits)):
        acts = to_letters(index[span], num_qubits)[:, : widths.sum()] != 0
        rows.append(np.packbits(np.logical_or.reduceat(acts, starts, axis=1), axis=1))
    return np.concatenate(rows)


def _same_rows(table: np.ndarray) -> Iterator[np.ndarray]:
    """Yield the numbers of the rows that are equal, for each distinct row of a table."""
    as_bytes = np.ascontiguousarray(table).view(np.uint8)
    words = np.pad(as_bytes, ((0, 0), (0, -as_bytes.shape[1] % 8)))
    _, numbers = indices.distinct(indices.from_words(words.view(np.uint64)))
    return (members for _, members in positions_by_key(numbers))


def _letters(index: np.ndarray, values: np.ndarray, widths: np.ndarray, space: Space) -> _Letters:
    """Return the masks of terms that act on the same sites. Spare qubits are 0 in every row."""
    letters = to_letters(index, space.num_qubits)
    z, x = letters >> 1, (letters ^ (letters >> 1)) & 1
    values = values * POWERS_OF_MINUS_I[(x & z).sum(axis=1) % 4]
    values[x[:, widths.sum() :].any(axis=1)] = 0
    first_qubits = widths.sum() - np.cumsum(widths)
    site_of_qubit = np.repeat(np.arange(len(widths)), widths)[::-1]
    sites = np.unique(site_of_qubit[np.flatnonzero(letters[0, : widths.sum()])])
    masks = np.zeros((2, len(index), len(sites)), np.int64)
    for bit in range(widths[sites].max(initial=0)):
        has_bit = widths[sites] > bit
        for own, bits in zip(masks, (x, z), strict=True):
            own[:, has_bit] |= bits[:, first_qubits[sites[has_bit]] + bit].astype(np.int64) << bit
    return _Letters(sites, masks[0], masks[1], values)


def _suits_a_table(letters: _Letters, widths: np.ndarray) -> bool:
    num_qubits = int(widths[letters.sites].sum())
    is_small = num_qubits <= _SMALL_TABLE_QUBITS or len(letters.sites) == 1
    return is_small or 1 << num_qubits <= _MAX_STRINGS_PER_TERM * len(letters.values)


def _tables(letters: _Letters, signs: Masks, space: Space) -> Iterator[Product]:
    """Yield a table on all the letters' sites for each class, by one transform of their Z masks."""
    sites = tuple(letters.sites.tolist())
    sizes = [space.sites[site] for site in sites]
    widths = np.array(list(map(bits_for, sizes)), np.int64)
    strides, length = 1 << (widths.sum() - np.cumsum(widths)), 1 << int(widths.sum())
    _, firsts, owners = np.unique(letters.x @ strides, return_index=True, return_inverse=True)
    size = _BYTES_PER_TABLE_ENTRY * len(firsts) * length
    require_memory(size, f"the terms on the sites {list(sites)}", "use fewer levels")

    places, tables = owners * length + letters.z @ strides, np.zeros(1)
    for unit, part in (1, letters.values.real), (1j, letters.values.imag):
        if part.any():
            sums = np.bincount(places, part, len(firsts) * length).reshape(-1, length)
            walsh_hadamard_in_place(sums)
            tables = tables + unit * sums
    if not tables.any():
        return
    tables = tables.reshape(-1, *(1 << widths))
    for axis, size in enumerate(sizes):
        own = codes(size, space.placement)
        tables = tables.take(own, axis + 1)
        if size.bit_count() > 1:
            stays_a_row = np.isin(letters.x[firsts, axis, None] ^ own, own)
            tables *= np.expand_dims(stays_a_row, [k + 1 for k in range(len(sites)) if k != axis])
    norms = np.bincount(owners, np.abs(letters.values)).tolist()
    for x, table, norm in zip(letters.x[firsts], tables, norms, strict=True):
        yield Product(_masks(letters.sites, x), sites, np.asarray(table), signs, norm)


def _tables_with_signs(letters: _Letters, widths: np.ndarray, space: Space) -> Iterator[Product]:
    """Yield products for terms on many sites. If they also flip many, each term is one."""
    is_flipped = letters.x != 0
    for members in _same_rows(np.where(is_flipped, -1, letters.z)):
        inside = is_flipped[members[0]]
        flipping = letters.part(members, inside)
        if _suits_a_table(flipping, widths):
            signs = _masks(letters.sites[~inside], letters.z[members[0], ~inside])
            yield from _tables(flipping, signs, space)
            continue
        for term in members:
            flips, signs = (_masks(letters.sites, each[term]) for each in (letters.x, letters.z))
            value = letters.values[term]
            yield Product(flips, (), np.array(value), signs, abs(value))


def _masks(sites: np.ndarray, masks: np.ndarray) -> Masks:
    return tuple(each for each in zip(sites.tolist(), masks.tolist(), strict=True) if each[1])
