"""Multiplying a circuit's noise, by gates that undo each other."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import Any

from pauli_cli.runtime.errors import PauliError
from pauli_cli.runtime.option_names import option

Inverse = Callable[[Any, Any], list[Any]]
"""Takes a gate and its Qiskit circuit, and returns the native gates that undo the gate."""
_NOISELESS = ("rz", "u1", "barrier", "measure")


def folded(circuit: Any, factor: int, inverse: Inverse) -> Any:
    """Return a fitted circuit with `factor` times its noise: each gate G becomes G(G†G)….

    One-qubit gates are folded too, or the extrapolation would leave their noise in the result.
    """
    if factor == 1:
        return circuit
    gates = []
    for gate in circuit.data:
        if is_noiseless(gate):
            gates.append(gate)
        else:
            gates += [gate, *[*inverse(gate, circuit), gate] * (factor // 2)]
    result = circuit.copy_empty_like()
    result.data = gates
    return result


def folded_in_blocks(circuit: Any, factor: int, inverse: Inverse) -> Any:
    """Return a fitted circuit with each block B as B(B†B)…, and barriers between the copies.

    This is for a circuit that is transpiled further. If that merges the gates of a block, it does
    so in each copy, and the noise still grows by the factor.
    """
    result = circuit.copy_empty_like()
    for block in _blocks(circuit):
        copies = [block]
        if not all(map(is_noiseless, block)):
            undoing = [each for gate in block[::-1] for each in inverse(gate, circuit)]
            copies += [undoing, block] * (factor // 2)
        for number, copy in enumerate(copies):
            if number:
                result.barrier(*block[0].qubits)
            for gate in copy:
                result.append(gate)
    return result


def without_folding(cause: str) -> PauliError:
    """Return the refusal of a backend on which circuits cannot be folded."""
    return PauliError(
        f"{cause}, so its noise cannot be amplified; set {option('mitigation')} to readout or "
        "reference"
    )


def is_noiseless(gate: Any) -> bool:
    """Tell whether an instruction adds no noise that folding could multiply."""
    return gate.name in _NOISELESS


def _blocks(circuit: Any) -> Iterator[list[Any]]:
    """Yield each unbroken run of one-qubit gates on a qubit, and each other instruction alone."""
    runs = defaultdict(list)
    for gate in circuit.data:
        if len(gate.qubits) == 1 and gate.name not in ("barrier", "measure"):
            runs[gate.qubits[0]].append(gate)
        else:
            yield from (runs.pop(qubit) for qubit in gate.qubits if qubit in runs)
            yield [gate]
    yield from runs.values()
