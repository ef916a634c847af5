"""Choosing, among circuits of different lengths, the one whose measured energy will be best."""

import math
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

from pauli_cli.data.results import Optimum


class NoiseError(NamedTuple):
    """The forecast error of a measured energy, against the circuit's noiseless one."""

    bias: float
    scatter: float
    """The standard error."""

    def with_gap(self, gap: float) -> float:
        """Return the total error against an energy `gap` lower. Noise also biases upward."""
        return math.hypot(gap + self.bias, self.scatter)


Forecaster: TypeAlias = Callable[[Optimum], NoiseError]


class NoiseFit:
    """Keeps the circuits that a search offers, each with its predicted error.

    The lowest energy among them stands in for the ground energy.
    """

    def __init__(self, forecast: Forecaster) -> None:
        self._forecast = forecast
        self._offers: list[tuple[Optimum, NoiseError]] = []

    def offer(self, optimum: Optimum) -> None:
        """Add a circuit to the candidates."""
        self._offers.append((optimum, self._forecast(optimum)))

    @property
    def best(self) -> Optimum:
        """The candidate with the least predicted error against the ground energy."""
        lowest = min(optimum.energy for optimum, _ in self._offers)
        return min(self._offers, key=lambda each: each[1].with_gap(each[0].energy - lowest))[0]

    def is_far_past_best(self, optimum: Optimum) -> bool:
        """Tell whether a circuit is so much longer than the best that growing it is futile."""
        best = self.best
        slack = best.cnots / 2 + 3 * optimum.gates.num_qubits
        return optimum.cnots > best.cnots + slack or optimum.depth > best.depth + 2 * slack
