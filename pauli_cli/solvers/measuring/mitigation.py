"""The methods that correct an energy for the noise of the gates.

Each takes the measured energies minus Tr H/2^Q, the value to which noise pulls them. None knows the
optimized or the exact energy.
"""

import math
from dataclasses import dataclass

import numpy as np

# A larger factor extrapolates with less variance but more bias, which a third factor can remove.
_AMPLIFIED: dict[str, list[tuple[int, ...]]] = {
    "zne": [(3,), (5,)],
    "exponential": [(3,), (5,), (9,), (15,), (3, 9), (5, 15), (9, 27)],
}
_CHOICES = {"auto": ("readout", "exponential", "reference")}  # zne never beats the exponential
_LEAST_SIGNAL = 0.02


@dataclass(frozen=True)
class Method:
    """A kind of mitigation, and the factors by which it amplifies the noise."""

    name: str
    amplified: tuple[int, ...] = ()

    @property
    def factors(self) -> tuple[int, ...]:
        """The noise factors at which every group is measured."""
        return 1, *self.amplified

    @property
    def has_reference(self) -> bool:
        """Whether a circuit of known energy is measured too."""
        return self.name == "reference"

    def combine(self, means: np.ndarray) -> tuple[float, np.ndarray] | None:
        """Return the corrected energy and its derivative by each mean; None without a signal.

        The means are those at each factor. For "reference" they are the one mean, and the share of
        its known energy that the reference circuit kept.
        """
        # The polynomial through all factors, read at zero noise.
        weights = np.array(
            [math.prod(b / (b - a) for b in self.factors if b != a) for a in self.factors]
        )
        if self.name == "exponential":
            if not means[0] or (means / means[0]).min() < _LEAST_SIGNAL:
                return None
            energy = means[0] * np.prod((means / means[0]) ** weights)
            return float(energy), weights * energy / means
        if self.has_reference:
            mean, kept = means
            if kept < _LEAST_SIGNAL:
                return None
            return float(mean / kept), np.array([1 / kept, -mean / kept**2])
        return float(weights @ means), weights


def methods_for(mitigation: str) -> list[Method]:
    """Return the methods among which the planner chooses for a value of `mitigation`."""
    return [
        Method(name, amplified)
        for name in _CHOICES.get(mitigation, (mitigation,))
        for amplified in _AMPLIFIED.get(name, [()])
    ]
