"""Pauli rotations on a statevector, with exact gradients. Every ansatz runs on this."""

from typing import Any

import numpy as np

from pauli_cli.data.labels import count_y
from pauli_cli.runtime import kernels
from pauli_cli.runtime.resources import available_threads
from pauli_cli.solvers.exact.forms.real_form import RealStrings, real_strings, real_zeros

_AMPLITUDES_OF_A_THREAD = 1 << 18


class Simulator:
    """exp(−iθ·sign·P/2) for each string P in turn, from a basis state or from any vector.

    A real state stays real, and so takes only strings with an odd number of Y.
    """

    def __init__(
        self,
        num_qubits: int,
        is_complex: bool,
        x: np.ndarray,
        z: np.ndarray,
        start: int | np.ndarray = 0,
        signs: np.ndarray | float = 1.0,
    ) -> None:
        self._num_qubits, self._complex, self._start = num_qubits, is_complex, start
        generators = real_strings(x, z, count_y(x, z) + 1, is_complex)  # −iP
        self._generators = generators._replace(signs=generators.signs * signs)
        self._variant = kernels.active()
        self._threads = (1 << (num_qubits + is_complex)) // _AMPLITUDES_OF_A_THREAD
        self._threads = min(self._threads, available_threads()) if self._threads else 1

    def state(self, angles: np.ndarray) -> np.ndarray:
        """Return the circuit's statevector."""
        return self._amplitudes(self._forward(angles))

    def applied(self, angles: np.ndarray, vector: np.ndarray) -> np.ndarray:
        """Return any vector after the rotations."""
        return self._amplitudes(self._rotate(angles, self._real_copy(vector)))

    def energy(self, angles: np.ndarray, hamiltonian: Any) -> float:
        """Return the state's energy."""
        state = self.state(angles)
        return float(np.vdot(state, hamiltonian @ state).real)

    def energy_and_gradient(self, angles: np.ndarray, hamiltonian: Any) -> tuple[float, np.ndarray]:
        """Return the state's energy, and its derivative by each angle."""
        state = self._forward(angles)
        adjoint = self._real_copy(hamiltonian @ self._amplitudes(state))
        return float(state @ adjoint), self._backward(angles, state, adjoint)

    def gradient(self, angles: np.ndarray, state: np.ndarray, product: np.ndarray) -> np.ndarray:
        """Return the gradient of ⟨ψ|K|ψ⟩ for a Hermitian K, given ψ and Kψ."""
        return self._backward(angles, self._real_copy(state), self._real_copy(product))

    def _forward(self, angles: np.ndarray) -> np.ndarray:
        if isinstance(self._start, np.ndarray):
            return self._rotate(angles, self._real_copy(self._start))
        state = real_zeros(self._num_qubits, self._complex)
        state[self._start << self._complex] = 1
        return self._rotate(angles, state)

    def _rotate(self, angles: np.ndarray, state: np.ndarray) -> np.ndarray:
        x, z, signs = self._generators
        if self._variant == "numpy":
            for k, angle in enumerate(angles.ravel()):
                state = _rotated(self._generators, k, angle, state)
        else:
            kernels.native.rotate(self._variant, x, z, signs * angles.ravel(), state, self._threads)
        return state

    def _backward(self, angles: np.ndarray, state: np.ndarray, adjoint: np.ndarray) -> np.ndarray:
        """Return the gradient by the adjoint method, which runs both vectors backward in place."""
        (x, z, signs), slopes = self._generators, np.empty(angles.size)
        if self._variant == "numpy":
            for k, angle in reversed(list(enumerate(angles.ravel()))):
                slopes[k] = adjoint @ self._generators.apply(k, state)
                state, adjoint = (
                    _rotated(self._generators, k, -angle, v) for v in (state, adjoint)
                )
            return slopes
        vectors = state, adjoint, slopes
        kernels.native.slopes(self._variant, x, z, signs * angles.ravel(), *vectors, self._threads)
        return signs * slopes

    def _amplitudes(self, real: np.ndarray) -> np.ndarray:
        return (real.view(complex) if self._complex else real)[: 1 << self._num_qubits]

    def _real_copy(self, vector: np.ndarray) -> np.ndarray:
        real = real_zeros(self._num_qubits, self._complex)
        self._amplitudes(real)[:] = vector
        return real


def _rotated(generators: RealStrings, k: int, angle: float, vector: np.ndarray) -> np.ndarray:
    return np.cos(angle / 2) * vector + np.sin(angle / 2) * generators.apply(k, vector)
