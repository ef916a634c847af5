"""The Fock states of M modes with at most N bosons.

They are ordered by particle number, and then with the lower modes filled first, so the vacuum is
state 0 and the states with up to k particles are the first C(M + k, k).
"""

import math

import numpy as np


def count_states(modes: int, particles: int) -> int:
    """Return the number of states of these modes with at most so many bosons."""
    return math.comb(modes + particles, particles) if particles >= 0 else 0


class FockBasis:
    """The states' occupation numbers, and the state that each a† leads to.

    With t_i the number of particles in the modes from i on, a state's position is
    Σ_i C(t_i + M − i − 1, M − i). That is the combinatorial number system.
    """

    def __init__(self, modes: int, particles: int) -> None:
        self.modes, self.particles = modes, particles
        # binomial[k, t] = C(t + k − 1, k)
        binomial = np.zeros((modes + 1, particles + 1), np.int64)
        binomial[0, 1:] = 1
        for k in range(modes):
            binomial[k + 1] = np.cumsum(binomial[k])
        rest = np.arange(count_states(modes, particles))
        tails = np.zeros((len(rest), modes + 1), np.min_scalar_type(particles))
        for mode in range(modes):
            tails[:, mode] = np.searchsorted(binomial[modes - mode], rest, side="right") - 1
            rest -= binomial[modes - mode, tails[:, mode]]
        self.occupations = tails[:, :-1] - tails[:, 1:]

        roomy = tails[: count_states(modes, particles - 1), :-1]
        steps = np.diff(binomial)[modes - np.arange(modes), roomy]
        self._raised = np.arange(len(roomy))[:, None] + np.cumsum(steps, axis=1)

    def create(self, states: int, modes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Apply a† for each mode in a row of `modes`, to each of the first `states` states.

        Returns the resulting states and the amplitudes, both shaped (states, rows).
        """
        state = np.broadcast_to(np.arange(states)[:, None], (states, len(modes)))
        squared = np.ones(state.shape)
        for mode in modes.T:
            squared *= self.occupations[state, mode] + 1.0
            state = self._raised[state, mode]
        return state, np.sqrt(squared)
