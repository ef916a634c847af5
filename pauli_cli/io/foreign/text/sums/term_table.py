"""A Pauli sum as a table whose header names the columns. Each row is a record."""

import re
from itertools import islice
from typing import NamedTuple

from pauli_cli.data.terms import LoadedTerms, sum_terms
from pauli_cli.io.document import Input
from pauli_cli.io.foreign.text.common.fast_path import read_clean
from pauli_cli.io.foreign.text.common.fields import COEFFICIENT_ROLES, Fields, role_of
from pauli_cli.io.foreign.text.common.lexer import Token, decimal_mark, finite_number
from pauli_cli.io.foreign.text.common.lines import Line, Text
from pauli_cli.io.foreign.text.common.numbers import is_number
from pauli_cli.io.foreign.text.common.titles import declared_qubits, skip_title
from pauli_cli.io.foreign.text.sums.records import as_term, has_letters
from pauli_cli.io.foreign.text.sums.words import assemble
from pauli_cli.io.foreign.text.tables.cells import SPACES, Row, split
from pauli_cli.io.foreign.unused import announce_unused
from pauli_cli.runtime.errors import PauliError

_FILLER = re.compile(r"\bparts?\b|\bpauli (?=term|string|word|label|op)", re.IGNORECASE)
_NUMERIC = (*COEFFICIENT_ROLES, "imag", "factor", "phase")


class Header(NamedTuple):
    names: list[str]
    delimiter: str
    lines: int
    """Those that the titles and the header take; a header in a comment takes none."""


def find_header(text: Text) -> Header | None:
    """One that names a coefficient and further columns; two columns need no names."""
    lines = [line.part(0, 2000) for line in islice(text.lines(), 12)]
    for place, line in enumerate([Line(0, "".join(text.leading_comments()[-1:])), *lines[:8]]):
        delimiter = next((mark for mark in "\t;,|" if mark in line.text), SPACES)
        names = (
            _FILLER.sub("", line.text).split() if delimiter == SPACES else split(line, delimiter)
        )
        roles = list(map(role_of, names))
        are_names = not any(is_number(name) for name in names if name not in ("i", "j"))
        if len(names) < 3 or not are_names or {*roles}.isdisjoint(COEFFICIENT_ROLES):
            continue
        rows = [split(each, delimiter) for each in lines[place:]]
        if not rows or ((delimiter == SPACES or not place) and len(rows[0]) != len(names)):
            continue
        words = {k for row in rows for k, cell in enumerate(row[: len(names)]) if has_letters(cell)}
        has_label_column = any(names[k] and roles[k] not in _NUMERIC for k in words)
        if has_label_column or (words and roles[1] in ("coefficient", "real")):
            return Header(names, delimiter, place)
    return None


def read_term_table(text: Text, header: Header, request: Input) -> LoadedTerms:
    if header == (["label", "real", "imag"], ",", 1) and not request.decimal:  # as we export it
        clean = read_clean(text, next(islice(text.lines(), 1, None)))
        if clean and clean.width and clean.is_real(columns=2, delimiter=","):
            return sum_terms(clean.indices, clean.values.view(complex)[:, 0], clean.width)
    lines = list(text.lines())
    titles = lines[: max(0, header.lines - 1)]
    for title in titles:
        skip_title(text, "title", title)
    rows = [_cells(line, header) for line in lines[header.lines :]]
    numeric = {k for k, name in enumerate(header.names, 1) if role_of(name) in _NUMERIC}
    numbers = (cell for row in rows for cell in row if cell.cell in numeric)
    mark = decimal_mark(numbers, header.delimiter, request.decimal)
    unused, terms = dict[str, None](), []
    for row in rows:
        values = (finite_number(cell, mark) if cell.cell in numeric else cell.text for cell in row)
        record = Fields(zip(header.names, values, strict=True))
        terms.append(as_term(record, f"line {row[0].line.number}", unused))
    text.announce_skipped()
    announce_unused(list(unused))
    return assemble(terms, request, declared_qubits(titles))


def _cells(line: Line, header: Header) -> list[Token]:
    texts, where = split(line, header.delimiter), f"line {line.number}"
    if len(texts) > len(header.names):
        raise PauliError(
            f"{where} has more cells than the header; quote one that holds a delimiter"
        )
    missing = header.names[len(texts) :]
    is_needed = any(role_of(name) in (*_NUMERIC, "word") for name in missing)
    if is_needed or (missing and header.delimiter == SPACES):
        raise PauliError(f"{where} lacks a cell that the header names; write 0 for a zero")
    return list(Row.of(line, texts + [""] * len(missing)).cells())
