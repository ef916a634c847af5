"""HDF5 datasets as arrays that are read a region at a time."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from pauli_cli.data.arrays import Region, Selection, Stored
from pauli_cli.io.files.raw import RawArray, SharedFile
from pauli_cli.io.files.source import Source, damaged
from pauli_cli.io.hdf5.storage import check_storage, open_to_read
from pauli_cli.runtime.errors import PauliError, first_line
from pauli_cli.runtime.resources import format_size

SIGNATURE = b"\x89HDF\r\n\x1a\n"
_COMPLEX_FIELDS = {("real", "imag"), ("re", "im"), ("r", "i"), ("re_", "im_")}
_MOST_UNWRITTEN_BYTES = 1 << 36
"""A larger dataset that was never written is refused, rather than read as its fill value."""


def is_hdf5(source: Source) -> bool:
    """Return whether the file has HDF5's signature, which in a MATLAB file follows a user block."""
    user_block_sizes = (0, *(512 * 2**k for k in range(12)))
    return any(source.peek(len(SIGNATURE), offset) == SIGNATURE for offset in user_block_sizes)


def open_hdf5(source: Source) -> Any:
    """Open the source with h5py, until the source is closed."""
    try:
        file = open_to_read(source.path) if source.path else h5py.File(source.file)
    except OSError as error:
        if "already open for write" in str(error):
            raise PauliError(
                "it is marked as open for writing; close it in the program that writes it, or if "
                "that has ended, run h5clear -s on it"
            ) from None
        raise damaged("HDF5", error) from None
    return source.stack.enter_context(file)


def text_attribute(node: Any, name: str) -> str | None:
    """Return an attribute as a string, or None if it is missing or is no text."""
    value = node.attrs.get(name)
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    return value if isinstance(value, str) else None


def number_dtype(dataset: Any) -> np.dtype:
    """Return the dataset's dtype, with a (real, imag) compound taken as complex."""
    names = tuple(name.lower() for name in dataset.dtype.names or ())
    if names in _COMPLEX_FIELDS and all(dataset.dtype[k].kind in "iuf" for k in (0, 1)):
        return np.dtype(complex)
    return dataset.dtype


def as_array(dataset: Any, source: Source, selection: Selection | None = None) -> Stored:
    """Return a dataset, or a selection of it, as an array that stays in the file.

    Plain numbers that lie in one piece are read directly, and all others through the HDF5 library.
    """
    check_storage(dataset, by_name=source.path is not None)
    # An external link leads to a dataset in another file.
    in_this_file = source.path is None or Path(dataset.file.filename) == source.path
    shared = SharedFile.input(source.path) if source.path and in_this_file else None
    is_raw = (
        in_this_file
        and selection is None
        and dataset.dtype.kind in "iufc"
        and dataset.id.get_create_plist().get_layout() == h5py.h5d.CONTIGUOUS
        and dataset.external is None
        and dataset.id.get_storage_size() == math.prod(dataset.shape) * dataset.dtype.itemsize > 0
        and dataset.id.get_type() == h5py.h5t.py_create(dataset.dtype)
    )
    if is_raw:
        offset = dataset.id.get_offset()
        return RawArray(source.file.fileno(), offset, dataset.shape, dataset.dtype, shared)
    return _Dataset(dataset, selection, shared)


class _Dataset(Stored):
    """A dataset that only the HDF5 library can read, such as a chunked or compressed one."""

    def __init__(
        self, dataset: Any, selection: Selection | None, shared: SharedFile | None = None
    ) -> None:
        self._dataset, self._selection = dataset, selection or (slice(None),) * dataset.ndim
        axes = [axis for axis, each in enumerate(self._selection) if isinstance(each, slice)]
        self.shape, self.dtype = tuple(dataset.shape[axis] for axis in axes), number_dtype(dataset)
        self.chunks = dataset.chunks and tuple(dataset.chunks[axis] for axis in axes)
        self.opener = partial(_reopen, shared, dataset.name, selection) if shared else None
        self._size = math.prod(self.shape) * self.dtype.itemsize
        self._is_huge_and_empty = (
            self._size > _MOST_UNWRITTEN_BYTES
            and not dataset.is_virtual
            and not dataset.id.get_storage_size()
        )

    def read_into(self, region: Region, out: np.ndarray) -> None:
        if self._is_huge_and_empty:
            raise PauliError(
                f"{self._dataset.name} declares {format_size(self._size)} but holds no data; "
                "write the file again"
            )
        try:
            values = self._dataset[self._in_dataset(region)]
        except OSError as error:
            raise PauliError(
                f"cannot read {self._dataset.name} ({first_line(error)}); it is damaged, or needs "
                "a compression plugin on HDF5_PLUGIN_PATH"
            ) from None
        with np.errstate(over="ignore", invalid="ignore"):
            if values.dtype.names:
                out.real, out.imag = (values[name] for name in values.dtype.names)
            else:
                out[...] = values

    def _in_dataset(self, region: Region) -> Selection:
        """Translate a region of the selection into an index of the whole dataset."""
        parts = iter(region)
        return tuple(next(parts) if isinstance(each, slice) else each for each in self._selection)


@contextmanager
def _reopen(shared: SharedFile, name: str, selection: Selection | None) -> Iterator[Stored]:
    """Open the same dataset in another process, such as a Dask worker."""
    with shared.open(), open_to_read(shared.path) as file:
        yield _Dataset(file[name], selection)
