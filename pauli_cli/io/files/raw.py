"""An array that lies in one piece in a file: .npy, or a contiguous HDF5 dataset.

It is read with pread. A memory map would count against the process's memory, and the HDF5 library's
global lock would let only one thread work at a time.
"""

import ctypes
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from pauli_cli.data.arrays import Region, Stored
from pauli_cli.io.files.source import DISK_FULL
from pauli_cli.runtime import kernels
from pauli_cli.runtime.errors import PauliError

_MOST_BYTES_PER_CALL = 1 << 30


def _move_rows(descriptor: int, offset: int, stride: int, rows: np.ndarray, write: bool) -> bool:
    """Read or write rows, of which row i lies at `offset + i * stride`.

    Return False if the file ends first.
    """
    if kernels.COMPILED:
        move_all = kernels.native.write_rows if write else kernels.native.read_rows
        return move_all(descriptor, offset, stride, rows)
    move = os.pwritev if write else os.preadv
    for number, row in enumerate(rows):
        data, position = row.view(np.uint8).data, offset + number * stride
        while data:
            moved = move(descriptor, [data[:_MOST_BYTES_PER_CALL]], position)
            if not moved:
                return False
            data, position = data[moved:], position + moved
    return True


def reserve_space(descriptor: int, size: int) -> None:
    """Allocate the file's first `size` bytes, so that a full disk shows before the work starts.

    Where the file system cannot do that, nothing is reserved. `os.posix_fallocate` is not used,
    because there it would write to every block.
    """
    fallocate = getattr(ctypes.CDLL(None, use_errno=True), "fallocate", None)
    if fallocate is None:
        return
    failed = fallocate(descriptor, 0, ctypes.c_int64(0), ctypes.c_int64(size))
    number = ctypes.get_errno()
    if failed and number in DISK_FULL:
        raise OSError(number, os.strerror(number))


@dataclass(frozen=True)
class SharedFile:
    """A file that Dask workers open by its path, with what shows that it is the same one."""

    path: Path
    size: int
    modified: int | None = None
    """The time stamp of an input, in seconds."""
    ending: bytes = b""
    """The last bytes of an output, which are unique to this run."""

    @staticmethod
    def input(path: Path) -> "SharedFile":
        """Describe an input file as it is now."""
        status = path.stat()
        return SharedFile(path, status.st_size, int(status.st_mtime))

    @contextmanager
    def open(self) -> Iterator[int]:
        """Yield a descriptor of the file, or refuse if the path leads to another file here."""
        way_out = "keep IN and OUT on a file system that every worker has at the same path"
        try:
            descriptor = os.open(self.path, os.O_RDWR if self.ending else os.O_RDONLY)
        except OSError as error:
            raise PauliError(f"cannot see {self.path} ({error.strerror}); {way_out}") from None
        try:
            status = os.fstat(descriptor)
            ending = os.pread(descriptor, len(self.ending), self.size - len(self.ending))
            is_unmodified = self.modified in (None, int(status.st_mtime))
            if (status.st_size, ending) != (self.size, self.ending) or not is_unmodified:
                raise PauliError(f"sees another file at {self.path}; {way_out}")
            yield descriptor
        finally:
            os.close(descriptor)


class RawArray(Stored):
    """An array of one or two dimensions, in C order, at an offset in an open file."""

    def __init__(
        self,
        descriptor: int,
        offset: int,
        shape: tuple[int, ...],
        dtype: np.dtype,
        shared: SharedFile | None = None,
    ) -> None:
        self._descriptor, self._offset = descriptor, offset
        self.shape, self.dtype = shape, dtype
        self.opener = partial(_reopen, shared, offset, shape, dtype) if shared else None

    def read_into(self, region: Region, out: np.ndarray) -> None:
        stored = out if out.dtype == self.dtype else np.empty(out.shape, self.dtype)
        if not self._move(region, stored, write=False):
            raise PauliError("the input was cut off while it was being read; run again")
        if stored is not out:
            with np.errstate(over="ignore", invalid="ignore"):
                out[...] = stored

    def __setitem__(self, key: slice | Region, values: np.ndarray) -> None:
        self._move(self.bounded(key), values.astype(self.dtype, copy=False), write=True)

    def _move(self, region: Region, values: np.ndarray, write: bool) -> bool:
        """Read a region into `values`, or write it from them. Return False if the file ends."""
        stride = self.shape[-1] * self.dtype.itemsize
        offset = self._offset + region[-1].start * self.dtype.itemsize
        if len(region) == 2:
            offset += region[0].start * stride
        if values.shape[-1] == self.shape[-1] and values.flags.c_contiguous:
            values = values.reshape(-1)
        rows = np.atleast_2d(values).view(np.uint8)
        return _move_rows(self._descriptor, offset, stride, rows, write)


@contextmanager
def _reopen(
    shared: SharedFile, offset: int, shape: tuple[int, ...], dtype: np.dtype
) -> Iterator[Stored]:
    """Open the same array in another process, such as a Dask worker."""
    with shared.open() as descriptor:
        yield RawArray(descriptor, offset, shape, dtype)
