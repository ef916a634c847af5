"""One statement as a checked `Call`: its gate, its modifiers and the qubits that it acts on."""

import math

from pauli_cli.runtime.errors import counted, quoted
from pauli_cli.solvers.vqe.qasm import statements as st
from pauli_cli.solvers.vqe.qasm.expressions import Expression
from pauli_cli.solvers.vqe.qasm.program import CONTROLS, Builtin, Call, Cost, Definition, Modifier
from pauli_cli.solvers.vqe.qasm.refusals import (
    MAX_DEPTH,
    MAX_EXPRESSION_STEPS,
    MAX_GATES,
    Place,
    Refusal,
    long_expression,
)
from pauli_cli.solvers.vqe.qasm.scope import Scope, Wires


def gate_call(
    place: Place, given: st.GateCall, gate: Builtin | Definition, wires: list[Wires], scope: Scope
) -> Call:
    """Return a gate's call on these operands, once it is seen to fit the gate."""
    if len(given.modifiers) > MAX_DEPTH:
        raise too_deep()
    modifiers = tuple(_modifier(name, value, scope) for name, value in given.modifiers)
    controls = sum(n for name, n in modifiers if name in CONTROLS and isinstance(n, int))
    width, is_phase = gate.num_qubits + controls, gate == Builtin("gphase", 1, 0)
    if is_phase and (not controls or all(each.is_single for each in wires)):
        # It may name qubits beyond its controls, and does nothing to them.
        wires = wires[:width]
    for noun, count, wanted in (
        ("argument", len(given.arguments), gate.num_parameters),
        ("qubit", len(wires), width),
    ):
        if count != wanted:
            raise Refusal(
                f"gives {quoted(given.name)} {counted(count, noun)}, and it takes {wanted}; "
                "correct it"
            )
    arguments = tuple(scope.real(argument) for argument in given.arguments)
    return Call(place, gate, _broadcast(wires), arguments, modifiers)


def directive_call(place: Place, name: str, qubits: list[int]) -> Call:
    """Return the call of a barrier, a delay or a reset."""
    if name == "barrier":
        gate = Builtin(name, 0, len(qubits), Cost(gates=len(qubits)))
        return Call(place, gate, [tuple(qubits)] if qubits else [])
    arguments = (0,) if name == "delay" else ()
    return Call(place, Builtin(name), [(qubit,) for qubit in qubits], arguments)


def measurement_call(place: Place, qubits: Wires, bits: Wires) -> Call:
    """Return the call that measures each qubit into its bit."""
    if len(qubits.numbers) != len(bits.numbers):
        raise Refusal(
            f"measures {counted(len(qubits.numbers), 'qubit')} into "
            f"{counted(len(bits.numbers), 'bit')}; give as many of each"
        )
    return Call(place, Builtin("measure"), _broadcast([qubits]), bits=tuple(bits.numbers))


def is_old_cnot(name: str, calls: list[Call]) -> bool:
    """Tell whether a definition is `gate cx a, b { ctrl @ U(π, 0, π) a, b; }`.

    Qiskit and the standard library write a CNOT so, though U(π, 0, π) is i·X.
    """
    body = [(call.gate, call.targets, call.arguments, call.modifiers) for call in calls[:2]]
    cnot = (Builtin("U", 3), [(0, 1)], (math.pi, 0, math.pi), (Modifier("ctrl", 1),))
    return name in ("cx", "CX") and body == [cnot]


def too_deep() -> Refusal:
    """Return the refusal of gates that lie too deep inside each other."""
    return Refusal(
        f"nests gate definitions or modifiers deeper than the limit of {MAX_DEPTH}; flatten them"
    )


class Timeline:
    """The calls of the whole circuit. They must prepare one state, within the limits."""

    def __init__(self, calls: list[Call], version: int) -> None:
        self._calls, self._version, self._num_gates = calls, version, 0
        self._touched: set[int] = set()
        self._measured: set[int] = set()

    def append(self, call: Call) -> None:
        """Add a call, or refuse it."""
        cost = call.cost
        self._num_gates += cost.gates + call.gates_for_nesting(self._version)
        if self._num_gates > MAX_GATES:
            raise Refusal(
                f"takes the circuit beyond the limit of {MAX_GATES:,} gates, with definitions, "
                "controls and powers written out; give a shorter circuit"
            )
        if cost.depth > MAX_DEPTH:
            raise too_deep()
        if cost.angle_steps > MAX_EXPRESSION_STEPS:
            raise long_expression()
        self._follow(call)
        self._calls.append(call)

    def _follow(self, call: Call) -> None:
        name = call.gate.name if isinstance(call.gate, Builtin) else ""
        qubits = {qubit for target in call.targets for qubit in target}
        if name == "measure":
            self._measured |= qubits
        elif name != "barrier" and qubits & self._measured:
            raise Refusal(
                "acts on a qubit after its measurement, so the circuit prepares no one state; "
                "measure only at the end"
            )
        elif name == "reset" and qubits & self._touched:
            raise Refusal(
                "has a reset in the middle, so the circuit prepares no one state; reset only at "
                "the start"
            )
        elif name not in ("barrier", "delay", "reset"):
            self._touched |= qubits


def _modifier(name: str, given: Expression | None, scope: Scope) -> Modifier:
    if name == "pow" and given:
        return Modifier(name, scope.real(given))
    count = scope.integer(given) if given else 1
    if name == "pow" or count < 1 or (name == "inv" and given):
        raise Refusal(
            f"gives {name!r} the wrong argument; write inv, pow(k), or ctrl(n) with n of at least 1"
        )
    return Modifier(name, count)


def _broadcast(operands: list[Wires]) -> list[tuple[int, ...]]:
    """Return the qubits of each gate that a call on whole registers stands for."""
    sizes = {len(wires.numbers) for wires in operands if not wires.is_single}
    if len(sizes) > 1:
        raise Refusal("applies a gate to registers of different sizes; give slices of one size")
    targets = [
        tuple(wires.numbers[0 if wires.is_single else k] for wires in operands)
        for k in range(sizes.pop() if sizes else 1)
    ]
    if any(len(set(target)) < len(target) for target in targets):
        raise Refusal("gives a gate the same qubit twice; correct it")
    return targets
