"""What the kernels are given, and what they report."""

import math
from enum import IntEnum
from typing import NamedTuple

import numpy as np


class Operation(IntEnum):
    DECOMPOSE = 0
    RECONSTRUCT = 1
    COPY = 2
    """Changes the layout alone, from rows and columns to interlaced order."""


class RoundOff(NamedTuple):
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
        return Norms(math.hypot(self.real, other.real), math.hypot(self.imag, other.imag))


class Tiling(NamedTuple):
    """An n×n matrix, padded to 2^Q with `delta` and cut into tiles of side 2^k."""

    num_qubits: int
    tile_bits: int
    dimension: int
    delta: complex


class ClassBatch(NamedTuple):
    """Class k has the mask `masks[k]` and the entries `starts[k]:starts[k + 1]`, by position."""

    masks: np.ndarray
    starts: np.ndarray
    positions: np.ndarray
    values: np.ndarray
