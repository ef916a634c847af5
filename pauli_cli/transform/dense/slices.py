"""Dense operators, slice by slice: the one mechanism under threads, disks and clusters.

The tiles (g, g XOR x), for all g, form slice x. It holds 2^k whole XOR classes, needs no other
data, and comes out as contiguous runs of 4^k coefficients.
"""

import math
import threading
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, TypeAlias, TypeVar

import numpy as np

from pauli_cli.data.arrays import (
    Array,
    Region,
    fits_kernels,
    for_kernels,
    read_into,
    spans,
    working_dtype,
)
from pauli_cli.data.expansions import Expansion
from pauli_cli.data.labels import interlace
from pauli_cli.data.magnitudes import Magnitudes
from pauli_cli.data.matrices import DenseMatrix, SparseMatrix
from pauli_cli.data.space import Space
from pauli_cli.runtime.resources import require_budget
from pauli_cli.transform.dtype_guess import DtypeGuess, looks_real
from pauli_cli.transform.kernel import kernel_calls
from pauli_cli.transform.kernel.kernel_types import Norms, Operation, Tiling

_LONG_ROW_BITS = 8  # tiles this wide are read from a file at nearly its full speed
_PROBE_QUBITS = 6
# A file takes one write at a time, and a thread that waits for it in the operating system spins.
# Taking turns by whole slices lets one thread read and compute while another writes.
_WRITING = threading.Lock()


class Done(NamedTuple):
    """A finished task. The checksum covers what it wrote to a file."""

    classes: range
    norms: Norms
    checksum: int


@dataclass(frozen=True)
class Candidates:
    """One slice's terms from `floor` up, by index. The arrays may lie in a file."""

    classes: range
    norms: Norms
    magnitudes: Magnitudes
    floor: float
    indices: Array
    values: Array

    @property
    def nbytes(self) -> int:
        return len(self.values) * (8 + self.values.dtype.itemsize)

    def covers(self, floor: float) -> bool:
        """Tell whether it holds all of the slice's terms from this floor up."""
        return self.floor <= floor or self.magnitudes.ceiling <= floor

    def emptied(self) -> "Candidates":
        """Return a copy without the terms, which keeps only the histogram."""
        return replace(
            self, floor=math.inf, indices=self.indices[:0].copy(), values=self.values[:0].copy()
        )


Finished = TypeVar("Finished", Done, Candidates)


@dataclass(frozen=True)
class DenseTransform:
    """A dense source, cut into slices, with the work on each.

    A 2-D source is a matrix, and a 1-D one holds 4^Q values in interlaced order.
    """

    operation: Operation
    source: Array
    tiling: Tiling
    transposed: bool = False
    classes_a_task: int | None = None
    """The classes in each task, if a task is less than a slice. The source then runs in place."""

    @property
    def dtype(self) -> np.dtype:
        """The type in which the source, with its padding, reaches the kernel."""
        padded_complex = len(self.source.shape) == 2 and self.tiling.delta.imag != 0
        return np.dtype(complex) if padded_complex else working_dtype(self.source.dtype)

    @property
    def target_shape(self) -> tuple[int, ...]:
        if self.operation == Operation.RECONSTRUCT:
            return (self.tiling.dimension,) * 2
        return (4**self.tiling.num_qubits,)

    @property
    def can_run_in_place(self) -> bool:
        """Whether the kernel can read the source where it lies, as one slice of one tile."""
        return isinstance(self.source, np.ndarray) and fits_kernels(self.source, self._read_as)

    @property
    def _read_as(self) -> np.dtype:
        """The dtype that the kernel is given. It widens a matrix of single precision itself."""
        single = np.dtype(np.complex64 if self.dtype.kind == "c" else np.float32)
        is_single = self.operation == Operation.DECOMPOSE and self.source.dtype == single
        return single if is_single else self.dtype

    def whole_source(self) -> np.ndarray:
        """Return a source that can run in place as the kernel takes it, without a copy."""
        assert isinstance(self.source, np.ndarray)
        array = for_kernels(self.source, self._read_as)
        return array.T if self.transposed else array

    def with_tile_bits(self, tile_bits: int) -> "DenseTransform":
        """Return the same transform with tiles of side 2^tile_bits."""
        return replace(self, tiling=self.tiling._replace(tile_bits=tile_bits))

    def tasks(self) -> list[range]:
        """Return the XOR classes of each task."""
        step = self.classes_a_task or 1 << self.tiling.tile_bits
        return [range(span.start, span.stop) for span in spans(1 << self.tiling.num_qubits, step)]

    def remaining(self, finished: Iterable[Finished], guess: DtypeGuess) -> list[range]:
        """Return the tasks that are not finished, and add the others' norms to the guess."""
        norms = {each.classes: each.norms for each in finished}
        for each in norms.values():
            guess.observe(each, self.entries)
        return [task for task in self.tasks() if task not in norms]

    def observe(self, guess: DtypeGuess, finished: "Done | Candidates") -> None:
        """Check the guess at the result's dtype against a finished task."""
        guess.observe(finished.norms, self.entries)

    def run(self, target: Array, classes: range, workspace: kernel_calls.Workspace) -> Done:
        """Transform one task's classes into the target, which may be a file."""
        if isinstance(target, np.ndarray):
            return Done(classes, self._run_kernel(target[None], classes, workspace), 0)
        results, norms = self.run_in_buffer(target.dtype, classes, workspace)
        tiles = list(self._tiles(target, results, classes))
        checksum = sum(_checksum(tile) for _, tile in tiles)
        with _WRITING:
            for region, tile in tiles:
                target[region] = tile
        return Done(classes, norms, checksum % 2**64)

    def run_in_buffer(
        self, dtype: np.dtype, classes: range, workspace: kernel_calls.Workspace
    ) -> tuple[np.ndarray, Norms]:
        """Transform a slice, and return its tiles in a buffer that the next slice overwrites."""
        results = self._buffer("target", len(self.target_shape), dtype, workspace)
        return results, self._run_kernel(results, classes, workspace)

    def runs(self, classes: range) -> np.ndarray:
        """Return the place of each tile of a slice among the runs of 4^k interlaced values."""
        rows = np.arange(1 << (self.tiling.num_qubits - self.tiling.tile_bits))
        return interlace(rows, rows ^ (classes.start >> self.tiling.tile_bits))

    def _run_kernel(
        self, results: np.ndarray, classes: range, workspace: kernel_calls.Workspace
    ) -> Norms:
        if self.can_run_in_place:
            tiles = self.whole_source()[None]
        else:
            tiles = self._buffer("source", len(self.source.shape), self._read_as, workspace)
            for region, tile in self._tiles(self.source, tiles, classes, self.transposed):
                read_into(self.source, region, tile)
            if self.transposed:
                tiles = tiles.transpose(0, 2, 1)
        return kernel_calls.transform_slice(
            self.operation, tiles, results, self.tiling, classes, workspace
        )

    def is_intact(self, target: Array, done: Done, _: object = None) -> bool:
        """Tell whether `target` still holds what a task wrote; a crash may have lost some of it."""
        regions = self._regions(target, done.classes, transposed=False)
        return sum(_checksum(target[region]) for _, region in regions) % 2**64 == done.checksum

    def starts_real(self) -> bool:
        """Guess from the top left corner whether the result is real."""
        if self.operation == Operation.COPY:
            return self.dtype.kind != "c"
        if self.tiling.num_qubits <= _PROBE_QUBITS:  # a probe would cost as much as a wrong guess
            corner = self.source[:2, :2].tolist() if len(self.source.shape) == 2 else [[0]]
            return corner[0][-1] == corner[-1][0].conjugate()
        side = 1 << _PROBE_QUBITS
        tiling = Tiling(_PROBE_QUBITS, _PROBE_QUBITS, min(side, self.tiling.dimension), 0.0)
        region = (slice(side),) * 2 if len(self.source.shape) == 2 else (slice(side * side),)
        probe = replace(self, tiling=tiling, source=self.source[region])
        target = np.empty(probe.target_shape)
        done = probe.run(target, range(side), kernel_calls.Workspace())
        return looks_real(self.operation, done.norms)

    def entries(self) -> SparseMatrix:
        """Return a view of the source as a list of entries, to search it for a bad one."""
        if len(self.source.shape) == 2:
            return DenseMatrix(self.source, self.transposed).sparse()
        return Expansion(self.source, None, Space.plain(1 << self.tiling.num_qubits)).sparse()

    def _buffer(
        self, name: str, axes: int, dtype: np.dtype, workspace: kernel_calls.Workspace
    ) -> np.ndarray:
        side = 1 << self.tiling.tile_bits
        tile = (side, side) if axes == 2 else (side * side,)
        return workspace.array(name, ((1 << self.tiling.num_qubits) // side, *tile), dtype)

    def _regions(
        self, array: Array, classes: range, transposed: bool
    ) -> Iterator[tuple[int, Region]]:
        """Yield where `array` keeps each tile of the slice, but for tiles of pure padding."""
        num_qubits, bits, n, _ = self.tiling
        side = 1 << bits
        if len(array.shape) == 1:
            for tile, run in enumerate(self.runs(classes).tolist()):
                yield tile, (slice(run * side**2, (run + 1) * side**2),)
            return
        for tile in range((1 << num_qubits) // side):
            col = tile ^ (classes.start // side)
            if max(tile, col) * side < n:
                region = tuple(slice(g * side, min((g + 1) * side, n)) for g in (tile, col))
                yield tile, region[::-1] if transposed else region

    def _tiles(
        self, array: Array, buffer: np.ndarray, classes: range, transposed: bool = False
    ) -> Iterator[tuple[Region, np.ndarray]]:
        for tile, region in self._regions(array, classes, transposed):
            yield region, buffer[tile][tuple(slice(part.stop - part.start) for part in region)]


Step: TypeAlias = Callable[[DenseTransform, Any, Any, kernel_calls.Workspace], Any]
"""The work on one slice, given the target, if there is one, and the task."""


def task_bytes(num_qubits: int, tile_bits: int, dtype: np.dtype) -> int:
    """Return the memory of one task: a slice in, a complex slice out, and the kernel's scratch."""
    slices = (dtype.itemsize + 16) << (num_qubits + tile_bits)
    return slices + kernel_calls.scratch_bytes(num_qubits, 2 * kernel_calls.STRIP)


def with_allowance(budget: int) -> int:
    """Return the budget with a little extra for the scratch.

    Slices and budgets are both powers of two, so the scratch alone would halve the slice.
    """
    return budget + budget // 16


def fit_slices(num_qubits: int, dtype: np.dtype, budget: int, threads: int) -> tuple[int, int]:
    """Return the tile bits, and the number of tasks at a time, that keep to the budget."""
    least = min(num_qubits, kernel_calls.MIN_TILE_BITS)
    require_budget(
        task_bytes(num_qubits, least, dtype), budget, f"one slice on {num_qubits} qubits"
    )
    # At least 32 slices keep threads, progress and --resume fine-grained.
    most = min(num_qubits, max(_LONG_ROW_BITS, num_qubits - 5))

    def tile_bits(workers: int) -> int:
        sizes, room = range(least, most + 1), with_allowance(budget)
        fitting = (k for k in sizes if workers * task_bytes(num_qubits, k, dtype) <= room)
        return max(fitting, default=-1)

    # Another thread is not used if it would make the tiles too narrow to read quickly.
    enough = max(least, min(_LONG_ROW_BITS, tile_bits(1) - 1))
    workers = max(count for count in range(1, min(threads, 256) + 1) if tile_bits(count) >= enough)
    return tile_bits(workers), workers


def _checksum(tile: np.ndarray) -> int:
    return int(tile.view(np.uint64).sum())
