"""A Pauli sum as a table whose header names the columns. Each row is a record."""

import re
from itertools import chain, islice
from typing import Any, NamedTuple

from pauli_cli.core.errors import PauliError
from pauli_cli.core.operators import PauliSum, sum_terms
from pauli_cli.io.document import Input
from pauli_cli.io.foreign.text.cells import SPACES, Row, split
from pauli_cli.io.foreign.text.clean import read_clean
from pauli_cli.io.foreign.text.fields import COEFFICIENT_ROLES, role_of
from pauli_cli.io.foreign.text.lines import Line, Text
from pauli_cli.io.foreign.text.literals import Fields
from pauli_cli.io.foreign.text.numbers import Cell, decimal_mark, finite_number, is_number
from pauli_cli.io.foreign.text.records import Records
from pauli_cli.io.foreign.text.titles import check_title, declared_qubits
from pauli_cli.io.foreign.text.walk import announce_unused
from pauli_cli.io.foreign.text.words import assemble, parse_word

_FILLER = re.compile(r"\bparts?\b|\bpauli (?=term|string|word|label|op)", re.IGNORECASE)
_NUMERIC = (*COEFFICIENT_ROLES, "imag", "factor", "phase")


class Header(NamedTuple):
    names: list[str]
    delimiter: str
    lines: int
    """Those that the titles and the header take; a header in a comment takes none."""


def find_header(text: Text) -> Header | None:
    """One that names a coefficient and further columns; two columns need no names."""
    lines = [line.text[:2000] for line in islice(text.lines(), 12)]
    for place, heading in chain(
        ((0, each) for each in text.leading_comments()[-1:]), enumerate(lines[:8], 1)
    ):
        delimiter = next((mark for mark in "\t;,|" if mark in heading), SPACES)
        names, rows = split(heading, delimiter), [split(line, delimiter) for line in lines[place:]]
        if delimiter == SPACES:
            names = _FILLER.sub("", heading).split()
        roles = list(map(role_of, names))
        if (
            not rows
            or len(names) < 3
            or any(is_number(name) for name in names if name not in ("i", "j"))
        ):
            continue
        if not {*roles} & {*COEFFICIENT_ROLES} or (
            (delimiter == SPACES or not place) and len(rows[0]) != len(names)
        ):
            continue
        words = [k for k in range(len(names)) if any(row[k:] and _is_word(row[k]) for row in rows)]
        if any(names[k] and roles[k] not in _NUMERIC for k in words) or (
            words and roles[1] in ("coefficient", "real")
        ):
            return Header(names, delimiter, place)
    return None


def read_term_table(text: Text, header: Header, request: Input) -> PauliSum:
    if (header.lines, header.delimiter, header.names) == (
        1,
        ",",
        ["label", "real", "imag"],
    ):  # as we export it
        clean = read_clean(text, next(islice(text.lines(), 1, None)))
        if (
            clean
            and clean.width
            and clean.delimiter == ","
            and clean.values.shape[1] == 2
            and clean.values.dtype == float
            and not request.decimal
        ):
            return sum_terms(clean.indices, clean.values.view(complex)[:, 0], clean.width)
    lines, width = list(text.lines()), None
    for title in lines[: max(0, header.lines - 1)]:
        check_title(title)
        text.skip("title", title)
        width = width or declared_qubits(title.text)
    rows = [_row(line, header) for line in lines[header.lines :]]
    numeric = [role_of(name) in _NUMERIC for name in header.names]
    cells = (
        cell for row in rows for cell, wanted in zip(row.cells(), numeric, strict=True) if wanted
    )
    mark = decimal_mark(cells, header.delimiter, request.decimal)

    def value(cell: Cell) -> Any:
        return finite_number(cell, mark) if numeric[cell.column - 1] else cell.text

    records = Records()
    items = (Fields(zip(header.names, map(value, row.cells()), strict=True)) for row in rows)
    terms = list(records.terms(items, (f"line {row.line}" for row in rows)))
    text.announce_skipped()
    announce_unused(list(records.unused))
    return assemble(terms, request, width)


def _is_word(text: str) -> bool:
    word = parse_word(text)
    return bool(word and word.letters)


def _row(line: Line, header: Header) -> Row:
    texts = split(line.text, header.delimiter)
    missing = header.names[len(texts) :]
    if len(texts) > len(header.names):
        raise PauliError(
            f"line {line.number} has more cells than the header; quote a cell that holds the "
            f"delimiter"
        )
    if any(role_of(name) in (*_NUMERIC, "word") for name in missing) or (
        missing and header.delimiter == SPACES
    ):
        raise PauliError(
            f"line {line.number} lacks a cell that the header names; write 0 for a zero"
        )
    return Row(line.number, texts + [""] * len(missing))
