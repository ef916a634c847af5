"""What the name of a variable, a key or a column says about the numbers under it.

A path such as `run/pauli_expectations` is a series of names, and a name is a series of words.
"""

import re
from functools import lru_cache

from pauli_cli.io.foreign.diagnosis import NeedsOption
from pauli_cli.runtime.errors import PauliError, log

_WORD = re.compile(r"[A-Z]{2,}s?(?![a-z])|[A-Z]?[a-z]+|[A-Z]")
_UNIT_IN_BRACKETS = re.compile(r"(?<=\w) *[(\[][^()\[\]]*[)\]]")
# Spellings in two words, and the one word that stands for each.
_COMPOUNDS = {
    r"\bexp val(?:ue)?s?\b": "expectation",
    r"\bquasi (?:dist|prob)\w*": "counts",
    r"\b(?:standard|std) (?:dev|deviation|err|error)s?\b": "std",
}
_PREPOSITIONS = ("of", "per", "by", "for", "in", "from", "on", "with", "after", "to", "used")
_FILLER = re.compile(
    r"(?:value|val|result|term|pauli|string|label|word|list|dict|map|array|table|part|output)s?"
    r"|matrix|data|real|imag|re|im|raw|total|[a-z]"
)

_HAMILTONIAN = re.compile(r"\w*hamiltonians?|ham|hamil")
_LETTER_H = re.compile(r"(?:\w+_)?H(?:_\w+)?")  # not the end of LiH, nor the start of H2
_OPERATOR = re.compile(rf"{_HAMILTONIAN.pattern}|operator|op|coef(?:f|ficient)?s?")
# These words make a sum the likely operator, but may also end a name for measured values.
_SUM = re.compile(
    r"terms|paulis?|sum|ops|operators|decomposition|expansion|jw|bk|wigner|kitaev|mapped|groups"
)
_MEASURED = re.compile(
    r"expect(?:ation)?(?:val(?:ue)?)?s?|expected|expvals?|evs|measured|estimated"
    r"|(?:n|num)?shots|counts|variances?|stds?|stdd?evs?|stderr(?:or)?s?|uncertaint(?:y|ies)"
)
# These words mark measured values only in the name of a sum. A matrix called `covariance` or
# `correlations` may be just what the user wants to decompose.
_MEASURED_IF_SUM = re.compile(
    r"(?:measurement|outcome|estimate|mean|average|avg|error|err|var|count|occurrence"
    r"|covariance|prob|histogram|allocation|readout)s?"
    r"|correlators|correlations|samples|probabilit(?:y|ies)|frequencies|tomography|meas|sem|exps"
)
_COUNT_OF_SHOTS = re.compile(r"\dk?[ _-]?shots|shots[ _=-]?\d", re.IGNORECASE)
_MEASURED_IN_PROSE = re.compile(r"expectation|expval|measured (?:pauli )?values", re.IGNORECASE)
_REMAINDER = re.compile(
    r"identity|const(?:ant)?|offset|(?:un|non|not)group(?:ed|able)|rest|remainder|remaining"
    r"|leftovers?"
)
_NEUTRAL_IN_HEADING = re.compile(
    r"(?:observable|operator|op|name|key|index|qubit|group|number)s?|basis|id|the|and|exact|ideal"
    rf"|noisy|mitigated|{'|'.join(_PREPOSITIONS)}|{_FILLER.pattern}"
)


@lru_cache(256)
def words_of(name: str) -> tuple[str, ...]:
    """Return the words of a name in lower case, from `q_matrix`, `qMatrix` or `Q matrix (eV)`."""
    text = " ".join(_WORD.findall(_UNIT_IN_BRACKETS.sub("", name[:200]))).lower()
    for spelling, word in _COMPOUNDS.items():
        text = re.sub(spelling, word, text)
    return tuple(text.split())


def _names_in(path: str) -> list[str]:
    """Return the names in a path, without the positions in lists."""
    return [name for name in path.split("/") if name and not name.isdecimal()]


@lru_cache(256)
def _main_word(name: str) -> str:
    """Return the word that says what a name stands for: "shots" in `raw_shots_per_term`; or ""."""
    main = ""
    for word in words_of(name):
        if word in _PREPOSITIONS and main:
            break
        if not _FILLER.fullmatch(word):
            main = word
    return main


def says_hamiltonian(path: str) -> bool:
    """Return whether a path has a name such as `H` or `qubit_hamiltonian`."""
    return any(
        name == "h" or _LETTER_H.fullmatch(name) or any(map(_HAMILTONIAN.fullmatch, words_of(name)))
        for name in _names_in(path)
    )


def says_operator_outright(path: str) -> bool:
    """Return whether a path has a name such as `H` or `qubit_op`, which measured values lack."""
    has_operator = any(_OPERATOR.fullmatch(_main_word(name)) for name in _names_in(path))
    return has_operator or says_hamiltonian(path)


def says_operator(path: str) -> bool:
    """Return whether a path has a name such as `H` or `qubit_op`, or ends in one like `terms`."""
    names = _names_in(path)
    if not names:
        return False
    ends_in_sum = any(map(_SUM.fullmatch, words_of(names[-1])[-1:]))
    return ends_in_sum or names[-1].lower() in ("a", "m", "matrix") or says_operator_outright(path)


def says_observable(path: str) -> bool:
    """Return whether a path ends in a name such as `observable`."""
    return _main_word(path.rpartition("/")[2]) == "observable"


def says_remainder(path: str) -> bool:
    """Return whether a path ends in a name for the last part of a sum, such as `ungrouped`."""
    words = (word for word in words_of(path.rpartition("/")[2]) if not _FILLER.fullmatch(word))
    return bool(_REMAINDER.fullmatch("".join(words)))


def measured_name(path: str, is_sum: bool = False) -> str | None:
    """Return the name in a path that marks measured values, or None.

    The names are examined from the innermost outward. One such as `hamiltonian`, `op` or `coeffs`
    ends the search, so `measurement/hamiltonian` is an operator. `terms` does not end it, so
    `measurement/terms` holds measured values.
    """
    names = _names_in(path)
    for level, name in enumerate(reversed(names)):
        if names[-1] == "terms" and _COUNT_OF_SHOTS.search(name):
            continue  # a setting of the run, as in `run_1000_shots/terms`
        main = _main_word(name)
        if name.rpartition("_")[2] in ("H", "observable") or _OPERATOR.fullmatch(main):
            return None
        # An outer name such as `shots_study` may stand for the whole run.
        words = (main,) if level else words_of(name)
        if any(map(_MEASURED.fullmatch, words)) or (is_sum and _MEASURED_IF_SUM.fullmatch(main)):
            return name
    return None


def names_only_measured(heading: str, is_sum: bool) -> bool:
    """Return whether a heading names measured values and at most their labels, as `term,mean`."""
    telling = [word for word in words_of(heading) if not _NEUTRAL_IN_HEADING.fullmatch(word)]
    are_all_measured = all(measured_name(word, is_sum=True) for word in telling)
    return are_all_measured and any(measured_name(word, is_sum) for word in telling)


def mentions_measured(prose: str) -> bool:
    """Return whether a sentence speaks of expectation values."""
    return bool(_MEASURED_IN_PROSE.search(prose))


def measured_values(what: str, otherwise: str = "") -> PauliError:
    """Return the error for measured values in place of an operator.

    `otherwise` tells how to have them read all the same, where that can be done.
    """
    return NeedsOption(
        f"{what} seems to hold measured values, such as expectation values or counts, and no "
        f"Hamiltonian; give the operator that was measured{otherwise and f', or {otherwise}'}"
    )


def warn_of_measured_values(evidence: str) -> None:
    """Warn that the numbers which were read as an operator may have been measured."""
    log.warning(
        f"read the numbers as an operator, but {evidence} suggests measured values; if so, give "
        "the operator that was measured"
    )
