"""The compiled parser, for a file that has nothing but regular rows from some line on.

Its result is that of the general readers, bit for bit. At anything irregular it returns None, and
the caller reads the file the general way.
"""

import re
from collections.abc import Callable, Iterator
from contextlib import closing
from typing import IO, NamedTuple, TypeAlias

import numpy as np

from pauli_cli.data.labels import MAX_QUBITS
from pauli_cli.io.foreign.text.common import lines
from pauli_cli.io.foreign.text.common.lines import Line, Text
from pauli_cli.runtime import kernels
from pauli_cli.runtime.resources import available_threads
from pauli_cli.runtime.threads import map_on_threads

_LEADING_LABEL = re.compile(rf" *([IXYZ]{{1,{MAX_QUBITS}}})[ \t,]")

_IndexAndValues: TypeAlias = tuple[np.ndarray, np.ndarray]
_Parser: TypeAlias = Callable[[bytes, np.ndarray, np.ndarray], int]
"""Fills an index and a table of values from a block of lines, and returns how many it has read."""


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

    def parse(block: bytes, index: np.ndarray, values: np.ndarray) -> int:
        return kernels.native.parse_rows(block, label_length, ord(delimiter), index, values)

    found = _parse_file(text, first, columns, parse)
    return RegularRows(label_length, delimiter, *found) if found else None


def read_openfermion(text: Text, first: Line) -> _IndexAndValues | None:
    """Return the index and the coefficients of lines such as `0.5 [X0 Z1] +`, or None.

    Base-4 digit q of the index is the letter on site q.
    """
    if not text.ends_in(b"]"):  # a final plus means that the file was cut off
        return None

    def parse(block: bytes, index: np.ndarray, values: np.ndarray) -> int:
        return kernels.native.parse_openfermion(block, index, values)

    found = _parse_file(text, first, 1, parse)
    if not found:
        return None
    index, values = found
    return index, values[:, 0]


def _parse_file(text: Text, first: Line, columns: int, parse: _Parser) -> _IndexAndValues | None:
    """Parse the file from `first` on, a block on each thread."""
    if kernels.active() == "numpy":
        return None
    file = text.bytes_from(first)
    if not file:
        return None

    def parse_block(block: bytes) -> _IndexAndValues | None:
        # A number and its delimiter take two bytes. That bounds the memory for a ragged file.
        rows = min(block.count(b"\n"), len(block) // (2 * columns))
        index = np.empty(rows, np.uint64)
        values = np.empty((rows, columns), complex if b"j" in block else float)
        return (index, values) if parse(block, index, values) == rows else None

    parts = []
    with closing(map_on_threads(parse_block, _blocks(file), available_threads())) as results:
        for part in results:
            if part is None:
                return None
            parts.append(part)
    indices, values = zip(*parts, strict=True)
    return np.concatenate(indices), np.concatenate(values)


def _blocks(file: IO[bytes]) -> Iterator[bytes]:
    """Yield the rest of a file in blocks of whole lines, without the empty lines at its end."""
    block = file.read(lines.BLOCK_BYTES) + file.readline()
    while following := file.read(lines.BLOCK_BYTES) + file.readline():
        yield block
        block = following
    yield block.rstrip() + b"\n"
