"""A `Program` as a Qiskit circuit."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

from pauli_cli.runtime.errors import PauliError, first_line
from pauli_cli.solvers.vqe.qasm.library import qiskit_gates
from pauli_cli.solvers.vqe.qasm.modifiers import (
    Phased,
    controlled,
    defined_gate,
    inverse,
    is_free,
    power,
)
from pauli_cli.solvers.vqe.qasm.program import CONTROLS, Builtin, Call, Definition, Program
from pauli_cli.solvers.vqe.qasm.refusals import Refusal
from pauli_cli.solvers.vqe.qasm.values import substitute

_PHASES: dict[str, Callable[..., Any]] = {
    "U": lambda theta, phi, lam: theta / 2,
    "u3": lambda theta, phi, lam: -(phi + lam) / 2,
    "u2": lambda phi, lam: -(phi + lam) / 2,
}
"""The phase by which a gate of OpenQASM 3 differs from Qiskit's of that name."""
_FREE_ROOT = (
    "takes a fractional power of a rotation with a free angle; it is read as that fraction of the "
    "angle, which is another root than the principal one once the angle is large"
)


class Builder:
    """Builds the gates of one program.

    The argument `around` holds the names of the modifiers on the calls that enclose a call. In
    `ctrl @ g q;` it is {"ctrl"} for each call in the body of g.
    """

    def __init__(self, program: Program) -> None:
        self._program = program
        self._templates: dict[tuple[Definition, frozenset[str]], tuple[list[Any], Any, Any]] = {}

    def circuit(self) -> Any:
        """Return the whole circuit. It has a bit for each one that a measurement writes."""
        from qiskit import QuantumCircuit
        from qiskit.circuit import Parameter

        program = self._program
        bits = dict.fromkeys(bit for call in program.calls for bit in call.bits)
        circuit = QuantumCircuit(program.num_qubits, len(bits))
        clbits = dict(zip(bits, circuit.clbits, strict=True))
        inputs = {name: Parameter(name) for name in program.inputs}
        for call in program.calls:
            if call.bits:
                for (qubit,), bit in zip(call.targets, call.bits, strict=True):
                    circuit.measure(qubit, clbits[bit])
            else:
                self._append(circuit, call, inputs, frozenset())
        _keep(circuit, inputs.values())
        return circuit

    def _append(
        self, circuit: Any, call: Call, values: Mapping[str, Any], around: frozenset[str]
    ) -> Any:
        """Add a call's gates to a circuit, and return the phase that they lack."""
        name = call.gate.name if isinstance(call.gate, Builtin) else ""
        if not call.targets or (around and name in ("barrier", "delay")):
            return 0.0
        if name in ("barrier", "reset"):
            for target in call.targets:
                getattr(circuit, name)(*target)
            return 0.0
        try:
            gate, phase = self._modified(call, values, around)
            for target in call.targets:
                if not target and not gate.definition.data:  # it is only a phase
                    circuit.global_phase += gate.definition.global_phase
                elif isinstance(call.gate, Definition) and not (around or call.modifiers):
                    # Qiskit would copy nested definitions at every level, which is slow.
                    circuit.compose(gate.definition, target, inplace=True)
                else:
                    circuit.append(gate, target)
        except PauliError:
            raise
        except Refusal as refusal:
            raise call.place.error(refusal) from None
        except Exception as error:  # Qiskit's exceptions have no common base
            raise call.place.error(
                f"has a gate that Qiskit cannot build ({first_line(error)}); write it with "
                "simpler gates and finite real angles"
            ) from None
        return phase if len(call.targets) == 1 else phase * len(call.targets)

    def _modified(self, call: Call, values: Mapping[str, Any], around: frozenset[str]) -> Phased:
        arguments = [substitute(argument, values) for argument in call.arguments]
        around = around.union(modifier.name for modifier in call.modifiers)
        if isinstance(call.gate, Builtin):
            result = self._builtin(call.gate.name, arguments, around)
        else:
            result = self._defined(call.gate, arguments, around)
        for name, given in reversed(call.modifiers):
            value = substitute(given, values)
            if name in CONTROLS:
                result = controlled(result, value, name == "negctrl")
            elif name == "inv":
                result = inverse(result)
            else:
                result = power(result, value)
                warning = call.place.message(_FREE_ROOT)
                if value % 1 and is_free(result.gate) and warning not in self._program.warnings:
                    self._program.warnings.append(warning)
        return result

    def _builtin(self, name: str, arguments: list[Any], around: frozenset[str]) -> Phased:
        gate = qiskit_gates()[name][1](*arguments)
        if name not in _PHASES or around <= {"inv"}:  # the phase stays global
            return Phased(gate)
        phase = _PHASES[name](*arguments)
        if name == "U" and phase != 0 and self._program.is_like_braket:
            raise Refusal(
                "has U under a control or a power, in a file that takes gates for granted as "
                "Braket's do, and Braket's U lacks the specification's phase θ/2; include "
                '"stdgates.inc" for that phase, or write the gate with rz and ry'
            )
        return Phased(gate, phase)

    def _defined(self, gate: Definition, arguments: list[Any], around: frozenset[str]) -> Phased:
        """Return a defined gate at these arguments.

        Version 2 builds the body from the numbers. Version 3 builds it once with symbols and then
        binds them. The two can round differently, and the digest in a record of jobs depends on
        every bit of each angle, so each version must keep its way.

        Version 3 uses the numbers too in two cases. A fractional power needs the gate's matrix.
        And Qiskit does not bind symbols in the gate under a control, from which it builds the
        inverse or the power.
        """
        needs_numbers = gate.has_open_root or (gate.has_control and around & {"inv", "pow"})
        if arguments and (self._program.version == 2 or needs_numbers):
            definition, phase = self._body(gate, arguments, around)
            return Phased(defined_gate(definition, arguments), phase)
        symbols, definition, phase = self._template(gate, around)
        values = dict(zip(symbols, arguments, strict=True))
        bound = definition.assign_parameters(values)
        return Phased(defined_gate(bound, arguments), _at(phase, values))

    def _template(self, gate: Definition, around: frozenset[str]) -> tuple[list[Any], Any, Any]:
        """Return symbols for a gate's parameters, and its body and phase in terms of them."""
        from qiskit.circuit import Parameter

        if (gate, around) not in self._templates:
            symbols = [
                Parameter(f"{k:06}:{name}:{id(gate)}") for k, name in enumerate(gate.parameters)
            ]
            definition, phase = self._body(gate, symbols, around)
            _keep(definition, symbols)
            self._templates[gate, around] = (symbols, definition, phase)
        return self._templates[gate, around]

    def _body(
        self, gate: Definition, arguments: list[Any], around: frozenset[str]
    ) -> tuple[Any, Any]:
        from qiskit import QuantumCircuit

        circuit = QuantumCircuit(gate.num_qubits)
        values = dict(zip(gate.parameters, arguments, strict=True))
        phases = [self._append(circuit, call, values, around) for call in gate.calls]
        return circuit, _balanced_sum(phases)


def _keep(circuit: Any, parameters: Iterable[Any]) -> None:
    """Make these a circuit's parameters even if no gate uses them, through a phase of zero."""
    used = set(circuit.parameters)
    circuit.global_phase += _balanced_sum([each - each for each in parameters if each not in used])


def _at(phase: Any, values: dict[Any, Any]) -> Any:
    """Return a phase with numbers or expressions in place of its symbols."""
    for symbol in list(getattr(phase, "parameters", ())):
        phase = phase.assign(symbol, values[symbol])
    return phase if getattr(phase, "parameters", ()) else float(phase)


def _balanced_sum(terms: list[Any]) -> Any:
    """Add by halves, since Qiskit copies an expression for each term that it gains."""
    if len(terms) < 2:
        return terms[0] if terms else 0.0
    half = len(terms) // 2
    return _balanced_sum(terms[:half]) + _balanced_sum(terms[half:])
