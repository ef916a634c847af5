"""MATLAB's .mat files up to v7. A v7.3 file is HDF5; see `hdf5`."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.io import loadmat
from scipy.sparse import issparse

from pauli_cli.core.adapters import as_matrix
from pauli_cli.io.document import Content
from pauli_cli.io.files.source import Source
from pauli_cli.io.foreign.candidates import Candidate, array_candidate, choose
from pauli_cli.io.foreign.numpy_files import checked_sparse


def read_matlab(source: Source, dataset: str | None) -> Content:
    source.file.seek(0)
    variables = loadmat(source.file, spmatrix=False)
    names = (name for name in variables if not name.startswith("__"))
    return choose((found for name in names for found in _walk(name, variables[name])), dataset)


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
