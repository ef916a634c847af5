"""The names that a statement can see: registers, constants, inputs and a gate's arguments."""

import math
from collections import ChainMap
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from pauli_cli.runtime.errors import quoted
from pauli_cli.solvers.vqe.qasm import statements as st
from pauli_cli.solvers.vqe.qasm.expressions import Expression
from pauli_cli.solvers.vqe.qasm.refusals import Refusal, Repetitions, unsupported
from pauli_cli.solvers.vqe.qasm.values import Angle, Array, Formula, Value, evaluate, position

_CONSTANTS = {
    "pi": math.pi,
    "π": math.pi,
    "tau": math.tau,
    "τ": math.tau,
    "euler": math.e,
    "ℇ": math.e,
}
_MIN_REAL_BITS = 32


class Wires(NamedTuple):
    """Qubits or bits, by their numbers in the circuit."""

    kind: str
    """"qubit" or "bit"."""
    numbers: Sequence[int]
    is_single: bool
    """Whether this is one wire, which a gate on whole registers takes again each time."""


class Scope:
    """The names of a block, before those of the blocks around it."""

    def __init__(self, version: int, outer: "Scope | None" = None) -> None:
        self._version = version
        self._repetitions: Repetitions = outer._repetitions if outer else Repetitions()
        around = outer._names if outer else ChainMap[str, object](dict(_CONSTANTS))
        self._names: ChainMap[str, object] = around.new_child()
        self._constants: dict[str, object] = {}

    def inner(self) -> "Scope":
        """Return the scope of a block inside this one."""
        return Scope(self._version, self)

    def of_gate(self) -> "Scope":
        """Return the scope of a gate's body, which sees only the constants of this one."""
        scope = self.inner()
        scope._names = ChainMap({}, self._constants, dict(_CONSTANTS))
        return scope

    def declare(self, name: str, value: Value | Array | Wires) -> None:
        """Give a name its meaning in this block."""
        if name in self._names.maps[0] or name.startswith("$"):
            raise Refusal(f"declares {quoted(name)}, a name that is taken; choose another")
        self._names[name] = value
        if _is_fixed(value):
            self._constants[name] = value

    def real(self, expression: Expression) -> Value:
        """Return the value of an angle or an exponent."""
        value = evaluate(expression, self._names, "real" if self._version == 2 else "exact")
        if isinstance(value, Formula):
            self._repetitions.add(len(value.steps) - len(expression))
        return value

    def integer(self, expression: Expression | st.Choice) -> int:
        """Return the value of an `int`, an index, a size or a count."""
        if isinstance(expression, list):
            value = evaluate(expression, self._names, "rounded")
            if isinstance(value, int):
                return value
        raise Refusal(
            "has an int, a size, an index or a count that is no fixed 64-bit integer; write the "
            "integer that is meant"
        )

    def size(self, expression: Expression) -> int:
        """Return the size of a register, an array or a type."""
        size = self.integer(expression)
        if size < 0:
            raise Refusal(f"has the size {size}; write a positive one")
        return size

    def constant(self, type_: st.Type, given: Expression | st.Choice) -> Value | Array:
        """Return the value of a variable or an array of this type."""
        if not type_.shape and isinstance(given, list):
            is_integer = type_.name in ("int", "uint")
            return self._as_type(type_, self.integer(given) if is_integer else self.real(given))
        if type_.shape and isinstance(given, st.Choice):
            row = type_._replace(shape=type_.shape[1:])
            if len(given.items) == self.size(type_.shape[0]):
                return Array([self.constant(row, item) for item in given.items])
        raise Refusal("gives a value that has not the declared shape; list each element in braces")

    def loop_values(self, loop: st.Loop) -> Iterator[Value | Array]:
        """Return the values that a loop's variable takes."""
        given, type_ = loop.values, loop.type
        if isinstance(given, st.Choice):
            self._repetitions.add(len(given.items) * loop.num_tokens)
            return (self.constant(type_, item) for item in given.items)
        if isinstance(given, list) or not (given.start and given.end):
            raise unsupported(
                "a loop over neither a whole range nor a set", "write [0:3] or {0, 1, 2, 3}"
            )
        start, end, step = self.integer(given.start), self.integer(given.end), self._step(given)
        count = max(0, (end - start) // step + 1)
        self._repetitions.add(count * loop.num_tokens)
        return (self._as_type(type_, start + k * step) for k in range(count))

    def wires(self, operand: st.Operand) -> Wires:
        """Return the qubits or bits that an operand names."""
        name, wires = operand.name, self._names.get(operand.name)
        if not isinstance(wires, Wires):
            raise Refusal(f"uses {quoted(name)}, which is no register there; declare it first")
        for index in operand.indices:
            if wires.is_single:
                raise Refusal(f"indexes a single {wires.kind} of {quoted(name)}; drop the index")
            numbers = self._selected(wires.numbers, index, name)
            wires = Wires(wires.kind, numbers, isinstance(index, list))
        return wires

    def joined(self, parts: list[st.Operand]) -> Wires:
        """Return the register that `a ++ b` names."""
        all_wires = []
        for part in parts:
            all_wires.append(self.wires(part))
            self._repetitions.add(len(all_wires[-1].numbers))
        if len(parts) == 1:
            return all_wires[0]
        if len({wires.kind for wires in all_wires}) > 1:
            raise Refusal("joins qubits with bits; give each kind its own name")
        numbers = [number for wires in all_wires for number in wires.numbers]
        if len(set(numbers)) < len(numbers):
            raise Refusal("joins a register with a part of itself; name each qubit or bit once")
        return Wires(all_wires[0].kind, numbers, False)

    def _selected(
        self, numbers: Sequence[int], index: Expression | st.Range | st.Choice, name: str
    ) -> Sequence[int]:
        def place(given: Expression | st.Choice) -> int:
            return position(self.integer(given), len(numbers), name)

        if isinstance(index, list):
            return [numbers[place(index)]]
        selected: Sequence[int]
        if isinstance(index, st.Choice):
            selected = [numbers[place(item)] for item in index.items]
        else:
            step = self._step(index)
            start = place(index.start) if index.start else None
            stop = place(index.end) + (1 if step > 0 else -1) if index.end else -1
            selected = numbers[start : None if stop < 0 else stop : step]
        if not selected:
            raise Refusal(
                f"has an empty slice of {quoted(name)}; write start:end or start:step:end, where "
                "the end is included"
            )
        return selected

    def _step(self, given: st.Range) -> int:
        step = self.integer(given.step) if given.step else 1
        if not step:
            raise Refusal("has a range with the step 0; write start:end or start:step:end")
        return step

    def _as_type(self, type_: st.Type, value: Value) -> Value:
        """Return a value as a variable holds it, or refuse one that it would wrap or round."""
        name, bits = type_.name, min(self.size(type_.size), 64) if type_.size else 64
        if name in ("int", "uint"):
            lowest = 0 if name == "uint" else -(1 << bits) // 2
            if isinstance(value, int) and lowest <= value < lowest + (1 << bits):
                return value
            raise unsupported(f"the value {value} in the type {name}[{bits}]", "declare it as int")
        if name not in ("float", "angle") or bits < _MIN_REAL_BITS:
            size = f"[{bits}]" if type_.size else ""
            raise unsupported(f"a value of the type {name}{size}", "declare it as float")
        if name == "float":
            return value if isinstance(value, Formula) else float(value)
        if isinstance(value, Formula) or not 0 <= value < math.tau:
            raise unsupported("an angle that may wrap around 2π", "declare it as float")
        return Angle(value)


def _is_fixed(value: Value | Array | Wires) -> bool:
    if isinstance(value, Array):
        return all(map(_is_fixed, value.elements))
    return isinstance(value, int | float)
