"""Sums whose layout says what belongs together: in columns, in pairs, or on alternate lines.

As a formula, `XZ -2` would be XZ minus a constant. In a list of terms it is one term.
"""

import re
from itertools import pairwise

from pauli_cli.io.foreign.text.common.lexer import Kind, Token, finite_number
from pauli_cli.io.foreign.text.common.lines import Text
from pauli_cli.io.foreign.text.sums.terms import Term
from pauli_cli.io.foreign.text.sums.tokens import (
    Operand,
    Tokens,
    is_only,
    not_a_term,
    of_kind,
    operands_of,
)
from pauli_cli.io.foreign.text.sums.words import parse_word
from pauli_cli.io.foreign.text.tables.headings import INDEX_COLUMN
from pauli_cli.runtime.errors import PauliError, log

_END_OF_COMPLEX_NUMBER = re.compile("[ijm)]$", re.IGNORECASE)


def join_alternate_lines(lines: list[Tokens]) -> list[Tokens]:
    """Return one line a term if words and coefficients alternate; else the lines as they are."""
    even, odd = lines[::2], lines[1::2]
    if not odd:
        return lines
    for words, numbers in (even, odd), (odd, even):
        are_words = all(is_only(Kind.WORD, line) for line in words)
        if are_words and all(is_only(Kind.NUMBER, line) for line in numbers):
            if len(even) > len(odd):
                raise not_a_term(even[-1][0], "is half of a term, so the file is cut off")
            return [word + number for word, number in zip(words, numbers, strict=True)]
    return lines


def read_columns(
    lines: list[Tokens], mark: str, delimiter: str, has_title: bool, text: Text
) -> list[Term] | None:
    """Return the terms if each line is one word beside its numbers, and None otherwise."""
    rows, words = [], []
    for line in lines:
        row = operands_of(line)
        found = [operand for operand in row if operand.is_word]
        if len(found) != 1 or len(row) < 2:
            return None
        is_added_to_number = found[0].has_binary_sign and not row[0].is_word  # as in 2 - XZ
        word = parse_word(found[0].token.text)
        if is_added_to_number or not word:
            return None
        rows.append(row)
        words.append(word)
    if not rows or (len(rows) == 1 and _is_formula(rows[0], is_indexed=bool(words[0].sites))):
        return None

    if len(rows) > 1 and all(_has_bullet(row) for row in rows):
        raise PauliError(
            f"the dashes from {lines[0][0]} on may be signs or bullets; remove them, or put each "
            "sign on its coefficient"
        )
    counts_up = all(len(row) > 2 and row[0].token.text == str(k) for k, row in enumerate(rows))
    # Without a title, `0 0.5 XZ` is a real part, an imaginary part and a word.
    if counts_up and (has_title or not rows[0][-1].is_word):
        rows = [row[1:] for row in rows]
        text.skipped.append(INDEX_COLUMN)
    if any(len(row) > 2 for row in rows):
        _check_imaginary_parts(rows, delimiter, has_title)
        log.info("read the second number of each line as the imaginary part")

    terms = []
    for line, row, word in zip(lines, rows, words, strict=True):
        parts = [finite_number(number, mark) for number in _numbers(row)]
        terms.append(Term(word, complex(*parts), f"line {line[0].line.number}"))
    return terms


def _numbers(row: list[Operand]) -> list[Token]:
    return [operand.token for operand in row if not operand.is_word]


def _has_bullet(row: list[Operand]) -> bool:
    """Return whether a row starts as `- XZ: 0.5` does in YAML."""
    return row[0].is_word and row[0].has_binary_sign and row[0].token.text[0] == "-"


def _is_formula(row: list[Operand], is_indexed: bool) -> bool:
    """Return whether a file's only line has two terms, as `1.5 - 2 Z0` and `Z0 - 2` have."""
    for before, operand in pairwise(row):
        if operand.token.text[0] not in "+-" or operand.starts_cell:
            continue
        # `2 -XZ` and `XZ - 2` are written both as formulas and as rows.
        if len(row) == 2 and (operand.is_word or (operand.has_binary_sign and not is_indexed)):
            raise not_a_term(row[0].token, "may be one term or a word and a constant")
        if operand.is_word:
            continue
        if operand.has_binary_sign or (is_indexed and not before.is_word):
            return True
    return False


def _check_imaginary_parts(rows: list[list[Operand]], delimiter: str, has_title: bool) -> None:
    """Refuse a second number on a line, unless it can only be the imaginary part."""
    several = [numbers for numbers in map(_numbers, rows) if len(numbers) > 1]
    all_have_two_side_by_side = all(len(row) == 3 and not row[1].is_word for row in rows)
    may_be_decimal_comma = delimiter == "," and all(
        "." not in first.text and second.text.isdigit() for first, second, *_ in several
    )
    are_added = any(operand.has_binary_sign for row in rows for operand in row[1:])
    are_complex = any(
        _END_OF_COMPLEX_NUMBER.search(number.text) for numbers in several for number in numbers
    )
    # A title may be a header that gives the second column another meaning.
    has_other_meaning = has_title or may_be_decimal_comma or are_added or are_complex
    if has_other_meaning or not all_have_two_side_by_side:
        raise PauliError(
            f"line {several[0][0].line.number} has more than one number; keep one coefficient a "
            "line, or head the columns 'label,real,imag'"
        )


def as_formula(line: Tokens) -> Tokens:
    """Return a line of pairs, such as `XZ 0.5 YI -2`, as `XZ * 0.5, YI * -2`; others unchanged."""
    has_final_sign = line[-1].kind is Kind.SIGN and line[0].kind is not Kind.NUMBER
    operands = operands_of(line[:-1] if has_final_sign else line)
    alternate = all(one.is_word != other.is_word for one, other in pairwise(operands))
    if not operands or len(operands) % 2 or not alternate:
        return line
    if operands[0].is_word:
        are_pairs = not any(number.has_binary_sign for number in operands[1::2])
    else:
        are_pairs = not has_final_sign and _are_pairs_with_number_first(operands, line)
    if not are_pairs:
        return line
    formula = []
    for first, second in zip(operands[::2], operands[1::2], strict=True):
        times = first.token._replace(kind=Kind.TIMES)
        separator = second.token._replace(kind=Kind.SEPARATOR)
        formula += [first.token, times, second.token, separator]
    return formula + line[-1:] if has_final_sign else formula


def _are_pairs_with_number_first(operands: list[Operand], line: Tokens) -> bool:
    """Return whether a line is like `0.5,XZ,-2,YI` or like `0.5 -XZ`."""
    if any(operand.has_binary_sign for operand in operands[1:]):
        return False
    words = operands[1::2]
    if all(word.starts_cell for word in words):
        return not operands[0].has_binary_sign
    return len(words) == 1 and line[-2].kind is Kind.SIGN


def check_final_signs(lines: list[Tokens]) -> None:
    """Refuse a minus at the end of a line, unless a formula plainly goes on in the next line.

    People also write a dash for an empty cell, which must not negate the next term.
    """
    is_one_formula = all(_is_continued(above, below) for above, below in pairwise(lines))
    has_plus = any(token.text == "+" for line in lines for token in line)
    for k, (*before, dash) in enumerate(lines[:-1]):
        previous = before[-1] if before else None
        if dash.text != "-" or (previous and previous.text == "-"):
            continue
        follows_tab = dash.line.text[: dash.start].rstrip(" ").endswith("\t")
        fills_cell = previous and (follows_tab or previous.kind is Kind.SEPARATOR)
        is_alone_on_first_line = k == 0 and dash.line.text.strip() == "-"
        is_in_formula = (
            len(of_kind(before, Kind.WORD)) > 1
            or (previous and previous.kind is Kind.TIMES)
            or (is_one_formula and (before or has_plus))
        )
        if fills_cell or is_alone_on_first_line or not is_in_formula:
            raise PauliError(
                f"the minus at {dash} may be a sign or an empty cell; put it before its term, or "
                "remove it"
            )


def _is_continued(above: Tokens, below: Tokens) -> bool:
    """Return whether the second line goes on with the formula of the first."""
    end, start = above[-1], below[0]
    if end.kind in (Kind.SIGN, Kind.TIMES, Kind.OPEN):
        return not (end.text == "-" and start.text.startswith("-"))
    is_wrapped_term = end.kind is Kind.NUMBER and start.kind is Kind.WORD
    return is_wrapped_term or start.is_binary_sign or start.kind is Kind.CLOSE
