"""The variational quantum eigensolver: optimize on a statevector, then measure on each backend."""

from dataclasses import replace
from typing import Any

import numpy as np

from pauli_cli.data.results import Energy, Optimum, Samples, SolverResult
from pauli_cli.data.terms import LoadedTerms
from pauli_cli.runtime.errors import log
from pauli_cli.solvers.devices.ibm import backend as hardware_run
from pauli_cli.solvers.devices.ibm.record import SavedRun
from pauli_cli.solvers.exact.vectors import applied_on_all_strings
from pauli_cli.solvers.measuring.plan import together
from pauli_cli.solvers.runs.tasks import Reading, Station, measure, noisiest, open_stations, plan
from pauli_cli.solvers.vqe.ansatz import state_of
from pauli_cli.solvers.vqe.penalties import find_target
from pauli_cli.solvers.vqe.problem import Observables, Problem
from pauli_cli.solvers.vqe.review import Review, review
from pauli_cli.solvers.vqe.search import find_optimum
from pauli_cli.solvers.vqe.settings import Settings


def run_vqe(
    terms: LoadedTerms, observables: Observables, settings: Settings, run: SavedRun
) -> SolverResult:
    """Backends, quotas, memory and shots are checked before the search starts."""
    stations = open_stations(terms, observables.terms, settings, run)
    hardware_run.check_quotas([each.backend for each in stations if each.is_unsent(run)])
    problem = Problem.of(terms, settings)

    optimum = run.optimum = run.optimum or _search(problem, settings, stations, run)
    fitted_to_noise = noisiest(stations) is not None and settings.depth is None
    verdict = review(problem, optimum, observables, settings, fitted_to_noise)
    will_wait = any(each.backend.service for each in stations)
    for warning in verdict.warnings:
        log.warning(warning, extra={"live": will_wait})

    plans = plan(stations, optimum, run)
    readings = measure(stations, plans, run)
    return replace(_result(stations, readings, verdict, settings), space=terms.space, seed=run.seed)


def dry_run(
    terms: LoadedTerms, observables: Observables, settings: Settings, run: SavedRun
) -> list[dict[str, Any]]:
    """What each backend would run, and at what cost."""
    stations, plans = open_stations(terms, observables.terms, settings, run), {}
    problem = Problem.of(terms, settings)
    if any(each.planner for each in stations):
        plans = plan(stations, _search(problem, settings, stations, run), run)
    costs = hardware_run.costs({k: (stations[k].backend, plans[k]) for k in plans}, run)
    idle = {"qubits": terms.num_qubits, "circuits": 0, "two_qubit_gates": 0, "shots": 0}
    summaries = []
    for row in range(len(settings.backends)):
        parts = [plans[k].summary() | costs.get(k, {}) for k in plans if stations[k].row == row]
        summaries.append(
            together(parts) if parts else {"backend": stations[row].backend.name} | idle
        )
    return summaries


def _search(
    problem: Problem, settings: Settings, stations: list[Station], run: SavedRun
) -> Optimum:
    """The state that is measured must suit the noisiest backend."""
    random, planner = run.random(0), noisiest(stations)

    def search(problem: Problem, settings: Settings, is_measured: bool) -> Optimum:
        if planner and is_measured:
            coupling = planner.usual_layout.coupling
            return find_optimum(problem, settings, random, planner.expected_error, coupling)
        return find_optimum(problem, settings, random, forecast=None, coupling=None)

    return find_target(problem, settings, search)


def _expectation(terms: LoadedTerms, optimum: Optimum) -> float:
    state = state_of(optimum)
    return float(np.vdot(state, applied_on_all_strings(terms, state)).real)


def _result(
    stations: list[Station], readings: dict[int, Reading], verdict: Review, settings: Settings
) -> SolverResult:
    optimum, rows, samples, doubts = verdict.optimum, [], dict[int, Samples](), list[str]()
    for station in stations:
        backend, name, k = station.backend, station.observable, station.row
        noiseless = _expectation(station.terms, optimum) if name else optimum.energy
        mitigation = settings.mitigation_for(noisy=backend.device is not None)
        value = Energy(noiseless, backend=backend.name, mitigation=mitigation)
        if reading := readings.get(station.position):
            value = reading.value
            doubts += reading.doubts(station, noiseless, settings)
            samples[k] = (
                samples[k].after(reading.samples, str(name)) if k in samples else reading.samples
            )
        if name is None:
            rows.append(replace(value, level=settings.level, particles=verdict.particles))
        else:
            rows[k].observables[name], rows[k].observable_errors[name] = (
                value.energy,
                value.std_error,
            )
    for warning in doubts:
        log.warning(warning)
    return SolverResult(rows, verdict.exact_energy, optimum, samples, verdict.warnings + doubts)
