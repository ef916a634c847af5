"""The one grammar for a Pauli sum: signed terms, each a coefficient and a word in either order.

    sum      = term, each further one after a sign, a line end or a separator
    term     = signs, then a product of numbers, words and sums in brackets

A product of no word is the constant.
"""

import re
from collections.abc import Sequence
from typing import TypeAlias

from pauli_cli.io.foreign.text.common.lexer import Kind, Token, finite_number
from pauli_cli.io.foreign.text.common.lines import ELLIPSIS
from pauli_cli.io.foreign.text.sums.words import IDENTITY, Term, parse_word
from pauli_cli.runtime.errors import PauliError, quoted

Tokens: TypeAlias = list[Token]
"""Those of one line, which has at least one."""

_MOST_NESTING = 20
_UNBRACKETED_COMPLEX = re.compile(r"[^(].*[\d. ][+-].*(?i:im|[ij])")
_IN_A_PRODUCT = (Kind.NUMBER, Kind.WORD, Kind.OPEN, Kind.TIMES)
_BETWEEN_TERMS = (Kind.LINE_END, Kind.SEPARATOR)


def parse_sum(lines: list[Tokens], mark: str) -> list[Term]:
    for line in lines:
        _check_line(line)
    return _Parser(lines, mark).run() if lines else []


def of_kind(tokens: Tokens, kind: Kind) -> Tokens:
    return [token for token in tokens if token.kind is kind]


def not_a_term(token: Token, cause: str) -> PauliError:
    """The way out depends on what the line seems to be."""
    way_out = "write a coefficient and a word, such as '0.5 XZ' or '0.5 X0 Z1'"
    if re.search(r"[XYZ]\((?:['\"]|q\(\d+,)", token.line.text[:2000]):
        cause, way_out = "has a qubit that is named, not numbered", "number the qubits from 0"
    elif ELLIPSIS.search(token.line.text):
        cause, way_out = "has '...' where terms were left out in printing", "write all of them"
    shown = quoted(token.line.text.strip())
    return PauliError(f"line {token.line.number}, {shown}, {cause}; {way_out}")


def _kind_at(tokens: Sequence[Token], at: int) -> Kind:
    return tokens[at].kind if 0 <= at < len(tokens) else Kind.END


def _word_follows(tokens: Tokens, at: int) -> int | None:
    """Its place, if only a product sign and opening brackets stand before it."""
    at += _kind_at(tokens, at) is Kind.TIMES
    while _kind_at(tokens, at) is Kind.OPEN:
        at += 1
    return at if _kind_at(tokens, at) is Kind.WORD else None


def _check_line(line: Tokens) -> None:
    for stray in of_kind(line, Kind.TEXT):
        cause = f"has {quoted(stray.text)} at {stray}, which is not a number or a Pauli word"
        raise not_a_term(stray, cause)
    has_one_word = len(of_kind(line, Kind.WORD)) == 1
    for at, token in enumerate(line):
        if token.kind is not Kind.NUMBER:
            continue
        may_be_two = not has_one_word and _UNBRACKETED_COMPLEX.fullmatch(token.text)
        if may_be_two and _word_follows(line, at + 1):
            two = f"one complex number or two terms in {quoted(token.text)}"
            raise not_a_term(token, f"may have {two}, unless bracketed")
        if _kind_at(line, at - 1) is Kind.OPEN and _kind_at(line, at + 1) is Kind.CLOSE:
            is_factor = Kind.TIMES in (_kind_at(line, at - 2), _kind_at(line, at + 2))
            is_summand = at > 1 and line[at - 2].is_loose_sign
            if not (is_factor or is_summand or _word_follows(line, at + 2)):
                raise not_a_term(token, "has a number in brackets, as accountants write a minus")


class _Parser:
    """All lines are laid end to end."""

    def __init__(self, lines: list[Tokens], mark: str) -> None:
        ended = ((*line, line[-1]._replace(kind=Kind.LINE_END)) for line in lines)
        self._tokens = [token for line in ended for token in line]
        self._at, self._mark = 0, mark

    def run(self) -> list[Term]:
        terms = self._sum(0)
        if self._kind() is not Kind.END:
            raise self._fault("closes a bracket that was never opened")
        return terms

    def _kind(self, ahead: int = 0) -> Kind:
        return _kind_at(self._tokens, self._at + ahead)

    def _take(self, *kinds: Kind) -> bool:
        is_there = self._kind() in kinds
        self._at += is_there
        return is_there

    def _token(self, ahead: int = 0) -> Token:
        return self._tokens[min(self._at + ahead, len(self._tokens) - 1)]

    def _fault(self, cause: str) -> PauliError:
        return not_a_term(self._token(), cause)

    def _sum(self, depth: int) -> list[Term]:
        if depth > _MOST_NESTING:
            raise self._fault("is nested too deeply")
        terms: list[Term] = []
        while self._kind() not in (Kind.CLOSE, Kind.END):
            if not self._take(*_BETWEEN_TERMS):
                terms += self._term(
                    depth, is_first=not terms and self._kind(-1) is not Kind.SEPARATOR
                )
        return terms

    def _signs(self) -> list[str]:
        signs = []
        while self._take(Kind.SIGN):
            signs.append(self._token(-1).text)
            self._take(Kind.LINE_END)
        if len(signs) > 2:
            raise self._fault("has too many signs in a row")
        return signs

    def _term(self, depth: int, is_first: bool) -> list[Term]:
        signs, start, first = self._signs(), self._at, self._kind()
        terms = self._factor(depth)
        if self._kind(-1) is first is Kind.NUMBER and self._word_is_on_the_next_line():
            self._at += 1
        if self._kind() not in _IN_A_PRODUCT and first is not Kind.OPEN:
            self._check_lone_token(bool(signs), is_first, depth)
        while self._kind() in _IN_A_PRODUCT:
            follows_word = self._kind(-1) is Kind.WORD
            if self._take(Kind.TIMES):
                if self._kind(1) is not Kind.NUMBER:
                    self._take(Kind.LINE_END)
                signs += self._signs()
            elif self._kind() is Kind.NUMBER and not (follows_word and self._at == start + 1):
                starts_next_term = _word_follows(self._tokens, self._at + 1)
                if first is Kind.NUMBER and follows_word and starts_next_term:
                    break
                raise self._fault("has more than one number for one term")
            terms = self._product(terms, self._factor(depth))
        if signs.count("-") % 2:
            return [term._replace(coefficient=-term.coefficient) for term in terms]
        return terms

    def _word_is_on_the_next_line(self) -> bool:
        """And has no coefficient of its own there."""
        is_wrapped = self._kind() is Kind.LINE_END and self._kind(1) is not Kind.TIMES
        if not is_wrapped or not (at := _word_follows(self._tokens, self._at + 1)):
            return False
        at += 2 if _kind_at(self._tokens, at + 1) in (Kind.SEPARATOR, Kind.TIMES) else 1
        at += self._tokens[at].kind is Kind.SIGN and not self._tokens[at].is_loose_sign
        return self._tokens[at].kind is not Kind.NUMBER

    def _check_lone_token(self, is_signed: bool, is_first: bool, depth: int) -> None:
        """The one just read. Without a sign beside it, it may be half of a term, or a count."""
        token, ends_line = self._token(-1), self._kind() is Kind.LINE_END
        goes_on = self._token(ends_line).is_loose_sign
        if token.kind is Kind.NUMBER:
            fills_line = ends_line and self._kind(-2) in (Kind.LINE_END, Kind.END)
            if fills_line and token.text.isdigit() and not (is_signed or goes_on):
                constant = f"the constant, which would be '+{token.text[:20]}'"
                raise not_a_term(token, f"may be a count or {constant}")
            return
        goes_on = goes_on or self._kind() not in _BETWEEN_TERMS
        starts_sum = is_first and (goes_on or depth > 0 or token.text[0] == "[")
        above_a_number = (
            ends_line and self._kind(1) is Kind.NUMBER and self._kind(2) is Kind.LINE_END
        )
        is_all_there_is = is_signed and len(self._tokens) == 3
        if not (is_signed or starts_sum) or above_a_number or is_all_there_is:
            raise not_a_term(token, "lacks its coefficient")

    def _factor(self, depth: int) -> list[Term]:
        token = self._token()
        place = f"line {token.line.number}"
        if self._take(Kind.NUMBER):
            return [Term(IDENTITY, finite_number(token, self._mark), place)]
        if self._take(Kind.WORD) and (word := parse_word(token.text)):
            return [Term(word, 1, place)]
        if token.kind is Kind.OPEN and self._take(Kind.OPEN):
            terms = self._sum(depth + 1)
            if not terms or not self._take(Kind.CLOSE):
                raise self._fault("is cut off inside a bracket")
            return terms
        is_cut_off = token.kind is Kind.LINE_END
        raise not_a_term(
            token, "is cut off in the middle of a term" if is_cut_off else "is not a term"
        )

    def _product(self, first: list[Term], second: list[Term]) -> list[Term]:
        if len(first) > 1 and (len(second) > 1 or self._kind() in _IN_A_PRODUCT):
            raise self._fault("has a product of sums, which needs multiplying out")
        terms = [one.times(other) for one in first for other in second]
        if None in terms:
            raise self._fault("has several words in one term")
        return [term for term in terms if term]
