"""The titles, the header row and the index column around a table's numbers.

A matrix is square, so a wrong guess about a heading shows as a shape that is not. The cases where
it would not show are refused or announced, with the flag that settles them.
"""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from pauli_cli.io.document import Input
from pauli_cli.io.foreign.text.common.lines import Text
from pauli_cli.io.foreign.text.common.numbers import is_number, parse_number
from pauli_cli.io.foreign.text.common.titles import skip_title
from pauli_cli.io.foreign.text.tables.cells import Row
from pauli_cli.runtime.errors import PauliError, counted, log


def without_prose(rows: list[Row], text: Text) -> tuple[list[Row], list[Row], int]:
    """The headings, the rows below them less any footer, and the usual length of those."""
    lengths = Counter(len(row.texts) for row in rows if not is_prose(row.texts))
    if not lengths:
        lengths = Counter(len(row.texts) for row in rows)
    width = max(lengths, key=lambda length: (lengths[length], length))
    start = next((k for k, row in enumerate(rows) if not is_prose(row.texts, width)), 0)
    headings, rows = rows[:start], rows[start:]
    while len(rows) > width and is_prose(rows[-1].texts, width):
        skip_title(text, "text", rows.pop().line)
    return headings, rows, width


def without_labels(
    headings: list[Row], rows: list[Row], width: int, request: Input, text: Text
) -> list[Row]:
    """The rows and columns that hold the numbers."""
    margin = min(next(k for k, cell in enumerate([*row.texts, "."]) if cell) for row in rows)
    rows, width = [row.without(margin) for row in rows], width - margin
    header = None
    if headings and len(headings[-1].texts) - margin in (width, width - 1):
        header = headings.pop().without(margin)
    elif len(rows) > 1 and (request.header or (request.header is None and is_header(rows, width))):
        header = rows.pop(0)
    elif len(rows) == width + 1 and rows[0].texts in ([str(width)], [str(width)] * 2):
        text.skip("size", rows.pop(0).line)
    for row in headings:
        skip_title(text, "title", row.line)
    if header:
        skip_header(header, request, text)

    check_lengths(rows, width)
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
        text.skipped.append("the index column")
        return [row.without(1) for row in rows]
    return rows


def skip_header(row: Row, request: Input, text: Text) -> None:
    if is_prose(row.texts) and not request.header:
        skip_title(text, "header", row.line)
    else:
        text.skip("header", row.line)


def check_lengths(rows: list[Row], width: int) -> None:
    for row in rows:
        if len(row.texts) != width:
            raise PauliError(
                f"line {row.line.number} has {counted(len(row.texts), 'cell')} where the others "
                f"have {width}, so the table is ragged; give every row the same length"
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
            f"line {header.line.number} has Pauli labels, so the table holds one sum a row and no "
            "matrix; write one sum as a label and a coefficient a line, or give --header"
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


def is_prose(cells: list[str], width: int = -1) -> bool:
    """A title or a header of words, as opposed to a row of numbers with a label or a typo."""
    texts = [text for text in cells[:64] if text]
    numbers = _are_numbers(texts)
    if all(numbers):
        return False
    if len(cells) == width:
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


def is_labelled_square(rows: list[Row]) -> bool:
    width = len(rows[-1].texts)
    indexed = width == len(rows) + 1 and labels_count([row.texts[0] for row in rows])
    return indexed or is_header(rows, width)


def warn_of_labels(values: np.ndarray, skipped: list[str]) -> None:
    has_header = any(note.startswith("the header") for note in skipped)
    if len(values) < 3 or "the index column" in skipped:
        return
    if (
        counts_up(values[:, 0])
        if has_header
        else counts_up(values[0, 1:]) and counts_up(values[1:, 0])
    ):
        log.warning(
            "the first column counts up as an index would, but was read as part of the matrix; "
            "--header and --index-column skip labels, and --no-index-column confirms this"
        )


def labels_count(texts: Sequence[str]) -> bool:
    values = [parse_number(text) for text in texts]
    return None not in values and counts_up(np.array(values))


def counts_up(values: np.ndarray) -> bool:
    """0, 1, 2, … or 1, 2, 3, … or the same as bit strings."""
    steps = np.arange(len(values))
    bit_strings = [float(f"{step:b}") for step in steps]
    return any(np.array_equal(values, count) for count in (steps, steps + 1, bit_strings))
