"""The grammar of the statements that are read, and the names of those that are not."""

import re
from collections.abc import Callable, Iterator

from pauli_cli.runtime.errors import quoted
from pauli_cli.solvers.vqe.qasm import statements as st
from pauli_cli.solvers.vqe.qasm.expressions import Expression, parse_expression
from pauli_cli.solvers.vqe.qasm.refusals import Refusal, unsupported
from pauli_cli.solvers.vqe.qasm.scanner import Scanner

_GATES_ONLY = "give a fixed sequence of gates"
_NOT_READ = {
    "if": ("a branch", _GATES_ONLY),
    "switch": ("a branch", _GATES_ONLY),
    "while": ("a loop of open length", "write a 'for' loop of fixed length"),
    "break": ("a jump out of a loop", "shorten the loop's range"),
    "continue": ("a jump in a loop", "list the loop's values in braces"),
    "end": ("an early end", "delete it with all that follows"),
    "def": ("a subroutine", "define it with 'gate'"),
    "extern": ("an external function", "write the values that it gives"),
    "cal": ("a calibration", _GATES_ONLY),
    "defcal": ("a calibration", _GATES_ONLY),
    "defcalgrammar": ("a calibration", _GATES_ONLY),
    "nop": ("an idle qubit", "leave the statement out"),
    "OPENQASM": ("a version after the start", "move it to the top"),
}
_TYPES = ("qubit", "bit", "int", "uint", "float", "angle", "array")
_OTHER_TYPES = ("bool", "complex", "duration", "stretch")
_MODIFIERS = ("ctrl", "negctrl", "inv", "pow")
_ASSIGNMENTS = ("=", "+=", "-=", "*=", "/=", "%=", "&=", "|=", "^=", "~=", "**=", "<<=", ">>=")
_HARMLESS_PRAGMA = re.compile(r"#?\s*pragma\s+braket\s+(result|verbatim)\b")


class Parser:
    """Reads statements one at a time. The keywords of version 3 are plain names in version 2."""

    def __init__(self, scanner: Scanner, version: int) -> None:
        self._scanner, self._version = scanner, version
        self._readers: dict[str, Callable[[], st.Statement]] = {
            "include": self._include,
            "qreg": self._old_register,
            "creg": self._old_register,
            "gate": self._definition,
            "measure": self._measurement,
            "barrier": self._directive,
            "reset": self._directive,
        }
        if version == 2:
            self._readers["opaque"] = self._definition
            return
        self._readers |= dict.fromkeys(_TYPES + _OTHER_TYPES, self._declaration)
        self._readers |= dict.fromkeys(("const", "input", "output"), self._declaration)
        self._readers |= {"let": self._alias, "delay": self._directive, "for": self._loop}
        self._readers |= {"box": self._block, "{": self._block}

    def statements(self, end: str = "") -> Iterator[st.Located]:
        """Yield the statements up to the token `end`, or to the end of the file."""
        while self._scanner.token != end and self._scanner.kind != "end":
            yield from self._next()
        self._scanner.expect(end)

    def _next(self) -> list[st.Located]:
        """Read one statement, or pass over something that leaves the state as it is."""
        scanner, place, word = self._scanner, self._scanner.place, self._scanner.token
        try:
            if word == ";":
                scanner.take()
            elif self._version == 3 and word in ("@", "#", "pragma"):
                line = scanner.take_line()
                if word != "@" and not _HARMLESS_PRAGMA.match(line):
                    raise unsupported(f"the pragma {quoted(line)}", "write gates in its place")
            elif word in _NOT_READ and (self._version == 3 or word in ("if", "OPENQASM")):
                construct, way_out = _NOT_READ[word]
                raise unsupported(f"{construct} ({word!r})", way_out)
            else:
                return [(place, self._readers.get(word, self._call_or_assignment)())]
        except Refusal as refusal:
            raise place.error(refusal) from None
        return []

    def _include(self) -> st.Include:
        self._scanner.take()
        if self._scanner.kind != "string":
            raise self._scanner.syntax_error("a file's name in quotes")
        name = self._scanner.take()[1:-1]
        self._scanner.expect(";")
        return st.Include(name)

    def _old_register(self) -> st.Register:
        kind = "qubit" if self._scanner.take() == "qreg" else "bit"
        name, size = self._scanner.name(), self._enclosed("[", "]")
        self._scanner.expect(";")
        return st.Register(name, st.Type(kind, size, []))

    def _declaration(self) -> st.Declaration:
        scanner = self._scanner
        prefix = scanner.take() if scanner.token in ("const", "input", "output") else ""
        type_, name = self._type(), scanner.name()
        declaration: st.Declaration
        if prefix == "input":
            declaration = st.Input(name, type_)
        elif type_.name in ("qubit", "bit") and not type_.shape:
            declaration = st.Register(
                name, type_, self._measured() if scanner.accept("=") else None
            )
        elif scanner.token == ";":
            raise unsupported(
                f"the variable {quoted(name)} with no value",
                "give it one there, or declare it as an input",
            )
        else:
            scanner.expect("=")
            declaration = st.Constant(name, type_, self._item())
        scanner.expect(";")
        return declaration

    def _type(self) -> st.Type:
        scanner = self._scanner
        if scanner.token in _OTHER_TYPES:
            raise unsupported(f"the type {scanner.token!r}", "write its values in place")
        if scanner.token not in _TYPES:
            raise scanner.syntax_error("a type such as 'int' or 'float'")
        if not scanner.accept("array"):
            return st.Type(scanner.take(), self._enclosed("[", "]"), [])
        scanner.expect("[")
        with scanner.nested():
            element = self._type()
        scanner.expect(",")
        return element._replace(shape=scanner.items(self._expression, "]"))

    def _alias(self) -> st.Alias:
        self._scanner.take()
        name = self._scanner.name()
        self._scanner.expect("=")
        parts = [self._operand()]
        while self._scanner.accept("++"):
            parts.append(self._operand())
        self._scanner.expect(";")
        return st.Alias(name, parts)

    def _definition(self) -> st.GateDefinition:
        scanner = self._scanner
        is_opaque, name = scanner.take() == "opaque", scanner.name()
        parameters = scanner.items(scanner.name, ")") if scanner.accept("(") else []
        qubits = scanner.items(scanner.name, ";" if is_opaque else "{")
        with scanner.nested():
            body = None if is_opaque else list(self.statements("}"))
        return st.GateDefinition(name, parameters, qubits, body)

    def _call_or_assignment(self) -> st.GateCall | st.Measurement:
        scanner, modifiers = self._scanner, []
        while self._version == 3 and scanner.token in _MODIFIERS:
            modifiers.append((scanner.take(), self._enclosed("(", ")")))
            scanner.expect("@")
        if scanner.kind != "name":
            raise scanner.syntax_error("a statement")
        first = self._operand()
        if scanner.token in _ASSIGNMENTS and not modifiers:
            scanner.take()
            qubits = self._measured()
            scanner.expect(";")
            return st.Measurement(qubits, first)
        if first.indices:
            raise scanner.syntax_error("'='", is_missing=True)
        arguments = scanner.items(self._expression, ")") if scanner.accept("(") else []
        if scanner.token == "[":
            raise unsupported("a gate with a duration", "leave the duration out")
        return st.GateCall(first.name, modifiers, arguments, scanner.items(self._operand, ";"))

    def _measured(self) -> st.Operand:
        """Read what follows the "=" after bits or a variable."""
        if not self._scanner.accept("measure"):
            raise unsupported("an assignment", "declare each number once, with its value")
        return self._operand()

    def _measurement(self) -> st.Measurement:
        qubits = self._measured()
        bits = self._operand() if self._scanner.accept("->") else None
        self._scanner.expect(";")
        return st.Measurement(qubits, bits)

    def _directive(self) -> st.Directive:
        name = self._scanner.take()
        if name == "delay":
            self._skip_duration()
        return st.Directive(name, self._scanner.items(self._operand, ";"))

    def _skip_duration(self) -> None:
        self._scanner.expect("[")
        depth = 0
        while self._scanner.kind != "end" and (depth or self._scanner.token != "]"):
            depth += {"[": 1, "]": -1}.get(self._scanner.take(), 0)
        self._scanner.expect("]")

    def _loop(self) -> st.Loop:
        scanner = self._scanner
        scanner.take()
        is_typed = scanner.token in _TYPES + _OTHER_TYPES  # early drafts had no type here
        type_, variable = self._type() if is_typed else st.Type("int", None, []), scanner.name()
        scanner.expect("in")
        values = self._index() if scanner.token == "[" else self._item()
        start = scanner.count
        with scanner.nested():
            body = list(self.statements("}")) if scanner.accept("{") else self._next()
        return st.Loop(variable, type_, values, body, scanner.count - start)

    def _block(self) -> st.Block:
        if self._scanner.accept("box") and self._scanner.token == "[":
            self._skip_duration()
        self._scanner.expect("{")
        with self._scanner.nested():
            return st.Block(list(self.statements("}")))

    def _operand(self) -> st.Operand:
        name, indices = self._scanner.name(), []
        while self._scanner.token == "[":
            indices.append(self._index())
        return st.Operand(name, indices)

    def _index(self) -> Expression | st.Range | st.Choice:
        """Read square brackets with a number, a range or a set in them."""
        scanner = self._scanner
        scanner.take()
        index: Expression | st.Range | st.Choice = [] if scanner.token == ":" else self._item()
        if isinstance(index, list) and scanner.accept(":"):
            step, end = None, self._bound()
            if scanner.accept(":"):
                step, end = end, self._bound()
            index = st.Range(index or None, step, end)
        scanner.expect("]")
        return index

    def _bound(self) -> Expression | None:
        return None if self._scanner.token in (":", "]") else self._expression()

    def _item(self) -> Expression | st.Choice:
        if not self._scanner.accept("{"):
            return self._expression()
        with self._scanner.nested():
            return st.Choice(self._scanner.items(self._item, "}"))

    def _enclosed(self, opening: str, closing: str) -> Expression | None:
        """Read an expression in brackets, if one follows."""
        if not self._scanner.accept(opening):
            return None
        expression = self._expression()
        self._scanner.expect(closing)
        return expression

    def _expression(self) -> Expression:
        return parse_expression(self._scanner, self._version)
