"""The fast path, for a file that has nothing but plain rows from some line on.

It gives what the readers would give, bit for bit, or else nothing.
"""

import re
from collections.abc import Callable, Iterator
from contextlib import closing
from typing import IO, NamedTuple, TypeAlias

import numpy as np

from pauli_cli.data.labels import MAX_QUBITS
from pauli_cli.io.foreign.text.common.lines import Line, Text
from pauli_cli.runtime import kernels
from pauli_cli.runtime.resources import available_threads
from pauli_cli.runtime.threads import map_on_threads

_BLOCK = 1 << 20
_LABEL = re.compile(rf" *([IXYZ]{{1,{MAX_QUBITS}}})[ \t,]")
_Parsed: TypeAlias = tuple[np.ndarray, np.ndarray]


class CleanRows(NamedTuple):
    width: int
    """The letters of the label that starts each row; 0 if there is none."""
    delimiter: str
    indices: np.ndarray
    values: np.ndarray

    def is_real(self, columns: int, delimiter: str) -> bool:
        has_layout = self.values.shape[1] == columns and self.delimiter == delimiter
        return has_layout and self.values.dtype.kind == "f"


def read_clean(text: Text, first: Line | None) -> CleanRows | None:
    """The rows from `first` on, which says what they look like."""
    if not first:
        return None
    width = len(label[1]) if (label := _LABEL.match(first.text)) else 0
    delimiter = "," if "," in first.text else " "
    columns = len(first.text.split("," if delimiter == "," else None)) - bool(width)

    def parse(block: bytes, index: np.ndarray, values: np.ndarray) -> int:
        return kernels.native.parse_rows(block, width, ord(delimiter), index, values)

    found = _parsed(text, first, columns, parse) if columns > 0 else None
    return CleanRows(width, delimiter, *found) if found else None


def read_clean_openfermion(text: Text, first: Line) -> _Parsed | None:
    """Lines such as `0.5 [X0 Z1] +`. Digit q of an index is the letter of qubit q."""
    if not text.ends_in(b"]"):  # and not in a plus
        return None
    found = _parsed(text, first, 1, lambda *arrays: kernels.native.parse_openfermion(*arrays))
    return (found[0], found[1][:, 0]) if found else None


def _parsed(text: Text, first: Line, columns: int, parse: Callable[..., int]) -> _Parsed | None:
    if kernels.active() == "numpy" or not (file := text.bytes_from(first)):
        return None

    def parse_block(block: bytes) -> _Parsed | None:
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
    indices, values = map(np.concatenate, zip(*parts, strict=True))
    return indices, values


def _blocks(file: IO[bytes]) -> Iterator[bytes]:
    """Whole lines, less the empty ones at the end of the file."""
    block = file.read(_BLOCK) + file.readline()
    while following := file.read(_BLOCK) + file.readline():
        yield block
        block = following
    yield block.rstrip() + b"\n"
