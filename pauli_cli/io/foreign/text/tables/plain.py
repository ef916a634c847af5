"""A matrix as a table of text: its rows, or a list of its entries."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from pauli_cli.data.matrices import DenseMatrix, Matrix
from pauli_cli.io.document import Input
from pauli_cli.io.foreign.text.common.fast_path import read_clean
from pauli_cli.io.foreign.text.common.fields import role_of
from pauli_cli.io.foreign.text.common.lexer import Token, decimal_mark
from pauli_cli.io.foreign.text.common.lines import ELLIPSIS, Line, Text, elided
from pauli_cli.io.foreign.text.common.numbers import PAIR
from pauli_cli.io.foreign.text.common.titles import NAME, skip_title, split_factor
from pauli_cli.io.foreign.text.tables import entries, headings
from pauli_cli.io.foreign.text.tables.cells import (
    Row,
    likely_delimiters,
    side_by_side,
    split,
    unbracketed,
)
from pauli_cli.io.foreign.text.tables.entries import Hints
from pauli_cli.runtime.errors import PauliError, log

_ELIDED = re.compile(rf"(?:^|[\s,])(?:{ELLIPSIS.pattern})(?:[\s,]|$)|^\s*:\s+:$")
_POSITION = re.compile(r"\s*\( *\d+, *\d+\)\s+(?:->\s*)?(?!\( *[-\d.]+ *,)([^\s].*)")
_SHAPE = re.compile(
    r"(shape \(|rows = |^\s*)(\d{1,12})(?:, (?:cols = )?|\*)(\d{1,12})(?:[,)]| sparse)"
)
_MOST_TITLES = 8
_Table: TypeAlias = tuple[np.ndarray, Hints]


def read_table(text: Text, request: Input, hints: Hints | None = None) -> Matrix:
    hints, clean = hints or _names_in_comment(text), None
    factor: complex = 1
    if not (request.header or request.index_column or request.decimal == "comma"):
        clean = read_clean(text, next(text.lines(), None))
    if clean and not clean.width and _needs_no_labels(clean.values, request):
        values = clean.values
    else:
        lines = [line for line in text.lines() if not line.text.startswith("sep=")]
        lines, factor = _without_factor(lines)
        values, hints = _read_any(side_by_side(unbracketed(lines)), text, hints, request)
    matrix = entries.as_matrix(values, hints, request, factor)
    text.announce_skipped()
    if factor != 1:
        log.info(f"applied the common factor {factor:g}")
    if isinstance(matrix, DenseMatrix) and request.header is None and request.index_column is None:
        headings.warn_of_labels(values, text.skipped)
    return matrix


def _values(rows: list[Row], delimiter: str, request: Input) -> np.ndarray:
    def cells() -> Iterator[Token]:
        return (cell for row in rows for cell in row.cells())

    are_pairs = PAIR.fullmatch("".join(rows[0].texts[:1]))
    if are_pairs and (
        odd := next((cell for cell in cells() if not PAIR.fullmatch(cell.text)), None)
    ):
        raise PauliError(f"the cell at {odd} is not a pair (re,im) as the first is; correct it")
    mark = decimal_mark(cells(), delimiter, request.decimal)
    return np.array([row.values(mark) for row in rows])


def _needs_no_labels(values: np.ndarray, request: Input) -> bool:
    height, width = values.shape
    return height == width or (height > width + 1 and entries.is_entries(values, Hints(), request))


def _names_in_comment(text: Text) -> Hints:
    last = "".join(text.leading_comments()[-1:])
    return Hints(list(map(role_of, re.split(r"[\s,;]+", last.rpartition(":")[2].strip())[:20])))


def _without_factor(lines: list[Line]) -> tuple[list[Line], complex]:
    """Less a common factor, and a line such as `H =`."""
    factor: complex = 1
    titles: list[Line] = []
    for k, whole in enumerate(lines[:_MOST_TITLES]):
        own, line = split_factor(whole)
        factor *= own
        if re.fullmatch(NAME, line.text):
            continue
        if not headings.is_prose(line.text.split()):
            return [*titles, line, *lines[k + 1 :]], factor
        titles.append(line)
    return titles + lines[_MOST_TITLES:], factor


def _read_any(lines: list[Line], text: Text, hints: Hints, request: Input) -> _Table:
    if not lines:
        raise PauliError("it is empty apart from comments; give a file that holds a matrix")
    if gap := next((line for line in lines if _ELIDED.search(line.text)), None):
        raise elided(gap.number)
    if _POSITION.fullmatch(lines[-1].text):  # as MATLAB, Octave and SciPy print a sparse matrix
        lines, hints = list(map(_as_entry, lines)), Hints(["row", "col", "real"])
        if shape := next(
            filter(None, (_SHAPE.search(line.text[:200]) for line in lines[:3])), None
        ):
            hints = Hints(hints.roles, (int(shape[2]), int(shape[3])), int("shape" not in shape[1]))
    errors = []
    for delimiter in likely_delimiters(lines):
        text.skipped.clear()
        rows = [Row.of(line, texts) for line in lines if (texts := split(line, delimiter))]
        try:
            return _read_rows(
                rows or [Row.of(lines[0], [lines[0].text])], delimiter, hints, request, text
            )
        except PauliError as error:
            errors.append(error)
    raise errors[0]


def _as_entry(line: Line) -> Line:
    """`(1,2) -> 3` with spaces for its punctuation."""
    end = found.start(1) if (found := _POSITION.fullmatch(line.text)) else 0
    return line._replace(text=re.sub(r"\D", " ", line.text[:end]) + line.text[end:])


def _read_rows(rows: list[Row], delimiter: str, hints: Hints, request: Input, text: Text) -> _Table:
    above, rows, width = headings.without_prose(rows, text)
    if listed := _as_entries(above, rows, delimiter, hints, request, text):
        return listed
    body = headings.without_labels(above, rows, width, request, text)
    if body[0].texts[:1] == [""] and request.header is None:
        raise PauliError(
            f"the cell at {next(body[0].cells())} is empty; write 0 for a zero, or give --header "
            "and --index-column if that row and column are labels"
        )
    values = _values(body, delimiter, request)
    entries.check_square(values)
    return values, Hints()


def _as_entries(
    above: list[Row], rows: list[Row], delimiter: str, hints: Hints, request: Input, text: Text
) -> _Table | None:
    named = (Hints(list(map(role_of, row.texts))) for row in above)
    header = next((each for each in named if each.name_entries), None)
    if header and request.entries is not False:
        columns = header.columns
        if all(len(row.texts) > max(columns) for row in rows):
            rows = [
                row._replace(texts=[row.texts[k] for k in columns], places=columns) for row in rows
            ]
            hints = replace(hints, roles=header.used_roles())
    has_sizes = len(rows) > 2 and len(rows[0].texts) < min(3, len(rows[1].texts))
    body, width = rows[has_sizes:], len(rows[-1].texts)
    asked = request.entries or request.count_from is not None
    if not asked and not hints.name_entries and width not in (3, 4):
        return None
    try:
        headings.check_lengths(body, width)
        values = _values(body, delimiter, request)
    except PauliError:
        if asked or (hints.name_entries and request.entries is None):
            raise
        return None
    hints = hints.fitted(values)
    if not entries.is_entries(values, hints, request):
        return None
    if not (asked or hints.name_entries) and headings.is_labelled_square(rows):
        if (values[:, 2].real % 1).any():
            raise PauliError(
                "it may list row, column and value, or be a matrix with numbered rows or columns; "
                "settle it with --entries or --no-entries"
            )
        entries.warn_if_entries(values, request)
        return None
    if has_sizes:
        hints = replace(hints, shape=_declared_shape(rows[0], len(body)))
        text.skip("size", rows[0].line)
    for row in above:
        headings.skip_header(row, request, text) if header else skip_title(text, "title", row.line)
    return values, hints


def _declared_shape(row: Row, count: int) -> tuple[int, int] | None:
    """From a first line of the size, the count of entries, or both."""
    sizes = [int(each) for each in row.texts if each.isdecimal() and len(each) < 12]
    if len(sizes) < len(row.texts) or sizes[-1] not in (sizes[0], count):
        where = f"line {row.line.number}"
        raise PauliError(f"{where} is neither an entry nor the size of a square matrix; correct it")
    return None if sizes == [count] else (sizes[0], sizes[0])
