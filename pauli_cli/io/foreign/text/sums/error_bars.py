"""Tells `+-` before an error bar from a plus before a negative term, as in `1 ZZ +-0.5 XI`."""

from collections.abc import Iterator
from enum import Enum, auto

from pauli_cli.io.foreign.text.common.lexer import Kind, Token
from pauli_cli.io.foreign.text.sums.tokens import Tokens, kind_at, next_word
from pauli_cli.runtime.errors import PauliError, quoted


class _Reading(Enum):
    """What a `+-` before a number is, by its neighbours."""

    SIGNS = auto()  # 1 ZZ +-0.5 XI
    LIKELY_SIGNS = auto()  # 1 ZZ +-2
    LIKELY_ERROR_BAR = auto()  # 0.9 ZZ +- 0.01
    ERROR_BAR = auto()  # ZZ 0.9 +- 0.01


def check_no_error_bars(lines: list[Tokens]) -> None:
    """Refuse a `+-` that may stand for ±.

    Read as two signs, it would make a constant of the number before or after it. A sum has one
    constant, so a single such place may be that, and several are error bars.
    """
    found = [each for line in lines if "+-" in line[0].line.text for each in _readings(line)]
    doubts = [(plus, reading) for plus, reading in found if reading is not _Reading.SIGNS]
    if not doubts:
        return
    plus, reading = doubts[0]
    is_habit = len(doubts) < len(found) and reading is not _Reading.ERROR_BAR
    if len(doubts) > 1 or not (is_habit or reading is _Reading.LIKELY_SIGNS):
        raise PauliError(
            f"line {plus.line.number}, {quoted(plus.line.text.strip())}, may have an error bar "
            "after '+-'; remove the error bars, or write '-' for a minus"
        )


def _readings(line: Tokens) -> Iterator[tuple[Token, _Reading]]:
    """Yield the plus of each `+-` that stands before a number, and what it is."""
    for at, plus in enumerate(line):
        is_pair = plus.kind is Kind.SIGN and plus.line.text.startswith("+-", plus.start)
        if is_pair and kind_at(line, at + 2) is Kind.NUMBER:
            yield plus, _reading_at(line, at)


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
