"""Controls, inverses and powers of Qiskit's gates, with the phases that the specification gives."""

import math
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import schur

from pauli_cli.solvers.vqe.qasm.refusals import (
    MAX_EXPONENT,
    MAX_MATRIX_QUBITS,
    Refusal,
    unsupported,
)

_ROTATIONS = ("p", "cp", "r", "rx", "ry", "rz", "rxx", "ryy", "rzz")
"""The gates whose k-th power is the same gate with k times the angle."""
_ROUND_OFF = 1e-10
_HARMLESS_DEFECT = 1e-13
"""How far U·U† may be from the identity for Qiskit to decompose U."""


class Phased(NamedTuple):
    """The unitary e^(i·phase) · gate. The phase costs no gate until a control makes it count."""

    gate: Any
    phase: Any = 0.0


def defined_gate(definition: Any, arguments: list[Any]) -> Any:
    """Return a gate with this definition.

    Qiskit goes by a gate's name when it controls it, so the name is none that it could know.
    """
    from qiskit.circuit import Gate

    gate = Gate("defined", definition.num_qubits, arguments)
    gate.definition = definition
    return gate


def is_free(gate: Any) -> bool:
    """Tell whether a gate has an angle that is not yet a number."""
    return any(getattr(angle, "parameters", ()) for angle in gate.params)


def inverse(given: Phased) -> Phased:
    """Return the gate of `inv @`."""
    return Phased(given.gate.inverse(), -given.phase)


def controlled(given: Phased, count: int, is_negated: bool) -> Phased:
    """Return the gate of `ctrl(count) @` or `negctrl(count) @`. The controls come first."""
    from qiskit import QuantumCircuit

    def control(gate: Any) -> Any:
        return gate.control(count, ctrl_state=0 if is_negated else None, annotated=False)

    gate = control(given.gate)
    if _is_whole_turn(given.phase):
        return Phased(gate)
    circuit = QuantumCircuit(gate.num_qubits)
    circuit.append(gate, circuit.qubits)
    circuit.append(control(QuantumCircuit(global_phase=given.phase).to_gate()), range(count))
    return Phased(defined_gate(circuit, list(circuit.parameters)))


def power(given: Phased, exponent: Any) -> Phased:
    """Return the gate of `pow(exponent) @`.

    A rotation with a free angle gets that multiple of its angle. Any other fractional power is the
    principal one, which takes each eigenvalue's phase in (−π, π].
    """
    from qiskit import QuantumCircuit

    gate, phase = given
    if not isinstance(exponent, int | float):
        raise unsupported("a power with a free exponent", "write a rotation with a free angle")
    if abs(exponent) > MAX_EXPONENT:
        raise Refusal(f"has a power beyond the limit of {MAX_EXPONENT:,}; write a smaller one")
    if is_free(gate) and gate.name in _ROTATIONS:
        return Phased(gate.power(exponent), phase * exponent)
    if (matrix := _matrix(given)) is not None:
        return _principal_power(gate, matrix, exponent)
    if exponent % 1:
        raise unsupported(
            f"a fractional power of a gate with free angles or over {MAX_MATRIX_QUBITS} qubits",
            "write the gates that it stands for",
        )
    circuit, factor = QuantumCircuit(gate.num_qubits), gate.inverse() if exponent < 0 else gate
    for _ in range(abs(int(exponent))):
        circuit.append(factor, circuit.qubits)
    return Phased(defined_gate(circuit, list(circuit.parameters)), phase * exponent)


def _matrix(given: Phased) -> np.ndarray | None:
    """Return a gate's matrix with its phase, unless it is too large or depends on free angles."""
    from qiskit.quantum_info import Operator

    if given.gate.num_qubits <= MAX_MATRIX_QUBITS:
        with suppress(TypeError):
            return np.exp(1j * float(given.phase)) * Operator(given.gate).data
    return None


def _principal_power(gate: Any, base: np.ndarray, exponent: float) -> Phased:
    """Return the principal power of `base`, which is the matrix of `gate` with its phase.

    Qiskit's own `gate.power` often needs fewer gates, so it is used if it equals that power up to
    a global phase. Otherwise the result is a gate given by its matrix.
    """
    from qiskit import QuantumCircuit
    from qiskit.circuit.library import UnitaryGate
    from qiskit.quantum_info import Operator

    diagonal, vectors = schur(base, output="complex")
    angles = np.angle(np.diag(diagonal))
    angles[angles < _ROUND_OFF - math.pi] += math.tau
    matrix = (vectors * np.exp(1j * exponent * angles)) @ vectors.conj().T
    if not gate.num_qubits:  # Qiskit before 2.5 panics at a matrix on no qubits
        return Phased(defined_gate(QuantumCircuit(), []), exponent * float(angles[0]))
    candidate = gate.power(exponent)
    theirs = Operator(candidate).data
    shift = float(np.angle(np.vdot(theirs, matrix)))
    if np.abs(np.exp(1j * shift) * theirs - matrix).max() < _ROUND_OFF and _is_usable(candidate):
        return Phased(candidate, shift)
    return Phased(UnitaryGate(matrix))


def _is_usable(gate: Any) -> bool:
    """Tell whether Qiskit can write a gate in CNOTs and rotations.

    It takes a whole power by multiplying matrices. For a large exponent the product is no longer
    unitary to the precision that its own decomposition needs.
    """
    from qiskit.circuit.library import UnitaryGate
    from qiskit.exceptions import QiskitError

    if not isinstance(gate, UnitaryGate):
        return True
    matrix = gate.to_matrix()
    defect = np.abs(matrix @ matrix.conj().T - np.eye(len(matrix))).max()
    if defect < _HARMLESS_DEFECT:
        return True
    if gate.num_qubits > 2:  # a trial would be slow, and may end in a panic
        return False
    with suppress(QiskitError):
        return UnitaryGate(matrix).definition is not None
    return False


def _is_whole_turn(phase: Any) -> bool:
    return isinstance(phase, int | float) and abs(math.remainder(phase, math.tau)) < _ROUND_OFF
