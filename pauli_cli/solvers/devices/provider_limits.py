"""The limits on a provider's jobs. Qiskit has no place for most, so each provider has its own."""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from pauli_cli.solvers.measuring.counts import LEAST_SHOTS

UNLIMITED = 1_000_000
"""The qubits, the shots or the circuits of a backend that states no limit."""


class JobLimits(NamedTuple):
    """What one call to a backend's `run` may ask for."""

    min_shots: int
    """The fewest shots for one circuit."""
    max_shots: int
    """The most shots for one circuit."""
    max_circuits: int
    max_total_shots: int | None
    """The most shots of all circuits together, in a job that has more than one."""

    @staticmethod
    def of(device: Any, max_shots: int | None) -> "JobLimits":
        """Return the tightest of a Qiskit `BackendV2`'s own limits and the user's `max_shots`."""
        braket = _nested(device, "_device", "properties")
        validators = _nested(device, "options", "validator") or {}
        stated = [validators.get("shots"), _nested(braket, "service", "shotsRange")]
        ranges = [each for each in stated if isinstance(each, tuple)]
        configuration = device.configuration() if hasattr(device, "configuration") else None
        shot_limits = _numbers(
            max_shots,
            *(high for _, high in ranges),
            _nested(device, "max_shots"),
            _nested(configuration, "max_shots"),
            _nested(device, "_max_shots"),  # IonQ
            _nested(device, "MAX_SHOTS"),  # AQT
        )
        # IonQ's simulator states one shot, and takes any number.
        shot_limits = [limit for limit in shot_limits if limit >= LEAST_SHOTS]
        actions = (_nested(braket, "action") or {}).values()
        circuit_limits = _numbers(
            device.max_circuits or None, *_each(actions, "maximumExecutables")
        )
        return JobLimits(
            min_shots=max([LEAST_SHOTS, *_numbers(*(low for low, _ in ranges))]),
            max_shots=min(shot_limits, default=UNLIMITED),
            max_circuits=max(1, min(circuit_limits, default=UNLIMITED)),
            max_total_shots=min(_numbers(*_each(actions, "maximumTotalShots")), default=None),
        )

    def circuits_per_job(self, shots: int) -> int:
        """Return how many circuits with so many shots each fit into one job."""
        if self.max_total_shots is None:
            return self.max_circuits
        return max(1, min(self.max_circuits, self.max_total_shots // shots))


def _nested(value: Any, *names: str) -> Any:
    """Return the attribute at the end of a chain of names, or None if one of them is missing."""
    for name in names:
        value = getattr(value, name, None)
    return value


def _each(values: Iterable[Any], name: str) -> list[Any]:
    return [_nested(value, name) for value in values]


def _numbers(*stated: Any) -> list[int]:
    """Return those of the stated limits that are finite numbers."""
    numbers = [each for each in stated if isinstance(each, int | float | np.integer)]
    return [int(each) for each in numbers if math.isfinite(each)]
