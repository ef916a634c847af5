"""The choices of one VQE run."""

import math
from dataclasses import dataclass, fields
from typing import Any

from pauli_cli.data.circuits import CUSTOM
from pauli_cli.data.results import CHARGES
from pauli_cli.operators.subspace import Subspace
from pauli_cli.runtime.errors import PauliError, check_choice, whole_number
from pauli_cli.runtime.option_names import option
from pauli_cli.runtime.option_values import ANSATZES, MEASUREMENTS, MITIGATIONS, OPTIMIZERS
from pauli_cli.solvers.vqe.user_circuit import UserCircuit

MOST_SHOTS = 10**9
_FIRST_RELEASE = 8  # the number of settings that it had
_RANGES = {
    "depth": (0, 1000),
    "shots": (2, MOST_SHOTS),
    "total_shots": (2, MOST_SHOTS),
    "particles": (0, 64),
    "quanta": (0, 1 << 24),
    "level": (0, 1000),
    "seed": (0, 2**64 - 1),
}


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The options of `vqe`, checked. Add a field only at the end, and with a default."""

    backends: tuple[str, ...] = ("aer",)
    optimizer: str = "lbfgs"
    depth: int | None = None
    shots: int = 8192
    total_shots: int | None = None
    mitigation: str | None = None
    measurement: str = "auto"
    seed: int | None = None
    ansatz: str | UserCircuit = "layered"
    """A `QuantumCircuit`, or the path of a file, is turned into a `UserCircuit`."""
    tolerance: float | None = None
    hermitian: bool = False
    particles: int | None = None
    level: int = 0
    quanta: int | None = None

    def identity(self) -> tuple[object, ...]:
        """Return the settings that a record of jobs is tied to.

        One that came after the first release enters only where it is given, so that the records of
        earlier releases still match.
        """
        given = [(field, getattr(self, field.name)) for field in fields(self)]
        later = (
            (field.name, value) for field, value in given[_FIRST_RELEASE:] if value != field.default
        )
        return *(value for _, value in given[:_FIRST_RELEASE]), *later

    def parameters(self) -> dict[str, Any]:
        """Return the settings for the provenance.

        A sector is left out unless given, as `particles` would hide the boson model's own.
        """
        given = {field.name: getattr(self, field.name) for field in fields(self)}
        for name in CHARGES:
            if given[name] is None:
                del given[name]
        return given | {"ansatz": CUSTOM} if self.user_circuit else given

    @property
    def user_circuit(self) -> UserCircuit | None:
        """The ansatz, if the user gave their own."""
        return self.ansatz if isinstance(self.ansatz, UserCircuit) else None

    @property
    def sector(self) -> Subspace:
        """The sector that is asked for. It is false if there is none."""
        return Subspace(particles=self.particles, quanta=self.quanta)

    @property
    def seeks_ground_state(self) -> bool:
        """Whether the lowest level of all is wanted, and no sector or excited level."""
        return not self.sector and not self.level

    def how_to_shorten(self) -> str:
        """Return the advice for a circuit that is too long for a backend's noise."""
        return "give a shorter circuit" if self.user_circuit else f"lower {option('depth')}"

    def mitigation_for(self, noisy: bool) -> str:
        """Return the mitigation on a backend with noise, or on one without."""
        return (self.mitigation or "readout") if noisy else "none"

    def __post_init__(self) -> None:
        if not self.backends:
            raise PauliError("no backend is given; name at least one")
        check_choice("optimizer", self.optimizer, OPTIMIZERS)
        if self.mitigation is not None:
            check_choice("mitigation", self.mitigation, MITIGATIONS)
        check_choice("measurement", self.measurement, MEASUREMENTS)
        if not self.user_circuit and self.ansatz not in ANSATZES:
            object.__setattr__(self, "ansatz", UserCircuit(self.ansatz))
        if self.user_circuit and self.depth is not None:
            raise PauliError(f"your own circuit has its depth; leave out {option('depth')}")
        if self.ansatz in ("adaptive", "auto") and self.optimizer != "lbfgs":
            raise PauliError(
                f"an adaptive circuit is grown by its gradients, which {self.optimizer} does not "
                f"use; leave out {option('optimizer')}, or take {option('ansatz', 'layered')}"
            )
        if self.tolerance is not None and not 0 < self.tolerance < math.inf:
            raise PauliError(
                f"{option('tolerance')} is {self.tolerance}; give a finite number above 0"
            )
        for name, (least, most) in _RANGES.items():
            value = getattr(self, name)
            if value is None:
                continue
            if not least <= whole_number(name, value) <= most:
                raise PauliError(
                    f"{option(name)} is {value}; give a number from {least} to {most:,}"
                )
            object.__setattr__(self, name, int(value))
