"""MATLAB's .mat files up to v7. A v7.3 file is HDF5; see `other_hdf5`."""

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
    NAMELESS,
    Candidate,
    array_candidate,
    broken_candidate,
    choose,
)
from pauli_cli.io.foreign.numpy_files import checked_sparse
from pauli_cli.runtime.errors import first_line

_KINDS_OF_VARIABLE = (14, 15)  # miMATRIX and miCOMPRESSED


def read_matlab(source: Source, dataset: str | None) -> Content:
    source.file.seek(0)
    try:
        found = _variables(source.file)
    except MemoryError:
        raise
    except Exception:  # of nearly any type
        found = [each for file in _split(source.file) for each in _alone(file)]
        if all(each.is_broken for each in found):
            raise
    return choose(found, dataset)


def _variables(file: IO[bytes]) -> list[Candidate]:
    with warnings.catch_warnings():
        warnings.filterwarnings("error", "Unreadable variable")
        variables = loadmat(file, spmatrix=False)
    names = (name for name in variables if not name.startswith("__"))
    return [found for name in names for found in _walk(name, variables[name])]


def _split(file: IO[bytes]) -> Iterator[IO[bytes]]:
    """Each variable in a file of its own, where it cannot spoil the others."""
    file.seek(0)
    header = file.read(128)
    byte_order = "<" if header.endswith(b"IM") else ">"
    while len(tag := file.read(8)) == 8:
        kind, size = struct.unpack(f"{byte_order}II", tag)
        if kind not in _KINDS_OF_VARIABLE:  # so there is no telling where the next one starts
            yield io.BytesIO(header + tag)
            return
        yield io.BytesIO(header + tag + file.read(size))


def _alone(file: IO[bytes]) -> list[Candidate]:
    name = NAMELESS
    try:
        ((name, file),) = varmats_from_mat(file)
        return _variables(file)
    except Exception as error:
        message = f"{name} cannot be read ({first_line(error)}); save it again, as a plain matrix"
        return [broken_candidate(name, "unreadable", message)]


def _walk(name: str, value: Any) -> Iterator[Candidate]:
    if issparse(value):
        yield array_candidate(name, value.shape, value.dtype, lambda _: checked_sparse(value))
    elif isinstance(value, np.ndarray) and value.dtype.names and value.size == 1:
        for field in value.dtype.names:
            yield from _walk(f"{name}/{field}", value[field].flat[0])
    elif isinstance(value, np.ndarray):
        yield array_candidate(
            name, value.shape, value.dtype, lambda part: as_matrix(value[part]), matrix_first=True
        )
