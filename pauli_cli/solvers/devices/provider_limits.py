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
    listed_shots: list[int]
    """The only shots that a circuit may get, in rising order. Empty if any in the range will do."""

    @staticmethod
    def of(device: Any, max_shots: int | None) -> "JobLimits":
        """Return the tightest of a Qiskit `BackendV2`'s own limits and the user's `max_shots`."""
        braket = _nested(device, "_device", "properties")
        validators = _nested(device, "options", "validator") or {}
        stated = [validators.get("shots"), _nested(braket, "service", "shotsRange")]
        ranges = [each for each in stated if isinstance(each, tuple)]
        listed = validators.get("shots")
        listed = sorted(_numbers(*listed)) if isinstance(listed, list) else []
        listed = [shots for shots in listed if shots >= LEAST_SHOTS]
        ranges += [(listed[0], listed[-1])] if listed else []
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
        highest = min(shot_limits, default=UNLIMITED)
        return JobLimits(
            min_shots=max([LEAST_SHOTS, *_numbers(*(low for low, _ in ranges))]),
            max_shots=highest,
            max_circuits=max(1, min(circuit_limits, default=UNLIMITED)),
            max_total_shots=min(_numbers(*_each(actions, "maximumTotalShots")), default=None),
            listed_shots=[shots for shots in listed if shots <= highest],
        )

    def split(self, shots: int) -> list[int] | None:
        """Return the shots of each job that one circuit needs, or None if no split is found."""
        if not self.listed_shots:
            parts = math.ceil(shots / self.max_shots)
            if shots // parts < self.min_shots:
                return None
            return [(shots + part) // parts for part in range(parts)]
        for largest in reversed(range(len(self.listed_shots))):
            sizes, rest = [], shots
            for size in self.listed_shots[largest::-1]:
                count, rest = divmod(rest, size)
                sizes += [size] * count
            if not rest:
                return sizes
        return next(([n] * (shots // n) for n in self.listed_shots[::-1] if not shots % n), None)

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
