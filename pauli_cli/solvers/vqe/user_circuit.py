"""The user's own Qiskit circuit: checking it, and rewriting it in our gates."""

import hashlib
import io
import math
import os
import re
from contextlib import redirect_stderr, suppress
from pathlib import Path
from typing import Any

import numpy as np
from scipy.sparse import dok_array

from pauli_cli.data.circuits import ROTATION_GATES, Circuit, Gate
from pauli_cli.runtime.errors import PauliError, counted, first_line, quoted
from pauli_cli.runtime.option_names import option
from pauli_cli.runtime.option_values import ANSATZES
from pauli_cli.runtime.qiskit_import import import_qiskit

_MOST_BYTES = 1 << 26  # of an OpenQASM file


class UserCircuit:
    """A user's ansatz as CNOTs and rotations, whose angles are functions of its parameters.

    Attributes:
        circuit: the gates. Each rotation has an angle of its own.
        names: the parameters, in Qiskit's order.
        constants: the angles that are fixed, and the offsets of those that are linear.
        is_fixed: whether each angle is free of parameters.
    """

    def __init__(self, given: Any) -> None:
        """Take a `QuantumCircuit`, or the path of an OpenQASM file."""
        import_qiskit()
        if isinstance(given, str | os.PathLike):
            given = _read_qasm(Path(given))
        bare = without_measurements(given, getattr(given, "num_qubits", 0))
        self._parameters = list(bare.parameters)
        self.names = [each.name for each in self._parameters]
        self.circuit, angles = _as_rotations(bare)
        self._text = repr((list(map(str, self.circuit.gates)), list(map(str, angles))))

        column = {parameter: k for k, parameter in enumerate(self._parameters)}
        linear = dok_array((len(angles), len(column)))
        self._nonlinear = []
        self.constants, self.is_fixed = np.zeros(len(angles)), np.zeros(len(angles), bool)
        for k, angle in enumerate(angles):
            slopes = {column[each]: angle.gradient(each) for each in _parameters_of(angle)}
            if any(map(_parameters_of, slopes.values())):
                self._nonlinear.append((k, angle, slopes))
                continue
            self.constants[k] = _value(angle, dict.fromkeys(_parameters_of(angle), 0.0))
            self.is_fixed[k] = not slopes
            for parameter, slope in slopes.items():
                linear[k, parameter] = _value(slope, {})
        self._linear = linear.tocsr()

    def __repr__(self) -> str:
        """Return a digest of the gates, which ties a record of jobs to them."""
        return f"UserCircuit({hashlib.sha256(self._text.encode()).hexdigest()})"

    def angles(self, point: np.ndarray) -> np.ndarray:
        """Return every rotation's angle at these values of the parameters."""
        angles, values = self.constants + self._linear @ point, self._by_parameter(point)
        for k, angle, _ in self._nonlinear:
            angles[k] = _value(angle, values)
        return angles

    def gradient(self, point: np.ndarray, by_angle: np.ndarray) -> np.ndarray:
        """Return a function's gradient by the parameters, given that by the angles."""
        gradient, values = by_angle @ self._linear, self._by_parameter(point)
        for k, _, slopes in self._nonlinear:
            for parameter, slope in slopes.items():
                gradient[parameter] += by_angle[k] * _value(slope, values)
        return gradient

    def _by_parameter(self, point: np.ndarray) -> dict[Any, float]:
        return dict(zip(self._parameters, point.tolist(), strict=True)) if self._nonlinear else {}


def check_width(circuit_qubits: int, operator_qubits: int) -> None:
    """Refuse a circuit on other qubits than the operator."""
    if circuit_qubits != operator_qubits:
        raise PauliError(
            f"the circuit has {counted(circuit_qubits, 'qubit')} and the operator "
            f"{operator_qubits}; give one of that width, before any transpiling"
        )


def without_measurements(circuit: Any, num_qubits: int) -> Any:
    """Return a copy of a circuit with no classical bits, or refuse one that needs them.

    Measurements at the end are dropped. Qubit k stays the k-th of the circuit.
    """
    import_qiskit()
    from qiskit import QuantumCircuit

    if not isinstance(circuit, QuantumCircuit):
        raise PauliError(
            f"the circuit is of the type {type(circuit).__name__}; give a QuantumCircuit"
        )
    check_width(circuit.num_qubits, num_qubits)
    if circuit.layout and circuit.layout.final_index_layout(False) != list(range(num_qubits)):
        raise PauliError("the transpiler has moved the circuit's qubits; give it as it was before")
    bare = QuantumCircuit(num_qubits, global_phase=circuit.global_phase)
    for gate in circuit.remove_final_measurements(inplace=False).data:
        if gate.clbits or gate.is_control_flow():
            raise PauliError(
                f"the circuit has a measurement or classical control in the middle ({gate.name}), "
                "so it prepares no one state; remove that"
            )
        bare.append(gate.operation, [circuit.find_bit(qubit).index for qubit in gate.qubits])
    return bare


def _as_rotations(circuit: Any) -> tuple[Circuit, list[Any]]:
    """Return a Qiskit circuit in CNOTs and rotations, gate by gate, and each rotation's angle."""
    from qiskit import transpile
    from qiskit.exceptions import QiskitError

    try:
        basis = [*ROTATION_GATES, "cx", "reset"]
        translated = transpile(_inlined(circuit), basis_gates=basis, optimization_level=0)
    except QiskitError as error:
        raise PauliError(
            f"the circuit cannot be written in CNOTs and rotations ({first_line(error)}); give "
            "each of its gates a definition"
        ) from None
    gates: list[Gate] = []
    angles: list[Any] = []
    touched: set[int] = set()
    for gate in translated.data:
        qubits = tuple(translated.find_bit(qubit).index for qubit in gate.qubits)
        if gate.name in ROTATION_GATES:
            gates.append(Gate(gate.name, qubits, len(angles)))
            angles.append(gate.params[0])
        elif gate.name == "cx":
            gates.append(Gate("cx", qubits))
        elif gate.name in ("barrier", "delay") or (
            gate.name == "reset" and qubits[0] not in touched
        ):
            continue
        else:
            raise PauliError(
                f"the circuit has a {gate.name} in the middle, so it prepares no one state; "
                "remove that"
            )
        touched.update(qubits)
    return Circuit(circuit.num_qubits, gates), angles


def _inlined(circuit: Any) -> Any:
    """Return a circuit with the user's own gates replaced by their definitions.

    The transpiler goes by names, and would take one that is called "sx" for Qiskit's.
    """
    result = circuit.copy_empty_like()
    for gate in circuit.data:
        module = getattr(gate.operation, "base_class", type(gate.operation)).__module__
        is_built_in = gate.is_standard_gate() or module.startswith("qiskit.circuit.library")
        definition = None if is_built_in else getattr(gate.operation, "definition", None)
        if definition is not None:
            result.compose(_inlined(definition), gate.qubits, inplace=True)
        else:
            result.append(gate)
    return result


def _parameters_of(angle: Any) -> Any:
    """Return the free parameters of a number or of one of Qiskit's expressions."""
    return getattr(angle, "parameters", ())


def _value(angle: Any, values: dict[Any, float]) -> float:
    """Return a number or an expression as a float, at these values of the parameters."""
    with suppress(ArithmeticError, RuntimeError, TypeError):
        value = complex(angle.bind_all(values) if _parameters_of(angle) else angle)
        if math.isfinite(value.real) and not value.imag:
            return value.real
    raise PauliError(
        f"the circuit's angle {quoted(str(angle))} is not always a finite real number; write it so "
        "that any values of the parameters will do"
    )


def _read_qasm(path: Path) -> Any:
    """Return the circuit in a file of OpenQASM 2 or 3. Only the latter has free parameters."""
    from qiskit import qasm2, qasm3

    try:
        with path.open("rb") as file:
            data = file.read(_MOST_BYTES + 1)
    except OSError as error:
        raise PauliError(
            f"{option('ansatz')} is {quoted(str(path))}, which cannot be read ({error.strerror}); "
            f"give one of {', '.join(ANSATZES)}, or an OpenQASM file"
        ) from None
    if len(data) > _MOST_BYTES:
        raise PauliError(f"{path} has over {_MOST_BYTES >> 20} MiB; give a shorter circuit")
    text = data.decode("utf-8-sig", errors="replace")
    version = re.search(r"^\s*OPENQASM\s+(\d)", text, re.MULTILINE)
    if not version:
        raise PauliError(f"{path} has no line 'OPENQASM 2.0;' or 'OPENQASM 3.0;'; give such a file")
    try:
        if version[1] != "2":
            with redirect_stderr(io.StringIO()):  # its parser would print each error too
                return qasm3.loads(text)
        with suppress(qasm2.QASM2ParseError):
            return qasm2.loads(text, include_path=[path.parent])
        # Qiskit's exporter takes gates such as sx and rzz for granted.
        further = qasm2.LEGACY_CUSTOM_INSTRUCTIONS
        return qasm2.loads(text, include_path=[path.parent], custom_instructions=further)
    except Exception as error:  # the parsers' exceptions have no common base
        raise PauliError(
            f"Qiskit cannot read {path} as OpenQASM {version[1]} ({first_line(error)}); correct it"
        ) from None
