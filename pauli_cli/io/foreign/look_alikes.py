"""What people take for an operator on qubits and is none yet; and the way on from each."""

import re

from pauli_cli.runtime.errors import PauliError

_MAPPERS = "openfermion.jordan_wigner, or qiskit_nature's JordanWignerMapper().map"
INTEGRALS_WAY_ON = f"make a fermion operator of them, and map it with {_MAPPERS}"
DIGITS_WAY_ON = "write each as a word such as XZ, with the letters that its writer meant"
TWO_BODY = re.compile(r"two.?(body|electron)|(?<![a-z])(eris?|int2e|h2e)(?![a-z])", re.IGNORECASE)
COEFFICIENTS = re.compile(r"coef|weight|amplitude|(?<![^/])(?:c|w|vals|values)$", re.IGNORECASE)

_FCIDUMP = re.compile(r"\s*[&$]FCI\b", re.IGNORECASE)
_LADDERS = re.compile(
    r"^\W*Fermion(?:ic)? ?Op"
    r"|\d\^(?: \d|\])"  # OpenFermion's text
    r"|\(\d+, ?[01]\),?\) *:"  # and its dict
    r"|(?<!\w)[+-]_\d"  # Qiskit's
    r"|[a-z](?:⁺|†|\^\{?\\?dag\w*\}?) ?[_(\d]|(?<!\w)[abc](?:\+\(\d|_?\d+(?:†|\^\{?\\?dag))",
    re.IGNORECASE,
)
_INTEGRALS = re.compile(r"\bNORB *=|^ *\S*\.\S*(?=.* [4-9])(?: +\d+){4} *$", re.I | re.M)
_IN_BRACKETS = r"\[\s*[0-3](?:[,\s]+[0-3])+\s*\]|\(\s*[0-3](?:[,\s]+[0-3]){2,}\s*\)"
_BARE = r"(?<![\w.+-])(?:0[0-3]+|[0-3]{3,}|[0-3](?:[,; \t]+[0-3]){%d,})(?![\w.])"


def check_not_fcidump(first_line: str) -> None:
    if _FCIDUMP.match(first_line):
        raise PauliError(
            "it is an FCIDUMP file, whose molecular integrals are no operator on qubits yet; read "
            f"it with qiskit_nature's fcidump_to_problem or with PySCF, and map it with {_MAPPERS}"
        )


def explained(error: PauliError, lines: list[tuple[int, str]]) -> PauliError:
    """A better message for a text that could not be read, if its first lines show what it is."""
    if "--dataset" in str(error) or "settle it" in str(error):
        return error
    for number, line in lines:
        if _LADDERS.search(line):
            return PauliError(f"line {number} has a fermion operator; map it first with {_MAPPERS}")
    start = "\n".join(line for _, line in lines)
    if TWO_BODY.search(start) or _INTEGRALS.search(start):
        return PauliError(f"it seems to hold molecular integrals; {INTEGRALS_WAY_ON}")
    if _has_digit_codes(start, fewest=2 if "not square" in str(error) else 3):
        return PauliError(f"it seems to hold terms coded as digits 0 to 3; {DIGITS_WAY_ON}")
    return error


def _has_digit_codes(text: str, fewest: int) -> bool:
    """Codes of one length, with about as many coefficients. The last may have been cut short."""
    codes = re.findall(f"{_IN_BRACKETS}|{_BARE % (fewest - 1)}", text)
    lengths = [len(re.findall(r"\d", code)) for code in codes]
    has_coefficients = 2 * len(re.findall(r"\d\.\d", text)) >= len(codes)
    return len(codes) > 1 and len(set(lengths[:-1])) == 1 and has_coefficients
