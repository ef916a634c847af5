"""Reads MATLAB's .mat files up to v7. A v7.3 file is HDF5, which `other_hdf5` reads."""

import io
import struct
import warnings
from collections.abc import Iterator
from typing import IO, Any

import numpy as np
from scipy.io import loadmat
from scipy.io.matlab import varmats_from_mat
from scipy.sparse import issparse

from pauli_cli.data.conversions.adapters import as_matrix
from pauli_cli.io.document import Content
from pauli_cli.io.files.source import Source
from pauli_cli.io.foreign.candidates import (
    UNKNOWN_NAME,
    Candidate,
    array_candidate,
    broken_candidate,
)
from pauli_cli.io.foreign.choice import choose
from pauli_cli.io.foreign.numpy_files import checked_sparse
from pauli_cli.runtime.errors import first_line

_TAGS_OF_VARIABLES = (14, 15)  # miMATRIX and miCOMPRESSED
_HEADER_BYTES = 128


def read_matlab(source: Source, dataset: str | None) -> Content:
    """Return the file's only square matrix, or the variable that `dataset` names."""
    source.file.seek(0)
    try:
        found = _variables(source.file)
    except MemoryError:
        raise
    except Exception:  # SciPy raises nearly any type, and one bad variable stops all the others
        found = [each for file in _one_file_per_variable(source.file) for each in _try_alone(file)]
        if all(each.is_broken for each in found):
            raise
    return choose(found, dataset)


def _variables(file: IO[bytes]) -> list[Candidate]:
    with warnings.catch_warnings():
        warnings.filterwarnings("error", "Unreadable variable")
        variables = loadmat(file, spmatrix=False)
    names = (name for name in variables if not name.startswith("__"))
    return [found for name in names for found in _walk(name, variables[name])]


def _one_file_per_variable(file: IO[bytes]) -> Iterator[IO[bytes]]:
    """Yield a .mat file in memory for each variable: the header, a tag, and the variable's data."""
    file.seek(0)
    header = file.read(_HEADER_BYTES)
    byte_order = "<" if header.endswith(b"IM") else ">"
    while len(tag := file.read(8)) == 8:
        kind, size = struct.unpack(f"{byte_order}II", tag)
        if kind not in _TAGS_OF_VARIABLES:  # damaged, so its size cannot be trusted
            yield io.BytesIO(header + tag)
            return
        yield io.BytesIO(header + tag + file.read(size))


def _try_alone(file: IO[bytes]) -> list[Candidate]:
    """Return the candidates in a file of one variable, or a broken one if SciPy cannot read it."""
    name = UNKNOWN_NAME
    try:
        ((name, file),) = varmats_from_mat(file)
        return _variables(file)
    except Exception as error:
        message = f"{name} cannot be read ({first_line(error)}); save it again, as a plain matrix"
        return [broken_candidate(name, "unreadable", message)]


def _walk(name: str, value: Any) -> Iterator[Candidate]:
    """Yield a variable, or the fields of a struct, which SciPy gives as a structured array."""
    if issparse(value):
        yield array_candidate(name, value.shape, value.dtype, lambda _: checked_sparse(value))
    elif isinstance(value, np.ndarray) and value.dtype.names and value.size == 1:
        for field in value.dtype.names:
            yield from _walk(f"{name}/{field}", value[field].flat[0])
    elif isinstance(value, np.ndarray):
        yield array_candidate(
            name, value.shape, value.dtype, lambda part: as_matrix(value[part]), matrix_first=True
        )
