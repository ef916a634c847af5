"""Reading the user's circuit from OpenQASM, around the places where Qiskit would misread it."""

import io
import operator
import re
from collections.abc import Iterator
from contextlib import redirect_stderr
from pathlib import Path
from typing import Any

from pauli_cli.runtime.errors import PauliError, first_line, quoted
from pauli_cli.runtime.option_names import option
from pauli_cli.runtime.option_values import ANSATZES

_MOST_BYTES = 1 << 26
_ON_INTEGERS = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.floordiv}


def read_qasm(path: Path) -> Any:
    """Return the circuit in a file of OpenQASM 2 or 3. Only the latter has free parameters."""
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
        return _version_2(text, path) if version[1] == "2" else _version_3(text, path)
    except PauliError:
        raise
    except Exception as error:  # the parsers' exceptions have no common base
        raise PauliError(
            f"Qiskit cannot read {path} as OpenQASM {version[1]} ({first_line(error)}); correct it"
        ) from None


def _version_2(text: str, path: Path) -> Any:
    """Return the circuit of OpenQASM 2, with Qiskit's gate for each name that it leaves undefined.

    Qiskit's exporter takes gates such as sx and rzz for granted. One that is passed to the parser
    replaces the file's own of that name, so each is passed only once the parser has missed it.
    """
    from qiskit import qasm2

    spare = {gate.name: gate for gate in qasm2.LEGACY_CUSTOM_INSTRUCTIONS}
    needed: list[Any] = []
    while True:
        try:
            return qasm2.loads(text, include_path=[path.parent], custom_instructions=needed)
        except qasm2.QASM2ParseError as error:
            undefined = re.search(r"'(\w+)' is not defined", error.message)
            if not undefined or undefined[1] not in spare:
                raise
            needed.append(spare.pop(undefined[1]))


def _version_3(text: str, path: Path) -> Any:
    """Return the circuit of OpenQASM 3."""
    from openqasm3 import ast, parse
    from qiskit_qasm3_import import convert

    with redirect_stderr(io.StringIO()):  # the parser would print each error too
        program = parse(text)
    for node in _nodes(program):
        if isinstance(node, ast.QuantumGateDefinition):
            _number_parameters(node)
        elif isinstance(node, ast.QuantumGate | ast.QuantumPhase):
            _refuse_rounded_division(node, path)
    return convert(program)


def _number_parameters(definition: Any) -> None:
    """Rename a gate's parameters to sort as declared, since Qiskit binds them alphabetically."""
    from openqasm3 import ast

    names = {each.name: f"{k:06}:{each.name}" for k, each in enumerate(definition.arguments)}
    for node in _nodes([definition.arguments, definition.body]):
        if isinstance(node, ast.Identifier):
            node.name = names.get(node.name, node.name)


def _refuse_rounded_division(gate: Any, path: Path) -> None:
    """Refuse a gate such as ry(1/2), whose angle is 0 in OpenQASM 3 and 0.5 in OpenQASM 2."""
    from openqasm3 import ast

    for node in _nodes(gate):
        if isinstance(node, ast.BinaryExpression) and node.op.name == "/":
            top, bottom = _integer(node.lhs), _integer(node.rhs)
            if top and bottom and top % bottom:
                raise PauliError(
                    f"line {gate.span.start_line} of {path} divides the integers {top}/{bottom}, "
                    f"which OpenQASM 3 rounds to an integer; write {top}.0/{bottom}"
                )


def _integer(node: Any) -> int | None:
    """Return the value of an expression that has only integers in it, and None for any other."""
    from openqasm3 import ast

    if isinstance(node, ast.IntegerLiteral):
        return node.value
    if isinstance(node, ast.UnaryExpression) and node.op.name == "-":
        value = _integer(node.expression)
        return None if value is None else -value
    if isinstance(node, ast.BinaryExpression) and node.op.name in _ON_INTEGERS:
        left, right = _integer(node.lhs), _integer(node.rhs)
        if left is not None and right is not None:
            return _ON_INTEGERS[node.op.name](left, right)
    return None


def _nodes(tree: Any) -> Iterator[Any]:
    """Yield every node of a syntax tree, or of a list of them."""
    from openqasm3 import ast

    pending = [tree]
    while pending:
        item = pending.pop()
        if isinstance(item, list):
            pending += reversed(item)
        elif isinstance(item, ast.QASMNode):
            yield item
            pending += vars(item).values()
