"""The sink of the library's functions."""

import math
from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property

import numpy as np

from pauli_cli.data.arrays import COMPLEX, REAL, Array, aligned_empty
from pauli_cli.data.dropped import Dropped
from pauli_cli.data.expansions import Chunk, Survey
from pauli_cli.runtime.resources import available_memory, require_memory, thread_count
from pauli_cli.transform.cut.early import keeps_many
from pauli_cli.transform.cut.rules import Cut
from pauli_cli.transform.dense.slices import DenseTransform, Done, plan, task_bytes
from pauli_cli.transform.dtype_guess import DtypeGuess
from pauli_cli.transform.jobs import Job, Sink
from pauli_cli.transform.kernel.kernel_calls import MIN_TILE_BITS

_CONVERSION_BUDGET = 48 << 20  # for input that must be converted to double precision on the way
_CUT_SLICE_BITS = 21  # smaller slices cost more in Python than a shared last cache saves
_LEAST_CUT_TILE_BITS = 4  # a strip of classes
_ROOM = 128 << 20
_BYTES_A_CHECK = 16 << 20
_BYTES_TO_CUT_LATE = 4 * COMPLEX.itemsize  # a coefficient: itself, and the kept terms twice
_CLASSES_A_TASK = 512  # with so many each, two threads seldom fault in the same huge page
_WAY_OUT = "use the pauli command, which works from file to file in bounded memory"


class MemorySink(Sink):
    """The result is the `array`, or else the `chunks`."""

    def __init__(self, threads: int | None) -> None:
        self.threads = thread_count(threads)
        self.array: np.ndarray | None = None

    @cached_property
    def budget(self) -> int:
        return available_memory()

    @property
    def room(self) -> int:
        return _ROOM

    def plan_slices(self, source: DenseTransform, cut: Cut) -> DenseTransform:
        num_qubits = source.tiling.num_qubits
        least = task_bytes(num_qubits, MIN_TILE_BITS, source.dtype)
        _require_result(least if cut else REAL.itemsize * math.prod(source.target_shape), source)
        if cut:
            all_fit = _BYTES_TO_CUT_LATE * 4**num_qubits < self.budget
            self.stores_all_terms = all_fit and keeps_many(source, cut)
        if cut and not self.stores_all_terms:
            tile_bits = max(_LEAST_CUT_TILE_BITS, _CUT_SLICE_BITS - num_qubits)
            return source.with_tile_bits(min(num_qubits, tile_bits))
        if source.can_run_in_place:
            enough_tasks = _CLASSES_A_TASK * self.threads <= 1 << num_qubits
            return replace(source, classes_a_task=_CLASSES_A_TASK // (1 if enough_tasks else 2))
        budget = max(_CONVERSION_BUDGET, least)
        tile_bits, self.threads = plan(num_qubits, source.dtype, budget, self.threads)
        return source.with_tile_bits(tile_bits)

    def require_room(self, job: Job, results: int) -> None:
        require_memory(16 * results, "the result", _WAY_OUT)  # an index and a real value each

    def open_array(
        self, job: Job, source: DenseTransform, guess: DtypeGuess
    ) -> tuple[Array, list[Done]]:
        _require_result(math.prod(source.target_shape) * guess.dtype.itemsize, source)
        return aligned_empty(source.target_shape, guess.dtype), []

    def keep_array(self, source: DenseTransform, target: Array) -> None:
        self.array = np.asarray(target)

    def write(
        self, job: Job, chunks: Iterable[Chunk], dtype: np.dtype, dropped: Dropped | None = None
    ) -> None:
        """A result of unknown size is stopped while there is still room to join its pieces."""
        self.chunks, self.dtype, self.dropped = list[Chunk](), dtype, dropped
        size = next_check = 0
        for chunk in chunks:
            size += chunk.indices.nbytes + chunk.values.nbytes
            if size >= next_check:  # asking the system takes a millisecond
                require_memory(size, "the result so far", _WAY_OUT)
                next_check = size + _BYTES_A_CHECK
            self.chunks.append(chunk)

    def write_cut(self, job: Job, survey: Survey, dtype: np.dtype) -> None:
        """The most that stays is known, so each chunk goes to its place while it is in cache."""
        room, count = job.cut.most_kept(survey.magnitudes), 0
        require_memory(room * (8 + dtype.itemsize), "the result", _WAY_OUT)
        index, values = np.empty(room, np.uint64), np.empty(room, dtype)
        self.dtype, self.dropped = dtype, Dropped()
        for chunk in job.cut.apply(survey, self.dropped):
            span = slice(count, count := count + len(chunk.values))
            index[span], values[span] = chunk
        index.resize(count, refcheck=False)
        values.resize(count, refcheck=False)
        self.chunks = [Chunk(index, values)]


def _require_result(size: int, source: DenseTransform) -> None:
    require_memory(size, f"the result on {source.tiling.num_qubits} qubits", _WAY_OUT)
