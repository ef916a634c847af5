"""A list of bit strings, with a way back from a string to its place.

It says where a matrix's rows sit among the 2^Q basis states: beside the padding, after a placement,
or in a block or a sector.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np


@dataclass(frozen=True, eq=False)
class BitStrings:
    """Distinct bit strings, or numbers of rows, in some order."""

    count: int
    listed: np.ndarray | None = None
    """As int64, or beyond 63 bits as Python integers. None stands for 0 to count − 1."""

    @staticmethod
    def of(strings: np.ndarray) -> "BitStrings":
        """Return the list of these strings, in their order."""
        if strings.dtype != object:
            strings = strings.astype(np.int64, copy=False)
        return BitStrings(len(strings), strings)

    @staticmethod
    def of_numbers(numbers: list[int], limit: int) -> "BitStrings":
        """Return a list of numbers, in the dtype that suits all those below the limit."""
        return BitStrings.of(np.array(numbers, np.int64 if limit <= 1 << 63 else object))

    @staticmethod
    def with_ones(num_qubits: int, ones: int) -> "BitStrings":
        """Return all strings with so many ones, in ascending order."""
        zeros = num_qubits - ones
        if zeros < ones:
            all_ones = (1 << num_qubits) - 1
            return BitStrings.of(all_ones ^ BitStrings.with_ones(num_qubits, zeros).array[::-1])
        strings = np.zeros(1, np.int64)
        for count in range(1, ones + 1):
            # Each string is its highest one, plus a smaller string of the round before.
            fewer, strings, end = strings, np.empty(math.comb(zeros + count, count), np.int64), 0
            for highest in range(count - 1, zeros + count):
                start, end = end, end + math.comb(highest, count - 1)
                np.bitwise_or(fewer[: end - start], 1 << highest, out=strings[start:end])
        return BitStrings.of(strings)

    @staticmethod
    def are_valid(strings: np.ndarray, num_qubits: int) -> bool:
        """Tell whether an array from a file is a list of distinct strings."""
        if strings.ndim != 1 or not len(strings) or strings.dtype.kind not in "iu":
            return False
        ordered = np.sort(strings)
        is_inside = ordered[0] >= 0 and int(ordered[-1]) < 1 << num_qubits
        return bool(is_inside and (ordered[1:] != ordered[:-1]).all())

    @property
    def array(self) -> np.ndarray:
        """The strings as an array."""
        return np.arange(self.count) if self.listed is None else self.listed

    @property
    def selector(self) -> np.ndarray | slice:
        """The index that picks these strings' amplitudes from a vector over all states."""
        return slice(self.count) if self.listed is None else self.listed

    @property
    def is_ascending(self) -> bool:
        return self.listed is None or bool((self.listed[1:] > self.listed[:-1]).all())

    def at(self, places: "BitStrings") -> "BitStrings":
        """Return the strings at these places of the list."""
        if self.listed is None:
            return places
        return BitStrings.of(self.listed[places.selector])

    def places(self, strings: np.ndarray) -> np.ndarray:
        """Return each string's place in the list, or −1 if it is not there."""
        order, ascending = self._sorted
        found = np.minimum(np.searchsorted(ascending, strings), self.count - 1)
        return np.where(ascending[found] == strings, order[found], -1)

    def spread(self, vector: np.ndarray, size: int) -> np.ndarray:
        """Return a vector over all `size` states, from one over the list."""
        whole = np.zeros(size, vector.dtype)
        whole[self.selector] = vector
        return whole

    @cached_property
    def _sorted(self) -> tuple[np.ndarray, np.ndarray]:
        order = np.argsort(self.array, kind="stable")
        return order, self.array[order]
