"""A file as a flat list of calls, whose size is known before any gate is built."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from pauli_cli.solvers.vqe.qasm.refusals import MAX_MATRIX_QUBITS, Place
from pauli_cli.solvers.vqe.qasm.values import Formula, Value

CONTROLS = ("ctrl", "negctrl")
_GATES_PER_CALL = 10
"""What the call of a defined gate counts beside its body. Qiskit needs about that much time."""
_GATES_PER_MODIFIED_CALL = 150
"""What a call counts more inside a gate under a modifier, as Qiskit copies it at every level."""
_GATES_PER_REBUILT_CALL = 30
"""What a call inside a gate counts more in version 2, which builds each body anew."""
_GATES_PER_CONTROLLED_GATE = 10
"""About how many gates one becomes under a control. n controls at once cost n² times that."""
_MERGING_CONTROLS = ("x", "cx", "ccx", "p", "cp", "u1", "cu1")
"""The gates on which Qiskit takes a chain of controls at once. On others each one multiplies."""


class Cost(NamedTuple):
    """The estimated size of a gate, with the definitions that it calls written out."""

    gates: int = 1
    depth: int = 0
    """How many definitions and modifiers lie inside each other."""
    angle_steps: int = 1
    """The length of the longest angle."""
    angle_names: int = 1
    """The most occurrences of parameters in one angle."""
    inner_calls: int = 0
    """How many calls of defined gates lie inside it."""


class Modifier(NamedTuple):
    name: str
    """"ctrl", "negctrl", "inv" or "pow"."""
    value: Value
    """The number of controls, or the exponent."""


@dataclass(frozen=True)
class Builtin:
    """A gate or an instruction that Qiskit has."""

    name: str
    """Qiskit's name for it, or "U", "id", "u0" or "gphase"."""
    num_parameters: int = 0
    num_qubits: int = 1
    cost: Cost = field(default_factory=Cost)
    has_control: bool = False
    has_open_root: bool = False


@dataclass(frozen=True, eq=False)
class Definition:
    """A gate that is defined by other gates."""

    parameters: list[str]
    num_qubits: int
    calls: "list[Call]"

    @property
    def num_parameters(self) -> int:
        return len(self.parameters)

    @cached_property
    def cost(self) -> Cost:
        costs = [Cost(gates=_GATES_PER_CALL), *(call.cost for call in self.calls)]
        gates, depths, steps, names, inner_calls = zip(*costs, strict=True)
        own_calls = sum(isinstance(call.gate, Definition) for call in self.calls)
        return Cost(
            sum(gates), max(depths) + 1, max(steps), max(names), sum(inner_calls) + own_calls
        )

    @cached_property
    def has_control(self) -> bool:
        """Whether it has a control modifier, at any depth."""
        return any(
            call.gate.has_control or any(name in CONTROLS for name, _ in call.modifiers)
            for call in self.calls
        )

    @cached_property
    def has_open_root(self) -> bool:
        """Whether it has a power that may be fractional and that depends on its parameters."""
        return any(call.has_open_root for call in self.calls)


class Call(NamedTuple):
    """A gate or an instruction, on one or more lists of qubits in turn."""

    place: Place
    gate: Builtin | Definition
    targets: list[tuple[int, ...]]
    arguments: tuple[Value, ...] = ()
    modifiers: tuple[Modifier, ...] = ()
    """In the order of the text, so the last one acts first."""
    bits: tuple[int, ...] = ()
    """Where a measurement puts the result of each target."""

    @property
    def formulas(self) -> list[Formula]:
        """The arguments and exponents that depend on parameters."""
        values = (*self.arguments, *(modifier.value for modifier in self.modifiers))
        return [value for value in values if isinstance(value, Formula)]

    @property
    def has_open_root(self) -> bool:
        is_root = any(isinstance(value, Formula) or value % 1 for _, value in self.modifiers)
        return (is_root or self.gate.has_open_root) and bool(self.formulas)

    @property
    def cost(self) -> Cost:
        inner, formulas = self.gate.cost, self.formulas
        steps = max((len(formula.steps) for formula in formulas), default=1)
        names = max((formula.num_names for formula in formulas), default=0)
        return Cost(
            self._gates_per_target(bool(formulas)) * len(self.targets),
            inner.depth + len(self.modifiers),
            inner.angle_steps + inner.angle_names * (steps - 1),
            inner.angle_names * names,
            inner.inner_calls,
        )

    def gates_for_nesting(self, version: int) -> int:
        """Return what this call counts beyond `cost.gates`, if each body is built anew."""
        return self.gate.cost.inner_calls * _GATES_PER_REBUILT_CALL if version == 2 else 0

    def _gates_per_target(self, has_formulas: bool) -> int:
        gates, width = self.gate.cost.gates, self.gate.num_qubits
        merges_controls = isinstance(self.gate, Builtin) and self.gate.name in _MERGING_CONTROLS
        for name, value in reversed(self.modifiers):
            if name == "pow":
                merges_controls, is_narrow = False, width <= MAX_MATRIX_QUBITS
                is_repeated = has_formulas or not is_narrow
                repeats = abs(int(value)) if is_repeated and not isinstance(value, Formula) else 1
                gates = gates * max(repeats, 1) + (4**width if is_narrow else 0)
            elif name in CONTROLS:
                assert isinstance(value, int)
                width += value
                controlled = (width - 1) ** 2 if merges_controls else gates * value**2
                gates = _GATES_PER_CONTROLLED_GATE * controlled
        copied_calls = self.gate.cost.inner_calls if self.modifiers else 0
        return gates + copied_calls * _GATES_PER_MODIFIED_CALL


@dataclass
class Program:
    """All that a file does."""

    version: int
    calls: list[Call] = field(default_factory=list)
    num_qubits: int = 0
    inputs: list[str] = field(default_factory=list)
    angle_inputs: list[str] = field(default_factory=list)
    """The inputs whose type is `angle`."""
    has_include: bool = False
    uses_library: bool = False
    """Whether it calls a gate that it does not define, other than U and gphase."""
    warnings: list[str] = field(default_factory=list)

    @property
    def is_like_braket(self) -> bool:
        """Whether it calls standard gates with no include, as only Braket's dialect allows."""
        return self.uses_library and not self.has_include
