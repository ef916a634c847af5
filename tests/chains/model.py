"""What an operator should be after each step, by NumPy alone."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse.csgraph import connected_components
from site_models import all_levels

CLOSE = 1e-7  # of an operator's scale
ROUND_OFF = 1e-12  # of the scale; a smaller entry connects no states
LARGEST_BREACH = 1e-6  # of the norm without the constant; the particles still count as conserved


@dataclass(frozen=True)
class Model:
    """An operator on the user's rows. It knows nothing of qubits, padding or placement."""

    matrix: np.ndarray
    uncut: np.ndarray
    """What the matrix would be if no cut had been made."""
    states: np.ndarray
    """The state of the original operator that each row is."""
    particles: np.ndarray
    """The number of particles in each state of the original operator."""
    stated_particles: int | None = None
    """The number that the user's file has stated."""
    sites: tuple[int, ...] | None = None
    """The sizes of the original operator's sites, if the user has given them."""

    @staticmethod
    def of(matrix, particles=None):
        """Return a whole operator. By default, the ones in a row's number are its particles."""
        states = np.arange(len(matrix))
        if particles is None:
            particles = np.bitwise_count(states)
        return Model(matrix, matrix, states, particles)

    @property
    def size(self):
        return len(self.states)

    @property
    def whole_size(self):
        return len(self.particles)

    @property
    def is_block(self):
        return self.size < self.whole_size

    @property
    def counts(self):
        """The number of particles in each row."""
        return self.particles[self.states]

    @property
    def conserves_particles(self):
        return self.conserves(self.particles)

    def conserves(self, charges):
        """Tell whether a number that each original state has is at least nearly conserved."""
        if charges is None:
            return False
        breach = self.matrix[charges[self.states, None] != charges[self.states]]
        constant = np.trace(self.matrix) / self.size * np.eye(self.size)
        allowed = LARGEST_BREACH * np.linalg.norm(self.matrix - constant)
        return np.linalg.norm(breach) <= allowed + ROUND_OFF * self.scale

    @property
    def quanta(self):
        """The sum of the levels in each state of the original operator, if its sites are known."""
        return None if self.sites is None else all_levels(self.sites).sum(axis=1)

    @property
    def scale(self):
        return max(1, np.linalg.norm(self.uncut, 2))

    @property
    def tolerance(self):
        return CLOSE * self.scale

    @property
    def cut_error(self):
        """How far the cuts may have moved a level, beyond the tolerance."""
        return max(0, np.linalg.norm(self.matrix - self.uncut, 2) - self.tolerance)

    def mapped(self, function):
        """Return the model of a function of the matrix."""
        return replace(self, matrix=function(self.matrix), uncut=function(self.uncut))

    def dilated(self, are_bit_strings):
        """Return the model of [[0, A], [A†, 0]]. As bit strings, its states count the new qubit."""

        def dilation(matrix):
            return np.block([[0 * matrix, matrix], [matrix.conj().T, 0 * matrix]])

        states = np.concatenate([self.states, self.states + self.whole_size])
        particles = np.concatenate([self.particles, self.particles])
        if are_bit_strings:
            particles = np.bitwise_count(np.arange(2 * self.whole_size))
        return Model(dilation(self.matrix), dilation(self.uncut), states, particles)

    def on_rows(self, rows):
        """Return the operator between some of its rows."""
        kept = self.mapped(lambda matrix: matrix[np.ix_(rows, rows)])
        return replace(kept, states=self.states[rows])

    def restricted(self, particles=None, quanta=None, block_of=None):
        """Return the sector or the block that is asked for, or None if there is no such thing."""
        if particles is not None:
            return self._sector(self.particles, particles)
        if quanta is not None:
            return self._sector(self.quanta, quanta)
        if isinstance(block_of, tuple):
            return self._block(np.ravel_multi_index(block_of, self.sites))
        if block_of is not None:
            return self._block(int(str(block_of), 0))
        return self

    def _sector(self, charges, total):
        if not self.conserves(charges) or total not in charges[self.states]:
            return None
        return self.on_rows(np.flatnonzero(charges[self.states] == total))

    def _block(self, state):
        if state not in self.states:
            return None
        links = np.abs(self.matrix) > ROUND_OFF * self.scale
        if self.conserves_particles:
            links &= self.counts[:, None] == self.counts
        _, blocks = connected_components(links, directed=False)
        return self.on_rows(np.flatnonzero(blocks == blocks[self.states == state]))
