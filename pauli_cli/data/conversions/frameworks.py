"""Pauli sums to and from other frameworks. They disagree on qubit order; the matrix stays the same.

Qiskit's qubit 0 is the rightmost Kronecker factor, as ours is. In PennyLane, OpenFermion and Cirq
it is the leftmost. Those three know only the qubits that some term names, so an idle qubit gets a
term with coefficient zero where the framework keeps one.
"""

import re
from collections.abc import Iterable, Iterator
from importlib import import_module
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from pauli_cli.data import indices, labels
from pauli_cli.runtime.errors import PauliError, large_number
from pauli_cli.runtime.resources import require_memory

Pairs: TypeAlias = Iterable[tuple[str, complex]]

MAX_TERMS_FROM_PROJECTORS = 1 << 24
"""The most Pauli terms that a `SparseObservable`'s projectors may expand to. Each doubles them."""

_ACTING = re.compile("[XYZ]")
_LAST_PAULI_BIT_TERM = 3  # Qiskit numbers Z, X and Y from 1, and the projectors after them
_BYTES_PER_LETTER = 16  # of each term, while Qiskit expands projectors and we convert them


class Listed(NamedTuple):
    """The terms of another framework's sum."""

    indices: np.ndarray
    values: np.ndarray
    num_qubits: int
    wires: tuple[str, ...] | None = None
    """Where the framework names its qubits: the `repr` of each name, the leftmost first."""
    lacks_site_0: bool = False
    """Whether its qubits have numbers, and nothing names the first."""


def _framework(name: str, package: str) -> Any:
    try:
        return import_module(name)
    except ModuleNotFoundError as error:
        if error.name != name:
            raise
        raise PauliError(f"this conversion needs {name}; pip install {package}") from None


def _factors(terms: Pairs) -> Iterator[tuple[dict[int, str], complex]]:
    """Yield each term's letters other than I, by their place from the left, and its coefficient."""
    for label, value in terms:
        yield {found.start(): found[0] for found in _ACTING.finditer(label)}, value


def from_qiskit(operator: Any) -> Listed:
    """Return the terms of a `SparsePauliOp` or a `SparseObservable`."""
    from qiskit.quantum_info import SparseObservable, SparsePauliOp

    if not isinstance(operator, SparsePauliOp | SparseObservable):
        raise PauliError(f"from_qiskit takes a SparsePauliOp, not {type(operator).__name__}")
    indices.check_width(operator.num_qubits)
    if isinstance(operator, SparseObservable):
        _check_projectors(operator)
        operator = SparsePauliOp.from_sparse_observable(operator)
    try:
        values = operator.coeffs.astype(complex)
    except (TypeError, RuntimeError):
        raise PauliError("the operator has unbound parameters; assign them first") from None
    paulis = operator.paulis
    z, x = (each.astype(np.uint8) for each in (paulis.z, paulis.x))
    phases = np.array([1, -1j, -1, 1j])[paulis.phase]
    return Listed(labels.from_letters((z << 1) | (z ^ x)), values * phases, operator.num_qubits)


def _check_projectors(observable: Any) -> None:
    """Refuse a `SparseObservable` whose projectors give too many terms. Qiskit would abort."""
    is_projector = np.asarray(observable.bit_terms) > _LAST_PAULI_BIT_TERM
    before = np.concatenate([[0], np.cumsum(is_projector)])
    projectors = np.diff(before[np.asarray(observable.boundaries)])
    count = sum(1 << each for each in projectors.tolist() if each)
    way_out = "give its sparse matrix, or use fewer projectors in a term"
    if count > MAX_TERMS_FROM_PROJECTORS:
        raise PauliError(
            f"the observable's projectors expand to {large_number(count)} Pauli terms, and the "
            f"limit is {MAX_TERMS_FROM_PROJECTORS:,}; {way_out}"
        )
    size = count * observable.num_qubits * _BYTES_PER_LETTER
    require_memory(size, "expanding the observable's projectors", way_out)


def to_pennylane(terms: Pairs, width: int) -> Any:
    """Return labelled terms as a `LinearCombination` on `width` wires."""
    qml = _framework("pennylane", "pennylane")
    gates = {"X": qml.X, "Y": qml.Y, "Z": qml.Z}
    # The identity leads and names every wire, which fixes the order of the wires.
    values: list[complex] = [0.0]
    words = [qml.Identity(wires=range(width))]
    for factors, value in _factors(terms):
        if factors:
            values.append(value)
            words.append(qml.prod(*(gates[letter](wire) for wire, letter in factors.items())))
        else:
            values[0] = value
    return qml.ops.LinearCombination(values, words)


def to_openfermion(terms: Pairs, width: int) -> Any:
    """Return labelled terms as a `QubitOperator` that names its last qubit."""
    operator = _framework("openfermion", "openfermion").QubitOperator()
    # Assigned, not added: OpenFermion's += drops coefficients below 1e-8.
    operator.terms = {tuple(factors.items()): value for factors, value in _factors(terms)}
    last = width - 1
    if not any(term and term[-1][0] == last for term in operator.terms):
        operator.terms[((last, "Z"),)] = 0.0
    return operator


def to_cirq(terms: Pairs, width: int) -> Any:
    """Return labelled terms as a `cirq.PauliSum` on a line of qubits."""
    cirq = _framework("cirq", "cirq-core")
    qubits = cirq.LineQubit.range(width)
    gates = {"X": cirq.X, "Y": cirq.Y, "Z": cirq.Z}
    strings = {
        frozenset((qubits[k], gates[letter]) for k, letter in factors.items()): value
        for factors, value in _factors(terms)
    }
    return cirq.PauliSum(cirq.LinearDict(strings))


def from_openfermion(operator: Any) -> Listed:
    """Return the terms of a `QubitOperator`."""
    terms = [(dict(term), value) for term, value in operator.terms.items()]
    return _from_factors(terms, sorted({site for factors, _ in terms for site in factors}))


def from_pennylane(operator: Any) -> Listed:
    """Return the terms of an operator or a `PauliSentence`. Named wires keep its own order."""
    sentence = operator if isinstance(operator, dict) else operator.pauli_rep
    if sentence is None:
        raise PauliError(f"{operator.name} is no sum of Pauli words; give its matrix instead")

    def plain(wire: Any) -> Any:
        return wire.item() if isinstance(wire, np.generic) else wire

    terms = [
        ({plain(wire): letter for wire, letter in word.items()}, value)
        for word, value in sentence.items()
    ]
    return _from_factors(terms, list(map(plain, operator.wires)))


def from_cirq(operator: Any) -> Listed:
    """Return the terms of a sum or a string. Named qubits are in Cirq's sorted order."""
    wire_of = {qubit: getattr(qubit, "x", qubit) for qubit in sorted(operator.qubits)}
    strings = [operator] if hasattr(operator, "coefficient") else operator
    terms = [
        ({wire_of[qubit]: str(gate) for qubit, gate in each.items()}, each.coefficient)
        for each in strings
    ]
    return _from_factors(terms, list(wire_of.values()))


def _from_factors(terms: list[tuple[dict[Any, str], Any]], wires: list[Any]) -> Listed:
    """Return terms that give a letter by wire. Numbered wires include those that are left out."""
    is_numbered = all(isinstance(wire, int | np.integer) and wire >= 0 for wire in wires)
    lacks_site_0 = is_numbered and bool(wires) and 0 not in wires
    width = int(max(wires, default=0)) + 1 if is_numbered else len(wires)
    indices.check_width(width)
    if is_numbered:
        wires = list(range(width))
    shifts = {wire: 2 * (width - 1 - place) for place, wire in enumerate(wires)}
    index = [
        sum(labels.LETTERS.index(letter) << shifts[wire] for wire, letter in factors.items())
        for factors, _ in terms
    ]
    values = as_coefficients([value for _, value in terms])
    return Listed(
        indices.from_integers(index, width), values, width, tuple(map(repr, wires)), lacks_site_0
    )


def as_coefficients(values: Iterable[Any]) -> np.ndarray:
    """Return the values as complex128, or refuse one that is no number."""
    try:
        return np.array([complex(value) for value in values], complex)
    except (TypeError, ValueError, OverflowError):
        raise PauliError(
            "a coefficient is not a number; give each term one, with any symbols substituted"
        ) from None
