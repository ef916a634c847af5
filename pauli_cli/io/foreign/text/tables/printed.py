"""Rewrites a matrix as MATLAB, Octave, Julia or SciPy print it, into one row or entry a line.

Each function returns the lines unchanged if they are not in its form.
"""

import re
from itertools import pairwise

from pauli_cli.io.foreign.text.common.lines import ELLIPSIS, Line, elided
from pauli_cli.io.foreign.text.common.titles import (
    ASSIGNMENT,
    MAX_TITLES,
    split_divisor,
    split_factor,
)
from pauli_cli.io.foreign.text.tables.entries import ROW_COL_VALUE, Hints
from pauli_cli.io.foreign.text.tables.headings import is_prose

_OPENING_BRACKET = re.compile(r"\s*(?:\w+\s*=\s*)?\[")
_CLOSING_BRACKET = re.compile(r"\][\s;,]*$")
_ROW_BETWEEN_SEMICOLONS = re.compile(r"[^;, \t](?:[^;]*[^;, \t])?")
_COLUMNS_HEADING = re.compile(r"\s*Columns? \d+(?: (?:through|and) \d+)?:?", re.IGNORECASE)
# An ellipsis in a cell of its own, or a row of colons.
_LEFT_OUT = re.compile(rf"(?:^|[\s,])(?:{ELLIPSIS.pattern})(?:[\s,]|$)|^\s*:\s+:$")
# "(1,2)  3" or "(1, 2) -> 3", but not "(1,2) (3,4)", which is a row of complex numbers.
_SPARSE_ENTRY = re.compile(r"\s*\( *\d+, *\d+\)\s+(?:->\s*)?(?!\( *[-\d.]+ *,)(?P<value>[^\s].*)")
# SciPy's "shape (3, 3)", Octave's "rows = 3, cols = 3," or MATLAB's "3×3 sparse".
_SPARSE_SHAPE = re.compile(
    r"(?:(?P<scipy>shape \()|rows = |^\s*)(?P<rows>\d{1,12})"
    r"(?:, (?:cols = )?|\*)(?P<columns>\d{1,12})(?:[,)]| sparse)"
)


def without_factor(lines: list[Line]) -> tuple[list[Line], complex]:
    """Return the lines without `H =` and a common factor above the rows, and that factor."""
    factor: complex = 1
    titles: list[Line] = []
    for k, whole in enumerate(lines[:MAX_TITLES]):
        factor_on_line, line = split_factor(whole)
        factor *= factor_on_line
        if re.fullmatch(ASSIGNMENT, line.text):
            continue
        if not is_prose(line.text.split()):
            return [*titles, line, *lines[k + 1 :]], factor
        titles.append(line)
    return titles + lines[MAX_TITLES:], factor


def without_brackets(lines: list[Line]) -> tuple[list[Line], float]:
    """Return one line for each row of MATLAB's and Julia's `[1 2; 3 4]/2`, and the divisor."""
    openings = [k for k, line in enumerate(lines[:5]) if _OPENING_BRACKET.match(line.text)]
    if not openings:
        return lines, 1
    last, divisor = split_divisor(lines[-1])
    if not _CLOSING_BRACKET.search(last.text[-100:]):
        return lines, 1
    titles, body = lines[: openings[0]], [*lines[openings[0] : -1], last]
    body[0] = body[0].part(body[0].text.index("[") + 1)
    body[-1] = body[-1].part(0, body[-1].text.rindex("]"))
    rows = [
        line.part(*row.span())
        for line in body
        for row in _ROW_BETWEEN_SEMICOLONS.finditer(line.text)
    ]
    return titles + rows, divisor


def join_column_blocks(lines: list[Line]) -> list[Line]:
    """Return whole rows from blocks that are headed "Columns 1 through 8" and so on."""
    starts = [k for k, line in enumerate(lines) if _COLUMNS_HEADING.fullmatch(line.text)]
    blocks = [lines[start + 1 : end] for start, end in pairwise([*starts, len(lines)])]
    heights = {len(block) for block in blocks}
    if len(blocks) < 2 or len(heights) > 1:
        return lines
    rows = [
        Line(parts[0].number, "  ".join(part.text for part in parts))
        for parts in zip(*blocks, strict=True)
    ]
    return lines[: starts[0]] + rows


def check_nothing_left_out(lines: list[Line]) -> None:
    """Refuse a matrix that was printed with '...' in place of some entries."""
    for line in lines:
        if _LEFT_OUT.search(line.text):
            raise elided(line.number)


def as_entry_list(lines: list[Line], hints: Hints) -> tuple[list[Line], Hints]:
    """Return a printed sparse matrix as lines of `row col value`, with what its title declares."""
    if not _SPARSE_ENTRY.fullmatch(lines[-1].text):
        return lines, hints
    lines = [_without_punctuation(line) for line in lines]
    for line in lines[:3]:
        found = _SPARSE_SHAPE.search(line.text[:200])
        if found:
            shape = int(found["rows"]), int(found["columns"])
            return lines, Hints(ROW_COL_VALUE, shape, count_from=0 if found["scipy"] else 1)
    return lines, Hints(ROW_COL_VALUE)


def _without_punctuation(line: Line) -> Line:
    """Return `(1,2) -> 3` as ` 1 2     3`, so that every character keeps its column."""
    entry = _SPARSE_ENTRY.fullmatch(line.text)
    if not entry:
        return line
    position = line.text[: entry.start("value")]
    return line._replace(text=re.sub(r"\D", " ", position) + entry["value"])
