"""Finding the angles, and the depth, on a statevector. The exact energy is never consulted."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import minimize
from threadpoolctl import threadpool_limits

from pauli_cli.energies import Optimum
from pauli_cli.progress import tracked
from pauli_cli.solvers.ansatz import Ansatz

_DEPTHS = (0, 1, 2, 3, 4, 5, 6, 7, 8, 10, 12, 16, 24, 32)
_SMALL_ANGLE = 0.2
_MOST_ITERATIONS = 1500
_CHEAP_QUBITS = 5
_WORK_LIMIT = 1 << 30  # amplitudes times layers, over all evaluations of a search for the depth


@dataclass(frozen=True)
class Problem:
    hamiltonian: Any
    num_qubits: int
    complex: bool
    offset: float
    """The identity's coefficient."""
    scale: float
    """The 2-norm of the other coefficients, which is the spectrum's standard deviation."""


class Search:
    def __init__(self, problem: Problem, optimizer: str, random: np.random.Generator) -> None:
        self._problem, self._optimizer, self._random = problem, optimizer, random
        self._same = problem.scale * (1e-9 if optimizer == "lbfgs" else 1e-4)
        self._work = 0

    def run(self, depth: int | None) -> Optimum:
        # BLAS threads only get in each other's way on matrices this small.
        with threadpool_limits(1, "blas"):
            return self._shallowest() if depth is None else self._best_of(depth, self._starts(8))

    def _starts(self, usual: int) -> int:
        cheap = self._problem.num_qubits <= _CHEAP_QUBITS and self._optimizer == "lbfgs"
        return usual if cheap else 2

    def _shallowest(self) -> Optimum:
        """Go deeper until the state is an eigenstate that a deeper circuit does not undercut."""
        num_qubits = self._problem.num_qubits
        # With a layer to spare, this depth has an angle for each degree of freedom of a state.
        enough = math.ceil((2**num_qubits - 1) / num_qubits) + 1 if num_qubits > 1 else 0
        depths = [depth for depth in _DEPTHS if depth <= enough]
        found: list[Optimum] = []
        for depth in tracked(depths, "Optimizing", len(depths)):
            best = self._best_of(depth, self._starts(4), found[-1] if found else None)
            found.append(best)
            if self._is_eigenstate(best) and best.energy <= self._lowest(found):
                deeper = depths[-1] if num_qubits <= _CHEAP_QUBITS else depth + 2
                found.insert(0, self._best_of(deeper, 2))
                if best.energy <= self._lowest(found):
                    break
            if self._work > _WORK_LIMIT:
                break
        lowest = self._lowest(found)
        return min((each for each in found if each.energy <= lowest), key=lambda each: each.depth)

    def _lowest(self, found: list[Optimum]) -> float:
        """The energy up to which a result ties with the best one."""
        return min(each.energy for each in found) + self._same

    def _best_of(self, depth: int, starts: int, shallower: Optimum | None = None) -> Optimum:
        """Among equal energies the smallest angles win: they suffer least from noise."""
        ansatz = self._ansatz(depth)
        found: list[Optimum] = []
        for start in self._starting_points(ansatz, starts, shallower):
            found.append(self._descend(ansatz, start))
            lowest = self._lowest(found)
            ties = [each for each in found if each.energy <= lowest]
            if len(ties) > 1 and self._is_eigenstate(ties[0]):
                break
        return min(ties, key=lambda each: np.linalg.norm(each.angles))

    def _starting_points(
        self, ansatz: Ansatz, count: int, shallower: Optimum | None
    ) -> Iterator[np.ndarray]:
        for number in range(count):
            # Powell stalls near zero angles. L-BFGS does well there, but not always.
            if self._optimizer != "lbfgs" or number % 4 == 1:
                yield self._random.uniform(-np.pi, np.pi, ansatz.shape)
                continue
            start = self._random.normal(0, _SMALL_ANGLE, ansatz.shape)
            if number == 0 and shallower:  # layers of zero angles in front change nothing
                start[-shallower.depth - 1 :] += shallower.angles
            yield start

    def _descend(self, ansatz: Ansatz, start: np.ndarray) -> Optimum:
        problem, history = self._problem, []

        def energy(angles: np.ndarray) -> float:
            history.append(ansatz.energy(angles, problem.hamiltonian))
            return history[-1] / problem.scale

        def with_gradient(angles: np.ndarray) -> tuple[float, np.ndarray]:
            value, gradient = ansatz.energy_and_gradient(angles, problem.hamiltonian)
            history.append(value)
            return (value - problem.offset) / problem.scale, gradient / problem.scale

        if self._optimizer == "lbfgs":
            options = {"ftol": 1e-15, "gtol": 1e-9, "maxcor": 30, "maxiter": _MOST_ITERATIONS}
            end = minimize(
                with_gradient, start.ravel(), jac=True, method="L-BFGS-B", options=options
            )
        else:
            end = minimize(energy, start.ravel(), method=self._optimizer, tol=1e-4)
        self._work += len(history) * (ansatz.depth + 2) * max(2048, 1 << ansatz.num_qubits)
        angles = (end.x.reshape(ansatz.shape) + np.pi) % (2 * np.pi) - np.pi
        final = ansatz.energy(angles, problem.hamiltonian)
        return Optimum(ansatz.name, ansatz.depth, angles, np.array(history), final)

    def _is_eigenstate(self, optimum: Optimum) -> bool:
        state = self._ansatz(optimum.depth).state(optimum.angles)
        residual = (
            self._problem.hamiltonian @ state - optimum.energy * state
        ) / self._problem.scale
        return bool(np.linalg.norm(residual) ** 2 <= self._same / self._problem.scale)

    def _ansatz(self, depth: int) -> Ansatz:
        return Ansatz(self._problem.num_qubits, depth, self._problem.complex)
