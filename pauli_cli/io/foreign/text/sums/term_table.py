"""Reads a Pauli sum from a table whose header names the columns, such as `label,real,imag`."""

import re
from itertools import islice
from typing import NamedTuple

from pauli_cli.data.terms import LoadedTerms, sum_terms
from pauli_cli.io.document import Input
from pauli_cli.io.foreign.diagnosis import announce_unused
from pauli_cli.io.foreign.text.common import fast_path
from pauli_cli.io.foreign.text.common.fields import COEFFICIENT_ROLES, Fields, role_of
from pauli_cli.io.foreign.text.common.lexer import Token, decimal_mark, finite_number
from pauli_cli.io.foreign.text.common.lines import Line, Text
from pauli_cli.io.foreign.text.common.numbers import is_number
from pauli_cli.io.foreign.text.common.titles import MAX_TITLES, declared_qubits, skip_title
from pauli_cli.io.foreign.text.sums.records import as_term, has_letters
from pauli_cli.io.foreign.text.sums.terms import add_up
from pauli_cli.io.foreign.text.sums.words import abridged
from pauli_cli.io.foreign.text.tables.cells import SPACES, Row, split
from pauli_cli.runtime.errors import PauliError

# Without these words, "Pauli term  Real part" has one word for each column.
_FILLER_WORD = re.compile(r"\bparts?\b|\bpauli (?=term|string|word|label|op)", re.IGNORECASE)
_NUMERIC_ROLES = (*COEFFICIENT_ROLES, "imag", "factor", "phase")


class Header(NamedTuple):
    """The names of a table's columns."""

    names: list[str]
    delimiter: str
    lines: int
    """How many lines of content it takes with the titles above it; 0 if it is in a comment."""


_OUR_CSV_HEADER = Header(["label", "real", "imag"], ",", 1)


def find_header(text: Text) -> Header | None:
    """Return a header of three or more names above rows of terms. Two columns need no names."""
    lines = [abridged(line, 2000) for line in islice(text.lines(), MAX_TITLES + 4)]
    comment = Line(0, text.last_leading_comment())
    for count, line in enumerate([comment, *lines[:MAX_TITLES]]):
        delimiter = next((mark for mark in "\t;,|" if mark in line.text), SPACES)
        if delimiter == SPACES:
            names = _FILLER_WORD.sub("", line.text).split()
        else:
            names = split(line, delimiter)
        header = Header(names, delimiter, count)
        if _names_a_coefficient(names) and _is_above_terms(header, lines[count:]):
            return header
    return None


def _names_a_coefficient(names: list[str]) -> bool:
    if len(names) < 3 or any(is_number(name) for name in names if name not in ("i", "j")):
        return False
    return any(role_of(name) in COEFFICIENT_ROLES for name in names)


def _is_above_terms(header: Header, below: list[Line]) -> bool:
    names = header.names
    rows = [split(line, header.delimiter) for line in below]
    if not rows:
        return False
    may_be_prose = header.delimiter == SPACES or header.lines == 0
    if may_be_prose and len(rows[0]) != len(names):
        return False
    columns_of_words = {
        k for row in rows for k, cell in enumerate(row[: len(names)]) if has_letters(cell)
    }
    if any(names[k] and role_of(names[k]) not in _NUMERIC_ROLES for k in columns_of_words):
        return True
    # pandas writes the words as its index, in a first column without a name.
    return bool(columns_of_words) and role_of(names[1]) in ("coefficient", "real")


def read_term_table(text: Text, header: Header, request: Input) -> LoadedTerms:
    """Return the sum that has one term for each row below the header."""
    if header == _OUR_CSV_HEADER and not request.decimal:
        regular = fast_path.read_rows(text, next(islice(text.lines(), 1, None)))
        if regular and regular.label_length and regular.is_real(columns=2, delimiter=","):
            coefficients = regular.values.view(complex)[:, 0]
            return sum_terms(regular.indices, coefficients, regular.label_length)

    lines = list(text.lines())
    titles = lines[: max(0, header.lines - 1)]
    for title in titles:
        skip_title(text, "title", title)
    rows = [_cells(line, header) for line in lines[header.lines :]]
    numeric = {k for k, name in enumerate(header.names, 1) if role_of(name) in _NUMERIC_ROLES}
    numbers = (cell for row in rows for cell in row if cell.cell in numeric)
    mark = decimal_mark(numbers, header.delimiter, request.decimal)

    terms = []
    unused: dict[str, None] = {}
    for row in rows:
        values = (finite_number(cell, mark) if cell.cell in numeric else cell.text for cell in row)
        record = Fields(zip(header.names, values, strict=True))
        terms.append(as_term(record, f"line {row[0].line.number}", unused))
    text.announce_skipped()
    announce_unused(list(unused))
    return add_up(terms, request, declared_qubits(titles))


def _cells(line: Line, header: Header) -> list[Token]:
    """Return one cell for each column. Only those that no term needs may be missing at the end."""
    texts = split(line, header.delimiter)
    if len(texts) > len(header.names):
        raise PauliError(
            f"line {line.number} has more cells than the header; quote one that holds a delimiter"
        )
    missing = header.names[len(texts) :]
    is_needed = any(role_of(name) in (*_NUMERIC_ROLES, "word") for name in missing)
    # Between spaces, nothing shows which cell is the missing one.
    if is_needed or (missing and header.delimiter == SPACES):
        raise PauliError(
            f"line {line.number} lacks a cell that the header names; write 0 for a zero"
        )
    return list(Row.of(line, texts + [""] * len(missing)).cells())
