"""The syntax of expressions. Each is kept in postfix order, so a long sum needs no recursion."""

from typing import Any, NamedTuple

from pauli_cli.runtime.errors import quoted
from pauli_cli.solvers.vqe.qasm.refusals import (
    MAX_EXPRESSION_STEPS,
    MAX_INTEGER,
    Refusal,
    long_expression,
    unsupported,
)
from pauli_cli.solvers.vqe.qasm.scanner import Scanner

_PRECEDENCE = {"+": 1, "-": 1, "*": 2, "/": 2, "%": 2, "**": 3}
_OTHER_OPERATORS = {"<<", ">>", "&", "|", "&&", "||", "==", "!=", "<", ">", "<=", ">=", "~", "!"}
_TIME_UNITS = ("dt", "ns", "us", "µs", "ms", "s")


class Step(NamedTuple):
    """An operand of an expression, or an operation on the values before it."""

    kind: str
    """"number", "name", "index" or "operation"."""
    value: Any = None
    """The number, the name, or the operation's sign or name."""
    num_operands: int = 0


Expression = list[Step]


def parse_expression(scanner: Scanner, version: int) -> Expression:
    """Read one expression. A power is `^` in version 2, and `**` in both."""
    parser = _Parser(scanner, version)
    parser.expression(1)
    return parser.steps


class _Parser:
    def __init__(self, scanner: Scanner, version: int) -> None:
        self._scanner, self._version = scanner, version
        self.steps: Expression = []

    def expression(self, min_precedence: int) -> None:
        """Read operands for as long as the operators between them bind at least so tightly."""
        self._operand()
        while _PRECEDENCE.get(sign := self._operator(), 0) >= min_precedence:
            self._scanner.take()
            if sign == "**":  # it groups from the right
                self._inner(_PRECEDENCE[sign])
            else:
                self.expression(_PRECEDENCE[sign] + 1)
            self._add(Step("operation", sign, 2))

    def _inner(self, min_precedence: int = 1) -> None:
        with self._scanner.nested():
            self.expression(min_precedence)

    def _operator(self) -> str:
        """Return the next token, unless it is an operator that is not read."""
        sign = self._scanner.token
        if sign == "^" and self._version == 2:
            return "**"
        if sign == "^":
            raise unsupported("'^', an exclusive or in OpenQASM 3", "write ** for a power")
        if sign in _OTHER_OPERATORS:
            raise unsupported(f"the operator {sign!r}", "write the value that it gives")
        return sign

    def _operand(self) -> None:
        scanner = self._scanner
        if scanner.kind in ("integer", "real"):
            self._add(Step("number", _number(scanner.kind, scanner.take())))
            if scanner.token == "im":
                raise unsupported("an imaginary number", "write a real one")
            if scanner.token in _TIME_UNITS:
                raise unsupported("a duration outside a delay", "leave it out")
        elif scanner.kind == "name":
            self._named(scanner.take())
        elif scanner.accept("("):
            self._inner()
            scanner.expect(")")
        elif self._operator() in ("-", "+"):
            sign = scanner.take()
            self._inner(_PRECEDENCE["**"])
            if sign == "-":
                self._add(Step("operation", "negative", 1))
        elif scanner.kind == "string":
            raise unsupported("a string of bits as a number", "write the number")
        else:
            raise scanner.syntax_error("a number or a name")

    def _named(self, name: str) -> None:
        """Read the rest of a variable, an element of an array, or a function's call."""
        scanner, start = self._scanner, len(self.steps)
        self._add(Step("name", name))
        while scanner.accept("["):
            self._add(Step("index", name, 1 + len(scanner.items(self._index, "]"))))
        if scanner.accept("("):
            del self.steps[start:]  # brackets before these hold a type's size, as in float[64](k)
            count = len(scanner.items(self._inner, ")"))
            self._add(Step("operation", name, count))

    def _index(self) -> None:
        if self._scanner.token not in (":", "{"):
            self._inner()
        if self._scanner.token in (":", "{"):
            raise unsupported("a slice of an array", "name each element")

    def _add(self, step: Step) -> None:
        if len(self.steps) == MAX_EXPRESSION_STEPS:
            raise long_expression()
        self.steps.append(step)


def _number(kind: str, text: str) -> int | float:
    """Return a literal's value. An integer that is too large for 64 bits becomes a float."""
    try:
        if kind == "real":
            return float(text)
        value = int(text, 0 if text[1:2].isalpha() else 10)
        return value if value <= MAX_INTEGER else float(value)
    except (ValueError, OverflowError):
        raise Refusal(f"has {quoted(text)}, which is no finite number; correct it") from None
