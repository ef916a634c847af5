"""Writing out the fixed loops and the boxes of a user's Qiskit circuit."""

from typing import Any

from pauli_cli.runtime.errors import PauliError
from pauli_cli.solvers.vqe.qasm.refusals import MAX_GATES

_FIXED_BLOCKS = ("for_loop", "box")


def unrolled(circuit: Any) -> Any:
    """Return a circuit with each `for_loop` and `box` replaced by its gates."""
    if not any(map(_is_fixed_block, circuit.data)):
        return circuit
    result = circuit.copy_empty_like()
    for gate in circuit.data:
        if not _is_fixed_block(gate):
            result.append(gate)
            continue
        values, variable = gate.params[:2] if gate.name == "for_loop" else ([0], None)
        body = unrolled(gate.operation.blocks[0])
        _check_loop(values, body, MAX_GATES - len(result.data))
        is_used = variable in set(body.parameters)
        for value in values:
            step = body.assign_parameters({variable: value}) if is_used else body
            result.compose(step, gate.qubits, gate.clbits, inplace=True)
    return result


def _is_fixed_block(gate: Any) -> bool:
    return bool(gate.is_control_flow()) and gate.name in _FIXED_BLOCKS


def _check_loop(values: Any, body: Any, max_gates: int) -> None:
    """Refuse a loop that is no fixed sequence of at most `max_gates` gates."""
    from qiskit.circuit import BreakLoopOp, ContinueLoopOp

    if body.num_vars or not isinstance(values, range | tuple | list):
        raise PauliError(
            "the circuit has a for_loop or a box with classical variables; write out its gates"
        )
    for gate in body.data:
        if isinstance(gate.operation, BreakLoopOp | ContinueLoopOp):
            raise PauliError(
                f"the circuit has a jump in a loop ({gate.name}); write out the loop's gates"
            )
    if len(values) * max(len(body.data), 1) > max_gates:
        raise PauliError(
            f"the circuit has a for_loop that takes it beyond the limit of {MAX_GATES:,} gates; "
            "shorten the loop"
        )
