"""Any provider's Qiskit `BackendV2`, whose `run` gets the circuits and returns their counts."""

import math
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from pauli_cli.data.arrays import spans
from pauli_cli.data.results import Samples, merged_counts
from pauli_cli.runtime import progress
from pauli_cli.runtime.errors import PauliError, first_line, log
from pauli_cli.runtime.option_names import option
from pauli_cli.solvers.devices.aer import MOST_QUBITS_TO_BATCH
from pauli_cli.solvers.devices.own_stages import OwnStagesLayout, has_own_stages
from pauli_cli.solvers.devices.provider_limits import UNLIMITED, JobLimits
from pauli_cli.solvers.devices.provider_options import ProviderOptions, job_seed
from pauli_cli.solvers.measuring.counts import LEAST_SHOTS, checked_counts
from pauli_cli.solvers.measuring.layout import DeviceLayout, Layout, has_gate_errors
from pauli_cli.solvers.measuring.plan import Plan

_MAX_SHARE_LOST_BY_ROUNDING = 0.05


class ProviderBackend:
    """A backend that the user has opened. See `measuring.backend.Backend` for the methods."""

    is_noisy = True  # even a simulator may have a noise model that its target does not show
    max_shots = UNLIMITED  # `_calls` splits a run that has more than a job takes

    def __init__(self, device: Any, options: ProviderOptions) -> None:
        options.require_accepted_by(device)
        options.warn_of_fixed_seeds(device)
        self.options = options
        self.device, self.name = device, str(device.name)
        self.num_qubits: int = device.num_qubits or UNLIMITED
        self.has_error_rates = has_gate_errors(device.target)
        # `BackendV2` does not say whether it is local. One with the option `seed_simulator` is
        # taken to be; any other counts as remote, even if it takes another kind of seed.
        self.is_remote = "seed_simulator" not in device.options
        self._limits = JobLimits.of(device, options.max_shots)
        self.min_shots = self._limits.min_shots
        if options.max_shots and options.max_shots < self.min_shots:
            raise PauliError(
                f"{self.name} takes at least {self.min_shots:,} shots, and {option('max_shots')} "
                f"is {options.max_shots:,}; raise it, or leave it out"
            )

    def runs_per_job(self, circuits: list[Any], shots: int) -> int:
        return self._limits.circuits_per_job(shots)

    def layout(self, circuit: Any) -> Layout:
        if has_own_stages(self.device):
            return OwnStagesLayout(self.device, circuit)
        return DeviceLayout(self.device, circuit)

    def check_available(self, task: int) -> None:
        """Do nothing, as `BackendV2` has no way to ask."""

    def order(self, task: int, plan: Plan) -> "_Jobs":
        return _Jobs(self, task, plan, list(self._calls(plan)))

    def _split(self, shots: int) -> list[int]:
        """Return the shots of each job for a circuit, or refuse a number that fits no jobs."""
        limits = self._limits
        if sizes := limits.split(shots):
            return sizes
        low, high = limits.min_shots, limits.max_shots
        if limits.listed_shots:
            listed = " or ".join(f"{each:,}" for each in limits.listed_shots)
            raise PauliError(
                f"a job of {self.name} can have only {listed} shots, and a circuit would get "
                f"{shots:,}; set {option('shots')} to a multiple of one of those"
            )
        if shots < low:
            raise PauliError(
                f"{self.name} takes at least {low:,} shots, and a circuit would get {shots:,}; "
                f"raise {option('shots')} or {option('total_shots')}"
            )
        who = f"{self.name} takes" if low > LEAST_SHOTS else "pauli gives a circuit"
        cap = f" under {option('max_shots')}" if high == self.options.max_shots else ""
        full_jobs = shots // high
        raise PauliError(
            f"{who} {low:,} to {high:,} shots in a job{cap}, and a circuit's {shots:,} cannot be "
            f"split into such jobs; set {option('shots')} to {full_jobs * high:,} or "
            f"{(full_jobs + 1) * low:,}"
        )

    def _calls(self, plan: Plan) -> Iterator[tuple[int, list[int]]]:
        """Yield the shots and the circuits of each call to `run`.

        A circuit's repeats are joined as far as the limit allows, as providers charge by circuit.
        """
        by_shots = defaultdict(list)
        for circuit, repeats in enumerate(plan.repeats):
            for shots in self._split(plan.shots * repeats):
                by_shots[shots].append(circuit)
        may_batch = self.is_remote or len(plan.qubits) <= MOST_QUBITS_TO_BATCH
        for shots, members in by_shots.items():
            for some in spans(
                len(members), self._limits.circuits_per_job(shots) if may_batch else 1
            ):
                yield shots, members[some]


class _Jobs(NamedTuple):
    backend: ProviderBackend
    task: int
    plan: Plan
    calls: list[tuple[int, list[int]]]

    def cost(self) -> dict[str, Any]:
        return {}

    def run(self, random: np.random.Generator) -> Samples:
        """Run the jobs, and return each circuit's counts once they are checked."""
        name = self.backend.name
        answers, ids = self._submit_and_wait(random)
        parts: list[list[dict[int, int]]] = [[] for _ in self.plan.circuits]
        asked = may_be_lost = 0
        for member, shots, counts in answers:
            width = self.plan.circuits[member].num_clbits
            parts[member].append(checked_counts(counts, width, f"the counts from {name}"))
            asked += shots
            may_be_lost += _lost_by_rounding(shots, len(counts))
        merged = [merged_counts(part) for part in parts]
        returned = sum(int(each.counts.sum()) for each in merged)
        if returned < asked - may_be_lost:
            log.warning(
                f"{name} returned {returned:,} of the {asked:,} shots that were asked for; the "
                "energy and its standard error are from those"
            )
        return Samples([], merged, self.plan.qubits, ids)

    def _submit_and_wait(
        self, random: np.random.Generator
    ) -> tuple[list[tuple[int, int, Any]], list[str]]:
        """Return the number, shots and counts of each circuit sent, and the ids of remote jobs.

        All jobs are submitted before the first wait. A failure or Ctrl-C tries to cancel them all.
        """
        backend, jobs, answers = self.backend, [], []
        keywords = backend.options.keywords_by_job(self.task)
        try:
            for shots, members in self.calls:
                # With one seed for all its jobs, a simulator would repeat its samples.
                seed = {} if backend.is_remote else {"seed_simulator": job_seed(random)}
                circuits = [self.plan.circuits[member] for member in members]
                jobs.append(backend.device.run(circuits, shots=shots, **seed | next(keywords)))
            for k in progress.tracked(range(len(jobs)), "Sampling", len(jobs)):
                (shots, members), result = self.calls[k], jobs[k].result()
                for place, member in enumerate(members):
                    answers.append((member, shots, result.get_counts(place)))
            return answers, [str(job.job_id()) for job in jobs] if backend.is_remote else []
        except BaseException as error:  # Ctrl-C too; providers' exceptions have no common base
            for job in jobs:
                with suppress(Exception):
                    job.cancel()
            if not isinstance(error, Exception):
                raise
            raise PauliError(
                f"{backend.name} failed ({first_line(error)}); check that backend"
            ) from error


def _lost_by_rounding(shots: int, num_outcomes: int) -> int:
    """Return how many shots may be missing from counts that were rounded, as IonQ's are."""
    return min(math.ceil(num_outcomes / 2), math.ceil(shots * _MAX_SHARE_LOST_BY_ROUNDING))
