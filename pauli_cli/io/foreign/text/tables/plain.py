"""Reads a table of numbers, such as a CSV file: the rows of a matrix, or a list of its entries."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from pauli_cli.data.matrices import DenseMatrix, Matrix
from pauli_cli.io.document import Input
from pauli_cli.io.foreign.diagnosis import NeedsOption
from pauli_cli.io.foreign.text.common import fast_path
from pauli_cli.io.foreign.text.common.fields import role_of
from pauli_cli.io.foreign.text.common.lexer import Token, decimal_mark
from pauli_cli.io.foreign.text.common.lines import Line, Text
from pauli_cli.io.foreign.text.common.numbers import PAIR
from pauli_cli.io.foreign.text.common.titles import skip_title
from pauli_cli.io.foreign.text.tables import entries, headings, printed
from pauli_cli.io.foreign.text.tables.cells import Row, likely_delimiters, split
from pauli_cli.io.foreign.text.tables.entries import Hints
from pauli_cli.runtime.errors import PauliError, log
from pauli_cli.runtime.option_names import option

_Table: TypeAlias = tuple[np.ndarray, Hints]
"""The numbers of a table, and what the file says about them."""


def read_table(text: Text, request: Input, hints: Hints | None = None) -> Matrix:
    """Return the matrix in a table. `hints` is what an enclosing format declares about it."""
    hints = hints or _column_names_in_comment(text)
    factor: complex = 1
    values = _read_fast(text, request)
    if values is None:
        lines, factor = printed.without_factor(list(text.lines()))
        lines, divisor = printed.without_brackets(lines)
        factor /= divisor
        lines = printed.join_column_blocks(lines)
        values, hints = _read_lines(lines, text, hints, request)
    matrix = entries.as_matrix(values, hints, request, factor)
    text.announce_skipped()
    if factor != 1:
        log.info(f"applied the common factor {factor:g}")
    if isinstance(matrix, DenseMatrix) and request.header is None and request.index_column is None:
        headings.warn_of_labels(values, text.skipped)
    return matrix


def _column_names_in_comment(text: Text) -> Hints:
    """Return the roles in a comment such as `# row col value` or `# columns: i, j, re, im`."""
    after_colon = text.last_leading_comment().rpartition(":")[2]
    names = re.split(r"[\s,;]+", after_colon.strip())
    return Hints([role_of(name) for name in names[:20]])


def _read_fast(text: Text, request: Input) -> np.ndarray | None:
    """Return the numbers of a regular table, or None if the general path is needed."""
    if request.header or request.index_column or request.decimal == "comma":
        return None
    rows = fast_path.read_rows(text, next(text.lines(), None))
    if not rows or rows.label_length:
        return None
    # In any other shape, the first row or column may be labels that are numbers.
    height, width = rows.values.shape
    is_long_list = height > width + 1 and entries.is_entry_list(rows.values, Hints(), request)
    return rows.values if height == width or is_long_list else None


def _read_lines(lines: list[Line], text: Text, hints: Hints, request: Input) -> _Table:
    """Try each likely delimiter in turn. If none works, raise the error of the first."""
    if not lines:
        raise PauliError("it is empty apart from comments; give a file that holds a matrix")
    printed.check_nothing_left_out(lines)
    lines, hints = printed.as_entry_list(lines, hints)
    errors = []
    for delimiter in likely_delimiters(lines):
        text.skipped.clear()
        try:
            return _TableReader(text, delimiter, request).read(lines, hints)
        except PauliError as error:
            errors.append(error)
    raise errors[0]


@dataclass(frozen=True)
class _TableReader:
    """One attempt to read a table, with one delimiter."""

    text: Text
    delimiter: str
    request: Input

    def read(self, lines: list[Line], hints: Hints) -> _Table:
        rows = [Row.of(line, split(line, self.delimiter)) for line in lines]
        rows = [row for row in rows if row.texts]
        if not rows:  # there are only delimiters, which the error then quotes as one cell
            rows = [Row.of(lines[0], [lines[0].text])]
        titles, rows, width = headings.split_off_prose(rows, self.text)
        return self._entry_list(titles, rows, hints) or self._square(titles, rows, width)

    def _square(self, titles: list[Row], rows: list[Row], width: int) -> _Table:
        body = headings.without_labels(titles, rows, width, self.request, self.text)
        if headings.has_empty_corner(body[0]) and self.request.header is None:
            raise PauliError(
                f"the cell at {next(body[0].cells())} is empty; write 0 for a zero, or give "
                f"{option('header', True)} and {option('index_column', True)} if that row and "
                "column are labels"
            )
        values = self._values(body)
        entries.check_square(values)
        return values, Hints()

    def _entry_list(self, titles: list[Row], rows: list[Row], hints: Hints) -> _Table | None:
        """Return the table if it lists entries, and None if it may be the matrix itself."""
        request = self.request
        header = _entry_header(titles)
        if header and request.entries is not False:
            columns = header.entry_columns
            if all(len(row.texts) > max(columns) for row in rows):
                rows = [row.select(columns) for row in rows]
                hints = replace(hints, roles=header.keep_entry_columns().roles)

        starts_short = len(rows) > 2 and len(rows[0].texts) < min(3, len(rows[1].texts))
        has_size_line = starts_short and rows[0].texts[0] != "0"  # or it has lost its value
        body = rows[1:] if has_size_line else rows
        width = len(rows[-1].texts)
        is_asked_for = request.entries or request.count_from is not None
        if not is_asked_for and not hints.names_entries and width not in (3, 4):
            return None
        try:
            headings.check_lengths(body, width)
            values = self._values(body)
        except PauliError:
            if is_asked_for or (hints.names_entries and request.entries is None):
                raise
            return None

        hints = hints.checked_against(values)
        if not entries.is_entry_list(values, hints, request):
            return None
        if not is_asked_for and not hints.names_entries and headings.is_numbered_square(rows):
            if entries.has_fractional_values(values):
                raise NeedsOption(
                    "it may list row, column and value, or be a matrix with numbered rows or "
                    f"columns; settle it with {option('entries', True)} or "
                    f"{option('entries', False)}"
                )
            entries.warn_if_entry_list(values, request)
            return None

        if has_size_line:
            hints = replace(hints, shape=_declared_shape(rows[0], len(body)))
            self.text.skip("size", rows[0].line)
        for row in titles:
            if header:
                headings.skip_header(row, request, self.text)
            else:
                skip_title(self.text, "title", row.line)
        return values, hints

    def _values(self, rows: list[Row]) -> np.ndarray:
        def cells() -> Iterator[Token]:
            return (cell for row in rows for cell in row.cells())

        if rows[0].texts and PAIR.fullmatch(rows[0].texts[0]):
            for cell in cells():
                if not PAIR.fullmatch(cell.text):
                    raise PauliError(
                        f"the cell at {cell} is not a pair (re,im) as the first is; correct it"
                    )
        mark = decimal_mark(cells(), self.delimiter, self.request.decimal)
        return np.array([row.values(mark) for row in rows])


def _entry_header(titles: list[Row]) -> Hints | None:
    """Return the roles in the first title that names a row, a column and a value."""
    for title in titles:
        header = Hints([role_of(name) for name in title.texts])
        if header.names_entries:
            return header
    return None


def _declared_shape(row: Row, count: int) -> tuple[int, int] | None:
    """Return the shape in a first line of `n`, `n n` or `n count`; None if it is only the count."""
    sizes = [int(text) for text in row.texts if text.isdecimal() and len(text) < 12]
    if len(sizes) < len(row.texts) or sizes[-1] not in (sizes[0], count):
        raise PauliError(
            f"line {row.line.number} is neither an entry nor the size of a square matrix; "
            "correct it"
        )
    return None if sizes == [count] else (sizes[0], sizes[0])
