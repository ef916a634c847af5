"""What the solvers return."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple, Self

import numpy as np

from pauli_cli.data.circuits import Circuit, Rotations, layered_circuit
from pauli_cli.data.origin import UNKNOWN, Origin
from pauli_cli.data.space import Space
from pauli_cli.data.states import States
from pauli_cli.runtime.errors import PauliError

CHARGES = ("particles", "quanta")
"""The fields of an `Energy` that hold a conserved number."""

_OPTIONAL = ("above_optimum", "weight_outside")


@dataclass(frozen=True)
class Energy:
    """One level, or one backend's estimate of the ground-state energy.

    Attributes:
        std_error: the scatter from finite shots. It says nothing of a device's bias.
        backend: "exact", "statevector", "aer", "fake_…" (a noise model), "ibm_…", the name of
            your own backend, or "counts" for a `Measurement`'s estimate.
        shots: all shots spent on the energy, calibration aside.
        circuits: the circuits that they were spent on.
        particles: the state's number of ones, where the operator conserves that. On sites of more
            than two levels, it is given only if it was asked for.
        observables: the value of each operator that was given to `observe`, by name.
        observable_errors: their standard errors.
        quanta: the sum of the sites' levels, where some site has more than two and the operator
            conserves that, or if it was asked for.
    """

    __module__ = "pauli_cli"

    energy: float
    std_error: float = 0.0
    backend: str = "exact"
    level: int = 0
    shots: int = 0
    circuits: int = 0
    mitigation: str = "none"
    particles: int | None = None
    observables: dict[str, float] = field(default_factory=dict, hash=False)
    observable_errors: dict[str, float] = field(default_factory=dict, hash=False)
    quanta: int | None = None

    def as_json(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if value not in (None, {})}


class Counts(NamedTuple):
    """The raw outcomes of one circuit. Bit q of an outcome is the reading of qubit q."""

    outcomes: np.ndarray
    counts: np.ndarray


Counts.__module__ = "pauli_cli"


def merged_counts(parts: Iterable[Mapping[int, int]]) -> Counts:
    """Add up the counts, by outcome, of several runs of one circuit."""
    total: Counter[int] = Counter()
    for part in parts:
        total.update(part)
    outcomes = sorted(total)
    return Counts(np.array(outcomes, np.int64), np.array([total[k] for k in outcomes], np.int64))


@dataclass(frozen=True)
class Samples:
    """All that one backend measured: a description of each circuit, and its counts."""

    __module__ = "pauli_cli"

    circuits: list[str]
    counts: list[Counts]
    qubits: list[int]
    job_ids: list[str]
    device_seconds: float | None = None
    """What IBM has charged for the jobs, if it has said so."""

    def after(self, other: "Samples", name: str) -> "Samples":
        """Return these samples with those of the observable `name` put first."""
        seconds = None
        if self.device_seconds is not None and other.device_seconds is not None:
            seconds = self.device_seconds + other.device_seconds
        circuits = [f"{name}: {circuit}" for circuit in other.circuits] + self.circuits
        jobs = self.job_ids + other.job_ids
        return Samples(circuits, other.counts + self.counts, self.qubits, jobs, seconds)

    def as_json(self) -> dict[str, dict[int, int]]:
        return {
            circuit: dict(zip(outcomes.tolist(), counts.tolist(), strict=True))
            for circuit, (outcomes, counts) in zip(self.circuits, self.counts, strict=True)
        }


@dataclass(frozen=True)
class Optimum:
    """The optimized circuit, and the energy at each of the optimizer's evaluations.

    Attributes:
        depth: the layers of CNOT, or the rotations of an adaptive circuit.
        angles: one for each rotation gate. In a custom circuit, those are the gates in `rotations`.
        rotations: what an adaptive or a custom circuit consists of.
        above_optimum: what keeping the circuit short for a noisy backend has left of the energy.
        weight_outside: with `particles` or `quanta`, the state's share outside that sector.
        parameters: of a custom circuit, by name, as its `assign_parameters` takes them.
    """

    __module__ = "pauli_cli"

    ansatz: str
    depth: int
    angles: np.ndarray
    history: np.ndarray
    energy: float
    rotations: Rotations | None = None
    above_optimum: float | None = None
    weight_outside: float | None = None
    parameters: dict[str, float] | None = None

    @property
    def gates(self) -> Circuit:
        return self.rotations.circuit if self.rotations else layered_circuit(self.angles.shape)

    @property
    def cnots(self) -> int:
        return self.gates.cnots

    def as_json(self) -> dict[str, Any]:
        result = {
            "ansatz": self.ansatz,
            "depth": self.depth,
            "cnots": self.cnots,
            "optimized_energy": self.energy,
        }
        result |= {name: value for name in _OPTIONAL if (value := getattr(self, name)) is not None}
        if self.parameters is not None:
            result["parameter_names"] = list(self.parameters)
            result["parameter_values"] = list(self.parameters.values())
        arrays = {"angles": self.angles.tolist(), "history": self.history.tolist()}
        return result | (self.rotations.as_json() if self.rotations else {}) | arrays

    @staticmethod
    def from_json(record: dict[str, Any]) -> "Optimum":
        parameters = None
        if "parameter_names" in record:
            values = map(float, record["parameter_values"])
            parameters = dict(zip(map(str, record["parameter_names"]), values, strict=True))
        return Optimum(
            record["ansatz"],
            int(record["depth"]),
            np.array(record["angles"]),
            np.array(record["history"]),
            float(record["optimized_energy"]),
            Rotations.from_json(record) if "rotations" in record else None,
            **{name: float(record[name]) for name in _OPTIONAL if name in record},
            parameters=parameters,
        )


@dataclass(frozen=True)
class SolverResult:
    """A solver's result: the lowest level first, or the backends in the order given."""

    energies: list[Energy]
    exact_energy: float | None = None
    optimum: Optimum | None = None
    samples: dict[int, Samples] = field(default_factory=dict)
    """The raw data behind the sampled energies, by their position in `energies`."""
    warnings: list[str] = field(default_factory=list)
    error_bounds: list[float] | None = None
    """How far each exact level may be from the truth."""
    states: np.ndarray | None = field(default=None, compare=False)
    """The eigenvectors as columns, if they were asked for."""
    space: Space | None = field(default=None, compare=False)
    """What the rows of `states`, or the circuit's qubits, mean. An older file may not say."""
    seed: int | None = field(default=None, compare=False)
    """With which `vqe` gives this result again."""

    @property
    def origin(self) -> Origin:
        return self.space.origin if self.space else UNKNOWN

    @property
    def basis_states(self) -> States:
        """The states that the rows stand for. An older file may not say."""
        if self.space is None:
            raise PauliError("this result does not say what its rows are; run the solver again")
        return self.space.states

    def as_qasm(self) -> str:
        optimum = self._require_optimum()
        return optimum.gates.to_qasm(optimum.angles.ravel().tolist())

    def _require_optimum(self) -> Optimum:
        if not self.optimum:
            raise PauliError("exact diagonalization has no circuit; take a result of vqe")
        return self.optimum

    @classmethod
    def from_json(cls, record: dict[str, Any]) -> Self:
        """Build a result from what `as_json` gave. Raw counts are not read back."""
        rows, names = record["energies"], [each.name for each in fields(Energy)]
        return cls(
            [Energy(**{name: row[name] for name in names if name in row}) for row in rows],
            record.get("exact_energy"),
            Optimum.from_json(record) if "angles" in record else None,
            warnings=list(map(str, record["warnings"])),
            error_bounds=[row["error_bound"] for row in rows if "error_bound" in row] or None,
            seed=record.get("seed"),
        )

    def as_json(self) -> dict[str, Any]:
        result: dict[str, Any] = {"energies": [row.as_json() for row in self.energies]}
        for row, bound in enumerate(self.error_bounds or ()):
            result["energies"][row]["error_bound"] = bound
        for row, samples in self.samples.items():
            if samples.job_ids:  # what was paid for is kept even when no file is written
                result["energies"][row] |= {
                    "job_ids": samples.job_ids,
                    "device_seconds": samples.device_seconds,
                    "counts": samples.as_json(),
                }
        if self.exact_energy is not None:
            result["exact_energy"] = self.exact_energy
        if self.optimum:
            result |= self.optimum.as_json()
        return result | {"warnings": self.warnings}
