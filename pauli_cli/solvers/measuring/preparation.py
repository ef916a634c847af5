"""The state to be measured, and the circuit of known energy that shares its gates."""

from dataclasses import dataclass

import numpy as np

from pauli_cli.data.circuits import Circuit
from pauli_cli.data.results import Optimum
from pauli_cli.solvers.vqe.ansatz import simulator_of


@dataclass(frozen=True)
class Preparation:
    circuit: Circuit
    angles: np.ndarray
    state: np.ndarray
    reference_angles: np.ndarray
    """The nearest multiples of π. With them the gates prepare a basis state, whose energy is a
    diagonal entry."""
    reference_state: int

    @staticmethod
    def of(optimum: Optimum) -> "Preparation":
        simulator, angles = simulator_of(optimum), optimum.angles.ravel()
        rounded = np.pi * np.rint(angles / np.pi)
        basis_state = int(np.abs(simulator.state(rounded)).argmax())
        return Preparation(optimum.gates, angles, simulator.state(angles), rounded, basis_state)

    @property
    def unlikeness(self) -> float:
        """From 0, if the reference goes through the same states as the circuit, to 1."""
        return float(1 - np.prod(np.cos((self.angles - self.reference_angles) / 2) ** 2))
