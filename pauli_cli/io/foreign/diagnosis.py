"""Tells the user what a file holds in place of an operator on qubits, or beside one."""

import re
from itertools import pairwise

from pauli_cli.io.foreign.ladders import (
    ADVICE_ON_BOSONS,
    ADVICE_ON_FERMIONS,
    FERMION_MAPPERS,
    ladder_error,
)
from pauli_cli.runtime.errors import PauliError, listing, log, quoted

ADVICE_ON_INTEGRALS = f"make a fermion operator of them, and map it with {FERMION_MAPPERS}"
ADVICE_ON_DIGITS = "write each as a word such as XZ, with the letters that its writer meant"

RAISED_DOT = re.compile(r"(?<![\w.])\d++[·⋅∙]\d++(?!\.\d)")
"""Finds `1·5`, which is 1.5 in older British print, and 5 elsewhere."""

TWO_BODY_NAME = re.compile(
    r"two.?(body|electron)|(?<![a-z])(eris?|int2e|h2e)(?![a-z])", re.IGNORECASE
)
"""Finds the usual names for two-electron integrals."""

BEARS_ON_OPERATOR = re.compile(
    r"scal(e|ing)|factor|times|multipl|divi[ds]|denominator|units? of|normali[sz]"
    r"|offset|shift|identity"
    r"|const(?!r|it|ant( \w+)? (field|coupling))"  # not "constraint" or "constant field"
    r"|repuls|nuc|(?<![a-z])(core|ecore|add|added|plus|minus)(?![a-z])",
    re.IGNORECASE,
)
"""Finds words that suggest a factor or a constant term."""

_WEIGHTS = re.compile(r"(?:^|/)(?:(?:term|group)[ _-]?)?(?:weight|sign)s?$", re.IGNORECASE)
_FCIDUMP = re.compile(r"\s*[&$]FCI\b", re.IGNORECASE)
# The third line of the header: a type such as RSA, and the counts of rows, columns and entries.
_HARWELL_BOEING = re.compile(r"[RCPIQ][SUHZR][AE](?: +\d+){3,4}\s*", re.IGNORECASE)
_FORTRAN_FORMAT = re.compile(r"\s*\(\d*I\d+\)", re.IGNORECASE)
_SPIN_OPERATOR = re.compile(r"\s*(?:spin=[\d/.]+, number spins=|(?:\w+\s*=\s*)?SpinOp\()")
# How marshal starts the pair of a class's name and its terms, in each of its versions.
_OPENFERMION_BINARY = re.compile(
    rb"(?:[)\xa9]\x02.{2}|[(\xa8]\x02\0{3}.{5})(Qubit|Fermion|Boson|Quad)Operator[{\xfb]", re.DOTALL
)
_GROUP_HEADINGS = (
    re.compile(r"[\s*=\[-]*(?:\w+ )?(?:group|clique) *#?\w+\W*(?::|$)", re.IGNORECASE),
    re.compile(r"[\s*=\[-]*(?i:(?:\w+ )?basis)[ :=]*[IXYZ]+\b"),
    re.compile(r"\s*[IXYZ]+(?: basis:?|:)(?:$|.*[IXYZ])"),
)
# A factor such as [["node", [0]], "X"] or [["q", [0, 1]], "X"]; but not [["q", [0]], "X"].
_PYTKET_NAMED_QUBIT = re.compile(
    r"""\[\s*\[\s*["'](?!q["'],\s*\[\s*\d+\s*\])"""
    r"""\w+["'],\s*\[[\d,\s]*\]\s*\],\s*["'][IXYZ]["']"""
)
_INTEGRALS = re.compile(
    r"\bNORB *="
    r"|^ *\S*\.\S*(?=.* [4-9])(?: +\d+){4} *$",  # a value and four orbitals, one of them above 3
    re.IGNORECASE | re.MULTILINE,
)
_DIGITS_IN_BRACKETS = r"\[\s*[0-3](?:[,\s]+[0-3])+\s*\]|\(\s*[0-3](?:[,\s]+[0-3]){2,}\s*\)"


class NeedsOption(PauliError):
    """The file can be read in several ways, and the message names the option that picks one."""


def check_not_another_format(lines: list[str]) -> None:
    """Refuse a text whose first lines show a format that we do not read, or would misread."""
    if lines and _FCIDUMP.match(lines[0]):
        raise PauliError(
            "it is an FCIDUMP file, whose molecular integrals are no operator on qubits yet; read "
            "it with qiskit_nature's fcidump_to_problem or with PySCF, and map it with "
            f"{FERMION_MAPPERS}"
        )
    if any(map(_SPIN_OPERATOR.match, lines)):
        raise PauliError(
            "it is Qiskit Nature's SpinOp, whose X, Y and Z are spin matrices and not Pauli's, "
            "even for spin 1/2; map it with qiskit_nature's LogarithmicMapper().map"
        )
    for line, below in pairwise(lines):
        if _HARWELL_BOEING.fullmatch(line) and _FORTRAN_FORMAT.match(below):
            raise PauliError(
                f"it is a Harwell-Boeing or Rutherford-Boeing file of type {line[:3].upper()}; use "
                "its Matrix Market version, which the SuiteSparse collection has for every "
                "matrix, or read type RUA with scipy.io.hb_read"
            )


def check_not_openfermions_binary(head: bytes) -> None:
    """Refuse what OpenFermion's `save_operator` writes by default, from its first bytes."""
    found = _OPENFERMION_BINARY.match(head)
    if not found:
        return
    kind = found[1].decode()
    advice = {
        "Qubit": "save it again with save_operator(…, plain_text=True)",
        "Fermion": ADVICE_ON_FERMIONS,
    }.get(kind, ADVICE_ON_BOSONS)
    raise PauliError(
        f"it is OpenFermion's binary file of a {kind}Operator, whose format (marshal) is not safe "
        f"to read; open it with openfermion.load_operator, then {advice}"
    )


def explained(error: PauliError, lines: list[tuple[int, str]], names: str) -> PauliError:
    """Return an error that says what an unreadable text holds, or else the reader's own error.

    `lines` are the first lines of the text, with their numbers.
    `names` is what else describes the text: its comments, or the name of its dataset.
    """
    if isinstance(error, NeedsOption):
        return error
    ladder = ladder_error(lines, names)
    if ladder:
        return ladder
    for number, line in lines:
        dot = RAISED_DOT.search(line)
        if dot:
            return PauliError(
                f"{quoted(dot[0])} on line {number} may have a decimal point or a product sign; "
                "write . or *"
            )
    for heading in _GROUP_HEADINGS:
        numbers = [number for number, line in lines if heading.match(line)]
        if len(numbers) > 1:
            return PauliError(
                f"lines {numbers[0]} and {numbers[1]} seem to start groups of terms; if the groups "
                "add up to one sum, remove their headings"
            )
    start = "\n".join(line for _, line in lines)
    if _PYTKET_NAMED_QUBIT.search(start):
        return PauliError(
            "it has pytket qubits outside the register q, whose order is open; number them as "
            "Qubit(0), Qubit(1) and so on"
        )
    if TWO_BODY_NAME.search(start) or _INTEGRALS.search(start):
        return PauliError(f"it seems to hold molecular integrals; {ADVICE_ON_INTEGRALS}")
    if _has_digit_codes(start, min_digits=2 if "not square" in str(error) else 3):
        return PauliError(f"it seems to hold terms coded as digits 0 to 3; {ADVICE_ON_DIGITS}")
    return error


def _has_digit_codes(text: str, min_digits: int) -> bool:
    """Return whether a text has words such as 0312 or [0, 3, 1, 2], and coefficients for them."""
    joined = r"0[0-3]+|[0-3]{3,}"
    in_cells = rf"[0-3](?:[,; \t]+[0-3]){{{min_digits - 1},}}"
    codes = re.findall(rf"{_DIGITS_IN_BRACKETS}|(?<![\w.+-])(?:{joined}|{in_cells})(?![\w.])", text)
    # The last code may have been cut short where the sample ends.
    lengths = {len(re.findall(r"\d", code)) for code in codes[:-1]}
    decimals = len(re.findall(r"\d\.\d", text))
    return len(lengths) == 1 and 2 * decimals >= len(codes)


def announce_unused(names: list[str], integrals: list[str] | None = None) -> None:
    """Log the names of the numbers that stand beside an operator and were left out of it.

    It is a warning if a name suggests a part of the operator, and such names come first.
    `integrals` names the arrays that the caller takes for two-electron integrals.
    """
    integrals = integrals or [name for name in names if TWO_BODY_NAME.search(name)]
    suspects = integrals + [
        name
        for name in names
        if BEARS_ON_OPERATOR.search(name) or _WEIGHTS.search(name) or "coef" in name.lower()
    ]
    shown = listing([name[:60] for name in dict.fromkeys(suspects + names)], most=8)
    if not shown:
        return
    message = f"left the numbers in {shown} unused"
    if integrals:
        message += f"; if it holds molecular integrals, {ADVICE_ON_INTEGRALS}"
    if suspects:
        log.warning(message)
    else:
        log.info(message)
