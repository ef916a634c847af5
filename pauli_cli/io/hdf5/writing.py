"""Our HDF5 format, as docs/format.md describes it: writing."""

import json
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, is_dataclass
from itertools import chain
from typing import Any

import h5py
import numpy as np

from pauli_cli.core.arrays import Array
from pauli_cli.core.expansions import Chunk, Embedding
from pauli_cli.core.matrices import Entries
from pauli_cli.io.document import Lineage
from pauli_cli.io.files.endings import check_hdf5_name
from pauli_cli.io.files.output import Output, open_output
from pauli_cli.io.hdf5.schema import FORMAT, VERSION

PAGE = 4096
_STORAGE_CHUNK = 1 << 16


@dataclass(frozen=True)
class Header:
    kind: str
    lineage: Lineage
    embedding: Embedding | None = None
    """For coordinates and terms."""

    @property
    def array_name(self) -> str:
        return "matrix" if self.kind == "matrix" else "coefficients"

    def attributes(self) -> dict[str, Any]:
        own = {"format": FORMAT, "format_version": VERSION, "kind": self.kind}
        own["provenance"] = json.dumps(self.lineage.provenance, default=jsonable)
        return own | (stored_sizes(self.embedding) if self.embedding else {})


def stored_sizes(embedding: Embedding) -> dict[str, Any]:
    """A placed operator claims all 2^Q rows, so a reader that knows no positions crops none."""
    num_qubits, dimension, delta, placed = embedding
    dimension = dimension if placed is None else 1 << num_qubits
    return {"num_qubits": num_qubits, "dimension": dimension, "delta": delta}


def jsonable(value: Any) -> Any:
    if isinstance(value, complex):
        return [value.real, value.imag] if value.imag else value.real
    if is_dataclass(value) and not isinstance(value, type):
        return asdict(value)
    return value.tolist()


@contextmanager
def open_hdf5_output(name: str, *inputs: str) -> Iterator[Output]:
    with open_output(name, *inputs) as output:
        check_hdf5_name(name)
        yield output


@contextmanager
def create(output: Output, header: Header) -> Iterator[Any]:
    """The header goes in last: the provenance may count what the block drops."""
    output.restart()
    # Large datasets start on a page, so that no two machines write to the same one.
    file = h5py.File(
        output.file, "w", rdcc_nbytes=0, alignment_threshold=16 * PAGE, alignment_interval=PAGE
    )
    try:
        yield file
        for name, array in header.lineage.basis.items():
            file[name] = array
        if header.embedding and header.embedding.placed is not None:
            file["positions"] = header.embedding.placed
        file.attrs.update(header.attributes())
    except BaseException:
        with suppress(Exception):  # on a full disk closing fails too, and would hide the cause
            file.close()
        raise
    file.close()
    output.file.flush()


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
    with create(output, header) as file:
        file[header.array_name] = array


def write_chunks(output: Output, header: Header, chunks: Iterable[Chunk], dtype: np.dtype) -> None:
    with create(output, header) as file:
        _write_columns(file, {"index": np.dtype(np.uint64), "coefficients": dtype}, chunks)


def write_entries(
    output: Output, header: Header, parts: Iterable[Entries], dimension: int, dtype: np.dtype
) -> None:
    with create(output, header) as file:
        group = file.create_group("matrix")
        position = np.dtype(np.int64)
        _write_columns(group, {"row": position, "col": position, "data": dtype}, parts)
        group.attrs["shape"] = (dimension, dimension)


def _write_columns(
    group: Any, columns: dict[str, np.dtype], parts: Iterable[Sequence[np.ndarray]]
) -> None:
    """A short stream becomes plain datasets, and a long one datasets that grow."""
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
            name, (0,), dtype, maxshape=(None,), chunks=(_STORAGE_CHUNK,), fill_time="never"
        )
        for name, dtype in columns.items()
    ]
    size = 0
    for part in chain((start.pop(0) for _ in range(len(start))), rest):
        for dataset, values in zip(datasets, part, strict=True):
            dataset.resize((size + len(values),))
            dataset[size:] = values
        size += len(part[0])
