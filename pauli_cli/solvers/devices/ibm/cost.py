"""What a job costs in device time, and what a user allows.

IBM's guide to workload usage gives about 2 s a job, and for each execution the repetition delay
plus the circuit's length. Its quick formula takes 100 µs for that length, and we never take less.
"""

import math
from dataclasses import dataclass
from typing import Any

from pauli_cli.runtime.errors import PauliError
from pauli_cli.solvers.measuring.plan import Plan

JOB_EXECUTIONS = 10_000_000
LONGEST_JOB_SECONDS = 10_800
_JOB_SECONDS, _USUAL_DELAY, _LEAST_LENGTH = 2.0, 250e-6, 100e-6
_TWIRLED = 2  # twirling puts two pulses before each layer of gates; decoupling fills idle time
_USUAL_TWIRLS, _LEAST_SHOTS_A_TWIRL = 32, 64  # as the client would choose
_MARGIN, _GRACE_SECONDS = 1.5, 30


@dataclass(frozen=True)
class Billing:
    """The instance to bill, and the most device time to use. A resumed run may change both."""

    instance: str | None = None
    max_seconds: float | None = None

    def check(self, seconds: float) -> None:
        """Refuse a run whose estimate exceeds `max_seconds`."""
        if self.max_seconds is not None and seconds > self.max_seconds:
            raise PauliError(
                f"the run needs about {seconds:.0f} s of device time and --max-seconds is "
                f"{self.max_seconds:g}; use fewer shots, or raise it"
            )

    def time_limit(self, job_seconds: float, run_seconds: float) -> int:
        """Return the seconds after which IBM is to stop a job, given its estimate and the run's.

        A stopped job is paid for and has no result. So the limit is generous, as far as the job's
        share of `max_seconds` allows.
        """
        share = (self.max_seconds or math.inf) * job_seconds / run_seconds
        return int(min(_MARGIN * job_seconds + _GRACE_SECONDS, share, LONGEST_JOB_SECONDS))


def randomizations(shots: int) -> tuple[int, int]:
    """Return how many twirled variants a circuit gets, and the shots of each.

    The client's own choice would round the shots up. This one divides them, or falls a few short.
    """
    usual = min(_USUAL_TWIRLS, max(1, shots // _LEAST_SHOTS_A_TWIRL))
    count = min(range((usual + 1) // 2, 2 * usual), key=lambda k: (shots % k, abs(k - usual)))
    return count, shots // count


def repetition_delay(device: Any) -> float:
    """Return the seconds that a device waits between two shots."""
    return getattr(device.configuration(), "default_rep_delay", None) or _USUAL_DELAY


def _execution_seconds(device: Any, circuit: Any) -> float:
    """Estimate the device time of one shot."""
    from qiskit.exceptions import QiskitError

    try:
        length = _TWIRLED * circuit.estimate_duration(device.target)
    except QiskitError:  # the device does not say how long its gates take
        length = 0.0
    return repetition_delay(device) + max(length, _LEAST_LENGTH)


def job_seconds(device: Any, plan: Plan) -> list[float]:
    """Estimate the device time of each of a plan's jobs."""
    executions = math.prod(randomizations(plan.shots))
    seconds = [executions * _execution_seconds(device, circuit) for circuit in plan.circuits]
    return [_JOB_SECONDS + sum(seconds[k] for k in members) for members in plan.jobs()]


def executions_per_job(device: Any) -> int:
    """Return the most shots of a job. A device with a long delay meets the limit on time first."""
    seconds = _MARGIN * (repetition_delay(device) + _LEAST_LENGTH)
    return min(JOB_EXECUTIONS, int((LONGEST_JOB_SECONDS - 2 * _GRACE_SECONDS) / seconds))
