"""The titles, the header row and the index column around a table's numbers.

A matrix is square, so a wrong guess about a heading shows as a shape that is not. The cases where
it would not show are refused or announced, with the flag that settles them.
"""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np

from pauli_cli.core.errors import PauliError, counted
from pauli_cli.io.document import Input
from pauli_cli.io.foreign.text.cells import Row
from pauli_cli.io.foreign.text.numbers import is_number, parse_number

Skip: TypeAlias = Callable[[str, Row], None]
"""Takes note of a row that is left out, and of what it seems to be."""


def without_prose(rows: list[Row], skip: Skip) -> tuple[list[Row], list[Row], int]:
    """The headings, the rows below them less any footer, and the usual length of those."""
    lengths = Counter(len(row.texts) for row in rows if not is_prose(row, width=-1))
    if not lengths:
        lengths = Counter(len(row.texts) for row in rows)
    width = max(lengths, key=lambda length: (lengths[length], length))
    start = next((k for k, row in enumerate(rows) if not is_prose(row, width)), 0)
    headings, rows = rows[:start], rows[start:]
    while len(rows) > width and is_prose(rows[-1], width):
        skip("text", rows.pop())
    return headings, rows, width


def empty_columns(rows: list[Row]) -> int:
    return min(next(k for k, text in enumerate([*row.texts, "."]) if text) for row in rows)


def without_labels(
    headings: list[Row], rows: list[Row], width: int, request: Input, skip: Skip
) -> list[Row]:
    """The rows and columns that hold the numbers."""
    margin = empty_columns(rows)
    rows, width = [row.without(margin) for row in rows], width - margin
    header = None
    if headings and len(headings[-1].texts) - margin in (width, width - 1):
        header = headings.pop().without(margin)
    elif len(rows) > 1 and (request.header or (request.header is None and is_header(rows, width))):
        header = rows.pop(0)
    elif 1 <= len(rows[0].texts) <= 2 and set(rows[0].texts) == {str(width)} == {
        str(len(rows) - 1)
    }:
        skip("size", rows.pop(0))
    for row in headings:
        skip("title", row)
    if header:
        skip("header", header)

    check_lengths(rows, width, margin)
    indexed = request.index_column
    if indexed is None:
        empty_corner = header is not None and header.texts[:1] == [""]
        labels = [row.texts[0] for row in rows]
        named = 2 * sum(_are_numbers(labels)) < len(labels) and all(labels)
        indexed = empty_corner or named or (width == len(rows) + 1 and labels_count(labels))
        if header and not named and not request.header:
            _check_not_a_scan(header, len(rows))
    if indexed and width > 1:
        if header:
            _check_order(header.texts[1 - width :], [row.texts[0] for row in rows])
        return [row.without(1) for row in rows]
    return rows


def check_lengths(rows: list[Row], width: int, margin: int) -> None:
    for row in rows:
        if len(row.texts) != width:
            raise PauliError(
                f"line {row.line} has {counted(len(row.texts), 'cell')} where the others have "
                f"{width}, so it is ragged at column {margin + min(len(row.texts), width) + 1}; "
                "give every row the same length"
            )


def _check_not_a_scan(header: Row, height: int) -> None:
    """Only a square whose every column has a Pauli label is taken for a matrix."""
    names = [name for name in header.texts if name]
    labels = [name for name in names if re.fullmatch("[IXYZ]+", name)]
    lengths = set(map(len, labels))
    if lengths == {1}:  # single letters also name axes, sites and columns
        are_terms = "I" in labels and 2 * len(labels) > len(names)
    else:
        are_terms = len(lengths) == 1  # as opposed to Roman numerals
    if are_terms and not height == len(labels) == len(names):
        raise PauliError(
            f"line {header.line} heads the columns with Pauli labels, so this is one sum a row and "
            "not a matrix; write one sum as a label and a coefficient a line, or give --header"
        )


def _check_order(columns: list[str], rows: list[str]) -> None:
    if columns != rows and sorted(columns) == sorted(rows):
        raise PauliError(
            "the header and the index column list the same labels in different orders; put the "
            "rows and the columns in one order"
        )


def _are_numbers(texts: list[str]) -> list[bool]:
    """Among words, a bare i, j or I is a word too."""
    numbers = [is_number(text) for text in texts]
    if all(numbers):
        return numbers
    return [
        number and text not in ("i", "j", "I") for number, text in zip(numbers, texts, strict=True)
    ]


def is_prose(row: Row, width: int) -> bool:
    """A title or a header of words, as opposed to a row of numbers with a label or a typo."""
    texts = [text for text in row.texts[:64] if text]
    numbers = _are_numbers(texts)
    if all(numbers):
        return False
    if len(row.texts) == width:
        return not numbers[0] and 2 * sum(numbers) < len(numbers)
    return 2 * sum(numbers) <= len(numbers) or (width > 0 and not numbers[0] and len(texts) < width)


def is_header(rows: list[Row], width: int) -> bool:
    """A first row that numbers the columns, as pandas writes it."""
    first, below = rows[0].texts, [row.texts[0] for row in rows[1:]]
    if first and not is_number(first[0]):  # an empty or named corner
        if len(first) == width and labels_count(first[1:]) and (not first[0] or width == len(rows)):
            return labels_count(below) or not any(map(is_number, below))
        return False
    if len(first) == width - 1:  # no corner at all
        return labels_count(first) and labels_count(below)
    return len(first) == len(below) == width and labels_count(first)


def labels_count(texts: Sequence[str]) -> bool:
    values = [parse_number(text) for text in texts]
    return None not in values and counts_up(np.array(values))


def counts_up(values: np.ndarray) -> bool:
    """0, 1, 2, … or 1, 2, 3, … or the same as bit strings."""
    steps = np.arange(len(values))
    bit_strings = [float(f"{step:b}") for step in steps]
    return any(np.array_equal(values, count) for count in (steps, steps + 1, bit_strings))
