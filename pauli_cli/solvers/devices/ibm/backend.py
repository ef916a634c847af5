"""IBM's devices as backends, whose jobs are billed and recorded together."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np

from pauli_cli.data.results import Samples
from pauli_cli.runtime.errors import LIVE, PauliError, counted, log
from pauli_cli.solvers.devices.ibm import jobs
from pauli_cli.solvers.devices.ibm.cost import Billing, executions_per_job, job_seconds
from pauli_cli.solvers.devices.ibm.limits import runs_within_limits
from pauli_cli.solvers.devices.ibm.record import Job, Record, Submission
from pauli_cli.solvers.measuring.plan import Plan

if TYPE_CHECKING:  # these load Qiskit and IBM's client, which most runs do without
    from pauli_cli.solvers.devices.ibm.service import Service
    from pauli_cli.solvers.measuring.layout import Layout


def is_ibm(name: str) -> bool:
    """Tell whether a backend's name stands for IBM's hardware."""
    return name == "ibm" or name.startswith("ibm_")


class Purchase:
    """All the device time that one command buys, on any number of devices.

    The orders are checked against the quotas together, and all their jobs are submitted before any
    is waited for, so that they queue side by side.
    """

    def __init__(
        self, record: Record, billing: Billing, store: Callable[[Record], None] = lambda _: None
    ) -> None:
        """`store` puts the record on disk. Only a run that submits jobs needs it."""
        self.record, self._billing, self._store = record, billing, store
        self.orders: list[IbmOrder] = []
        self._is_submitted = False

    def open_backend(self, name: str, row: int, num_qubits: int) -> "IbmBackend":
        """Sign in, and return the device. A resumed run gets the one that has its jobs."""
        from pauli_cli.solvers.devices.ibm.calls import NoDevice

        earlier = self.record.submissions.get(row)  # the energy's task has the row's number
        if earlier:
            name = self.record.state.plans[row].backend
        service = self._service_of(earlier or Submission([]))
        try:
            device = service.device(name, num_qubits)
        except NoDevice:
            if not earlier:
                raise
            return IbmBackend(self, service, name, num_qubits, listed=None)
        return IbmBackend(self, service, device.name, device.num_qubits, device)

    def save(self) -> None:
        """Put the record on disk as it is now."""
        self._store(self.record)

    def check_affordable(self) -> None:
        """Refuse if the jobs that are still to be submitted exceed the user's limit or a quota."""
        for order in self.orders:
            if order.unsubmitted_seconds:
                self._billing.check(self._total_seconds)
                instance = order.service.instance
                sharing = [each for each in self.orders if each.service.instance == instance]
                order.service.check_quota(sum(each.unsubmitted_seconds for each in sharing))

    def submit(self) -> None:
        """Submit every job that IBM does not have yet. Only the first call does anything."""
        if self._is_submitted:
            return
        for order in self.orders:
            jobs.recover(order.service, order.jobs)
        self.check_affordable()
        for order in self.orders:
            order.check_gates()
        for order in self.orders:
            submission = Submission(order.jobs, order.service.instance.crn)
            self.record.submissions.setdefault(order.task, submission)
        time_limit = partial(self._billing.time_limit, run_seconds=self._total_seconds)
        for order in self.orders:
            order.submit(time_limit)
        self._is_submitted = True

    def cancel(self) -> None:
        """Cancel every job in the record."""
        for submission in self.record.submissions.values():
            if submission.some_tag:
                jobs.cancel_all(self._service_of(submission), submission.jobs)

    @property
    def _total_seconds(self) -> float:
        return sum(sum(order.seconds) for order in self.orders)

    def _service_of(self, submission: Submission) -> "Service":
        """Sign in to the instance that has these jobs, or else to the one that the user chose."""
        from pauli_cli.solvers.devices.ibm.service import Service

        service = Service(submission.instance or self._billing.instance)
        if submission.some_tag:
            service.follow(submission.some_tag)
        return service


@dataclass(frozen=True)
class IbmBackend:
    """One of IBM's devices. See `measuring.backend.Backend` for the methods."""

    purchase: Purchase
    service: "Service"
    name: str
    num_qubits: int
    listed: Any
    """The client's backend, or None if the device has left IBM's list since it got its jobs."""

    is_noisy = True
    has_error_rates = True
    is_remote = True
    min_shots = 1

    @property
    def device(self) -> Any:
        """The client's backend. Planning and submitting need it, and collecting does not."""
        if self.listed is None:
            raise PauliError(
                f"the instance {self.service.instance} no longer lists {self.name}, and some jobs "
                "of this run have yet to go there; wait for it to return, or start anew"
            )
        return self.listed

    @property
    def max_shots(self) -> int:
        return executions_per_job(self.device)

    def runs_per_job(self, circuits: list[Any], shots: int) -> int:
        return min(self.max_shots // shots, runs_within_limits(circuits, shots))

    def layout(self, circuit: Any) -> "Layout":
        from pauli_cli.solvers.measuring.layout import DeviceLayout

        return DeviceLayout(self.device, circuit)

    def check_available(self, task: int) -> None:
        if task not in self.purchase.record.submissions:
            self.service.check_quota()

    def order(self, task: int, plan: Plan) -> "IbmOrder":
        from pauli_cli.solvers.devices.ibm.service import untimed_gate

        earlier = self.purchase.record.submissions.get(task)
        own_jobs = earlier.jobs if earlier else [Job() for _ in plan.jobs()]
        untimed = None if earlier else untimed_gate(plan.circuits, self.device)
        if untimed:
            log.warning(
                f"{self.name} states no duration for {untimed}, so the jobs run without dynamical "
                "decoupling",
                extra=LIVE,
            )
        order = IbmOrder(self.purchase, self, task, plan, own_jobs)
        self.purchase.orders.append(order)
        return order


@dataclass(frozen=True, eq=False)
class IbmOrder:
    """One plan's jobs on one device."""

    purchase: Purchase
    backend: IbmBackend
    task: int
    plan: Plan
    jobs: list[Job]

    @property
    def service(self) -> "Service":
        return self.backend.service

    @cached_property
    def seconds(self) -> list[float]:
        """The estimated device time of each job, or 0 if its device has left the list since."""
        if self.backend.listed is None and all(job.id for job in self.jobs):
            return [0.0] * len(self.jobs)
        return job_seconds(self.backend.device, self.plan)

    @property
    def unsubmitted_seconds(self) -> float:
        """The estimated device time of the jobs that IBM does not have yet."""
        return sum(each for each, job in zip(self.seconds, self.jobs, strict=True) if not job.id)

    def cost(self) -> dict[str, Any]:
        """Return the instance, the estimate and the quota. Warn if the run would be refused."""
        if self is self.purchase.orders[0]:  # one warning for the whole run
            try:
                self.purchase.check_affordable()
            except PauliError as error:
                log.warning(f"this run would be refused: {error}")
        return {
            "instance": str(self.service.instance),
            "estimated_seconds": round(sum(self.seconds), 1),
        } | self.service.quota().as_json()

    def run(self, random: np.random.Generator) -> Samples:
        """Wait for the jobs, and return their counts with what IBM has charged for them."""
        self.purchase.submit()
        counts = jobs.collect_all(self.service, self.plan, self.jobs, self.purchase.save)
        ids = [job.id for job in self.jobs if job.id]
        charges = list(filter(None, map(self.service.used_seconds, ids)))
        total = float(sum(charges)) if len(charges) == len(ids) else None
        if total is not None:
            log.info(f"the jobs on {self.plan.backend} used {total:g} s of device time")
        return Samples([], counts, self.plan.qubits, ids, total)

    def check_gates(self) -> None:
        """Refuse to submit a resumed plan if one of its gates has gone out of order since."""
        from pauli_cli.solvers.measuring.layout import require_working_gates

        if self.unsubmitted_seconds:
            require_working_gates(self.plan.circuits, self.backend.device.target, self.plan.backend)

    def submit(self, time_limit: Callable[[float], int]) -> None:
        """Submit the jobs that have no id. `time_limit` gives a job's limit from its estimate."""
        if not self.unsubmitted_seconds:
            return
        service, device, plan = self.service, self.backend.device, self.plan
        log.info(
            f"{counted(sum(not job.id for job in self.jobs), 'job')} for {plan.backend} will take "
            f"about {self.unsubmitted_seconds:.0f} s of device time from the instance "
            f"{service.instance}, which has {service.quota()}",
            extra=LIVE,
        )
        for job, members, seconds in zip(self.jobs, plan.jobs(), self.seconds, strict=True):
            if job.id:
                continue
            service.check_quota(self.unsubmitted_seconds)
            circuits = [plan.circuits[member] for member in members]
            send = partial(service.submit, device, circuits, plan.shots, time_limit(seconds))
            jobs.submit_once(service, job, send, self.purchase.save)
            log.info(f"submitted job {job.id} to {plan.backend}", extra=LIVE)
