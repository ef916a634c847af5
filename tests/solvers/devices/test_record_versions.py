"""A record of jobs meets another version of Qiskit than the one that wrote it."""

import base64
import json

import pytest
from hardware_runs import LEDGER, VQE, assert_good, failure
from qiskit import qpy

QPY_OF_LOWEST_QISKIT = 17
VERSION_BYTE = len(b"QISKIT")


@pytest.fixture
def rewrite(server, cli):
    """Leave a job on record, and return a function that changes the bytes of its circuits."""
    server.faults.append(["GET /jobs/job1", 401, 99])
    failure(cli, VQE, "--resume")
    server.faults.clear()

    def change(function):
        record = json.loads(LEDGER.read_text())
        plan = record["runs"]["0"]["plan"]
        plan["circuits"] = base64.b64encode(function(base64.b64decode(plan["circuits"]))).decode()
        LEDGER.write_text(json.dumps(record))

    return change


def test_a_record_is_written_for_every_qiskit_that_we_allow(rewrite, cli):
    plan = json.loads(LEDGER.read_text())["runs"]["0"]["plan"]
    assert base64.b64decode(plan["circuits"])[VERSION_BYTE] == QPY_OF_LOWEST_QISKIT
    assert_good(cli.json(f"{VQE} --resume"))


def test_a_record_from_a_newer_qiskit_is_refused_and_can_be_cancelled(rewrite, server, cli):
    newer = qpy.QPY_VERSION + 1
    rewrite(lambda data: data[:VERSION_BYTE] + bytes([newer]) + data[VERSION_BYTE + 1 :])
    cli.refuses(f"{VQE} --resume", f"version {newer} of", "upgrade Qiskit", "--cancel")
    assert LEDGER.exists() and len(server.jobs) == 1
    server.state = {"status": "Queued"}
    cli(f"{VQE} --cancel")
    assert server.jobs["job1"]["status"] == "Cancelled" and not LEDGER.exists()


def test_circuits_that_cannot_be_read(rewrite, cli):
    whole = LEDGER.read_text()
    for damage in (
        lambda data: data[: len(data) // 2],
        lambda data: data[:3],
        lambda data: b"no circuits at all, and long enough for a header",
    ):
        LEDGER.write_text(whole)
        rewrite(damage)
        cli.refuses(f"{VQE} --resume", "cannot read", "--cancel")
