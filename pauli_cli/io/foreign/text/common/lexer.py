"""Splits a line into tokens, and gives the value of a token that is a number."""

import cmath
import re
from collections.abc import Iterable, Iterator
from enum import Enum, auto
from functools import cache
from typing import NamedTuple

from pauli_cli.io.foreign.diagnosis import NeedsOption
from pauli_cli.io.foreign.text.common.lines import Line
from pauli_cli.io.foreign.text.common.numbers import NEVER, PAIR, is_number, parse_number
from pauli_cli.runtime.errors import PauliError, quoted
from pauli_cli.runtime.option_names import option

# A sign that touches the number, bracket or word after it, and not the one before it.
_UNARY_SIGN = re.compile(r"(?<![\w)\].])[+-](?=[\d.(IXYZixyz])", re.ASCII)


class Kind(Enum):
    """The kinds of token."""

    STRING = auto()
    NUMBER = auto()
    WORD = auto()
    SEPARATOR = auto()
    SIGN = auto()
    TIMES = auto()
    OPEN = auto()
    CLOSE = auto()
    TEXT = auto()  # anything else
    DIVIDE = auto()  # only the reader of sums makes the last three
    LINE_END = auto()
    END = auto()


class Notation(NamedTuple):
    """The regular expressions for those tokens that differ between tables, sums and literals."""

    number: str
    separator: str
    word: str = NEVER
    string: str = NEVER
    ignored: str = r"\s++"


class Token(NamedTuple):
    """A piece of a line. In a message, it prints as its place in the file."""

    kind: Kind
    text: str
    line: Line
    start: int
    cell: int | None = None
    """Its column in a table, from 1."""

    @property
    def end(self) -> int:
        return self.start + len(self.text)

    @property
    def is_binary_sign(self) -> bool:
        """Whether it is spaced as an operator, as in `XZ - 2` or `XZ-2` but not in `XZ -2`."""
        return self.kind is Kind.SIGN and not _UNARY_SIGN.match(self.line.text, self.start)

    def __str__(self) -> str:
        place = self.line.place(self.start)
        return f"{place} (cell {self.cell})" if self.cell else place


def tokenize(line: Line, notation: Notation) -> Iterator[Token]:
    """Yield the tokens of a line. Only what the notation ignores is left out."""
    for found in _token_pattern(notation).finditer(line.text):
        if found.lastgroup:
            yield Token(Kind[found.lastgroup], found[0], line, found.start())


@cache
def _token_pattern(notation: Notation) -> re.Pattern[str]:
    """Return a pattern with one group for each kind. The first alternative that matches wins."""
    alternatives = (
        rf"(?P<STRING>{notation.string})",
        rf"(?P<NUMBER>{notation.number})",
        rf"(?P<WORD>{notation.word})",
        rf"(?P<SEPARATOR>{notation.separator})",
        notation.ignored,
        r"(?P<SIGN>[+-])",
        r"(?P<TIMES>[*@⊗])",
        r"(?P<OPEN>[(\[{])",
        r"(?P<CLOSE>[)\]}])",
        r"(?P<TEXT>[\w.]++|.)",
    )
    return re.compile("|".join(alternatives), re.ASCII)


def finite_number(token: Token, mark: str = ".") -> complex:
    """Return the value of a token, or raise an error with its place if it is no finite number."""
    value = parse_number(token.text, mark)
    if value is not None and cmath.isfinite(value):
        return value
    if not token.text:
        raise PauliError(f"the cell at {token} is empty; write 0 for a zero")
    if value is None:
        hint = "use one decimal mark throughout" if is_number(token.text) else "correct it"
        raise PauliError(f"{quoted(token.text)} at {token} is not a number; {hint}")
    fault = "NaN" if cmath.isnan(value) else "infinite"
    raise PauliError(f"{quoted(token.text)} at {token} is {fault}; replace it with a finite number")


def decimal_mark(numbers: Iterable[Token], delimiter: str, choice: str | None) -> str:
    """Return the decimal mark of these numbers, "." or ",".

    It is the user's choice, else the only mark with which some number can be read, else the one
    that is usual beside the delimiter. 1.234 and 1,234 can be read with either mark, as the other
    may group thousands; if such a number has the unusual mark, the user has to choose.
    """
    if choice:
        return "." if choice == "point" else ","
    usual, unusual = (",", ".") if delimiter == ";" else (".", ",")
    doubtful = None
    for token in numbers:
        has_mark = "." in token.text or "," in token.text
        if not has_mark or PAIR.fullmatch(token.text):
            continue
        fitting = [mark for mark in ".," if parse_number(token.text, mark) is not None]
        if len(fitting) == 1:
            return fitting[0]
        if fitting and unusual in token.text and not doubtful:
            doubtful = token
    if doubtful:
        raise NeedsOption(
            f"{quoted(doubtful.text)} at {doubtful} may have a decimal mark or a thousands "
            f"separator; settle it with {option('decimal', 'point')} or "
            f"{option('decimal', 'comma')}"
        )
    return usual
