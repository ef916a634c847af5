"""One instance of an IBM Quantum account: its devices, its quota and its jobs."""

import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple

from qiskit.providers.exceptions import QiskitBackendNotFoundError
from qiskit_ibm_runtime import Sampler, exceptions
from qiskit_ibm_runtime.utils import validate_isa_circuits

from pauli_cli.runtime.errors import LIVE, PauliError, listing, log, quoted
from pauli_cli.solvers.devices.ibm.calls import Caller, NoDevice, Rejected, saved_account
from pauli_cli.solvers.devices.ibm.cost import randomizations, repetition_delay
from pauli_cli.solvers.measuring.layout import with_places

SUBMIT_SECONDS = 960.0
POLL_SECONDS = 20.0
_DECOUPLING = {"sequence_type": "XpXm", "skip_reset_qubits": True}
_FREE = ("free", "trial")
_DELAY_TOLERANCE = 1.5  # a device is cheap up to so many times the shortest repetition delay


class Instance(NamedTuple):
    """A part of an account with its own plan, quota and devices. The CRN is its unique name."""

    crn: str
    name: str
    plan: str
    free: bool
    tags: tuple[str, ...]

    @staticmethod
    def of(record: dict[str, Any]) -> "Instance":
        """Read an entry of the client's list."""
        is_free, tags = record["pricing_type"] in _FREE, tuple(record["tags"] or ())
        return Instance(record["crn"], record["name"], record["plan"], is_free, tags)

    def __str__(self) -> str:
        return f"{self.name} ({self.plan} plan, {'free' if self.free else 'paid'})"


class Quota(NamedTuple):
    """What an instance has left under each kind of limit that it has."""

    seconds: float | None
    resource_units: float | None

    def __str__(self) -> str:
        parts = [] if self.seconds is None else [f"{self.seconds:.0f} s"]
        if self.resource_units is not None:
            parts.append(f"{self.resource_units:g} resource units")
        return f"{' and '.join(parts)} left" if parts else "no limit"

    def as_json(self) -> dict[str, float | None]:
        """Return the fields that a dry run prints."""
        facts = {"remaining_seconds": self.seconds}
        if self.resource_units is not None:
            facts["remaining_resource_units"] = self.resource_units
        return facts


class Service:
    """A connection that is bound to one instance.

    Left to itself, the client would use any of the account's instances, paid ones too.
    """

    def __init__(self, instance: str | None) -> None:
        self._call = Caller()
        self._service = self._call.sign_in(instance)
        self._instances = list(map(Instance.of, self._call(self._service.instances)))
        account = self._call(saved_account)
        self._preferred = _preferred(self._instances, account)
        self._bound: str | None = self._service.active_account().get("instance")
        self._choose_by_crn(instance or account.instance)
        self._chosen = [each for each in self._instances if each.crn == self._bound]

    @property
    def instance(self) -> Instance:
        """The instance that is billed."""
        return next(each for each in self._instances if each.crn == self._bound)

    def device(self, name: str, num_qubits: int) -> Any:
        """Return a device of the chosen instance, or else of the first free, preferred one."""
        usable = [self.instance] if self._bound else [each for each in self._preferred if each.free]
        if not usable:
            raise self._must_choose()
        for instance in usable[:-1]:
            with suppress(PauliError):
                self._bind(instance)
                self.check_quota()
                return self._call(lambda: self._find_device(name, num_qubits))
        self._bind(usable[-1])
        return self._call(lambda: self._find_device(name, num_qubits))

    def follow(self, tag: str) -> None:
        """Switch to the instance that has the job with this tag, if its record leaves that open.

        An older record may name no instance, or a namesake of the one that got the job.
        """
        recorded = self.instance if self._bound else None
        candidates = self._named(recorded.name) if recorded else self._instances
        if candidates == [recorded]:
            return
        for instance in candidates:
            self._bind(instance)
            if self.tagged(tag):
                return
        if recorded:
            self._bind(recorded)
        else:
            self._bound = None

    def quota(self) -> Quota:
        """Return what is left under the instance's limits.

        The client's own figures also count an allocation, which only sets the priority.
        """
        usage = self._call(self._service.usage)

        def left(unit: str) -> float | None:
            limit, used = usage.get(f"usage_limit_{unit}"), usage.get(f"usage_consumed_{unit}", 0)
            return max(limit - used, 0) if limit else None

        return Quota(0.0 if usage.get("usage_limit_reached") else left("seconds"), left("ru"))

    def check_quota(self, seconds: float = 0.0) -> None:
        """Refuse if less than this is left. The client would only warn, and queue the job."""
        left, units = self.quota()
        way_out = "wait for the quota to renew, or give another --instance"
        if 0 in (left, units):
            what = "resource units" if units == 0 else "time"
            raise Rejected(f"the instance {self.instance} has used up its {what}; {way_out}")
        if left is not None and seconds > left:
            raise Rejected(
                f"the jobs to submit need about {seconds:.0f} s of device time, and the instance "
                f"{self.instance} has {left:.0f} s left; use fewer shots, {way_out}"
            )

    @property
    def may_bill(self) -> bool:
        """Whether the instance is free, or one that the user chose."""
        return self.instance.free or self.instance in self._chosen

    def submit(
        self, device: Any, circuits: list[Any], shots: int, most_seconds: int, tag: str
    ) -> str:
        """Submit one job and return its id. It runs in job mode, which every plan has."""
        if not self.may_bill:
            raise self._must_choose()
        validate_isa_circuits(circuits, device.target)
        options = {
            "environment": {"job_tags": [tag]},
            "max_execution_time": most_seconds,
            "twirling": twirling(shots),
            "dynamical_decoupling": _DECOUPLING | {"enable": not untimed_gate(circuits, device)},
        }
        sampler = Sampler(device, options=options)
        job = self._call(lambda: sampler.run(circuits, shots=shots), False, SUBMIT_SECONDS)
        return job.job_id()

    def tagged(self, tag: str) -> dict[str, str]:
        """Return the status of each job with this tag, by id, oldest first."""

        def look() -> dict[str, str]:
            jobs = self._service.jobs(limit=None, job_tags=[tag], descending=False)
            return {job.job_id(): job.status() for job in jobs if tag in (job.tags or ())}

        return self._call(look)

    def cancel(self, job_id: str) -> bool:
        """Cancel a job. Return False if it had ended already."""

        def attempt() -> bool:
            with suppress(exceptions.RuntimeInvalidStateError):
                self._service.job(job_id).cancel()
                return True
            return False

        return self._call(attempt, about=job_id)

    def result(self, job_id: str) -> list[dict[int, int]]:
        """Wait for a job, and return the counts of each of its circuits."""
        job = self._call(lambda: self._service.job(job_id), about=job_id)
        pause, shown = 0.2, None
        while True:
            status = self._call(job.status, about=job_id)
            if status in job.JOB_FINAL_STATES:
                break
            if status != shown:
                log.info(f"job {job_id} is {status.lower()}", extra=LIVE)
            time.sleep(pause)
            pause, shown = min(POLL_SECONDS, 1.3 * pause), status
        return self._call(
            lambda: [each.join_data().get_int_counts() for each in job.result()], about=job_id
        )

    def used_seconds(self, job_id: str) -> float | None:
        """Return the seconds that a job was charged, or None if IBM cannot say yet."""
        with suppress(PauliError):
            return self._call(lambda: self._service.job(job_id).usage()) or None
        return None

    def _named(self, name: str | None) -> list[Instance]:
        return [each for each in self._instances if each.name == name]

    def _choose_by_crn(self, choice: str | None) -> None:
        """Sign in again if the choice is a name, with which the client uses all that have it."""
        named = self._named(choice)
        if len(named) > 1:
            crns = " or ".join(f"{each.crn} for {each}" for each in named)
            raise Rejected(
                f"several of your instances are named {quoted(str(choice))}; give --instance "
                f"its CRN: {crns}"
            )
        if named:
            self._service, self._bound = self._call.sign_in(named[0].crn), named[0].crn

    def _bind(self, instance: Instance) -> None:
        if instance.crn != self._bound:
            self._service, self._bound = self._call.sign_in(instance.crn), instance.crn

    def _must_choose(self) -> Rejected:
        paid = listing([str(each) for each in self._instances if not each.free])
        if not paid:
            return Rejected("your IBM account has no instance; create one on IBM's platform")
        return Rejected(
            "this would be billed to a paid instance, and none was chosen; "
            f"give --instance one of {paid}"
        )

    def _find_device(self, name: str, num_qubits: int) -> Any:
        try:
            if name == "ibm":
                device = self._service.least_busy(num_qubits, filters=self._cheap(num_qubits))
            else:
                device = self._service.backend(name)
        except QiskitBackendNotFoundError:
            known = listing([device.name for device in self._service.backends()])
            wanted = f"online device with {num_qubits} qubits" if name == "ibm" else name
            others = " (--instance chooses another)" if len(self._instances) > 1 else ""
            offer = (
                f"its backends are {known}" if known else "it lists no backend, so check its access"
            )
            raise NoDevice(
                f"your IBM instance {self.instance} has no {wanted}{others}; {offer}"
            ) from None
        assert device.target  # fetched here, where a failure is handled
        return device

    def _cheap(self, num_qubits: int) -> Callable[[Any], bool]:
        """Return a filter for the devices whose wait between shots is close to the shortest."""
        online = self._service.backends(min_num_qubits=num_qubits, operational=True)
        shortest = min(map(repetition_delay, online), default=0.0)
        return lambda device: repetition_delay(device) <= _DELAY_TOLERANCE * shortest


def _preferred(instances: list[Instance], account: Any) -> list[Instance]:
    """Return the instances that have an account's region, tags and plans, in its order of plans."""
    tags = {tag.lower() for tag in account.tags or ()}
    matching = [each for each in instances if (account.region or "") in each.crn]
    matching = [each for each in matching if tags <= set(each.tags)]
    if not account.plans_preference:
        return matching
    plans = [plan.lower() for plan in account.plans_preference]
    return [each for plan in plans for each in matching if each.plan == plan]


def untimed_gate(circuits: list[Any], device: Any) -> str | None:
    """Name a gate whose duration decoupling would need and the device does not state, if any.

    Twirling adds SX and RZ on the circuits' qubits, and the client times X on every qubit.
    """
    target = device.target
    gates = {(gate.name, places) for circuit in circuits for gate, places in with_places(circuit)}
    gates |= {(name, (qubit,)) for _, places in gates for qubit in places for name in ("sx", "rz")}
    gates |= {("x", (qubit,)) for qubit in range(target.num_qubits)}
    for name, places in sorted(gates):
        is_listed = name in target and places in target[name]
        if is_listed and getattr(target[name][places], "duration", None) is None:
            return f"{name} on the qubits {list(places)}"
    return None


def twirling(shots: int) -> dict[str, Any]:
    """Return the Sampler's options for twirling, which makes the gates' errors incoherent.

    The mitigation assumes such errors. Measurements are twirled too, also the calibration's.
    Without that, a circuit with no two-qubit gate has nothing to randomize, and the client's own
    executor fills all its randomizations but one with zeros.
    """
    count, each = randomizations(shots)
    return {
        "enable_gates": True,
        "enable_measure": True,
        "num_randomizations": count,
        "shots_per_randomization": each,
    }
