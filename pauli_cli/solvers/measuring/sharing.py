"""Splitting each term's coefficient among all the circuits that measure it, for the least error.

A circuit measures 2^Q parities at once, whether or not the operator has those terms. So a string
may be added to one circuit and taken from another: the energy stays the same for every state,
while the parts can be made to cancel the fluctuations of the state that is expected. Near a basis
state, one circuit in the X basis then does most of the work of all the XOR classes together.
"""

from dataclasses import replace

import numpy as np

from pauli_cli.solvers.measuring.allocation import split_coefficients
from pauli_cli.solvers.measuring.forecast import NoisyState
from pauli_cli.solvers.measuring.groups import Group
from pauli_cli.transform.kernel.walsh_hadamard import walsh_hadamard_in_place

MOST_PARITIES = 1 << 20
_MOST_QUBITWISE = 400
_LEAST_FAILURES = 0.01  # else the split would rely on some outcomes never occurring
_ITERATIONS = 150
_WORK = 1 << 25  # parities times iterations
_NEGLIGIBLE = 2e-3  # a circuit's share of the error, below which it is not worth a run


def can_share(schemes: dict[str, list[Group]], most: int = MOST_PARITIES) -> bool:
    """Tell whether the circuits times their 2^Q parities stay within a limit."""
    groups = schemes["xor"]
    return (len(groups) + 1) << len(groups[0].bases) <= most


def shared(schemes: dict[str, list[Group]], noisy: NoisyState) -> list[Group]:
    """Return the XOR groups and some qubit-wise ones, with the coefficients split among them."""
    own, width = schemes["xor"], noisy.preparation.circuit.num_qubits
    room = min(_MOST_QUBITWISE, (MOST_PARITIES >> width) - len(own))
    bases = dict.fromkeys(["X" * width, *(group.bases for group in schemes.get("qubitwise", []))])
    taken = {group.bases for group in own if not group.cnots}
    further = [each for each in bases if each not in taken][:room]
    groups = own + [Group([], each, np.empty(0, np.int64), np.empty(0)) for each in further]
    split = _Split(groups, noisy)
    split.improve()
    split.drop_negligible()
    split.improve()
    return split.groups()


class _Split:
    """Entry (g, mask) of each table belongs to the parity `mask` of circuit g."""

    def __init__(self, groups: list[Group], noisy: NoisyState) -> None:
        self._groups, size = groups, len(noisy.readout)
        x, z, self._signs = np.swapaxes([g.strings(np.arange(size)) for g in groups], 0, 1)
        self._string = np.unique(x * size + z, return_inverse=True)[1].reshape(x.shape)
        self._unit = max(np.abs(group.coefficients).max(initial=0.0) for group in groups)
        self._shares = np.zeros(x.shape)
        """Each circuit's share of a string's coefficient, before the parity's sign."""
        for row, group in zip(self._shares, groups, strict=True):
            row[group.masks] = group.coefficients / self._unit
        self._shares *= self._signs
        self._totals = self._by_string(self._shares)
        self._factors = self._signs * noisy.correction
        self._factors[:, 0] = 0

        parities = _walsh(np.array([g.probabilities(noisy.preparation.state) for g in groups]))
        failures = np.array([noisy.failures(group) for group in groups])
        by_weight = noisy.survival(failures + _LEAST_FAILURES)
        survival = np.take_along_axis(by_weight, np.bitwise_count(x | z), 1)
        parities *= survival * noisy.readout
        self._probabilities = _walsh(parities) / size

    def improve(self) -> None:
        """Minimize the sum of the circuits' standard deviations, keeping each string's total."""
        seen_by = np.bincount(self._string.ravel(), minlength=len(self._totals))
        free = (seen_by[self._string] > 1) & (self._factors != 0)
        if not free.any():
            return
        smoothing = self._deviations()[0].sum() * _NEGLIGIBLE / 4 + 1e-12

        def error(shares: np.ndarray) -> tuple[float, np.ndarray]:
            self._shares[free] = shares
            deviations, pulls = self._deviations()
            smooth = np.hypot(deviations, smoothing)
            return smooth.sum(), (_walsh(pulls / smooth[:, None]) * self._factors)[free]

        iterations = min(_ITERATIONS, _WORK // self._shares.size)
        start = self._shares[free]
        self._shares[free] = split_coefficients(start, self._string[free], error, iterations)

    def drop_negligible(self) -> None:
        """Drop the circuits that add next to nothing, unless one alone measures some term."""
        deviations = self._deviations()[0]
        seen_by = np.bincount(self._string.ravel())
        keep = np.ones(len(deviations), bool)
        for g in np.argsort(deviations):
            strings = self._string[g]
            needed = ((seen_by[strings] == 1) & (self._totals[strings] != 0)).any()
            if deviations[g] < _NEGLIGIBLE * deviations.sum() and not needed:
                keep[g] = False
                seen_by[strings] -= 1
        self._groups = [group for group, kept in zip(self._groups, keep, strict=True) if kept]
        tables = self._shares, self._signs, self._string, self._factors, self._probabilities
        self._shares, self._signs, self._string, self._factors, self._probabilities = (
            table[keep] for table in tables
        )
        missing = self._totals - self._by_string(self._shares, len(self._totals))
        self._shares += missing[self._string] / seen_by[self._string]

    def groups(self) -> list[Group]:
        coefficients = self._shares * self._signs * self._unit
        return [
            replace(group, masks=np.flatnonzero(row), coefficients=row[row != 0])
            for group, row in zip(self._groups, coefficients, strict=True)
            if row.any()
        ]

    def _deviations(self) -> tuple[np.ndarray, np.ndarray]:
        """Return each circuit's standard deviation, and half its variance's gradient by outcome."""
        values = _walsh(self._shares * self._factors)
        values -= np.einsum("go,go->g", values, self._probabilities)[:, None]
        pulls = values * self._probabilities
        return np.sqrt(np.maximum(np.einsum("go,go->g", pulls, values), 0.0)), pulls

    def _by_string(self, table: np.ndarray, count: int = 0) -> np.ndarray:
        return np.bincount(self._string.ravel(), table.ravel(), count)


def _walsh(table: np.ndarray) -> np.ndarray:
    walsh_hadamard_in_place(table)
    return table
