"""What the kernels are given, and what they report."""

import math
from enum import IntEnum
from typing import NamedTuple

import numpy as np


class Operation(IntEnum):
    """What a kernel does to each XOR class."""

    DECOMPOSE = 0
    RECONSTRUCT = 1
    COPY = 2
    """Changes the layout alone, from rows and columns to interlaced order."""


class RoundOff(NamedTuple):
    """The limits below which a result is taken for round-off, and set to zero."""

    each: float
    """A result is round-off below this share of the summed magnitudes that went into it..."""

    together: float
    """...unless such results add up to more than this share of their class's 2-norm."""


ROUND_OFF = RoundOff(each=8e-16, together=2e-14)


class Norms(NamedTuple):
    """The size of a result's real and imaginary parts; not finite if an input was not."""

    real: float
    imag: float

    def plus(self, other: "Norms") -> "Norms":
        """Return the norms of both results together."""
        return Norms(math.hypot(self.real, other.real), math.hypot(self.imag, other.imag))


class Tiling(NamedTuple):
    """An n×n matrix, padded to 2^Q with `delta` and cut into tiles of side 2^k."""

    num_qubits: int
    tile_bits: int
    dimension: int
    delta: complex


WHOLE_CLASSES = np.empty(0, np.uint32)


class ClassBatch(NamedTuple):
    """Some XOR classes of a sparse operator, laid out like the rows of a CSR matrix.

    Class k has the X mask `masks[k]` and the entries `starts[k]:starts[k + 1]`. An entry's position
    is its row, or for a term its Z mask. Positions ascend within a class. If every class has all
    2^Q entries, the positions may be `WHOLE_CLASSES`.
    """

    masks: np.ndarray
    starts: np.ndarray
    positions: np.ndarray
    values: np.ndarray
