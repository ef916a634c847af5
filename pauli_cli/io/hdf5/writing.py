"""Writing our HDF5 format, as docs/format.md describes it."""

import json
import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, is_dataclass
from itertools import chain
from typing import Any

import h5py
import numpy as np

from pauli_cli.data.arrays import Array
from pauli_cli.data.dropped import Dropped, together
from pauli_cli.data.expansions import Chunk
from pauli_cli.data.indices import as_stored, count_words
from pauli_cli.data.matrices import Entries
from pauli_cli.data.space import Space
from pauli_cli.io.document import Provenance
from pauli_cli.io.files.output import Output, open_output
from pauli_cli.io.formats import check_hdf5_name
from pauli_cli.io.hdf5.schema import FORMAT, VERSION, WIDE_VERSION
from pauli_cli.io.space_record import SIZES, dropped_record, space_record

PAGE = 4096
_STORAGE_CHUNK = 1 << 16


@dataclass(frozen=True)
class Header:
    """Everything in a file except its large arrays."""

    kind: str
    provenance: Provenance
    space: Space | None
    cuts: tuple[Dropped | None, ...] = ()
    """What each cut has removed. The last may still be counting while the terms are written."""

    @property
    def array_name(self) -> str:
        """The name of the file's large dataset."""
        return "matrix" if self.kind == "matrix" else "coefficients"

    @property
    def index_words(self) -> int:
        """The number of 64-bit words in the index of each coefficient."""
        return count_words(self.space.num_qubits) if self.space and self.kind == "pauli" else 1

    def attributes(self) -> dict[str, Any]:
        """Return the root attributes.

        Add none: `--resume` recognizes a partial file by them, also one of an earlier release.
        """
        version = WIDE_VERSION if self.index_words > 1 else VERSION
        own = {"format": FORMAT, "format_version": version, "kind": self.kind}
        own["provenance"] = json.dumps(self.provenance.stages, default=jsonable)
        return own | {name: value for name, value in self._record().items() if name in SIZES}

    def datasets(self) -> dict[str, Any]:
        """Return the small datasets that say what the rows mean, and what was cut."""
        record = self._record() | dropped_record(together(*self.cuts))
        return {name: value for name, value in record.items() if name not in SIZES}

    def _record(self) -> dict[str, Any]:
        if self.space is None:
            return {}
        return self.space.origin.recorded() if self.kind == "matrix" else space_record(self.space)


def jsonable(value: Any) -> Any:
    """Convert a complex number, a dataclass or a NumPy value, as the `default` of `json.dumps`."""
    if isinstance(value, complex):
        return [value.real, value.imag] if value.imag else value.real
    if is_dataclass(value) and not isinstance(value, type):
        return asdict(value)
    return value.tolist()


@contextmanager
def open_hdf5_output(name: str, *inputs: str) -> Iterator[Output]:
    """Open an output as `open_output` does, and refuse an ending that names another format."""
    with open_output(name, *inputs) as output:
        check_hdf5_name(name)
        yield output


@contextmanager
def create(output: Output, header: Header) -> Iterator[Any]:
    """Start the output afresh as an HDF5 file, and yield it for the caller to add its datasets.

    The header is written last, since a cut counts what it drops while the terms are written.
    """
    output.restart()
    # Large datasets start on a page, so that no two machines write to the same one.
    file = h5py.File(
        output.file, "w", rdcc_nbytes=0, alignment_threshold=16 * PAGE, alignment_interval=PAGE
    )
    with _raising_the_first_os_error():
        try:
            yield file
            file.update(header.datasets())
            file.attrs.update(header.attributes())
        except BaseException:
            with suppress(Exception):  # on a full disk closing fails too, and would hide the cause
                file.close()
            raise
        file.close()
    output.file.flush()


@contextmanager
def _raising_the_first_os_error() -> Iterator[None]:
    """Raise the failed write, such as a full disk, that is behind a SystemError from h5py.

    HDF5 goes on calling the file's methods after one has raised, which Python 3.14 calls a bug.
    """
    try:
        yield
    except SystemError as error:
        cause: BaseException | None = error
        while isinstance(cause, SystemError):
            cause = cause.__cause__ or cause.__context__
        if isinstance(cause, OSError):
            raise cause from None
        raise


def reserve_dense(output: Output, header: Header, shape: tuple[int, ...], dtype: np.dtype) -> int:
    """Write a file whose one large dataset is still to be filled; return that dataset's offset."""
    with create(output, header) as file:
        options = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
        options.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)
        dataset = file.create_dataset(
            header.array_name, shape, dtype, dcpl=options, fill_time="never"
        )
        return dataset.id.get_offset()


def write_array(output: Output, header: Header, array: Array) -> None:
    """Write a file with a dense matrix, or with all 4^Q coefficients."""
    with create(output, header) as file:
        file[header.array_name] = array


def write_chunks(output: Output, header: Header, chunks: Iterable[Chunk], dtype: np.dtype) -> None:
    """Write a file with coefficients and their indices, a chunk at a time."""
    row = (header.index_words,) if header.index_words > 1 else ()
    columns = {"index": np.dtype((np.uint64, row)), "coefficients": dtype}
    parts = ((as_stored(index), values) for index, values in chunks if len(values))
    with create(output, header) as file:
        _write_columns(file, columns, parts)


def write_entries(
    output: Output, header: Header, parts: Iterable[Entries], dimension: int, dtype: np.dtype
) -> None:
    """Write a file with a sparse matrix, a chunk of entries at a time."""
    with create(output, header) as file:
        group = file.create_group("matrix")
        position = np.dtype(np.int64)
        _write_columns(group, {"row": position, "col": position, "data": dtype}, parts)
        group.attrs["shape"] = (dimension, dimension)


def _write_columns(
    group: Any, columns: dict[str, np.dtype], parts: Iterable[Sequence[np.ndarray]]
) -> None:
    """Write a stream of parts, each with one array for each column, as one dataset a column.

    A column whose dtype has a shape becomes a table with such rows.
    A short stream becomes contiguous datasets, and a long one chunked datasets that grow.
    """
    rest, start, size = iter(parts), [], 0
    for part in rest:
        start.append(part)
        size += len(part[0])
        if size > _STORAGE_CHUNK:
            break
    else:
        for k, (name, dtype) in enumerate(columns.items()):
            group[name] = np.concatenate([np.empty(0, dtype), *(part[k] for part in start)])
        return
    datasets = [
        group.create_dataset(
            name,
            (0, *dtype.shape),
            dtype.base,
            maxshape=(None, *dtype.shape),
            chunks=(_STORAGE_CHUNK // math.prod(dtype.shape), *dtype.shape),
            fill_time="never",
        )
        for name, dtype in columns.items()
    ]
    size = 0
    held_back = (start.pop(0) for _ in range(len(start)))  # each is freed once it is written
    for part in chain(held_back, rest):
        for dataset, values in zip(datasets, part, strict=True):
            dataset.resize(size + len(values), axis=0)
            dataset[size:] = values
        size += len(part[0])
