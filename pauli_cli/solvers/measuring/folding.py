"""Amplifying a device's noise by running each gate several times."""

from typing import Any

import numpy as np
from qiskit.circuit.library import RZGate

_NOISELESS = ("rz", "u1", "barrier", "measure")


def folded(circuit: Any, factor: int) -> Any:
    """A device's circuit with each gate G turned into G(G†G)…, `factor` gates in all.

    Qiskit's folding leaves one-qubit gates alone, and their noise would then stay in the result.
    """
    gates = []
    for gate in circuit.data:
        if gate.name in _NOISELESS or factor == 1:
            gates.append(gate)
            continue
        if gate.name == "sx":  # no device has its inverse
            turns = (
                gate.replace(operation=RZGate(angle), params=[angle]) for angle in (np.pi, -np.pi)
            )
            inverse = [next(turns), gate, next(turns)]
        else:
            inverse = [gate.replace(operation=gate.operation.inverse())]
        gates += [gate, *[*inverse, gate] * (factor // 2)]
    result = circuit.copy_empty_like()
    result.data = gates
    return result
