"""Checks that a dataset's numbers are really stored. Where they are not, HDF5 returns zeros."""

import fcntl
import math
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import h5py

from pauli_cli.runtime.errors import PauliError, first_line, log
from pauli_cli.runtime.resources import format_size

_MOST_NESTING = 8


def open_to_read(path: Path, name: str = "it") -> Any:
    """Open an HDF5 file to read, unless another program is writing it.

    If this process has the file open in h5py already, that handle is shared, since HDF5 refuses to
    open it again. `name` is what a message calls the file.
    """
    for handle in h5py.h5f.get_obj_ids(types=h5py.h5f.OBJ_FILE):
        with suppress(ValueError, OSError, RuntimeError):  # another thread has just closed it
            is_on_disk = h5py.File(handle).driver == "sec2"
            if is_on_disk and os.path.samestat(path.stat(), os.fstat(handle.get_vfd_handle())):
                h5py.h5f.flush(handle)
                return h5py.File(handle.reopen())
    try:
        with path.open("rb") as raw:
            fcntl.flock(raw, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except BlockingIOError:  # HDF5 locks a file for as long as it is open for writing
        raise PauliError(
            f"{name} is open in a program that is still writing it; close it there, or wait"
        ) from None
    except OSError:
        pass  # some cluster file systems have no locks
    return h5py.File(path, locking=False)


def check_storage(dataset: Any, by_name: bool, depth: int = 0) -> None:
    """Refuse a dataset whose virtual or external storage is missing, and warn of unwritten parts.

    `by_name` says that HDF5 opened the file by its path, and so can look for others beside it.
    `depth` counts the virtual datasets that led to this one.
    """
    if dataset.external:
        _check_raw_files(dataset)
    elif dataset.size and not dataset.is_virtual:
        _warn_if_unwritten(dataset)
    if not dataset.is_virtual:
        return
    if depth > _MOST_NESTING:
        raise PauliError(
            f"{dataset.name} is a virtual dataset that draws on itself; write it again"
        )
    for piece in dataset.virtual_sources():
        if piece.file_name == ".":
            _check_source(dataset, dataset.file, piece, by_name, depth)
            continue
        if not by_name:
            raise PauliError(
                f"{dataset.name} is a virtual dataset, whose source {piece.file_name} cannot be "
                "found from a pipe or a compressed file; name the plain file"
            )
        places = _places(piece.file_name, Path(dataset.file.filename).parent)
        path = next((place for place in places if place.is_file()), None)
        if path is None:
            raise PauliError(f"{dataset.name} draws on {piece.file_name}; put that file back")
        try:
            with open_to_read(path, f"{dataset.name} draws on {path}, which") as file:
                _check_source(dataset, file, piece, by_name, depth)
        except OSError as error:
            raise PauliError(
                f"{dataset.name} draws on {path}, which cannot be read ({first_line(error)}); put "
                f"it back"
            ) from None
    _warn_if_unmapped(dataset)


def _warn_if_unmapped(dataset: Any) -> None:
    """Warn of entries of a virtual dataset that no source covers. Sources may overlap."""
    covered = dataset.id.get_space()
    covered.select_none()
    for piece in dataset.virtual_sources():
        target = piece.vspace
        if target.get_select_type() == h5py.h5s.SEL_ALL:
            return
        if target.get_select_type() == h5py.h5s.SEL_NONE:
            continue
        if target.is_regular_hyperslab():
            start, stride, count, block = target.get_regular_hyperslab()
            if h5py.h5s.UNLIMITED in (*count, *block):  # it grows with its source
                return
            covered.select_hyperslab(start, count, stride, block, h5py.h5s.SELECT_OR)
        else:
            for first, last in target.get_select_hyper_blocklist():
                sides = tuple(last - first + 1)
                covered.select_hyperslab(tuple(first), sides, op=h5py.h5s.SELECT_OR)
    missing = dataset.size - covered.get_select_npoints()
    if missing > 0:
        log.warning(
            f"{missing:,} of the {dataset.size:,} entries of the virtual dataset {dataset.name} "
            f"are mapped to no source, and are read as {dataset.fillvalue}"
        )


def _warn_if_unwritten(dataset: Any) -> None:
    """Warn of parts that were never written. The writer may have meant the fill value."""
    outcome = f"read as {dataset.fillvalue}"
    if not dataset.id.get_storage_size():
        log.warning(f"{dataset.name} was created but never written, and is {outcome} throughout")
    elif dataset.chunks:
        sides = zip(dataset.shape, dataset.chunks, strict=True)
        count = math.prod(math.ceil(side / chunk) for side, chunk in sides)
        missing = count - dataset.id.get_num_chunks()
        if missing > 0:
            chunks = f"{missing:,} of the {count:,} chunks of {dataset.name}"
            log.warning(f"{chunks} were never written, and are {outcome}")


def _places(name: str, folder: Path) -> Iterator[Path]:
    """Yield the paths at which HDF5 looks for a virtual dataset's source, in its order."""
    path = Path(name)
    if path.is_absolute():
        yield path
        path = Path(path.name)
    for prefix in filter(None, os.environ.get("HDF5_VDS_PREFIX", "").split(":")):
        yield Path(prefix.replace("${ORIGIN}", str(folder))) / path
    yield folder / path
    yield path


def _check_source(dataset: Any, file: Any, piece: Any, by_name: bool, depth: int) -> None:
    """Refuse a piece of a virtual dataset whose source is missing or too small."""
    source = file.get(piece.dset_name)
    where = (
        f"{dataset.name} draws on {piece.dset_name} in "
        f"{'its own file' if piece.file_name == '.' else piece.file_name}"
    )
    if not isinstance(source, h5py.Dataset):
        raise PauliError(f"{where}, which has no such dataset; put it back")
    if piece.src_space.get_select_type() == h5py.h5s.SEL_ALL:
        short = source.size < piece.vspace.get_select_npoints()
    else:
        last = piece.src_space.get_select_bounds()[1]
        short = len(last) != source.ndim or any(
            end >= side for end, side in zip(last, source.shape, strict=True)
        )
    if short:
        raise PauliError(f"{where}, which is smaller than the part that it maps; write it again")
    check_storage(source, by_name, depth + 1)


def _check_raw_files(dataset: Any) -> None:
    """Refuse a dataset whose external raw files are missing or cut off."""
    prefix = os.environ.get("HDF5_EXTFILE_PREFIX", "")
    folder = Path(prefix.replace("${ORIGIN}", str(Path(dataset.file.filename).parent)))
    left = math.prod(dataset.shape) * dataset.dtype.itemsize
    for name, offset, size in dataset.external:
        needed, path = min(left, size), folder / name
        left -= needed
        if needed and not path.is_file():
            raise PauliError(
                f"{dataset.name} is stored in {name}, which HDF5 looks for from the current "
                "directory; run the command there, or put that file back"
            )
        if needed and path.stat().st_size < offset + needed:
            raise PauliError(
                f"{dataset.name} is stored in {name}, which is cut off before its "
                f"{format_size(offset + needed)}; copy it again"
            )
