"""Slices on Dask workers. Each worker reads and writes the shared files itself."""

import logging
import pkgutil
import time
from collections.abc import Generator, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from itertools import chain, islice
from typing import Any

import numpy as np

from pauli_cli.data.arrays import Array, Opener, Stored
from pauli_cli.runtime.errors import LIVE, PauliError, first_line, log
from pauli_cli.runtime.resources import memory_budget
from pauli_cli.runtime.version import __version__
from pauli_cli.transform.dense.slices import DenseTransform, Step
from pauli_cli.transform.kernel.kernel_calls import Workspace

_TASKS_A_THREAD = 3  # so many are kept queued, so that no thread waits for the client
CONNECT_SECONDS = 5
WORKER_SECONDS, RETURN_SECONDS = 30, 3600
"""How long a cluster may be without a worker: at the start, and in mid-run."""
RETRY_SECONDS = (1, 5, 25)
"""Dask gives a task up once four workers have died with it in their queue, for whatever reason. We
send it again after these pauses, which start over whenever any slice is finished."""


def _run_step(transform: DenseTransform, step: Step, openers: list[Opener], task: Any) -> Any:
    with ExitStack() as stack:
        source, *target = (stack.enter_context(opener()) for opener in openers)
        opened = replace(transform, source=source)
        return step(opened, target[0] if target else None, task, Workspace())


def _look_at(*openers: Opener) -> None:
    """Raise an error if this worker cannot open the files."""
    for opener in openers:
        with opener():
            pass


class Cluster:
    """The executor on Dask. It refuses workers that lack this very version of the package."""

    is_remote = True

    def __init__(self, client: Any) -> None:
        self._client = client
        self._wait_for_workers(WORKER_SECONDS)
        # Asked through the standard library, which is there even where our package is not.
        ask = (pkgutil.resolve_name, "pauli_cli:__version__")
        answers = client.run(*ask, on_error="return")
        # An OSError comes from a worker that has just left, which is no reason to stop.
        versions = {
            f"the worker {address}": answer
            for address, answer in answers.items()
            if not isinstance(answer, OSError)
        }
        try:
            versions["the scheduler"] = client.run_on_scheduler(*ask)
        except ImportError as error:
            versions["the scheduler"] = error
        for who, version in versions.items():
            if version != __version__:
                has = f"has version {version} of" if isinstance(version, str) else "cannot import"
                raise PauliError(
                    f"{who} {has} the package pauli_cli; install pauli-cli {__version__} in its "
                    "environment and restart it"
                )

    def budget(self) -> int:
        """Return the default memory of one task: its share of the smallest worker's."""
        workers = self._client.scheduler_info(n_workers=-1)["workers"].values()
        limits = [w["memory_limit"] // (4 * w["nthreads"]) for w in workers if w["memory_limit"]]
        return min(limits, default=memory_budget(None))

    def run(
        self, transform: DenseTransform, step: Step, target: Array | None, tasks: Iterable[Any]
    ) -> Generator[Any, None, None]:
        """Yield the step's result for each task, and resubmit the tasks of workers that die."""
        from distributed import KilledWorker

        arrays = (transform.source, target)
        openers = [each.opener for each in arrays if isinstance(each, Stored) and each.opener]
        assert len(openers) == 1 + (target is not None)
        for address, error in self._client.run(_look_at, *openers, on_error="return").items():
            if isinstance(error, PauliError):
                raise PauliError(f"the worker {address} {error}")
        bare = replace(transform, source=np.empty(0))
        waiting, pauses = iter(tasks), iter(RETRY_SECONDS)
        running: dict[Any, Any] = {}
        lost: list[Any] = []
        try:
            while True:
                room = max(
                    0, _TASKS_A_THREAD * self._wait_for_workers(RETURN_SECONDS) - len(running)
                )
                for task in chain(lost, islice(waiting, max(0, room - len(lost)))):
                    future = self._client.submit(_run_step, bare, step, openers, task, pure=False)
                    running[future] = task
                if not running:
                    return
                lost, death = [], None
                for future in _finished(set(running)):
                    task = running.pop(future)
                    try:
                        result = _result(future)
                    except KilledWorker as error:
                        lost, death = [*lost, task], error
                    else:
                        pauses = iter(RETRY_SECONDS)
                        yield result
                if death:
                    pause = next(pauses, None)
                    if pause is None:
                        raise self._why_workers_die(death.last_worker.address)
                    time.sleep(pause)
        finally:
            if running and self._client.status == "running":
                self._client.cancel(list(running))

    def _why_workers_die(self, last: str) -> PauliError:
        """Return the error to raise. Only a worker's nanny knows if it ran out of memory."""
        logs = {}
        with suppress(OSError):
            logs = self._client.get_worker_logs(n=20, nanny=True)
        if any("memory budget" in line for lines in logs.values() for _, line in lines or ()):
            return PauliError(
                "Dask keeps stopping workers that pass their memory limit; lower --memory"
            )
        return PauliError(
            f"workers keep dying before any slice is finished, the last at {last}, and Dask did "
            "not stop them; its log or the batch system's says why (pre-emption, a crash, or the "
            "system's own limit on memory)"
        )

    def _wait_for_workers(self, seconds: float) -> int:
        """Return the number of the cluster's threads, as soon as it has any."""
        start, announced = time.monotonic(), False
        while True:
            threads = sum(self._client.nthreads().values())
            if threads:
                return threads
            waited = time.monotonic() - start
            if waited > seconds:
                raise PauliError(
                    f"the scheduler has had no worker for {seconds} s; start one with "
                    "'dask worker ADDRESS'"
                )
            if waited > WORKER_SECONDS and not announced:
                log.info(f"all workers are gone; waiting up to {seconds} s for another", extra=LIVE)
                announced = True
            time.sleep(0.2)


def _finished(futures: set[Any]) -> set[Any]:
    from distributed import wait

    try:
        wait(futures, timeout=1, return_when="FIRST_COMPLETED")
    except TimeoutError:
        return set()
    return {future for future in futures if future.done()}


def _result(future: Any) -> Any:
    try:
        return future.result()
    except (PauliError, OSError, ImportError, MemoryError) as error:
        raise PauliError(f"a worker failed: {error}; see that worker's log") from None


@contextmanager
def connect(address: str) -> Iterator[Cluster]:
    """Connect to a Dask scheduler, and turn its loss into a one-line error."""
    try:
        import dask
        import distributed
    except ImportError:
        raise PauliError("--scheduler needs Dask; install the extra, pauli-cli[cluster]") from None
    from distributed.comm.core import CommClosedError

    for name in "distributed", "distributed.client":  # Dask gives each a level of its own
        logging.getLogger(name).setLevel(logging.CRITICAL + 1)
    with dask.config.set({"distributed.comm.timeouts.connect": CONNECT_SECONDS}):
        try:
            client = distributed.Client(address, timeout=CONNECT_SECONDS)
        except (OSError, ValueError, TypeError) as error:
            raise PauliError(
                f"cannot reach a Dask scheduler at {address} ({first_line(error)}); check the "
                "address that 'dask scheduler' prints"
            ) from None
        try:
            yield Cluster(client)
        except Exception as error:
            lost = isinstance(error, CommClosedError | CancelledError) or client.status != "running"
            if not lost:
                raise
            raise PauliError(f"lost the scheduler at {address}; start it again") from None
        finally:
            client.close(timeout=CONNECT_SECONDS)
