"""What a field of a record, or a column, is for. Its name says so, and never its position."""

import re
from functools import lru_cache
from typing import Any

_COEFFICIENT = "(?:coef|coeff|coefficient|value|val|c|h|amplitude|amp|data|entry|element)s?"
_ROLES = {
    "real": rf"\w*real(?:part)?s?|real\w*|(?:{_COEFFICIENT})?re|re{_COEFFICIENT}",
    "imag": rf"\w*imag(?:inary)?(?:part)?s?|imag(?!e)\w*|(?:{_COEFFICIENT})?im|im{_COEFFICIENT}",
    "coefficient": r"coef(?:f|ficient)?s?",
    "value": rf"{_COEFFICIENT}|v|[ah]ij",
    "weight": r"weights?|coef(?:f|ficient)?s?(?:value|ha|hartree|au|ev)",
    "word": r"(?:pauli)?(?:label|word|term|string|op|operator)s?|paulis?",
    "sites": r"(?:qubit|site|wire|target)s?(?:ind(?:ex|ices))?|indices|support",
    "row": r"rows?(?:index|indices|idx|ind)?|i",
    "col": r"col(?:umn)?s?(?:index|indices|idx|ind)?|j",
    "constant": (
        r"(?:energy)?(?:const|constant|offset|shift|identity)(?:term|energy|offset|shift|coeff"
        r"|coefficient)?"
    ),
    "factor": r"(?:pre|scale|common|global|overall)?factor|scale|multiplier|sign",
    "width": r"(?:n|num|numberof)qubits?|qubitcount",
    "particles": r"(?:n|num|numberof)?(?:active)?(?:particle|electron|fermion)s?|ne(?:lec)?s?",
    "phase": r"phases?",
}
_PATTERNS = {role: re.compile(pattern) for role, pattern in _ROLES.items()}
COEFFICIENT_ROLES = ("coefficient", "real", "value", "weight")
"""From the surest name to the least sure: a weight may also count the letters."""


class Fields(tuple[tuple[Any, Any], ...]):
    """An object as its pairs; a dict would lose all but the last of a repeated label."""

    def with_role(self, *roles: str | None) -> list[tuple[str, Any]]:
        return [(str(key), value) for key, value in self if role_of(str(key)) in roles]


@lru_cache(256)
def role_of(name: str) -> str | None:
    """Case, punctuation and a unit in brackets make no difference."""
    if len(name) > 1 and not name.strip("IXYZ"):  # the keys of a long mapping
        return None
    unit_removed = re.sub(r"(?<=\w) *[(\[](?!re|im).*", "", name[:100].lower())
    plain = re.sub(r"[\W_]", "", unit_removed)
    return next((role for role, pattern in _PATTERNS.items() if pattern.fullmatch(plain)), None)
