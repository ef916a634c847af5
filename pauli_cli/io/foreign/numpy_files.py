"""Reads NumPy's .npy and .npz, and SciPy's sparse .npz. Nothing is ever unpickled."""

import math
import re
import zipfile
from functools import partial
from typing import IO, Any

import numpy as np

from pauli_cli.data.arrays import Selection
from pauli_cli.data.conversions.adapters import as_matrix
from pauli_cli.data.matrices import DenseMatrix, Matrix
from pauli_cli.io.document import Content
from pauli_cli.io.files.raw import RawArray, SharedFile
from pauli_cli.io.files.source import Source
from pauli_cli.io.foreign.candidates import array_candidate
from pauli_cli.io.foreign.choice import choose
from pauli_cli.io.foreign.diagnosis import announce_unused
from pauli_cli.runtime.errors import PauliError, log
from pauli_cli.runtime.option_names import option
from pauli_cli.runtime.resources import format_size, require_memory

# The arrays that scipy.sparse.save_npz writes.
_SPARSE_PARTS = re.compile(r"format|shape|data|indices|indptr|offsets|row|col|coords|_.*")


def read_npy(source: Source, dataset: str | None) -> Content:
    """Return the matrix in a .npy file. It has no name, so only `[K]` in `dataset` counts."""
    source.file.seek(0)
    shape, _, dtype = _header(source.file)
    end = source.file.tell() + math.prod(shape) * dtype.itemsize
    if end < source.size and not dtype.hasobject:
        _warn_of_more_data(source, end)
    position = dataset[dataset.index("[") :] if dataset and "[" in dataset else None
    return choose([array_candidate("", shape, dtype, partial(_matrix, source))], position)


def _warn_of_more_data(source: Source, end: int) -> None:
    source.file.seek(end)
    if source.file.read(len(np.lib.format.MAGIC_PREFIX)) == np.lib.format.MAGIC_PREFIX:
        log.warning(
            "a second array follows the first, and only the first was read; save them with "
            f"numpy.savez, and pick one with {option('dataset')}"
        )
    else:
        log.warning(
            f"{format_size(source.size - end)} follow the array that the header declares, and "
            "were not read; save the array again if they belong to it"
        )


def _matrix(source: Source, selection: Selection) -> DenseMatrix:
    """Return one matrix of a .npy file's array, whose numbers stay in the file."""
    source.file.seek(0)
    shape, fortran_order, dtype = _header(source.file)
    offset = source.file.tell()
    size = math.prod(shape) * dtype.itemsize
    if source.size < offset + size:
        raise PauliError(
            f"the file is cut off: its {'x'.join(map(str, shape))} array needs {format_size(size)} "
            f"and {format_size(source.size - offset)} is there; copy or write it again"
        )
    if fortran_order:  # the same bytes are the transpose in C order
        shape, selection = shape[::-1], selection[::-1]
    is_contiguous = isinstance(selection[-1], slice)
    if not is_contiguous:  # the entries of a stack's matrices are interleaved
        stack = np.memmap(source.file, dtype, "r", offset, shape)
        return DenseMatrix(stack[selection], fortran_order)
    matrices_before = int(np.ravel_multi_index(selection[:-2], shape[:-2]))  # type: ignore[arg-type]
    offset += matrices_before * shape[-1] ** 2 * dtype.itemsize
    shared = SharedFile.input(source.path) if source.path else None
    array = RawArray(source.file.fileno(), offset, shape[-2:], dtype, shared)
    return DenseMatrix(array, fortran_order)


def read_npz(source: Source, dataset: str | None) -> Content:
    """Return SciPy's sparse matrix, an archive's only square array, or the one named `dataset`."""
    archive = source.stack.enter_context(zipfile.ZipFile(source.file))
    names = [name.removesuffix(".npy") for name in archive.namelist() if name.endswith(".npy")]
    if not names:
        raise PauliError(
            "it is a zip archive without NumPy arrays; unpack it, or save a spreadsheet as CSV"
        )
    if {"format", "shape", "data"} <= set(names):
        from scipy.sparse import load_npz

        size = sum(member.file_size for member in archive.infolist())
        require_memory(2 * size, "the sparse matrix", "store it in HDF5, which is read in pieces")
        announce_unused([name for name in names if not _SPARSE_PARTS.fullmatch(name)])
        source.file.seek(0)
        return checked_sparse(load_npz(source.file))

    def load(name: str, selection: Selection) -> DenseMatrix:
        return _matrix(source.unpacked(archive.open(f"{name}.npy")), selection)

    candidates = []
    for name in dict.fromkeys(names):  # a zip archive may repeat a name
        shape, _, dtype = _header(archive.open(f"{name}.npy"))
        candidates.append(array_candidate(name, shape, dtype, partial(load, name)))
    return choose(candidates, dataset)


def checked_sparse(matrix: Any) -> Matrix:
    """Return a SciPy sparse array from a file as a matrix, after checking its indices.

    SciPy's loaders do not check them, and its conversions can crash on one that is out of range.
    """
    if hasattr(matrix, "check_format"):
        matrix.check_format(full_check=True)
    return as_matrix(matrix)


def _header(file: IO[bytes]) -> tuple[tuple[int, ...], bool, np.dtype]:
    """Read the header of a .npy file, and return its shape, its Fortran order and its dtype."""
    major_version, _ = np.lib.format.read_magic(file)
    if major_version == 1:
        return np.lib.format.read_array_header_1_0(file)
    return np.lib.format.read_array_header_2_0(file)
