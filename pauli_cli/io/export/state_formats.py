"""Eigenvectors as the columns of a .npy or CSV file, to the last bit."""

from typing import IO

import numpy as np

from pauli_cli.data.arrays import band_rows, spans
from pauli_cli.io.export.matrix_formats import write_array


def _npy(states: np.ndarray, numbers: np.ndarray, file: IO[bytes]) -> None:
    bands = (states[span] for span in spans(len(states), band_rows(states.shape[1])))
    write_array(file, states.shape, states.dtype, bands)


def _csv(states: np.ndarray, numbers: np.ndarray, file: IO[bytes]) -> None:
    """`numbers` says which state of the original matrix each row is."""
    levels = states.shape[1]
    file.write(",".join(["state", *(f"level_{k}" for k in range(levels))]).encode() + b"\n")
    for span in spans(len(states), band_rows(levels)):
        rows = zip(numbers[span].tolist(), states[span].tolist(), strict=True)
        file.write("".join(",".join(map(repr, [n, *row])) + "\n" for n, row in rows).encode())


STATE_FORMATS = {"npy": _npy, "csv": _csv}
