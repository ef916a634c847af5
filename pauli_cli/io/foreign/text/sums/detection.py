"""Tells a Pauli sum from a table, which may have X, Y and Z for labels and I for the root of −1."""

import re
from collections.abc import Iterable
from itertools import islice, pairwise

from pauli_cli.io.foreign.text.common.lexer import Kind
from pauli_cli.io.foreign.text.common.lines import Line
from pauli_cli.io.foreign.text.sums.layouts import join_alternate_lines
from pauli_cli.io.foreign.text.sums.tokens import (
    SAMPLE_LINES,
    Tokens,
    find_delimiter,
    is_only,
    of_kind,
    operands_of,
    summed_op_as_formula,
    tokenize_lines,
    with_factors_joined,
)
from pauli_cli.io.foreign.text.sums.words import abridged

_DENSE_LABEL = re.compile(r"[IXYZ]+|[ixyz]{2,}")  # a lone x, y or z is more likely an axis
_SURE_LETTERS = re.compile(r"[IXYZ]|[ixyz]{2}")  # not the x in 4x4
_NAME_OF_FORMULA = re.compile(r"^\s*\w+\s*=")


def looks_like_sum(lines: Iterable[Line]) -> bool:
    """Return whether at least half of the first lines with a number have a term."""
    head = [abridged(line, 400) for line in islice(lines, 2 * SAMPLE_LINES)]
    if summed_op_as_formula(head) != head:
        return True
    sample = _sample(head)
    words = {word.text for line in sample for word in of_kind(line, Kind.WORD)}
    if not words:
        return False
    if words <= {"I", "i"}:
        return _are_multiples_of_identity(sample)
    if _is_header_of_table(sample[0], sample[1:]):
        return False
    lines_with_number = sum(1 for line in sample if of_kind(line, Kind.NUMBER))
    lines_with_term = sum(1 for line in sample if has_term(line) and not _is_row_of_table(line))
    if lines_with_term and 2 * lines_with_term >= lines_with_number:
        return True
    # Words without coefficients are refused, but by the reader that can say why.
    return all(is_only(Kind.WORD, line) for line in sample)


def is_formula(text: str) -> bool:
    """Return whether a text starts with terms, perhaps after `H =`, and has no prose among them."""
    whole = Line(1, _NAME_OF_FORMULA.sub("", text))
    start = abridged(whole, 400)
    tokens = [token for line in tokenize_lines([start], " ") for token in line]
    prose = [token for token in of_kind(tokens, Kind.TEXT) if token.start < 380]  # before the cut
    has_letters = any(_SURE_LETTERS.search(word.text) for word in of_kind(tokens, Kind.WORD))
    return has_letters and has_term(tokens) and not prose


def _sample(head: list[Line]) -> list[Tokens]:
    """Return the tokens of the first lines, with a term that takes two lines joined into one."""
    with_commas = {line.text for line in head if line != with_factors_joined(line)}
    if len(with_commas) > 1:  # a single one may be a header, such as X1,X2
        head = [with_factors_joined(line) for line in head]
    tokens = tokenize_lines(head, find_delimiter(head))
    without_prose = (k for k, line in enumerate(tokens) if not of_kind(line, Kind.TEXT))
    start = next(without_prose, SAMPLE_LINES)
    titles, body = tokens[:start], tokens[start : start + SAMPLE_LINES]
    return (titles + join_alternate_lines(body))[:SAMPLE_LINES]


def has_term(line: Tokens) -> bool:
    """Return whether a line has a word beside a number, or a sum of two words."""
    kinds = [token.kind for token in line if token.kind not in (Kind.OPEN, Kind.CLOSE)]
    triples = zip(kinds, kinds[1:], kinds[2:], strict=False)
    if (Kind.WORD, Kind.SIGN, Kind.WORD) in triples:
        return True
    kinds = [kind for kind in kinds if kind in (Kind.WORD, Kind.NUMBER, Kind.TEXT)]
    return any(set(pair) == {Kind.WORD, Kind.NUMBER} for pair in pairwise(kinds))


def _are_multiples_of_identity(lines: list[Tokens]) -> bool:
    """Return whether each line has one number and one unsigned I, always in the same order."""
    for line in lines:
        if any(a.kind is Kind.SIGN and b.kind is Kind.WORD for a, b in pairwise(line)):
            return False
    punctuation = (Kind.SIGN, Kind.SEPARATOR, Kind.TIMES)
    orders = {
        tuple(token.kind for token in line if token.kind not in punctuation)
        for line in lines
        if not of_kind(line, Kind.TEXT)
    }
    return orders in ({(Kind.WORD, Kind.NUMBER)}, {(Kind.NUMBER, Kind.WORD)})


def _is_header_of_table(first: Tokens, below: list[Tokens]) -> bool:
    """Return whether a line is `X,Y,Z`, or is `X1 X2 X3` above as many columns of numbers."""
    if len(first) == 1 and first[0].kind is Kind.WORD:
        names = len(first[0].line.text.split())
        columns = min((len(of_kind(line, Kind.NUMBER)) for line in below), default=0)
        return 1 < names <= columns
    labels = [token for token in first if token.kind is not Kind.SEPARATOR]
    if labels and labels[0].kind is Kind.TEXT:  # the name of an index column
        labels = labels[1:]
    return len(labels) > 1 and all(label.kind is Kind.WORD for label in labels)


def _is_row_of_table(line: Tokens) -> bool:
    """Return whether a line is a row's label before several numbers."""
    if line[0].kind is not Kind.WORD:
        return False
    numbers = operands_of(line)[1:]
    if len(numbers) < 2 or any(each.is_word or each.has_binary_sign for each in numbers):
        return False
    may_be_real_and_imaginary = len(numbers) == 2 and _DENSE_LABEL.fullmatch(line[0].text)
    return not may_be_real_and_imaginary
