"""The circuits that one backend runs for one energy, and how often it runs each."""

import math
from dataclasses import dataclass
from typing import Any

from pauli_cli.solvers.measuring.groups import Group
from pauli_cli.solvers.measuring.mitigation import Method

_COUNTS = {"circuits", "two_qubit_gates", "shots", "calibration_shots", "jobs", "estimated_seconds"}
_LONGEST = "two_qubit_gates_in_longest"


@dataclass(frozen=True)
class Plan:
    """A list of circuits. Circuit k runs repeats[k] times, with `shots` each time.

    All circuits of a job must have equal shots, so repeats are how one gets more than another. The
    circuits are each group at each noise factor, then any reference circuit, then any calibration:
    all 0, and all 1.
    """

    backend: str
    scheme: str
    mitigation: str
    amplified: list[int]
    qubits: list[int]
    shots: int
    repeats: list[int]
    runs_per_job: int
    circuits: list[Any]
    reference_state: int | None = None
    shared_groups: list[Group] | None = None
    """The groups of the scheme "shared". Those of the others follow from the terms alone."""

    @property
    def method(self) -> Method:
        """The mitigation with its noise factors."""
        return Method(self.mitigation, tuple(self.amplified))

    @property
    def measuring(self) -> int:
        """How many of the circuits measure the energy."""
        return len(self.circuits) - (0 if self.mitigation == "none" else 2)

    @property
    def energy_shots(self) -> int:
        """All shots but those of the calibration."""
        return self.shots * sum(self.repeats[: self.measuring])

    def families(self) -> list[list[int]]:
        """Return, for each noise factor, the circuits that prepare the same state."""
        factors, end = len(self.method.factors), self.measuring - self.method.has_reference
        return [list(range(first, end, factors)) for first in range(factors)]

    def jobs(self) -> list[list[int]]:
        """Return the circuits of each job. Repeats take turns, so a drift affects all alike."""
        turns = [
            ((r + 0.5) / count, k) for k, count in enumerate(self.repeats) for r in range(count)
        ]
        order = [k for _, k in sorted(turns)]
        return [
            order[at : at + self.runs_per_job] for at in range(0, len(order), self.runs_per_job)
        ]

    def summary(self) -> dict[str, Any]:
        """Return what a dry run prints."""
        gates = [circuit.num_nonlocal_gates() for circuit in self.circuits]
        return {
            "backend": self.backend,
            "qubits": len(self.qubits),
            "layout": self.qubits,
            "measurement": self.scheme,
            "mitigation": self.mitigation,
            "circuits": self.measuring,
            "two_qubit_gates": sum(gates),
            _LONGEST: max(gates),
            "shots": self.energy_shots,
            "calibration_shots": self.shots * sum(self.repeats) - self.energy_shots,
            "jobs": math.ceil(sum(self.repeats) / self.runs_per_job),
        }


def summed_up(summaries: list[dict[str, Any]]) -> dict[str, Any]:
    """Return the first summary, with the counts and the costs of all added up."""
    total = dict(summaries[0])
    for key in total.keys() & _COUNTS:
        total[key] = round(sum(each[key] for each in summaries), 1)
    return total | {_LONGEST: max(each[_LONGEST] for each in summaries)}


def measured_qubits(circuit: Any) -> list[int]:
    """Return the device's qubit behind each bit of an outcome."""
    pairs = sorted(
        (circuit.find_bit(gate.clbits[0]).index, circuit.find_bit(gate.qubits[0]).index)
        for gate in circuit.data
        if gate.name == "measure"
    )
    return [qubit for _, qubit in pairs]
