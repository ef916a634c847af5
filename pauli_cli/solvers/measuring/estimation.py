"""From the counts of a plan's circuits to one energy and its standard error.

An average is linear in the counts, so its variance follows from theirs. The readout calibration's
own sampling error is common to all circuits, and is propagated to first order.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from pauli_cli.data.results import Counts, Energy
from pauli_cli.runtime.errors import PauliError
from pauli_cli.solvers.measuring.groups import Grouped, on_qubit, spread
from pauli_cli.solvers.measuring.plan import Plan, measured_qubits

_AS_GOOD_AS_CHANCE = 0.9  # at 1, the two rates of wrong readings have no inverse


def evaluate(plan: Plan, grouped: Grouped, counts: list[Counts]) -> tuple[Energy, list[str]]:
    """Return the mitigated energy, and a description of each circuit.

    If the noise has left too little signal for the plan's method, the energy's mitigation is
    "readout".
    """
    groups, diagonal = plan.shared_groups or grouped.schemes[plan.scheme], grouped.diagonal
    method, readout = plan.method, None
    names = [f"{group} at noise x{factor}" for group, factor in product(groups, method.factors)]
    if plan.mitigation != "none":
        readout = Readout.calibrated(measured_qubits(plan.circuits[-1]), *counts[-2:])
    estimates = [Estimate(readout) for _ in method.factors]
    runs = zip(counts, map(measured_qubits, plan.circuits), strict=True)
    for group in groups:
        values = group.values()
        for estimate in estimates:
            estimate.add(values, *next(runs))
    if plan.reference_state is not None:
        values = diagonal.values()
        estimates.append(Estimate(readout))
        estimates[-1].add(values / values[plan.reference_state], *next(runs))
        names.append(f"reference({plan.reference_state:0{len(diagonal.bases)}b})")
    if readout:
        names += [f"calibrate({bit}) on qubits {readout.qubits}" for bit in (0, 1)]

    combined = method.combine(np.array([estimate.mean for estimate in estimates]))
    energy, weights = combined or (estimates[0].mean, np.eye(len(estimates))[0])
    row = Energy(
        grouped.constant + energy,
        Estimate.std_error(estimates, weights),
        plan.backend,
        shots=sum(int(each.counts.sum()) for each in counts[: plan.measuring]),
        circuits=plan.measuring,
        mitigation=plan.mitigation if combined else "readout",
    )
    return row, names


@dataclass(frozen=True)
class Readout:
    """Readout error rates: flips[b, k] is how often qubits[k], prepared in b, was misread."""

    qubits: list[int]
    flips: np.ndarray
    shots: int

    @staticmethod
    def calibrated(qubits: list[int], zeros: Counts, ones: Counts) -> "Readout":
        """Return the rates from the counts with all qubits prepared in 0, and with all in 1."""
        read_one = [
            counts @ ((outcomes[:, None] >> np.arange(len(qubits))) & 1) / counts.sum()
            for outcomes, counts in (zeros, ones)
        ]
        flips = np.array([read_one[0], 1 - read_one[1]])
        if flips.sum(axis=0).max() > _AS_GOOD_AS_CHANCE:
            raise PauliError(
                f"the readout of qubit {qubits[flips.sum(axis=0).argmax()]} is no better than "
                "chance, so it cannot be corrected; use another backend"
            )
        return Readout(qubits, flips, int(zeros.counts.sum()))

    def inverse(self, qubit: int) -> np.ndarray:
        """Return the inverse of a qubit's 2×2 confusion matrix."""
        up, down = self.flips[:, self.qubits.index(qubit)]
        return np.linalg.inv([[1 - up, down], [up, 1 - down]])


class Estimate:
    """A sum of averages over circuits, corrected for the readout if there is a calibration."""

    def __init__(self, readout: Readout | None) -> None:
        self.mean, self._readout = 0.0, readout
        self._shot_error = 0.0
        self._sensitivity = np.zeros(readout.flips.shape if readout else 0)

    def add(self, values: np.ndarray, counts: Counts, qubits: Sequence[int]) -> None:
        """Add one circuit's average of `values`, which has a number for each true outcome.

        Bit q of an outcome was read on the device's qubits[q].
        """
        shots = int(counts.counts.sum())
        frequencies = counts.counts / shots
        if self._readout:
            observed = np.bincount(counts.outcomes, frequencies, len(values))
            values = self._corrected(values, observed, qubits, self._readout)
        mean, deviation = spread(values[counts.outcomes], frequencies)
        self.mean += mean
        self._shot_error = float(np.hypot(self._shot_error, deviation / np.sqrt(shots - 1)))

    @staticmethod
    def std_error(parts: Sequence["Estimate"], weights: np.ndarray) -> float:
        """Return the standard error of a weighted sum of estimates that share a calibration."""
        pairs = list(zip(parts, weights, strict=True))
        errors = [weight * part._shot_error for part, weight in pairs]
        readout = parts[0]._readout
        if readout:
            sensitivity = sum(weight * part._sensitivity for part, weight in pairs)
            flips = readout.flips
            errors += list((sensitivity * np.sqrt(flips * (1 - flips) / readout.shots)).ravel())
        return float(np.hypot.reduce(errors, initial=0.0))

    def _corrected(
        self, values: np.ndarray, observed: np.ndarray, qubits: Sequence[int], readout: Readout
    ) -> np.ndarray:
        """Return values whose mean over the misread outcomes is the true mean.

        This also adds up how the mean depends on each error rate.
        """
        inverses = [readout.inverse(qubit) for qubit in qubits]
        for bit, inverse in enumerate(inverses):
            values = on_qubit(inverse.T, bit, values)
        for bit, (qubit, inverse) in enumerate(zip(qubits, inverses, strict=True)):
            split = (-1, 2, 1 << bit)
            true = on_qubit(inverse, bit, observed).reshape(split)
            step = np.diff(values.reshape(split), axis=1)
            slopes = (step * true).sum(axis=(0, 2)) * [-1, 1]
            self._sensitivity[:, readout.qubits.index(qubit)] += slopes
        return values
