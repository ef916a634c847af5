"""The part of a VQE run that is paid for: its cost, its jobs and their results."""

from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

from pauli_cli.data.results import Samples
from pauli_cli.runtime.errors import LIVE, PauliError, counted, log
from pauli_cli.solvers.devices.ibm import jobs as submission
from pauli_cli.solvers.devices.ibm.cost import Billing, job_seconds
from pauli_cli.solvers.devices.ibm.record import SavedRun, Submission
from pauli_cli.solvers.devices.lookup import Backend, open_service
from pauli_cli.solvers.measuring.plan import Plan

if TYPE_CHECKING:
    from pauli_cli.solvers.devices.ibm.service import Service

Work: TypeAlias = dict[int, tuple[Backend, Plan]]
"""By the station's position. Simulators among them are passed over."""


class _Order(NamedTuple):
    backend: Backend
    service: "Service"
    plan: Plan
    jobs: list[submission.JobRecord]
    seconds: list[float]
    """Each job's estimate."""

    @property
    def unsubmitted_seconds(self) -> float:
        return submission.unsubmitted_seconds(self.seconds, self.jobs)


def check_quotas(backends: list[Backend]) -> None:
    for backend in backends:
        if backend.service:
            backend.service.check_quota()


def costs(work: Work, run: SavedRun) -> dict[int, dict[str, Any]]:
    """For a dry run, which warns where the real one would refuse."""
    orders = _orders(work, run)
    try:
        _check_affordable(list(orders.values()), run.billing)
    except PauliError as error:
        log.warning(f"this run would be refused: {error}")
    return {
        k: {
            "instance": str(each.service.instance),
            "estimated_seconds": round(sum(each.seconds), 1),
        }
        | each.service.quota().as_json()
        for k, each in orders.items()
    }


def measure(work: Work, run: SavedRun) -> dict[int, Samples]:
    """All jobs go out before any is waited for, so that they queue side by side."""
    orders = _orders(work, run)
    for each in orders.values():
        submission.recover(each.service, each.jobs)
    _check_affordable(list(orders.values()), run.billing)
    for k, each in orders.items():
        run.submissions.setdefault(k, Submission(each.plan, each.jobs, each.service.instance.crn))
    total = sum(sum(each.seconds) for each in orders.values())
    limit = partial(run.billing.time_limit, run_seconds=total)
    for each in orders.values():
        _announce(each)
        submission.submit_all(each.backend, each.plan, each.jobs, each.seconds, limit, run.save)
    return {k: _collect(each, run) for k, each in orders.items()}


def cancel(run: SavedRun, billing: Billing) -> None:
    for each in run.submissions.values():
        if each.some_tag:
            service = open_service(each.instance or billing.instance, each.some_tag)
            submission.cancel_all(service, each.jobs)


def _orders(work: Work, run: SavedRun) -> dict[int, _Order]:
    orders = {}
    for k, (backend, plan) in work.items():
        if backend.service:
            earlier = run.submissions.get(k)
            jobs = earlier.jobs if earlier else [submission.JobRecord() for _ in plan.jobs()]
            seconds = job_seconds(backend.device, plan.circuits, plan.shots, plan.jobs())
            orders[k] = _Order(backend, backend.service, plan, jobs, seconds)
    return orders


def _check_affordable(orders: list[_Order], billing: Billing) -> None:
    """Jobs that have gone out are collected, whatever is left of the quota."""
    for order in orders:
        if order.unsubmitted_seconds:
            billing.check(sum(sum(each.seconds) for each in orders))
            sharing = [each for each in orders if each.service.instance == order.service.instance]
            order.service.check_quota(sum(each.unsubmitted_seconds for each in sharing))


def _announce(order: _Order) -> None:
    if seconds := order.unsubmitted_seconds:
        jobs = counted(sum(not job.id for job in order.jobs), "job")
        log.info(
            f"{jobs} for {order.backend.name} will take about {seconds:.0f} s of device time from "
            f"the instance {order.service.instance}, which has {order.service.quota()}",
            extra=LIVE,
        )


def _collect(order: _Order, run: SavedRun) -> Samples:
    counts = submission.collect_all(order.backend, order.plan, order.jobs, run.save)
    ids = [job.id for job in order.jobs if job.id]
    charges = [seconds for job in ids if (seconds := order.service.used_seconds(job))]
    total = float(sum(charges)) if len(charges) == len(ids) else None
    if total is not None:
        log.info(f"the jobs on {order.backend.name} used {total:g} s of device time")
    return Samples([], counts, order.plan.qubits, ids, total)
