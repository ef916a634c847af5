"""The search for the layered circuit's angles, and for its depth."""

import math
from collections.abc import Iterator

import numpy as np

from pauli_cli.data.results import Optimum
from pauli_cli.runtime.progress import tracked
from pauli_cli.solvers.vqe.ansatz import Layered, state_of
from pauli_cli.solvers.vqe.convergence import ConvergenceTest
from pauli_cli.solvers.vqe.noise_fit import NoiseFit
from pauli_cli.solvers.vqe.optimizers import ROUGH_TOLERANCE, local_minimum, starting_angles
from pauli_cli.solvers.vqe.problem import Problem

_DEPTHS = (0, 1, 2, 4, 8, 16, 32)
_AMPLITUDES_OF_PYTHON = 2048  # below this, Python's overhead sets the time of an evaluation
_CHEAP_QUBITS = 5
_WORK_LIMIT = 1 << 29  # amplitudes times layers, over all evaluations of a search for the depth
_MOST_STARTS_UNDER_NOISE = 16  # a shallow circuit has many local minima, and is quick to try


class LayeredSearch:
    """Optimizes layered circuits, each from several random starts."""

    def __init__(
        self, problem: Problem, optimizer: str, tolerance: float | None, random: np.random.Generator
    ) -> None:
        self._problem, self._optimizer, self._random = problem, optimizer, random
        self._gradients = optimizer == "lbfgs"
        self._cheap = self._gradients and problem.num_qubits <= _CHEAP_QUBITS
        self._has_tolerance = tolerance is not None
        self._tolerance = problem.tolerance(tolerance)
        # Energies this close count as equal.
        self._same = problem.scale * (
            problem.tolerance(None) if self._gradients else ROUGH_TOLERANCE
        )
        self._work = 0

    def at_depth(self, depth: int) -> Optimum:
        """Return the best circuit that is found at one depth."""
        return self._best_of(depth)

    def shallowest(self, deepest: int = _DEPTHS[-1]) -> Optimum:
        """Return the shallowest circuit that is found to reach the optimum.

        A deep circuit finds the optimum easily, and then shallower ones try to match it.
        """
        best = self._deep_enough(deepest)
        will_do = self._has_tolerance and self._is_within_tolerance(best)
        depths = [depth for depth in range(best.depth) if depth <= 8 or depth % 4 == 0]
        for depth in tracked(depths, "Shortening", len(depths)):
            ansatz = self._ansatz(depth)
            for start in self._starting_points(ansatz, 4 if self._cheap else 2):
                if self._work > 2 * _WORK_LIMIT:
                    return best
                found = self._descend(ansatz, start, best.energy)
                matches = found.energy <= best.energy + self._same
                if self._is_within_tolerance(found) if will_do else matches:
                    return found
        return best

    def offer_to(self, fit: NoiseFit) -> None:
        """Offer ever deeper circuits, while a layer may gain more than its noise costs."""
        found = None
        depths = range(min(self._full_depth, _DEPTHS[-1]) + 1)
        starts = max(2, _MOST_STARTS_UNDER_NOISE >> max(0, self._problem.num_qubits - 8))
        for depth in tracked(depths, "Optimizing", len(depths)):
            found = self._best_of(depth, found, starts if self._gradients else None)
            fit.offer(found)
            is_out_of_work = self._work > _WORK_LIMIT
            if is_out_of_work or fit.is_far_past_best(found) or self._is_within_tolerance(found):
                break

    @property
    def _full_depth(self) -> int:
        """The depth with an angle for each degree of freedom of a state, and a layer to spare."""
        width = self._problem.num_qubits
        return math.ceil((2**width - 1) / width) + 1 if width > 1 else 0

    def _deep_enough(self, deepest: int) -> Optimum:
        """Go deeper until the state is an eigenstate that the next depth does not improve on."""
        full = min(self._full_depth, deepest, _DEPTHS[-1])
        small = self._problem.num_qubits <= _CHEAP_QUBITS
        depths = [full] if small else sorted({min(depth, full) for depth in _DEPTHS})
        best = None
        for depth in tracked(depths, "Optimizing", len(depths)):
            found = self._best_of(depth, best)
            if best is None or found.energy < best.energy - self._same:
                best = found
            elif self._is_eigenstate(best):
                break
            will_do = self._has_tolerance and self._is_within_tolerance(best)
            if will_do or self._work > _WORK_LIMIT:
                break
        assert best
        return best

    def _best_of(
        self, depth: int, shallower: Optimum | None = None, starts: int | None = None
    ) -> Optimum:
        """Return the best of several starts. On a tie the smallest angles win, for less noise."""
        ansatz = self._ansatz(depth)
        found: list[Optimum] = []
        # Any start may end in an excited state; Powell's are slow, but two are too few.
        starts = starts or (8 if self._cheap else 4 if ansatz.num_qubits <= _CHEAP_QUBITS else 2)
        for number, start in enumerate(self._starting_points(ansatz, starts)):
            if number == 0 and shallower:  # layers of zero angles in front change nothing
                start[-shallower.depth - 1 :] += shallower.angles
            found.append(self._descend(ansatz, start))
            lowest = min(each.energy for each in found)
            ties = [each for each in found if each.energy <= lowest + self._same]
            if self._gradients and len(ties) > 1 and self._is_eigenstate(ties[0]):
                break
        return min(ties, key=lambda each: np.linalg.norm(each.angles))

    def _starting_points(self, ansatz: Layered, count: int) -> Iterator[np.ndarray]:
        for number in range(count):
            yield starting_angles(number, ansatz.shape, self._optimizer, self._random)

    def _descend(self, ansatz: Layered, start: np.ndarray, goal: float | None = None) -> Optimum:
        """Optimize from one start. With a `goal`, give up once the gap to it stops halving."""
        angles, energy, history = local_minimum(
            self._problem, ansatz.simulator, start, self._optimizer, goal, self._same
        )
        self._work += (
            len(history) * (ansatz.depth + 2) * max(_AMPLITUDES_OF_PYTHON, 1 << ansatz.num_qubits)
        )
        wrapped = (angles + np.pi) % (2 * np.pi) - np.pi
        return Optimum(ansatz.name, ansatz.depth, wrapped, history, energy)

    def _is_eigenstate(self, optimum: Optimum) -> bool:
        residual = ConvergenceTest(self._problem, state_of(optimum), self._tolerance).residual
        return bool(np.linalg.norm(residual) ** 2 <= self._same / self._problem.scale)

    def _is_within_tolerance(self, optimum: Optimum) -> bool:
        return ConvergenceTest(self._problem, state_of(optimum), self._tolerance).is_converged()

    def _ansatz(self, depth: int) -> Layered:
        return Layered(self._problem.num_qubits, depth, self._problem.complex)
