import os
from pathlib import Path

import pytest
from ibm_stand_in import ACCOUNT, TOKEN, Guard, StandIn
from qiskit_ibm_runtime.accounts import management

from pauli_cli.solvers.devices.ibm import calls, jobs


@pytest.fixture(scope="session")
def guard():
    return Guard()


@pytest.fixture
def server(guard, monkeypatch, tmp_path, tmp_path_factory):
    Path("t.txt").write_text("ZZ 1\nXI 1\nIX 1\n")
    server = StandIn()
    for name in list(os.environ):
        if name.lower().endswith("_proxy") or name.startswith("QISKIT_IBM"):
            monkeypatch.delenv(name)
    home = tmp_path_factory.mktemp("home")  # not the working folder, as Qiskit keeps a cache in it
    empty = {"HOME": str(home), "IBM_CREDENTIALS_FILE": str(home / "none")}
    for name, value in (server.environment() | empty).items():
        monkeypatch.setenv(name, value)
    # The client looked up the home folder when it was imported.
    monkeypatch.setattr(management, "_DEFAULT_ACCOUNT_CONFIG_JSON_FILE", str(home / ACCOUNT))
    monkeypatch.setattr(calls, "PATIENCE_SECONDS", 1.5)
    monkeypatch.setattr(jobs, "PAUSE_SECONDS", 0.2)
    monkeypatch.setattr(jobs, "RATE_LIMIT_SECONDS", 0.5)
    guard.port, guard.refused = server.server_port, []
    yield server
    guard.port = None
    server.shutdown()
    server.server_close()
    assert not guard.refused
    written = {*tmp_path.rglob("*"), *home.rglob("*")} - {home / ACCOUNT}
    assert not any(TOKEN.encode() in path.read_bytes() for path in written if path.is_file())
