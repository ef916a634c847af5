"""Matrices as .npy, SciPy's .npz, Matrix Market and CSV, a piece at a time and to the last bit."""

import zipfile
from collections.abc import Iterable, Iterator
from typing import IO

import numpy as np

from pauli_cli.data.arrays import band_rows, spans
from pauli_cli.data.matrices import DenseMatrix, Entries, Matrix, check_finite


def _bands(matrix: Matrix) -> Iterator[np.ndarray]:
    bands = spans(matrix.dimension, band_rows(matrix.dimension))
    if isinstance(matrix, DenseMatrix):
        return (matrix.check_finite(matrix.rows(band)) for band in bands)
    table = matrix.load()
    return (table[band].toarray() for band in bands)


def _entries(matrix: Matrix) -> Iterator[Entries]:
    return map(check_finite, matrix.sparse().chunks())


def write_array(
    file: IO[bytes], shape: tuple[int, ...], dtype: np.dtype, parts: Iterable[np.ndarray]
) -> None:
    header = {"descr": dtype.str, "fortran_order": False, "shape": shape}
    np.lib.format.write_array_header_1_0(file, header)
    for part in parts:
        file.write(part.astype(dtype, copy=False).tobytes())


def _npy(matrix: Matrix, file: IO[bytes]) -> None:
    write_array(file, (matrix.dimension,) * 2, matrix.dtype, _bands(matrix))


def _npz(matrix: Matrix, file: IO[bytes]) -> None:
    """What `scipy.sparse.save_npz` writes for a `coo_array`, without holding the arrays."""
    count = sum(len(part.data) for part in _entries(matrix))
    columns = {"row": np.dtype(np.int64), "col": np.dtype(np.int64), "data": matrix.dtype}
    with zipfile.ZipFile(file, "w") as archive:
        for name, dtype in columns.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                parts = (getattr(part, name) for part in _entries(matrix))
                write_array(member, (count,), dtype, parts)
        facts = {"format": b"coo", "shape": [matrix.dimension] * 2, "_is_array": True}
        for name, value in facts.items():
            with archive.open(f"{name}.npy", "w") as member:
                np.save(member, np.array(value))


def _mtx(matrix: Matrix, file: IO[bytes]) -> None:
    n, real = matrix.dimension, matrix.dtype.kind != "c"
    count = sum(len(part.data) for part in _entries(matrix))
    field = "real" if real else "complex"
    file.write(f"%%MatrixMarket matrix coordinate {field} general\n{n} {n} {count}\n".encode())
    for row, col, data in _entries(matrix):
        columns = [row + 1, col + 1, data.real] + ([] if real else [data.imag])
        lines = zip(*(map(repr, column.tolist()) for column in columns), strict=True)
        file.write("".join(" ".join(line) + "\n" for line in lines).encode())


def _csv(matrix: Matrix, file: IO[bytes]) -> None:
    for band in _bands(matrix):
        file.write("".join(",".join(map(repr, row)) + "\n" for row in band.tolist()).encode())


MATRIX_FORMATS = {"npy": _npy, "npz": _npz, "mtx": _mtx, "csv": _csv}
