"""Sums whose signs and numbers only the layout explains: in columns, or on alternate lines."""

import re
from itertools import pairwise
from typing import NamedTuple

from pauli_cli.io.foreign.text.common.lexer import Kind, Token, finite_number
from pauli_cli.io.foreign.text.common.lines import Text
from pauli_cli.io.foreign.text.sums.grammar import Tokens, not_a_term, of_kind
from pauli_cli.io.foreign.text.sums.words import Term, parse_word
from pauli_cli.runtime.errors import PauliError, log


class Operand(NamedTuple):
    """A word or a number, whose text starts with any sign."""

    token: Token
    has_loose_sign: bool
    starts_cell: bool

    @property
    def is_word(self) -> bool:
        return self.token.kind is Kind.WORD


def operands_of(line: Tokens) -> list[Operand]:
    """None at all, if the line has anything but signed words and numbers, with or without
    separators."""
    found, sign, separators = list[Operand](), None, 0
    for token in line:
        if token.kind is Kind.SEPARATOR and not sign:
            separators += 1
        elif token.kind is Kind.SIGN and not sign:
            sign = token
        elif token.kind in (Kind.WORD, Kind.NUMBER) and (separators < 2 or not found):
            signed = token._replace(text=sign.text + token.text) if sign else token
            found.append(Operand(signed, bool(sign and sign.is_loose_sign), separators > 0))
            sign, separators = None, 0
        else:
            return []
    return [] if sign else found


def is_only(kind: Kind, line: Tokens) -> bool:
    """One word, or one number, which may stand in brackets."""
    is_bracketed = kind is Kind.NUMBER and (line[0].kind, line[-1].kind) == (Kind.OPEN, Kind.CLOSE)
    found = operands_of(line[1:-1] if is_bracketed else line) if len(line) < 5 else []
    return len(found) == 1 and found[0].token.kind is kind and not found[0].starts_cell


def paired(lines: list[Tokens]) -> list[Tokens]:
    """Words and coefficients on alternate lines, joined."""
    even, odd = lines[::2], lines[1::2]
    for words, numbers in (even, odd), (odd, even):
        are_words = odd and all(is_only(Kind.WORD, line) for line in words)
        if are_words and all(is_only(Kind.NUMBER, line) for line in numbers):
            if len(even) > len(odd):
                raise not_a_term(even[-1][0], "is half of a term, so the file is cut off")
            return [word + number for word, number in zip(words, numbers, strict=True)]
    return lines


def spelt_out(line: Tokens) -> Tokens:
    """`XZ 0.5 YI -2` and `0.5,XZ` as formulas. Only a whole line shows what belongs together."""
    final_sign = line[-1:] if line[0].kind is not Kind.NUMBER and line[-1].kind is Kind.SIGN else []
    found = operands_of(line[: len(line) - len(final_sign)])
    alternate = all(one.is_word != other.is_word for one, other in pairwise(found))
    if not found or len(found) % 2 or not alternate:
        return line
    if found[0].is_word:
        are_pairs = not any(number.has_loose_sign for number in found[1::2])
    else:
        are_cells = all(word.starts_cell for word in found[1::2]) and not found[0].has_loose_sign
        is_one_signed_word = (
            len(found) == 2 and line[-2].kind is Kind.SIGN and not found[1].starts_cell
        )
        are_pairs = not final_sign and not any(each.has_loose_sign for each in found[1:])
        are_pairs = are_pairs and (are_cells or is_one_signed_word)
    if not are_pairs:
        return line
    spelt = []
    for k, (token, _, _) in enumerate(found):
        spelt += [token, token._replace(kind=Kind.SEPARATOR if k % 2 else Kind.TIMES)]
    return spelt + final_sign


def check_final_signs(lines: list[Tokens]) -> None:
    """A dash also marks an empty cell. So a minus at the end of a line belongs to the next term
    only where a sum is plainly being continued."""
    is_one_sum = all(_is_continued(*pair) for pair in pairwise(lines))
    has_plus = any(token.text == "+" for line in lines for token in line)
    for k, (*before, dash) in enumerate(lines[:-1]):
        last = before[-1] if before else None
        if dash.text != "-" or (last and last.text == "-"):
            continue
        after_tab = dash.line.text[: dash.start].rstrip(" ").endswith("\t")
        fills_cell = last and (after_tab or last.kind is Kind.SEPARATOR)
        in_formula = len(of_kind(before, Kind.WORD)) > 1 or (last and last.kind is Kind.TIMES)
        continues_nothing = k == 0 and dash.line.text.strip() == "-"
        if (
            fills_cell
            or continues_nothing
            or not (in_formula or (is_one_sum and (before or has_plus)))
        ):
            way_out = "put it before its term, or remove it"
            raise PauliError(f"the minus at {dash} may be a sign or an empty cell; {way_out}")


def _is_continued(above: Tokens, below: Tokens) -> bool:
    end, start = above[-1], below[0]
    if end.kind in (Kind.SIGN, Kind.TIMES, Kind.OPEN):
        return not end.text == start.text[0] == "-"
    is_wrapped_term = end.kind is Kind.NUMBER and start.kind is Kind.WORD
    return is_wrapped_term or start.is_loose_sign or start.kind is Kind.CLOSE


def read_rows(
    lines: list[Tokens], mark: str, delimiter: str, has_title: bool, text: Text
) -> list[Term] | None:
    """One word a line, with its numbers in columns. None if the text is laid out otherwise."""
    rows, words = [], []
    for row in map(operands_of, lines):
        found = [each for each in row if each.is_word]
        if len(found) != 1 or len(row) < 2 or (found[0].has_loose_sign and not row[0].is_word):
            return None
        if not (word := parse_word(found[0].token.text)):
            return None
        rows.append(row)
        words.append(word)
    if not rows or (len(rows) == 1 and _is_formula(rows[0], bool(words[0].sites))):
        return None
    if len(rows) > 1 and all(_has_bullet(row) for row in rows):
        way_out = "remove them, or put each sign on its coefficient"
        raise PauliError(f"the dashes from {lines[0][0]} on may be signs or bullets; {way_out}")
    counts_up = all(len(row) > 2 and row[0].token.text == str(k) for k, row in enumerate(rows))
    if counts_up and (has_title or not rows[0][-1].is_word):
        rows = [row[1:] for row in rows]
        text.skipped.append("the index column")
    if any(len(row) > 2 for row in rows):
        _check_parts(rows, delimiter, has_title)
        log.info("read the second number of each line as the imaginary part")
    parts = ([finite_number(each.token, mark) for each in row if not each.is_word] for row in rows)
    places = (f"line {line[0].line.number}" for line in lines)
    return list(map(Term, words, (complex(*each) for each in parts), places))


def _has_bullet(row: list[Operand]) -> bool:
    """As `- XZ: 0.5` has in YAML."""
    return row[0].is_word and row[0].has_loose_sign and row[0].token.text[0] == "-"


def _is_formula(row: list[Operand], is_indexed: bool) -> bool:
    """`1.5 - 2 Z0` and `Z0 - 2` have two terms; only further rows would make them columns."""
    signed = [
        (before, each)
        for before, each in pairwise(row)
        if each.token.text[0] in "+-" and not each.starts_cell
    ]
    if len(row) == 2 and signed and (row[1].is_word or (row[1].has_loose_sign and not is_indexed)):
        raise not_a_term(row[0].token, "may be one term or a word and a constant")
    return any(
        not each.is_word and (each.has_loose_sign or (is_indexed and not before.is_word))
        for before, each in signed
    )


def _check_parts(rows: list[list[Operand]], delimiter: str, has_title: bool) -> None:
    """A second number is the imaginary part, but only where nothing else explains it."""
    numbers = [[each.token for each in row if not each.is_word] for row in rows]
    pairs = [each for each in numbers if len(each) > 1]
    split_decimals = all(b.text.isdigit() and "." not in a.text for a, b, *_ in pairs)
    are_pairs = all(len(row) == 3 and not row[1].is_word for row in rows)
    are_added = any(each.has_loose_sign for row in rows for each in row[1:])
    are_complex = any(re.search("(?i)[ijm)]$", each.text) for pair in pairs for each in pair)
    if (
        has_title
        or (delimiter == "," and split_decimals)
        or are_added
        or are_complex
        or not are_pairs
    ):
        raise PauliError(
            f"line {pairs[0][0].line.number} has more than one number; keep one coefficient a "
            "line, or head the columns 'label,real,imag'"
        )
