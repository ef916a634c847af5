"""The spellings of a Pauli word.

A dense word has a letter for every qubit (`XIZ`), and an indexed word numbers its sites (`X0 Z2`).
"""

import re
from typing import NamedTuple

from pauli_cli.data.labels import LETTERS
from pauli_cli.io.foreign.text.common.lines import Line

_PREFIX = r"(?:(?:qml|qp|cirq)\.)?(?:Pauli)?"  # as in qml.PauliX(0)
_LETTER = "Identity|[IXYZixyz]"
_SITES = (
    r"_?\d{1,9}+(?![.\d])"  # X0 or X_0
    r"|_\{\d{1,9}\}"  # X_{0}
    r"|\[\d{1,9}\]"  # X[0]
    r"|\((?:wires=)?(?:q\(\d{1,9}\)|q?\d{1,9}|\[[\d, ]*+\]|)\)"  # X(0), X(q(0)), I([0, 1])
)
_FACTOR = f"{_PREFIX}(?:{_LETTER})(?:{_SITES})"
_LETTER_AND_SITES = re.compile(f"{_PREFIX}({_LETTER})({_SITES})", re.ASCII)
_INDEXED = rf"{_FACTOR}(?:[ *@⊗]*+{_FACTOR})*+"
_DENSE = (
    r"[IXYZ](?: *+[⊗^] *+[IXYZ])++"  # X⊗Z or X^Z
    r"|[IXYZ](?: [IXYZ](?!\w))++"  # X Z
    r"|i?[IXYZ]++"  # XZ, or iXZ with a phase
    r"|[ixyz]++"
)
_IDENTITY = r"(?i:identity|id|const(?:ant)?|offset|shift)"
WORD = (
    rf"(?:\[ *+(?:{_INDEXED})? *+\]"  # OpenFermion's [X0 Z2] and []
    r"|\(\)"
    rf"|(?:{_INDEXED}|{_IDENTITY}|{_DENSE})(?![\w.]))"
)
"""The pattern of any word, such as XIZ, xiz, X0 Z2, X0Z2, [X0 Z2], X(0) @ Z(2) or X_0 Z_2."""

_COMMA_BETWEEN_FACTORS = re.compile(rf"({_FACTOR} *)[,;](?= *{_FACTOR})", re.ASCII)
_SIGNED_WORD = re.compile(rf"\s*(?P<sign>[-+]?)\s*(?P<word>{WORD})?\s*")
_NAME_OF_IDENTITY = re.compile(_IDENTITY)
# The start of a long word, in one group for each spelling, and the rest of it.
_LONG_WORD = re.compile(
    r"([IXYZixyz]{32})[IXYZixyz]++"
    r"|((?:[IXYZ][ ⊗^]{1,3}){8})(?:[IXYZ][ ⊗^]{1,3}(?=[IXYZ]))++"
    rf"|((?:{_FACTOR}[ *@⊗,;]*+){{3}}{_FACTOR})(?:[ *@⊗,;]*+{_FACTOR})++"
    r"|(\(\[(?:\d++, ){4})(?:\d++, )++",  # the sites in PennyLane's I([0, 1, …])
    re.ASCII,
)
_DIGITS = re.compile(r"\d+")


class Word(NamedTuple):
    """A product of Pauli matrices, as a file spells it."""

    letters: str
    sites: tuple[int, ...] | None = None
    """The site of each letter; None for a dense word."""
    phase: complex = 1
    qubit_zero: str | None = None
    """Where qubit 0 stands, "left" or "right", if the spelling shows which framework wrote it."""


IDENTITY = Word("", ())


def parse_word(text: str) -> Word | None:
    """Return the word that a text spells, with any sign as its phase; or None.

    An empty text is the identity.
    """
    if text and not text.strip(LETTERS):
        return Word(text)
    found = _SIGNED_WORD.fullmatch(without_commas(text))
    if not found or (found["sign"] and not found["word"]):
        return None
    word = found["word"] or ""
    phase = -1 if found["sign"] == "-" else 1
    factors = _LETTER_AND_SITES.findall(word)
    if factors:
        # OpenFermion writes square brackets, and PennyLane and Cirq write calls.
        counts_from_left = word.startswith("[") or word.endswith(")")
        return _indexed_word(factors, phase, "left" if counts_from_left else None)
    if not word or word[0] in "[(" or _NAME_OF_IDENTITY.fullmatch(word):
        return IDENTITY._replace(phase=phase)
    if word[0] == "i" and word[-1].isupper():  # a phase, as in Qiskit's labels
        return Word(word[1:], None, 1j * phase)
    return Word(re.sub("[^IXYZ]", "", word.upper()), None, phase)


def _indexed_word(
    factors: list[tuple[str, str]], phase: complex, qubit_zero: str | None
) -> Word | None:
    letters, sites = [], []
    for name, sites_text in factors:
        for site in _DIGITS.findall(sites_text):
            letters.append(name[0].upper())
            sites.append(int(site))
    lacks_a_site = len(sites) < len(factors)  # which only the identity may, as in I()
    if lacks_a_site and any(name[0] not in "Ii" for name, _ in factors):
        return None
    return Word("".join(letters), tuple(sites), phase, qubit_zero)


def without_commas(text: str) -> str:
    """Return a text with a space for each comma or semicolon between factors, as in `X0, X1`."""
    if "," not in text and ";" not in text:
        return text
    return _COMMA_BETWEEN_FACTORS.sub(r"\1 ", text)


def abridged(line: Line, length: int) -> Line:
    """Return at most `length` characters of a line, enough to recognize what kind of line it is.

    A word on thousands of qubits would fill all of them, so long words are shortened first.
    """
    text = line.text
    position = 0
    while len(text) > length:
        in_sample = _LONG_WORD.search(text, position, length)
        whole = in_sample and _LONG_WORD.match(text, in_sample.start())
        if not whole:
            break
        kept = next(group for group in whole.groups() if group)
        text = text[: whole.start()] + kept + text[whole.end() :]
        position = whole.start() + len(kept)
    return line._replace(text=text[:length])
