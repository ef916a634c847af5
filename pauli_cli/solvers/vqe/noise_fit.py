"""Choosing, among circuits of different lengths, the one whose measured energy will be best."""

import math
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

from pauli_cli.data.results import Optimum


class NoiseError(NamedTuple):
    """The forecast error of a measured energy, against the circuit's noiseless one."""

    bias: float
    scatter: float

    def with_gap(self, gap: float) -> float:
        """The error against an energy that lies `gap` lower. Both it and the bias point upward."""
        return math.hypot(gap + self.bias, self.scatter)


Forecaster: TypeAlias = Callable[[Optimum], NoiseError]


class NoiseFit:
    """The lowest energy among the circuits offered so far stands in for the ground energy."""

    def __init__(self, forecast: Forecaster) -> None:
        self._forecast = forecast
        self._offers: list[tuple[Optimum, NoiseError]] = []

    def offer(self, optimum: Optimum) -> None:
        self._offers.append((optimum, self._forecast(optimum)))

    @property
    def best(self) -> Optimum:
        lowest = min(optimum.energy for optimum, _ in self._offers)
        return min(self._offers, key=lambda each: each[1].with_gap(each[0].energy - lowest))[0]

    def is_far_past_best(self, optimum: Optimum) -> bool:
        """So many further gates have not paid that more will not either."""
        best = self.best
        slack = best.cnots / 2 + 3 * optimum.gates.num_qubits
        return optimum.cnots > best.cnots + slack or optimum.depth > best.depth + 2 * slack
