"""Sparse operators, one XOR class at a time: memory is O(entries + 2^Q), never 4^Q."""

import math
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass

import numpy as np

from pauli_cli.data.arrays import CHUNK, spans
from pauli_cli.data.expansions import Chunk
from pauli_cli.data.matrices import Entries, SparseMatrix
from pauli_cli.runtime import progress
from pauli_cli.runtime.resources import require_budget
from pauli_cli.runtime.threads import map_on_threads
from pauli_cli.transform.dtype_guess import DtypeGuess
from pauli_cli.transform.kernel import kernel_calls
from pauli_cli.transform.kernel.kernel_types import ClassBatch, Operation
from pauli_cli.transform.sparse.regroup import by_class

_BYTES_PER_ENTRY = 80  # read, selected, joined and sorted by class
_BYTES_PER_POSITION = 64  # a thread's complex scratch, and two results in flight
_POSITIONS_A_THREAD = 1 << 17  # fewer take less time than starting a thread
_MOST_SHARING = 16  # threads on one class; they saturate any memory bus


def most_bytes(entries: SparseMatrix, num_qubits: int) -> int:
    """Return the memory in which all classes could be transformed at once."""
    return _BYTES_PER_ENTRY * entries.slots + _BYTES_PER_POSITION * 4**num_qubits


def check_class_fits(num_qubits: int, budget: int) -> None:
    """Refuse an operator of which even one XOR class exceeds the memory budget."""
    require_budget(
        _BYTES_PER_POSITION << num_qubits, budget, f"one XOR class on {num_qubits} qubits"
    )


@dataclass(frozen=True)
class _Census:
    """The classes that hold entries, and the lowest and highest class in each chunk."""

    masks: np.ndarray
    counts: np.ndarray
    bounds: list[tuple[slice, int, int]]


class SparseTransform:
    """The transform of a sparse operator within a memory budget.

    If all entries fit, they are sorted by class once. Otherwise the source is read in several
    passes, each for a range of classes.
    """

    def __init__(
        self, operation: Operation, source: SparseMatrix, num_qubits: int, budget: int, threads: int
    ) -> None:
        check_class_fits(num_qubits, budget)
        self.operation, self._source, self._num_qubits = operation, source, num_qubits
        self._batch_size = max(1, CHUNK >> num_qubits)
        per_thread = _BYTES_PER_POSITION * max(CHUNK, 1 << num_qubits)
        self._threads = max(1, min(threads, budget // 2 // per_thread))
        self._all_threads = threads
        self._room = max(CHUNK, (budget - self._threads * per_thread) // _BYTES_PER_ENTRY)
        self._sorted: ClassBatch | _Census
        if source.slots <= self._room:
            self._sorted = self._sort(source.read(slice(0, source.slots)))
            self._counts = self._sorted.starts[1:] - self._sorted.starts[:-1]
        else:
            self._sorted = self._take_census()
            self._counts = self._sorted.counts

    @property
    def fewest_results(self) -> int:
        """A lower bound on the number of results: by the uncertainty principle, a class of m
        entries has at least 2^Q/m."""
        if self.operation == Operation.COPY:
            return int(self._counts.sum())
        return int(((1 << self._num_qubits) / self._counts).sum())

    def starts_real(self) -> bool:
        """Return a first guess at whether the result is real."""
        return self.operation != Operation.COPY or self._source.dtype.kind != "c"

    def results(self, guess: DtypeGuess) -> Iterator[Chunk]:
        """Yield the non-zero results, by class and then by position, whatever the budget."""
        workspace = kernel_calls.Workspace()
        batches = math.ceil(len(self._counts) / self._batch_size)
        at_a_time = max(1, min(self._threads, batches))
        # The threads that get no batch of their own share in the long classes of the others.
        worthwhile = min(_MOST_SHARING, (1 << self._num_qubits) // _POSITIONS_A_THREAD)
        sharing = max(1, min(self._all_threads // at_a_time, worthwhile))
        with progress.task("Transforming", batches) as advance:
            for load in self._passes():
                results = map_on_threads(
                    lambda batch: kernel_calls.transform_classes(
                        self.operation, batch, self._num_qubits, guess.dtype, workspace, sharing
                    ),
                    self._batches(load()),
                    at_a_time,
                )
                with closing(results):
                    for chunk, norms in results:
                        guess.observe(norms, lambda: self._source)
                        yield chunk
                        advance(1)
        guess.confirm()

    def _batches(self, group: ClassBatch) -> Iterator[ClassBatch]:
        masks, starts, positions, values = group
        for span in spans(len(masks), self._batch_size):
            yield ClassBatch(masks[span], starts[span.start : span.stop + 1], positions, values)

    def _sort(self, entries: Entries) -> ClassBatch:
        return by_class(entries, self._num_qubits, self._threads)

    def _take_census(self) -> _Census:
        counts = np.zeros(1 << self._num_qubits, np.int64)
        bounds = []
        slots = self._source.slots
        for span in progress.tracked(spans(slots), "Counting", math.ceil(slots / CHUNK)):
            row, col, _ = self._source.read(span)
            masks, found = np.unique(row ^ col, return_counts=True)
            counts[masks] += found
            if len(masks):
                bounds.append((span, int(masks[0]), int(masks[-1])))
        masks = np.flatnonzero(counts)
        return _Census(masks, counts[masks], bounds)

    def _passes(self) -> Iterator[Callable[[], ClassBatch]]:
        """Yield a loader for each pass. A pass has as many whole batches as fit the budget."""
        known = self._sorted
        if isinstance(known, ClassBatch):
            yield lambda: known
            return
        before = np.append(0, np.cumsum(known.counts))
        first, step = 0, self._batch_size
        while first < len(known.masks):
            fitting = int(np.searchsorted(before, before[first] + self._room, side="right")) - 1
            last = min(first + max(1, (fitting - first) // step) * step, len(known.masks))
            yield self._loader(known, known.masks[first], known.masks[last - 1])
            first = last

    def _loader(self, census: _Census, low: int, high: int) -> Callable[[], ClassBatch]:
        def select(span: slice) -> Entries:
            entries = self._source.read(span)
            masks = entries.row ^ entries.col
            return entries.where((masks >= low) & (masks <= high))

        touched = [span for span, least, most in census.bounds if least <= high and most >= low]
        return lambda: self._sort(Entries.join([select(span) for span in touched]))
