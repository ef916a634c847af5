"""Counts from a user or their backend: checking them, and their average at any width."""

from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from pauli_cli.data.arrays import spans
from pauli_cli.runtime.errors import PauliError, counted, quoted
from pauli_cli.solvers.measuring.groups import Group, spread

LEAST_SHOTS = 2
"""A circuit with fewer has no sample variance."""
_TOO_MANY_SHOTS = 1 << 63  # for an int64
_PARITIES_AT_A_TIME = 1 << 18


class Average(NamedTuple):
    mean: float
    std_error: float
    shots: int


def average(group: Group, counts: Mapping[str, int], number: int) -> Average:
    """Return a group's mean over Qiskit's counts. `number` names its circuit in a refusal."""
    width = len(group.bases)
    by_outcome = checked_counts(counts, width, f"the counts of circuit {number}")
    shots = sum(by_outcome.values())
    outcomes = _as_words(by_outcome, width)
    masks = _as_words(group.masks.tolist(), width)
    values = np.empty(len(outcomes))
    for span in spans(len(outcomes), max(1, _PARITIES_AT_A_TIME // masks.size)):
        # The XOR of a row's words has an odd number of ones exactly if the whole row has.
        common = np.bitwise_xor.reduce(outcomes[span, None] & masks, axis=-1)
        values[span] = (1.0 - 2.0 * (np.bitwise_count(common) & 1)) @ group.coefficients
    mean, deviation = spread(values, np.fromiter(by_outcome.values(), float) / shots)
    return Average(mean, deviation / np.sqrt(shots - 1), shots)


def _as_words(numbers: Iterable[int], width: int) -> np.ndarray:
    """Return a row of 64-bit words for each number of `width` bits."""
    words = (width + 63) // 64
    joined = b"".join(number.to_bytes(8 * words) for number in numbers)
    return np.frombuffer(joined, np.uint64).reshape(-1, words)


def checked_counts(counts: Any, width: int, name: str) -> dict[int, int]:
    """Return Qiskit's counts of `width` bits by each outcome's number, or refuse them as `name`."""
    if not isinstance(counts, Mapping):
        raise PauliError(
            f"{name} are of the type {type(counts).__name__}; give the dict of get_counts()"
        )
    for key, count in counts.items():
        if not isinstance(key, str) or len(key) != width or key.strip("01"):
            is_text = isinstance(key, str)
            shown = quoted(key) if is_text else f"{key!s:.40}, of the type {type(key).__name__}"
            raise PauliError(
                f"{name} have the outcome {shown}; each must be text of "
                f"{counted(width, 'bit')}, with qubit 0 last"
            )
        if not isinstance(count, Real) or count < 0 or count % 1 != 0:
            raise PauliError(
                f"{name} have {count!r} for an outcome; give whole numbers of shots, on which the "
                "standard error depends"
            )
    by_outcome = {int(key, 2): int(count) for key, count in counts.items()}
    shots = sum(by_outcome.values())
    if shots < LEAST_SHOTS:
        raise PauliError(
            f"{name} have fewer than {LEAST_SHOTS} shots; run each circuit as often as `shots` says"
        )
    if shots >= _TOO_MANY_SHOTS:
        raise PauliError(f"{name} have 2^63 shots or more; give the numbers that were measured")
    return by_outcome
