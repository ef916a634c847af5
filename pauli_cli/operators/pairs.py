"""The product or the commutator of two sums, term by term.

Each string gets a key that is linear over GF(2), so the key of a product is the XOR of its factors'
keys. Some bits of the key name a bucket. Bucket r of the result then comes from the pairs whose
buckets XOR to r. So the kernel makes each alone, in a small hash table and on any thread, and its
memory follows the result.

A string is i^(letters Y)·X^x·Z^z, so moving the left one's Z past the right one's X gives the sign.
"""

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from pauli_cli.data import indices
from pauli_cli.data.arrays import spans
from pauli_cli.data.terms import LoadedTerms
from pauli_cli.operators.round_off import CANCELLED, ROUND_OFF, clear_below, sums_at
from pauli_cli.runtime import kernels, progress
from pauli_cli.runtime.errors import overflow
from pauli_cli.runtime.resources import available_threads, require_memory
from pauli_cli.runtime.threads import map_on_threads
from pauli_cli.transform.kernel.kernel_calls import Workspace
from pauli_cli.transform.kernel.walsh_hadamard import walsh_hadamard_in_place

_LOW_BITS = np.uint64(0x5555_5555_5555_5555)
_POWERS_OF_I = np.array([1, 1j, -1, -1j])
_PAIRS_PER_BUCKET = 1 << 12  # the aim, so that a bucket's table stays in cache
_MIN_INNER_TERMS_PER_BUCKET = 8  # with fewer, looking the buckets up outweighs the pairs
_PAIRS_PER_TASK = 1 << 15  # the aim; each thread needs room for the terms of one task
_BYTES_PER_CHECK = 32 << 20
_BYTES_PER_PAIR_IN_NUMPY = 80  # beside two copies of its index
_WAY_OUT = "cut the factors first"


class _Factor(NamedTuple):
    """A sum as the kernel takes it."""

    strings: np.ndarray
    """A row of words for each term."""
    keys: np.ndarray
    """Each string's linear key. NumPy's way needs none, and has zeros."""
    values: np.ndarray
    """Each coefficient, times i for each letter Y."""
    sizes: np.ndarray
    """Their magnitudes."""

    @staticmethod
    def of(terms: LoadedTerms) -> "_Factor":
        assert terms.index is not None
        strings = np.ascontiguousarray(indices.raw_words(terms.index))
        keys = np.zeros(len(strings), np.uint64)
        if kernels.active() != "numpy":
            kernels.native.linear_keys(strings, keys)
        values = terms.coefficients * _phases(strings)
        return _Factor(strings, keys, values, np.abs(values))

    def buckets(self, count: int) -> np.ndarray:
        return ((self.keys >> 32) & (count - 1)).view(np.int64)


class _Part(NamedTuple):
    """Some terms of the result."""

    strings: np.ndarray
    values: np.ndarray
    sizes: np.ndarray
    """The magnitudes that have been added up in each value."""
    largest_size: float
    """The largest of those, also among the terms that have cancelled."""


def multiplied(
    a: LoadedTerms, b: LoadedTerms, only_anticommuting: bool = False
) -> tuple[np.ndarray, np.ndarray]:
    """Return the index and the coefficients of a @ b, for terms that have an index.

    With `only_anticommuting`, the other pairs are left out, which gives half the commutator.
    """
    if not (len(a.coefficients) and len(b.coefficients)):
        return indices.identities(0, a.num_qubits), np.empty(0)
    # The outer factor is the one with fewer terms, and may be the left or the right one.
    is_a_outer = len(a.coefficients) <= len(b.coefficients)
    outer, inner = map(_Factor.of, (a, b) if is_a_outer else (b, a))
    # Under these masks, an inner string's parity is that of the qubits where the two letters cross.
    has_z, has_x = _letters(outer.strings)
    outer_z_inner_x, outer_x_inner_z = has_z | (has_z << 1), has_x << 1
    signs = outer_z_inner_x if is_a_outer else outer_x_inner_z
    # Two strings anticommute if their two orders give different signs.
    filters = outer_z_inner_x ^ outer_x_inner_z if only_anticommuting else None
    by_pairs = _in_numpy if kernels.active() == "numpy" else _by_buckets
    return _finished(list(by_pairs(outer, inner, signs, filters)))


def _letters(strings: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return which letters have a Z, and which an X, each in the low bit of that letter."""
    return (strings >> 1) & _LOW_BITS, (strings ^ (strings >> 1)) & _LOW_BITS


def _phases(strings: np.ndarray) -> np.ndarray:
    """Return i^(letters Y) for each string."""
    letters_y = np.bitwise_count((strings >> 1) & ~strings & _LOW_BITS)
    return _POWERS_OF_I[letters_y.sum(axis=-1, dtype=np.int64) % 4]


def _by_buckets(
    outer: _Factor, inner: _Factor, signs: np.ndarray, filters: np.ndarray | None
) -> Iterator[_Part]:
    num_pairs, width = len(outer.keys) * len(inner.keys), outer.strings.shape[1]
    wanted = min(num_pairs // _PAIRS_PER_BUCKET, len(inner.keys) // _MIN_INNER_TERMS_PER_BUCKET)
    num_buckets = 1 << max(0, wanted.bit_length() - 1)
    buckets = inner.buckets(num_buckets)
    order = np.argsort(buckets, kind="stable")
    inner = _Factor(*(column[order] for column in inner))
    starts = np.searchsorted(buckets[order], np.arange(num_buckets + 1))

    tasks = list(spans(num_buckets, max(1, _PAIRS_PER_TASK * num_buckets // num_pairs)))
    pairs = _pairs_per_bucket(outer.buckets(num_buckets), buckets, num_buckets)
    room = int(np.add.reduceat(pairs, [task.start for task in tasks]).max())
    threads, workspace = min(len(tasks), available_threads()), Workspace()
    require_memory(threads * room * (8 * width + 96), "the product", _WAY_OUT)
    masks = signs, signs[:0] if filters is None else filters

    def run(task: slice) -> _Part:
        out = (
            workspace.array("strings", (room, width), np.uint64),
            workspace.array("values", (room,), complex),
            workspace.array("sizes", (room,), float),
        )
        span_and_floors = task.start, task.stop, CANCELLED, ROUND_OFF
        count, largest = kernels.native.multiply_pairs(
            *outer, *inner, *masks, starts, *span_and_floors, *out
        )
        strings, values, sizes = (column[:count].copy() for column in out)
        return _Part(strings, values, sizes, largest)

    parts = progress.tracked(map_on_threads(run, tasks, threads), "Multiplying", len(tasks))
    return _within_memory(parts, len(tasks))


def _pairs_per_bucket(outer: np.ndarray, inner: np.ndarray, count: int) -> np.ndarray:
    """Return an upper bound on the pairs in each bucket of the result, by an XOR convolution."""
    counts = np.array([np.bincount(each, minlength=count) for each in (outer, inner)], float)
    walsh_hadamard_in_place(counts)
    product = counts[0] * counts[1]
    walsh_hadamard_in_place(product)
    return np.ceil(product / count + 1)


def _within_memory(parts: Iterable[_Part], num_parts: int) -> Iterator[_Part]:
    """Yield the parts, or refuse as soon as they show that the whole will not fit.

    The keys look random, so all parts are about equally large. Joining them takes as much again.
    """
    held, checked = 0, -math.inf
    for done, part in enumerate(parts, 1):
        held += part.strings.nbytes + part.values.nbytes + part.sizes.nbytes
        if held > checked + _BYTES_PER_CHECK:
            checked = held
            require_memory(2 * held * num_parts // done - held, "the product", _WAY_OUT)
        yield part


def _in_numpy(
    outer: _Factor, inner: _Factor, signs: np.ndarray, filters: np.ndarray | None
) -> Iterator[_Part]:
    """Do what `_by_buckets` does, with all pairs at once."""
    num_pairs, width = len(outer.keys) * len(inner.keys), outer.strings.shape[1]
    require_memory((_BYTES_PER_PAIR_IN_NUMPY + 16 * width) * num_pairs, "the product", _WAY_OUT)

    def is_odd(masks: np.ndarray) -> np.ndarray:
        common = np.bitwise_xor.reduce(masks[:, None] & inner.strings, axis=-1)
        return np.bitwise_count(common) % 2 == 1

    everywhere = np.ones((len(outer.keys), len(inner.keys)), bool)
    i, j = np.nonzero(everywhere if filters is None else is_odd(filters))
    a, b, sign = outer.values[i], inner.values[j], np.where(is_odd(signs)[i, j], -1, 1)
    products = np.empty(len(i), complex)  # by parts, as NumPy's own product may be fused
    products.real = sign * (a.real * b.real - a.imag * b.imag)
    products.imag = sign * (a.real * b.imag + a.imag * b.real)
    index, places = indices.distinct(indices.from_raw_words(outer.strings[i] ^ inner.strings[j]))
    strings = indices.raw_words(index)
    values = sums_at(places, products, len(index)) * _phases(strings).conj()
    sizes = sums_at(places, outer.sizes[i] * inner.sizes[j], len(index))
    yield _Part(strings, values, sizes, sizes.max(initial=0.0))


def _finished(parts: list[_Part]) -> tuple[np.ndarray, np.ndarray]:
    """Join the parts, with zeros for what has cancelled. Up to 32 qubits, the terms are sorted.

    The rule is that of `clear_cancelled`. The kernel knew only a bucket's largest size, so it has
    left out only some of these terms.
    """
    largest = max(part.largest_size for part in parts)
    if not math.isfinite(largest):
        raise overflow()
    for part in parts:
        clear_below(part.values, np.minimum(CANCELLED * part.sizes, ROUND_OFF * largest))
    is_real = not any(part.values.imag.any() for part in parts)
    values = np.concatenate([part.values.real if is_real else part.values for part in parts])
    index = indices.from_raw_words(np.concatenate([part.strings for part in parts]))
    parts.clear()
    if indices.is_wide(index):
        return index, values
    order = np.argsort(index)
    return index.take(order), values.take(order)
