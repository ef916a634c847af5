"""How many circuits fit into one job, by IBM's page on job limits.

The limits count for the whole job, and after twirling and decoupling, which the client adds later.
So we count the most that those can add.
"""

from collections import Counter
from collections.abc import Iterator
from typing import Any

from pauli_cli.runtime.errors import PauliError
from pauli_cli.runtime.option_names import option
from pauli_cli.solvers.devices.ibm.cost import randomizations

INSTRUCTIONS_A_QUBIT = 26_800_000
GATES_A_JOB = {"rz": 30_000_000, "sx": 20_000_000, "two-qubit": 5_000_000}
BYTES_A_JOB = 300_000_000

# A run is sent with a description of each layer's twirl. These give 1.05 to 1.75 times what the
# pinned client sends, for 1 to 20 qubits and up to 55 layers.
_BYTES_A_LAYER, _BYTES_A_LAYER_AND_QUBIT, _BYTES_A_TWO_QUBIT_GATE = 6500, 350, 800
_BYTES_OF_OPTIONS = 5000

_INSTRUCTIONS = {"rz": 1, "delay": 1, "sx": 2, "x": 2, "two-qubit": 5, "measure": 10, "init": 50}
_ADDED_A_LAYER = Counter(rz=5, sx=2, x=2, delay=3)
"""On each qubit: a twirl is three RZ and two SX, and decoupling two X between RZs and delays."""


def runs_within_limits(circuits: list[Any], shots: int) -> int:
    """Return how many runs of the heaviest circuit fit into a job. Refuse if not even one does."""
    twirls, _ = randomizations(shots)
    fitting = []
    for circuit in circuits:
        for what, count, limit in _loads(circuit, twirls):
            if count > limit:
                raise PauliError(
                    f"a circuit would take up to {count:,} {what} with its twirls, and IBM allows "
                    f"a job {limit:,}; shorten it (with {option('depth')}, unless the circuit is "
                    f"your own), or choose a {option('mitigation')} that does not fold"
                )
            fitting.append(limit // max(1, count))
    return min(fitting)


def _loads(circuit: Any, twirls: int) -> Iterator[tuple[str, int, int]]:
    """Yield what is limited, how much of it one run of the circuit takes, and the limit."""
    by_qubit: dict[Any, Counter[str]] = {}
    gates: Counter[str] = Counter()
    for gate in circuit.data:
        if gate.name != "barrier":
            kind = "two-qubit" if len(gate.qubits) == 2 else gate.name
            gates[kind] += 1
            for qubit in gate.qubits:
                by_qubit.setdefault(qubit, Counter(init=1))[kind] += 1
    layers = 1 + circuit.depth(lambda gate: gate.name != "barrier" and len(gate.qubits) == 2)
    added = Counter({kind: layers * count for kind, count in _ADDED_A_LAYER.items()})
    busiest = max(_instructions(own + added) for own in by_qubit.values())
    yield "instructions on one qubit", twirls * busiest, INSTRUCTIONS_A_QUBIT
    for kind, limit in GATES_A_JOB.items():
        yield f"{kind} gates", twirls * (gates[kind] + len(by_qubit) * added[kind]), limit
    size = layers * (_BYTES_A_LAYER + _BYTES_A_LAYER_AND_QUBIT * len(by_qubit))
    size += _BYTES_A_TWO_QUBIT_GATE * gates["two-qubit"]
    yield "bytes", size, BYTES_A_JOB - _BYTES_OF_OPTIONS


def _instructions(gates: Counter[str]) -> int:
    """Count control instructions. A gate that IBM does not list counts as a two-qubit one."""
    unlisted = _INSTRUCTIONS["two-qubit"]
    return sum(_INSTRUCTIONS.get(kind, unlisted) * count for kind, count in gates.items())
