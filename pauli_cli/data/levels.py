"""The states of a product of sites, at any size: as levels, as row numbers, and as keys.

A row's number has a digit for each site, which is its level. Site 0 is the leftmost. The numbers
are int64 where that holds them all, and else Python integers in an array of objects. The kernels
take a key instead: the same digits in words of 63 bits, the rightmost sites in word 0.
"""

import math
import operator
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, pairwise

import numpy as np

MAX_ROWS_PER_WORD = 1 << 63


@dataclass(frozen=True)
class Sites:
    """The sizes of some sites, and where each has its digit in a key."""

    sizes: tuple[int, ...]

    @cached_property
    def digits(self) -> np.ndarray:
        """A row for each site: its size, its word in a key, and its stride in that word."""
        table, word, stride = [], 0, 1
        for size in reversed(self.sizes):
            if stride * max(size, 2) > MAX_ROWS_PER_WORD:
                word, stride = word + 1, 1
            table.append((size, word, stride))
            stride *= size
        return np.array(table[::-1], np.int64)

    @property
    def num_words(self) -> int:
        return int(self.digits[0, 1]) + 1

    @cached_property
    def _word_sizes(self) -> list[int]:
        """The number of values of each word."""
        sizes, words, _ = self.digits.T
        return [math.prod(sizes[words == word].tolist()) for word in range(self.num_words)]

    def common_parts(self, other: "Sites") -> tuple[int, ...]:
        """Return the largest factors that make up the sites of both, or () if there are none."""
        ends = {end for each in (self, other) for end in accumulate(each.sizes, operator.mul)}
        spans = list(pairwise(sorted({1, *ends})))
        if any(end % start for start, end in spans):
            return ()
        return tuple(end // start for start, end in spans)

    def keys(self, rows: np.ndarray) -> np.ndarray:
        """Return a key for each row number, as a table of rows × words."""
        if self.num_words == 1:
            return np.ascontiguousarray(rows, np.int64)[:, None]
        keys, rest = np.empty((len(rows), self.num_words), np.int64), rows.astype(object)
        for word, size in enumerate(self._word_sizes):
            keys[:, word], rest = rest % size, rest // size
        return keys

    def rows(self, keys: np.ndarray) -> np.ndarray:
        """Return the row number of each key."""
        rows = keys[:, -1]
        for word in reversed(range(self.num_words - 1)):
            rows = rows.astype(object) * self._word_sizes[word] + keys[:, word].astype(object)
        return rows

    def columns(self, keys: np.ndarray) -> Iterator[np.ndarray]:
        """Yield, for each site in turn, its level in each key."""
        for size, word, stride in self.digits.tolist():
            yield keys[:, word] // stride % size

    def levels(self, rows: np.ndarray) -> np.ndarray:
        """Return a table of rows × sites with the levels, in the smallest integers that do."""
        table = np.empty((len(rows), len(self.sizes)), np.min_scalar_type(max(self.sizes) - 1))
        for site, column in enumerate(self.columns(self.keys(rows))):
            table[:, site] = column
        return table

    def rows_of(self, levels: np.ndarray) -> np.ndarray:
        """Return the row numbers of a table of levels."""
        keys = np.zeros((len(levels), self.num_words), np.int64)
        for column, (_, word, stride) in zip(levels.T, self.digits.tolist(), strict=True):
            keys[:, word] += column.astype(np.int64) * stride
        return self.rows(keys)

    def rows_with_sum(self, weights: Sequence[np.ndarray], total: int) -> np.ndarray:
        """Return, in ascending order, the rows in which the levels' weights add up to `total`.

        `weights` has an array for each site, with a whole number from 0 up for each level.
        """
        tails = {0: np.zeros((1, self.num_words), np.int64)}  # keys, by their sum of weights
        most_to_come = sum(int(each.max()) for each in weights)
        for own, (_, word, stride) in zip(weights[::-1], self.digits[::-1].tolist(), strict=True):
            most_to_come -= int(own.max())
            longer: dict[int, list[np.ndarray]] = {}
            for level, weight in enumerate(own.tolist()):
                for so_far, keys in tails.items():
                    if total - most_to_come <= so_far + weight <= total:
                        with_level = keys.copy()
                        with_level[:, word] += level * stride
                        longer.setdefault(so_far + weight, []).append(with_level)
            tails = {so_far: np.concatenate(parts) for so_far, parts in longer.items()}
        return self.rows(tails.get(total, np.empty((0, self.num_words), np.int64)))


def count_rows_with_sum(weights: Sequence[np.ndarray], total: int) -> int:
    """Return the number of rows that `rows_with_sum` would give, without listing them."""
    if not 0 <= total <= sum(int(each.max()) for each in weights):
        return 0
    counts = np.zeros(total + 1, object)  # of the states of the sites so far, by their sum
    counts[0] = 1
    for own in weights:
        before, counts = counts, np.zeros(total + 1, object)
        for weight in own[own <= total].tolist():
            counts[weight:] += before[: total + 1 - weight]
    return int(counts[total])
