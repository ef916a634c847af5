"""The lines of a sum as tokens, and the signed words and numbers that those make up."""

import re
from functools import cache
from typing import NamedTuple, TypeAlias

from pauli_cli.io.foreign.text.common.lexer import Kind, Notation, Token, tokenize
from pauli_cli.io.foreign.text.common.lines import ELLIPSIS, Line
from pauli_cli.io.foreign.text.common.numbers import bracketed_pattern, number_pattern
from pauli_cli.io.foreign.text.sums.words import WORD, abridged, without_commas
from pauli_cli.runtime.errors import PauliError, quoted

Tokens: TypeAlias = list[Token]
"""The tokens of one line, which has at least one."""

SAMPLE_LINES = 20
"""How many lines are looked at to recognize a sum and its delimiter."""

_DELIMITER_BESIDE_WORD = re.compile(
    r"""[IXYZixyz]\d{0,9}[)\]]?["']? *(?P<after>[,;\t|])"""
    r"""|(?P<before>[,;\t|]) *["']?-?[IXYZixyz]"""
)
_SUMMED_OP = re.compile(r"\b(?:Abelian)?SummedOp(?=\()")
_LIST_AS_SUM = str.maketrans("[],", "  +")
_NAMED_QUBIT = re.compile(r"""[XYZ]\((?:['"]|q\(\d+,)""")  # X('a'), or Cirq's X(q(0, 1))


class Operand(NamedTuple):
    """A word or a number, with any sign joined to the text of its token."""

    token: Token
    has_binary_sign: bool
    starts_cell: bool
    """Whether a separator stands before it."""

    @property
    def is_word(self) -> bool:
        return self.token.kind is Kind.WORD


def find_delimiter(lines: list[Line]) -> str:
    """Return the delimiter beside the words, or a space. A comma is then no decimal mark."""
    for line in reversed(lines[:SAMPLE_LINES]):  # from below, away from any title
        found = _DELIMITER_BESIDE_WORD.search(abridged(line, 400).text)
        if found:
            return found["after"] or found["before"]
    return " "


def tokenize_lines(lines: list[Line], delimiter: str) -> list[Tokens]:
    """Return the tokens of each line that has any."""
    tokenized = (list(tokenize(line, _notation(delimiter))) for line in lines)
    return [_with_division(tokens) for tokens in tokenized if tokens]


def _with_division(line: Tokens) -> Tokens:
    """Mark each slash that divides a word or a bracket by a number.

    Any other slash stays stray text, as it may be part of a date or of prose.
    """
    if "/" not in line[0].line.text:
        return line
    name_end = next((token.start for token in line if token.text in ("=", ":")), -1)
    if any(token.start > name_end and token.text != "/" for token in of_kind(line, Kind.TEXT)):
        return line
    marked = line.copy()
    for k in range(1, len(line) - 1):
        before, slash, after = line[k - 1 : k + 2]
        can_be_divided = before.kind is Kind.WORD or before.text.endswith((")", "]"))
        if slash.text == "/" and can_be_divided and after.kind is Kind.NUMBER:
            marked[k] = slash._replace(kind=Kind.DIVIDE)
    return marked


@cache
def _notation(delimiter: str) -> Notation:
    def number(marks: str) -> str:
        bracketed = bracketed_pattern(marks, i_is_a_word=True)
        return f"(?:{bracketed}|{number_pattern(marks, i_is_a_word=True)})"

    marks = "[.']" if delimiter == "," else "[.,']"
    if delimiter != " ":
        marks += r"| (?=\d{3}(?!\d))"  # a space may group thousands
    # Quotes are ignored, except that a number inside them may hold any mark.
    any_mark = "[.,' ]"
    in_quotes = rf'(?:(?<=")|(?<="[+-])),?{number(any_mark)}(?=")'
    return Notation(
        number=f"{in_quotes}|{number(marks)}",
        separator="[,;:=|]",
        word=WORD,
        ignored=r"""[\s"'\\]++""",
    )


def summed_op_as_formula(lines: list[Line]) -> list[Line]:
    """Return Qiskit's `SummedOp([XX, 2 * ZZ])` as `( XX+ 2 * ZZ )`; other lines as they are.

    Every character keeps its column.
    """
    head = enumerate(lines[:SAMPLE_LINES])
    starts = [k for k, line in head if "SummedOp(" in line.text]
    if not starts:
        return lines
    formula = []
    for line in lines[starts[0] :]:
        text = _SUMMED_OP.sub(lambda name: " " * len(name[0]), line.text)
        formula.append(line._replace(text=text.translate(_LIST_AS_SUM)))
    return lines[: starts[0]] + formula


def with_factors_joined(line: Line) -> Line:
    """Return a line in which `X0, X1` is one word."""
    return line._replace(text=without_commas(line.text))


def of_kind(tokens: Tokens, kind: Kind) -> Tokens:
    """Return the tokens of one kind."""
    return [token for token in tokens if token.kind is kind]


def kind_at(tokens: Tokens, at: int) -> Kind:
    """Return the kind of the token at a place, or END outside the tokens."""
    return tokens[at].kind if 0 <= at < len(tokens) else Kind.END


def next_word(tokens: Tokens, at: int) -> int | None:
    """Return the place of a word that has only `*` and opening brackets between `at` and itself."""
    if kind_at(tokens, at) is Kind.TIMES:
        at += 1
    while kind_at(tokens, at) is Kind.OPEN:
        at += 1
    return at if kind_at(tokens, at) is Kind.WORD else None


def operands_of(line: Tokens) -> list[Operand]:
    """Return the signed words and numbers of a line.

    Returns an empty list if the line has anything else but separators, or has an empty cell.
    """
    operands: list[Operand] = []
    sign = None
    separators = 0
    for token in line:
        follows_empty_cell = separators > 1 and operands
        if token.kind is Kind.SEPARATOR and not sign:
            separators += 1
        elif token.kind is Kind.SIGN and not sign:
            sign = token
        elif token.kind in (Kind.WORD, Kind.NUMBER) and not follows_empty_cell:
            signed = token._replace(text=sign.text + token.text) if sign else token
            operands.append(Operand(signed, bool(sign and sign.is_binary_sign), separators > 0))
            sign = None
            separators = 0
        else:
            return []
    return [] if sign else operands


def is_only(kind: Kind, line: Tokens) -> bool:
    """Return whether a line is one signed word or one signed number, as `kind` asks."""
    if len(line) > 4:
        return False
    if kind is Kind.NUMBER and line[0].kind is Kind.OPEN and line[-1].kind is Kind.CLOSE:
        line = line[1:-1]
    operands = operands_of(line)
    return len(operands) == 1 and operands[0].token.kind is kind and not operands[0].starts_cell


def not_a_term(token: Token, cause: str) -> PauliError:
    """Return the error that quotes a token's line. A cause that the line shows replaces `cause`."""
    way_out = "write a coefficient and a word, such as '0.5 XZ' or '0.5 X0 Z1'"
    if _NAMED_QUBIT.search(token.line.text[:2000]):
        cause, way_out = "has a qubit that is named, not numbered", "number the qubits from 0"
    elif ELLIPSIS.search(token.line.text):
        cause, way_out = "has '...' where terms were left out in printing", "write all of them"
    shown = quoted(token.line.text.strip())
    return PauliError(f"line {token.line.number}, {shown}, {cause}; {way_out}")
