"""The sink of the commands: a file, with its journal, its memory budget, and any cluster."""

import math
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from pauli_cli.data.arrays import CHUNK, REAL, Array, Stored, spans
from pauli_cli.data.dropped import Dropped
from pauli_cli.data.expansions import Chunk
from pauli_cli.data.matrices import SparseMatrix
from pauli_cli.io.document import Document, Input
from pauli_cli.io.files.output import Output, sync_to_disk
from pauli_cli.io.files.restage import check_chunks_fit, restaged
from pauli_cli.io.hdf5.candidate_log import CandidateLog
from pauli_cli.io.hdf5.journal import Journal, Run, describe, same_options
from pauli_cli.io.hdf5.writing import Header, open_hdf5_output, write_chunks, write_entries
from pauli_cli.io.reader import open_document
from pauli_cli.runtime.errors import PauliError, log
from pauli_cli.runtime.progress import tracked
from pauli_cli.runtime.resources import memory_budget, require_budget, thread_count
from pauli_cli.transform.cut.rules import Cut, announce
from pauli_cli.transform.dense.slices import (
    Candidates,
    DenseTransform,
    Done,
    Finished,
    Step,
    plan,
    task_bytes,
    with_allowance,
)
from pauli_cli.transform.dtype_guess import DtypeGuess
from pauli_cli.transform.jobs import Job, Sink
from pauli_cli.transform.kernel.kernel_calls import MIN_TILE_BITS
from pauli_cli.transform.kernel.kernel_types import Operation
from pauli_cli.transform.sparse.classes import SparseTransform

if TYPE_CHECKING:
    from pauli_cli.transform.dense.cluster import Cluster

_PARTS_OF_A_CUT = 3  # of the budget: slices, terms that may yet be dropped, and merging them
_START_OVER = "drop --resume to start over"


@dataclass(frozen=True)
class RunOptions:
    """How a stage runs. None of it changes the result."""

    memory: int | None = None
    threads: int | None = None
    scheduler: str | None = None
    resume: bool = False
    keep_unfinished: bool = False


class FileSink(Sink):
    kind = "pauli"
    """Of the file to write. A stage sets it, and adds to the provenance, before the job runs."""

    def __init__(
        self, document: Document, output: Output, options: RunOptions, cluster: "Cluster | None"
    ) -> None:
        self.document, self.provenance, self.output = document, document.provenance, output
        self.threads, self._budget = thread_count(options.threads), memory_budget(options.memory)
        self._options, self._cluster = options, cluster
        self._resumable = bool(options.keep_unfinished and document.identity and output.partial)
        self._earlier = self._find_earlier() if options.resume else None
        self._partial: Journal | CandidateLog | None = None
        self._guess: DtypeGuess | None = None

    @property
    def budget(self) -> int:
        return self._budget

    @property
    def room(self) -> int:
        return self._budget // _PARTS_OF_A_CUT

    @property
    def has_met_bad_input(self) -> bool:
        return bool(self._guess and not math.isfinite(self._guess.seen.real))

    def plan_slices(self, source: DenseTransform, cut: Cut) -> DenseTransform:
        num_qubits, budget = source.tiling.num_qubits, self._budget
        if not cut:
            self.output.require_space(REAL.itemsize * math.prod(source.target_shape))
        # The first release wrote all terms to the partial file before it cut them.
        self.stores_all_terms = bool(cut) and isinstance(self._earlier, Journal)
        is_shared = isinstance(source.source, Stored) and source.source.opener
        if not (is_shared and self.output.partial) or self.stores_all_terms:
            self._stay_local()
        if self._cluster:
            self.threads, budget = 1, self._options.memory or self._cluster.budget()
        check_chunks_fit(source.source, budget)
        least = task_bytes(num_qubits, min(num_qubits, MIN_TILE_BITS), source.dtype)
        share = min(budget, max(budget // _PARTS_OF_A_CUT, least)) if cut else budget
        tile_bits, threads = plan(num_qubits, source.dtype, share, self.threads)
        if self._earlier and self._earlier.run.shape == list(source.target_shape):
            tile_bits = self._earlier.run.tile_bits
            size = task_bytes(num_qubits, tile_bits, source.dtype)
            if size > with_allowance(budget):
                require_budget(size, budget, "a slice of the interrupted run")
            threads = min(self.threads, max(1, budget // size))
        self.threads, source = threads, source.with_tile_bits(tile_bits)
        if self._cluster:
            return source
        tile = (1 << tile_bits,) * 2 if len(source.source.shape) == 2 else (4**tile_bits,)
        return replace(source, source=restaged(source.source, tile, self.output))

    def plan_classes(
        self, operation: Operation, entries: SparseMatrix, num_qubits: int
    ) -> SparseTransform:
        self._stay_local()
        if self._earlier:
            raise PauliError(f"the options differ from the interrupted run's; {_START_OVER}")
        return super().plan_classes(operation, entries, num_qubits)

    def require_room(self, job: Job, results: int) -> None:
        if self.kind != "matrix":
            self.output.require_space(16 * results)  # an index and a real value each
        elif job.space.is_trivial:
            self.output.require_space(24 * results)

    def starts_real(self, source: DenseTransform | SparseTransform) -> bool:
        return self._earlier.run.dtype == REAL.name if self._earlier else source.starts_real()

    def open_array(
        self, job: Job, source: DenseTransform, guess: DtypeGuess
    ) -> tuple[Array, list[Done]]:
        tasks, header = source.tasks(), self._header(job)
        journal = self._open(
            job, source, guess, partial(Journal.begin, header=header, slices=len(tasks))
        )
        assert isinstance(journal, Journal)
        claims = journal.claims(tasks)
        checked = tracked(claims, "Checking", len(claims))
        finished = [done for done in checked if source.is_intact(journal.array, done)]
        if self._cluster:
            sync_to_disk(self.output.file)  # or other machines might not see the file yet
        return journal.array, self._resumed(finished, source)

    def open_log(self, job: Job, source: DenseTransform, guess: DtypeGuess) -> list[Candidates]:
        candidates = self._open(job, source, guess, CandidateLog.begin)
        assert isinstance(candidates, CandidateLog)
        return self._resumed(candidates.slices(), source)

    def record(self, finished: Finished) -> Finished:
        if isinstance(finished, Done):
            assert isinstance(self._partial, Journal)
            number = finished.classes.start // len(finished.classes)
            self._partial.record(number, *finished.norms, finished.checksum)
        else:
            assert isinstance(self._partial, CandidateLog)
            finished = self._partial.add(finished)
        self.output.resumable = self._resumable
        return finished

    def keep_array(self, source: DenseTransform, target: Array) -> None:
        assert isinstance(self._partial, Journal)
        if self._cluster:  # each task opens the file anew, as only that shows others' writes on NFS
            claims, slices = self._partial.claims(source.tasks()), len(source.tasks())
            checks = self._cluster.run(source, DenseTransform.is_intact, target, claims)
            if bad := slices - sum(tracked(checks, "Checking", slices)):
                raise PauliError(
                    f"{bad} of {slices} slices do not hold what the workers wrote, so the shared "
                    "file system has lost or delayed writes; check it"
                )
        self._partial.finish()

    def write(
        self, job: Job, chunks: Iterable[Chunk], dtype: np.dtype, dropped: Dropped | None = None
    ) -> None:
        """A partial file only loses its name, as the chunks are still read from it."""
        if not self._partial:
            self.output.discard()
        header, n = self._header(job, dropped), job.space.dimension
        if self.kind == "matrix":
            entries = (chunk.entries().within(job.space.positions) for chunk in chunks)
            write_entries(self.output, header, entries, n, dtype)
        else:
            write_chunks(self.output, header, _evenly(chunks, dtype) if dropped else chunks, dtype)
        if dropped:
            announce(dropped)

    def _execute(
        self, source: DenseTransform, step: Step, target: Any, tasks: Iterable[Any], count: int
    ) -> Generator[Any, None, None]:
        if self._cluster:
            return self._cluster.run(source, step, target, tasks)
        return super()._execute(source, step, target, tasks, count)

    def _header(self, job: Job, dropped: Dropped | None = None) -> Header:
        account = {"dropped": dropped} if dropped else {}
        provenance = self.provenance
        if job.cut:
            provenance = provenance.after("cut", **job.cut.parameters(), **account)
        return Header(self.kind, provenance, job.space, (job.dropped, dropped))

    def _open(
        self, job: Job, source: DenseTransform, guess: DtypeGuess, begin: Callable[..., Any]
    ) -> Journal | CandidateLog:
        """The interrupted run's partial file at the first attempt, and else a new one."""
        header, earlier = self._header(job), self._earlier
        if earlier and not same_options(earlier.run.options, header):
            raise PauliError(
                f"the options differ from the interrupted run's; repeat those, or {_START_OVER}"
            )
        if not earlier:
            self.output.discard()
        shape, tile_bits = list(source.target_shape), source.tiling.tile_bits
        run = Run(self.document.identity, describe(header), tile_bits, shape, guess.dtype.name)
        self._partial, self._guess = earlier or begin(self.output, run=run), guess
        return self._partial

    def _resumed(self, finished: list[Finished], source: DenseTransform) -> list[Finished]:
        if self._earlier:
            count = len({each.classes for each in finished})
            log.info(f"resumed with {count} of {len(source.tasks())} slices already finished")
        self._earlier, self.output.resumable = None, bool(finished)
        return finished

    def _stay_local(self) -> None:
        if self._cluster:
            self._cluster = None
            log.warning(
                "ran on this machine: the cluster takes a dense HDF5 or .npy file in binary "
                "placement, and a named OUT"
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


def _evenly(chunks: Iterable[Chunk], dtype: np.dtype) -> Iterator[Chunk]:
    """In pieces of one size, as the file's bytes must not show the budget."""
    held, size = [], 0
    for chunk in chunks:
        held.append(chunk)
        size += len(chunk.values)
        if size >= CHUNK:
            index, values = Chunk.join(held, dtype)
            whole = size - size % CHUNK
            yield from (Chunk(index[span], values[span]) for span in spans(whole))
            held, size = [Chunk(index[whole:], values[whole:])], size - whole
    yield Chunk.join(held, dtype)


@contextmanager
def open_sink(
    request: Input, kinds: tuple[str, ...], out: str, options: RunOptions
) -> Iterator[FileSink]:
    with ExitStack() as stack:
        output = stack.enter_context(open_hdf5_output(out, request.name))
        document = stack.enter_context(open_document(request, kinds))
        cluster = None
        if options.scheduler:
            from pauli_cli.transform.dense.cluster import connect

            cluster = stack.enter_context(connect(options.scheduler))
        sink = FileSink(document, output, options, cluster)
        try:
            yield sink
        except PauliError:
            output.resumable &= not sink.has_met_bad_input  # which would stay bad
            raise
