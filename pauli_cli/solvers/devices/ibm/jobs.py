"""Submitting, collecting and cancelling jobs, so that none is lost and none is paid for twice.

IBM's client repeats a submission after a server error, so one submission may leave several jobs,
whatever its answer was. Each of our jobs has a unique tag, by which such duplicates are found.
"""

import time
import uuid
from collections.abc import Callable
from itertools import count
from typing import TYPE_CHECKING

from pauli_cli.data.results import Counts, merged_counts
from pauli_cli.runtime.errors import LIVE, PauliError, log
from pauli_cli.solvers.devices.ibm.record import Job
from pauli_cli.solvers.measuring.plan import Plan

if TYPE_CHECKING:
    from pauli_cli.solvers.devices.ibm.service import Service

PAUSE_SECONDS = 15.0
"""The wait before a submission that met IBM's rate limit is repeated."""
RATE_LIMIT_SECONDS = 300.0
"""How long it is repeated."""
_PREFERENCE = {"DONE": 0, "RUNNING": 1, "ERROR": 3, "CANCELLED": 3}  # a waiting job has 2
_ENDED = ("DONE", "ERROR", "CANCELLED")


def submit_once(
    service: "Service", job: Job, send: Callable[[str], str], save: Callable[[], None]
) -> None:
    """Submit a job and set its id. `send` takes the tag, and `save` puts the record on disk."""
    job.tag = job.tag or f"pauli-{uuid.uuid4().hex}"
    save()
    try:
        _submit(service, job, send, save)
    finally:
        save()


def recover(service: "Service", jobs: list[Job]) -> None:
    """Find the ids that an interrupted run did not learn, and cancel the duplicates it left."""
    for job in jobs:
        if job.tag:
            _keep_one(service, job)


def collect_all(
    service: "Service", plan: Plan, jobs: list[Job], save: Callable[[], None]
) -> list[Counts]:
    """Wait for a plan's jobs, and return each circuit's counts. A failed job leaves the record."""
    from pauli_cli.solvers.devices.ibm.calls import JobLost

    parts: list[list[dict[int, int]]] = [[] for _ in plan.circuits]
    for job, members in zip(jobs, plan.jobs(), strict=True):
        assert job.id
        try:
            results = service.result(job.id)
        except JobLost:
            job.clear()
            save()
            raise
        for circuit, counts in zip(members, results, strict=True):
            parts[circuit].append(counts)
    return [merged_counts(part) for part in parts]


def cancel_all(service: "Service", jobs: list[Job]) -> None:
    """Cancel the jobs and their duplicates. All are tried before a failure is reported."""
    failures = []
    for job in jobs:
        known = [job.id] if job.id else []
        for job_id in dict.fromkeys([*known, *(service.tagged(job.tag) if job.tag else ())]):
            try:
                ended = not service.cancel(job_id)
            except PauliError as error:
                failures.append(PauliError(f"could not cancel job {job_id}: {error}"))
            else:
                news = f"job {job_id} had ended already" if ended else f"cancelled job {job_id}"
                log.info(news, extra=LIVE)
    if failures:
        raise failures[0]


def _submit(
    service: "Service", job: Job, send: Callable[[str], str], save: Callable[[], None]
) -> None:
    """Send the job, wait out the rate limit, and look for its tag after every answer."""
    from pauli_cli.solvers.devices.ibm.calls import RateLimited, Rejected

    assert job.tag
    for attempt in count(1):
        try:
            job.id = send(job.tag)
        except PauliError as error:
            _keep_one(service, job)
            if job.id:
                return
            if not isinstance(error, RateLimited) or attempt * PAUSE_SECONDS > RATE_LIMIT_SECONDS:
                if isinstance(error, Rejected):
                    job.clear()
                raise
            if attempt == 1:
                log.info("IBM takes five jobs a minute, so the next job waits", extra=LIVE)
            time.sleep(PAUSE_SECONDS)
        else:
            save()
            _keep_one(service, job)
            return


def _keep_one(service: "Service", job: Job) -> None:
    """Of IBM's jobs with this tag, keep the furthest on (the oldest on a tie); cancel the rest."""
    assert job.tag
    for _ in range(2):  # a duplicate that ended before it was cancelled is the furthest on now
        try:
            statuses = service.tagged(job.tag)
        except PauliError as error:
            if not job.id:
                raise PauliError(
                    f"cannot tell whether the job tagged {job.tag} exists ({error})"
                ) from None
            log.warning(
                f"could not look for duplicates of job {job.id}; they would be tagged {job.tag}",
                extra=LIVE,
            )
            return
        if job.id:
            statuses.setdefault(job.id, "QUEUED")  # the list may lag behind
        job.id = min(statuses, key=lambda each: _PREFERENCE.get(statuses[each], 2), default=None)
        duplicates = [each for each in statuses if each != job.id and statuses[each] not in _ENDED]
        too_late = [_cancel_duplicate(service, each) for each in duplicates]
        if not any(too_late):
            return


def _cancel_duplicate(service: "Service", job_id: str) -> bool:
    """Cancel a duplicate, and tell whether it had ended in the meantime."""
    try:
        return not service.cancel(job_id)
    except PauliError as error:
        log.warning(f"job {job_id} is a duplicate, and could not be cancelled: {error}", extra=LIVE)
        return False
