"""A circuit's average from the counts that a user hands in, on any number of qubits."""

from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from pauli_cli.data.arrays import spans
from pauli_cli.runtime.errors import PauliError, counted, quoted
from pauli_cli.solvers.measuring.groups import Group, spread

LEAST_SHOTS = 2
"""A circuit with fewer has no sample variance."""
_PARITIES_AT_A_TIME = 1 << 18


class Average(NamedTuple):
    mean: float
    std_error: float
    shots: int


def average(group: Group, counts: Mapping[str, int], number: int) -> Average:
    """Return a group's mean over Qiskit's counts. `number` names its circuit in a refusal."""
    width = len(group.bases)
    _check(counts, width, f"the counts of circuit {number}")
    shots = int(sum(counts.values()))
    outcomes = _as_words((int(key, 2) for key in counts), width)
    masks = _as_words(group.masks.tolist(), width)
    values = np.empty(len(outcomes))
    for span in spans(len(outcomes), max(1, _PARITIES_AT_A_TIME // masks.size)):
        common = np.bitwise_xor.reduce(outcomes[span, None] & masks, axis=-1)  # keeps the parity
        values[span] = (1.0 - 2.0 * (np.bitwise_count(common) & 1)) @ group.coefficients
    mean, deviation = spread(values, np.fromiter(counts.values(), float) / shots)
    return Average(mean, deviation / np.sqrt(shots - 1), shots)


def _as_words(numbers: Iterable[int], width: int) -> np.ndarray:
    """Return a row of 64-bit words for each number of `width` bits."""
    words = (width + 63) // 64
    joined = b"".join(number.to_bytes(8 * words) for number in numbers)
    return np.frombuffer(joined, np.uint64).reshape(-1, words)


def _check(counts: Any, width: int, name: str) -> None:
    if not isinstance(counts, Mapping):
        raise PauliError(
            f"{name} are of the type {type(counts).__name__}; give the dict of get_counts()"
        )
    for key, count in counts.items():
        if not isinstance(key, str) or len(key) != width or key.strip("01"):
            raise PauliError(
                f"{name} have the outcome {quoted(str(key))}; each must be text of "
                f"{counted(width, 'bit')}, with qubit 0 last"
            )
        if not isinstance(count, Real) or count < 0 or count % 1 != 0:
            raise PauliError(
                f"{name} have {count!r} for an outcome; give whole numbers of shots, on which the "
                "standard error depends"
            )
    if sum(counts.values()) < LEAST_SHOTS:
        raise PauliError(
            f"{name} have fewer than {LEAST_SHOTS} shots; run each circuit as often as `shots` says"
        )
