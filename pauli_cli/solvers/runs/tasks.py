"""Measuring one state on each backend. Plans and readings go by their station's position."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from pauli_cli.data.results import Energy, Optimum, Samples
from pauli_cli.data.terms import LoadedTerms
from pauli_cli.runtime.errors import PauliError, log
from pauli_cli.solvers.devices.ibm import backend as hardware_run
from pauli_cli.solvers.devices.ibm.record import SavedRun
from pauli_cli.solvers.devices.lookup import Backend, open_backend
from pauli_cli.solvers.exact.forms.term_product import acting_terms
from pauli_cli.solvers.measuring.groups import Grouped
from pauli_cli.solvers.measuring.plan import Plan
from pauli_cli.solvers.measuring.sampling import evaluate
from pauli_cli.solvers.vqe.settings import Settings

if TYPE_CHECKING:
    from pauli_cli.solvers.measuring.planner import Planner

_SUSPICIOUS = 4  # standard errors
_ROUND_OFF_OF_SCALE, _ROUND_OFF_OF_ENERGY = 1e-7, 1e-14  # for an eigenstate, which has no scatter


class Station(NamedTuple):
    """One operator on one backend. The energy's stations come first, in the backends' order."""

    position: int
    backend: Backend
    terms: LoadedTerms
    planner: "Planner | None"
    """None where no shots are needed: on a statevector, or for a constant."""
    observable: str | None
    row: int
    """The position of the energy's station on this backend."""

    def is_unsent(self, run: SavedRun) -> bool:
        return self.planner is not None and self.position not in run.submissions


class Reading(NamedTuple):
    value: Energy
    samples: Samples
    plan: Plan

    def doubts(self, station: Station, noiseless: float, settings: Settings) -> Iterator[str]:
        row, what = self.value, station.observable or "the energy"
        if row.mitigation != self.plan.mitigation:
            yield (
                f"noise on {row.backend} left too little of {what} for the mitigation "
                f"{self.plan.mitigation}, so only the readout is corrected; lower --depth"
            )
        scale = np.hypot.reduce(acting_terms(station.terms)[0].values)
        round_off = _ROUND_OFF_OF_SCALE * scale + _ROUND_OFF_OF_ENERGY * abs(row.energy)
        if abs(off := row.energy - noiseless) > _SUSPICIOUS * row.std_error + round_off:
            advice = "lower --depth" if settings.mitigation == "auto" else "try --mitigation auto"
            yield (
                f"{what} on {row.backend} is {off:+.3g} from the same circuit's noiseless one, "
                f"more than {_SUSPICIOUS} standard errors, so the error bar understates it; "
                + ("use more shots" if row.backend == "aer" else advice)
            )


def open_stations(
    terms: LoadedTerms, observables: dict[str, LoadedTerms], settings: Settings, run: SavedRun
) -> list[Station]:
    backends = [_open(name, k, terms.num_qubits, run) for k, name in enumerate(settings.backends)]
    stations: list[Station] = []
    for name, operator in [(None, terms), *observables.items()]:
        needs_shots = set(settings.backends) != {"statevector"}
        grouped = Grouped.of(operator, settings.measurement) if needs_shots else None
        own = settings if name is None else replace(settings, mitigation="readout")
        for row, backend in enumerate(backends):
            planner = None
            if grouped and backend.name != "statevector":
                from pauli_cli.solvers.measuring.planner import Planner  # it loads Qiskit

                planner = Planner(backend, grouped, own)
            stations.append(Station(len(stations), backend, operator, planner, name, row))
    return stations


def noisiest(stations: list[Station]) -> "Planner | None":
    energies = [each for each in stations if each.observable is None]
    noisy = [each.planner for each in energies if each.planner and each.backend.device]
    return max(noisy, key=lambda each: each.usual_layout.noise.two_qubit_error, default=None)


def plan(stations: list[Station], optimum: Optimum, run: SavedRun) -> dict[int, Plan]:
    plans: dict[int, Plan] = {}
    for each in stations:
        if each.position in run.submissions:
            plans[each.position] = run.submissions[each.position].plan
        elif each.planner and each.observable and each.row in plans:
            plans[each.position] = _plan_like(plans[each.row], each.planner, optimum)
        elif each.planner:
            plans[each.position] = each.planner.plan(optimum)
    return plans


def _plan_like(energy: Plan, planner: "Planner", optimum: Optimum) -> Plan:
    """With the energy's mitigation. Two of them divide by a signal that an observable may lack."""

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
