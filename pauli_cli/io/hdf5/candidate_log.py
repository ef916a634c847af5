"""The partial file of a dense transform with a cut: each slice's terms that may stay."""

import os
from dataclasses import asdict, dataclass

import numpy as np

from pauli_cli.core.magnitudes import Magnitudes
from pauli_cli.io.files.output import Output
from pauli_cli.io.files.record_log import Record, RecordLog
from pauli_cli.io.hdf5.journal import UNFINISHED
from pauli_cli.transform.early_cut import Candidates
from pauli_cli.transform.kernel_types import Norms

_SIGNATURE = UNFINISHED + b"sifted\n"


@dataclass(frozen=True)
class SiftedRun:
    input: str | None
    options: str
    tile_bits: int
    shape: list[int]
    dtype: str


class CandidateLog:
    def __init__(self, log: RecordLog, run: SiftedRun) -> None:
        self._log, self.run = log, run

    @staticmethod
    def begin(output: Output, run: SiftedRun) -> "CandidateLog":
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
        return CandidateLog(log, SiftedRun(**first.facts)) if first else None

    def add(self, sifted: Candidates) -> Candidates:
        """The same slice, with its terms now in the file."""
        facts = {
            "classes": [sifted.classes.start, sifted.classes.stop],
            "norms": sifted.norms,
            "floor": sifted.floor,
            "first_bin": sifted.magnitudes.first,
        }
        arrays = [sifted.magnitudes.table.ravel(), sifted.indices, sifted.values]
        return _sifted(self._log.append(facts, list(map(np.asarray, arrays))))

    def slices(self) -> list[Candidates]:
        return list(map(_sifted, self._log.records()))


def _sifted(record: Record) -> Candidates:
    facts, (table, indices, values) = record
    magnitudes = Magnitudes(facts["first_bin"], table[:].reshape(-1, 3))
    return Candidates(
        range(*facts["classes"]),
        Norms(*facts["norms"]),
        magnitudes,
        facts["floor"],
        indices,
        values,
    )
