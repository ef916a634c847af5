"""Finds the titles, the header row and the index column around a table's numbers.

A matrix is square, so a wrong guess about a heading usually leaves a table that is not, and is
refused. Where it would go unnoticed, a refusal or a warning names the option that settles it.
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
from pauli_cli.runtime.option_names import option

INDEX_COLUMN = "the index column"
"""How the notice of skipped lines names it."""


def split_off_prose(rows: list[Row], text: Text) -> tuple[list[Row], list[Row], int]:
    """Return the rows of prose at the top, the rows of numbers, and the commonest length of those.

    Prose at the bottom is skipped as a footer.
    """
    lengths = Counter(len(row.texts) for row in rows if not is_prose(row.texts))
    if not lengths:
        lengths = Counter(len(row.texts) for row in rows)
    width = max(lengths, key=lambda length: (lengths[length], length))
    start = next((k for k, row in enumerate(rows) if not is_prose(row.texts, width)), 0)
    titles, rows = rows[:start], rows[start:]
    while len(rows) > width and is_prose(rows[-1].texts, width):
        skip_title(text, "text", rows.pop().line)
    return titles, rows, width


def without_labels(
    titles: list[Row], rows: list[Row], width: int, request: Input, text: Text
) -> list[Row]:
    """Return the rows without a header, a size line and an index column, and skip the titles."""
    empty_columns = min(map(_leading_empty_cells, rows))
    rows = [row.without_first(empty_columns) for row in rows]
    width -= empty_columns

    header = None
    if titles and len(titles[-1].texts) - empty_columns in (width, width - 1):
        header = titles[-1].without_first(empty_columns)
        titles = titles[:-1]
    elif len(rows) > 1 and _first_row_is_header(rows, width, request):
        header = rows.pop(0)
    elif len(rows) == width + 1 and rows[0].texts in ([str(width)], [str(width), str(width)]):
        text.skip("size", rows.pop(0).line)
    for title in titles:
        skip_title(text, "title", title.line)
    if header:
        skip_header(header, request, text)

    check_lengths(rows, width)
    if not _has_index_column(header, rows, width, request) or width <= 1:
        return rows
    if header:
        _check_same_order(header.texts[1 - width :], _first_column(rows))
    text.skipped.append(INDEX_COLUMN)
    return [row.without_first(1) for row in rows]


def _leading_empty_cells(row: Row) -> int:
    return next((k for k, cell in enumerate(row.texts) if cell), len(row.texts))


def _first_column(rows: list[Row]) -> list[str]:
    return [row.texts[0] for row in rows]


def has_empty_corner(row: Row) -> bool:
    """Return whether a row starts with an empty cell, as a header above an index column does."""
    return row.texts[:1] == [""]


def _first_row_is_header(rows: list[Row], width: int, request: Input) -> bool:
    if request.header is None:
        return _numbers_the_columns(rows, width)
    return request.header


def _has_index_column(header: Row | None, rows: list[Row], width: int, request: Input) -> bool:
    if request.index_column is not None:
        return request.index_column
    labels = _first_column(rows)
    are_names = all(labels) and 2 * sum(_which_are_numbers(labels)) < len(labels)
    if are_names:
        return True
    if header and not request.header:
        _check_not_sums_by_row(header, len(rows))
    if header and has_empty_corner(header):
        return True
    return width == len(rows) + 1 and _labels_count_up(labels)


def skip_header(row: Row, request: Input, text: Text) -> None:
    """Record a header as skipped. Unless the user has confirmed it, it is checked as a title."""
    if is_prose(row.texts) and not request.header:
        skip_title(text, "header", row.line)
    else:
        text.skip("header", row.line)


def check_lengths(rows: list[Row], width: int) -> None:
    """Refuse the first row that does not have `width` cells."""
    lengths = [len(row.texts) for row in rows[: width + 1]]
    steps = list(range(1, width + 1))
    if width > 2 and lengths == steps:
        raise PauliError(
            "the table is ragged, and has only the lower triangle; mirror it, so that every row "
            "has the same length"
        )
    for row in rows:
        if len(row.texts) != width:
            raise PauliError(
                f"line {row.line.number} has {counted(len(row.texts), 'cell')} where the others "
                f"have {width}, so the table is ragged; give every row the same length"
            )


def _check_not_sums_by_row(header: Row, height: int) -> None:
    """Refuse a table with Pauli labels for columns, unless it is square and has no other column."""
    names = [name for name in header.texts if name]
    labels = [name for name in names if re.fullmatch("[IXYZ]+", name)]
    lengths = {len(label) for label in labels}
    if lengths == {1}:  # single letters also name axes, sites and columns
        are_terms = "I" in labels and 2 * len(labels) > len(names)
    else:
        are_terms = len(lengths) == 1  # Roman numerals differ in length
    if are_terms and not height == len(labels) == len(names):
        raise PauliError(
            f"line {header.line.number} has Pauli labels, so the table holds one sum a row and no "
            "matrix; write one sum as a label and a coefficient a line, or give "
            f"{option('header', True)}"
        )


def _check_same_order(column_labels: list[str], row_labels: list[str]) -> None:
    if column_labels != row_labels and sorted(column_labels) == sorted(row_labels):
        raise PauliError(
            "the header and the index column list the same labels in different orders; put the "
            "rows and the columns in one order"
        )


def _which_are_numbers(texts: list[str]) -> list[bool]:
    """Return for each text whether it is a number. Among words, a lone i, j or I is a word too."""
    numbers = [is_number(text) for text in texts]
    if all(numbers):
        return numbers
    return [
        number and text not in ("i", "j", "I") for number, text in zip(numbers, texts, strict=True)
    ]


def is_prose(cells: list[str], width: int | None = None) -> bool:
    """Return whether cells are a title or a header, and not numbers with a label or a typo.

    `width` is the length of the table's rows, where that is known.
    """
    texts = [text for text in cells[:64] if text]
    are_numbers = _which_are_numbers(texts)
    if all(are_numbers):
        return False
    numbers = sum(are_numbers)
    words = len(texts) - numbers
    starts_with_word = not are_numbers[0]
    if len(cells) == width:
        return starts_with_word and words > numbers
    is_short = width is not None and len(texts) < width
    return words >= numbers or (starts_with_word and is_short)


def _numbers_the_columns(rows: list[Row], width: int) -> bool:
    """Return whether the first row is a header that counts up, as pandas writes it."""
    first, below = rows[0].texts, _first_column(rows[1:])
    if first and not is_number(first[0]):  # the corner above an index column, empty or named
        corner, *labels = first
        if len(first) != width or not _labels_count_up(labels):
            return False
        if corner and width != len(rows):
            return False
        return _labels_count_up(below) or not any(map(is_number, below))
    if len(first) == width - 1:  # an index column with no corner above it
        return _labels_count_up(first) and _labels_count_up(below)
    return len(first) == len(below) == width and _labels_count_up(first)


def is_numbered_square(rows: list[Row]) -> bool:
    """Return whether a table could be a square matrix whose rows or columns are numbered."""
    width = len(rows[-1].texts)
    has_numbered_rows = width == len(rows) + 1 and _labels_count_up(_first_column(rows))
    return has_numbered_rows or _numbers_the_columns(rows, width)


def warn_of_labels(values: np.ndarray, skipped: list[str]) -> None:
    """Warn if the first column of a matrix, and its first row or a header, look like labels."""
    if len(values) < 3 or INDEX_COLUMN in skipped:
        return
    if any(note.startswith("the header") for note in skipped):
        looks_like_labels = _counts_up(values[:, 0])
    else:
        looks_like_labels = _counts_up(values[0, 1:]) and _counts_up(values[1:, 0])
    if looks_like_labels:
        log.warning(
            "the first column counts up as an index would, but was read as part of the matrix; "
            f"{option('header', True)} and {option('index_column', True)} skip labels, and "
            f"{option('index_column', False)} confirms this"
        )


def _labels_count_up(texts: Sequence[str]) -> bool:
    values = [parse_number(text) for text in texts]
    return None not in values and _counts_up(np.array(values))


def _counts_up(values: np.ndarray) -> bool:
    """Return whether the values are 0, 1, 2, … or 1, 2, 3, … or the bit strings 0, 1, 10, …."""
    steps = np.arange(len(values))
    bit_strings = [float(f"{step:b}") for step in steps]
    return any(np.array_equal(values, count) for count in (steps, steps + 1, bit_strings))
