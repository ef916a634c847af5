"""The partial file of a dense transform with a cut: each slice's terms that may stay."""

import os
from dataclasses import asdict

import numpy as np

from pauli_cli.data.magnitudes import Magnitudes
from pauli_cli.io.files.output import Output
from pauli_cli.io.files.record_log import Record, RecordLog
from pauli_cli.io.hdf5.journal import UNFINISHED, Run
from pauli_cli.transform.dense.slices import Candidates
from pauli_cli.transform.kernel.kernel_types import Norms

_SIGNATURE = UNFINISHED + b"sifted\n"


class CandidateLog:
    def __init__(self, log: RecordLog, run: Run) -> None:
        self._log, self.run = log, run

    @staticmethod
    def begin(output: Output, run: Run) -> "CandidateLog":
        os.pwrite(output.file.fileno(), _SIGNATURE, 0)
        log = RecordLog(output.file.fileno(), len(_SIGNATURE))
        log.append(asdict(run), [])
        return CandidateLog(log, run)

    @staticmethod
    def find(output: Output) -> "CandidateLog | None":
        """What an interrupted run left in this output, if anything."""
        if os.pread(output.file.fileno(), len(_SIGNATURE), 0) != _SIGNATURE:
            return None
        log = RecordLog(output.file.fileno(), len(_SIGNATURE))
        first = next(log.records(), None)
        return CandidateLog(log, Run(**first.facts)) if first else None

    def add(self, candidates: Candidates) -> Candidates:
        """The same slice, with its terms now in the file."""
        facts = {
            "classes": [candidates.classes.start, candidates.classes.stop],
            "norms": candidates.norms,
            "floor": candidates.floor,
            "first_bin": candidates.magnitudes.first,
        }
        arrays = [candidates.magnitudes.table.ravel(), candidates.indices, candidates.values]
        return _candidates(self._log.append(facts, list(map(np.asarray, arrays))))

    def slices(self) -> list[Candidates]:
        return list(map(_candidates, self._log.records()))


def _candidates(record: Record) -> Candidates:
    facts, (table, indices, values) = record
    magnitudes = Magnitudes(facts["first_bin"], table[:].reshape(-1, 3))
    classes, norms = range(*facts["classes"]), Norms(*facts["norms"])
    return Candidates(classes, norms, magnitudes, facts["floor"], indices, values)
