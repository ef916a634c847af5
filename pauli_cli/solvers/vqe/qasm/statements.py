"""The statements that are read, as the parser hands them to the interpreter."""

from dataclasses import dataclass
from typing import NamedTuple

from pauli_cli.solvers.vqe.qasm.expressions import Expression
from pauli_cli.solvers.vqe.qasm.refusals import Place


class Range(NamedTuple):
    """The integers `start:step:end`, with the end among them."""

    start: Expression | None
    step: Expression | None
    end: Expression | None


class Choice(NamedTuple):
    """Values in braces: a set of indices, a loop's values, or an array's elements."""

    items: "list[Expression | Choice]"


class Operand(NamedTuple):
    """Qubits or bits: a name, and what each pair of brackets after it holds."""

    name: str
    indices: list[Expression | Range | Choice]


class Type(NamedTuple):
    """A type such as `int[8]`, or that of an array's elements together with the array's shape."""

    name: str
    size: Expression | None
    shape: list[Expression]


@dataclass(frozen=True)
class Include:
    name: str


@dataclass(frozen=True)
class Register:
    """The declaration of qubits or bits."""

    name: str
    type: Type
    measured: Operand | None = None
    """The qubits of `bit[2] c = measure q;`."""


@dataclass(frozen=True)
class Input:
    name: str
    type: Type


@dataclass(frozen=True)
class Constant:
    """A variable with its value. None can change, since assignments are refused."""

    name: str
    type: Type
    value: Expression | Choice


@dataclass(frozen=True)
class Alias:
    name: str
    parts: list[Operand]


@dataclass(frozen=True)
class GateDefinition:
    name: str
    parameters: list[str]
    qubits: list[str]
    body: "list[Located] | None"
    """None for a gate that is declared `opaque`."""


@dataclass(frozen=True)
class GateCall:
    name: str
    modifiers: list[tuple[str, Expression | None]]
    arguments: list[Expression]
    operands: list[Operand]


@dataclass(frozen=True)
class Measurement:
    qubits: Operand
    bits: Operand | None


@dataclass(frozen=True)
class Directive:
    """A `barrier`, a `delay` or a `reset`. With no operands it acts on all qubits."""

    name: str
    operands: list[Operand]


@dataclass(frozen=True)
class Loop:
    variable: str
    type: Type
    values: Range | Choice | Expression
    body: "list[Located]"
    num_tokens: int
    """The length of the body's text."""


@dataclass(frozen=True)
class Block:
    """Statements in braces, or in a `box`."""

    body: "list[Located]"


Declaration = Register | Input | Constant | Alias
Statement = (
    Declaration | Include | GateDefinition | GateCall | Measurement | Directive | Loop | Block
)
Located = tuple[Place, Statement]
