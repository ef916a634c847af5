"""The partial file of a dense transform with a cut."""

import os
from dataclasses import asdict
from typing import TypeAlias

import numpy as np

from pauli_cli.data.magnitudes import Magnitudes
from pauli_cli.io.files.output import Output
from pauli_cli.io.files.record_log import Record, RecordLog
from pauli_cli.io.hdf5.journal import UNFINISHED, Journal, Run
from pauli_cli.transform.dense.slices import Candidates
from pauli_cli.transform.kernel.kernel_types import Norms

_SIGNATURE = UNFINISHED + b"sifted\n"


class CandidateLog:
    """Each finished slice's terms that may stay, with the histogram of all its terms."""

    def __init__(self, log: RecordLog, run: Run) -> None:
        self._log, self.run = log, run

    @staticmethod
    def begin(output: Output, run: Run) -> "CandidateLog":
        """Start a log in an empty output."""
        os.pwrite(output.file.fileno(), _SIGNATURE, 0)
        log = RecordLog(output.file.fileno(), len(_SIGNATURE))
        log.append(asdict(run), [])
        return CandidateLog(log, run)

    @staticmethod
    def find(output: Output) -> "CandidateLog | None":
        """Return the log that an interrupted run left in this output, if there is one."""
        if os.pread(output.file.fileno(), len(_SIGNATURE), 0) != _SIGNATURE:
            return None
        log = RecordLog(output.file.fileno(), len(_SIGNATURE))
        first = next(log.records(), None)
        return CandidateLog(log, Run(**first.facts)) if first else None

    def add(self, candidates: Candidates) -> Candidates:
        """Append a slice, and return it with its terms now in the file."""
        facts = {
            "classes": [candidates.classes.start, candidates.classes.stop],
            "norms": candidates.norms,
            "floor": candidates.floor,
            "first_bin": candidates.magnitudes.first,
        }
        arrays = [candidates.magnitudes.table.ravel(), candidates.indices, candidates.values]
        return _candidates(self._log.append(facts, list(map(np.asarray, arrays))))

    def slices(self) -> list[Candidates]:
        """Return the slices that were logged whole."""
        return list(map(_candidates, self._log.records()))


def _candidates(record: Record) -> Candidates:
    facts, (table, indices, values) = record
    magnitudes = Magnitudes(facts["first_bin"], table[:].reshape(-1, 3))
    classes, norms = range(*facts["classes"]), Norms(*facts["norms"])
    return Candidates(classes, norms, magnitudes, facts["floor"], indices, values)


PartialFile: TypeAlias = Journal | CandidateLog


def find_partial_file(output: Output) -> PartialFile | None:
    """Return what an interrupted run left in this output, if anything."""
    return CandidateLog.find(output) or Journal.find(output)
