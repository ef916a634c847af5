"""Recognizes the coefficients of a QUBO or an Ising model by their names.

Such a model on n variables is stored as an n×n matrix. Its Hamiltonian acts on n qubits, so the
eigenvalues of the stored matrix are not the model's energies.
"""

import re
from collections.abc import Iterable

from pauli_cli.io.foreign.diagnosis import NeedsOption
from pauli_cli.io.foreign.names import says_hamiltonian, words_of
from pauli_cli.runtime.errors import log, quoted
from pauli_cli.runtime.option_names import option

_ADVICE_ON_QUBO = (
    "map it to Pauli terms with to_ising() of qiskit_optimization's QuadraticProgram, and add the "
    "offset that it returns"
)
_ADVICE_ON_ISING = (
    "write it as terms, h[i] as 'Zi' and J[i][j] as 'Zi Zj', or build them with Qiskit's "
    "SparsePauliOp.from_sparse_list"
)

# The words that say only how the numbers are stored.
_STORAGE = re.compile(
    r"mat|matrix|mtx|array|arr|dict|data|(?:val|value|coef|coeff|coefficient|weight|term)s?|entries"
    r"|dense|sparse|upper|lower|triangular|triu|sym|symmetric|full|real|ij|the"
)
# The next four are matched against a name's other words, in lower case and with spaces between.
_QUBO = re.compile(r"(?:.* )?qubo(?:mat|matrix| q)?")
_QUADRATIC = re.compile(
    r"(?:(?:cost|problem|objective) )?q(?:ij|mat|matrix| cost)?|quad|quadratic(?: .*)?|bqm|costs?"
)
_COUPLINGS = re.compile(r"(?:ising )?(?:j(?:ij|mat|matrix)?|couplings?)")
_FIELDS = re.compile(
    r"(?:ising )?(?:h(?: ?(?:i|vec|vector))?|(?:local )?fields?|bias(?:es)?|linear.*)"
)
_OFFSET = re.compile(r"(?:\w*_)?(?:offset|const|constant)(?:_term)?", re.IGNORECASE)
_POSITION_OPERATOR = re.compile(r"q_?\d*")
_ENTRY_COLUMNS = re.compile(r"^\W*(?:i\W+j|rows?\W+col\w*)\W+", re.IGNORECASE)


def check_not_a_binary_model(
    path: str, paths_beside: Iterable[str], is_matrix: bool = True, notes: Iterable[str] = ()
) -> None:
    """Refuse the variable at a path if the names show such a model, and warn if they suggest it.

    `notes` are the texts beside it, such as that in `"type": "QUBO"`.
    """
    *outer, name = _telling_names(path)
    group = outer[-1] if outer else ""
    # The fields `h` may be a mapping, whose numbers have paths such as `h/0`.
    beside = [each for other in paths_beside for each in _own_names(other, path)]
    has_more_terms = any(_is(_FIELDS, each) or _OFFSET.fullmatch(each) for each in beside)
    may_be_qubo = _is(_QUADRATIC, name) or _is(_QUBO, group)
    is_confirmed = has_more_terms or any(map(_mentions_qubo, beside)) or not is_matrix
    is_qubo = may_be_qubo and (has_more_terms or (is_confirmed and _suggests_qubo(name)))
    is_in_ising_model = has_more_terms or "ising" in words_of(path)
    if _is(_QUBO, name) or is_qubo:
        what, advice = "a QUBO's coefficients", _ADVICE_ON_QUBO
    elif is_in_ising_model and _is(_COUPLINGS, name):
        what, advice = "an Ising model's couplings", _ADVICE_ON_ISING
    else:
        is_noted = not says_hamiltonian(path) and any(map(_mentions_qubo, [path, *notes, *beside]))
        if is_matrix and (_suggests_qubo(name) or is_noted):
            _warn_of_qubo(path)
        return
    if is_matrix:
        advice += f"; {option('dataset', path)} reads it as a matrix all the same"
    raise NeedsOption(f"{path} seems to hold {what}, which are not its Hamiltonian; {advice}")


def warn_of_qubo_heading(headings: Iterable[str]) -> None:
    """Warn if a name, a title or a header above a matrix suggests a QUBO."""
    for heading in headings:
        if _suggests_qubo(_ENTRY_COLUMNS.sub("", heading)):
            _warn_of_qubo(f"the matrix under {quoted(heading)}")
            return


def _own_names(path: str, other: str) -> list[str]:
    """Return the last name in a path, and the one before it unless the other path has that too."""
    *outer, last = path.split("/")
    return [last, *(name for name in outer[-1:] if name not in other.split("/"))]


def _telling_names(path: str) -> list[str]:
    """Return the names in a path, without final ones such as the `data` in `Q/data`."""
    names = path.split("/")
    while len(names) > 1 and all(map(_STORAGE.fullmatch, words_of(names[-1]))):
        names.pop()
    return names


def _is(pattern: re.Pattern[str], name: str) -> bool:
    words = [word for word in words_of(name) if not _STORAGE.fullmatch(word)]
    return bool(pattern.fullmatch(" ".join(words)))


def _mentions_qubo(text: str) -> bool:
    return "qubo" in text.lower() and not says_hamiltonian(text)


def _suggests_qubo(name: str) -> bool:
    is_quadratic = _is(_QUADRATIC, name) and not _POSITION_OPERATOR.fullmatch(name)
    return is_quadratic or _mentions_qubo(name)


def _warn_of_qubo(what: str) -> None:
    log.warning(f"read {what} as the operator itself; if it is a QUBO, {_ADVICE_ON_QUBO}")
