"""Reads quickly a file that has nothing but regular rows from some line on.

The result is that of the general readers, bit for bit. At anything irregular it is None, and the
caller reads the file the general way.
"""

import re
from collections.abc import Callable, Iterator
from contextlib import closing
from typing import IO, NamedTuple, TypeAlias

import numpy as np

from pauli_cli.data import indices, labels
from pauli_cli.io.foreign.text.common import lines
from pauli_cli.io.foreign.text.common.lines import Line, Text
from pauli_cli.runtime import kernels
from pauli_cli.runtime.resources import available_threads
from pauli_cli.runtime.threads import map_on_threads

_LEADING_LABEL = re.compile(r" *([IXYZ]++)[ \t,]")
_LETTERS = labels.LETTERS.encode()
_AS_NUMBERS = bytes.maketrans(_LETTERS, bytes(range(4)))

_Arrays: TypeAlias = tuple[np.ndarray, ...]


class RegularRows(NamedTuple):
    """Rows of equally many numbers, each perhaps after a Pauli label."""

    label_length: int
    """0 if the rows have no labels."""
    delimiter: str
    indices: np.ndarray
    """The index of each row's label."""
    values: np.ndarray

    def is_real(self, columns: int, delimiter: str) -> bool:
        """Return whether the numbers are real, in so many columns and with this delimiter."""
        has_layout = self.values.shape[1] == columns and self.delimiter == delimiter
        return has_layout and self.values.dtype.kind == "f"


def read_rows(text: Text, first: Line | None) -> RegularRows | None:
    """Return the rows from `first` on, or None unless all are laid out as that one is."""
    if not first:
        return None
    label = _LEADING_LABEL.match(first.text)
    label_length = len(label[1]) if label else 0
    delimiter = "," if "," in first.text else " "
    cells = first.text.split(",") if delimiter == "," else first.text.split()
    columns = len(cells) - 1 if label else len(cells)
    if columns == 0:
        return None
    indices.check_width(label_length)

    def parse(block: bytes) -> _Arrays | None:
        if label_length > indices.WORD_QUBITS:
            return _parse_wide_rows(block, label_length, delimiter, columns)
        return _parse_rows(block, label_length, delimiter, columns)

    found = parse_blocks(text, first, parse)
    return RegularRows(label_length, delimiter, *found) if found else None


def _parse_rows(block: bytes, label_length: int, delimiter: str, columns: int) -> _Arrays | None:
    index, values = _empty_arrays(block, columns)
    rows = kernels.native.parse_rows(block, label_length, ord(delimiter), index, values)
    return (index, values) if rows == len(index) else None


def _parse_wide_rows(
    block: bytes, label_length: int, delimiter: str, columns: int
) -> _Arrays | None:
    """Take off the labels, which are too long for the compiled parser, and give it the numbers."""
    rows = block.split(b"\n")[:-1]
    letters = b"".join(row[:label_length] for row in rows)
    delimiters = b"".join(row[label_length : label_length + 1] for row in rows)
    has_other_characters = letters.translate(None, delete=_LETTERS)
    if has_other_characters or delimiters.replace(b"\t", b" ") != delimiter.encode() * len(rows):
        return None
    numbers = b"".join(row[label_length + 1 :] + b"\n" for row in rows)
    found = _parse_rows(numbers, 0, delimiter, columns)
    if not found or len(found[1]) != len(rows):
        return None
    table = np.frombuffer(letters.translate(_AS_NUMBERS), np.uint8).reshape(-1, label_length)
    return labels.from_letters(table[:, ::-1]), found[1]


def read_narrow_openfermion(text: Text, first: Line) -> tuple[np.ndarray, np.ndarray] | None:
    """Return the index and the coefficients of lines such as `0.5 [X0 Z1] +`, or None.

    Site k is qubit k of the index. It is None as well if a site is past 31.
    """

    def parse(block: bytes) -> _Arrays | None:
        index, values = _empty_arrays(block, columns=1)
        rows = kernels.native.parse_openfermion(block, index, values)
        return (index, values[:, 0]) if rows == len(index) else None

    found = parse_blocks(text, first, parse)
    return (found[0], found[1]) if found else None


def _empty_arrays(block: bytes, columns: int) -> tuple[np.ndarray, np.ndarray]:
    """Return an index and a table of values for the compiled parser to fill from a block."""
    # A number and its delimiter take two bytes. That bounds the memory for a ragged file.
    rows = min(block.count(b"\n"), len(block) // (2 * columns))
    dtype = complex if b"j" in block else float
    return indices.identities(rows, indices.WORD_QUBITS), np.empty((rows, columns), dtype)


def parse_blocks(
    text: Text, first: Line, parse: Callable[[bytes], _Arrays | None]
) -> _Arrays | None:
    """Parse the file from `first` on in blocks of whole lines, on threads, and join the arrays.

    Returns None if `parse` does for any block, or if the compiled kernel is switched off.
    """
    if kernels.active() == "numpy":
        return None
    file = text.bytes_from(first)
    if not file:
        return None
    parts = []
    with closing(map_on_threads(parse, _blocks(file), available_threads())) as results:
        for part in results:
            if part is None:
                return None
            parts.append(part)
    return tuple(np.concatenate(arrays) for arrays in zip(*parts, strict=True))


def _blocks(file: IO[bytes]) -> Iterator[bytes]:
    """Yield the rest of a file in blocks of whole lines, without the empty lines at its end."""
    block = file.read(lines.BLOCK_BYTES) + file.readline()
    while following := file.read(lines.BLOCK_BYTES) + file.readline():
        yield block
        block = following
    yield block.rstrip() + b"\n"
