"""Parses a Pauli sum that is written as a formula, by recursive descent.

    sum     = terms, parted by signs, line ends or separators
    term    = up to two signs, then a product of factors, with or without `*` between them
    factor  = a number, a word, or a sum in brackets; the last two perhaps divided, as in `XZ/2`

A term without a word is a multiple of the identity. What fits this grammar but may be something
else, such as a count on a line of its own or a word whose coefficient was lost, is refused.
"""

import re

from pauli_cli.io.foreign.text.common.lexer import Kind, Token, finite_number
from pauli_cli.io.foreign.text.sums.terms import Term
from pauli_cli.io.foreign.text.sums.tokens import Tokens, kind_at, next_word, not_a_term, of_kind
from pauli_cli.io.foreign.text.sums.words import IDENTITY, parse_word
from pauli_cli.runtime.errors import PauliError, quoted

_MAX_DEPTH = 20
_UNBRACKETED_COMPLEX = re.compile(r"[^(].*[\d. ][+-].*(?i:im|[ij])")  # 1+2j, and not (1+2j)
_IN_A_PRODUCT = (Kind.NUMBER, Kind.WORD, Kind.OPEN, Kind.TIMES)
_BETWEEN_TERMS = (Kind.LINE_END, Kind.SEPARATOR)


def parse_sum(lines: list[Tokens], mark: str) -> list[Term]:
    """Return the terms of a formula, with its brackets multiplied out."""
    for line in lines:
        _check_line(line)
    return _Parser(lines, mark).parse() if lines else []


def _check_line(line: Tokens) -> None:
    """Refuse stray text, and numbers that can be read in two ways."""
    for stray in of_kind(line, Kind.TEXT):
        cause = f"has {quoted(stray.text)} at {stray}, which is not a number or a Pauli word"
        raise not_a_term(stray, cause)
    has_one_word = len(of_kind(line, Kind.WORD)) == 1
    for at, token in enumerate(line):
        if token.kind is not Kind.NUMBER:
            continue
        # In `XX + 1 + 2i ZZ`, the 1 may be a constant or the real part of ZZ's coefficient.
        may_be_two = not has_one_word and _UNBRACKETED_COMPLEX.fullmatch(token.text)
        if may_be_two and next_word(line, at + 1):
            readings = f"one complex number or two terms in {quoted(token.text)}"
            raise not_a_term(token, f"may have {readings}, unless bracketed")
        if kind_at(line, at - 1) is Kind.OPEN and kind_at(line, at + 1) is Kind.CLOSE:
            is_factor = Kind.TIMES in (kind_at(line, at - 2), kind_at(line, at + 2))
            is_summand = at > 1 and line[at - 2].is_binary_sign
            if not (is_factor or is_summand or next_word(line, at + 2)):
                raise not_a_term(token, "has a number in brackets, as accountants write a minus")


class _Parser:
    """A cursor on the tokens of all lines, with a LINE_END token after each line."""

    def __init__(self, lines: list[Tokens], mark: str) -> None:
        self._tokens: Tokens = []
        for line in lines:
            self._tokens += [*line, line[-1]._replace(kind=Kind.LINE_END)]
        self._at = 0
        self._mark = mark

    def parse(self) -> list[Term]:
        terms = self._sum(depth=0)
        if self._kind() is not Kind.END:
            raise self._error("closes a bracket that was never opened")
        return terms

    def _kind(self, ahead: int = 0) -> Kind:
        """Return the kind of the next token, or of one further on. -1 is the one just taken."""
        return kind_at(self._tokens, self._at + ahead)

    def _token(self, ahead: int = 0) -> Token:
        return self._tokens[min(self._at + ahead, len(self._tokens) - 1)]

    def _take(self, *kinds: Kind) -> bool:
        """Step over the next token if it is of one of these kinds, and return whether it was."""
        if self._kind() not in kinds:
            return False
        self._at += 1
        return True

    def _error(self, cause: str) -> PauliError:
        return not_a_term(self._token(), cause)

    def _sum(self, depth: int) -> list[Term]:
        if depth > _MAX_DEPTH:
            raise self._error("is nested too deeply")
        terms: list[Term] = []
        while self._kind() not in (Kind.CLOSE, Kind.END):
            if not self._take(*_BETWEEN_TERMS):
                is_first = not terms and self._kind(-1) is not Kind.SEPARATOR
                terms += self._term(depth, is_first)
        return terms

    def _signs(self) -> list[str]:
        signs = []
        while self._take(Kind.SIGN):
            signs.append(self._token(-1).text)
            self._take(Kind.LINE_END)
        if len(signs) > 2:
            raise self._error("has too many signs in a row")
        return signs

    def _term(self, depth: int, is_first: bool) -> list[Term]:
        """Parse one signed product. It gives several terms if a factor is a sum in brackets."""
        signs = self._signs()
        start, first_kind = self._at, self._kind()
        terms = self._factor(depth)
        if first_kind is Kind.NUMBER and self._word_is_on_next_line():
            self._take(Kind.LINE_END)
        is_divided = self._at > start + 1 and self._kind(-2) is Kind.DIVIDE
        if self._kind() not in _IN_A_PRODUCT and not is_divided:
            if first_kind is Kind.NUMBER:
                self._check_lone_number(bool(signs))
            elif first_kind is Kind.WORD:
                self._check_lone_word(bool(signs), is_first, depth)

        while self._kind() in _IN_A_PRODUCT:
            follows_word = self._kind(-1) is Kind.WORD
            follows_first_word = follows_word and self._at == start + 1  # as in `XZ 0.5`
            if self._take(Kind.TIMES):
                if self._kind(1) is not Kind.NUMBER:
                    self._take(Kind.LINE_END)
                signs += self._signs()
            elif self._kind() is Kind.NUMBER and not follows_first_word:
                starts_next_term = next_word(self._tokens, self._at + 1)  # as in `2 XZ 3 YY`
                if first_kind is Kind.NUMBER and follows_word and starts_next_term:
                    break
                raise self._error("has more than one number for one term")
            terms = self._product(terms, self._factor(depth))

        if signs.count("-") % 2:
            return [term._replace(coefficient=-term.coefficient) for term in terms]
        return terms

    def _word_is_on_next_line(self) -> bool:
        """Return whether the line ends here, and the next starts with a word with no number."""
        if self._kind() is not Kind.LINE_END or self._kind(1) is Kind.TIMES:
            return False
        word = next_word(self._tokens, self._at + 1)
        if word is None:
            return False
        after = word + 1
        if self._tokens[after].kind in (Kind.SEPARATOR, Kind.TIMES):
            after += 1
        if self._tokens[after].kind is Kind.SIGN and not self._tokens[after].is_binary_sign:
            after += 1
        return self._tokens[after].kind is not Kind.NUMBER

    def _binary_sign_follows(self) -> bool:
        """Return whether one comes next, on this line or at the start of the next."""
        return self._token(1 if self._kind() is Kind.LINE_END else 0).is_binary_sign

    def _check_lone_number(self, is_signed: bool) -> None:
        """Refuse the number just taken if it may be a count of terms or qubits."""
        token = self._token(-1)
        fills_line = self._kind() is Kind.LINE_END and self._kind(-2) in (Kind.LINE_END, Kind.END)
        if fills_line and token.text.isdigit() and not (is_signed or self._binary_sign_follows()):
            constant = f"the constant, which would be '+{token.text[:20]}'"
            raise not_a_term(token, f"may be a count or {constant}")

    def _check_lone_word(self, is_signed: bool, is_first: bool, depth: int) -> None:
        """Refuse the word just taken, unless it is plainly a summand with the coefficient 1."""
        token = self._token(-1)
        goes_on = self._binary_sign_follows() or self._kind() not in _BETWEEN_TERMS
        starts_sum = is_first and (goes_on or depth > 0 or token.text[0] == "[")
        next_kinds = (self._kind(), self._kind(1), self._kind(2))
        is_above_number = next_kinds == (Kind.LINE_END, Kind.NUMBER, Kind.LINE_END)
        is_whole_file = is_signed and len(self._tokens) == 3  # a sign, the word, the line end
        if not (is_signed or starts_sum) or is_above_number or is_whole_file:
            raise not_a_term(token, "lacks its coefficient")

    def _factor(self, depth: int) -> list[Term]:
        terms = self._undivided_factor(depth)
        if not self._take(Kind.DIVIDE):
            return terms
        token = self._token()
        self._take(Kind.NUMBER)
        divisor = finite_number(token, self._mark)
        # The tokens 2/3 and 2+1j are each one number, which `XZ/2/3` and `XZ/2+1j` do not mean.
        if "/" in token.text or isinstance(divisor, complex) or divisor == 0:
            raise not_a_term(token, f"divides by {quoted(token.text)}, which is no plain divisor")
        return [term._replace(coefficient=term.coefficient / divisor) for term in terms]

    def _undivided_factor(self, depth: int) -> list[Term]:
        token = self._token()
        place = f"line {token.line.number}"
        if self._take(Kind.NUMBER):
            return [Term(IDENTITY, finite_number(token, self._mark), place)]
        if self._take(Kind.WORD):
            word = parse_word(token.text)
            if word:
                return [Term(word, 1, place)]
        elif self._take(Kind.OPEN):
            terms = self._sum(depth + 1)
            if not terms or not self._take(Kind.CLOSE):
                raise self._error("is cut off inside a bracket")
            return terms
        if token.kind is Kind.LINE_END:
            raise not_a_term(token, "is cut off in the middle of a term")
        raise not_a_term(token, "is not a term")

    def _product(self, left: list[Term], right: list[Term]) -> list[Term]:
        # A sum may take one more factor. Allowing any number of them would take quadratic time.
        if len(left) > 1 and (len(right) > 1 or self._kind() in _IN_A_PRODUCT):
            raise self._error("has a product of sums, which needs multiplying out")
        products = [one.times(other) for one in left for other in right]
        if None in products:
            raise self._error("has several words in one term")
        return [term for term in products if term]
