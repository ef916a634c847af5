"""Evaluating an expression to a number, or to a formula if it has free parameters."""

import math
import operator
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Literal

from pauli_cli.runtime.errors import counted, quoted
from pauli_cli.solvers.vqe.qasm.expressions import Expression, Step
from pauli_cli.solvers.vqe.qasm.refusals import (
    MAX_EXPRESSION_STEPS,
    MAX_INTEGER,
    Refusal,
    long_expression,
    unsupported,
)

_Function = Callable[..., Any]


def _method(name: str) -> _Function:
    return operator.methodcaller(name)


_OPERATIONS: dict[tuple[str, int], tuple[_Function, _Function | None]] = {
    ("+", 2): (operator.add, operator.add),
    ("-", 2): (operator.sub, operator.sub),
    ("*", 2): (operator.mul, operator.mul),
    ("/", 2): (operator.truediv, operator.truediv),
    ("%", 2): (operator.mod, None),
    ("**", 2): (math.pow, operator.pow),
    ("pow", 2): (math.pow, operator.pow),
    ("negative", 1): (operator.neg, operator.neg),
    ("float", 1): (float, lambda angle: angle),
    ("abs", 1): (abs, abs),
    ("sqrt", 1): (math.sqrt, lambda angle: angle**0.5),
    ("exp", 1): (math.exp, _method("exp")),
    ("log", 1): (math.log, _method("log")),
    ("ln", 1): (math.log, _method("log")),
    ("sin", 1): (math.sin, _method("sin")),
    ("cos", 1): (math.cos, _method("cos")),
    ("tan", 1): (math.tan, _method("tan")),
    ("arcsin", 1): (math.asin, _method("arcsin")),
    ("arccos", 1): (math.acos, _method("arccos")),
    ("arctan", 1): (math.atan, _method("arctan")),
    ("asin", 1): (math.asin, _method("arcsin")),
    ("acos", 1): (math.acos, _method("arccos")),
    ("atan", 1): (math.atan, _method("arctan")),
}
"""By name and number of operands: the function on numbers, and that on Qiskit's expressions."""

Division = Literal["real", "exact", "rounded"]
"""What 3/2 is: 1.5 as in OpenQASM 2, refused as a likely slip, or 1 where an integer is wanted."""


@dataclass(frozen=True)
class Formula:
    """An expression in which only a file's inputs, or a gate's parameters, are left as names."""

    steps: Expression

    @staticmethod
    def of(name: str) -> "Formula":
        """Return the formula that is just this parameter."""
        return Formula([Step("name", name)])

    @property
    def num_names(self) -> int:
        """How often a parameter occurs."""
        return sum(step.kind == "name" for step in self.steps)


class Angle(float):
    """A fixed value of the type `angle`, which lies in [0, 2π)."""


Value = int | float | Formula


@dataclass(frozen=True)
class Array:
    """An array of values, or of further arrays."""

    elements: "list[Value | Array]"


def evaluate(expression: Expression, scope: Mapping[str, object], division: Division) -> Value:
    """Return an expression's value, with all that is known worked out."""
    stack: list[Any] = []
    for kind, value, num_operands in expression:
        operands = popped(stack, num_operands)
        if kind == "number":
            stack.append(float(value) if division == "real" else value)
        elif kind == "name":
            stack.append(_variable(value, scope))
        elif kind == "index":
            stack.append(_element(value, *operands))
        else:
            stack.append(_operate(value, list(map(_scalar, operands)), division))
    result = _scalar(stack.pop())
    if isinstance(result, float) and not math.isfinite(result):
        raise Refusal("has a number beyond double precision; write a smaller one")
    return result


def substitute(value: Value, arguments: Mapping[str, Any]) -> Any:
    """Return a value at these arguments, which are numbers or Qiskit's expressions."""
    if not isinstance(value, Formula):
        return value
    stack: list[Any] = []
    for kind, item, num_operands in value.steps:
        operands = popped(stack, num_operands)
        if kind != "operation":
            stack.append(arguments[item] if kind == "name" else item)
        elif all(isinstance(operand, int | float) for operand in operands):
            stack.append(_on_reals(item, operands))
        else:
            on_expressions = _OPERATIONS[item, num_operands][1]
            assert on_expressions
            stack.append(on_expressions(*operands))
    return stack.pop()


def position(index: object, length: int, name: str) -> int:
    """Return the place in a register or an array that an index means. −1 is the last."""
    if not isinstance(index, int):
        raise Refusal(f"has an index of {quoted(name)} that is no fixed integer; write one")
    if not -length <= index < length:
        raise Refusal(
            f"has the index {index} of {quoted(name)}, whose size is {length}; write one from 0 "
            f"to {length - 1}"
        )
    return index % length


def popped(stack: list[Any], count: int) -> list[Any]:
    """Remove the last `count` values of a stack, and return them in their order."""
    start = len(stack) - count
    operands = stack[start:]
    del stack[start:]
    return operands


def _variable(name: str, scope: Mapping[str, object]) -> Value | Array:
    value = scope.get(name)
    if value is None:
        raise Refusal(
            f"uses {quoted(name)}, which has no value there; declare it first, as 'input float' "
            "in OpenQASM 3 if it is free, and pass it to a gate as an argument"
        )
    if not isinstance(value, Value | Array):
        raise unsupported(f"the register {quoted(name)} as a number", "write a number or an input")
    return value


def _element(name: str, array: Value | Array, *indices: object) -> Value | Array:
    for index in indices:
        if not isinstance(array, Array):
            raise unsupported(f"an index into the number {quoted(name)}", "index only arrays")
        array = array.elements[position(index, len(array.elements), name)]
    return array


def _scalar(value: Value | Array) -> Value:
    if isinstance(value, Array):
        raise unsupported("a whole array in an expression", "name one element")
    return value


def _operate(name: str, operands: list[Value], division: Division) -> Value:
    if (name, len(operands)) not in _OPERATIONS:
        function = f"the function {quoted(name)} of {counted(len(operands), 'argument')}"
        raise unsupported(function, "write the value that it gives")
    integers = [operand for operand in operands if isinstance(operand, int)]
    if len(integers) == 2:
        return _on_integers(name, integers[0], integers[1], division)
    if name == "%":
        raise unsupported("a remainder of other numbers than integers", "write its value")
    if not any(isinstance(operand, Formula) for operand in operands):
        has_angle = any(isinstance(operand, Angle) for operand in operands)
        is_arithmetic = name in ("+", "-", "*", "/", "negative")
        return (_on_angles if has_angle and is_arithmetic else _on_reals)(name, operands)
    steps: Expression = []
    for operand in operands:
        steps += operand.steps if isinstance(operand, Formula) else [Step("number", operand)]
    if len(steps) >= MAX_EXPRESSION_STEPS:
        raise long_expression()
    return Formula([*steps, Step("operation", name, len(operands))])


def _on_reals(name: str, operands: list[Any]) -> int | float:
    with suppress(ArithmeticError, ValueError):
        result = _OPERATIONS[name, len(operands)][0](*operands)
        if math.isfinite(result):
            return result
    numbers = " and ".join(f"{operand:g}" for operand in operands)
    raise Refusal(f"applies {name!r} to {numbers}, which gives no finite real number; correct it")


def _on_angles(name: str, operands: list[Any]) -> Angle:
    """Return the angle that arithmetic gives, or refuse one that the type would wrap or round."""
    if name == "/" and isinstance(operands[1], Angle):
        raise unsupported("a division by an angle", "declare it as float")
    result = _on_reals(name, operands)
    if not 0 <= result < math.tau:
        raise unsupported("arithmetic on an angle that wraps around 2π", "declare it as float")
    return Angle(result)


def _on_integers(name: str, left: int, right: int, division: Division) -> int | float:
    result = _on_reals(name, [left, right])
    is_power = name in ("**", "pow")

    def way_out(as_real: str) -> str:
        return "write the integer that is meant" if division == "rounded" else as_real

    if abs(result) > MAX_INTEGER:
        raise Refusal(f"has an integer beyond 64 bits; {way_out('write it with a decimal point')}")
    if is_power and right < 0:
        raise unsupported(
            f"the negative power {left}**{right} of an integer", way_out(f"write {left}.0")
        )
    if name == "/" and left % right and (division != "rounded" or result < 0):
        rounding = "and programs round a negative quotient up or down"
        if division != "rounded":
            rounding = "which OpenQASM 3 rounds to an integer"
        advice = way_out(f"write {left}.0/{right}, or the integer that is meant")
        raise Refusal(f"divides the integers {left}/{right}, {rounding}; {advice}")
    if name == "%" and min(left, right) < 0 and result:
        raise unsupported("the remainder of a negative number", "make it positive first")
    if name == "/":
        return left // right
    return left**right if is_power else result
