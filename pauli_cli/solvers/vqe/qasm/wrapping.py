"""Finding a gate whose effect would change if an `input angle` wrapped around 2π.

pauli's free parameters are unbounded. A program that follows the specification reduces an angle,
and each sum or multiple of angles, to [0, 2π). The two agree if the difference is a global phase.
"""

from collections.abc import Mapping
from enum import IntEnum

from pauli_cli.solvers.vqe.qasm.program import CONTROLS, Builtin, Call, Definition, Program
from pauli_cli.solvers.vqe.qasm.values import Formula, Value, popped

_PERIODIC = ("gphase", "p", "cp", "u1", "cu1")
"""The gates that a turn of 2π leaves as they are. Most others change their sign."""
_CONTROLLED_ROTATIONS = ("crx", "cry", "crz", "cu", "cu3")
"""The gates in which that sign is no global phase."""
_WARNING = (
    "has a gate that would change if its input angle wrapped around 2π, as that type does in the "
    "specification; pauli reads it as an unbounded number, so declare it as 'input float'"
)


class _Shift(IntEnum):
    """How far wrapping may move a value."""

    NONE = 0
    WHOLE_TURNS = 1
    ANY = 2


def wrap_warnings(program: Program) -> list[str]:
    """Return a warning about the first call for which wrapping may matter, if there is one."""
    shifts, search = dict.fromkeys(program.angle_inputs, _Shift.WHOLE_TURNS), _Search()
    for call in program.calls if shifts else ():
        if search.matters(call, shifts, phase_counts=False):
            return [call.place.message(_WARNING)]
    return []


class _Search:
    """Follows shifted arguments into definitions, each of which it visits once for each case."""

    def __init__(self) -> None:
        self._known: dict[tuple[Definition, tuple[_Shift, ...], bool], bool] = {}

    def matters(self, call: Call, by_name: Mapping[str, _Shift], phase_counts: bool) -> bool:
        """Tell whether these shifts of the parameters may change what a call does."""
        gate, shifts = call.gate, tuple(_shift(each, by_name) for each in call.arguments)
        if not any(shifts):
            return False
        phase_counts |= any(
            name in CONTROLS or isinstance(value, Formula) or value % 1
            for name, value in call.modifiers
        )
        if isinstance(gate, Builtin):
            sign_counts = phase_counts or gate.name in _CONTROLLED_ROTATIONS
            return _Shift.ANY in shifts or (sign_counts and gate.name not in _PERIODIC)
        case = (gate, shifts, phase_counts)
        if case not in self._known:
            inner = dict(zip(gate.parameters, shifts, strict=True))
            self._known[case] = any(self.matters(each, inner, phase_counts) for each in gate.calls)
        return self._known[case]


def _shift(value: Value, by_name: Mapping[str, _Shift]) -> _Shift:
    """Return how far a value may move when its parameters do."""
    if not isinstance(value, Formula):
        return _Shift.NONE
    stack: list[tuple[_Shift, bool]] = []  # each with whether it is a fixed whole number
    for kind, item, num_operands in value.steps:
        operands = popped(stack, num_operands)
        shift = max((each for each, _ in operands), default=_Shift.NONE)
        if kind == "name":
            shift = by_name.get(item, _Shift.NONE)
        elif shift == _Shift.WHOLE_TURNS:
            is_multiple = item == "*" and any(is_whole for _, is_whole in operands)
            if item in ("sin", "cos", "tan"):
                shift = _Shift.NONE
            elif not is_multiple and item not in ("+", "-", "negative", "float"):
                shift = _Shift.ANY
        stack.append((shift, kind == "number" and not item % 1))
    return stack.pop()[0]
