"""Numbering a circuit's qubits and bits, and naming its free parameters."""

import math

from pauli_cli.runtime.errors import large_number
from pauli_cli.solvers.vqe.qasm import statements as st
from pauli_cli.solvers.vqe.qasm.program import Program
from pauli_cli.solvers.vqe.qasm.refusals import (
    MAX_BITS,
    MAX_DEPTH,
    MAX_INPUTS,
    MAX_QUBITS,
    Refusal,
    unsupported,
)
from pauli_cli.solvers.vqe.qasm.scope import Scope, Wires
from pauli_cli.solvers.vqe.qasm.values import Array, Formula


class Declarations:
    """Adds what a file declares to its `Program`."""

    def __init__(self, program: Program) -> None:
        self._program, self._num_bits = program, 0
        self._is_physical: bool | None = None
        """Whether qubits are named $0, $1, …, once the first has been seen."""

    def register(self, given: st.Register, scope: Scope) -> None:
        """Declare qubits or bits, which follow those that were declared before."""
        size = scope.size(given.type.size) if given.type.size else 1
        if given.type.name == "bit":
            _check_count(size, MAX_BITS, "bits in a register")
            wires = self.new_bits(size)
        else:
            start = self._program.num_qubits
            self._widen(start + size, is_physical=False)
            wires = Wires("qubit", range(start, start + size), False)
        scope.declare(given.name, wires._replace(is_single=not given.type.size))

    def new_bits(self, count: int) -> Wires:
        """Return bits that are not yet in use."""
        self._num_bits += count
        return Wires("bit", range(self._num_bits - count, self._num_bits), False)

    def physical(self, name: str) -> Wires:
        """Return the qubit `$k`, which is qubit k of the circuit."""
        number = int(name[1:20])  # longer numbers are beyond the limit too
        self._widen(number + 1, is_physical=True)
        return Wires("qubit", [number], True)

    def input(self, given: st.Input, scope: Scope) -> None:
        """Declare a free parameter, or an array of them."""
        if given.type.name not in ("float", "angle"):
            raise unsupported(
                f"an input of the type {given.type.name}", "make it a float, or a const"
            )
        shape = [scope.size(size) for size in given.type.shape]
        if 0 in shape or len(shape) > MAX_DEPTH:
            raise unsupported("an array that is empty or too deep", "leave it out")
        _check_count(len(self._program.inputs) + math.prod(shape), MAX_INPUTS, "free parameters")
        start = len(self._program.inputs)
        scope.declare(given.name, self._parameters(given.name, shape))
        if given.type.name == "angle":
            self._program.angle_inputs += self._program.inputs[start:]

    def _parameters(self, name: str, shape: list[int]) -> Formula | Array:
        if shape:
            return Array([self._parameters(f"{name}[{k}]", shape[1:]) for k in range(shape[0])])
        self._program.inputs.append(name)
        return Formula.of(name)

    def _widen(self, num_qubits: int, is_physical: bool) -> None:
        if self._is_physical not in (None, is_physical):
            raise unsupported("both declared qubits and physical ones such as $0", "use one kind")
        _check_count(num_qubits, MAX_QUBITS, "qubits")
        self._is_physical = is_physical
        self._program.num_qubits = max(self._program.num_qubits, num_qubits)


def _check_count(count: int, limit: int, things: str) -> None:
    if count > limit:
        raise Refusal(
            f"needs {large_number(count)} {things} and the limit is {limit:,}; declare fewer"
        )
