"""The lines of prose around an operator: which may be skipped, and what they say about it."""

import math
import re
from itertools import islice

from pauli_cli.io.foreign.diagnosis import BEARS_ON_OPERATOR
from pauli_cli.io.foreign.text.common.lines import Line, Text
from pauli_cli.io.foreign.text.common.numbers import decimal_pattern, parse_number
from pauli_cli.runtime.errors import PauliError, quoted

MAX_TITLES = 8
"""How many lines may stand above a banner, a header, a common factor or an opening bracket."""

ASSIGNMENT = r"\s*(?:[A-Za-z_][\w.]{0,60}(?:\[\d+\])?(?://\w+)?\s*:?=\s*)?"
"""What may stand before a value: nothing, `H = `, or Mathematica's `Out[3]//MatrixForm= `."""

_MAX_LENGTH = 2000  # of a title, only so many characters are examined

_NUMBER = re.compile(
    r"(?<![\w.])(?<!\w-)[-+]?"  # not the end of a name, such as H2 or STO-3
    r"(?!\d+\.\d+\.)"  # nor a version, such as 1.2.3
    rf"{decimal_pattern()}"
    r"(?![\w.]|-\d+[A-Z])"  # nor the start of a name, such as 2D or 6-31G
)
_WORD = re.compile(r"[^\W\d]\w*")

# Numbers that are plainly no part of the operator.
_DATE_OR_TIME = re.compile(r"\d{1,4}([-/.])\d\d?\1\d{1,4}|\d\d?:\d\d(?::\d\d(?:\.\d+)?)?")
_SHAPE = re.compile(r"\d+ ?[x*] ?\d+(?![\d^.eE])")  # 3x3
_COUNT = re.compile(  # "seed = 7" or "4 qubits"
    r"\b(?:n|size|dim\w*|run|seed|step|version|n_?qubits|n_?sites|(?:n_?)?(?:electrons|particles))"
    r"\b\s*[=:#]?\s*\d+(?![\w.])"
    r"|(?<![\w.])\d+[ -](?:qubit|site|spin|electron|particle|term|row|column)s?\b",
    re.IGNORECASE,
)
_LABEL = re.compile(  # "sample 12"
    r"\b(?:sample|trial|test|case|example|table|figure|fig\.|page|section|batch|job"
    r"|experiment|instance|dataset|file|iteration|no\.)\s*#?\d+(?!\w|[.,]\d)"
    # After a comma, any noun will do, but no word that could go on about a factor or a constant.
    r"|[,;(]\s*(?!(?:by|of|is|to|at|up|down|with|using|value|amount|weight|energy|coef\w*)\b)"
    r"(?P<noun>[a-z]{3,})\s+\d+(?!\w|[.,]\d)"
    r"|(?<![\w.,-])\d+ (?:atom|band|mode|level|state|orbital|node|point|element|cell|dimension)s\b",
    re.IGNORECASE,
)
# Terms of the trade, in which "scale", "constant", "factor" or "shift" does not ask for one.
_FIXED_PHRASE = re.compile(
    r"\b(?:large|small|full|multi|nano|time|length)[ -]?scales?\b|\bscale[ -](?:model|free)\b"
    r"|\b(?:lattice|coupling|spring|force|dielectric|time) constants?\b"
    r"|\b(?:form|structure|filling|quality) factors?\b|\b(?:phase|chemical) shifts?\b",
    re.IGNORECASE,
)
_HARMLESS_NAME = re.compile(
    r"(?<![a-z])(n|size|dim\w*|rows|col\w*|n?qubits|n?sites|n?terms|electrons|particles|run|seed"
    r"|step|version|date|exact|ground|reference|fci|hf|ccsd|bond|distance|angstrom|bohr)(?![a-z])"
    r"|Å",
    re.IGNORECASE,
)

# Signs that a title is a part of the operator.
_DANGLING_OPERATOR = re.compile(r"^\s*-\s*$|[^*]\*\s*$")  # a lone minus, or a final *
_ARITHMETIC = re.compile(r"\*\s*$|^\s*-\s*$|(?:^|\s)[x*/]\s*\d|\d\s*\^")  # also x 1000 and 10^3
_ENDS_IN_ASSIGNED_INTEGER = re.compile(r"[=:]\s*\d+\W*$")
_ENDS_IN_NUMERIC_CELL = re.compile(r"[,;\t] *[-+]?[\d.]+\W*$")

_COMMON_FACTOR = re.compile(
    rf"{ASSIGNMENT}\(?(?P<before_times>[^\s*()]{{1,40}})\)?\s*\*\s*"  # 1.0e+03 *
    r"(?=$|[\[{]|[\w.]+\(\[)"  # at the end of a line, or before a bracket or array([
    r"|\s*Common scale factor is (?P<octave>\S+)$"
)
_COMMON_DIVISOR = re.compile(rf"(?<=[\])}}]) */ *(?P<divisor>{decimal_pattern()})[\s;]*\Z")
_PARTICLES = re.compile(
    r"(?<![\w.])(\d\d?)[ -](?:electron|particle)s?\b"
    r"|(?:electrons|particles|nelec) *[=:] *(\d\d?)\b",
    re.IGNORECASE,
)
_QUBITS = re.compile(
    r"(?<![\w.])(\d{1,9})[ -]qubits?\b|qubits\s*[=:]?\s*(\d{1,9})\b", re.IGNORECASE
)


def skip_title(text: Text, what: str, line: Line) -> None:
    """Record a line of prose as skipped, or refuse it if it may hold a constant or a factor."""
    title = line.text[:_MAX_LENGTH].replace("·", ".")
    title = _SHAPE.sub(" ", _DATE_OR_TIME.sub(" ", title))
    if "matrixmarket" in title.lower():
        raise PauliError(f"line {line.number} is a damaged Matrix Market banner; correct it")
    if _may_bear_on_operator(title):
        raise PauliError(
            f"line {line.number}, {quoted(line.text.strip())}, is no part of the table or the "
            "terms but has a number that may bear on them; work it in, or start the line with #"
        )
    text.skip(what, line)


def _may_bear_on_operator(title: str) -> bool:
    numbers = _NUMBER.findall(title)
    if not numbers and not _DANGLING_OPERATOR.search(title):
        return False
    if _ARITHMETIC.search(title):
        return True
    has_other_number = _NUMBER.search(_LABEL.sub(_blank_label, _COUNT.sub(" ", title)))
    if has_other_number and BEARS_ON_OPERATOR.search(_FIXED_PHRASE.sub(" ", title)):
        return True
    return _states_a_value(title, numbers) and not _HARMLESS_NAME.search(title)


def _blank_label(label: re.Match[str]) -> str:
    """Return a space for a label such as ", sample 12", but leave ", shift 12" as it is."""
    return label[0] if BEARS_ON_OPERATOR.search(label["noun"] or "") else " "


def _states_a_value(title: str, numbers: list[str]) -> bool:
    """Return whether a title is a name and its value, as `E0 -1.5` is and `Table 2` is not."""
    are_integers = all(number.isdigit() for number in numbers)
    if are_integers and not _ENDS_IN_ASSIGNED_INTEGER.search(title):
        return False
    if _ENDS_IN_NUMERIC_CELL.search(title):
        return True
    # A long sentence, or a list of parameters such as "J=1.0 h=0.5", describes the operator.
    words = len(_WORD.findall(_NUMBER.sub(" ", title)))
    return words <= 3 and len(numbers) < max(2, words)


def split_factor(line: Line) -> tuple[complex, Line]:
    """Return a common factor such as `1.0e+03 *` and the rest of its line; else 1 and the line."""
    found = _COMMON_FACTOR.match(line.text)
    if not found:
        return 1, line
    factor = parse_number(found["before_times"] or found["octave"])
    if factor is None:
        return 1, line
    return factor, line.part(found.end())


def split_divisor(line: Line) -> tuple[Line, float]:
    """Return a text without a final divisor, as in `[1 1; 1 -1]/2`, and that divisor or else 1."""
    found = _COMMON_DIVISOR.search(line.text, max(0, len(line.text) - 200))
    divisor = parse_number(found["divisor"]) if found else None
    if not found or not divisor or not math.isfinite(divisor.real):
        return line, 1
    return line.part(0, found.start()), divisor.real


def declared_qubits(titles: list[Line]) -> int | None:
    """Return the number of qubits that a title states, as in "4 qubits" or "n_qubits = 4"."""
    for title in titles:
        found = _QUBITS.search(title.text[:_MAX_LENGTH])
        if found:
            return int(found[1] or found[2])
    return None


def stated_particles(text: Text) -> int | None:
    """Return the number of particles that a title or a comment near the top of the file states."""
    top = "".join(line[:_MAX_LENGTH] for line in islice(text.raw_lines(), 20))
    found = _PARTICLES.search(top)
    return int(found[1] or found[2]) if found else None
