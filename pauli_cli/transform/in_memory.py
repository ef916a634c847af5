"""The transform, both ways, with the result in memory: the library's planner and store."""

import math
from collections.abc import Iterable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from pauli_cli.data.arrays import COMPLEX, REAL, aligned_empty
from pauli_cli.data.dropped import Dropped, together
from pauli_cli.data.expansions import Chunk, Coordinates, Survey
from pauli_cli.data.indices import index_dtype
from pauli_cli.data.matrices import Matrix, SparseMatrix
from pauli_cli.data.terms import LoadedTerms, Terms
from pauli_cli.runtime.resources import (
    available_memory,
    available_threads,
    require_memory,
    thread_count,
)
from pauli_cli.transform.cut.early import OpenLog, keeps_more_than
from pauli_cli.transform.cut.rules import Cut
from pauli_cli.transform.dense.executors import Threads
from pauli_cli.transform.dense.occupied import LEAST_QUBITS, Decomposed, MostlyZeros, non_zero_terms
from pauli_cli.transform.dense.slices import DenseTransform, fit_slices, task_bytes
from pauli_cli.transform.driver import (
    job_for_expansion,
    job_for_rows_in_order,
    job_for_terms,
    reconstructed_space,
    run,
)
from pauli_cli.transform.dtype_guess import DtypeGuess
from pauli_cli.transform.jobs import DensePlan, Job, OpenArray, SparsePlan
from pauli_cli.transform.kernel.kernel_calls import MIN_TILE_BITS
from pauli_cli.transform.kernel.kernel_types import Operation
from pauli_cli.transform.sparse.classes import SparseTransform, most_bytes
from pauli_cli.transform.sparse.regroup import by_row

_SMALL_WORK = 32 << 20  # bytes that any machine has to spare
_CONVERSION_BUDGET = 48 << 20  # for input that must be converted to double precision on the way
_LEAST_CUT_TILE_BITS = 4  # a strip of classes
_BYTES_A_CHECK = 16 << 20
# For each coefficient, a cut after the transform holds the full array and the kept terms twice.
_BYTES_TO_CUT_LATE = 4 * COMPLEX.itemsize
_CLASSES_A_TASK = 512  # with so many each, two threads seldom fault in the same huge page
_WAY_OUT = "use the pauli command, which works from file to file in bounded memory"


def decompose_as_it_stands(matrix: Matrix) -> LoadedTerms:
    """Return the terms of a matrix with its rows in order, and zeros as padding."""
    planner = MemoryPlanner(available_threads())
    job = job_for_rows_in_order(
        matrix, matrix.space, lambda _: 0.0, Operation.DECOMPOSE, Cut(), planner
    )
    return terms_of(job)


def decompose_coordinates(coordinates: Coordinates) -> LoadedTerms:
    """Return the terms of a matrix that is injected already."""
    planner = MemoryPlanner(available_threads())
    job = job_for_expansion(coordinates, coordinates.space, Operation.DECOMPOSE, Cut(), planner)
    return terms_of(job)


def cut_terms(terms: LoadedTerms, cut: Cut, threads: int | None = None) -> LoadedTerms:
    """Return the terms that the cut keeps."""
    return terms_of(job_for_terms(terms, cut, thread_count(threads)))


def terms_of(job: Job) -> LoadedTerms:
    """Run a job whose result is terms, and return them."""
    result = decomposed(job)
    return result.filled() if isinstance(result, MostlyZeros) else result


def decomposed(job: Job) -> Decomposed:
    """Do what `terms_of` does, but leave a dense result unfilled if it is mostly zeros."""
    if isinstance(job.plan, DensePlan):
        few = _terms_of_few_classes(job.plan)
        if few is not None:
            terms = LoadedTerms(few.values, few.indices, job.space, job.dropped)
            return cut_terms(terms, job.cut, job.plan.threads) if job.cut else MostlyZeros(terms)
    result = run(job, MemoryStore(job.cut, job.space.num_qubits))
    if isinstance(result, np.ndarray):
        return LoadedTerms(result, None, job.space, job.dropped)
    chunks, dtype, dropped = result
    index, values = chunks[0] if len(chunks) == 1 else Chunk.join(chunks, dtype)
    return LoadedTerms(values, index, job.space, together(job.dropped, dropped))


def _terms_of_few_classes(plan: DensePlan) -> Chunk | None:
    """Return the terms of a matrix in memory that occupies few XOR classes, and else None."""
    slices = plan.slices
    is_matrix = len(slices.source.shape) == 2
    if not (is_matrix and slices.can_run_in_place and slices.tiling.num_qubits >= LEAST_QUBITS):
        return None
    return non_zero_terms(slices.whole_source(), slices.tiling, plan.threads)


def reconstruct_matrix(terms: Terms, keep_padding: bool, threads: int | None = None) -> Any:
    """Return the matrix: a NumPy array if all 4^Q terms are stored, and else a `csr_array`."""
    planner = MemoryPlanner(thread_count(threads))
    space = reconstructed_space(terms, keep_padding)
    job = job_for_expansion(terms, space, Operation.RECONSTRUCT, Cut(), planner)
    result = run(job, MemoryStore(job.cut, job.space.num_qubits))
    if isinstance(result, np.ndarray):
        return result
    matrix = by_row(result.chunks, result.dtype, 1 << terms.num_qubits, planner.threads)
    if space.is_trivial:
        return matrix
    rows = space.positions.selector
    return matrix[rows][:, rows].sorted_indices()


@dataclass(frozen=True)
class MemoryPlanner:
    """Plans a transform whose input and result are both in memory."""

    threads: int
    room: int = 128 << 20
    """The bytes for terms that a cut may yet drop."""
    cut_slice_bits: int = 21
    """A slice that is cut has 2^21 terms. Smaller ones cost more in Python than the cache saves."""
    late_cut_share: float = 1 / 8
    """If a cut keeps more of the terms, storing them all is quicker than merging the slices."""

    @cached_property
    def budget(self) -> int:
        return available_memory()

    def budget_for(self, size: int) -> int:
        """Small work does not ask the system, which would take longer than the work."""
        return _SMALL_WORK if size <= _SMALL_WORK else self.budget

    def plan_classes(
        self, operation: Operation, entries: SparseMatrix, num_qubits: int
    ) -> SparsePlan:
        budget = self.budget_for(most_bytes(entries, num_qubits))
        classes = SparseTransform(operation, entries, num_qubits, budget, self.threads)
        return SparsePlan(classes, self.room)

    def plan_slices(self, source: DenseTransform, cut: Cut) -> DensePlan:
        num_qubits, threads = source.tiling.num_qubits, self.threads
        least = task_bytes(num_qubits, MIN_TILE_BITS, source.dtype)
        _require_result(least if cut else REAL.itemsize * math.prod(source.target_shape), source)
        cuts_early = bool(cut) and not self._cuts_late(source, cut)
        if cuts_early:
            tile_bits = max(_LEAST_CUT_TILE_BITS, self.cut_slice_bits - num_qubits)
            slices = source.with_tile_bits(min(num_qubits, tile_bits))
        elif source.can_run_in_place:
            enough_tasks = _CLASSES_A_TASK * threads <= 1 << num_qubits
            slices = replace(source, classes_a_task=_CLASSES_A_TASK // (1 if enough_tasks else 2))
        else:
            budget = max(_CONVERSION_BUDGET, least)
            tile_bits, threads = fit_slices(num_qubits, source.dtype, budget, threads)
            slices = source.with_tile_bits(tile_bits)
        return DensePlan(
            slices, Threads.for_slices(slices, threads), threads, self.room, cuts_early
        )

    def _cuts_late(self, source: DenseTransform, cut: Cut) -> bool:
        size = _BYTES_TO_CUT_LATE * 4**source.tiling.num_qubits
        return size < self.budget_for(size) and keeps_more_than(self.late_cut_share, source, cut)


class NonZeroValues(NamedTuple):
    """A result that has only its non-zero values, in pieces."""

    chunks: list[Chunk]
    dtype: np.dtype
    dropped: Dropped | None


InMemory: TypeAlias = np.ndarray | NonZeroValues


class MemoryStore(NamedTuple):
    """Hands the result back as arrays. It has nothing to resume, and so records nothing."""

    cut: Cut
    num_qubits: int

    def require_room(self, results: int) -> None:
        require_memory(16 * results, "the result", _WAY_OUT)  # an index and a real value each

    def open_array(
        self, plan: DensePlan, guess: DtypeGuess
    ) -> AbstractContextManager[OpenArray[InMemory]]:
        shape = plan.slices.target_shape
        _require_result(math.prod(shape) * guess.dtype.itemsize, plan.slices)
        array = aligned_empty(shape, guess.dtype)
        return nullcontext(OpenArray(array, [], record=lambda _: None, finish=lambda: array))

    def open_log(self, plan: DensePlan, guess: DtypeGuess) -> AbstractContextManager[OpenLog]:
        return nullcontext(OpenLog([], record=lambda candidates: candidates))

    def write(self, chunks: Iterable[Chunk], dtype: np.dtype) -> InMemory:
        """Collect the chunks, and stop while there is still room to join them."""
        held, size, next_check = [], 0, 0
        for chunk in chunks:
            size += chunk.indices.nbytes + chunk.values.nbytes
            if size >= next_check:  # asking the system takes a millisecond
                require_memory(size, "the result so far", _WAY_OUT)
                next_check = size + _BYTES_A_CHECK
            held.append(chunk)
        return NonZeroValues(held, dtype, None)

    def write_cut(self, survey: Survey, dtype: np.dtype) -> InMemory:
        """Copy each chunk to its place while it is in cache, as the most that stays is known."""
        room, count = self.cut.most_kept(survey.magnitudes), 0
        of_index = index_dtype(self.num_qubits)
        require_memory(room * (of_index.itemsize + dtype.itemsize), "the result", _WAY_OUT)
        index, values, dropped = np.empty(room, of_index), np.empty(room, dtype), Dropped()
        for chunk in self.cut.apply(survey, dropped):
            span = slice(count, count + len(chunk.values))
            index[span], values[span] = chunk
            count = span.stop
        index.resize(count, refcheck=False)
        values.resize(count, refcheck=False)
        return NonZeroValues([Chunk(index, values)], dtype, dropped)


def _require_result(size: int, source: DenseTransform) -> None:
    require_memory(size, f"the result on {source.tiling.num_qubits} qubits", _WAY_OUT)
