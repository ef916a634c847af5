"""Who runs the slices of a dense transform: this machine's threads, or a `cluster.Cluster`."""

from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import closing
from typing import Any, NamedTuple, Protocol

from pauli_cli.data.arrays import Array
from pauli_cli.runtime import progress
from pauli_cli.runtime.threads import map_on_threads
from pauli_cli.transform.dense.slices import DenseTransform, Step
from pauli_cli.transform.kernel.kernel_calls import Workspace


class Executor(Protocol):
    """Runs one step on each of many slices."""

    @property
    def is_remote(self) -> bool:
        """Whether other processes read the source and write the target."""

    def run(
        self, transform: DenseTransform, step: Step, target: Array | None, tasks: Iterable[Any]
    ) -> Generator[Any, None, None]:
        """Yield the step's result for each task, in any order.

        A task is drawn only when it is about to start, so it may depend on the results so far.
        """


class Threads(NamedTuple):
    """The executor on this machine. Each thread reuses its buffers from slice to slice."""

    workers: int

    @staticmethod
    def for_slices(transform: DenseTransform, threads: int) -> "Threads":
        """Return an executor with no more threads than there are tasks."""
        return Threads(min(threads, len(transform.tasks())))

    @property
    def is_remote(self) -> bool:
        return False

    def run(
        self, transform: DenseTransform, step: Step, target: Array | None, tasks: Iterable[Any]
    ) -> Generator[Any, None, None]:
        workspace = Workspace()
        return map_on_threads(
            lambda task: step(transform, target, task, workspace), tasks, self.workers
        )


def with_progress(
    results: Generator[Any, None, None], count: int, check: Callable[[Any], None] | None = None
) -> Iterator[Any]:
    """Yield an executor's `count` results under a progress bar.

    `check` sees each result first. If it raises, the tasks that are still running are stopped.
    """
    with closing(results):
        for result in progress.tracked(results, "Transforming", count):
            if check:
                check(result)
            yield result
