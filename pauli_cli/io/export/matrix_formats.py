"""The writers of matrices. They work a piece at a time, and keep every bit."""

import zipfile
from collections.abc import Iterable, Iterator
from typing import IO

import numpy as np

from pauli_cli.data.arrays import band_rows, spans
from pauli_cli.data.matrices import DenseMatrix, Entries, Matrix, check_finite


def _bands(matrix: Matrix) -> Iterator[np.ndarray]:
    """Yield the matrix as dense arrays of a few rows each."""
    bands = spans(matrix.dimension, band_rows(matrix.dimension))
    if isinstance(matrix, DenseMatrix):
        return (matrix.check_finite(matrix.rows(band)) for band in bands)
    table = matrix.load()
    return (table[band].toarray() for band in bands)


def _entries(matrix: Matrix) -> Iterator[Entries]:
    """Yield the matrix's entries with their rows and columns, a chunk at a time."""
    return map(check_finite, matrix.sparse().chunks())


def stream_npy(
    file: IO[bytes], shape: tuple[int, ...], dtype: np.dtype, parts: Iterable[np.ndarray]
) -> None:
    """Write one .npy array from its consecutive parts."""
    header = {"descr": dtype.str, "fortran_order": False, "shape": shape}
    np.lib.format.write_array_header_1_0(file, header)
    for part in parts:
        file.write(part.astype(dtype, copy=False).tobytes())


def write_npy(matrix: Matrix, file: IO[bytes]) -> None:
    """Write a dense NumPy array."""
    stream_npy(file, (matrix.dimension,) * 2, matrix.dtype, _bands(matrix))


def write_npz(matrix: Matrix, file: IO[bytes]) -> None:
    """Write what `scipy.sparse.save_npz` does for a `coo_array`, without holding the arrays."""
    count = sum(len(part.data) for part in _entries(matrix))
    columns = {"row": np.dtype(np.int64), "col": np.dtype(np.int64), "data": matrix.dtype}
    with zipfile.ZipFile(file, "w") as archive:
        for name, dtype in columns.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                parts = (getattr(part, name) for part in _entries(matrix))
                stream_npy(member, (count,), dtype, parts)
        facts = {"format": b"coo", "shape": [matrix.dimension] * 2, "_is_array": True}
        for name, value in facts.items():
            with archive.open(f"{name}.npy", "w") as member:
                np.save(member, np.array(value))


def write_mtx(matrix: Matrix, file: IO[bytes]) -> None:
    """Write Matrix Market's coordinate format, which counts rows and columns from 1."""
    n, real = matrix.dimension, matrix.dtype.kind != "c"
    count = sum(len(part.data) for part in _entries(matrix))
    field = "real" if real else "complex"
    file.write(f"%%MatrixMarket matrix coordinate {field} general\n{n} {n} {count}\n".encode())
    for row, col, data in _entries(matrix):
        columns = [row + 1, col + 1, data.real] + ([] if real else [data.imag])
        lines = zip(*(map(repr, column.tolist()) for column in columns), strict=True)
        file.write("".join(" ".join(line) + "\n" for line in lines).encode())


def write_csv(matrix: Matrix, file: IO[bytes]) -> None:
    """Write one line for each row, with no header."""
    for band in _bands(matrix):
        file.write("".join(",".join(map(repr, row)) + "\n" for row in band.tolist()).encode())
