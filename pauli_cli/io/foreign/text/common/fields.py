"""The role of a column or of a record's field, which its name decides and never its position."""

import re
from functools import lru_cache
from typing import Any

_VALUE = "(?:coef|coeff|coefficient|value|val|c|h|amplitude|amp|data|entry|element)s?"
# The names for each role, in lower case and without punctuation. The first role that fits wins.
_ROLES = {
    "real": rf"\w*real(?:part)?s?|real\w*|(?:{_VALUE})?re|re{_VALUE}",
    "imag": rf"\w*imag(?:inary)?(?:part)?s?|imag(?!e)\w*|(?:{_VALUE})?im|im{_VALUE}",
    "coefficient": r"coef(?:f|ficient)?s?",
    "value": rf"{_VALUE}|v|[ah]ij",
    "weight": r"weights?|coef(?:f|ficient)?s?(?:value|ha|hartree|au|ev)",
    "word": r"(?:pauli)?(?:label|word|term|string|op|operator)s?|paulis?",
    "sites": r"(?:qubit|site|wire|target)s?(?:ind(?:ex|ices))?|indices|support",
    "row": r"rows?(?:index|indices|idx|ind)?|i",
    "col": r"col(?:umn)?s?(?:index|indices|idx|ind)?|j",
    "constant": (
        r"(?:energy)?(?:const|constant|offset|shift|identity)"
        r"(?:term|energy|offset|shift|coeff|coefficient)?"
    ),
    "factor": r"(?:pre|scale|common|global|overall)?factor|scale|multiplier|sign",
    "num_qubits": r"(?:n|num|numberof)qubits?|qubitcount",
    "particles": r"(?:n|num|numberof)?(?:active)?(?:particle|electron|fermion)s?|ne(?:lec)?s?",
    "phase": r"phases?",
}
_PATTERNS = {role: re.compile(pattern) for role, pattern in _ROLES.items()}
_UNIT_IN_BRACKETS = re.compile(r"(?<=\w) *[(\[](?!re|im).*")  # "(eV)", but not "(real)"
_PUNCTUATION = re.compile(r"[\W_]")

COEFFICIENT_ROLES = ("coefficient", "real", "value", "weight")
"""The roles that can hold a coefficient, the surest first. A weight may count a word's letters."""


class Fields(tuple[tuple[Any, Any], ...]):
    """A JSON object or a dict as its (key, value) pairs, so that a repeated label is not lost."""

    def with_role(self, *roles: str | None) -> list[tuple[str, Any]]:
        """Return the pairs whose key has one of these roles; None stands for having no role."""
        return [(str(key), value) for key, value in self if role_of(str(key)) in roles]


@lru_cache(256)
def role_of(name: str) -> str | None:
    """Return the role of a name, or None. Case, punctuation and a unit in brackets are ignored."""
    if len(name) > 1 and not name.strip("IXYZ"):  # a quick way out for a mapping of many labels
        return None
    without_unit = _UNIT_IN_BRACKETS.sub("", name[:100].lower())
    plain = _PUNCTUATION.sub("", without_unit)
    for role, pattern in _PATTERNS.items():
        if pattern.fullmatch(plain):
            return role
    return None
