"""The steps of an adaptive search: adding a rotation to a circuit, and removing one."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from pauli_cli.solvers.vqe.convergence import ConvergenceTest, best_gain
from pauli_cli.solvers.vqe.descent import Point, descend
from pauli_cli.solvers.vqe.pool import Candidate, Pool, Strings
from pauli_cli.solvers.vqe.problem import Problem
from pauli_cli.solvers.vqe.simulator import Simulator

_CANDIDATES = 24
_PRECISION = 1e-3  # of a descent, as a share of what the new rotation promised
_LEAST_CURVATURE_LEFT = 0.01  # the inverse Hessian is an estimate, and may explain too much


@dataclass(frozen=True)
class Draft:
    """An adaptive circuit in the making: a basis state, Pauli strings, and their angles."""

    start: int
    energy: float
    strings: Strings = ()
    point: Point = field(default_factory=lambda: Point(np.empty(0), np.empty((0, 0))))

    @property
    def masks(self) -> tuple[np.ndarray, np.ndarray]:
        """The X masks and the Z masks of the rotations."""
        x, z = np.array(self.strings, np.int64).reshape(-1, 2).T
        return x, z


@dataclass
class WorkEstimate:
    """The time that a typical core would have taken. A real clock would make seeded runs differ."""

    seconds: float = 0.0

    def add(self, problem: Problem, rotations: int, evaluations: int = 1) -> None:
        """Count evaluations of the energy and gradient of a circuit with so many rotations."""
        size = 1 << (problem.num_qubits + problem.complex)
        product = min(0.04 * problem.num_terms, 0.3 * size)  # by the terms, or by the matrix
        an_amplitude, bfgs_update, python = 0.6 * rotations + product + 2, 2 * rotations**2, 40_000
        nanoseconds = size * an_amplitude + bfgs_update + python
        self.seconds += evaluations * nanoseconds / 1e9


@dataclass(frozen=True)
class Grower:
    """Makes longer and shorter drafts. `history` gets the energy of each evaluation."""

    problem: Problem
    pool: Pool
    work: WorkEstimate
    history: list[float]

    def simulator(self, draft: Draft) -> Simulator:
        """Return the simulator of a draft's rotations."""
        return Simulator(self.problem.num_qubits, self.problem.complex, *draft.masks, draft.start)

    def state(self, draft: Draft) -> np.ndarray:
        """Return a draft's statevector."""
        return self.simulator(draft).state(draft.point.angles)

    def extended(self, draft: Draft, state: np.ndarray, test: ConvergenceTest) -> Draft | None:
        """Add the rotation that gains the most energy per CNOT; None if the gradient is zero."""
        candidates = self.pool.best(state, test.residual, draft.strings, _CANDIDATES)
        self.work.add(self.problem, len(draft.strings) + 100, len(candidates))
        if not candidates:
            return None
        simulator = self.simulator(draft)
        trials = [self._trial(draft, simulator, state, test, each) for each in candidates]
        k = max(range(len(trials)), key=lambda k: trials[k][0] / candidates[k].cost)
        gain, mixed, curvature, angle = trials[k]
        longer = replace(
            draft,
            strings=(*draft.strings, (candidates[k].x, candidates[k].z)),
            point=draft.point.with_angle(mixed, curvature, angle),
        )
        return self.optimized(longer, _PRECISION * gain)

    def pruned(self, draft: Draft, gain: float) -> Draft:
        """Remove the rotations that gain less than half as much per CNOT as the last one did."""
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
        """Remove rotation k, and optimize the others."""
        strings = draft.strings[:k] + draft.strings[k + 1 :]
        return self.optimized(
            replace(draft, strings=strings, point=draft.point.without_angle(k)), precision
        )

    def optimized(self, draft: Draft, precision: float) -> Draft:
        """Return the draft with its angles optimized."""
        simulator = self.simulator(draft)

        def objective(angles: np.ndarray) -> tuple[float, np.ndarray]:
            energy, gradient = simulator.energy_and_gradient(angles, self.problem.hamiltonian)
            self.work.add(self.problem, len(angles))
            self.history.append(energy)
            return energy, gradient

        point, energy = descend(objective, draft.point, precision)
        return replace(draft, point=point, energy=energy)

    def _trial(
        self,
        draft: Draft,
        simulator: Simulator,
        state: np.ndarray,
        test: ConvergenceTest,
        candidate: Candidate,
    ) -> tuple[float, np.ndarray, float, float]:
        """Estimate a candidate's gain with all angles free, and give `with_angle`'s arguments."""
        problem, half_turn = self.problem, np.array([np.pi])
        x, z = np.array([[candidate.x], [candidate.z]])
        rotation = Simulator(problem.num_qubits, problem.complex, x, z)
        turned = rotation.applied(half_turn, state)  # Gψ, with G = −iP
        image = problem.hamiltonian @ turned
        slope = np.vdot(test.residual, turned).real
        own = (np.vdot(turned, image).real - test.energy) / 2
        # The slope is ⟨ψ|[H, G]|ψ⟩/2, so its gradient has the mixed second derivatives.
        commutator = (image - rotation.applied(half_turn, test.product)) / 2
        mixed = simulator.gradient(draft.point.angles, state, commutator)
        alone = math.hypot(slope, own)
        explained = mixed @ draft.point.inverse_hessian @ mixed
        most = (1 - _LEAST_CURVATURE_LEFT) * max(own, 0.0)
        if explained > most:
            mixed, explained = mixed * math.sqrt(most / explained), most
        gain = best_gain(slope, own - explained)
        return gain, mixed, max(alone - explained, 1e-300), math.atan2(-slope, own)
