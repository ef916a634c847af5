"""Where a transform's result goes, and the memory and threads with which it is made."""

from abc import ABC, abstractmethod
from collections.abc import Generator, Iterable, Iterator
from contextlib import closing
from typing import Any, NamedTuple

import numpy as np

from pauli_cli.data.arrays import Array
from pauli_cli.data.dropped import Dropped
from pauli_cli.data.expansions import Chunk, Survey
from pauli_cli.data.matrices import SparseMatrix
from pauli_cli.data.space import Space
from pauli_cli.data.terms import Terms
from pauli_cli.runtime import progress
from pauli_cli.runtime.threads import map_on_threads
from pauli_cli.transform.cut.rules import Cut
from pauli_cli.transform.dense.slices import Candidates, DenseTransform, Done, Finished, Step
from pauli_cli.transform.dtype_guess import DtypeGuess
from pauli_cli.transform.kernel.kernel_calls import Workspace
from pauli_cli.transform.kernel.kernel_types import Operation
from pauli_cli.transform.sparse.classes import SparseTransform


class Job(NamedTuple):
    source: DenseTransform | SparseTransform | Terms
    space: Space
    cut: Cut
    dropped: Dropped | None
    """What earlier cuts have removed from the source."""


class Sink(ABC):
    """What is not abstract here is what a sink without a journal or a cluster does."""

    threads: int
    stores_all_terms = False
    """Whether a dense cut comes after the transform. `plan_slices` decides it."""

    @property
    @abstractmethod
    def budget(self) -> int: ...

    @property
    @abstractmethod
    def room(self) -> int:
        """The bytes for terms that a cut may yet drop."""

    @abstractmethod
    def plan_slices(self, source: DenseTransform, cut: Cut) -> DenseTransform:
        """Refuse a transform that cannot fit, before reading any of it; else choose its slices."""

    def plan_classes(
        self, operation: Operation, entries: SparseMatrix, num_qubits: int
    ) -> SparseTransform:
        return SparseTransform(operation, entries, num_qubits, self.budget, self.threads)

    @abstractmethod
    def require_room(self, job: Job, results: int) -> None:
        """For a sparse result with at least so many values."""

    def starts_real(self, source: DenseTransform | SparseTransform) -> bool:
        return source.starts_real()

    @abstractmethod
    def open_array(
        self, job: Job, source: DenseTransform, guess: DtypeGuess
    ) -> tuple[Array, list[Done]]:
        """Room for the whole dense result, and the slices that it holds already."""

    def open_log(self, job: Job, source: DenseTransform, guess: DtypeGuess) -> list[Candidates]:
        """The same for the terms that may survive a cut."""
        return []

    def record(self, finished: Finished) -> Finished:
        """Returns the same, with any terms where they are now kept."""
        return finished

    @abstractmethod
    def keep_array(self, source: DenseTransform, target: Array) -> None: ...

    @abstractmethod
    def write(
        self, job: Job, chunks: Iterable[Chunk], dtype: np.dtype, dropped: Dropped | None = None
    ) -> None: ...

    def write_cut(self, job: Job, survey: Survey, dtype: np.dtype) -> None:
        dropped = Dropped()  # it is filled in once the last chunk has been drawn
        self.write(job, job.cut.apply(survey, dropped), dtype, dropped)

    def run_slices(
        self,
        source: DenseTransform,
        step: Step,
        target: Array | None,
        tasks: Iterable[Any],
        count: int,
        guess: DtypeGuess | None = None,
    ) -> Iterator[Any]:
        """The step's result for each of `count` tasks, whose norms go to the guess. A task is
        drawn only when it can nearly start."""
        with closing(self._execute(source, step, target, tasks, count)) as results:
            for result in progress.tracked(results, "Transforming", count):
                if guess:
                    guess.observe(result.norms, source.entries)
                yield result

    def _execute(
        self, source: DenseTransform, step: Step, target: Any, tasks: Iterable[Any], count: int
    ) -> Generator[Any, None, None]:
        workspace, threads = Workspace(), max(1, min(self.threads, count))
        return map_on_threads(lambda task: step(source, target, task, workspace), tasks, threads)
