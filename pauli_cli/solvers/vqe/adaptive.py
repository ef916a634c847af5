"""The search for an adaptive circuit: when to stop growing, and when to start again elsewhere."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from pauli_cli.data.circuits import Rotations
from pauli_cli.data.labels import interlace, to_labels
from pauli_cli.data.results import Optimum
from pauli_cli.runtime import progress
from pauli_cli.solvers.vqe.ansatz import ADAPTIVE
from pauli_cli.solvers.vqe.convergence import ConvergenceTest
from pauli_cli.solvers.vqe.growth import Draft, Grower, WorkEstimate
from pauli_cli.solvers.vqe.noise_fit import NoiseFit
from pauli_cli.solvers.vqe.pool import Pool
from pauli_cli.solvers.vqe.problem import Problem
from pauli_cli.solvers.vqe.synthesis import Coupling, synthesize

MOST_ROTATIONS = 2000
SECONDS, SECONDS_IF_ASKED = 60, 300  # estimated work; the second with a tolerance or a depth
_IDLE_STEPS = 10  # rotations in a row that may gain nothing
_FAILED_TRIMS = 3
_NO_AMPLITUDE, _NO_GAIN = 1e-9, 1e-15  # zero, up to round-off


class _Outcome(NamedTuple):
    draft: Draft
    stationary: bool
    """Whether it stopped because the gradient vanished, as it does at an eigenstate."""


@dataclass(frozen=True)
class _Projector:
    """−|φ⟩⟨φ|, whose ground state is φ."""

    target: np.ndarray

    def __matmul__(self, vector: np.ndarray) -> np.ndarray:
        return -np.vdot(self.target, vector) * self.target


class AdaptiveSearch:
    """Grows a circuit by one Pauli rotation at a time, as ADAPT-VQE does."""

    def __init__(
        self,
        problem: Problem,
        tolerance: float | None,
        depth: int | None,
        fit: NoiseFit | None,
        coupling: Coupling,
    ) -> None:
        self._problem, self._fit, self._coupling = problem, fit, coupling
        self._tolerance = problem.tolerance(tolerance)
        self._most_rotations = MOST_ROTATIONS if depth is None else depth
        self._seconds = SECONDS if tolerance is None and depth is None else SECONDS_IF_ASKED
        self._grower = Grower(problem, Pool(problem.num_qubits, coupling), WorkEstimate(), [])

    def run(self) -> Optimum:
        """Return the best circuit, from the lowest basis state or from a better start."""
        wanted = self._problem.wanted.array
        first = int(wanted[self._problem.diagonal[wanted].argmin()])
        best, tried = self._grow(self._bare(first)), {first}
        while self._has_time():
            state = self._grower.state(best.draft)
            lower = ConvergenceTest(self._problem, state, self._tolerance).lower_state()
            self._grower.work.add(self._problem, 0, evaluations=100)
            if lower is None:
                break
            start, enough = int(np.abs(lower).argmax()), best.draft.energy - self._tolerance / 2
            elsewhere = best.stationary or abs(state[start]) < _NO_AMPLITUDE
            found = self._grow(self._bare(start)) if elsewhere and start not in tried else best
            tried.add(start)
            if best.stationary and found.draft.energy > enough:
                found = self._grow(self._steered(start, lower, best.draft.energy))
            if found.draft.energy > enough:
                break
            best = found
        if self._fit:
            return self._fit.best
        return self._optimum(self._trimmed(best.draft) if best.stationary else best.draft)

    def _grow(self, first: Draft) -> _Outcome:
        """Grow a draft as far as it goes. Under noise, each one on the way is a candidate."""
        for outcome in self._drafts(self._grower, first):
            if self._fit:
                optimum = self._optimum(outcome.draft)
                self._fit.offer(optimum)
                if self._fit.is_far_past_best(optimum):
                    break
        return outcome

    def _drafts(self, grower: Grower, draft: Draft) -> Iterator[_Outcome]:
        """Yield circuits of falling energy, until they converge or reach a limit."""
        idle, farthest, shown = 0, 0.0, 0.0
        with progress.task("Growing the circuit", 1.0) as advance:
            while True:
                state = grower.state(draft)
                test = ConvergenceTest(grower.problem, state, self._tolerance)
                distance = min(test.distance(), 1.0 + self._tolerance * 2)
                if distance <= self._tolerance or idle >= _IDLE_STEPS:
                    yield _Outcome(draft, True)
                    return
                yield _Outcome(draft, False)
                if len(draft.strings) >= self._most_rotations or not self._has_time():
                    return
                longer = grower.extended(draft, state, test)
                if longer is None:
                    yield _Outcome(draft, True)
                    return
                gain = draft.energy - longer.energy
                idle = idle + 1 if gain < _NO_GAIN else 0
                draft = longer if idle else grower.pruned(longer, gain)

                farthest = max(farthest, distance)
                done = math.log(farthest / distance) / math.log(farthest / self._tolerance)
                done = max(shown, done, grower.work.seconds / self._seconds)
                energy = self._problem.energy(draft.energy)
                advance(done - shown, f"({len(draft.strings)} rotations, energy {energy:.8g})")
                shown = done

    def _steered(self, start: int, lower: np.ndarray, energy: float) -> Draft:
        """Return a circuit that approaches the state `lower` until its energy is below `energy`.

        From there, a descent cannot lead back to the state at which the search was stuck.
        """
        problem = self._problem
        toward = replace(problem, hamiltonian=_Projector(lower), diagonal=-(np.abs(lower) ** 2))
        steering = replace(self._grower, problem=toward, history=[])
        for draft, _ in self._drafts(steering, Draft(start, toward.diagonal[start])):
            reached = self._grower.simulator(draft).energy(draft.point.angles, problem.hamiltonian)
            if reached < energy - self._tolerance / 2:
                break
        return replace(draft, energy=reached, point=draft.point.forgetting())

    def _trimmed(self, draft: Draft) -> Draft:
        """Remove rotations for as long as the energy stays within the tolerance."""
        grower, precision, failures = self._grower, self._tolerance / 1000, 0
        draft = grower.optimized(draft, precision)
        ceiling = draft.energy + self._tolerance
        while failures < min(_FAILED_TRIMS, len(draft.strings)) and self._has_time():
            order = np.argsort(draft.point.losses() / grower.pool.cost(*draft.masks))
            shorter = grower.without(draft, int(order[failures]), precision)
            test = ConvergenceTest(self._problem, grower.state(shorter), self._tolerance)
            if shorter.energy < ceiling and test.distance() <= self._tolerance:
                draft, failures = shorter, 0
            else:
                failures += 1
        return draft

    def _bare(self, start: int) -> Draft:
        """Return the draft that is a basis state with no rotation."""
        self._grower.history.append(self._problem.diagonal[start])
        return Draft(start, self._problem.diagonal[start])

    def _has_time(self) -> bool:
        return self._grower.work.seconds < self._seconds

    def _optimum(self, draft: Draft) -> Optimum:
        problem, (x, z) = self._problem, draft.masks
        labels = to_labels(interlace(z, z ^ x), problem.num_qubits)
        circuit = synthesize(problem.num_qubits, draft.start, labels, self._coupling)
        history = problem.energy(np.array(self._grower.history))
        energy = float(problem.energy(draft.energy))
        rotations = Rotations(draft.start, labels, circuit)
        return Optimum(ADAPTIVE, len(labels), draft.point.angles, history, energy, rotations)
