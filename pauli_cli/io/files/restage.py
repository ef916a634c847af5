"""Reading a chunked HDF5 dataset without decompressing its chunks over and over.

Where the chunks do not suit the order in which it is read, it is first copied to a plain file.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import product

from pauli_cli.data.arrays import CHUNK, Array, Region, Stored, band_rows, spans
from pauli_cli.data.matrices import Matrix, SparseMatrix
from pauli_cli.io.files.output import Output
from pauli_cli.io.files.raw import RawArray
from pauli_cli.runtime import progress
from pauli_cli.runtime.resources import require_budget

_MOST_REREADS = 3


def blocks(array: Array) -> Iterator[Region]:
    """Yield regions of whole chunks that cover the array. Small chunks are joined into one."""
    sides = list(getattr(array, "chunks", None) or [1] * len(array.shape))
    for axis in reversed(range(len(sides))):
        sides[axis] = min(array.shape[axis], sides[axis] * max(1, CHUNK // math.prod(sides)))
    return product(*map(spans, array.shape, sides))


def check_chunks_fit(array: Array, budget: int) -> None:
    """Refuse an array if decompressing one of its chunks would exceed the memory budget."""
    if isinstance(array, Stored) and array.chunks and math.prod(array.chunks) > CHUNK:
        # HDF5 holds a chunk packed and unpacked, and we hold our copy of it.
        size = 3 * math.prod(array.chunks) * array.dtype.itemsize
        require_budget(size, budget, "unpacking one chunk of the input")


def restaged(array: Array, tile: tuple[int, ...], output: Output) -> Array:
    """Return the array, or a plain copy on disk if reading by `tile` would repeat many chunks."""
    if not isinstance(array, Stored) or not array.chunks:
        return array
    # A chunk of side c meets (c + t − gcd(c, t))/t tiles of side t along each axis.
    rereads = math.prod(
        (chunk + side - math.gcd(chunk, side)) / side if side < size else 1
        for chunk, side, size in zip(array.chunks, tile, array.shape, strict=True)
    )
    if rereads <= _MOST_REREADS:
        return array
    size = math.prod(array.shape)
    output.require_space(size * array.dtype.itemsize, "an unpacked copy of the input")
    copy = RawArray(output.scratch().fileno(), 0, array.shape, array.dtype)
    with progress.task("Unpacking", size) as advance:
        for region in blocks(array):
            copy[region] = block = array[region]
            advance(block.size)
    return copy


def by_rows(matrix: Matrix, output: Output) -> Matrix:
    """Return the matrix in a form that is cheap to read a few rows at a time."""
    if isinstance(matrix, SparseMatrix):
        return matrix
    band = (band_rows(matrix.dimension), matrix.dimension)
    return replace(matrix, array=restaged(matrix.array, band, output))
