"""The forms of a Pauli string: its index, its label, its letters, and its X and Z masks.

Digit q of the index in base 4 is the letter on qubit q. Its high bit is the Z mask's, and its low
bit is X XOR Z. So the term with the masks x and z has the index that interlaces the bits of the
row z and the column z XOR x.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from pauli_cli.data import indices
from pauli_cli.data.indices import WORD_QUBITS
from pauli_cli.runtime.errors import PauliError, quoted

MAX_QUBITS = WORD_QUBITS
"""Of a matrix. A sum of terms may have more."""
LETTERS = "IXYZ"

# Mask k keeps runs of 2^k bits, with as many zeros between them.
_RUNS = (
    0x5555555555555555,
    0x3333333333333333,
    0x0F0F0F0F0F0F0F0F,
    0x00FF00FF00FF00FF,
    0x0000FFFF0000FFFF,
    0x00000000FFFFFFFF,
)
_EVEN_BITS, _LOW_HALF = _RUNS[0], _RUNS[-1]
_DIGITS = str.maketrans(LETTERS, "0123")
_AS_LETTERS = bytes.maketrans(bytes(range(4)), LETTERS.encode())
_LETTERS_OF_A_BYTE = ((np.arange(256)[:, None] >> [0, 2, 4, 6]) & 3).astype(np.uint8)


def _spread(values: ArrayLike) -> np.ndarray:
    """Move bit k of 32-bit numbers to bit 2k."""
    bits = np.array(values, dtype=np.uint64)
    for step in reversed(range(5)):
        bits |= bits << (1 << step)
        bits &= _RUNS[step]
    return bits


def _squeeze(values: np.ndarray) -> np.ndarray:
    """Move bit 2k to bit k, and drop the odd bits."""
    bits = values & _EVEN_BITS
    for step in range(5):
        bits |= bits >> (1 << step)
        bits &= _RUNS[step + 1]
    return bits.view(np.int64)


def interlace(row: ArrayLike, col: ArrayLike) -> np.ndarray:
    """Return the index whose base-4 digit q is 2·row_q + col_q, on up to 32 qubits."""
    return (_spread(row) << 1) | _spread(col)


def deinterlace(index: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """Return the row and the column that `interlace` was given."""
    bits = np.asarray(index, dtype=np.uint64)
    return _squeeze(bits >> 1), _squeeze(bits)


def masks(index: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """Return the X mask and the Z mask of each term on up to 63 qubits. A Y is in both."""
    if isinstance(index, np.ndarray) and indices.is_wide(index):
        x, z = (each[:, 0] | (each[:, 1] << WORD_QUBITS) for each in mask_words(index))
        return x, z
    row, col = deinterlace(index)
    return row ^ col, row


def from_masks(x: np.ndarray, z: np.ndarray, num_qubits: int) -> np.ndarray:
    """Return the index of the terms with these masks, on up to 63 qubits."""
    if num_qubits <= WORD_QUBITS:
        return interlace(z, z ^ x)
    x, z = (np.stack([each & _LOW_HALF, each >> WORD_QUBITS], axis=-1) for each in (x, z))
    return indices.from_words(interlace(z, z ^ x))


def mask_words(index: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the X and the Z masks at any width. Column w has the 32 qubits from 32·w up."""
    return masks(indices.to_words(index))


def count_y(x: np.ndarray, z: np.ndarray) -> np.ndarray:
    """Return the number of letters Y in each pair of masks."""
    return np.bitwise_count(x & z).astype(np.int64)


def weights(index: np.ndarray) -> np.ndarray:
    """Return each term's number of letters other than I."""
    words = indices.to_words(index)
    counts = np.bitwise_count((words | (words >> 1)) & _EVEN_BITS)
    return counts.sum(axis=-1, dtype=np.int64) if indices.is_wide(index) else counts[..., 0]


def class_keys(index: np.ndarray) -> np.ndarray:
    """Return keys that sort as the X masks do, but are cheaper to compute. Up to 32 qubits."""
    return (index ^ (index >> 1)) & _EVEN_BITS


def to_letters(index: np.ndarray, num_qubits: int) -> np.ndarray:
    """Return a table of terms × qubits with the letters as numbers from 0 to 3, qubit 0 first."""
    index_bytes = np.ascontiguousarray(indices.to_words(index), "<u8").view(np.uint8)
    used = index_bytes[:, : -(-num_qubits // 4)]
    return _LETTERS_OF_A_BYTE.view(np.uint32).ravel().take(used).view(np.uint8)[:, :num_qubits]


def from_letters(letters: np.ndarray) -> np.ndarray:
    """Return the index of the table that `to_letters` gives."""
    count, num_qubits = letters.shape
    index_bytes = np.zeros((count, 8 * indices.count_words(num_qubits)), np.uint8)
    for place in range(4):
        part = letters[:, place::4].astype(np.uint8, copy=False)
        index_bytes[:, : part.shape[1]] |= part << (2 * place)
    return indices.from_words(index_bytes.view("<u8"))


def to_labels(index: np.ndarray, num_qubits: int) -> list[str]:
    """Return each term's label, whose rightmost letter is qubit 0."""
    if not len(index):  # an empty index may be of any width
        return []
    lines = np.full((len(index), num_qubits + 1), ord(" "), np.uint8)
    lines[:, :-1] = to_letters(index, num_qubits)[:, ::-1]
    return lines.tobytes().translate(_AS_LETTERS).decode().split()


def from_labels(labels: Sequence[str]) -> np.ndarray:
    """Return the index of labels, which must be of one length."""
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
    num_qubits = len(labels[0])
    indices.check_width(num_qubits)
    return indices.from_integers((int(each.translate(_DIGITS), 4) for each in labels), num_qubits)


def check_qubits(num_qubits: int) -> None:
    """Refuse a matrix on more qubits than one word of an index holds."""
    if num_qubits > MAX_QUBITS:
        raise PauliError(
            f"this needs {num_qubits} qubits and the limit for a matrix is {MAX_QUBITS}; use a "
            "smaller one, or give assemble its tensor factors"
        )


def qubits_for(dimension: int) -> int:
    """Return the fewest qubits that hold so many states, and at least one."""
    return max(1, (dimension - 1).bit_length())
