"""Pauli words, dense or indexed, and the sum that they make up with their coefficients."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from pauli_cli.data import labels
from pauli_cli.data.origin import numbered_wires
from pauli_cli.data.terms import LoadedTerms, sum_terms, warn_of_idle_site
from pauli_cli.io.document import Input
from pauli_cli.runtime.errors import PauliError, counted, log

_LETTER = r"(?:(?:qml|qp|cirq)\.)?(?:Pauli)?(Identity|[IXYZixyz])"
_SITES = (
    r"_?(\d{1,9}+)(?![.\d])|_\{(\d{1,9})\}|\[(\d{1,9})\]"
    r"|\((?:wires=)?(?:q\(\d{1,9}\)|q?\d{1,9}|\[[\d, ]{0,400}\]|)\)"
)
_FACTOR = re.compile(rf"{_LETTER}({_SITES})", re.ASCII)
_ANY_FACTOR = re.sub(r"(?<!\\)\((?!\?)", "(?:", _FACTOR.pattern)
_INDEXED = rf"{_ANY_FACTOR}(?:[ *@⊗]*+{_ANY_FACTOR})*+"
_DENSE = r"[IXYZ](?: *+[⊗^] *+[IXYZ])++|[IXYZ](?: [IXYZ](?!\w))++|i?[IXYZ]++|[ixyz]++"
_IDENTITY = r"(?i:identity|id|const(?:ant)?|offset|shift)"
WORD = rf"(?:\[ *+(?:{_INDEXED})? *+\]|\(\)|(?:{_INDEXED}|{_IDENTITY}|{_DENSE})(?![\w.]))"
"""Such as XIZ, xiz, X0 Z2, X0Z2, [X0 Z2], X(0) @ Z(2) and X_0 Z_2."""

_COMMA = re.compile(rf"({_ANY_FACTOR} *)[,;](?= *{_ANY_FACTOR})", re.ASCII)
_SIGNED_WORD = re.compile(rf"\s*([-+]?)\s*({WORD})?\s*")
_IS_IDENTITY = re.compile(_IDENTITY)


class Word(NamedTuple):
    letters: str
    sites: tuple[int, ...] | None = None
    """None for a dense word."""
    phase: complex = 1
    qubit_zero: str | None = None
    """The side from which its source counts, where the spelling shows the source."""


IDENTITY = Word("", ())


class Term(NamedTuple):
    word: Word
    coefficient: complex
    place: str

    def times(self, other: "Term") -> "Term | None":
        """None for two dense words, whose product could be a tensor product or an ordinary one."""
        left, right = self.word, other.word
        if not left.letters or not right.letters:
            word = (left if left.letters else right)._replace(phase=left.phase * right.phase)
        elif left.sites and right.sites and len(left.sites + right.sites) <= 2 * labels.MAX_QUBITS:
            sites, phase = left.sites + right.sites, left.phase * right.phase
            word = Word(left.letters + right.letters, sites, phase, left.qubit_zero)
        else:
            return None
        return Term(word, self.coefficient * other.coefficient, other.place)


def parse_word(text: str) -> Word | None:
    """A word with any sign. An empty text is the identity."""
    if text and not text.strip(labels.LETTERS):
        return Word(text)
    found = _SIGNED_WORD.fullmatch(without_commas(text))
    if not found or (found[1] and not found[2]):
        return None
    word, phase = found[2] or "", -1 if found[1] == "-" else 1
    if factors := _FACTOR.findall(word):
        pairs = [
            (letter[0].upper(), int(site))
            for letter, sites, *_ in factors
            for site in re.findall(r"\d+", sites)
        ]
        shown = word[0] == "[" or word[-1] == ")"  # OpenFermion, PennyLane or Cirq
        letters, sites = "".join(letter for letter, _ in pairs), tuple(site for _, site in pairs)
        if len(pairs) < len(factors) and any(f[0][0] not in "Ii" for f in factors):
            return None
        return Word(letters, sites, phase, "left" if shown else None)
    if not word or word[0] in "[(" or _IS_IDENTITY.fullmatch(word):
        return IDENTITY._replace(phase=phase)
    if word[0] == "i" and word[-1].isupper():  # as in Qiskit's labels
        return Word(word[1:], None, 1j * phase)
    return Word(re.sub("[^IXYZ]", "", word.upper()), None, phase)


def without_commas(text: str) -> str:
    """`X0, X1` as `X0  X1`."""
    return _COMMA.sub(r"\1 ", text) if "," in text or ";" in text else text


def assemble(terms: Sequence[Term], request: Input, width: int | None = None) -> LoadedTerms:
    """`width` is what the file declares; indexed words leave it open."""
    if not terms:
        raise PauliError("it holds no terms; write a label and its coefficient on each line")
    dense = [term for term in terms if term.word.sites is None and term.word.letters != "I"]
    indexed = [term for term in terms if term.word.sites]
    if dense and indexed:
        raise PauliError(
            f"{dense[0].place} has a word without qubit numbers and {indexed[0].place} one with "
            "them; write all words one way"
        )
    values = np.array([term.coefficient * term.word.phase for term in terms], complex)
    if dense:
        width = _common_length(dense)
        index = labels.from_labels([term.word.letters.rjust(width, "I") for term in terms])
        return sum_terms(index, values, width)
    side = request.qubit_zero or next(
        filter(None, (term.word.qubit_zero for term in indexed)), None
    )
    index = np.array(list(map(_index_of, terms)), np.uint64)
    sites = {site for term in indexed for site in term.word.sites or ()}
    result = placed(
        index,
        values,
        replace(request, qubit_zero=side, num_qubits=width or request.num_qubits),
        sites,
    )
    if indexed and result.num_qubits > 1 and not side:
        log.info(
            f"put qubit 0 of {result.num_qubits} leftmost, as OpenFermion, PennyLane and Cirq do; "
            "--qubit-zero right counts as Qiskit does"
        )
    return result


def placed(
    index: np.ndarray, values: np.ndarray, request: Input, sites: Iterable[int] = ()
) -> LoadedTerms:
    """Return the sum of terms whose index has, as digit k, the letter on site k.

    `sites` are those that the words name, even if only with an I.
    """
    letters = labels.to_letters(np.bitwise_or.reduce(index, keepdims=True), labels.MAX_QUBITS)
    named = {*sites, *np.flatnonzero(letters).tolist()}
    if request.count_from == 1:
        if 0 in named:
            raise PauliError("it names site 0, so it does not count from 1; leave out --count-from")
        index, named = index >> 2, {site - 1 for site in named}
    elif named and 0 not in named and request.count_from is request.num_qubits is None:
        warn_of_idle_site("give --count-from 1")
    highest = max(named, default=0)
    width = highest + 1 if request.num_qubits is None else request.num_qubits
    if highest >= width:
        raise PauliError(
            f"it declares {counted(width, 'qubit')} but names qubit {highest}; correct that "
            "number, or give --count-from 1 if the sites are counted from 1"
        )
    labels.check_qubits(width)
    wires = numbered_wires(width, first=request.count_from or 0)
    if request.qubit_zero == "right":
        wires = wires[::-1]
    else:
        index = reduce(np.add, ((index >> 2 * q & 3) << 2 * (width - 1 - q) for q in range(width)))
    return sum_terms(index, values, width, wires if named else None)


def with_particles(terms: LoadedTerms, stated: Any) -> LoadedTerms:
    """A file may state one number, or those with spin up and down."""
    parts = stated if isinstance(stated, list) else [stated]
    if not parts or not all(type(part) in (int, float) and part in range(64) for part in parts):
        return terms
    origin = replace(terms.space.origin, stated_particles=int(sum(parts)))
    return replace(terms, space=replace(terms.space, origin=origin))


def _common_length(dense: list[Term]) -> int:
    width = len(dense[0].word.letters)
    for word, _, place in dense:
        if len(word.letters) != width:
            raise PauliError(
                f"the labels differ in length: that of {place} has {len(word.letters)} letters and "
                f"the first has {width}; write an I for each idle qubit"
            )
    return width


def _index_of(term: Term) -> int:
    letters, sites = term.word.letters, term.word.sites or ()
    if len(set(sites)) < len(sites):
        raise PauliError(f"{term.place} names a qubit twice; multiply those factors out")
    labels.check_qubits(max(sites, default=0) + 1)
    return sum(labels.LETTERS.index(a) << 2 * site for a, site in zip(letters, sites, strict=False))
