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
    count: int
    listed: np.ndarray | None = None
    """As int64. None stands for 0 to count − 1."""

    @staticmethod
    def of(strings: np.ndarray) -> "BitStrings":
        return BitStrings(len(strings), strings.astype(np.int64, copy=False))

    @staticmethod
    def with_ones(num_qubits: int, ones: int) -> "BitStrings":
        """In ascending order. Each high half is followed by the low halves that complete it."""
        low_bits = num_qubits // 2
        lows, highs = np.arange(1 << low_bits), np.arange(1 << num_qubits - low_bits)
        lows_by_ones = [lows[np.bitwise_count(lows) == k] for k in range(low_bits + 1)]
        strings, end = np.empty(math.comb(num_qubits, ones), np.int64), 0
        missing = ones - np.bitwise_count(highs).astype(int)
        for high in highs[(missing >= 0) & (missing <= low_bits)].tolist():
            part = lows_by_ones[missing[high]]
            strings[end : (end := end + len(part))] = high << low_bits | part
        return BitStrings.of(strings)

    @staticmethod
    def are_valid(strings: np.ndarray, num_qubits: int) -> bool:
        """Whether an array from a file is a list of distinct strings."""
        if strings.ndim != 1 or not len(strings) or strings.dtype.kind not in "iu":
            return False
        is_inside = strings.min() >= 0 and int(strings.max()) < 1 << num_qubits
        return bool(is_inside and len(np.unique(strings)) == len(strings))

    @property
    def array(self) -> np.ndarray:
        return np.arange(self.count) if self.listed is None else self.listed

    @property
    def selector(self) -> np.ndarray | slice:
        """What picks these strings' amplitudes from a vector over all states."""
        return slice(self.count) if self.listed is None else self.listed

    def places(self, strings: np.ndarray) -> np.ndarray:
        """Each string's place in the list, or −1."""
        order, ascending = self._sorted
        found = np.minimum(np.searchsorted(ascending, strings), self.count - 1)
        return np.where(ascending[found] == strings, order[found], -1)

    def spread(self, vector: np.ndarray, size: int) -> np.ndarray:
        """A vector over all states, from one over the list."""
        whole = np.zeros(size, vector.dtype)
        whole[self.selector] = vector
        return whole

    @property
    def is_ascending(self) -> bool:
        return self.listed is None or bool((self.listed[1:] > self.listed[:-1]).all())

    def at(self, places: "BitStrings") -> "BitStrings":
        """Return the strings at these places of the list."""
        if self.listed is None:
            return places
        return BitStrings.of(self.listed[places.selector])

    @cached_property
    def _sorted(self) -> tuple[np.ndarray, np.ndarray]:
        order = np.argsort(self.array, kind="stable")
        return order, self.array[order]
