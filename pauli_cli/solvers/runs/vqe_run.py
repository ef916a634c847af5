"""The variational quantum eigensolver: optimize on a statevector, then measure on each backend."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from pauli_cli.data.results import Energy, Optimum, Samples, SolverResult
from pauli_cli.data.terms import LoadedTerms
from pauli_cli.runtime.errors import log
from pauli_cli.solvers.devices.lookup import STATEVECTOR
from pauli_cli.solvers.devices.run_state import RunState
from pauli_cli.solvers.exact.vectors import applied_on_all_strings
from pauli_cli.solvers.measuring.backend import Backend
from pauli_cli.solvers.measuring.plan import summed_up
from pauli_cli.solvers.runs.tasks import Outcome, Task, list_tasks, measure, noisiest, place_orders
from pauli_cli.solvers.vqe.ansatz import state_of
from pauli_cli.solvers.vqe.penalties import search_with_penalties
from pauli_cli.solvers.vqe.problem import Observables, Problem
from pauli_cli.solvers.vqe.review import Review, review
from pauli_cli.solvers.vqe.search import find_optimum
from pauli_cli.solvers.vqe.settings import Settings


def run_vqe(
    terms: LoadedTerms,
    observables: Observables,
    backends: Mapping[int, Backend],
    settings: Settings,
    state: RunState,
) -> SolverResult:
    """Find a circuit, check it, and measure it. `backends` are as `open_backends` gives them.

    Shots, quotas and memory are checked before the search starts.
    """
    tasks = list_tasks(terms, observables.terms, backends, settings)
    for task in tasks:
        task.backend.check_available(task.number)
    problem = Problem.of(terms, settings)

    optimum = state.optimum = state.optimum or _search(problem, settings, tasks, state)
    has_rates = any(task.backend.has_error_rates for task in tasks if task.observable is None)
    fitted_to_noise = has_rates and settings.depth is None and not settings.user_circuit
    checked = review(problem, optimum, observables, settings, fitted_to_noise)
    will_wait = any(backend.is_remote for backend in backends.values())
    for warning in checked.warnings:
        log.warning(warning, extra={"live": will_wait})

    outcomes = measure(tasks, place_orders(tasks, optimum, state), state)
    rows = _noiseless_rows(checked, observables, backends, settings)
    return replace(_result(rows, outcomes, checked, settings), space=terms.space, seed=state.seed)


def dry_run(
    terms: LoadedTerms,
    observables: Observables,
    backends: Mapping[int, Backend],
    settings: Settings,
    state: RunState,
) -> list[dict[str, Any]]:
    """Return what each backend would run, and at what cost."""
    tasks = list_tasks(terms, observables.terms, backends, settings)
    problem = Problem.of(terms, settings)
    orders = place_orders(tasks, _search(problem, settings, tasks, state), state) if tasks else {}
    idle = {"qubits": terms.num_qubits, "circuits": 0, "two_qubit_gates": 0, "shots": 0}
    summaries = []
    for row in range(len(settings.backends)):
        numbers = [task.number for task in tasks if task.row == row]
        parts = [state.plans[k].summary() | orders[k].cost() for k in numbers]
        name = backends[row].name if row in backends else STATEVECTOR
        summaries.append(summed_up(parts) if parts else {"backend": name} | idle)
    return summaries


def _search(problem: Problem, settings: Settings, tasks: list[Task], state: RunState) -> Optimum:
    """Find the circuit. The one that is measured is fitted to the noisiest backend."""
    random, planner = state.random(0), noisiest(tasks)

    def search(problem: Problem, settings: Settings, is_measured: bool) -> Optimum:
        if planner and is_measured:
            forecast = planner.expected_error if planner.backend.has_error_rates else None
            return find_optimum(problem, settings, random, forecast, planner.usual_layout.coupling)
        return find_optimum(problem, settings, random, forecast=None, coupling=None)

    return search_with_penalties(problem, settings, search)


def _noiseless_rows(
    checked: Review, observables: Observables, backends: Mapping[int, Backend], settings: Settings
) -> list[Energy]:
    """Return each backend's row as it would be without noise and with infinitely many shots."""
    values = {name: _expectation(each, checked.optimum) for name, each in observables.terms.items()}
    rows = []
    for row in range(len(settings.backends)):
        is_noisy = row in backends and backends[row].is_noisy
        rows.append(
            Energy(
                checked.optimum.energy,
                backend=backends[row].name if row in backends else STATEVECTOR,
                level=settings.level,
                mitigation=settings.mitigation_for(is_noisy),
                particles=checked.particles,
                quanta=checked.quanta,
                observables=dict(values),
                observable_errors=dict.fromkeys(values, 0.0),
            )
        )
    return rows


def _expectation(terms: LoadedTerms, optimum: Optimum) -> float:
    state = state_of(optimum)
    return float(np.vdot(state, applied_on_all_strings(terms, state)).real)


def _result(
    rows: list[Energy], outcomes: list[Outcome], checked: Review, settings: Settings
) -> SolverResult:
    """Return the result, with each measured value in place of the noiseless one in `rows`."""
    samples: dict[int, Samples] = {}
    warnings: list[str] = []
    for outcome in outcomes:
        k, name, value = outcome.task.row, outcome.task.observable, outcome.value
        row = rows[k]
        if name is None:
            warnings += outcome.warnings(row.energy, settings)
            rows[k] = replace(
                value,
                level=row.level,
                particles=row.particles,
                quanta=row.quanta,
                observables=row.observables,
                observable_errors=row.observable_errors,
            )
        else:
            warnings += outcome.warnings(row.observables[name], settings)
            row.observables[name], row.observable_errors[name] = value.energy, value.std_error
        if k in samples:
            samples[k] = samples[k].after(outcome.samples, str(name))
        else:
            samples[k] = outcome.samples
    for warning in warnings:
        log.warning(warning)
    all_warnings = checked.warnings + warnings
    return SolverResult(rows, checked.exact_energy, checked.optimum, samples, all_warnings)
