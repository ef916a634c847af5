"""Measuring one state on each backend. Plans and readings go by their station's position."""

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

from pauli_cli.core.energies import Energy, Optimum, Samples
from pauli_cli.core.operators import PauliSum
from pauli_cli.solvers import hardware_run
from pauli_cli.solvers.devices.lookup import Backend, open_backend
from pauli_cli.solvers.measuring.groups import Grouped
from pauli_cli.solvers.measuring.plan import Plan
from pauli_cli.solvers.measuring.sampling import evaluate
from pauli_cli.solvers.saved_run import SavedRun
from pauli_cli.solvers.vqe.problem import Problem
from pauli_cli.solvers.vqe.settings import Settings

if TYPE_CHECKING:
    from pauli_cli.solvers.measuring.strategy import Planner

_SUSPICIOUS = 4  # standard errors
_ROUND_OFF_OF_SCALE, _ROUND_OFF_OF_ENERGY = 1e-7, 1e-14  # for an eigenstate, which has no scatter


class Station(NamedTuple):
    position: int
    backend: Backend
    planner: "Planner | None"
    """None where no shots are needed: on a statevector, or for a constant."""

    def is_unsent(self, run: SavedRun) -> bool:
        return self.planner is not None and self.position not in run.submissions


class Reading(NamedTuple):
    row: Energy
    samples: Samples
    plan: Plan

    def doubts(self, problem: Problem, optimum: Optimum, settings: Settings) -> Iterator[str]:
        row = self.row
        if row.mitigation != self.plan.mitigation:
            yield (
                f"noise on {row.backend} left too little for the mitigation "
                f"{self.plan.mitigation}, so only the readout is corrected; lower --depth"
            )
        off = row.energy - optimum.energy
        round_off = _ROUND_OFF_OF_SCALE * problem.scale + _ROUND_OFF_OF_ENERGY * abs(row.energy)
        if abs(off) > _SUSPICIOUS * row.std_error + round_off:
            advice = "lower --depth" if settings.mitigation == "auto" else "try --mitigation auto"
            yield (
                f"the energy on {row.backend} is {off:+.3g} from the same circuit's noiseless one, "
                f"more than {_SUSPICIOUS} standard errors, so the error bar understates it; "
                + ("use more shots" if row.backend == "aer" else advice)
            )


def open_stations(terms: PauliSum, settings: Settings, run: SavedRun) -> list[Station]:
    backends = [_open(name, k, terms.num_qubits, run) for k, name in enumerate(settings.backends)]
    stations = [Station(k, backend, None) for k, backend in enumerate(backends)]
    sampling = [each for each in stations if each.backend.name != "statevector"]
    if sampling and (grouped := Grouped.of(terms, settings.measurement)):
        from pauli_cli.solvers.measuring.strategy import Planner  # it loads Qiskit

        for k, backend, _ in sampling:
            stations[k] = Station(k, backend, Planner(backend, grouped, settings))
    return stations


def noisiest(stations: list[Station]) -> "Planner | None":
    noisy = [each.planner for each in stations if each.planner and each.backend.device]
    return max(noisy, key=lambda each: each.usual_layout.noise.two_qubit_error, default=None)


def plan(stations: list[Station], optimum: Optimum, run: SavedRun) -> dict[int, Plan]:
    return {
        k: run.submissions[k].plan if k in run.submissions else planner.plan(optimum)
        for k, _, planner in stations
        if planner
    }


def measure(stations: list[Station], plans: dict[int, Plan], run: SavedRun) -> dict[int, Reading]:
    """Simulators go first, so that nothing is paid for if one of them fails."""
    work = {k: (stations[k].backend, each) for k, each in plans.items()}
    raw = {}
    for k, (backend, each) in work.items():
        if not backend.service:
            from pauli_cli.solvers.devices.aer import simulate

            shots = [each.shots * count for count in each.repeats]
            counts = simulate(backend, each.circuits, shots, each.families(), run.random(1 + k))
            raw[k] = Samples([], counts, each.qubits, [])
    readings = {}
    for k, samples in (raw | hardware_run.measure(work, run)).items():
        planner = stations[k].planner
        assert planner
        row, names = evaluate(plans[k], planner.grouped, samples.counts)
        readings[k] = Reading(row, replace(samples, circuits=names), plans[k])
    return readings


def _open(name: str, position: int, width: int, run: SavedRun) -> Backend:
    """The name "ibm" was one particular device and instance when the jobs went out."""
    if earlier := run.submissions.get(position):
        instance = earlier.instance or run.billing.instance
        return open_backend(earlier.plan.backend, width, instance, earlier.some_tag)
    return open_backend(name, width, run.billing.instance)
