"""The one tokenizer, under tables, sums and literals; and the value of a token that is a number."""

import cmath
import re
from collections.abc import Iterable, Iterator
from enum import Enum
from functools import cache
from typing import NamedTuple

from pauli_cli.io.foreign.text.common.lines import Line
from pauli_cli.io.foreign.text.common.numbers import NEVER, PAIR, is_number, parse_number
from pauli_cli.runtime.errors import PauliError, quoted

_CLINGING = re.compile(r"(?<![\w)\].])[+-](?=[\d.(IXYZixyz])", re.ASCII)

Kind = Enum("Kind", "STRING NUMBER WORD SEPARATOR SIGN TIMES OPEN CLOSE TEXT LINE_END END")


class Notation(NamedTuple):
    """What some kinds of token look like in one kind of text, as regular expressions."""

    number: str
    separator: str
    word: str = NEVER
    string: str = NEVER
    ignored: str = r"\s++"


class Token(NamedTuple):
    kind: Kind
    text: str
    line: Line
    start: int
    cell: int | None = None
    """Its place in the row of a table, from 1."""

    @property
    def end(self) -> int:
        return self.start + len(self.text)

    @property
    def is_loose_sign(self) -> bool:
        """The sign in `XZ - 2` is, and that in `XZ -2` clings to its number."""
        return self.kind is Kind.SIGN and not _CLINGING.match(self.line.text, self.start)

    def __str__(self) -> str:
        return self.line.place(self.start) + (f" (cell {self.cell})" if self.cell else "")


def tokenize(line: Line, notation: Notation) -> Iterator[Token]:
    for found in _pattern(notation).finditer(line.text):
        if found.lastgroup:
            yield Token(Kind[found.lastgroup], found[0], line, found.start())


@cache
def _pattern(notation: Notation) -> re.Pattern[str]:
    number, separator, word, string, ignored = notation
    return re.compile(
        rf"(?P<STRING>{string})|(?P<NUMBER>{number})|(?P<WORD>{word})|(?P<SEPARATOR>{separator})"
        rf"|{ignored}|(?P<SIGN>[+-])|(?P<TIMES>[*@⊗])|(?P<OPEN>[(\[{{])|(?P<CLOSE>[)\]}}])"
        r"|(?P<TEXT>[\w.]++|.)",
        re.ASCII,
    )


def finite_number(token: Token, mark: str = ".") -> complex:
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
    """The mark that some number proves, else the one that goes with the delimiter.

    1.234 and 1,234 prove nothing, as either mark may also group thousands.
    """
    if choice:
        return "." if choice == "point" else ","
    usual, unusual = ",." if delimiter == ";" else ".,"
    doubtful = None
    for token in numbers:
        if ("." in token.text or "," in token.text) and not PAIR.fullmatch(token.text):
            fitting = [mark for mark in ".," if parse_number(token.text, mark) is not None]
            if len(fitting) == 1:
                return fitting[0]
            if fitting and unusual in token.text:
                doubtful = doubtful or token
    if doubtful:
        raise PauliError(
            f"{quoted(doubtful.text)} at {doubtful} may have a decimal mark or a thousands "
            "separator; settle it with --decimal point or --decimal comma"
        )
    return usual
