"""The rotations worth trying next, out of all 4^Q Pauli strings.

The energy's slope along exp(−iθP/2) is Im Tr(P·|ψ⟩⟨r|) for the residual r, so the Pauli transform
of that matrix has every slope. No slope in an XOR class exceeds the sum of the magnitudes of its
entries; those sums are a convolution, and say which classes to transform.
"""

from typing import NamedTuple, TypeAlias

import numpy as np

from pauli_cli.data.labels import masks
from pauli_cli.solvers.vqe.synthesis import Coupling, cnots_by_support
from pauli_cli.transform.kernel import kernel_calls
from pauli_cli.transform.kernel.kernel_types import ClassBatch, Operation
from pauli_cli.transform.kernel.walsh_hadamard import walsh_hadamard_in_place

_MOST_CLASSES = 64
_MOST_SLOPES = 1 << 23
# What a rotation's own gate costs, in CNOTs. Without a device it stands for the time of the search.
_TURN, _TURN_ON_A_DEVICE = 1.0, 0.25


Strings: TypeAlias = tuple[tuple[int, int], ...]
"""The X and the Z mask of each rotation."""


class Candidate(NamedTuple):
    """A Pauli string by its masks. Its score is the squared slope over its cost in CNOTs."""

    score: float
    x: int
    z: int
    cost: float


class Pool:
    """All Pauli strings on some qubits, and what a rotation about each costs in CNOTs."""

    def __init__(self, num_qubits: int, coupling: Coupling) -> None:
        self._num_qubits, self._all_coupled = num_qubits, coupling is None
        self._cnots = cnots_by_support(num_qubits, coupling)
        self._turn = _TURN if coupling is None else _TURN_ON_A_DEVICE
        self._workspace = kernel_calls.Workspace()

    def cost(self, x: np.ndarray, z: np.ndarray, strings: Strings = ()) -> np.ndarray:
        """Estimate the CNOTs that a rotation about each string adds after `strings`."""
        cnots = self._cnots[x | z]
        if not strings:
            return cnots + self._turn
        # A qubit that no rotation has flipped yet has a known value, and needs no CNOT.
        saved = np.bitwise_count(x & ~np.bitwise_or.reduce([mask for mask, _ in strings]))
        saved = np.minimum(saved, cnots / 2)
        if self._all_coupled:
            last_x, last_z = strings[-1]
            shared = (x | z) & (last_x | last_z)
            other_letter = (x ^ last_x) | (z ^ last_z)
            alike = np.bitwise_count(shared & ~other_letter)
            saved += 2.0 * np.minimum(alike, np.maximum(np.bitwise_count(shared), 1) - 1)
        return np.maximum(cnots - saved, 0) + self._turn

    def best(
        self, state: np.ndarray, residual: np.ndarray, strings: Strings, count: int
    ) -> list[Candidate]:
        """Return the strings with the highest scores.

        An XOR class gives two at the most, as its strings tend to act alike.
        """
        bounds = _convolution(np.abs(state), np.abs(residual)) ** 2
        promise = bounds / (self._cnots + self._turn)
        most = min(len(state), _MOST_CLASSES, max(4, _MOST_SLOPES >> self._num_qubits))
        classes = np.argpartition(promise, -most)[-most:]
        rows = np.flatnonzero(state)
        found: set[Candidate] = set()
        for mask in classes[bounds[classes] > 1e-20 * bounds.max()].tolist():
            z, slopes = self._slopes(mask, rows, state[rows] * residual[rows ^ mask].conj())
            if len(z):
                cost = self.cost(np.full_like(z, mask), z, strings)
                scores = slopes**2 / cost
                for k in scores.argmax(), (slopes**2 / (cost + 4 * self._num_qubits)).argmax():
                    found.add(Candidate(scores[k], mask, int(z[k]), cost[k]))
        return sorted(found, reverse=True)[:count]

    def _slopes(
        self, mask: int, rows: np.ndarray, entries: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the Z masks of one class's steeper strings, and their slopes over 2^Q."""
        batch = ClassBatch(
            np.array([mask], np.uint64),
            np.array([0, len(rows)], np.uint64),
            rows.astype(np.uint32),
            entries,
        )
        (index, values), _ = kernel_calls.transform_classes(
            Operation.DECOMPOSE, batch, self._num_qubits, np.dtype(complex), self._workspace
        )
        slopes = np.abs(values.imag)
        steep = (slopes > slopes.max(initial=0.0) / 4) & (index != 0)
        return masks(index[steep])[1], slopes[steep]


def _convolution(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Return 2^Q · Σ_r first[r]·second[r XOR x] for every x."""
    both = np.array([first, second])
    walsh_hadamard_in_place(both)
    product = both[0] * both[1]
    walsh_hadamard_in_place(product)
    return product
