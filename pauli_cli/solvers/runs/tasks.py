"""Measuring the optimized state. A task is one operator on one backend."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from pauli_cli.data.results import Energy, Optimum, Samples
from pauli_cli.data.terms import LoadedTerms
from pauli_cli.runtime.errors import PauliError, log
from pauli_cli.runtime.option_names import option
from pauli_cli.solvers.devices.run_state import RunState
from pauli_cli.solvers.exact.forms.term_product import acting_terms
from pauli_cli.solvers.measuring.backend import Backend, Order
from pauli_cli.solvers.measuring.estimation import evaluate
from pauli_cli.solvers.measuring.groups import Grouped
from pauli_cli.solvers.measuring.plan import Plan
from pauli_cli.solvers.vqe.settings import Settings

if TYPE_CHECKING:
    from pauli_cli.solvers.measuring.planner import Planner

_SUSPICIOUS = 4  # standard errors
_ROUND_OFF_OF_SCALE, _ROUND_OFF_OF_ENERGY = 1e-7, 1e-14  # for an eigenstate, which has no variance


class Task(NamedTuple):
    """One operator to be measured on one backend. A constant needs no shots, and has no task."""

    number: int
    """The row, plus the number of rows for each operator before this one. The Hamiltonian is the
    first. Job records and the streams of random numbers go by it."""
    row: int
    """The backend's row in the result."""
    observable: str | None
    """The observable's name, or None for the Hamiltonian."""
    terms: LoadedTerms
    planner: "Planner"

    @property
    def backend(self) -> Backend:
        return self.planner.backend


class Outcome(NamedTuple):
    """What a task has measured."""

    task: Task
    plan: Plan
    value: Energy
    samples: Samples

    def warnings(self, noiseless: float, settings: Settings) -> Iterator[str]:
        """Yield a warning if the mitigation failed, or the value is far from the noiseless one."""
        row, what = self.value, self.task.observable or "the energy"
        if row.mitigation != self.plan.mitigation:
            yield (
                f"noise on {row.backend} left too little of {what} for the mitigation "
                f"{self.plan.mitigation}, so only the readout is corrected; "
                f"{settings.how_to_shorten()}"
            )
        scale = np.hypot.reduce(acting_terms(self.task.terms)[0].values)
        round_off = _ROUND_OFF_OF_SCALE * scale + _ROUND_OFF_OF_ENERGY * abs(row.energy)
        deviation = row.energy - noiseless
        if abs(deviation) > _SUSPICIOUS * row.std_error + round_off:
            if not self.task.backend.is_noisy:
                advice = "use more shots"
            elif settings.mitigation == "auto":
                advice = settings.how_to_shorten()
            else:
                advice = f"try {option('mitigation', 'auto')}"
            yield (
                f"{what} on {row.backend} is {deviation:+.3g} from the same circuit's noiseless "
                f"one, more than {_SUSPICIOUS} standard errors, so the error bar understates it; "
                f"{advice}"
            )


def list_tasks(
    terms: LoadedTerms,
    observables: Mapping[str, LoadedTerms],
    backends: Mapping[int, Backend],
    settings: Settings,
) -> list[Task]:
    """Return the Hamiltonian's task on each backend, and then those of each observable."""
    if not backends:
        return []
    from pauli_cli.solvers.measuring.planner import Planner  # it loads Qiskit

    tasks = []
    for place, (name, operator) in enumerate([(None, terms), *observables.items()]):
        grouped = Grouped.of(operator, settings.measurement)
        if grouped is None:
            continue
        own = settings if name is None else replace(settings, mitigation="readout")
        for row, backend in backends.items():
            number = place * len(settings.backends) + row
            tasks.append(Task(number, row, name, operator, Planner(backend, grouped, own)))
    return tasks


def noisiest(tasks: list[Task]) -> "Planner | None":
    """Return the Hamiltonian's planner on the noisy backend with the worst two-qubit gates.

    One whose error rates are only assumed comes after all others.
    """

    def rank(planner: "Planner") -> tuple[bool, float]:
        return planner.backend.has_error_rates, planner.usual_layout.noise.two_qubit_error

    noisy = [task.planner for task in tasks if task.observable is None and task.backend.is_noisy]
    return max(noisy, key=rank, default=None)


def place_orders(tasks: list[Task], optimum: Optimum, state: RunState) -> dict[int, Order]:
    """Plan each task that has no plan in `state` yet, and hand all plans to their backends."""
    for task in tasks:
        if task.number in state.plans:
            continue
        if task.observable and task.row in state.plans:
            state.plans[task.number] = _plan_like(state.plans[task.row], task.planner, optimum)
        else:
            state.plans[task.number] = task.planner.plan(optimum)
    return {
        task.number: task.backend.order(task.number, state.plans[task.number]) for task in tasks
    }


def measure(tasks: list[Task], orders: dict[int, Order], state: RunState) -> list[Outcome]:
    """Run the orders. Local ones go first, so that nothing is paid for if one of them fails."""
    samples = {
        task.number: orders[task.number].run(state.random(1 + task.number))
        for task in sorted(tasks, key=lambda task: task.backend.is_remote)
    }
    outcomes = []
    for task in tasks:
        plan, own = state.plans[task.number], samples[task.number]
        value, descriptions = evaluate(plan, task.planner.grouped, own.counts)
        outcomes.append(Outcome(task, plan, value, replace(own, circuits=descriptions)))
    return outcomes


def _plan_like(energy: Plan, planner: "Planner", optimum: Optimum) -> Plan:
    """Plan an observable with the energy's mitigation.

    "exponential" and "reference" divide by a signal that an observable may lack. It then gets zne.
    """

    def with_mitigation(name: str) -> Plan:
        return replace(planner, settings=replace(planner.settings, mitigation=name)).plan(optimum)

    if energy.mitigation in ("exponential", "reference"):
        with suppress(PauliError):
            return with_mitigation(energy.mitigation)
        log.info(
            f"an observable has no signal for the mitigation {energy.mitigation}, and gets zne"
        )
        return with_mitigation("zne")
    return with_mitigation(energy.mitigation)
