"""Writes a command's transform to its output, with the record from which a run can resume."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from pauli_cli.data.arrays import CHUNK, spans
from pauli_cli.data.dropped import Dropped
from pauli_cli.data.expansions import Chunk, Survey
from pauli_cli.data.terms import Terms
from pauli_cli.io.document import Provenance
from pauli_cli.io.files.output import Output, sync_to_disk
from pauli_cli.io.hdf5.candidate_log import CandidateLog, PartialFile
from pauli_cli.io.hdf5.journal import Journal, Run, describe, same_options
from pauli_cli.io.hdf5.writing import Header, write_chunks, write_entries
from pauli_cli.runtime.errors import PauliError, log
from pauli_cli.runtime.progress import tracked
from pauli_cli.runtime.resources import available_threads
from pauli_cli.stages.file_planner import START_OVER
from pauli_cli.transform.cut.early import OpenLog
from pauli_cli.transform.cut.rules import Cut, announce
from pauli_cli.transform.dense.slices import Candidates, DenseTransform, Done, Finished
from pauli_cli.transform.driver import job_for_terms, run
from pauli_cli.transform.dtype_guess import DtypeGuess
from pauli_cli.transform.jobs import DensePlan, Job, OpenArray


@dataclass(frozen=True)
class FileStore:
    """The store of one job, in our HDF5 format."""

    job: Job
    output: Output
    kind: str
    """Of the file: "pauli", "coordinates" or "matrix"."""
    provenance: Provenance
    """Up to the transform. The cut adds its own step."""
    input_identity: str | None = None
    """What tells a later run that the input is still the same."""
    is_resumable: bool = False
    """Whether a run that fails leaves its finished slices behind."""
    interrupted: PartialFile | None = None
    """The run to resume."""

    def require_room(self, results: int) -> None:
        if self.kind != "matrix":
            self.output.require_space(16 * results)  # an index and a real value each
        elif self.job.space.is_trivial:
            self.output.require_space(24 * results)  # a row, a column and a real value each

    @contextmanager
    def open_array(self, plan: DensePlan, guess: DtypeGuess) -> Iterator[OpenArray[None]]:
        tasks = plan.slices.tasks()
        begin = partial(Journal.begin, header=self._header(), slices=len(tasks))
        journal = self._partial_file(plan, guess, begin)
        assert isinstance(journal, Journal)
        claims = journal.claims(tasks)
        checked = tracked(claims, "Checking", len(claims))
        finished = [done for done in checked if plan.slices.is_intact(journal.array, done)]
        if plan.executor.is_remote:
            sync_to_disk(self.output.file)  # or other machines might not see the file yet

        def record(done: Done) -> None:
            journal.record(done.classes.start // len(done.classes), *done.norms, done.checksum)
            self.output.resumable = self.is_resumable

        def finish() -> None:
            if plan.executor.is_remote:
                _check_remote_writes(plan, journal)
            journal.finish()

        with self._going_on_from(finished, journal, len(tasks), guess):
            yield OpenArray(journal.array, finished, record, finish)

    @contextmanager
    def open_log(self, plan: DensePlan, guess: DtypeGuess) -> Iterator[OpenLog]:
        candidate_log = self._partial_file(plan, guess, CandidateLog.begin)
        assert isinstance(candidate_log, CandidateLog)
        finished = candidate_log.slices()

        def record(candidates: Candidates) -> Candidates:
            logged = candidate_log.add(candidates)
            self.output.resumable = self.is_resumable
            return logged

        with self._going_on_from(finished, candidate_log, len(plan.slices.tasks()), guess):
            yield OpenLog(finished, record)

    def write(self, chunks: Iterable[Chunk], dtype: np.dtype) -> None:
        self.output.discard()
        if self.kind == "matrix":
            space = self.job.space
            entries = (chunk.entries().within(space.positions) for chunk in chunks)
            write_entries(self.output, self._header(), entries, space.dimension, dtype)
        else:
            write_chunks(self.output, self._header(), chunks, dtype)

    def write_cut(self, survey: Survey, dtype: np.dtype) -> None:
        # A dense run's partial file stays open, because the terms are still read from it.
        if not isinstance(self.job.plan, DensePlan):
            self.output.discard()
        dropped = Dropped()  # it is filled in once the last chunk has been drawn
        chunks = _evenly(self.job.cut.apply(survey, dropped), dtype)
        write_chunks(self.output, self._header(dropped), chunks, dtype)
        announce(dropped)

    def _header(self, dropped: Dropped | None = None) -> Header:
        provenance, cut = self.provenance, self.job.cut
        if cut:
            account = {"dropped": dropped} if dropped else {}
            provenance = provenance.after("cut", **cut.parameters(), **account)
        return Header(self.kind, provenance, self.job.space, (self.job.dropped, dropped))

    def _partial_file(
        self, plan: DensePlan, guess: DtypeGuess, begin: Callable[..., Any]
    ) -> PartialFile:
        """Return the interrupted run's partial file at the first attempt, and else a new one."""
        header = self._header()
        if self.interrupted and guess.is_first:
            if not same_options(self.interrupted.run.options, header):
                raise PauliError(
                    f"the options differ from the interrupted run's; repeat those, or {START_OVER}"
                )
            return self.interrupted
        self.output.discard()
        shape, tile_bits = list(plan.slices.target_shape), plan.slices.tiling.tile_bits
        run = Run(self.input_identity, describe(header), tile_bits, shape, guess.dtype.name)
        return begin(self.output, run=run)

    @contextmanager
    def _going_on_from(
        self, finished: list[Finished], file: PartialFile, slices: int, guess: DtypeGuess
    ) -> Iterator[None]:
        """Announce a resumed run, and keep its work on failure unless the input itself is bad."""
        if file is self.interrupted:
            count = len({each.classes for each in finished})
            log.info(f"resumed with {count} of {slices} slices already finished")
        self.output.resumable = bool(finished)
        try:
            yield
        except PauliError:
            if guess.has_met_bad_input:
                self.output.resumable = False
            raise


def _check_remote_writes(plan: DensePlan, journal: Journal) -> None:
    """Have the workers check each slice. They open the file anew, as NFS needs to show writes."""
    tasks = plan.slices.tasks()
    claims = journal.claims(tasks)
    checks = plan.executor.run(plan.slices, DenseTransform.is_intact, journal.array, claims)
    bad = len(tasks) - sum(tracked(checks, "Checking", len(tasks)))
    if bad:
        raise PauliError(
            f"{bad} of {len(tasks)} slices do not hold what the workers wrote, so the shared file "
            "system has lost or delayed writes; check it"
        )


def _evenly(chunks: Iterable[Chunk], dtype: np.dtype) -> Iterator[Chunk]:
    """Yield the terms in pieces of one size, as the file's bytes must not show the budget."""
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


def write_terms(terms: Terms, cut: Cut, output: Output, provenance: Provenance) -> None:
    """Write the terms that the cut keeps."""
    job = job_for_terms(terms, cut, available_threads())
    run(job, FileStore(job, output, "pauli", provenance))
