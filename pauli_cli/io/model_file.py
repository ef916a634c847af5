"""The model file of `pauli assemble`: strict TOML, of which nothing is evaluated.

docs/models.md describes it.
"""

import cmath
import codecs
import os
import re
import tomllib
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any, NamedTuple

from pauli_cli.data.conversions.adapters import as_matrix
from pauli_cli.data.matrices import Matrix
from pauli_cli.io.document import Input
from pauli_cli.io.files.source import open_source
from pauli_cli.io.reader import read_operator, without_reading_flags
from pauli_cli.operators.restriction import as_rows
from pauli_cli.runtime.errors import PauliError, first_line, listing, quoted

_KEYS = ("factors", "matrices", "terms")
_NAME = re.compile(r"[^\W\d]\w*")
_SITES = r"[0-9]{1,9}(?: *, *[0-9]{1,9})*"
_MATRIX_ON_SITES = re.compile(rf"\s*({_NAME.pattern})\[ *({_SITES}) *\]\s*")
_MAX_BYTES = 1 << 28
_MAX_MATRICES_PER_TERM = 10_000

_MAX_DEPTH = 8
"""The most parts of a dotted key, and the most open brackets. No model needs more than three."""

# A text may lack its closing quotes, so that no character is scanned again and again.
_ONE_LINE_TEXT = r""""(?:[^"\\\n]++|\\.)*+"?|'[^'\n]*+'?"""
_TOML_STRUCTURE = re.compile(
    r"(?P<opening>[\[{])|(?P<closing>[\]}])"
    rf"|(?P<deep_key>(?:\.[ \t]*+(?:[\w-]++|{_ONE_LINE_TEXT})[ \t]*+){{{_MAX_DEPTH}}})"
    # Comments and texts are matched only to pass over the dots and brackets in them.
    r"|#[^\n]*+"
    r'|"""(?:[^"\\]++|\\.|"(?!""))*+"{0,5}'
    r"|'''(?:[^']++|'(?!''))*+'{0,5}"
    rf"|{_ONE_LINE_TEXT}",
    re.DOTALL,
)


class Term(NamedTuple):
    """A coefficient times a product of named matrices, each on its sites, in the order written."""

    text: str
    coefficient: complex
    matrices: list[tuple[str, tuple[int, ...]]]


class Model(NamedTuple):
    factors: tuple[int, ...]
    matrices: dict[str, Matrix]
    terms: list[Term]
    files: list[str]
    """The paths of the matrices that were read from other files."""


def read_model(name: str) -> Model:
    """Read a model from a path, or from standard input for "-"."""
    text = _read_text(name)
    _check_depth(text)
    content = _parsed(text)
    for key in content:
        if key not in _KEYS:
            raise PauliError(f"it has the unknown key {quoted(key)}; use only {listing(_KEYS)}")
    factors = content.get("factors")
    if not (isinstance(factors, list) and factors and all(map(_is_a_size, factors))):
        raise PauliError("factors is no list of sizes; start the file with, say, factors = [8, 8]")
    given = _table(content, "matrices")
    folder = Path(name).parent
    paths = {
        key: os.path.join(folder, value) for key, value in given.items() if isinstance(value, str)
    }
    matrices = {key: _matrix(key, paths.get(key, value)) for key, value in given.items()}
    terms = [_term(key, value, matrices) for key, value in _table(content, "terms").items()]
    if not terms:
        raise PauliError('it has no terms; list them under [terms], as "n[0]" = 1.5')
    return Model(tuple(factors), matrices, terms, list(paths.values()))


def _read_text(name: str) -> str:
    with ExitStack() as stack:
        source = open_source(name, stack)
        if source.size > _MAX_BYTES:
            raise PauliError(
                "it is too large for a model; put large matrices in files of their own"
            )
        raw = source.peek(source.size)
    is_utf_16 = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        return raw.decode("utf-16" if is_utf_16 else "utf-8-sig")
    except UnicodeDecodeError:
        raise PauliError("it is no text in UTF-8; give a model in TOML") from None


def _check_depth(text: str) -> None:
    """Refuse deep nesting before tomllib meets it.

    Its time and memory grow with the square of a key's parts, and it recurses for each bracket.
    """
    open_brackets = 0
    for found in _TOML_STRUCTURE.finditer(text):
        open_brackets += (found.lastgroup == "opening") - (found.lastgroup == "closing")
        if found.lastgroup == "deep_key" or open_brackets > _MAX_DEPTH:
            line = text.count("\n", 0, found.start()) + 1
            raise PauliError(
                f"line {line} nests keys or brackets more than {_MAX_DEPTH} levels deep, which is "
                'the limit; write a matrix as [[0, 1], [1, 0]], and a term as "q[0] q[1]" = 0.5'
            )


def _parsed(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except ValueError as error:
        cause = first_line(error)
        if "overwrite" in cause:
            raise PauliError(f"it repeats a key ({cause}); write each name and term once") from None
        raise PauliError(
            f"it is no valid TOML ({cause}); terms and complex numbers stand in quotes, as in "
            '"q[0] q[1]" = "1+2j"'
        ) from None


def _is_a_size(value: Any) -> bool:
    return type(value) is int and value > 0


def _table(content: dict[str, Any], key: str) -> dict[str, Any]:
    table = content.get(key, {})
    if not isinstance(table, dict):
        raise PauliError(f"{key} is no table; put its entries under a line [{key}]")
    return table


def _matrix(name: str, given: Any) -> Matrix:
    """Return the matrix at a path, or with these rows."""
    try:
        if not _NAME.fullmatch(name):
            raise PauliError("no term could name it; use letters, digits and _")
        if isinstance(given, str) and "\0" not in given:
            return _read_matrix(given)
        if not isinstance(given, list) or not all(isinstance(row, list) for row in given):
            raise PauliError("it is no file name and no list of rows; give one of those")
        return as_matrix([[_number(entry) for entry in row] for row in given])
    except PauliError as error:
        raise PauliError(f"the matrix {quoted(name)}: {error}") from None


def _read_matrix(path: str) -> Matrix:
    with without_reading_flags("a model's matrix"):
        return as_rows(read_operator(Input(path)))


def _term(text: str, value: Any, matrices: dict[str, Matrix]) -> Term:
    try:
        if text.count("[") > _MAX_MATRICES_PER_TERM:
            raise PauliError(
                f"it has more than {_MAX_MATRICES_PER_TERM:,} matrices, which is the limit; "
                "multiply those on one site beforehand"
            )
        return Term(text, _number(value), list(_matrices_on_sites(text, matrices)))
    except PauliError as error:
        raise PauliError(f"the term {quoted(text)}: {error}") from None


def _matrices_on_sites(
    text: str, known: dict[str, Matrix]
) -> Iterator[tuple[str, tuple[int, ...]]]:
    start, end = 0, len(text.rstrip())
    while start < end:
        found = _MATRIX_ON_SITES.match(text, start)
        if not found:
            raise PauliError(
                f"{quoted(text[start:].strip())} is no matrix on sites; write them as in "
                "q[0] b[1,2], with the sites counted from 0"
            )
        if found[1] not in known:
            names = f"use {listing(list(known))}, or add it" if known else "add it"
            raise PauliError(f"there is no matrix {quoted(found[1])}; {names} under [matrices]")
        yield found[1], tuple(map(int, found[2].split(",")))
        start = found.end()


def _number(value: Any) -> complex:
    """Return a TOML number, or a complex one that is written as text."""
    with suppress(ValueError, OverflowError):
        if type(value) in (int, float, str):
            number = complex(value)
            if cmath.isfinite(number):
                return number if number.imag else number.real
    shown = "its value"
    with suppress(ValueError):  # Python prints no integer of thousands of digits
        shown = quoted(str(value))
    raise PauliError(f'{shown} is no finite number; write one as 0.5 or "1+2j"')
