"""The names above a text's numbers, which may show that those are no operator.

They are its comments, its titles, its header, and the name in an assignment such as `counts = {`.
"""

import re
from collections.abc import Iterator
from itertools import islice

from pauli_cli.io.foreign.binary_models import warn_of_qubo_heading
from pauli_cli.io.foreign.names import (
    measured_name,
    measured_values,
    mentions_measured,
    names_only_measured,
    says_hamiltonian,
    warn_of_measured_values,
)
from pauli_cli.io.foreign.text.common.fields import COEFFICIENT_ROLES, role_of
from pauli_cli.io.foreign.text.common.lines import Line, Text
from pauli_cli.io.foreign.text.common.titles import MAX_TITLES
from pauli_cli.runtime.errors import quoted

_MAX_LENGTH = 400  # of a line, only so many characters are examined
_STARTS_WITH_VALUE = re.compile(r"\s*[-+\d.(\[{]")
_NAME = re.compile(r"[^=:\[{]*")
_PARAMETER = re.compile(r"[^=:]*[=:]\s*[-+]?[\d.]+\W*|\W*[\d.]+ \w+|\w+ [\d.]+")  # shots = 1000
_DELIMITER = re.compile(r"[,;\t|]")
_SPACE_INSIDE_NAME = re.compile(r"\b(exp\w*\.?|measured|mean|average) +(?=val)", re.IGNORECASE)
# <P> or ⟨ψ|P|ψ⟩ as the heading of a column.
_IN_ANGLE_BRACKETS = re.compile(r"[<⟨](?:\w+\|)?(?:[POZ\u03c3]|sigma)(?:_?\w)?(?:\|\w+)?[>⟩]")


class Preamble:
    """The comments and the headings at the top of a text."""

    def __init__(self, text: Text) -> None:
        comments = (comment[:_MAX_LENGTH] for comment in text.leading_comments())
        self._comments = [comment for comment in comments if not _PARAMETER.fullmatch(comment)]
        self._all_headings = list(_headings(text))
        self._text = text

    @property
    def _headings(self) -> list[Line]:
        """The headings, without those that the reader has left out with their numbers."""
        return [line for line in self._all_headings if line.number not in self._text.measured_lines]

    def check_not_measured(self, is_sum: bool) -> None:
        """Refuse the text if a heading names measured values. A comment never stops the reading."""
        for line in reversed(self._headings):  # the nearest one that says anything decides
            if _names_an_operator(line.text):
                return
            if _is_measured(line.text, is_sum):
                raise measured_values(
                    f"the text under {quoted(line.text)} on line {line.number}",
                    "write 'coefficient' there if that is what they are",
                )

    def warn_of_doubts(self, is_sum: bool) -> None:
        """Warn if the numbers that were read may be measured values, or a QUBO's coefficients."""
        headings = self._comments + [line.text for line in self._headings]
        if not is_sum:
            warn_of_qubo_heading(headings)
        for heading in reversed(headings):
            if _names_an_operator(heading):
                return
            cells = _cells(heading)
            has_values = any(role_of(cell) == "value" for cell in cells)
            is_beside_values = has_values and any(measured_name(cell, is_sum) for cell in cells)
            is_named = mentions_measured(heading) or (is_sum and _IN_ANGLE_BRACKETS.search(heading))
            if is_beside_values or is_named or _is_measured(heading, is_sum):
                warn_of_measured_values(quoted(heading))
                return


def _headings(text: Text) -> Iterator[Line]:
    """Yield each line above the first value, up to any equals sign, colon or bracket."""
    for line in islice(text.lines(), MAX_TITLES):
        start = line.text[:_MAX_LENGTH]
        if _STARTS_WITH_VALUE.match(start):
            return
        name = _NAME.match(start)
        if name and not _PARAMETER.fullmatch(start):
            yield Line(line.number, name[0].strip())
        if "[" in start or "{" in start:
            return


def _cells(heading: str) -> list[str]:
    if _DELIMITER.search(heading):
        return _DELIMITER.split(heading)
    return _SPACE_INSIDE_NAME.sub(r"\1_", heading).split()


def _names_an_operator(heading: str) -> bool:
    has_coefficients = any(role_of(cell) in ("coefficient", "weight") for cell in _cells(heading))
    return has_coefficients or (says_hamiltonian(heading) and not measured_name(heading))


def _is_measured(heading: str, is_sum: bool) -> bool:
    """Return whether a heading names measured values, and no column of coefficients."""
    cells = _cells(heading)
    if any(role_of(cell) in COEFFICIENT_ROLES and not measured_name(cell) for cell in cells):
        return False
    is_header_of_sum = is_sum and _DELIMITER.search(heading)
    parts = cells if is_header_of_sum else [heading]
    return any(names_only_measured(part, is_sum) and not _has_number(part) for part in parts)


def _has_number(text: str) -> bool:
    return any(word.isdecimal() for word in text.split())
