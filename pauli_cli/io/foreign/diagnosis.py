"""Tells the user what a file holds in place of an operator on qubits, or beside one."""

import re

from pauli_cli.runtime.errors import PauliError, listing, log

_MAPPERS = "openfermion.jordan_wigner, or qiskit_nature's JordanWignerMapper().map"
ADVICE_ON_INTEGRALS = f"make a fermion operator of them, and map it with {_MAPPERS}"
ADVICE_ON_DIGITS = "write each as a word such as XZ, with the letters that its writer meant"

TWO_BODY_NAME = re.compile(
    r"two.?(body|electron)|(?<![a-z])(eris?|int2e|h2e)(?![a-z])", re.IGNORECASE
)
"""Finds the usual names for two-electron integrals."""

BEARS_ON_OPERATOR = re.compile(
    r"scal(e|ing)|factor|times|multipl|divid|units? of|normali[sz]|offset|shift|identity"
    r"|const(?!r|it|ant( \w+)? (field|coupling))"  # not "constraint" or "constant field"
    r"|repuls|nuc|(?<![a-z])(core|ecore|add|added|plus|minus)(?![a-z])",
    re.IGNORECASE,
)
"""Finds words that suggest a factor or a constant term."""

_FCIDUMP = re.compile(r"\s*[&$]FCI\b", re.IGNORECASE)
_FERMION_OPERATOR = re.compile(
    r"^\W*Fermion(?:ic)? ?Op"
    r"|\d\^(?: \d|\])"  # OpenFermion's text: [1^ 0]
    r"|\(\d+, ?[01]\),?\) *:"  # and its dict: ((1, 1), (0, 0)): 0.5
    r"|(?<!\w)[+-]_\d"  # Qiskit Nature's: +_1 -_0
    r"|[a-z](?:⁺|†|\^\{?\\?dag\w*\}?) ?[_(\d]"  # a dagger before the site: a†_1
    r"|(?<!\w)[abc](?:\+\(\d|_?\d+(?:†|\^\{?\\?dag))",  # a+(1), or a dagger after it: a_1†
    re.IGNORECASE,
)
_INTEGRALS = re.compile(
    r"\bNORB *="
    r"|^ *\S*\.\S*(?=.* [4-9])(?: +\d+){4} *$",  # a value and four orbitals, one of them above 3
    re.IGNORECASE | re.MULTILINE,
)
_DIGITS_IN_BRACKETS = r"\[\s*[0-3](?:[,\s]+[0-3])+\s*\]|\(\s*[0-3](?:[,\s]+[0-3]){2,}\s*\)"


class NeedsOption(PauliError):
    """The file can be read in several ways, and the message names the option that picks one."""


def check_not_fcidump(first_line: str) -> None:
    """Refuse an FCIDUMP file, which its first line shows."""
    if _FCIDUMP.match(first_line):
        raise PauliError(
            "it is an FCIDUMP file, whose molecular integrals are no operator on qubits yet; read "
            f"it with qiskit_nature's fcidump_to_problem or with PySCF, and map it with {_MAPPERS}"
        )


def explained(error: PauliError, lines: list[tuple[int, str]]) -> PauliError:
    """Return an error that says what an unreadable text holds, or else the reader's own error.

    `lines` are the first lines of the text, with their numbers.
    """
    if isinstance(error, NeedsOption):
        return error
    for number, line in lines:
        if _FERMION_OPERATOR.search(line):
            return PauliError(f"line {number} has a fermion operator; map it first with {_MAPPERS}")
    start = "\n".join(line for _, line in lines)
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
        name for name in names if BEARS_ON_OPERATOR.search(name) or "coef" in name.lower()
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
