"""The sizes of any number of coefficients, as a small histogram whose sums are exact.

A bin is a magnitude's exponent and its next five bits, so it is at most 3% wide. The remaining bits
are added up as integers. No total therefore depends on the order, the threads or the budget.
"""

import math
import threading
from dataclasses import dataclass, field

import numpy as np

from pauli_cli.core import kernels
from pauli_cli.core.arrays import as_double, spans

REMAINDER_BITS = 47
UNITS = 1 << 1074
"""Every double is a whole number of 1/UNITS."""

_BINS = 1 << 63 - REMAINDER_BITS
_BINS_AN_OCTAVE = 32
_FINITE_BINS = _BINS - _BINS_AN_OCTAVE
LOW_BITS = 24  # of a sum; the rest has a column of its own, so that neither overflows
_MOST_SURVEYED = 1 << 64 - REMAINDER_BITS  # at a time, so that a bin's sum fits 64 bits
_buffers = threading.local()


@dataclass(frozen=True)
class Magnitudes:
    """Row k of the table is bin first + k: its count, and its sum in a high and a low part."""

    first: int = 0
    table: np.ndarray = field(default_factory=lambda: np.zeros((0, 3), np.int64))

    @staticmethod
    def of(values: np.ndarray) -> "Magnitudes":
        """Zeros are left out."""
        return survey(values)[0]

    def __add__(self, other: "Magnitudes") -> "Magnitudes":
        if not len(self.table) or not len(other.table):
            return self if len(self.table) else other
        first = min(self.first, other.first)
        table = np.zeros((max(self.end, other.end) - first, 3), np.int64)
        for each in self, other:
            table[each.first - first : each.end - first] += each.table
        return Magnitudes(first, table)

    def __sub__(self, other: "Magnitudes") -> "Magnitudes":
        return self + Magnitudes(other.first, -other.table)

    @property
    def end(self) -> int:
        return self.first + len(self.table)

    @property
    def counts(self) -> np.ndarray:
        return self.table[:, 0]

    @property
    def count(self) -> int:
        return int(self.counts.sum())

    @property
    def ceiling(self) -> float:
        """Every magnitude lies below it."""
        return edge(self.end) if len(self.table) else 0.0

    @property
    def one_norm(self) -> float:
        """Correctly rounded, as each part of a bin's sum is a double."""
        occupied = np.flatnonzero(self.counts)
        if self.counts[max(0, _FINITE_BINS - self.first) :].any():
            return math.inf
        count, high, low = self.table[occupied].T
        edges = (occupied + self.first << REMAINDER_BITS).view(float)
        unit = np.spacing(edges)
        highest, high = np.divmod(high + (low >> LOW_BITS), 1 << 32)
        with np.errstate(over="ignore"):
            rest = high * 2.0**LOW_BITS * unit, low % (1 << LOW_BITS) * unit
            parts = np.concatenate([count * edges, highest * 2.0 ** (32 + LOW_BITS) * unit, *rest])
        return rounded_sum(parts[parts != 0])

    def sums(self) -> dict[int, int]:
        """The exact sum in each occupied bin, in units, from the smallest bin up."""
        occupied = np.flatnonzero(self.counts)
        rows = zip((occupied + self.first).tolist(), self.table[occupied].tolist(), strict=True)
        return {
            number: in_units(number, count, (high << LOW_BITS) + low)
            for number, (count, high, low) in rows
        }

    def count_from(self, floor: float) -> int:
        """At most so many reach the floor."""
        number = int(np.float64(floor).view(np.int64)) >> REMAINDER_BITS
        return int(self.counts[max(0, number - self.first) :].sum())

    def floor_of_largest(self, count: int) -> float:
        """A magnitude that at least so many reach; 0 if there are fewer."""
        from_top = int(np.searchsorted(np.cumsum(self.counts[::-1]), count))
        return edge(self.end - 1 - from_top) if from_top < len(self.table) else 0.0

    def spend(self, error: float) -> tuple[int, int]:
        """The first bin that cannot be dropped whole, after all below it, within this 1-norm; and
        the units that are then left."""
        numerator, denominator = float(error).as_integer_ratio()
        left = numerator * UNITS // denominator
        for number, total in self.sums().items():
            if total > left:
                return number, left
            left -= total
        return _BINS, left


def rounded_sum(sizes: np.ndarray) -> float:
    """The exact sum, rounded once."""
    try:
        return math.fsum(sizes.tolist())
    except OverflowError:
        return math.inf


def edge(number: int) -> float:
    """The least magnitude in a bin."""
    if number >= _FINITE_BINS:
        return math.inf
    return float(np.int64(number << REMAINDER_BITS).view(float))


def in_units(number: int, count: int, remainders: int) -> int:
    """The sum of `count` magnitudes of one bin."""
    exponent, leading = divmod(number, _BINS_AN_OCTAVE)
    hidden_bit = _BINS_AN_OCTAVE if exponent else 0
    mantissas = (count * (hidden_bit + leading) << REMAINDER_BITS) + remainders
    return mantissas << max(exponent - 1, 0)


@np.errstate(all="ignore")
def moduli(values: np.ndarray) -> np.ndarray:
    """|c| with the compiled kernel's very bits, which `numpy.abs` may miss by one."""
    if values.dtype.kind != "c":
        return np.abs(values)
    real, imag = values.real, values.imag
    rough = np.abs(real) + np.abs(imag)
    if rough.max(initial=0.0) <= 2.0**500 and rough.min(initial=1.0, where=rough > 0) >= 2.0**-500:
        return np.sqrt(real * real + imag * imag)
    scale = np.where(rough > 2.0**500, 2.0**-600, np.where(rough < 2.0**-500, 2.0**600, 1.0))
    return np.abs(np.sqrt((real * scale) ** 2 + (imag * scale) ** 2) / scale)


def positions_within(
    values: np.ndarray, floor: float = 0.0, ceiling: float = math.inf
) -> np.ndarray:
    """The positions of the values that are not zero, from the floor up to below a finite
    ceiling. NaN is among them, so that the caller can report it."""
    variant = kernels.active()
    if variant == "numpy":
        size = moduli(values)
        outside = (size < floor) | (size >= ceiling) & (ceiling < math.inf)
        return np.flatnonzero(~outside & (values != 0))
    positions = np.empty(values.size + 8, np.uint64)
    count = kernels.native.select(variant, as_double(values), floor, ceiling, positions)
    positions.resize(count, refcheck=False)
    return positions.view(np.int64)


def survey(values: np.ndarray, floor: float | None = None) -> tuple[Magnitudes, np.ndarray]:
    """The magnitudes and, in the same pass, the positions that reach the floor, if one is given."""
    variant, total, found = kernels.active(), Magnitudes(), [np.empty(0, np.int64)]
    if variant == "numpy":
        return _survey_in_numpy(values), found[0] if floor is None else positions_within(
            values, floor
        )
    if not hasattr(_buffers, "bins"):
        _buffers.bins = np.zeros((_BINS, 2), np.uint64)
        _buffers.positions = np.empty(_MOST_SURVEYED + 8, np.uint64)
    bins, positions = _buffers.bins, _buffers.positions[: 0 if floor is None else None]
    values = as_double(values.reshape(-1))
    for span in spans(len(values), _MOST_SURVEYED):
        first, end, count = kernels.native.survey(
            variant, values[span], bins, floor or 0.0, positions
        )
        bits, counts = bins[first:end].T
        sums = bits - (counts * np.arange(first, end, dtype=np.uint64) << REMAINDER_BITS)
        table = np.stack([counts, sums >> LOW_BITS, sums & (1 << LOW_BITS) - 1], axis=1)
        bins[first:end] = 0
        total += Magnitudes(first, table.view(np.int64))
        found.append(positions[:count].view(np.int64) + span.start)
    return total, np.concatenate(found)


def _survey_in_numpy(values: np.ndarray) -> Magnitudes:
    bits = moduli(values).ravel().view(np.int64)
    numbers, remainders = np.divmod(bits[bits != 0], 1 << REMAINDER_BITS)
    if not len(numbers):
        return Magnitudes()
    first = int(numbers.min())
    table = np.zeros((int(numbers.max()) + 1 - first, 3), np.int64)
    for column, part in zip(table.T, (1, *np.divmod(remainders, 1 << LOW_BITS)), strict=True):
        np.add.at(column, numbers - first, part)
    return Magnitudes(first, table)
