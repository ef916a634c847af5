"""The variational quantum eigensolver: optimize on a statevector, then measure on each backend."""

import secrets
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np

from pauli_cli.core.adapters import as_operator
from pauli_cli.core.energies import Energies, Energy, Optimum, Samples
from pauli_cli.core.errors import PauliError, log
from pauli_cli.core.labels import qubits_for
from pauli_cli.core.matrices import Matrix
from pauli_cli.core.operators import Coordinates, PauliSum
from pauli_cli.core.resources import require_memory
from pauli_cli.solvers.devices.cost import Billing
from pauli_cli.solvers.devices.lookup import Backend, is_hardware, open_backend
from pauli_cli.solvers.exact.hermitian import hermitian_terms
from pauli_cli.solvers.hardware_run import HardwareRun, Measured
from pauli_cli.solvers.measuring.groups import Group, diagonal_group, group_terms
from pauli_cli.solvers.measuring.plan import Plan
from pauli_cli.solvers.measuring.sampling import evaluate
from pauli_cli.solvers.saved_run import SavedRun
from pauli_cli.solvers.vqe.ansatz import Layered
from pauli_cli.solvers.vqe.problem import Problem, offset_and_scale
from pauli_cli.solvers.vqe.review import review
from pauli_cli.solvers.vqe.search import find_optimum
from pauli_cli.solvers.vqe.settings import Settings
from pauli_cli.transform.cut import Cut
from pauli_cli.transform.in_memory import decompose_matrix
from pauli_cli.transform.injection import Injection

if TYPE_CHECKING:
    from pauli_cli.solvers.measuring.strategy import Planner

MOST_QUBITS = 24
_STATES_HELD = 16
_SUSPICIOUS = 4  # standard errors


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

    The arguments are the options of `pauli vqe`, which docs/energies.md explains. Hardware is
    left to that command, as it keeps the job ids on disk.

    >>> round(vqe([[1, 2], [2, 1]], "statevector").energies[0].energy, 9)
    -1.0
    """
    backends = (backend,) if isinstance(backend, str) else tuple(backend)
    if any(map(is_hardware, backends)):
        raise PauliError("hardware jobs must be recorded on disk; run them with 'pauli vqe'")
    choices = (
        optimizer,
        depth,
        shots,
        total_shots,
        mitigation,
        measurement,
        seed,
        ansatz,
        tolerance,
        hermitian,
    )
    settings = Settings(backends, *choices)
    return VqeRun(prepare_terms(operator, hermitian), settings).measure()


def prepare_terms(operator: Any, hermitian: bool) -> PauliSum:
    """Real terms with their index, or a refusal."""
    operator = as_operator(operator)
    is_matrix = isinstance(operator, Matrix)
    width = qubits_for(operator.dimension) if is_matrix else operator.num_qubits
    if width > MOST_QUBITS:
        raise PauliError(
            f"the operator has {width} qubits, and the angles are optimized on a statevector of "
            f"{MOST_QUBITS} at the most; use a smaller operator"
        )
    dropped = operator.dropped if isinstance(operator, PauliSum) else None
    if is_matrix:
        operator = decompose_matrix(operator, Injection(), Cut())
    elif isinstance(operator, Coordinates):
        operator = decompose_matrix(operator.matrix(), Injection(operator.delta, width), Cut())
    return replace(hermitian_terms(operator.indexed(), hermitian).indexed(), dropped=dropped)


class VqeRun:
    """Backends, memory and shots are checked on construction, before the optimizer starts."""

    def __init__(
        self,
        terms: PauliSum,
        settings: Settings,
        saved: SavedRun | None = None,
        remember: Callable[[SavedRun], None] = lambda _: None,
        billing: Billing | None = None,
    ) -> None:
        assert terms.index is not None
        self._terms, self._settings = terms, settings
        self._saved = saved or SavedRun(
            secrets.randbits(32) if settings.seed is None else settings.seed
        )
        self._save = partial(remember, self._saved)
        self.seed = self._saved.seed
        self._billing = billing or Billing()
        self._backends = [self._open(k, name) for k, name in enumerate(settings.backends)]
        require_memory(_STATES_HELD * 16 << terms.num_qubits, "the statevector", "use fewer qubits")
        self._constant, self._scale = offset_and_scale(terms)
        self._planners = {
            k: self._planner(k) for k in range(len(self._backends)) if self._samples(k)
        }
        for planner in self._planners.values():
            planner.check()

    def dry_run(self) -> list[dict[str, Any]]:
        idle = {"qubits": self._terms.num_qubits, "circuits": 0, "two_qubit_gates": 0, "shots": 0}
        hardware = self._hardware()
        costs = hardware.costs()
        return [
            (hardware.plans.get(k) or self._plan(k)).summary() | costs.get(k, {})
            if self._samples(k)
            else {"backend": backend.name} | idle
            for k, backend in enumerate(self._backends)
        ]

    def measure(self) -> Energies:
        """Simulators go first, so that nothing is paid for if one of them fails."""
        hardware = [k for k, each in enumerate(self._backends) if each.service and self._samples(k)]
        for k in hardware:
            if (service := self._backends[k].service) and k not in self._saved.submissions:
                service.check_quota()
        optimum, exact, warnings = self._reviewed()
        for warning in warnings:
            log.warning(warning, extra={"live": bool(hardware)})
        rows = [
            Energy(
                optimum.energy,
                backend=each.name,
                mitigation=self._settings.mitigation_for(bool(each.device)),
            )
            for each in self._backends
        ]
        samples: dict[int, Samples] = {}
        for k, plan, counts, job_ids, seconds in self._measured():
            groups = plan.shared_groups or self._schemes[plan.scheme]
            diagonal = self._planners[k].diagonal
            rows[k], raw = evaluate(plan, groups, diagonal, self._constant, counts)
            samples[k] = replace(raw, job_ids=list(job_ids), device_seconds=seconds)
            for warning in self._doubts(rows[k], plan):
                log.warning(warning)
                warnings.append(warning)
        return Energies(rows, exact, optimum, samples, warnings)

    def _open(self, position: int, name: str) -> Backend:
        """The name "ibm" was one particular device and instance when the jobs went out."""
        width, instance = self._terms.num_qubits, self._billing.instance
        if earlier := self._saved.submissions.get(position):
            return open_backend(
                earlier.plan.backend, width, earlier.instance or instance, earlier.some_tag
            )
        return open_backend(name, width, instance)

    def _measured(self) -> Iterator[Measured]:
        for k in self._planners:
            if not (backend := self._backends[k]).service:
                from pauli_cli.solvers.devices.aer import simulate

                plan, random = self._plan(k), self._random(1 + k)
                shots = [plan.shots * count for count in plan.repeats]
                yield Measured(
                    k, plan, simulate(backend, plan.circuits, shots, plan.families(), random)
                )
        yield from self._hardware().measure()

    def _hardware(self) -> HardwareRun:
        plans = {k: self._plan(k) for k in self._planners if self._backends[k].service}
        if plans:
            self._saved.optimum = self._optimum
        return HardwareRun(self._backends, plans, self._billing, self._saved, self._save)

    def _samples(self, position: int) -> bool:
        return self._scale > 0 and self._backends[position].name != "statevector"

    def _random(self, stream: int) -> np.random.Generator:
        return np.random.default_rng([self.seed, stream])

    @cached_property
    def _optimum(self) -> Optimum:
        if self._saved.optimum:
            return self._saved.optimum
        if not self._scale:
            idle = Layered(self._terms.num_qubits, 0, False)
            return Optimum(idle.name, 0, np.zeros(idle.shape), np.empty(0), self._constant)
        forecast, coupling = None, None
        if noisy := self._noisy:  # the one state must suit the noisiest
            worst = max(noisy, key=lambda planner: planner.usual_layout.noise.two_qubit_error)
            forecast, coupling = worst.expected_error, worst.usual_layout.coupling
        return find_optimum(self._problem, self._settings, self._random(0), forecast, coupling)

    @property
    def _noisy(self) -> list["Planner"]:
        return [planner for planner in self._planners.values() if planner.backend.device]

    @cached_property
    def _problem(self) -> Problem:
        return Problem.of(self._terms)

    @cached_property
    def _schemes(self) -> dict[str, list[Group]]:
        return group_terms(self._terms, self._settings.measurement)

    def _planner(self, position: int) -> "Planner":
        from pauli_cli.solvers.measuring.strategy import Planner  # it loads Qiskit

        diagonal = diagonal_group(self._terms)
        return Planner(self._backends[position], self._schemes, diagonal, self._settings)

    def _plan(self, position: int) -> Plan:
        earlier = self._saved.submissions.get(position)
        return earlier.plan if earlier else self._planners[position].plan(self._optimum)

    def _reviewed(self) -> tuple[Optimum, float | None, list[str]]:
        optimum = self._optimum
        if not self._scale:
            return optimum, self._constant, []
        fitted = bool(self._noisy) and self._settings.depth is None
        exact, above, warnings = review(self._terms, self._problem, optimum, self._settings, fitted)
        return replace(optimum, above_optimum=above if fitted else None), exact, warnings

    def _doubts(self, row: Energy, plan: Plan) -> Iterator[str]:
        if row.mitigation != plan.mitigation:
            yield (
                f"noise on {row.backend} left too little for the mitigation {plan.mitigation}, so "
                "only the readout is corrected; lower --depth"
            )
        off = row.energy - self._optimum.energy
        if abs(off) > _SUSPICIOUS * row.std_error + 1e-7 * self._scale + 1e-14 * abs(row.energy):
            advice = (
                "lower --depth" if self._settings.mitigation == "auto" else "try --mitigation auto"
            )
            yield (
                f"the energy on {row.backend} is {off:+.3g} from the same circuit's noiseless one, "
                f"more than {_SUSPICIOUS} standard errors, so the error bar understates it; "
                + ("use more shots" if row.backend == "aer" else advice)
            )
