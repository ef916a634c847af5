"""Which lines around an operator may be skipped, and which hold a number that it depends on."""

import re
from itertools import islice

from pauli_cli.io.foreign.text.common.lines import Line, Text
from pauli_cli.io.foreign.text.common.numbers import parse_number
from pauli_cli.io.foreign.unused import BEARS_ON_OPERATOR
from pauli_cli.runtime.errors import PauliError, quoted

NAME = r"\s*(?:[A-Za-z_][\w.]{0,60}(?:\[\d+\])?(?://\w+)?\s*:?=\s*)?"
"""What may stand before a value: `H = `, or Mathematica's `Out[3]= `."""

_PLAINLY_BESIDE = re.compile(
    r"(?<![a-z])(n|size|dim\w*|rows|col\w*|n?qubits|n?sites|n?terms|electrons|particles|run|seed|step|version|date|"
    r"exact|ground|reference|fci|hf|ccsd|bond|distance|angstrom|bohr)(?![a-z])|Å",
    re.IGNORECASE,
)
_DATE_OR_TIME = re.compile(r"\d{1,4}([-/.])\d\d?\1\d{1,4}|\d\d?:\d\d(?::\d\d(?:\.\d+)?)?")
_COUNT = re.compile(
    r"\b(?:n|size|dim\w*|run|seed|step|version|n_?qubits|n_?sites|(?:n_?)?(?:electrons|particles))\b\s*[=:#]?\s*\d+(?![\w.])"
    r"|(?<![\w.])\d+[ -](?:qubit|site|spin|electron|particle|term|row|column)s?\b",
    re.IGNORECASE,
)
_SIZE = re.compile(r"\d+ ?[x*] ?\d+(?![\d^.eE])")
_NUMBER = re.compile(
    r"(?<![\w.])(?<!\w-)[-+]?(?:\d+\.?\d*|\.\d+)(?:[eEdD][-+]?\d+)?(?![\w.]|-\d+[A-Z])"
)
_FACTOR = re.compile(
    rf"(?:{NAME}\(?([^\s*()]{{1,40}})\)?\s*\*\s*(?=$"
    rf"|[\[{{]|[\w.]+\(\[)|\s*Common scale factor is (\S+)$)"
)
_PARTICLES = re.compile(
    r"(?<![\w.])(\d\d?)[ -](?:electron|particle)s?\b"
    r"|(?:electrons|particles|nelec) *[=:] *(\d\d?)\b",
    re.IGNORECASE,
)
_QUBITS = re.compile(
    r"(?<![\w.])(\d{1,9})[ -]qubits?\b|qubits\s*[=:]?\s*(\d{1,9})\b", re.IGNORECASE
)


def skip_title(text: Text, what: str, line: Line) -> None:
    _check_title(line)
    text.skip(what, line)


def _check_title(line: Line) -> None:
    """A date or a run's number is plainly no part of the operator; a constant or a factor is."""
    text = _SIZE.sub(" ", _DATE_OR_TIME.sub(" ", line.text[:2000]))
    numbers = _NUMBER.findall(text)
    if "matrixmarket" in text.lower():
        raise PauliError(f"line {line.number} is a damaged Matrix Market banner; correct it")
    if not numbers and not re.search(r"^\s*-\s*$|[^*]\*\s*$", text):
        return
    words = len(re.findall(r"[^\W\d]\w*", _NUMBER.sub(" ", text)))
    counted = all(number.isdigit() for number in numbers) and not re.search(r"[=:]\s*\d+\W*$", text)
    in_a_cell = re.search(r"[,;\t] *[-+]?[\d.]+\W*$", text)
    stated = not counted and (in_a_cell or (words <= 3 and len(numbers) < max(2, words)))
    unexplained = _NUMBER.search(_COUNT.sub(" ", text))
    if (
        (unexplained and BEARS_ON_OPERATOR.search(text))
        or re.search(r"\*\s*$|^\s*-\s*$|(?:^|\s)[x*/]\s*\d|\d\s*\^", text)
        or (stated and not _PLAINLY_BESIDE.search(text))
    ):
        raise PauliError(
            f"line {line.number}, {quoted(line.text.strip())}, is no part of the table or the "
            "terms but has a number that may bear on them; work it in, or start the line with #"
        )


def split_factor(line: Line) -> tuple[complex, Line]:
    """Any common factor as MATLAB, Octave and people write it, and what follows on its line."""
    found = _FACTOR.match(line.text)
    factor = parse_number(found[1] or found[2]) if found else None
    return (factor, line.part(found.end())) if found and factor is not None else (1, line)


def declared_qubits(titles: list[Line]) -> int | None:
    found = next(filter(None, (_QUBITS.search(title.text[:2000]) for title in titles)), None)
    return int(found[1] or found[2]) if found else None


def stated_particles(text: Text) -> int | None:
    """In a title or a comment."""
    found = _PARTICLES.search("".join(line[:2000] for line in islice(text.raw_lines(), 20)))
    return int(found[1] or found[2]) if found else None
