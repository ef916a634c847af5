"""A Pauli sum as text: whether it is one, and what surrounds it."""

import re
from collections.abc import Iterable
from dataclasses import replace
from functools import cache
from itertools import dropwhile, islice, pairwise

from pauli_cli.data.terms import LoadedTerms, sum_terms
from pauli_cli.io.document import Input
from pauli_cli.io.foreign.text.common.fast_path import read_clean, read_clean_openfermion
from pauli_cli.io.foreign.text.common.lexer import Kind, Notation, decimal_mark, tokenize
from pauli_cli.io.foreign.text.common.lines import Line, Text
from pauli_cli.io.foreign.text.common.numbers import in_brackets, number_pattern, parse_number
from pauli_cli.io.foreign.text.common.titles import declared_qubits, skip_title, stated_particles
from pauli_cli.io.foreign.text.sums.grammar import Tokens, of_kind, parse_sum
from pauli_cli.io.foreign.text.sums.layouts import (
    check_final_signs,
    is_only,
    operands_of,
    paired,
    read_rows,
    spelt_out,
)
from pauli_cli.io.foreign.text.sums.own_exports import with_record
from pauli_cli.io.foreign.text.sums.words import (
    WORD,
    assemble,
    placed,
    with_particles,
    without_commas,
)
from pauli_cli.runtime.errors import PauliError

_PADDING = re.compile(r"#\s*padded from dimension (\d{1,10}) with delta (\S+)")
_NAME = re.compile(r"[^:=*(]{0,200}(?:\([^()]{0,40}\))? *[:=]+")
_DELIMITED = re.compile(r"""[IXYZixyz]\d{0,9}[)\]]?["']? *([,;\t|])|([,;\t|]) *["']?-?[IXYZixyz]""")
_SAMPLE = 20


def padding_comment(dimension: int, delta: complex) -> str:
    return f"# padded from dimension {dimension} with delta {delta!r}\n"


def looks_like_sum(lines: Iterable[Line]) -> bool:
    """As opposed to a table, which may have X, Y and Z for labels, and I for the imaginary unit."""
    sample = [line.part(0, 400) for line in islice(lines, 2 * _SAMPLE)]
    with_commas = {line.text for line in sample if line != _with_factors_joined(line)}
    if len(with_commas) > 1:  # one may be a header, such as X1,X2
        sample = list(map(_with_factors_joined, sample))
    found = _tokenized(sample, _delimiter(sample))
    titles = next((k for k, line in enumerate(found) if not of_kind(line, Kind.TEXT)), _SAMPLE)
    found = (found[:titles] + paired(found[titles : titles + _SAMPLE]))[:_SAMPLE]
    words = {word.text for line in found for word in of_kind(line, Kind.WORD)}
    if words <= {"I", "i"}:
        return bool(words) and _are_multiples_of_identity(found)
    if _is_header(found[0], found[1:]):
        return False
    numbered = sum(bool(of_kind(line, Kind.NUMBER)) for line in found)
    terms = sum(_has_term(line) and not _is_table_row(line) for line in found)
    return 2 * terms >= max(1, numbered) or all(is_only(Kind.WORD, line) for line in found)


def read_sum(text: Text, request: Input) -> LoadedTerms:
    terms = _read_clean(text, request) or _read_either_way(text, request)
    text.announce_skipped()
    padding = _PADDING.match(next(text.raw_lines()))
    if padding:
        terms = with_record(
            terms, {"dimension": int(padding[1]), "delta": parse_number(padding[2])}
        )
    return with_particles(terms, stated_particles(text))


def _read_clean(text: Text, request: Input) -> LoadedTerms | None:
    if request.decimal == "comma":
        return None
    first = next(dropwhile(lambda line: line.text == "QubitOperator:", text.lines()), None)
    if first and "[" in first.text and (terms := read_clean_openfermion(text, first)):
        return placed(*terms, request)
    rows = read_clean(text, first)
    if not rows or not rows.width or rows.values.shape[1] != 1:
        return None
    return sum_terms(rows.indices, rows.values[:, 0], rows.width)


def _read_either_way(text: Text, request: Input) -> LoadedTerms:
    """A comma parts two terms, as in `2 X0, X1 3`. If that fails, it may join two factors."""
    lines = list(text.lines())
    try:
        return _read_any(lines, text, request)
    except PauliError:
        if (joined := list(map(_with_factors_joined, lines))) == lines:
            raise
    text.skipped.clear()
    return _read_any(joined, text, request)


def _with_factors_joined(line: Line) -> Line:
    return line._replace(text=without_commas(line.text))


def _read_any(lines: list[Line], text: Text, request: Input) -> LoadedTerms:
    delimiter = _delimiter(lines)
    found, titles = _without_titles(_tokenized(lines, delimiter))
    for title in titles:
        skip_title(text, "heading", title)
    numbers = (number for line in found for number in of_kind(line, Kind.NUMBER))
    mark, found = decimal_mark(numbers, delimiter, request.decimal), paired(found)
    terms = read_rows(found, mark, delimiter, bool(titles), text)
    if not terms:
        check_final_signs(found := list(map(spelt_out, found)))
        terms = parse_sum(found, mark)
    if any("SparseObservable" in title.text for title in titles):
        request = replace(request, qubit_zero=request.qubit_zero or "right")
    return assemble(terms, request, declared_qubits(titles))


def _delimiter(lines: list[Line]) -> str:
    """What stands beside the words. It decides whether a comma may be a decimal mark."""
    found = (_DELIMITED.search(line.text[:400]) for line in reversed(lines[:_SAMPLE]))
    return next((near[1] or near[2] for near in found if near), " ")


def _tokenized(lines: list[Line], delimiter: str) -> list[Tokens]:
    return [tokens for line in lines if (tokens := list(tokenize(line, _notation(delimiter))))]


@cache
def _notation(delimiter: str) -> Notation:
    """I is a word here, and quotes mean nothing, except that a number in them may hold any mark."""
    marks = "[.']" if delimiter == "," else "[.,']"
    marks += "" if delimiter == " " else r"| (?=\d{3}(?!\d))"
    bare, in_quotes = (
        f"(?:{in_brackets(inner, i_is_a_word=True)}|{number_pattern(inner, i_is_a_word=True)})"
        for inner in (marks, "[.,' ]")
    )
    number = rf'(?:(?<=")|(?<="[+-])),?{in_quotes}(?=")|{bare}'
    return Notation(number, "[,;:=|]", WORD, ignored=r"""[\s"'\\]++""")


def _has_term(line: Tokens) -> bool:
    """A word beside a number, or a sum of two words."""
    kinds = [token.kind for token in line if token.kind not in (Kind.OPEN, Kind.CLOSE)]
    if (Kind.WORD, Kind.SIGN, Kind.WORD) in zip(kinds, kinds[1:], kinds[2:], strict=False):
        return True
    kinds = [kind for kind in kinds if kind in (Kind.WORD, Kind.NUMBER, Kind.TEXT)]
    return any({*pair} == {Kind.WORD, Kind.NUMBER} for pair in pairwise(kinds))


def _are_multiples_of_identity(lines: list[Tokens]) -> bool:
    """Each line has one I beside its number, always on the same side, and never with a sign."""
    if any((a.kind, b.kind) == (Kind.SIGN, Kind.WORD) for line in lines for a, b in pairwise(line)):
        return False
    joints = (Kind.SIGN, Kind.SEPARATOR, Kind.TIMES)
    without_prose = (line for line in lines if not of_kind(line, Kind.TEXT))
    orders = {
        tuple(each.kind for each in line if each.kind not in joints) for line in without_prose
    }
    return orders in ({(Kind.WORD, Kind.NUMBER)}, {(Kind.NUMBER, Kind.WORD)})


def _is_header(first: Tokens, below: list[Tokens]) -> bool:
    """`X,Y,Z`, perhaps after a corner; or `X1 X2 X3` over as many columns of numbers."""
    labels = [token for token in first if token.kind is not Kind.SEPARATOR]
    labels = labels[1:] if labels and labels[0].kind is Kind.TEXT else labels
    if len(first) == 1 and first[0].kind is Kind.WORD:
        numbers = min((len(of_kind(line, Kind.NUMBER)) for line in below), default=0)
        return 1 < len(first[0].line.text.split()) <= numbers
    return len(labels) == len(of_kind(labels, Kind.WORD)) > 1


def _is_table_row(line: Tokens) -> bool:
    """A row label before several numbers. Two may be the parts of a coefficient."""
    numbers = operands_of(line)[1:] if line[0].kind is Kind.WORD else []
    if len(numbers) < 2 or any(each.is_word or each.has_loose_sign for each in numbers):
        return False
    return len(numbers) > 2 or not re.fullmatch(r"[IXYZ]+|[ixyz]{2,}", line[0].text)


def _without_titles(lines: list[Tokens]) -> tuple[list[Tokens], list[Line]]:
    titles, start = [], 0
    for start, line in enumerate([*lines, []]):
        if line and (named := _split_name(line)):
            name, lines[start] = named
            titles += [name] if re.search(r"\d", name.text) else []
            if lines[start]:
                break
        elif _is_title(line):
            titles.append(line[0].line)
        else:
            break
    while len(lines) > start + 1 and _is_title(lines[-1]):
        titles.append(lines.pop()[0].line)
    return lines[start:], titles


def _split_name(line: Tokens) -> tuple[Line, Tokens] | None:
    """`H =` or `Hamiltonian:`, and the terms after it. A lone number after a name is no term."""
    if not (found := _NAME.match(line[0].line.text)):
        return None
    name = [token for token in line if token.start < found.end()]
    rest = line[len(name) : -1 if line[-1].text == ">" else None]
    is_name = of_kind(name, Kind.TEXT) and not _has_term(name)
    is_prose = of_kind(rest, Kind.TEXT) and not _has_term(rest)
    if not is_name or is_prose or (rest and is_only(Kind.NUMBER, rest)):
        return None
    return line[0].line.part(0, len(found[0].rstrip(":="))), rest


def _is_title(line: Tokens) -> bool:
    """Prose, and not a term with a slip in its word or its coefficient."""
    prose = of_kind(line, Kind.TEXT)
    letters = "[a-hk-w]{2}" if of_kind(line, Kind.NUMBER) else "(?i)[a-hk-w]{2}"
    if not any(re.search(letters, token.text) for token in prose):
        return False
    is_sentence = len(prose) > 1 and not _has_term(line) and "[" not in line[0].line.text
    return is_sentence or not of_kind(line, Kind.WORD)
