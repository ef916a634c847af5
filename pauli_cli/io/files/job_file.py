"""The file that records a run's hardware jobs until its result is saved, for `--resume`."""

import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from pauli_cli.io.files.output import claim, open_output, sync_to_disk
from pauli_cli.runtime.cleanup import CleanupAction
from pauli_cli.runtime.errors import PauliError

T = TypeVar("T")
VERSION = 1


@dataclass(frozen=True)
class JobFile:
    """A JSON file with the state of one VQE run."""

    path: Path
    key: str | None
    """A hash of the operator and the options. With None, any run's record is accepted."""

    def save(self, state: dict[str, Any]) -> None:
        """Replace the file with this state, and wait until that is on the disk."""
        record = {"format": "pauli-cli jobs", "format_version": VERSION, "key": self.key}
        with open_output(str(self.path)) as output:
            file = output.sequential()
            file.write(json.dumps(record | state, indent=1).encode())
            sync_to_disk(file)

    def load(self, parse: Callable[[dict[str, Any]], T]) -> T:
        """Return `parse` of the saved state. Refuse a file that is damaged or is another run's."""
        try:
            record = json.loads(self.path.read_text())
            if record["format_version"] != VERSION:
                raise PauliError(f"{self.path} is from a newer release; upgrade pauli")
            if self.key not in (None, record["key"]):
                raise PauliError(
                    f"the operator or the options differ from those of the jobs in {self.path}; "
                    "repeat that command, or give the jobs up with --cancel"
                )
            return parse(record)
        except PauliError:
            raise
        except (ValueError, KeyError, TypeError, AttributeError):
            raise PauliError(
                f"{self.path} is damaged; cancel its jobs on IBM's dashboard, and delete it"
            ) from None

    def remove(self) -> None:
        """Delete the file, if it exists."""
        self.path.unlink(missing_ok=True)

    def cleanup_action(self) -> CleanupAction:
        """Return the action that tells the user of any recorded jobs, if the run fails."""
        if not self.path.exists():
            return CleanupAction()
        return CleanupAction(
            hint=f"the jobs are recorded in {self.path}; rerun with --resume to collect them, or "
            "--cancel to give them up"
        )


@contextmanager
def claim_job_file(path: Path, key: str | None, resume: bool) -> Iterator[JobFile]:
    """Lock the job file and yield it. It is deleted if the block succeeds.

    With `resume` it must exist already, and without it must not.
    """
    file = JobFile(path, key)
    with claim(f"{path}.lock"):  # two runs on one record would both submit
        if resume and not path.exists():
            raise PauliError(
                f"there are no jobs to resume or cancel, as {path} does not exist; repeat the "
                "earlier command in its directory, or drop the flag to submit new ones"
            )
        if path.exists() and not resume:
            raise PauliError(
                f"{path} records jobs that were never collected; add --resume to collect them, or "
                "--cancel to give them up"
            )
        yield file
        file.remove()
