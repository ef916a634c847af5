"""A dense result in the making, with the record of its finished slices.

Until it is complete the file has a signature of its own, so no program opens it as HDF5, and it
ends in the journal: one record a slice, the run's description as JSON, and that text's length.
"""

import json
import math
import os
import re
import struct
from contextlib import suppress
from dataclasses import asdict, dataclass

import numpy as np

from pauli_cli.io.files.output import Output
from pauli_cli.io.files.raw import RawArray, SharedFile, reserve_space
from pauli_cli.io.hdf5.datasets import SIGNATURE
from pauli_cli.io.hdf5.writing import PAGE, Header, reserve_dense
from pauli_cli.transform.dense.slices import Done
from pauli_cli.transform.kernel.kernel_types import Norms

UNFINISHED = b"PAULI..."
_RECORD = struct.Struct("<ddQQ")  # the two norms, the checksum, and 1 once the slice is written
_LENGTH = struct.Struct("<Q")
_LONGEST_DESCRIPTION = 1 << 24  # a longer one is some other file's last bytes


@dataclass(frozen=True)
class Run:
    """What a resumed run must share with the interrupted one."""

    input: str | None
    options: str
    tile_bits: int
    shape: list[int]
    dtype: str


@dataclass(frozen=True)
class _Layout(Run):
    slices: int
    offset: int
    end: int
    token: str

    @property
    def records_at(self) -> int:
        return -(-self.end // PAGE) * PAGE


class Journal:
    def __init__(self, output: Output, ending: bytes) -> None:
        self.run = run = _Layout(**json.loads(ending[: -_LENGTH.size]))
        self._descriptor = output.file.fileno()
        size = os.fstat(self._descriptor).st_size
        shared = SharedFile(output.partial, size, ending=ending) if output.partial else None
        dtype = np.dtype(run.dtype)
        self.array = RawArray(self._descriptor, run.offset, tuple(run.shape), dtype, shared)

    @staticmethod
    def begin(output: Output, header: Header, run: Run, slices: int) -> "Journal":
        dtype = np.dtype(run.dtype)
        output.require_space(math.prod(run.shape) * dtype.itemsize)
        offset = reserve_dense(output, header, tuple(run.shape), dtype)
        descriptor = output.file.fileno()
        os.pwrite(descriptor, UNFINISHED, 0)
        end, token = os.fstat(descriptor).st_size, os.urandom(16).hex()
        layout = _Layout(**asdict(run), slices=slices, offset=offset, end=end, token=token)
        text = json.dumps(asdict(layout)).encode()
        ending, ending_at = (
            text + _LENGTH.pack(len(text)),
            layout.records_at + slices * _RECORD.size,
        )
        reserve_space(descriptor, ending_at + len(ending))
        os.pwrite(descriptor, ending, ending_at)
        return Journal(output, ending)

    @staticmethod
    def find(output: Output) -> "Journal | None":
        """What an interrupted run left in this output, if anything."""
        descriptor = output.file.fileno()
        end = os.fstat(descriptor).st_size - _LENGTH.size
        if os.pread(descriptor, len(UNFINISHED), 0) != UNFINISHED:
            return None
        (length,) = _LENGTH.unpack(os.pread(descriptor, _LENGTH.size, end))
        with suppress(ValueError, TypeError):
            if length <= min(end, _LONGEST_DESCRIPTION):
                return Journal(output, os.pread(descriptor, length + _LENGTH.size, end - length))
        return None

    def record(self, number: int, real: float, imag: float, checksum: int) -> None:
        position = self.run.records_at + number * _RECORD.size
        os.pwrite(self._descriptor, _RECORD.pack(real, imag, checksum, 1), position)

    def claims(self, tasks: list[range]) -> list[Done]:
        """The slices that are recorded as written."""
        data = os.pread(self._descriptor, self.run.slices * _RECORD.size, self.run.records_at)
        rows = zip(tasks, _RECORD.iter_unpack(data), strict=True)
        return [
            Done(task, Norms(*norms), total) for task, (*norms, total, written) in rows if written
        ]

    def finish(self) -> None:
        os.ftruncate(self._descriptor, self.run.end)
        os.pwrite(self._descriptor, SIGNATURE, 0)


def describe(header: Header) -> str:
    """All that decides a result beside its input."""
    return repr(header.attributes())


def same_options(description: str, header: Header) -> bool:
    """Whichever release wrote the description."""
    version = re.compile(r'"version": "[^"]*"')
    return version.sub("", description) == version.sub("", describe(header))
