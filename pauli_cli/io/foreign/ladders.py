"""Recognizes ladder operators, and says how those of fermions and of bosons get onto qubits."""

import re

from pauli_cli.runtime.errors import PauliError

FERMION_MAPPERS = "openfermion.jordan_wigner, or qiskit_nature's JordanWignerMapper().map"
ADVICE_ON_FERMIONS = f"map it first with {FERMION_MAPPERS}"
ADVICE_ON_BOSONS = (
    "choose how many levels each mode keeps, and give the products of its truncated matrices to "
    "pauli assemble"
)

_DAGGER = r"(?:⁺|†|\^\{?\\?dag\w*\}?)"
_LADDER = re.compile(
    r"^\W*(?:Fermi(?:on(?:ic)?)?|Bos(?:e|on(?:ic)?)|Vibrational|Quad) ?(?:Op|Word|Sentence)"
    r"|\d\^(?: \d|\])"  # OpenFermion's text: [1^ 0]
    r"|\[[qp]\d+(?: [qp]\d+)*\]"  # its quadratures: [q0 p1]
    r"|\(\d+, ?(?:[01]|'[qp]')\),?\) *:"  # and its dict: ((1, 1), (0, 0)): 0.5
    r"|(?<!\w)[+-]_\d"  # Qiskit Nature's: +_1 -_0
    rf"|[a-z]{_DAGGER} ?[_(\d]"  # a dagger before the site: a†_1
    rf"|(?<!\w)[abc]{_DAGGER}[ *]*[abc]\b"  # or on the only mode: a† a
    rf"|(?<!\w)[abc](?:\+\(\d|_?\d+{_DAGGER})"  # a+(1), or a dagger after it: a_1†
    r"|\* [ab]\(\d+\)",  # PennyLane's, without a dagger: 0.5 * b(1)
    re.IGNORECASE,
)
_SIGNS_OF_FERMIONS = re.compile(
    rf"(?i:fermi|electron|orbital)|(?<!\w)c(?:{_DAGGER}|\+\(|_?\d+{_DAGGER})"
)
_SIGNS_OF_BOSONS = re.compile(
    r"(?i:bos(?:e|on)|vibr|phonon|photon|oscillator|Quad ?Op)"
    rf"|(?<!\w)b(?:{_DAGGER}|\+?\(\d|_?\d+{_DAGGER})"
    r"|\[[qp]\d|\(\d+, ?'[qp]'\)"
    r"|(?<!\w)[+-]_\d+_\d"  # a mode and one of its levels, in Qiskit Nature's VibrationalOp
    r"|(?<!\d)(\d+)\^ \1\^"  # two fermions cannot be created in one mode
)


def ladder_error(lines: list[tuple[int, str]], names: str) -> PauliError | None:
    """Return the error for numbered lines that have a ladder operator, or None if they have none.

    `names` is other text that may tell the kind of particle, such as comments.
    """
    number = next((number for number, line in lines if _LADDER.search(line)), None)
    if number is None:
        return None
    text = "\n".join([names, *(line for _, line in lines)])
    has_fermions = bool(_SIGNS_OF_FERMIONS.search(text))
    has_bosons = bool(_SIGNS_OF_BOSONS.search(text))
    if has_fermions == has_bosons:
        return PauliError(
            f"line {number} has a ladder operator; for fermions, {ADVICE_ON_FERMIONS}; for bosons, "
            f"{ADVICE_ON_BOSONS}"
        )
    if has_bosons:
        return PauliError(f"line {number} has a boson operator; {ADVICE_ON_BOSONS}")
    return PauliError(f"line {number} has a fermion operator; {ADVICE_ON_FERMIONS}")
