"""Splits lines into cells, and finds the delimiter that does it best."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cache
from typing import NamedTuple

import numpy as np

from pauli_cli.io.foreign.text.common.lexer import Kind, Notation, Token, finite_number, tokenize
from pauli_cli.io.foreign.text.common.lines import Line
from pauli_cli.io.foreign.text.common.numbers import (
    ANY_JOINT,
    BALANCED_JOINT,
    NEVER,
    PAIR,
    is_number,
    number_pattern,
)

SPACES = " "
"""The delimiter that stands for any run of white space."""
NUMPY_SPACES = "  "
"""The same, except that `1. +2.j` is one cell, as NumPy prints a complex number."""

_DELIMITERS = ("\t", ";", ",", "|", SPACES)
# What joins the two parts of a complex number, for each delimiter that is white space.
_JOINTS = {SPACES: BALANCED_JOINT, NUMPY_SPACES: rf"{ANY_JOINT}(?=[\d.])"}
# A cell in quotes or with an imaginary unit may hold the delimiter itself.
_QUOTE_OR_UNIT = re.compile(r'"|[ijIJ](?:[mM]|\b)')
# Pairs such as (1,2) may stand side by side, or between any delimiters.
_ROW_OF_PAIRS = Notation(
    number=PAIR.pattern,
    separator=NEVER,
    word=r'\([^()]{0,100}\)|[^\s,;()"]++',
    ignored=r'[\s,;"]++',
)
_PLAIN_DECIMALS = re.compile(r"[-+.\deE ]*", re.ASCII)


class Row(NamedTuple):
    """The cells of one line, or a selection of them."""

    line: Line
    texts: list[str]
    columns: Sequence[int]
    """Where each of `texts` stands in `all_texts`."""
    all_texts: list[str]
    """All cells of the line, from which a message works out where one of them stands."""

    @staticmethod
    def of(line: Line, texts: list[str]) -> "Row":
        """Return the row of all the cells of a line."""
        return Row(line, texts, range(len(texts)), texts)

    def cells(self) -> Iterator[Token]:
        """Yield the cells as tokens, which know their places in the file."""
        starts = []
        start = 0
        for text in self.all_texts:
            start = max(start, self.line.text.find(text, start))
            starts.append(start)
            start += len(text) + 1
        for text, column in zip(self.texts, self.columns, strict=True):
            yield Token(Kind.TEXT, text, self.line, starts[column], column + 1)

    def values(self, mark: str = ".") -> np.ndarray:
        """Return the cells' values, or raise an error at the first that is no finite number."""
        if mark == "." and _PLAIN_DECIMALS.fullmatch("".join(self.texts)):
            with suppress(ValueError):  # NumPy converts these much faster
                values = np.array(self.texts, float)
                if np.isfinite(values).all():
                    return values
        return np.array([finite_number(cell, mark) for cell in self.cells()])

    def without_first(self, count: int) -> "Row":
        """Return the row without its first `count` cells."""
        return self._replace(texts=self.texts[count:], columns=self.columns[count:])

    def select(self, columns: list[int]) -> "Row":
        """Return these cells of a whole row, in this order."""
        return self._replace(texts=[self.texts[k] for k in columns], columns=columns)


def split(line: Line, delimiter: str) -> list[str]:
    """Return the cells of a line, without quotes and without the empty cells at its end."""
    if "(" in line.text and PAIR.search(line.text):
        return [token.text for token in tokenize(line, _ROW_OF_PAIRS)]
    is_white_space = delimiter in _JOINTS
    if _QUOTE_OR_UNIT.search(line.text):
        cells = _split_between_tokens(line, delimiter)
    elif is_white_space:
        cells = line.text.split()
    else:
        cells = [cell.strip() for cell in line.text.split(delimiter)]
    if cells and (is_white_space or delimiter == ","):
        cells[-1] = cells[-1].rstrip(";")  # as a row ends in MATLAB
    while cells and not cells[-1]:
        cells.pop()
    return [cell for cell in cells if cell] if is_white_space else cells


def _split_between_tokens(line: Line, delimiter: str) -> list[str]:
    """Split at the delimiters that lie outside quotes and complex numbers."""
    tokens = tokenize(line, _notation(delimiter))
    separators = [token for token in tokens if token.kind is Kind.SEPARATOR]
    starts = [0, *(separator.end for separator in separators)]
    ends = [*(separator.start for separator in separators), len(line.text)]
    cells = []
    for start, end in zip(starts, ends, strict=True):
        cell = line.text[start:end].strip()
        # With spaces, a whole row may stand in quotes, so that a cell has only the closing one.
        if delimiter in _JOINTS or cell.startswith('"'):
            cell = cell.strip('"').strip()
        cells.append(cell)
    return cells


@cache
def _notation(delimiter: str) -> Notation:
    if delimiter in _JOINTS:
        number = number_pattern("[.,']", _JOINTS[delimiter], gap="")
        return Notation(number, separator=r"\s++")
    return Notation(number=NEVER, separator=re.escape(delimiter), string='"[^"]*+"')


def likely_delimiters(lines: Sequence[Line]) -> list[str]:
    """Return the delimiters that turn the most cells of some sample lines into numbers."""
    step = max(1, len(lines) // 16)
    sample = [line.part(0, 2000) for line in lines[::-step]]

    def score(delimiter: str) -> int:
        cells = (cell for line in sample for cell in split(line, delimiter)[:200] if cell)
        return sum(2 if is_number(cell) else -1 for cell in cells)

    characters = "".join(line.text for line in sample) + SPACES
    scores = {delimiter: score(delimiter) for delimiter in _DELIMITERS if delimiter in characters}
    top_score = max(scores.values())
    best = [delimiter for delimiter in scores if scores[delimiter] == top_score]
    return [*best, NUMPY_SPACES] if SPACES in best else best
