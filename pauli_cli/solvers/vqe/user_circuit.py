"""The user's own Qiskit circuit: checking it, and rewriting it in our gates."""

import hashlib
import math
import os
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from scipy.sparse import dok_array

from pauli_cli.data.circuits import ROTATION_GATES, Circuit, Gate
from pauli_cli.runtime.errors import PauliError, counted, first_line, log, quoted
from pauli_cli.runtime.option_names import option
from pauli_cli.runtime.option_values import ANSATZES
from pauli_cli.runtime.qiskit_import import import_qiskit
from pauli_cli.solvers.vqe.qasm.reader import read_qasm
from pauli_cli.solvers.vqe.user_gates import inlined, is_trotterized, without_impostors
from pauli_cli.solvers.vqe.user_loops import unrolled

_TROTTERIZED = (
    "the circuit has a PauliEvolutionGate whose terms do not commute, and runs it as a product "
    "formula; the energy and the parameters are those of result.circuit(), not of the exact "
    "exponential"
)


class UserCircuit:
    """A user's ansatz as CNOTs and rotations, whose angles are functions of its parameters.

    Attributes:
        circuit: the gates. Each rotation has an angle of its own.
        names: the parameters, in Qiskit's order.
        constants: the angles that are fixed, and the offsets of those that are linear.
        is_fixed: whether each angle is free of parameters.
        warnings: how the gates differ from those that were given.
    """

    def __init__(self, given: Any) -> None:
        """Take a `QuantumCircuit`, or the path of an OpenQASM file."""
        import_qiskit()
        from qiskit import QuantumCircuit

        self.warnings: list[str] = []
        if isinstance(given, str | os.PathLike):
            choices = f"one of {', '.join(ANSATZES)}"
            given, self.warnings = _read_file(given, option("ansatz"), choices)
        if not isinstance(given, QuantumCircuit):
            raise PauliError(
                f"{option('ansatz')} is of the type {type(given).__name__}; give one of "
                f"{', '.join(ANSATZES)}, a QuantumCircuit, or the path of an OpenQASM file"
            )
        try:
            given = _checked(given, given.num_qubits)
            bare = _bare(given)
            self.circuit, angles = _as_rotations(inlined(bare))
            self.warnings += [_TROTTERIZED] if is_trotterized(given) else []
        except RecursionError:
            raise PauliError("the circuit's gates are nested too deep; flatten them") from None
        self._parameters = list(bare.parameters)
        self.names = [each.name for each in self._parameters]
        self._text = repr((list(map(str, self.circuit.gates)), list(map(_angle_text, angles))))

        column = {parameter: k for k, parameter in enumerate(self._parameters)}
        linear = dok_array((len(angles), len(column)))
        self._nonlinear = []
        self.constants, self.is_fixed = np.zeros(len(angles)), np.zeros(len(angles), bool)
        for k, angle in enumerate(angles):
            slopes = {column[each]: _slope(angle, each) for each in _parameters_of(angle)}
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

    It may be the path of an OpenQASM file. Measurements at the end are dropped. Fixed loops, and
    own gates under Qiskit's names, are written out. Qubit k stays the k-th of the circuit.
    """
    import_qiskit()
    if isinstance(circuit, str | os.PathLike):
        circuit, warnings = _read_file(circuit, "the circuit", "a QuantumCircuit")
        circuit = inlined(circuit)
        for warning in warnings:
            log.warning(warning)
    return _bare(_checked(circuit, num_qubits))


def _read_file(path: Any, argument: str, other_choices: str) -> tuple[Any, list[str]]:
    """Return the circuit and the warnings of the OpenQASM file that an argument names."""
    try:
        return read_qasm(Path(path))
    except OSError as error:
        raise PauliError(
            f"{argument} is {quoted(str(Path(path)))}, which cannot be read ({error.strerror}); "
            f"give {other_choices}, or an OpenQASM file"
        ) from None


def _checked(circuit: Any, num_qubits: int) -> Any:
    """Return a circuit with its loops written out, once it is seen to be on these qubits."""
    from qiskit import QuantumCircuit

    if not isinstance(circuit, QuantumCircuit):
        raise PauliError(
            f"the circuit is of the type {type(circuit).__name__}; give a QuantumCircuit, or the "
            "path of an OpenQASM file"
        )
    check_width(circuit.num_qubits, num_qubits)
    if circuit.layout and _final_places(circuit.layout) != list(range(num_qubits)):
        raise PauliError("the transpiler has moved the circuit's qubits; give it as it was before")
    return unrolled(circuit)


def _bare(circuit: Any) -> Any:
    """Return a circuit's gates without its classical bits and its measurements at the end."""
    from qiskit import QuantumCircuit

    circuit = without_impostors(circuit)  # first, as Qiskit finds the measurements by name
    bare = QuantumCircuit(circuit.num_qubits, global_phase=circuit.global_phase)
    for gate in circuit.remove_final_measurements(inplace=False).data:
        if gate.clbits or gate.is_control_flow():
            raise PauliError(
                f"the circuit has a measurement or classical control in the middle ({gate.name}), "
                "so it prepares no one state; remove that"
            )
        bare.append(gate.operation, [circuit.find_bit(qubit).index for qubit in gate.qubits])
    return bare


def _final_places(layout: Any) -> list[int]:
    """Return where each qubit ends up under a circuit's layout."""
    if layout.final_layout is None:  # Qiskit's method fails then for OpenQASM's $0, $1, …
        return layout.initial_index_layout()
    return layout.final_index_layout(filter_ancillas=False)


def _as_rotations(circuit: Any) -> tuple[Circuit, list[Any]]:
    """Return a Qiskit circuit in CNOTs and rotations, gate by gate, and each rotation's angle."""
    from qiskit import transpile
    from qiskit.exceptions import QiskitError

    try:
        basis = [*ROTATION_GATES, "cx", "reset"]
        translated = transpile(circuit, basis_gates=basis, optimization_level=0)
    except QiskitError as error:
        raise PauliError(
            f"the circuit cannot be written in CNOTs and rotations ({first_line(error)}); give "
            "each of its gates a definition, or a matrix that is unitary to double precision"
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


def _angle_text(angle: Any) -> str:
    """Return an angle as the digest takes it.

    Qiskit 2.3 gives a zero a random sign when it translates `cu`. The sign stays from 2.6 on,
    where it is repeatable, and where existing records of jobs depend on it.
    """
    import qiskit

    text = str(angle)
    if text == "-0.0" and tuple(map(int, qiskit.__version__.split(".")[:2])) < (2, 6):
        return "0.0"
    return text


def _slope(angle: Any, parameter: Any) -> Any:
    """Return the derivative of one of Qiskit's expressions by a parameter."""
    try:
        return angle.gradient(parameter)
    except RuntimeError:
        raise PauliError(
            f"the circuit's angle {quoted(str(angle))} has no derivative; write it with smooth "
            "functions of the parameters"
        ) from None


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
