"""An adaptive circuit in the making: adding a rotation, and taking one away."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from pauli_cli.solvers.vqe.convergence import Judge, best_gain
from pauli_cli.solvers.vqe.descent import Point, descend
from pauli_cli.solvers.vqe.pool import Candidate, Pool, Strings
from pauli_cli.solvers.vqe.problem import Problem
from pauli_cli.solvers.vqe.simulator import Simulator

_CANDIDATES = 24
_PRECISION = 1e-3  # of a descent, as a share of what the new rotation promised
_LEAST_CURVATURE_LEFT = 0.01  # the inverse Hessian is an estimate, and may explain too much


@dataclass(frozen=True)
class Draft:
    start: int
    energy: float
    strings: Strings = ()
    point: Point = field(default_factory=lambda: Point(np.empty(0), np.empty((0, 0))))

    @property
    def masks(self) -> tuple[np.ndarray, np.ndarray]:
        x, z = np.array(self.strings, np.int64).reshape(-1, 2).T
        return x, z


@dataclass
class Effort:
    """The time that a typical core would have taken. A clock would make seeded runs differ."""

    seconds: float = 0.0

    def add(self, problem: Problem, rotations: int, evaluations: int = 1) -> None:
        size = 1 << problem.num_qubits + problem.complex
        product = min(0.04 * problem.num_terms, 0.3 * size)  # by the terms, or by the matrix
        an_amplitude, bfgs_update, python = 0.6 * rotations + product + 2, 2 * rotations**2, 40_000
        nanoseconds = size * an_amplitude + bfgs_update + python
        self.seconds += evaluations * nanoseconds / 1e9


@dataclass(frozen=True)
class Grower:
    problem: Problem
    pool: Pool
    effort: Effort
    history: list[float]

    def simulator(self, draft: Draft) -> Simulator:
        return Simulator(self.problem.num_qubits, self.problem.complex, *draft.masks, draft.start)

    def state(self, draft: Draft) -> np.ndarray:
        return self.simulator(draft).state(draft.point.angles)

    def extended(self, draft: Draft, state: np.ndarray, judge: Judge) -> Draft | None:
        """With the rotation that gains most for its CNOTs; None if there is no slope."""
        candidates = self.pool.best(state, judge.residual, draft.strings, _CANDIDATES)
        self.effort.add(self.problem, len(draft.strings) + 100, len(candidates))
        if not candidates:
            return None
        simulator = self.simulator(draft)
        trials = [self._trial(draft, simulator, state, judge, each) for each in candidates]
        k = max(range(len(trials)), key=lambda k: trials[k][0] / candidates[k].cost)
        gain, mixed, curvature, angle = trials[k]
        longer = replace(
            draft,
            strings=(*draft.strings, (candidates[k].x, candidates[k].z)),
            point=draft.point.with_angle(mixed, curvature, angle),
        )
        return self.optimized(longer, _PRECISION * gain)

    def pruned(self, draft: Draft, gain: float) -> Draft:
        """Without the rotations that pay less for their CNOTs than half of what the last did."""
        budget = gain / 2
        rate = budget / self.pool.cost(*draft.masks)[-1]
        while len(draft.strings) > 1 and budget > 0:
            allowed = np.minimum(rate * self.pool.cost(*draft.masks), budget)
            k = int((draft.point.losses() / allowed).argmin())
            if draft.point.losses()[k] > allowed[k]:
                break
            shorter = self.without(draft, k, _PRECISION * gain)
            if shorter.energy - draft.energy > allowed[k]:
                break
            budget -= max(shorter.energy - draft.energy, 0.0)
            draft = shorter
        return draft

    def without(self, draft: Draft, k: int, precision: float) -> Draft:
        strings = draft.strings[:k] + draft.strings[k + 1 :]
        return self.optimized(
            replace(draft, strings=strings, point=draft.point.without_angle(k)), precision
        )

    def optimized(self, draft: Draft, precision: float) -> Draft:
        simulator = self.simulator(draft)

        def objective(angles: np.ndarray) -> tuple[float, np.ndarray]:
            energy, gradient = simulator.energy_and_gradient(angles, self.problem.hamiltonian)
            self.effort.add(self.problem, len(angles))
            self.history.append(energy)
            return energy, gradient

        point, energy = descend(objective, draft.point, precision)
        return replace(draft, point=point, energy=energy)

    def _trial(
        self,
        draft: Draft,
        simulator: Simulator,
        state: np.ndarray,
        judge: Judge,
        candidate: Candidate,
    ) -> tuple[float, np.ndarray, float, float]:
        """The gain once the other angles have followed, and the arguments of `with_angle`."""
        problem, half_turn = self.problem, np.array([np.pi])
        x, z = np.array([[candidate.x], [candidate.z]])
        rotation = Simulator(problem.num_qubits, problem.complex, x, z)
        turned = rotation.applied(half_turn, state)  # Gψ, with G = −iP
        image = problem.hamiltonian @ turned
        slope = np.vdot(judge.residual, turned).real
        own = (np.vdot(turned, image).real - judge.energy) / 2
        # The slope is ⟨ψ|[H, G]|ψ⟩/2, so its gradient has the mixed second derivatives.
        commutator = (image - rotation.applied(half_turn, judge.product)) / 2
        mixed = simulator.gradient(draft.point.angles, state, commutator)
        alone = math.hypot(slope, own)
        explained = mixed @ draft.point.inverse_hessian @ mixed
        if explained > (most := (1 - _LEAST_CURVATURE_LEFT) * max(own, 0.0)):
            mixed, explained = mixed * math.sqrt(most / explained), most
        gain = best_gain(slope, own - explained)
        return gain, mixed, max(alone - explained, 1e-300), math.atan2(-slope, own)
