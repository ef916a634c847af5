"""A term's index, its label, and the row and column bits that the index interlaces.

The term with X mask x and Z mask z sits where the entry (row, col) = (z, z XOR x) does.
"""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from pauli_cli.runtime.errors import PauliError, quoted

MAX_QUBITS = 32
LETTERS = "IXYZ"

_MASKS = (
    0x5555555555555555,
    0x3333333333333333,
    0x0F0F0F0F0F0F0F0F,
    0x00FF00FF00FF00FF,
    0x0000FFFF0000FFFF,
    0x00000000FFFFFFFF,
)
_DIGITS = str.maketrans(LETTERS, "0123")


def _spread(values: ArrayLike) -> np.ndarray:
    bits = np.array(values, dtype=np.uint64)
    for step in reversed(range(5)):
        bits |= bits << (1 << step)
        bits &= _MASKS[step]
    return bits


def _squeeze(values: np.ndarray) -> np.ndarray:
    bits = values & _MASKS[0]
    for step in range(5):
        bits |= bits >> (1 << step)
        bits &= _MASKS[step + 1]
    return bits.view(np.int64)


def interlace(row: ArrayLike, col: ArrayLike) -> np.ndarray:
    """The index whose base-4 digit q is 2·row_q + col_q."""
    return _spread(row) << 1 | _spread(col)


def deinterlace(index: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    bits = np.asarray(index, dtype=np.uint64)
    return _squeeze(bits >> 1), _squeeze(bits)


def masks(index: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """The X mask and the Z mask of each term; a Y is in both."""
    row, col = deinterlace(index)
    return row ^ col, row


def count_y(x: np.ndarray, z: np.ndarray) -> np.ndarray:
    return np.bitwise_count(x & z).astype(np.int64)


def class_keys(index: np.ndarray) -> np.ndarray:
    """Numbers in the order of the terms' X masks, and quicker to get."""
    return (index ^ index >> 1) & _MASKS[0]


def letters_at(index: np.ndarray, qubit: int) -> np.ndarray:
    """Return each term's letter on one qubit, as a number from 0 to 3."""
    return (index >> (2 * qubit)) & 3


def with_letters_at(letters: Mapping[int, np.ndarray], count: int) -> np.ndarray:
    """Return the index of `count` terms that have these letters on some qubits, and I elsewhere."""
    index = np.zeros(count, np.uint64)
    for qubit, column in letters.items():
        index |= column << (2 * qubit)
    return index


def to_labels(index: np.ndarray, num_qubits: int) -> list[str]:
    letters = np.frombuffer(LETTERS.encode(), np.uint8)
    table = np.empty((len(index), num_qubits), np.uint8)
    for qubit in range(num_qubits):
        table[:, -1 - qubit] = letters[letters_at(index, qubit)]
    return table.view(f"S{num_qubits}").ravel().astype(str).tolist()


def from_labels(labels: Sequence[str]) -> np.ndarray:
    for label in labels:
        if not isinstance(label, str) or not label or label.strip(LETTERS):
            raise PauliError(
                f"{quoted(str(label))} is not a Pauli label; use the letters I, X, Y and Z"
            )
        if len(label) != len(labels[0]):
            raise PauliError(
                f"the labels {quoted(labels[0])} and {quoted(label)} differ in length; "
                "write an I for each idle qubit"
            )
    check_qubits(len(labels[0]))
    return np.array([int(label.translate(_DIGITS), 4) for label in labels], np.uint64)


def check_qubits(num_qubits: int) -> None:
    if num_qubits > MAX_QUBITS:
        raise PauliError(
            f"this needs {num_qubits} qubits and the limit is {MAX_QUBITS}, as a term's index has "
            "64 bits; use a smaller operator"
        )


def qubits_for(dimension: int) -> int:
    return max(1, (dimension - 1).bit_length())
