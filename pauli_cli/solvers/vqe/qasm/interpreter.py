"""From statements to a `Program`: names are looked up, loops unrolled, and sizes counted."""

from collections.abc import Iterable
from functools import cache
from pathlib import Path

from pauli_cli.runtime.errors import quoted
from pauli_cli.solvers.vqe.qasm import calls, library
from pauli_cli.solvers.vqe.qasm import statements as st
from pauli_cli.solvers.vqe.qasm.declarations import Declarations
from pauli_cli.solvers.vqe.qasm.parser import Parser
from pauli_cli.solvers.vqe.qasm.program import Builtin, Call, Definition, Program
from pauli_cli.solvers.vqe.qasm.refusals import MAX_DEPTH, Place, Refusal, unsupported
from pauli_cli.solvers.vqe.qasm.scanner import Scanner
from pauli_cli.solvers.vqe.qasm.scope import Scope, Wires
from pauli_cli.solvers.vqe.qasm.source import Source
from pauli_cli.solvers.vqe.qasm.values import Formula

_OLD_CNOT = (
    "defines its CNOT as ctrl @ U(π, 0, π), as Qiskit does; it is read as a CNOT, although the "
    "specification's U would put a factor i under the control"
)


class Interpreter:
    """Runs the statements of one file, and of those that it includes."""

    def __init__(self, version: int, source: Source) -> None:
        self.program = Program(version)
        self.gates: dict[str, Builtin | Definition | None] = {}
        """The file's own gates. An opaque one that Qiskit does not know either is None."""
        self._source, self._declarations = source, Declarations(self.program)
        self._timeline = calls.Timeline(self.program.calls, version)
        self._globals = Scope(version)
        self._body: list[Call] | None = None
        """The calls of the gate that is being defined."""
        self._gate_qubits: list[int] = []

    def read(self, scanner: Scanner) -> None:
        """Run the rest of a file."""
        self._run(Parser(scanner, self.program.version).statements(), self._globals)

    def _run(self, statements: Iterable[st.Located], scope: Scope) -> None:
        for place, statement in statements:
            try:
                self._execute(place, statement, scope)
            except Refusal as refusal:
                raise place.error(refusal) from None

    def _execute(self, place: Place, statement: st.Statement, scope: Scope) -> None:
        match statement:
            case st.GateCall():
                wires = [self._wires(operand, scope) for operand in statement.operands]
                gate = self._gate(statement.name)
                self._add(calls.gate_call(place, statement, gate, wires, scope))
            case st.Directive():
                self._direct(place, statement, scope)
            case st.Loop():
                self._unroll(statement, scope)
            case st.Block():
                self._run(statement.body, scope.inner())
            case st.Constant():
                scope.declare(statement.name, scope.constant(statement.type, statement.value))
            case st.Alias():
                scope.declare(statement.name, scope.joined(statement.parts))
            case st.Measurement() if self._body is None:
                bits = self._wires(statement.bits, scope, "bit") if statement.bits else None
                self._measure(place, self._wires(statement.qubits, scope), bits)
            case _ if scope is not self._globals:
                raise unsupported(
                    "a declaration or a measurement inside a gate or a block", "move it outside"
                )
            case st.Register():
                self._declarations.register(statement, scope)
                if statement.measured:
                    bits = self._wires(st.Operand(statement.name, []), scope, "bit")
                    self._measure(place, self._wires(statement.measured, scope), bits)
            case st.Input():
                self._declarations.input(statement, scope)
            case st.GateDefinition():
                self._define(place, statement)
            case st.Include():
                self._include(statement.name)

    def _add(self, call: Call) -> None:
        if self._body is None:
            self._timeline.append(call)
        elif call.cost.depth < MAX_DEPTH:
            self._body.append(call)
        else:
            raise calls.too_deep()

    def _wires(self, operand: st.Operand, scope: Scope, kind: str = "qubit") -> Wires:
        is_physical = operand.name.startswith("$") and not operand.indices and self._body is None
        wires = self._declarations.physical(operand.name) if is_physical else scope.wires(operand)
        if wires.kind != kind:
            raise Refusal(f"has {quoted(operand.name)} in the place of {kind}s; correct it")
        return wires

    def _direct(self, place: Place, directive: st.Directive, scope: Scope) -> None:
        if directive.name == "reset" and (self._body is not None or not directive.operands):
            raise Refusal("has a reset in a gate, or of no qubit; correct it")
        all_wires = [self._wires(operand, scope) for operand in directive.operands]
        qubits = list({qubit: None for wires in all_wires for qubit in wires.numbers})
        if not all_wires:
            is_global = self._body is None
            qubits = list(range(self.program.num_qubits)) if is_global else self._gate_qubits
        self._add(calls.directive_call(place, directive.name, qubits))

    def _measure(self, place: Place, qubits: Wires, bits: Wires | None) -> None:
        bits = bits or self._declarations.new_bits(len(qubits.numbers))
        self._add(calls.measurement_call(place, qubits, bits))

    def _unroll(self, loop: st.Loop, scope: Scope) -> None:
        for value in scope.loop_values(loop):
            inner = scope.inner()
            inner.declare(loop.variable, value)
            self._run(loop.body, inner)

    def _include(self, name: str) -> None:
        self.program.has_include = True
        if name not in library.INCLUDES:
            self.read(Scanner(*self._source.included(name)))
        elif library.INCLUDES[name] != self.program.version:
            raise Refusal(
                f"includes {name}, which belongs to OpenQASM {library.INCLUDES[name]}; write that "
                "version in the first line"
            )

    def _gate(self, name: str) -> Builtin | Definition:
        version = self.program.version
        if name in self.gates:
            gate = self.gates[name]
            if gate is None:
                raise unsupported(f"the opaque gate {quoted(name)}", "define it with 'gate'")
            return gate
        self.program.uses_library |= name not in ("U", "gphase")
        if name in library.NAMES[version]:
            return library.qiskit_gates()[library.NAMES[version][name]][0]
        if name in library.SOURCES[version]:
            return _composite(version, name)
        raise Refusal(
            f"calls the gate {quoted(name)}, which is neither standard nor defined above it; "
            "define it with 'gate'"
        )

    def _define(self, place: Place, given: st.GateDefinition) -> None:
        if given.name in self.gates or given.name == "U":
            raise Refusal(f"defines the gate {quoted(given.name)} again; choose another name")
        if given.body is None:
            self.gates[given.name] = library.opaque(given)
            return
        scope = self._globals.of_gate()
        for name in given.parameters:
            scope.declare(name, Formula.of(name))
        for number, name in enumerate(given.qubits):
            scope.declare(name, Wires("qubit", [number], True))
        body: list[Call] = []
        self._body, self._gate_qubits = body, list(range(len(given.qubits)))
        self._run(given.body, scope)
        self._body = None
        if self.program.version == 3 and calls.is_old_cnot(given.name, body):
            body = [body[0]._replace(gate=library.qiskit_gates()["u"][0])]
            self.program.warnings.append(place.message(_OLD_CNOT))
        self.gates[given.name] = Definition(given.parameters, len(given.qubits), body)


@cache
def _composite(version: int, name: str) -> Builtin | Definition:
    """Return a gate of `library.SOURCES`, which a file's own definitions cannot reach into."""
    path = Path("pauli's library")
    interpreter = Interpreter(version, Source(path))
    interpreter.read(Scanner(f"gate {name} {library.SOURCES[version][name]}", path))
    gate = interpreter.gates[name]
    assert gate
    return gate
