"""What a VQE run on hardware must remember if it is interrupted, and that state as JSON."""

import base64
import io
import secrets
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pauli_cli.data.results import Optimum
from pauli_cli.solvers.devices.ibm.cost import Billing
from pauli_cli.solvers.devices.ibm.jobs import JobRecord
from pauli_cli.solvers.measuring.groups import Group
from pauli_cli.solvers.measuring.plan import Plan


@dataclass
class Submission:
    """One backend's plan, with a record for each of its jobs."""

    plan: Plan
    jobs: list[JobRecord]
    instance: str | None = None
    """Where they went. The first release did not record it."""

    @property
    def some_tag(self) -> str | None:
        return next((job.tag for job in self.jobs if job.tag), None)


@dataclass
class SavedRun:
    seed: int
    optimum: Optimum | None = None
    submissions: dict[int, Submission] = field(default_factory=dict)
    """By the backend's position among the options."""
    billing: Billing = field(default_factory=Billing)
    remember: Callable[["SavedRun"], None] = lambda _: None
    """These two belong to the present command, and are not saved."""

    @staticmethod
    def fresh(seed: int | None) -> "SavedRun":
        return SavedRun(secrets.randbits(32) if seed is None else int(seed))

    def save(self) -> None:
        self.remember(self)

    def random(self, stream: int) -> np.random.Generator:
        return np.random.default_rng([self.seed, stream])

    @property
    def may_have_jobs(self) -> bool:
        return any(job.tag for each in self.submissions.values() for job in each.jobs)

    def to_json(self) -> dict[str, Any]:
        assert self.optimum
        runs = {
            str(position): {
                "jobs": [
                    {key: value for key, value in vars(job).items() if value} for job in each.jobs
                ],
                "instance": each.instance,
                "plan": _plan_to_json(each.plan),
            }
            for position, each in self.submissions.items()
        }
        return {"seed": self.seed, "runs": runs, "optimum": self.optimum.as_json()}

    @staticmethod
    def from_json(record: dict[str, Any]) -> "SavedRun":
        # The first release wrote the optimized energy as "energy".
        optimum = Optimum.from_json(
            {"optimized_energy": record["optimum"].get("energy")} | record["optimum"]
        )
        submissions = {
            int(position): Submission(
                _plan_from_json(run["plan"]),
                [JobRecord(**job) for job in run["jobs"]],
                run.get("instance"),
            )
            for position, run in record["runs"].items()
        }
        return SavedRun(record["seed"], optimum, submissions)


def _plan_to_json(plan: Plan) -> dict[str, Any]:
    from qiskit import qpy

    buffer = io.BytesIO()
    qpy.dump(plan.circuits, buffer)
    groups = [group.as_json() for group in plan.shared_groups or ()]
    return vars(plan) | {
        "circuits": base64.b64encode(buffer.getvalue()).decode(),
        "shared_groups": groups,
    }


def _plan_from_json(record: dict[str, Any]) -> Plan:
    from qiskit import qpy

    circuits = qpy.load(io.BytesIO(base64.b64decode(record["circuits"])))
    groups = [Group.from_json(group) for group in record.get("shared_groups") or ()]
    parsed: dict[str, Any] = {"circuits": circuits, "shared_groups": groups or None}
    # The first release had one number here, which was 1 without folding.
    parsed["amplified"] = [k for k in np.ravel(record["amplified"]).tolist() if k > 1]
    return Plan(**record | parsed)
