"""Predicting the standard error and the bias of a way of measuring.

The prediction only guides the planner's choices, and never enters an energy. Gates fail at their
calibrated rates. A failure depolarizes a few qubits at random, and so destroys a string on w qubits
with a chance that grows with w. This matters even for the variance: near an eigenstate, nearly all
of it comes from the rare shots that noise sends to a high energy.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pauli_cli.data.circuits import Circuit
from pauli_cli.data.results import Optimum
from pauli_cli.solvers.measuring.groups import Group
from pauli_cli.solvers.measuring.layout import Noise
from pauli_cli.solvers.measuring.mitigation import Method
from pauli_cli.solvers.vqe.ansatz import simulator_of
from pauli_cli.solvers.vqe.noise_fit import NoiseError
from pauli_cli.transform.kernel.walsh_hadamard import walsh_hadamard_in_place

# Heuristics, which were not fitted. They rank the choices, and benchmarks/accuracy.py tests them.
_QUBITS_A_FAILURE = 2.5  # a CNOT's own two, and what the later CNOTs spread
# The share of the uncorrected bias that is left for reasons outside this model:
_UNFORESEEN = 0.015  # always, as the calibration is not exact
_UNFORESEEN_A_FAILURE = 0.06  # for each that folding adds, as a real decay is no single exponential
_UNFORESEEN_IF_UNLIKE = 0.3  # if a reference circuit passes through wholly other states
_LEAST_KNOWN = 1e-6  # of the largest coefficient; a smaller reference energy shows no decay


@dataclass(frozen=True)
class Preparation:
    """The state to be measured, and the reference circuit of known energy that has its gates."""

    circuit: Circuit
    angles: np.ndarray
    state: np.ndarray
    reference_angles: np.ndarray
    """The nearest multiples of π. With them the gates prepare a basis state, whose energy is a
    diagonal entry."""
    reference_state: int

    @staticmethod
    def of(optimum: Optimum) -> "Preparation":
        """Simulate the optimized circuit and its reference circuit."""
        simulator, angles = simulator_of(optimum), optimum.angles.ravel()
        rounded = np.pi * np.rint(angles / np.pi)
        basis_state = int(np.abs(simulator.state(rounded)).argmax())
        return Preparation(optimum.gates, angles, simulator.state(angles), rounded, basis_state)

    @property
    def reference_distance(self) -> float:
        """From 0, if the reference passes through the same states as the circuit, to 1."""
        return float(1 - np.prod(np.cos((self.angles - self.reference_angles) / 2) ** 2))


class Prediction(NamedTuple):
    """What one scheme of groups is expected to give under one method of mitigation."""

    deviations: np.ndarray
    """The standard deviation that one shot of each circuit adds, in the order of a plan."""
    bias: float

    def error(self, total_shots: float, split_by_variance: bool) -> NoiseError:
        """Return the error for so many shots, which are split by the deviations or else evenly."""
        even = math.sqrt(len(self.deviations)) * np.hypot.reduce(self.deviations)
        scatter = (self.deviations.sum() if split_by_variance else even) / math.sqrt(total_shots)
        return NoiseError(self.bias, scatter)


@dataclass(frozen=True)
class NoisyState:
    """A prepared state under a backend's mean error rates."""

    noise: Noise
    preparation: Preparation
    corrected: bool
    """Whether the readout is corrected."""

    def weights(self, group: Group) -> np.ndarray:
        """Return the number of qubits in the string that each of the group's parities measures."""
        x, z, _ = group.strings(np.arange(len(self.preparation.state)))
        return np.bitwise_count(x | z)

    def failures(self, group: Group) -> float:
        """Return the expected number of failed gates in the group's circuit."""
        circuit = self.preparation.circuit
        return self.noise.failures(circuit.cnots + len(group.cnots), len(self.preparation.angles))

    def survival(self, failures: np.ndarray) -> np.ndarray:
        """Return the factor by which noise damps a string, by number of failures and by weight."""
        width = self.preparation.circuit.num_qubits
        spared = (1 - min(1.0, _QUBITS_A_FAILURE / width)) ** np.arange(width + 1)
        return np.exp(np.multiply.outer(failures, spared - 1))

    @cached_property
    def readout(self) -> np.ndarray:
        """The factor by which wrong readings damp each parity."""
        kept = 1 - 2 * min(self.noise.readout_error, 0.25)
        return kept ** np.bitwise_count(np.arange(len(self.preparation.state)))

    @cached_property
    def correction(self) -> np.ndarray:
        """The factor by which the readout correction multiplies each parity's coefficient."""
        return 1 / self.readout if self.corrected else np.ones_like(self.readout)


class Forecast:
    """The moments of each group's circuit, from which any method's error is predicted."""

    def __init__(self, groups: list[Group], diagonal: Group, noisy: NoisyState) -> None:
        """`diagonal` has the terms that a reference circuit measures."""
        self._noisy, preparation = noisy, noisy.preparation
        self._unit = max(np.abs(group.coefficients).max(initial=0.0) for group in groups)
        basis_state = np.arange(len(preparation.state)) == preparation.reference_state
        moments = [self._moments(g, g.probabilities(preparation.state)) for g in groups]
        moments.append(self._moments(diagonal, basis_state.astype(float)))
        self._first, self._second = np.swapaxes(moments, 0, 1)
        self._failures = np.array([noisy.failures(group) for group in [*groups, diagonal]])

    def prediction(self, method: Method) -> Prediction | None:
        """Return the prediction for a method, or None if noise would leave it no signal."""
        ideal, known = self._first[:-1].sum(), self._first[-1].sum()
        measured = [self._measured(factor) for factor in method.factors]
        means = [each[:-1].sum() for each, _ in measured]
        if method.has_reference:
            if abs(known) < _LEAST_KNOWN:
                return None
            means.append(measured[0][0][-1] / known)
        combined = method.combine(np.array(means))
        if combined is None:
            return None
        energy, weights = combined
        by_factor = np.transpose([each[:-1] for _, each in measured])
        deviations = (by_factor * np.abs(weights[: len(measured)])).ravel()
        added = [_UNFORESEEN_A_FAILURE * (k - 1) * self._failures[-1] for k in method.amplified]
        share = _UNFORESEEN + (math.factorial(len(added)) * math.prod(added) if added else 0.0)
        if method.has_reference:
            deviations = np.append(deviations, measured[0][1][-1] * abs(weights[-1] / known))
            share += _UNFORESEEN_IF_UNLIKE * self._noisy.preparation.reference_distance
        bias = abs(energy - ideal) + share * abs(means[0] - ideal)
        return Prediction(self._unit * deviations, self._unit * bias)

    def _moments(self, group: Group, probabilities: np.ndarray) -> np.ndarray:
        """Return the mean of a shot's value and of its square, if no gate fails.

        Each is split by the weight of the strings that make it up.
        """
        noisy, size = self._noisy, len(probabilities)
        table = np.zeros((2, size))
        table[0], table[1, group.masks] = probabilities, group.coefficients / self._unit
        table[1] *= noisy.correction
        coefficients = table[1].copy()
        walsh_hadamard_in_place(table)
        parities, squares = table[0] * noisy.readout, table[1] ** 2 / size
        walsh_hadamard_in_place(squares)
        weights, count = noisy.weights(group), len(group.bases) + 1
        return np.array(
            [np.bincount(weights, parities * each, count) for each in (coefficients, squares)]
        )

    def _measured(self, factor: int) -> tuple[np.ndarray, np.ndarray]:
        """Return each circuit's mean and standard deviation, with the noise times `factor`."""
        survival = self._noisy.survival(factor * self._failures)
        means = (self._first * survival).sum(axis=1)
        variances = (self._second * survival).sum(axis=1) - means**2
        return means, np.sqrt(np.maximum(variances, 0.0))
