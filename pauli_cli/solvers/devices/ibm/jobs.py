"""Running circuits on hardware so that no job is lost and none is paid for twice."""

import time
import uuid
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import count
from typing import TYPE_CHECKING, Any, Protocol

from pauli_cli.data.results import Counts
from pauli_cli.runtime.errors import LIVE, PauliError, log
from pauli_cli.solvers.devices.lookup import Backend, merged

if TYPE_CHECKING:
    from pauli_cli.solvers.devices.ibm.service import Service

PAUSE_SECONDS, RATE_LIMIT_SECONDS = 15.0, 300.0
_RANKS = {"DONE": 0, "RUNNING": 1, "ERROR": 3, "CANCELLED": 3}  # a waiting job has rank 2
_ENDED = ("DONE", "ERROR", "CANCELLED")


@dataclass
class JobRecord:
    """Empty before the job is submitted, with a tag while it may exist, and then with its id."""

    tag: str | None = None
    id: str | None = None

    def clear(self) -> None:
        self.tag = self.id = None


class Workload(Protocol):
    """Circuits that all get the same shots, shared out among jobs."""

    @property
    def circuits(self) -> list[Any]: ...

    @property
    def shots(self) -> int: ...

    def jobs(self) -> list[list[int]]: ...


def submit_all(
    backend: Backend,
    plan: Workload,
    records: list[JobRecord],
    seconds: list[float],
    limit: Callable[[float], int],
    save: Callable[[], None],
) -> None:
    """`limit` turns a job's estimate in `seconds` into the most that it may take."""
    service = backend.service
    assert service
    for k, (record, members) in enumerate(zip(records, plan.jobs(), strict=True)):
        if record.id:
            continue
        service.check_quota(unsubmitted_seconds(seconds, records))
        record.tag = record.tag or f"pauli-{uuid.uuid4().hex}"
        save()
        circuits = [plan.circuits[member] for member in members]
        send = partial(
            service.submit, backend.device, circuits, plan.shots, record.tag, limit(seconds[k])
        )
        try:
            _submit(service, record, send, save)
        finally:
            save()
        log.info(f"submitted job {record.id} to {backend.name}", extra=LIVE)


def unsubmitted_seconds(seconds: list[float], records: list[JobRecord]) -> float:
    return sum(each for each, record in zip(seconds, records, strict=True) if not record.id)


def recover(service: "Service", records: list[JobRecord]) -> None:
    """The last run may have ended between sending a job and learning its id, or its twins'."""
    for record in records:
        if record.tag:
            _settle(service, record)


def cancel_all(service: "Service", records: list[JobRecord]) -> None:
    """Every job is tried before a failure is reported."""
    failures = []
    for record in records:
        known = [record.id] if record.id else []
        for job_id in dict.fromkeys([*known, *(service.tagged(record.tag) if record.tag else ())]):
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
    service: "Service", record: JobRecord, send: Callable[[], str], save: Callable[[], None]
) -> None:
    """The client repeats a submission after a server error, so any answer may hide a job."""
    from pauli_cli.solvers.devices.ibm.calls import Rejected, TooFast

    for attempt in count(1):
        try:
            record.id = send()
        except PauliError as error:
            _settle(service, record)
            if record.id:
                return
            if not isinstance(error, TooFast) or attempt * PAUSE_SECONDS > RATE_LIMIT_SECONDS:
                if isinstance(error, Rejected):
                    record.clear()
                raise
            if attempt == 1:
                log.info("IBM takes five jobs a minute, so the next job waits", extra=LIVE)
            time.sleep(PAUSE_SECONDS)
        else:
            save()
            _settle(service, record)
            return


def _settle(service: "Service", record: JobRecord) -> None:
    """Keep the job with this tag that is furthest on, the oldest among equals; cancel the rest."""
    assert record.tag
    for _ in range(2):  # a twin that could no longer be cancelled is the furthest on now
        try:
            jobs = service.tagged(record.tag)
        except PauliError as error:
            if not record.id:
                raise PauliError(
                    f"cannot tell whether the job tagged {record.tag} exists ({error})"
                ) from None
            log.warning(
                f"could not look for twins of job {record.id}; they would be tagged {record.tag}",
                extra=LIVE,
            )
            return
        if record.id:
            jobs.setdefault(record.id, "QUEUED")  # the list may lag behind
        record.id = min(jobs, key=lambda job: _RANKS.get(jobs[job], 2), default=None)
        live = [job for job in jobs if job != record.id and jobs[job] not in _ENDED]
        if not sum(_outran_us(service, twin) for twin in live):
            return


def _outran_us(service: "Service", twin: str) -> bool:
    try:
        return not service.cancel(twin)
    except PauliError as error:
        log.warning(f"job {twin} is a twin, and could not be cancelled: {error}", extra=LIVE)
        return False


def collect_all(
    backend: Backend, plan: Workload, records: list[JobRecord], save: Callable[[], None]
) -> list[Counts]:
    from pauli_cli.solvers.devices.ibm.calls import JobLost

    assert backend.service
    parts: list[list[dict[int, int]]] = [[] for _ in plan.circuits]
    for record, members in zip(records, plan.jobs(), strict=True):
        assert record.id
        try:
            results = backend.service.result(record.id)
        except JobLost:
            record.clear()
            save()
            raise
        for circuit, counts in zip(members, results, strict=True):
            parts[circuit].append(counts)
    return [merged(part) for part in parts]
