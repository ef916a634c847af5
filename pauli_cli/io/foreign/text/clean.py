"""The fast path, for a file that has nothing but plain rows from some line on.

It gives what the readers would give, bit for bit, or else nothing.
"""

import re
from collections.abc import Iterator
from contextlib import closing
from typing import IO, NamedTuple

import numpy as np

from pauli_cli.core import kernels
from pauli_cli.core.labels import MAX_QUBITS
from pauli_cli.core.parallel import map_on_threads
from pauli_cli.core.resources import available_threads
from pauli_cli.io.foreign.text.lines import Line, Text

_BLOCK = 1 << 20
_LABEL = re.compile(rf" *([IXYZ]{{1,{MAX_QUBITS}}})[ \t,]")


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
    if not first or kernels.active() == "numpy" or not (file := text.bytes_from(first)):
        return None
    width = len(label[1]) if (label := _LABEL.match(first.text)) else 0
    delimiter = "," if "," in first.text else " "
    columns = len(first.text.split("," if delimiter == "," else None)) - bool(width)

    if columns < 1:
        return None

    def parse(block: bytes) -> tuple[np.ndarray, np.ndarray] | None:
        rows = min(block.count(b"\n"), len(block) // (2 * columns))
        index, values = (
            np.empty(rows, np.uint64),
            np.empty((rows, columns), complex if b"j" in block else float),
        )
        found = kernels.native.parse_rows(block, width, ord(delimiter), index, values)
        return (index, values) if found == rows else None

    parts = []
    with closing(map_on_threads(parse, _blocks(file), available_threads())) as results:
        for part in results:
            if part is None:
                return None
            parts.append(part)
    return CleanRows(width, delimiter, *map(np.concatenate, zip(*parts, strict=True)))


def _blocks(file: IO[bytes]) -> Iterator[bytes]:
    """Whole lines, less the empty ones at the end of the file."""
    block = file.read(_BLOCK) + file.readline()
    while following := file.read(_BLOCK) + file.readline():
        yield block
        block = following
    yield block.rstrip() + b"\n"
