"""The part of a VQE run that is paid for: its cost, its jobs and their results."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, NamedTuple

from pauli_cli.core.energies import Counts
from pauli_cli.core.errors import LIVE, PauliError, counted, log
from pauli_cli.solvers.devices import submission
from pauli_cli.solvers.devices.cost import Billing, job_seconds
from pauli_cli.solvers.devices.lookup import Backend, open_service
from pauli_cli.solvers.measuring.plan import Plan
from pauli_cli.solvers.saved_run import SavedRun, Submission

if TYPE_CHECKING:
    from pauli_cli.solvers.devices.ibm import Service


class Measured(NamedTuple):
    position: int
    plan: Plan
    counts: list[Counts]
    job_ids: tuple[str, ...] = ()
    device_seconds: float | None = None


@dataclass(frozen=True)
class HardwareRun:
    """The backends and the plans go by their position among the options."""

    backends: list[Backend]
    plans: dict[int, Plan]
    billing: Billing
    saved: SavedRun
    save: Callable[[], None]

    def costs(self) -> dict[int, dict[str, Any]]:
        """For a dry run, which warns where the real one would refuse."""
        try:
            self._check_fits()
        except PauliError as error:
            log.warning(f"this run would be refused: {error}")
        return {
            k: {
                "instance": str(self._service(k).instance),
                "estimated_seconds": round(sum(self._seconds[k]), 1),
                **self._service(k).quota().as_json(),
            }
            for k in self.plans
        }

    def measure(self) -> Iterator[Measured]:
        """All jobs go out before any is waited for, so that they queue side by side."""
        for k, each in self._submissions.items():
            submission.recover(self._service(k), each.jobs)
        self._check_fits()
        self.saved.submissions |= self._submissions
        limit = partial(self.billing.time_limit, run_seconds=self._total_seconds)
        for k, each in self._submissions.items():
            self._announce(k)
            submission.submit_all(
                self.backends[k], each.plan, each.jobs, self._seconds[k], limit, self.save
            )
        for k, each in self._submissions.items():
            counts = submission.collect_all(self.backends[k], each.plan, each.jobs, self.save)
            ids = tuple(job.id for job in each.jobs if job.id)
            yield Measured(k, each.plan, counts, ids, self._used_seconds(k, ids))

    @cached_property
    def _submissions(self) -> dict[int, Submission]:
        return {
            k: self.saved.submissions.get(k)
            or Submission(
                plan, [submission.JobRecord() for _ in plan.jobs()], self._service(k).instance.crn
            )
            for k, plan in self.plans.items()
        }

    @cached_property
    def _seconds(self) -> dict[int, list[float]]:
        return {
            k: job_seconds(self.backends[k].device, plan.circuits, plan.shots, plan.jobs())
            for k, plan in self.plans.items()
        }

    @property
    def _total_seconds(self) -> float:
        return sum(map(sum, self._seconds.values()))

    def _service(self, position: int) -> "Service":
        service = self.backends[position].service
        assert service
        return service

    def _unsubmitted(self, position: int) -> float:
        return submission.unsubmitted_seconds(
            self._seconds[position], self._submissions[position].jobs
        )

    def _check_fits(self) -> None:
        """Jobs that have gone out are collected, whatever is left of the quota."""
        for k in filter(self._unsubmitted, self.plans):
            self.billing.check(self._total_seconds)
            instance = self._service(k).instance
            sharing = (other for other in self.plans if self._service(other).instance == instance)
            self._service(k).check_quota(sum(map(self._unsubmitted, sharing)))

    def _announce(self, position: int) -> None:
        if seconds := self._unsubmitted(position):
            service, jobs = self._service(position), self._submissions[position].jobs
            log.info(
                f"{counted(sum(not job.id for job in jobs), 'job')} for "
                f"{self.backends[position].name} "
                f"will take about {seconds:.0f} s of device time from the instance "
                f"{service.instance}, which has {service.quota()}",
                extra=LIVE,
            )

    def _used_seconds(self, position: int, job_ids: tuple[str, ...]) -> float | None:
        known = [each for job in job_ids if (each := self._service(position).used_seconds(job))]
        if len(known) < len(job_ids):
            return None
        log.info(f"the jobs on {self.backends[position].name} used {sum(known):g} s of device time")
        return float(sum(known))


def cancel(saved: SavedRun, billing: Billing) -> None:
    for each in saved.submissions.values():
        if each.some_tag:
            service = open_service(each.instance or billing.instance, each.some_tag)
            submission.cancel_all(service, each.jobs)
