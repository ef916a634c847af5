"""Tells two signs before an error bar or an imaginary part from those in `1 ZZ +-0.5 XI`."""

from collections.abc import Iterator
from enum import Enum, auto

from pauli_cli.io.foreign.text.common.lexer import Kind, Token
from pauli_cli.io.foreign.text.sums.tokens import Tokens, kind_at, next_word, not_a_term, of_kind
from pauli_cli.runtime.errors import PauliError, quoted

_PLUS_OR_MINUS = ("+-", "-+")


class _Reading(Enum):
    """What a `+-` before a number is, by its neighbours."""

    SIGNS = auto()  # 1 ZZ +-0.5 XI
    LIKELY_SIGNS = auto()  # 1 ZZ +-2
    LIKELY_ERROR_BAR = auto()  # 0.9 ZZ +- 0.01
    ERROR_BAR = auto()  # ZZ 0.9 +- 0.01


def check_no_error_bars(lines: list[Tokens]) -> None:
    """Refuse a `+-` or `-+` that may stand for ± or ∓.

    Read as two signs, it would make a constant of the number before or after it. A sum has one
    constant, so a single such place may be that, and several are error bars.
    """
    with_pair = (line for line in lines if any(map(line[0].line.text.count, _PLUS_OR_MINUS)))
    found = [each for line in with_pair for each in _readings(line)]
    doubts = [(sign, reading) for sign, reading in found if reading is not _Reading.SIGNS]
    if not doubts:
        return
    sign, reading = doubts[0]
    is_habit = len(doubts) < len(found) and reading is not _Reading.ERROR_BAR
    if len(doubts) > 1 or not (is_habit or reading is _Reading.LIKELY_SIGNS):
        pair = sign.line.text[sign.start : sign.start + 2]
        raise PauliError(
            f"line {sign.line.number}, {quoted(sign.line.text.strip())}, may have an error bar "
            f"after '{pair}'; remove the error bars, or write '-' for a minus"
        )


def check_no_split_coefficients(lines: list[Tokens]) -> None:
    """Refuse `ZZ 0.5 + -0.1i` and `0.5 + -0.1i ZZ`, where one part would become a constant."""
    for line in lines:
        for at in range(len(line) - 3):
            if _is_split_coefficient(line, at):
                cause = "may have one complex number or two terms, unless bracketed as (0.5-0.1j)"
                raise not_a_term(line[at], cause)


def _is_split_coefficient(line: Tokens, at: int) -> bool:
    """Return whether a number, two signs and an imaginary number at `at` may go with one word."""
    real, first, second, imag = line[at : at + 4]
    has_two_signs = first.kind is second.kind is Kind.SIGN
    if not (has_two_signs and real.kind is imag.kind is Kind.NUMBER and imag.text[-1] in "ijJmM"):
        return False
    if next_word(line, at + 4) is not None:
        return len(of_kind(line, Kind.WORD)) == 1
    before = at - 1
    if kind_at(line, before) is Kind.SIGN and not line[before].is_binary_sign:
        before -= 1
    if kind_at(line, before) is Kind.SEPARATOR:
        before -= 1
    return kind_at(line, before) is Kind.WORD


def _readings(line: Tokens) -> Iterator[tuple[Token, _Reading]]:
    """Yield the first sign of each `+-` or `-+` that stands before a number, and what it is."""
    for at, sign in enumerate(line):
        is_pair = sign.kind is Kind.SIGN and sign.line.text.startswith(_PLUS_OR_MINUS, sign.start)
        if is_pair and kind_at(line, at + 2) is Kind.NUMBER:
            yield sign, _reading_at(line, at)


def _reading_at(line: Tokens, at: int) -> _Reading:
    before = at - 2 if kind_at(line, at - 1) in (Kind.SEPARATOR, Kind.OPEN) else at - 1
    follows_number = kind_at(line, before) is Kind.NUMBER
    start = before - 1 if kind_at(line, before - 1) is Kind.SIGN else before
    follows_product = kind_at(line, start - 1) is Kind.TIMES  # as in ZZ*1+-2
    follows_bare_number = follows_number and not follows_product
    has_word = next_word(line, at + 3) is not None
    if has_word and not follows_bare_number:
        return _Reading.SIGNS
    if follows_bare_number and not has_word:
        return _Reading.ERROR_BAR
    is_spaced = line[at + 1].end < line[at + 2].start
    return _Reading.LIKELY_ERROR_BAR if is_spaced else _Reading.LIKELY_SIGNS
