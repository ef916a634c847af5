"""NumPy's .npy and .npz, and SciPy's sparse .npz. Nothing is ever unpickled."""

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
from pauli_cli.io.foreign.candidates import array_candidate, choose
from pauli_cli.io.foreign.unused import announce_unused
from pauli_cli.runtime.errors import PauliError
from pauli_cli.runtime.resources import format_size, require_memory

_SPARSE_PARTS = re.compile(r"(format|shape|data|indices|indptr|offsets|row|col|coords|_.*)\.npy")


def read_npy(source: Source, dataset: str | None) -> Content:
    """The array has no name, so only a place in a stack is heeded."""
    source.file.seek(0)
    shape, _, dtype = _header(source.file)
    place = dataset[dataset.index("[") :] if dataset and "[" in dataset else None
    return choose([array_candidate("", shape, dtype, partial(_matrix, source))], place)


def _matrix(source: Source, selection: Selection) -> DenseMatrix:
    source.file.seek(0)
    shape, fortran_order, dtype = _header(source.file)
    offset, size = source.file.tell(), math.prod(shape) * dtype.itemsize
    if source.size < offset + size:
        raise PauliError(
            f"the file is cut off: its {'x'.join(map(str, shape))} array needs {format_size(size)} "
            f"and {format_size(source.size - offset)} is there; copy or write it again"
        )
    if fortran_order:
        shape, selection = shape[::-1], selection[::-1]
    if not isinstance(selection[-1], slice):  # the matrices' entries alternate
        return DenseMatrix(
            np.memmap(source.file, dtype, "r", offset, shape)[selection], fortran_order
        )
    number = int(np.ravel_multi_index(selection[:-2], shape[:-2]))  # type: ignore[arg-type]
    offset += number * shape[-1] ** 2 * dtype.itemsize
    shared = SharedFile.input(source.path) if source.path else None
    array = RawArray(source.file.fileno(), offset, shape[-2:], dtype, shared)
    return DenseMatrix(array, fortran_order)


def read_npz(source: Source, dataset: str | None) -> Content:
    archive = source.stack.enter_context(zipfile.ZipFile(source.file))
    names = [name for name in archive.namelist() if name.endswith(".npy")]
    if not names:
        raise PauliError(
            "it is a zip archive without NumPy arrays; unpack it, or save a spreadsheet as CSV"
        )
    if {"format.npy", "shape.npy", "data.npy"} <= set(names):
        from scipy.sparse import load_npz

        size = sum(member.file_size for member in archive.infolist())
        require_memory(2 * size, "the sparse matrix", "store it in HDF5, which is read in pieces")
        announce_unused([name[:-4] for name in names if not _SPARSE_PARTS.fullmatch(name)])
        source.file.seek(0)
        return checked_sparse(load_npz(source.file))

    def load(name: str, selection: Selection) -> DenseMatrix:
        return _matrix(source.unpacked(archive.open(name)), selection)

    headers = {name: _header(archive.open(name)) for name in names}
    return choose(
        (
            array_candidate(name.removesuffix(".npy"), shape, dtype, partial(load, name))
            for name, (shape, _, dtype) in headers.items()
        ),
        dataset,
    )


def checked_sparse(matrix: Any) -> Matrix:
    """SciPy's loaders trust a file's index arrays, and its conversions trust the loaders."""
    if hasattr(matrix, "check_format"):
        matrix.check_format(full_check=True)
    return as_matrix(matrix)


def _header(file: IO[bytes]) -> tuple[tuple[int, ...], bool, np.dtype]:
    major, _ = np.lib.format.read_magic(file)
    read = (
        np.lib.format.read_array_header_1_0 if major == 1 else np.lib.format.read_array_header_2_0
    )
    return read(file)
