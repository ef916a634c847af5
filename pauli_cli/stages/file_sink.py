"""One stage's output, and the memory, threads or cluster with which it is filled."""

import math
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from pauli_cli.core.arrays import Stored
from pauli_cli.core.errors import PauliError, log
from pauli_cli.core.matrices import SparseMatrix
from pauli_cli.core.operators import Survey
from pauli_cli.core.progress import tracked
from pauli_cli.core.resources import available_threads, memory_budget, require_budget
from pauli_cli.io.document import Document, Input
from pauli_cli.io.files.output import Output, sync_to_disk
from pauli_cli.io.files.restage import check_chunks_fit, restaged
from pauli_cli.io.hdf5.candidate_log import CandidateLog, SiftedRun
from pauli_cli.io.hdf5.journal import Journal, describe, same_options
from pauli_cli.io.hdf5.writing import Header, open_hdf5_output
from pauli_cli.io.reader import open_document
from pauli_cli.transform.classes import SparseTransform
from pauli_cli.transform.cut import Cut
from pauli_cli.transform.dtype_guess import DtypeGuess, settle
from pauli_cli.transform.early_cut import Candidates, sift
from pauli_cli.transform.kernel_calls import MIN_TILE_BITS
from pauli_cli.transform.kernel_types import Norms, Operation
from pauli_cli.transform.slices import (
    DenseTransform,
    Done,
    Executor,
    on_threads,
    plan,
    run_slices,
    task_bytes,
)

if TYPE_CHECKING:
    from pauli_cli.transform.cluster import Cluster

_START_OVER = "drop --resume to start over"


@dataclass(frozen=True)
class RunOptions:
    """How a stage runs. None of it changes the result."""

    memory: int | None = None
    threads: int | None = None
    scheduler: str | None = None
    resume: bool = False
    keep_unfinished: bool = False


class StageRunner:
    def __init__(
        self, document: Document, output: Output, options: RunOptions, cluster: "Cluster | None"
    ) -> None:
        self.document, self.output = document, output
        self.budget = memory_budget(options.memory)
        self._options, self._cluster = options, cluster
        self._threads = options.threads or available_threads()
        self._resumable = bool(options.keep_unfinished and document.identity and output.partial)
        self._earlier = self._find_earlier() if options.resume else None

    def prepare(self, transform: DenseTransform, cut: bool = False) -> DenseTransform:
        """Refuse a transform that cannot fit, before reading any of it; else choose its slices."""
        num_qubits, budget = transform.tiling.num_qubits, self.budget
        if not cut:
            self.output.require_space(8 * math.prod(transform.target_shape))
        if not (
            isinstance(transform.source, Stored) and transform.source.opener and self.output.partial
        ):
            self._stay_local()
        if self._cluster:
            self._threads, budget = 1, self._options.memory or self._cluster.budget()
        check_chunks_fit(transform.source, budget)
        least = task_bytes(num_qubits, min(num_qubits, MIN_TILE_BITS), transform.dtype)
        share = min(budget, max(budget // 3, least)) if cut else budget  # the rest is for terms
        tile_bits, threads = plan(num_qubits, transform.dtype, share, self._threads)
        if self._earlier and self._earlier.run.shape == list(transform.target_shape):
            tile_bits = self._earlier.run.tile_bits
            size = task_bytes(num_qubits, tile_bits, transform.dtype)
            require_budget(size * 16 // 17, budget, "a slice of the interrupted run")
            threads = min(self._threads, max(1, budget // size))
        self._threads = threads
        transform = transform.with_tile_bits(tile_bits)
        if self._cluster:
            return transform
        tile = (1 << tile_bits,) * 2 if len(transform.source.shape) == 2 else (4**tile_bits,)
        return replace(transform, source=restaged(transform.source, tile, self.output))

    def write_dense(self, transform: DenseTransform, header: Header) -> Journal:
        """Run a prepared transform into the output; the caller finishes the journal."""
        earlier, tasks = self._matching_earlier(header), transform.tasks()

        def attempt(guess: DtypeGuess) -> Journal:
            nonlocal earlier
            assert not isinstance(earlier, CandidateLog)
            journal, earlier, finished = earlier, None, {}
            if journal:
                finished = _intact(journal, transform, tasks)
                _announce_resumed(len(finished), len(tasks))
            else:
                self.output.discard()
                layout = (
                    transform.target_shape,
                    guess.dtype,
                    transform.tiling.tile_bits,
                    len(tasks),
                )
                journal = Journal.begin(self.output, header, *layout, self.document.identity)

            def record(done: Done) -> None:
                journal.record(done.classes.start // len(tasks[0]), *done.norms, done.checksum)
                self.output.resumable = self._resumable

            if self._cluster:
                sync_to_disk(self.output.file)  # or other machines might not see the file yet
            with self._keeping_work(guess, bool(finished)):
                run_slices(transform, journal.array, tasks, self._executor, guess, finished, record)
            if self._cluster:  # each task opens the file anew
                claims = _claims(journal, tasks)
                with closing(
                    self._cluster.run(transform, DenseTransform.check, journal.array, claims)
                ) as checks:
                    _require_intact(checks, len(tasks))
            return journal

        return settle(transform.operation, attempt, self._starts_real(transform))

    @contextmanager
    def read_back(self, transform: DenseTransform, journal: Journal) -> Iterator[Stored]:
        """The result of `write_dense`. On NFS, only a newly opened file shows others' writes."""
        if not (self._cluster and journal.array.opener):
            yield journal.array
            return
        with journal.array.opener() as array:
            claims = _claims(journal, transform.tasks())
            _require_intact((transform.is_intact(array, done) for done in claims), len(claims))
            yield array

    @property
    def resumes_uncut_terms(self) -> bool:
        """The first release wrote all terms to the partial file before it cut them."""
        return isinstance(self._earlier, Journal)

    def sift(self, transform: DenseTransform, header: Header, cut: Cut) -> tuple[Survey, np.dtype]:
        """Run a prepared transform, and keep in the output's file the terms that may stay."""
        earlier = self._matching_earlier(header)

        def attempt(guess: DtypeGuess) -> tuple[Survey, np.dtype]:
            nonlocal earlier
            assert not isinstance(earlier, Journal)
            file, earlier, finished = earlier, None, []
            if file:
                finished = file.slices()
                _announce_resumed(len({each.classes for each in finished}), len(transform.tasks()))
            else:
                self.output.discard()
                layout = (
                    transform.tiling.tile_bits,
                    list(transform.target_shape),
                    guess.dtype.name,
                )
                file = CandidateLog.begin(
                    self.output, SiftedRun(self.document.identity, describe(header), *layout)
                )

            def store(sifted: Candidates) -> Candidates:
                stored = file.add(sifted)
                self.output.resumable = self._resumable
                return stored

            with self._keeping_work(guess, bool(finished)):
                return sift(
                    transform, cut, self._executor, guess, self.budget // 3, finished, store
                ), guess.dtype

        return settle(transform.operation, attempt, self._starts_real(transform))

    @property
    def _executor(self) -> Executor:
        return self._cluster.run if self._cluster else on_threads(self._threads)

    def _matching_earlier(self, header: Header) -> Journal | CandidateLog | None:
        if self._earlier and not same_options(self._earlier.run.options, header):
            raise PauliError(
                f"the options differ from the interrupted run's; repeat those, or {_START_OVER}"
            )
        return self._earlier

    def _starts_real(self, transform: DenseTransform) -> bool:
        return (
            np.dtype(self._earlier.run.dtype).kind != "c"
            if self._earlier
            else transform.starts_real()
        )

    @contextmanager
    def _keeping_work(self, guess: DtypeGuess, has_some: bool) -> Iterator[None]:
        self.output.resumable = has_some
        try:
            yield
        except PauliError:
            self.output.resumable &= math.isfinite(guess.seen.real)  # bad input stays bad
            raise

    def sparse_transform(
        self, operation: Operation, source: SparseMatrix, num_qubits: int
    ) -> SparseTransform:
        self._stay_local()
        if self._earlier:
            raise PauliError(f"the options differ from the interrupted run's; {_START_OVER}")
        return SparseTransform(operation, source, num_qubits, self.budget, self._threads)

    def _stay_local(self) -> None:
        if self._cluster:
            self._cluster = None
            log.warning(
                "ran on this machine: the cluster takes a dense HDF5 or .npy file, and a named OUT"
            )

    def _find_earlier(self) -> Journal | CandidateLog | None:
        if not self._resumable:
            raise PauliError("--resume cannot follow a pipe; name the files IN and OUT")
        earlier = CandidateLog.find(self.output) or Journal.find(self.output)
        if not earlier:
            log.info("there was no interrupted run to resume, so this one started afresh")
        elif earlier.run.input != self.document.identity:
            raise PauliError(f"the input has changed since the interrupted run; {_START_OVER}")
        return earlier


def _announce_resumed(finished: int, slices: int) -> None:
    log.info(f"resumed with {finished} of {slices} slices already finished")


def _claims(journal: Journal, tasks: list[range]) -> list[Done]:
    return [Done(tasks[k], Norms(*row[:2]), row[2]) for k, row in journal.records().items()]


def _intact(journal: Journal, transform: DenseTransform, tasks: list[range]) -> dict[range, Done]:
    claims = _claims(journal, tasks)
    checked = tracked(claims, "Checking", len(claims))
    return {done.classes: done for done in checked if transform.is_intact(journal.array, done)}


def _require_intact(checks: Iterable[bool], slices: int) -> None:
    if bad := slices - sum(tracked(checks, "Checking", slices)):
        raise PauliError(
            f"{bad} of {slices} slices do not hold what the workers wrote, so the shared file "
            "system has lost or delayed writes; check it"
        )


@contextmanager
def open_runner(
    request: Input, kinds: tuple[str, ...], out: str, options: RunOptions
) -> Iterator[StageRunner]:
    with ExitStack() as stack:
        output = stack.enter_context(open_hdf5_output(out, request.name))
        document = stack.enter_context(open_document(request, kinds))
        cluster = None
        if options.scheduler:
            from pauli_cli.transform.cluster import connect

            cluster = stack.enter_context(connect(options.scheduler))
        yield StageRunner(document, output, options, cluster)
