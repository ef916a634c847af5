"""A Pauli sum as text: what surrounds it, and whether it is laid out in rows or as a formula."""

import re
from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from itertools import islice

from pauli_cli.core.errors import PauliError, log
from pauli_cli.core.operators import PauliSum, sum_terms
from pauli_cli.io.document import Input
from pauli_cli.io.foreign.text.clean import read_clean
from pauli_cli.io.foreign.text.grammar import ReadNumber, not_a_term, parse_sum
from pauli_cli.io.foreign.text.lines import Line, Text
from pauli_cli.io.foreign.text.numbers import Cell, decimal_mark, finite_number, parse_number
from pauli_cli.io.foreign.text.titles import check_title, declared_qubits, stated_particles
from pauli_cli.io.foreign.text.tokens import Tokens, delimiter_of, tokenize
from pauli_cli.io.foreign.text.words import Term, assemble, parse_word, with_padding, with_particles

_PADDING = re.compile(r"#\s*padded from dimension (\d{1,10}) with delta (\S+)")
_NAME = re.compile(r"([^:=*(]{0,200}(?:\([^()]{0,40}\))? *)[:=]+")
_SAMPLE = 20

# Shapes of lines; `tokens` has the key.
_BESIDE = re.compile(r"W[,*]?[sa]{0,2}\(?[sa]?N|N\)?[,*]?[sa]?\(*W|W\)*[sa]W")
_ROW = re.compile(
    r",*(?P<before>(?:[sa]?N,?){0,3}?)(?P<word>[sa]?W),?(?P<after>(?:[sa]?N,?){0,3}?),*"
)
_WORDS_FIRST = re.compile(r"(?:[sa]?W,?a?N,?)++s?")
_NUMBERS_FIRST = re.compile(r"(?:a?N,a?W,?)++|[sa]?NaW")
_ONLY_WORD, _ONLY_NUMBER = re.compile(r"[sa]?W,?"), re.compile(r"[sa]?N,?|\([sa]?N\)")


def padding_comment(dimension: int, delta: complex) -> str:
    return f"# padded from dimension {dimension} with delta {delta!r}\n"


def looks_like_sum(lines: Iterable[Line]) -> bool:
    """As opposed to a table, which may have X, Y and Z for labels, and I for the imaginary unit."""
    sample = [line._replace(text=line.text[:400]) for line in islice(lines, _SAMPLE)]
    found = _paired([tokenize(line, delimiter_of(sample)) for line in sample])
    words = {
        text
        for each in found
        for kind, text in zip(each.shape, each.texts, strict=True)
        if kind == "W"
    }
    if not words:
        return False
    if words <= {"I", "i"}:
        shapes = {re.sub("[sa,*]", "", each.shape) for each in found if "T" not in each.shape}
        return shapes in ({"WN"}, {"NW"}) and not any(
            re.search("[sa]W", each.shape) for each in found
        )
    if re.fullmatch(r",?T?,?W(?:,?W)+", found[0].shape) or _is_spaced_header(found):
        return False
    numbered = [each for each in found if "N" in each.shape]
    terms = [each for each in found if _BESIDE.search(each.shape) and not _is_table_row(each)]
    only_words = all(_ONLY_WORD.fullmatch(each.shape) for each in found)
    return only_words or (bool(terms) and 2 * len(terms) >= len(numbered))


def read_sum(text: Text, request: Input) -> PauliSum:
    terms = _read_clean(text, request)
    if terms is None:
        terms = parse_lines(list(text.lines()), text, request)
    text.announce_skipped()
    terms = with_particles(terms, stated_particles(text))
    if padding := _PADDING.match(next(text.raw_lines())):
        return with_padding(terms, int(padding[1]), parse_number(padding[2]))
    return terms


def parse_lines(
    lines: list[Line], text: Text, request: Input, width: int | None = None
) -> PauliSum:
    delimiter = delimiter_of(lines[:_SAMPLE])
    found, titles = _without_titles([tokenize(line, delimiter) for line in lines], delimiter)
    for title in titles:
        check_title(title)
        text.skip("heading", title)
        width = width or declared_qubits(title.text)
    cells = (cell for tokens in found for cell in _cells(tokens))
    number = partial(finite_number, mark=decimal_mark(cells, delimiter, request.decimal))
    found = _paired(found)
    terms = _rows(found, number, delimiter, bool(titles), text)
    if terms is None:
        terms = parse_sum(list(map(_as_formula, found)), number) if found else []
    if any("SparseObservable" in title.text for title in titles):
        request = replace(request, qubit_zero=request.qubit_zero or "right")
    return assemble(terms, request, width)


def _read_clean(text: Text, request: Input) -> PauliSum | None:
    rows = None if request.decimal == "comma" else read_clean(text, next(text.lines(), None))
    if not rows or not rows.width or rows.values.shape[1] != 1:
        return None
    return sum_terms(rows.indices, rows.values[:, 0], rows.width)


def _is_spaced_header(found: list[Tokens]) -> bool:
    """`X Y Z` or `X1 X2 X3` over as many columns of numbers."""
    columns = len(found[0].line.text.split())
    return found[0].shape == "W" and 1 < columns <= min(
        (each.shape.count("N") for each in found[1:]), default=0
    )


def _is_table_row(tokens: Tokens) -> bool:
    """A row label before several numbers. Two may be the parts of a coefficient."""
    if not re.fullmatch(r"W(?:,?a?N){2,},*", tokens.shape):
        return False
    return tokens.shape.count("N") > 2 or not re.fullmatch(r"[IXYZ]+|[ixyz]{2,}", tokens.texts[0])


def _without_titles(found: list[Tokens], delimiter: str) -> tuple[list[Tokens], list[Line]]:
    titles, start = [], 0
    while start < len(found):
        line = found[start].line
        if named := _split_name(line, delimiter):
            name, found[start] = named
            titles += [name] if re.search(r"\d", name.text) else []
            if found[start].shape:
                break
        elif _is_title(found[start]):
            titles.append(line)
        else:
            break
        start += 1
    while len(found) > start + 1 and _is_title(found[-1]):
        titles.append(found.pop().line)
    return found[start:], titles


def _split_name(line: Line, delimiter: str) -> tuple[Line, Tokens] | None:
    """`H =` or `Hamiltonian:`, and the terms after it. A lone number after a name is no term."""
    if not (found := _NAME.match(line.text)):
        return None
    name, rest = (
        tokenize(line._replace(text=text), delimiter)
        for text in (found[1], line.text[found.end() :].rstrip(">"))
    )
    if (
        "T" not in name.shape
        or _BESIDE.search(name.shape)
        or "T" in rest.shape
        or _ONLY_NUMBER.fullmatch(rest.shape)
    ):
        return None
    return name.line, rest


def _is_title(tokens: Tokens) -> bool:
    """Prose, and not a term with a slip in its word or its coefficient."""
    prose = [text for kind, text in zip(tokens.shape, tokens.texts, strict=True) if kind == "T"]
    letters = "[a-hk-w]{2}" if "N" in tokens.shape else "(?i)[a-hk-w]{2}"
    if not any(re.search(letters, text) for text in prose):
        return False
    return "W" not in tokens.shape or (
        len(prose) > 1 and not _BESIDE.search(tokens.shape) and "[" not in tokens.line.text
    )


def _paired(found: list[Tokens]) -> list[Tokens]:
    """Words and coefficients on alternate lines, joined."""
    start = next((k for k, each in enumerate(found) if "T" not in each.shape), len(found))
    even, odd = found[start::2], found[start + 1 :: 2]
    for words, numbers in (even, odd), (odd, even):
        if (
            odd
            and all(_ONLY_WORD.fullmatch(each.shape) for each in words)
            and all(_ONLY_NUMBER.fullmatch(each.shape) for each in numbers)
        ):
            joined = [
                word.followed_by(number) for word, number in zip(words, numbers, strict=False)
            ]
            if len(even) > len(odd) and len(found) != _SAMPLE:
                raise not_a_term(even[-1], "is half of a term, so the file is cut off")
            return found[:start] + joined
    return found


def _cells(tokens: Tokens, start: int = 0, stop: int | None = None) -> list[Cell]:
    """The numbers among these tokens, each with its sign and its column."""
    cells, column, shape = [], 0, tokens.shape
    for k, kind in enumerate(shape[:stop]):
        column += kind in "WN"
        if kind == "N" and k >= start:
            sign = tokens.texts[k - 1] if k > start and shape[k - 1] in "sa" else ""
            cells.append(Cell(tokens.line.number, column, sign + tokens.texts[k]))
    return cells


def _rows(
    found: list[Tokens], number: ReadNumber, delimiter: str, headed: bool, text: Text
) -> list[Term] | None:
    """One word a line, with its numbers in columns. None if the text is laid out otherwise."""
    rows = [_ROW.fullmatch(tokens.shape) for tokens in found]
    if not rows or not all(rows) or (len(found) == 1 and _is_formula(found[0])):
        return None
    words, cells = [], []
    for tokens, row in zip(found, rows, strict=True):
        assert row
        word = parse_word("".join(tokens.texts[slice(*row.span("word"))]))
        if not word or "N" not in tokens.shape or (row["before"] and row["word"] == "sW"):
            return None
        words.append(word)
        cells.append((_cells(tokens, 0, row.end("before")), _cells(tokens, row.start("after"))))
    counts = all(
        before and before[0].text == str(k) and len(before + after) > 1
        for k, (before, after) in enumerate(cells)
    )
    if counts and (cells[0][1] or headed):
        cells = [(before[1:], after) for before, after in cells]
        text.skipped.append("the index column")
    if any(len(before + after) > 1 for before, after in cells):
        _check_parts(found, cells, delimiter, headed)
        log.info("read the second number of each line as the imaginary part")
    return [
        Term(word, complex(*map(number, before + after)), f"line {tokens.line.number}")
        for word, (before, after), tokens in zip(words, cells, found, strict=True)
    ]


def _is_formula(tokens: Tokens) -> bool:
    """`1.5 - 2 Z0` and `Z0 - 2` have two terms; only further rows would make them columns."""
    word = parse_word(tokens.texts[tokens.shape.index("W")])
    indexed = bool(word and word.sites)
    if re.fullmatch("[sa]?NaW" if indexed else "[sa]?(?:WsN|NaW)", tokens.shape):
        raise not_a_term(tokens, "may be one term or a word and a constant")
    return bool(re.search("[NW]sN" if not indexed else "[NW]sN|NaN", tokens.shape))


def _check_parts(
    found: list[Tokens], cells: list[tuple[list[Cell], list[Cell]]], delimiter: str, headed: bool
) -> None:
    """A second number is the imaginary part, but only where nothing else explains it."""
    pairs = [before + after for before, after in cells if len(before + after) > 1]
    split_decimals = delimiter == "," and all(
        b.text.isdigit() and "." not in a.text for a, b, *_ in pairs
    )
    unfit = (
        (before and after)
        or len(before + after) != 2
        or "sN" in tokens.shape[1:]
        or any(cell.text.endswith(tuple("ijJm)")) for cell in before + after)
        for tokens, (before, after) in zip(found, cells, strict=True)
    )
    if headed or split_decimals or any(unfit):
        raise PauliError(
            f"line {pairs[0][0].line} has more than one number; keep one coefficient a line, or "
            "head the columns 'label,real,imag'"
        )


def _as_formula(tokens: Tokens) -> Tokens:
    """Spell out the terms in `XZ 0.5 YI -2` and `0.5,XZ`, which only a whole line shows."""
    if _WORDS_FIRST.fullmatch(tokens.shape):
        if tokens.texts[-1] == "-":
            raise not_a_term(tokens, "ends in a minus, which may belong to either term")
        after = {"W": "*", "N": ","}
    elif _NUMBERS_FIRST.fullmatch(tokens.shape):
        after = {"N": "*", "W": ","}
    else:
        return tokens
    spelt = []
    for kind, text in zip(tokens.shape, tokens.texts, strict=True):
        spelt += (
            [] if kind == "," else [(kind, text), *((mark, mark) for mark in after.get(kind, ""))]
        )
    return Tokens(tokens.line, "".join(kind for kind, _ in spelt), [text for _, text in spelt])
