"""Recognizes and reads nested lists and objects, after any titles, a name and a common factor."""

import re
from itertools import islice
from typing import NamedTuple

from pauli_cli.io.document import Content, Input
from pauli_cli.io.foreign.text.common.lines import Line, Text
from pauli_cli.io.foreign.text.common.titles import (
    ASSIGNMENT,
    MAX_TITLES,
    skip_title,
    split_divisor,
    split_factor,
)
from pauli_cli.io.foreign.text.nested.literals import KNOWN_CALL, parse_literal
from pauli_cli.io.foreign.text.nested.operators import read_operator
from pauli_cli.io.foreign.text.nested.results import as_result
from pauli_cli.io.foreign.text.sums.detection import looks_like_sum
from pauli_cli.runtime.errors import log

# A bracket alone is not enough: tables and sums also start with [1 2; 3 4], (1,2) or (1+2j).
_OPENINGS = (
    r"\{",
    rf"""{KNOWN_CALL}(?!\s*\[[^\[("']*\])""",  # array([[…, but not a flat array
    r"""\[\s*[\[{"']""",  # a list of lists, objects or texts
    r"""\[?\s*\((?:\([^()]*\)|[^()"'])*["']""",  # a tuple with a label in it
    r"\[\s*\((?:[(\[{]|[-+\d.e ]+,[^()]*\)\s*,)",  # a list of other tuples
    r"\(\s*\([^()]*\)\s*,\s*\(",  # a tuple of tuples
    r"\[[-+\d.][^\[\]]*\],?\s*\[[-+\d. ]",  # rows, each in brackets of its own
)
_BEFORE_OPENING = re.compile(rf"{ASSIGNMENT}(?={'|'.join(_OPENINGS)})")
_MAY_BE_TITLE = re.compile(r"[^\W\d]{2}|=\s*$|^$")  # it has a word, ends in =, or was a factor


class Opening(NamedTuple):
    """Where the nested value starts, and what stands before it."""

    line_number: int
    column: int
    titles: list[Line]
    factor: complex


def recognize(text: Text) -> Opening | None:
    """Return the opening of a nested value near the top of a text, or None if there is none."""
    head = list(islice(text.lines(), MAX_TITLES + 2))
    titles: list[Line] = []
    factor = complex(1)
    for k, whole in enumerate(head[:MAX_TITLES]):
        factor_on_line, line = split_factor(whole)
        factor *= factor_on_line
        three_lines = "\n".join(each.text[:400] for each in (line, *head[k + 1 : k + 3]))
        before = _BEFORE_OPENING.match(three_lines)
        if before and before.end() < len(line.text):
            column = line.offset + before.end()
            return Opening(line.number, column, titles, factor if factor.imag else factor.real)
        if not _MAY_BE_TITLE.search(line.text[:400]) or looks_like_sum([line]):
            return None
        if not re.fullmatch(ASSIGNMENT, line.text):
            titles.append(line)
    return None


def read(text: Text, opening: Opening, request: Input) -> Content:
    """Return the sum, the matrix or the exported result in the value that starts at `opening`."""
    for title in opening.titles:
        skip_title(text, "title", title)
    rest_of_file = "".join(islice(text.raw_lines(), opening.line_number - 1, None))
    source, divisor = split_divisor(Line(opening.line_number, rest_of_file).part(opening.column))
    factor = opening.factor / divisor
    if factor != 1:
        log.info(f"applied the factor {factor:g}")
    root = parse_literal(source, is_one_value=divisor != 1)
    text.announce_skipped()
    return as_result(root) or read_operator(root, request, factor)
