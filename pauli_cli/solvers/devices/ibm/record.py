"""What a run on IBM's hardware must remember in case it is interrupted, and that as JSON."""

import base64
import io
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pauli_cli.data.results import Optimum
from pauli_cli.runtime.errors import PauliError, first_line
from pauli_cli.solvers.devices.run_state import RunState
from pauli_cli.solvers.measuring.groups import Group
from pauli_cli.solvers.measuring.plan import Plan

_QPY_VERSION = 17  # the newest that every Qiskit allowed by pyproject.toml reads
_QPY_MAGIC = b"QISKIT"


@dataclass
class Job:
    """One job. It gets its tag just before it is submitted, and its id once IBM has answered."""

    tag: str | None = None
    id: str | None = None

    def clear(self) -> None:
        """Mark the job as one that has to be submitted."""
        self.tag = self.id = None


@dataclass
class Submission:
    """The jobs of one plan."""

    jobs: list[Job]
    instance: str | None = None
    """The CRN of the instance that they went to. The first release did not record it."""

    @property
    def some_tag(self) -> str | None:
        """The tag of a job that may exist, if there is one."""
        return next((job.tag for job in self.jobs if job.tag), None)


@dataclass
class Record:
    """A run's circuit and plans, and the jobs that were submitted for them."""

    state: RunState
    submissions: dict[int, Submission] = field(default_factory=dict)
    """By the number of the task, like the state's plans."""

    @property
    def may_have_jobs(self) -> bool:
        """Whether IBM may have a job of this run."""
        return any(each.some_tag for each in self.submissions.values())

    def to_json(self) -> dict[str, Any]:
        """Return the record for its file."""
        assert self.state.optimum
        runs = {
            str(task): {
                "jobs": [
                    {key: value for key, value in vars(job).items() if value} for job in each.jobs
                ],
                "instance": each.instance,
                "plan": _plan_to_json(self.state.plans[task]),
            }
            for task, each in self.submissions.items()
        }
        return {"seed": self.state.seed, "runs": runs, "optimum": self.state.optimum.as_json()}

    @staticmethod
    def from_json(record: dict[str, Any]) -> "Record":
        """Read the record of any release."""
        # The first release wrote the optimized energy as "energy".
        optimum = Optimum.from_json(
            {"optimized_energy": record["optimum"].get("energy")} | record["optimum"]
        )
        plans = {int(task): _plan_from_json(run["plan"]) for task, run in record["runs"].items()}
        submissions = Record.jobs_from_json(record).submissions
        return Record(RunState(record["seed"], optimum, plans), submissions)

    @staticmethod
    def jobs_from_json(record: dict[str, Any]) -> "Record":
        """Read only the jobs, so that they can be cancelled even if the circuits cannot be read."""
        submissions = {
            int(task): Submission([Job(**job) for job in run["jobs"]], run.get("instance"))
            for task, run in record["runs"].items()
        }
        return Record(RunState(record["seed"]), submissions)


def _plan_to_json(plan: Plan) -> dict[str, Any]:
    from qiskit import qpy

    buffer = io.BytesIO()
    qpy.dump(plan.circuits, buffer, version=_QPY_VERSION)
    groups = [group.as_json() for group in plan.shared_groups or ()]
    return vars(plan) | {
        "circuits": base64.b64encode(buffer.getvalue()).decode(),
        "shared_groups": groups,
    }


def _plan_from_json(record: dict[str, Any]) -> Plan:
    circuits = _read_circuits(base64.b64decode(record["circuits"]))
    groups = [Group.from_json(group) for group in record.get("shared_groups") or ()]
    parsed: dict[str, Any] = {"circuits": circuits, "shared_groups": groups or None}
    # The first release had one number here, which was 1 without folding.
    parsed["amplified"] = [k for k in np.ravel(record["amplified"]).tolist() if k > 1]
    return Plan(**record | parsed)


def _read_circuits(data: bytes) -> list[Any]:
    """Return the circuits in Qiskit's format QPY, or say why this Qiskit cannot read them."""
    from qiskit import __version__, qpy

    stream = io.BytesIO(data)
    try:
        version = qpy.get_qpy_version(stream) if data.startswith(_QPY_MAGIC) else 0
        if version <= qpy.QPY_VERSION:
            return qpy.load(stream)
    except Exception as error:  # Qiskit's readers fail in many ways
        raise PauliError(
            f"Qiskit {__version__} cannot read the circuits in the record of jobs "
            f"({first_line(error)}); resume with the Qiskit that submitted them, or give the jobs "
            "up with --cancel"
        ) from None
    raise PauliError(
        f"the record of jobs has its circuits in version {version} of the format QPY, and Qiskit "
        f"{__version__} reads up to {qpy.QPY_VERSION}; upgrade Qiskit to resume, or give the jobs "
        "up with --cancel"
    )
