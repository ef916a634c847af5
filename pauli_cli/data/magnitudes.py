"""The sizes of any number of coefficients, as a small histogram whose sums are exact.

A bin is a magnitude's exponent and its next five bits, so it is at most 3% wide. The remaining bits
are added up as integers. No total therefore depends on the order, the threads or the budget.
"""

import math
import threading
from dataclasses import dataclass, field

import numpy as np

from pauli_cli.data.arrays import CHUNK, as_double
from pauli_cli.runtime import kernels
from pauli_cli.runtime.resources import available_threads

REMAINDER_BITS = 47
UNITS = 1 << 1074
"""Every double is a whole number of 1/UNITS."""

_BINS = 1 << (63 - REMAINDER_BITS)
_BINS_AN_OCTAVE = 32
_FINITE_BINS = _BINS - _BINS_AN_OCTAVE
LOW_BITS = 24
"""A bin's sum is kept in two columns, these low bits and the rest, so that neither overflows."""
_MOST_LANES = 8  # the kernels store whole vectors
_VALUES_A_THREAD = 1 << 17  # fewer take less time than starting a thread
_buffers = threading.local()


@dataclass(frozen=True)
class Magnitudes:
    """Row k of the table is bin first + k: its count, and its sum in a high and a low part."""

    first: int = 0
    table: np.ndarray = field(default_factory=lambda: np.zeros((0, 3), np.int64))

    @staticmethod
    def of(values: np.ndarray) -> "Magnitudes":
        """Return the histogram of the values that are not zero."""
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
        """A strict upper bound on all magnitudes."""
        return edge(self.end) if len(self.table) else 0.0

    @property
    def one_norm(self) -> float:
        """The sum of all magnitudes. It is correctly rounded, as it adds only exact doubles."""
        occupied = np.flatnonzero(self.counts)
        if self.counts[max(0, _FINITE_BINS - self.first) :].any():
            return math.inf
        count, high, low = self.table[occupied].T
        edges = ((occupied + self.first) << REMAINDER_BITS).view(float)
        unit = np.spacing(edges)
        highest, high = np.divmod(high + (low >> LOW_BITS), 1 << 32)
        with np.errstate(over="ignore"):
            rest = high * 2.0**LOW_BITS * unit, low % (1 << LOW_BITS) * unit
            parts = np.concatenate([count * edges, highest * 2.0 ** (32 + LOW_BITS) * unit, *rest])
        return rounded_sum(parts[parts != 0])

    def sums(self) -> dict[int, int]:
        """Return the exact sum in each occupied bin, in 1/UNITS, from the smallest bin up."""
        occupied = np.flatnonzero(self.counts)
        rows = zip((occupied + self.first).tolist(), self.table[occupied].tolist(), strict=True)
        return {
            number: in_units(number, count, (high << LOW_BITS) + low)
            for number, (count, high, low) in rows
        }

    def count_from(self, floor: float) -> int:
        """Return an upper bound on the number of magnitudes from the floor up."""
        number = int(np.float64(floor).view(np.int64)) >> REMAINDER_BITS
        return int(self.counts[max(0, number - self.first) :].sum())

    def floor_of_largest(self, count: int) -> float:
        """Return a lower bound on the `count` largest magnitudes; 0 if there are fewer."""
        from_top = int(np.searchsorted(np.cumsum(self.counts[::-1]), count))
        return edge(self.end - 1 - from_top) if from_top < len(self.table) else 0.0

    def roughly_spend(self, error: float) -> int:
        """Return about the bin that `spend` gives, in far less time."""
        with np.errstate(over="ignore", invalid="ignore"):
            half_bins = 2 * np.arange(self.first, self.end) + 1
            middles = (half_bins << (REMAINDER_BITS - 1)).view(float)
            return self.first + int(np.cumsum(self.counts * middles).searchsorted(error))

    def spend(self, error: float) -> tuple[int, int]:
        """Drop whole bins, from the smallest up, for as long as their 1-norm stays within `error`.

        Returns the first bin that stays, and what is left of `error` in 1/UNITS.
        """
        numerator, denominator = float(error).as_integer_ratio()
        left = numerator * UNITS // denominator
        for number, total in self.sums().items():
            if total > left:
                return number, left
            left -= total
        return _BINS, left


def rounded_sum(sizes: np.ndarray) -> float:
    """Return the exact sum, rounded once."""
    try:
        return math.fsum(sizes.tolist())
    except OverflowError:
        return math.inf


def edge(number: int) -> float:
    """Return the least magnitude in the bin with this number."""
    if number >= _FINITE_BINS:
        return math.inf
    return float(np.int64(number << REMAINDER_BITS).view(float))


def in_units(number: int, count: int, remainders: int) -> int:
    """Return the sum of `count` magnitudes of one bin, in 1/UNITS."""
    exponent, leading = divmod(number, _BINS_AN_OCTAVE)
    hidden_bit = _BINS_AN_OCTAVE if exponent else 0
    mantissas = ((count * (hidden_bit + leading)) << REMAINDER_BITS) + remainders
    return mantissas << max(exponent - 1, 0)


@np.errstate(all="ignore")
def moduli(values: np.ndarray) -> np.ndarray:
    """Return |c| with the compiled kernel's bits, from which `numpy.abs` may differ in the last."""
    if values.dtype.kind != "c":
        return np.abs(values)
    real, imag = values.real, values.imag
    rough = np.abs(real) + np.abs(imag)
    if rough.max(initial=0.0) <= 2.0**500 and rough.min(initial=1.0, where=rough > 0) >= 2.0**-500:
        return np.sqrt(real * real + imag * imag)
    scale = np.where(rough > 2.0**500, 2.0**-600, np.where(rough < 2.0**-500, 2.0**600, 1.0))
    return np.abs(np.sqrt((real * scale) ** 2 + (imag * scale) ** 2) / scale)


def threads_for_pass(count: int) -> int:
    """Return how many threads are worth starting for one pass over so many values."""
    worthwhile = count // _VALUES_A_THREAD
    return min(worthwhile, available_threads()) if worthwhile > 1 else 1


def count_non_zero(values: np.ndarray) -> int:
    """Return how many values are not zero, several times quicker than `numpy.count_nonzero`."""
    variant = kernels.active()
    if variant == "numpy":
        return int(np.count_nonzero(values))
    return kernels.native.count_non_zero(variant, as_double(values), threads_for_pass(len(values)))


def select(
    values: np.ndarray, floor: float = 0.0, ceiling: float = math.inf
) -> tuple[np.ndarray, np.ndarray]:
    """Return the positions and the values with floor ≤ |c| < ceiling, leaving out zeros.

    NaN is among them, so that the caller can report it.
    """
    variant, values = kernels.active(), as_double(values)
    if variant == "numpy":
        size = moduli(values)
        outside = (size < floor) | (size >= ceiling) & (ceiling < math.inf)
        positions = np.flatnonzero(~outside & (values != 0))
        return positions, values[positions]
    positions, kept = _room_for_positions(values), _room("kept", values.size, values.dtype)
    count = kernels.native.select(variant, values, floor, ceiling, positions, kept)
    return positions[:count].copy(), kept[:count].copy()


def survey(values: np.ndarray, floor: float | None = None) -> tuple[Magnitudes, np.ndarray]:
    """Return the histogram and, if a floor is given, the positions of the values that reach it."""
    variant, values = kernels.active(), as_double(values.reshape(-1))
    if variant == "numpy":
        reaching = np.empty(0, np.int64) if floor is None else select(values, floor)[0]
        return _survey_in_numpy(values), reaching
    if not hasattr(_buffers, "bins"):
        _buffers.bins = np.zeros((_BINS, 2), np.uint64)
        _buffers.table = np.zeros((_BINS, 3), np.int64)
    positions = np.empty(0, np.int64) if floor is None else _room_for_positions(values)
    bins, table = _buffers.bins, _buffers.table
    first, end, count = kernels.native.survey(variant, values, bins, table, floor or 0.0, positions)
    rows = table[first:end].copy()
    table[first:end] = 0
    return Magnitudes(first if end else 0, rows), positions[:count].copy()


def _room_for_positions(values: np.ndarray) -> np.ndarray:
    return _room("positions", values.size + _MOST_LANES, np.dtype(np.int64))


def _room(name: str, count: int, dtype: np.dtype) -> np.ndarray:
    """Return this thread's buffer of that name, which is reused as fresh pages are slow."""
    if count > CHUNK + _MOST_LANES:
        return np.empty(count, dtype)
    if not hasattr(_buffers, name):
        setattr(_buffers, name, np.empty(CHUNK + _MOST_LANES, complex))
    return getattr(_buffers, name).view(dtype)


def _survey_in_numpy(values: np.ndarray) -> Magnitudes:
    sizes = moduli(values).ravel()
    numbers, remainders = np.divmod(sizes[sizes != 0].view(np.int64), 1 << REMAINDER_BITS)
    if not len(numbers):
        return Magnitudes()
    first = int(numbers.min())
    table = np.zeros((int(numbers.max()) + 1 - first, 3), np.int64)
    for column, part in zip(table.T, (1, *np.divmod(remainders, 1 << LOW_BITS)), strict=True):
        np.add.at(column, numbers - first, part)
    return Magnitudes(first, table)
