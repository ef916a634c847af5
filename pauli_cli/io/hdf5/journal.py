"""The partial file from which an interrupted dense transform resumes.

Until it is complete the file has a signature of its own, so no program opens it as HDF5.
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
        """The first page boundary after the HDF5 data."""
        return (self.end + PAGE - 1) // PAGE * PAGE


class Journal:
    """A dense result in the making, with the record of its finished slices.

    The file ends in the journal: one record a slice, the run's description as JSON, and that
    text's length.
    """

    def __init__(self, output: Output, ending: bytes) -> None:
        self.run = run = _Layout(**json.loads(ending[: -_LENGTH.size]))
        self._descriptor = output.file.fileno()
        size = os.fstat(self._descriptor).st_size
        shared = SharedFile(output.partial, size, ending=ending) if output.partial else None
        dtype = np.dtype(run.dtype)
        self.array = RawArray(self._descriptor, run.offset, tuple(run.shape), dtype, shared)

    @staticmethod
    def begin(output: Output, header: Header, run: Run, slices: int) -> "Journal":
        """Reserve the array and its journal in an empty output."""
        dtype = np.dtype(run.dtype)
        output.require_space(math.prod(run.shape) * dtype.itemsize)
        offset = reserve_dense(output, header, tuple(run.shape), dtype)
        descriptor = output.file.fileno()
        os.pwrite(descriptor, UNFINISHED, 0)
        end, token = os.fstat(descriptor).st_size, os.urandom(16).hex()
        layout = _Layout(**asdict(run), slices=slices, offset=offset, end=end, token=token)
        text = json.dumps(asdict(layout)).encode()
        ending = text + _LENGTH.pack(len(text))
        ending_at = layout.records_at + slices * _RECORD.size
        reserve_space(descriptor, ending_at + len(ending))
        os.pwrite(descriptor, ending, ending_at)
        return Journal(output, ending)

    @staticmethod
    def find(output: Output) -> "Journal | None":
        """Return the journal that an interrupted run left in this output, if there is one."""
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
        """Note that a slice is written, with its norms and its checksum."""
        position = self.run.records_at + number * _RECORD.size
        os.pwrite(self._descriptor, _RECORD.pack(real, imag, checksum, 1), position)

    def claims(self, tasks: list[range]) -> list[Done]:
        """Return the slices that are recorded as written."""
        data = os.pread(self._descriptor, self.run.slices * _RECORD.size, self.run.records_at)
        rows = zip(tasks, _RECORD.iter_unpack(data), strict=True)
        return [
            Done(task, Norms(*norms), total) for task, (*norms, total, written) in rows if written
        ]

    def finish(self) -> None:
        """Remove the journal, and make the file a valid HDF5 file."""
        os.ftruncate(self._descriptor, self.run.end)
        os.pwrite(self._descriptor, SIGNATURE, 0)


def describe(header: Header) -> str:
    """Return, as text, all that decides a result beside its input."""
    return repr(header.attributes())


def same_options(description: str, header: Header) -> bool:
    """Tell whether a description is this header's, whichever release wrote it."""
    version = re.compile(r'"version": "[^"]*"')
    return version.sub("", description) == version.sub("", describe(header))
