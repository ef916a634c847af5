"""Pauli sums to and from other frameworks. They disagree on qubit order; the matrix stays the same.

Qiskit's qubit 0 is the rightmost Kronecker factor, as ours is. In PennyLane, OpenFermion and Cirq
it is the leftmost. Those three know only the qubits that some term names, so an idle qubit gets a
term with coefficient zero where the framework keeps one.
"""

from collections.abc import Iterable, Iterator
from importlib import import_module
from typing import Any, TypeAlias

import numpy as np

from pauli_cli.core import labels
from pauli_cli.core.arrays import spans
from pauli_cli.core.errors import PauliError
from pauli_cli.core.qiskit_import import import_qiskit

Pairs: TypeAlias = Iterable[tuple[str, complex]]
Listed: TypeAlias = tuple[np.ndarray, np.ndarray, int]
"""The index, the coefficients and the number of qubits."""


def _framework(name: str, package: str) -> Any:
    try:
        return import_module(name)
    except ModuleNotFoundError as error:
        if error.name != name:
            raise
        raise PauliError(f"this conversion needs {name}; pip install {package}") from None


def _factors(terms: Pairs) -> Iterator[tuple[dict[int, str], complex]]:
    for label, value in terms:
        yield {k: letter for k, letter in enumerate(label) if letter != "I"}, value


def to_qiskit(values: np.ndarray, index: np.ndarray | None, width: int) -> Any:
    import_qiskit()
    from qiskit.quantum_info import PauliList, SparsePauliOp

    if not (non_zero := values != 0).all():
        found = np.flatnonzero(non_zero)
        values, index = values[found], found if index is None else index[found]
    if not len(values):
        return SparsePauliOp(["I" * width], [0.0])
    z, x = _all_masks(width) if index is None else _masks(index, width)
    # The dtype of the phase is the one in which Qiskit counts the Y, and a byte is fastest.
    paulis = PauliList.from_symplectic(z.T, x.T, np.zeros(1, np.uint8))
    return SparsePauliOp(paulis, values.astype(complex), ignore_pauli_phase=True, copy=False)


def _masks(index: np.ndarray, width: int) -> np.ndarray:
    """The Z and X masks as (2, qubit, term), which is far faster to fill than Qiskit's order."""
    table = np.empty((2, width, len(index)), bool)
    index_bytes = np.ascontiguousarray(index, "<u8" if index.dtype.kind == "u" else "<i8")
    index_bytes = index_bytes.view(np.uint8).reshape(-1, 8)
    for span in spans(len(index), 1 << 16):  # in pieces that stay in cache
        for qubit in range(width):
            if qubit % 4 == 0:
                byte = index_bytes[span, qubit // 4].copy()
                z_and_x = np.array([byte >> 1, byte >> 1 ^ byte])
            np.not_equal(z_and_x & 1 << 2 * (qubit % 4), 0, out=table[:, qubit, span])
    return table


def _all_masks(width: int) -> np.ndarray:
    """The same for all 4^Q terms: the low qubits' pattern repeats, the high ones' stretches."""
    low = width // 2
    table = np.empty((2, width, 4 ** (width - low), 4**low), bool)
    table[:, :low] = _masks(np.arange(4**low), low)[:, :, None, :]
    table[:, low:] = _masks(np.arange(4 ** (width - low)), width - low)[:, :, :, None]
    return table.reshape(2, width, -1)


def from_qiskit(operator: Any) -> Listed:
    from qiskit.quantum_info import SparseObservable, SparsePauliOp

    if not isinstance(operator, SparsePauliOp | SparseObservable):
        raise PauliError(f"from_qiskit takes a SparsePauliOp, not {type(operator).__name__}")
    labels.check_qubits(operator.num_qubits)
    if isinstance(operator, SparseObservable):
        operator = SparsePauliOp.from_sparse_observable(operator)
    try:
        values = operator.coeffs.astype(complex)
    except (TypeError, RuntimeError):
        raise PauliError("the operator has unbound parameters; assign them first") from None
    paulis, weights = operator.paulis, 1 << np.arange(operator.num_qubits)
    z, x = paulis.z @ weights, paulis.x @ weights
    phases = np.array([1, -1j, -1, 1j])[paulis.phase]
    return labels.interlace(z, z ^ x), values * phases, operator.num_qubits


def to_pennylane(terms: Pairs, width: int) -> Any:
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
    operator = _framework("openfermion", "openfermion").QubitOperator()
    # Assigned, not added: OpenFermion's += drops coefficients below 1e-8.
    operator.terms = {tuple(factors.items()): value for factors, value in _factors(terms)}
    last = width - 1
    if not any(term and term[-1][0] == last for term in operator.terms):
        operator.terms[((last, "Z"),)] = 0.0
    return operator


def to_cirq(terms: Pairs, width: int) -> Any:
    cirq = _framework("cirq", "cirq-core")
    qubits = cirq.LineQubit.range(width)
    gates = {"X": cirq.X, "Y": cirq.Y, "Z": cirq.Z}
    strings = {
        frozenset((qubits[k], gates[letter]) for k, letter in factors.items()): value
        for factors, value in _factors(terms)
    }
    return cirq.PauliSum(cirq.LinearDict(strings))


def from_openfermion(operator: Any) -> Listed:
    return _from_factors([(dict(term), value) for term, value in operator.terms.items()], [])


def from_pennylane(operator: Any) -> Listed:
    """Wires that are not all numbers are taken in the operator's own order."""
    sentence = operator if isinstance(operator, dict) else operator.pauli_rep
    if sentence is None:
        raise PauliError(f"{operator.name} is no sum of Pauli words; give its matrix instead")
    wires = list(operator.wires)
    numbered = all(isinstance(wire, int | np.integer) and wire >= 0 for wire in wires)
    place = {wire: int(wire) if numbered else k for k, wire in enumerate(wires)}
    terms = [
        ({place[wire]: letter for wire, letter in word.items()}, value)
        for word, value in sentence.items()
    ]
    return _from_factors(terms, place.values())


def from_cirq(operator: Any) -> Listed:
    """Qubits other than those of a line are taken in Cirq's sorted order."""
    qubits = sorted(operator.qubits)
    numbered = all(getattr(qubit, "x", -1) >= 0 for qubit in qubits)
    place = {qubit: qubit.x if numbered else k for k, qubit in enumerate(qubits)}
    strings = [operator] if hasattr(operator, "coefficient") else operator
    terms = [
        ({place[qubit]: str(gate) for qubit, gate in each.items()}, each.coefficient)
        for each in strings
    ]
    return _from_factors(terms, [])


def _from_factors(terms: list[tuple[dict[int, str], Any]], idle: Iterable[int]) -> Listed:
    width = max([0, *idle, *(qubit for factors, _ in terms for qubit in factors)]) + 1
    labels.check_qubits(width)
    index = [
        sum(
            labels.LETTERS.index(letter) << 2 * (width - 1 - qubit)
            for qubit, letter in factors.items()
        )
        for factors, _ in terms
    ]
    return np.array(index, np.uint64), as_coefficients([value for _, value in terms]), width


def as_coefficients(values: Iterable[Any]) -> np.ndarray:
    try:
        return np.array([complex(value) for value in values], complex)
    except (TypeError, ValueError, OverflowError):
        raise PauliError(
            "a coefficient is not a number; give each term one, with any symbols substituted"
        ) from None
