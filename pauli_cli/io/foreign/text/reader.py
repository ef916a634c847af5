"""Telling the text formats apart."""

import re
from itertools import islice
from typing import IO

from pauli_cli.io.document import Content, Input
from pauli_cli.io.foreign.look_alikes import check_not_fcidump, explained
from pauli_cli.io.foreign.text.common.lines import Line, Text
from pauli_cli.io.foreign.text.common.titles import NAME, skip_title, split_factor
from pauli_cli.io.foreign.text.nested.literals import WRAPPER, parse_literal
from pauli_cli.io.foreign.text.nested.operators import read_nested
from pauli_cli.io.foreign.text.sums.free_form import looks_like_sum, read_sum
from pauli_cli.io.foreign.text.sums.term_table import find_header, read_term_table
from pauli_cli.io.foreign.text.tables.matrix_market import read_matrix_market
from pauli_cli.io.foreign.text.tables.octave import is_octaves, read_octave
from pauli_cli.io.foreign.text.tables.plain import read_table
from pauli_cli.runtime.errors import PauliError, log

_BANNER = re.compile(r"%%\s*MatrixMarket|%\s*MatrixMarket(?=\s+matrix)", re.IGNORECASE)
_LITERAL_STARTS = (
    r"\{",
    rf"""{WRAPPER}(?!\s*\[[^\[("']*\])""",  # array([[…, but not a flat one
    r"""\[\s*[\[{"']""",
    r"""\[?\s*\((?:\([^()]*\)|[^()"'])*["']""",  # a tuple with a label in it
    r"\[\s*\((?:[(\[{]|[-+\d.e ]+,[^()]*\)\s*,)",  # a list of other tuples
    r"\(\s*\([^()]*\)\s*,\s*\(",  # a tuple of tuples
    r"\[[-+\d.][^\[\]]*\],?\s*\[[-+\d. ]",  # rows, each in brackets of its own
)
_LITERAL = re.compile(rf"{NAME}(?={'|'.join(_LITERAL_STARTS)})")
_MOST_TITLES, _SAMPLE = 8, 200


def read_text(file: IO[bytes], request: Input) -> Content:
    text = Text(file)
    check_not_fcidump("".join(line.text for line in islice(text.lines(), 1)))
    try:
        return _read(text, request)
    except PauliError as error:
        start = [(line.number, line.text[:2000]) for line in islice(text.lines(), _SAMPLE)]
        raise explained(error, start) from None


def _read(text: Text, request: Input) -> Content:
    if is_octaves(text):
        return read_octave(text, request)
    for line in islice(text.raw_lines(), _MOST_TITLES):
        if banner := _BANNER.search(line):
            return read_matrix_market(text, "%%MatrixMarket" + line[banner.end() :], request)
    if literal := _read_literal(text, request):
        return literal
    if (request.header, request.index_column, request.entries) == (None,) * 3:
        if header := find_header(text):
            return read_term_table(text, header, request)
        if looks_like_sum(text.lines()):
            return read_sum(text, request)
    return read_table(text, request)


def _read_literal(text: Text, request: Input) -> Content | None:
    """Nested lists or objects, after any titles, name and factor."""
    head, factor = list(islice(text.lines(), _MOST_TITLES + 2)), complex(1)
    titles: list[Line] = []
    for k, whole in enumerate(head[:_MOST_TITLES]):
        own, line = split_factor(whole)
        factor *= own
        ahead = "\n".join(each.text[:400] for each in (line, *head[k + 1 : k + 3]))
        if (start := _LITERAL.match(ahead)) and start.end() < len(line.text):
            for title in titles:
                skip_title(text, "title", title)
            if factor != 1:
                log.info(f"applied the factor {factor if factor.imag else factor.real:g}")
            rest = Line(line.number, "".join(islice(text.raw_lines(), line.number - 1, None)))
            root = parse_literal(rest.part(line.offset + start.end()))
            text.announce_skipped()
            return read_nested(root, request, factor if factor.imag else factor.real)
        if not re.search(r"[^\W\d]{2}|=\s*$|^$", line.text[:400]) or looks_like_sum([line]):
            return None
        titles += [] if re.fullmatch(NAME, line.text) else [line]
    return None
