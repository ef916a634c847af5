"""Splitting lines into cells, and finding the delimiter that does it best."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pauli_cli.io.foreign.text.common.lexer import Kind, Notation, Token, finite_number, tokenize
from pauli_cli.io.foreign.text.common.lines import Line
from pauli_cli.io.foreign.text.common.numbers import (
    BALANCED_JOINT,
    NEVER,
    PAIR,
    is_number,
    number_pattern,
)

SPACES = " "
LOOSE_SPACES = "  "
"""Spaces too, but `1. +2.j` is one cell, as NumPy prints it."""

_DELIMITERS = ("\t", ";", ",", "|", SPACES)
_MAY_HOLD_DELIMITER = re.compile(r'"|[ijIJ](?:[mM]|\b)')
_JOINTS = {SPACES: BALANCED_JOINT, LOOSE_SPACES: r" *+(?:\+ *+-|[+-]) *+(?=[\d.])"}
# Pairs may stand side by side, or between any delimiters.
_PAIRS = Notation(PAIR.pattern, NEVER, r'\([^()]{0,100}\)|[^\s,;()"]++', ignored=r'[\s,;"]++')
_PLAIN_ROW = re.compile(r"[-+.\deE ]*", re.ASCII)
_OPENING = re.compile(r"\s*(?:\w+\s*=\s*)?\[")
_COLUMNS = re.compile(r"\s*Columns? \d+(?: (?:through|and) \d+)?:?", re.IGNORECASE)


class Row(NamedTuple):
    """Some of a line's cells."""

    line: Line
    texts: list[str]
    places: Sequence[int]
    all_texts: list[str]

    @staticmethod
    def of(line: Line, texts: list[str]) -> "Row":
        return Row(line, texts, range(len(texts)), texts)

    def cells(self) -> Iterator[Token]:
        starts, start = [], 0
        for text in self.all_texts:
            starts.append(start := max(start, self.line.text.find(text, start)))
            start += len(text) + 1
        for text, place in zip(self.texts, self.places, strict=True):
            yield Token(Kind.TEXT, text, self.line, starts[place], place + 1)

    def values(self, mark: str = ".") -> np.ndarray:
        if mark == "." and _PLAIN_ROW.fullmatch("".join(self.texts)):
            with suppress(ValueError):
                values = np.array(self.texts, float)
                if np.isfinite(values).all():
                    return values
        return np.array([finite_number(cell, mark) for cell in self.cells()])

    def without(self, count: int) -> "Row":
        return self._replace(texts=self.texts[count:], places=self.places[count:])


def split(line: Line, delimiter: str) -> list[str]:
    """The cells of a line, less any empty ones at its end."""
    if "(" in line.text and PAIR.search(line.text):
        return [token.text for token in tokenize(line, _PAIRS)]
    if _MAY_HOLD_DELIMITER.search(line.text):
        tokens = tokenize(line, _notation(delimiter))
        cuts = [(each.start, each.end) for each in tokens if each.kind is Kind.SEPARATOR]
        between = pairwise([(0, 0), *cuts, (len(line.text), 0)])
        cells = [line.text[start:end].strip() for (_, start), (end, _) in between]
        cells = [_unquoted(cell, delimiter) for cell in cells]
    else:
        cells = [cell.strip() for cell in line.text.split(delimiter.strip(" ") or None)]
    if cells and delimiter in (",", *_JOINTS):
        cells[-1] = cells[-1].rstrip(";")
    while cells and not cells[-1]:
        cells.pop()
    return [cell for cell in cells if cell] if delimiter in _JOINTS else cells


def _unquoted(cell: str, delimiter: str) -> str:
    """With spaces, a whole row may stand in quotes."""
    is_quoted = delimiter in _JOINTS or cell.startswith('"')
    return cell.strip('"').strip() if is_quoted else cell


@cache
def _notation(delimiter: str) -> Notation:
    if delimiter in _JOINTS:
        return Notation(number_pattern("[.,']", _JOINTS[delimiter], gap=""), r"\s++")
    return Notation(NEVER, re.escape(delimiter), string='"[^"]*+"')


def likely_delimiters(lines: Sequence[Line]) -> list[str]:
    """Those that turn the most of a sample of lines into numbers; spaces always get a try."""
    sample = [line.part(0, 2000) for line in lines[-1 :: -max(1, len(lines) // 16)]]

    def score(delimiter: str) -> int:
        cells = (cell for line in sample for cell in split(line, delimiter)[:200] if cell)
        return sum(2 if is_number(cell) else -1 for cell in cells)

    present = "".join(line.text for line in sample) + SPACES
    scores = {delimiter: score(delimiter) for delimiter in _DELIMITERS if delimiter in present}
    best = [delimiter for delimiter in scores if scores[delimiter] == max(scores.values())]
    return [*best, LOOSE_SPACES] if SPACES in best else best


def unbracketed(lines: list[Line]) -> list[Line]:
    """One line a row, from MATLAB's and Julia's `[1 2; 3 4]`; other text comes back as it is."""
    start = next((k for k, line in enumerate(lines[:5]) if _OPENING.match(line.text)), None)
    if start is None or not re.search(r"\][\s;,]*$", lines[-1].text[-100:]):
        return lines
    body = [lines[start].part(lines[start].text.index("[") + 1), *lines[start + 1 :]]
    body[-1] = body[-1].part(0, body[-1].text.rindex("]"))
    rows = (
        (line, row)
        for line in body
        for row in re.finditer(r"[^;, \t](?:[^;]*[^;, \t])?", line.text)
    )
    return lines[:start] + [line.part(*row.span()) for line, row in rows]


def side_by_side(lines: list[Line]) -> list[Line]:
    """Whole rows, from the blocks of columns in which MATLAB and Octave print a wide matrix."""
    starts = [k for k, line in enumerate(lines) if _COLUMNS.fullmatch(line.text)]
    blocks = [lines[start + 1 : end] for start, end in pairwise([*starts, len(lines)])]
    if len(blocks) < 2 or len(set(map(len, blocks))) > 1:
        return lines
    rows = zip(*blocks, strict=True)
    joined = [Line(row[0].number, "  ".join(part.text for part in row)) for row in rows]
    return lines[: starts[0]] + joined
