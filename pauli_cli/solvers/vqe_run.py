"""The variational quantum eigensolver: optimize on a statevector, then measure on each backend."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from pauli_cli.core.energies import Energies, Energy, Optimum
from pauli_cli.core.errors import PauliError, log
from pauli_cli.core.operators import PauliSum
from pauli_cli.solvers import hardware_run
from pauli_cli.solvers.devices.lookup import is_hardware
from pauli_cli.solvers.saved_run import SavedRun
from pauli_cli.solvers.stations import Station, measure, noisiest, open_stations, plan
from pauli_cli.solvers.vqe.problem import Problem, prepare_terms
from pauli_cli.solvers.vqe.review import review
from pauli_cli.solvers.vqe.search import find_optimum
from pauli_cli.solvers.vqe.settings import Settings


def vqe(
    operator: Any,
    backend: str | Sequence[str] = "aer",
    *,
    optimizer: str = "lbfgs",
    depth: int | None = None,
    shots: int = 8192,
    total_shots: int | None = None,
    mitigation: str | None = None,
    measurement: str = "auto",
    seed: int | None = None,
    ansatz: str = "layered",
    tolerance: float | None = None,
    hermitian: bool = False,
) -> Energies:
    """The ground-state energy of a Hermitian `PauliSum` or matrix, by VQE on a simulator.

    The arguments are the options of `pauli vqe`, which docs/vqe.md explains. Hardware is
    left to that command, as it keeps the job ids on disk.

    >>> round(vqe([[1, 2], [2, 1]], "statevector").energies[0].energy, 9)
    -1.0
    """
    backends = (backend,) if isinstance(backend, str) else tuple(backend)
    if any(map(is_hardware, backends)):
        raise PauliError("hardware jobs must be recorded on disk; run them with 'pauli vqe'")
    settings = Settings(
        backends=backends,
        optimizer=optimizer,
        depth=depth,
        shots=shots,
        total_shots=total_shots,
        mitigation=mitigation,
        measurement=measurement,
        seed=seed,
        ansatz=ansatz,
        tolerance=tolerance,
        hermitian=hermitian,
    )
    return run_vqe(prepare_terms(operator, hermitian), settings, SavedRun.fresh(seed))


def run_vqe(terms: PauliSum, settings: Settings, run: SavedRun) -> Energies:
    """Backends, quotas, memory and shots are checked before the search starts."""
    stations = open_stations(terms, settings, run)
    hardware_run.check_quotas([each.backend for each in stations if each.is_unsent(run)])
    problem = Problem.of(terms)

    optimum = run.optimum = run.optimum or _search(problem, settings, stations, run)
    fitted_to_noise = noisiest(stations) is not None and settings.depth is None
    verdict = review(problem, optimum, settings, fitted_to_noise)
    will_wait = any(each.backend.service for each in stations)
    for warning in verdict.warnings:
        log.warning(warning, extra={"live": will_wait})

    plans = plan(stations, optimum, run)
    readings = measure(stations, plans, run)
    doubts = [
        text for each in readings.values() for text in each.doubts(problem, optimum, settings)
    ]
    for warning in doubts:
        log.warning(warning)
    return Energies(
        [
            readings[k].row if k in readings else _noiseless(each, optimum, settings)
            for k, each in enumerate(stations)
        ],
        verdict.exact_energy,
        replace(optimum, above_optimum=verdict.above if fitted_to_noise else None),
        {k: each.samples for k, each in readings.items()},
        verdict.warnings + doubts,
    )


def dry_run(terms: PauliSum, settings: Settings, run: SavedRun) -> list[dict[str, Any]]:
    """What each backend would run, and at what cost."""
    stations, plans = open_stations(terms, settings, run), {}
    if any(each.planner for each in stations):
        plans = plan(stations, _search(Problem.of(terms), settings, stations, run), run)
    costs = hardware_run.costs({k: (stations[k].backend, plans[k]) for k in plans}, run)
    idle = {"qubits": terms.num_qubits, "circuits": 0, "two_qubit_gates": 0, "shots": 0}
    return [
        plans[k].summary() | costs.get(k, {})
        if k in plans
        else {"backend": each.backend.name} | idle
        for k, each in enumerate(stations)
    ]


def _search(
    problem: Problem, settings: Settings, stations: list[Station], run: SavedRun
) -> Optimum:
    """The one state must suit the noisiest backend."""
    if planner := noisiest(stations):
        coupling = planner.usual_layout.coupling
        return find_optimum(problem, settings, run.random(0), planner.expected_error, coupling)
    return find_optimum(problem, settings, run.random(0), forecast=None, coupling=None)


def _noiseless(station: Station, optimum: Optimum, settings: Settings) -> Energy:
    mitigation = settings.mitigation_for(noisy=station.backend.device is not None)
    return Energy(optimum.energy, backend=station.backend.name, mitigation=mitigation)
