import json
import os
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import pytest
from hypothesis import HealthCheck, settings

from pauli_cli.cli.main import run
from pauli_cli.runtime.kernels import COMPILED

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


class Cli:
    """The command, run in this process."""

    def __init__(self, capsys):
        self._capsys = capsys

    def run(self, line):
        self._capsys.readouterr()
        status = run(line.split() if isinstance(line, str) else list(map(str, line)))
        return Outcome(status, *self._capsys.readouterr())

    def __call__(self, line):
        outcome = self.run(line)
        assert outcome.status == 0, outcome.err
        return outcome

    def json(self, line):
        return json.loads(self(f"{line} --json").out)

    def refuses(self, line, *words, status=1):
        outcome = self.run(line)
        assert outcome.status == status, outcome
        assert outcome.err.startswith("pauli: error: ") and outcome.err.count("\n") == 1, (
            outcome.err
        )
        for word in words:
            assert word in outcome.err
        return outcome.err


@pytest.fixture(autouse=True)
def _scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")


@pytest.fixture
def cli(capsys):
    return Cli(capsys)


@pytest.fixture
def shell():
    """A real shell, with real pipes."""

    def run_line(line, check=True):
        command = ["bash", "-o", "pipefail", "-ec", line]
        done = subprocess.run(command, capture_output=True, text=True, timeout=300, input="")
        assert not check or done.returncode == 0, done.stderr
        assert "Traceback" not in done.stderr
        return Outcome(done.returncode, done.stdout, done.stderr)

    return run_line


@pytest.fixture(params=[*COMPILED, "numpy"])
def variant(request, monkeypatch):
    monkeypatch.setenv("PAULI_KERNEL", request.param)
    return request.param


@pytest.fixture
def root():
    return Path(__file__).parent.parent
