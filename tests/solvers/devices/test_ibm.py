"""The real client against a local stand-in. Nothing here reaches IBM."""

import json
import os
import signal
import socket
import subprocess
import sys
import threading
from pathlib import Path

import h5py
import ibm_stand_in
import numpy as np
import pytest
from hardware_runs import LEDGER, VQE, assert_good, failure, reads_released_ledgers
from ibm_stand_in import ACCOUNT, INSTANCE, TOKEN, program_of

from pauli_cli.solvers.devices.ibm import calls, cost
from pauli_cli.solvers.runs import vqe_run


def test_the_guard_refuses_another_address(server, guard):
    with socket.create_server(("127.0.0.1", 0)) as other, pytest.raises(PermissionError):
        socket.create_connection(other.getsockname())
    assert len(guard.refused) == 1
    guard.refused.clear()


def test_a_run_on_the_least_busy_device_that_fits(server, cli):
    row = assert_good(cli.json("vqe t.txt e.h5 --backend aer --backend ibm --mitigation zne"))
    assert (row["backend"], row["job_ids"]) == ("ibm_quiet", ["job1"])
    job = server.jobs["job1"]
    assert job["program_id"] == "executor" and not job.get("session_id")
    with h5py.File("e.h5") as file:
        samples = file["samples/1"]
        assert samples["job_ids"].asstr()[()].tolist() == ["job1"]
        measuring = samples["circuit"][()] < row["circuits"]
        assert samples["count"][()][measuring].sum() == row["shots"]


def test_a_saved_account_and_a_named_device(server, cli, monkeypatch):
    account = {"channel": "ibm_quantum_platform", "token": TOKEN, "instance": INSTANCE}
    account["url"] = os.environ["QISKIT_IBM_URL"]
    saved = Path.home() / ACCOUNT
    saved.parent.mkdir()
    saved.write_text(json.dumps({"default-ibm-quantum-platform": account}))
    monkeypatch.delenv("QISKIT_IBM_TOKEN")
    assert assert_good(cli.json("vqe t.txt --backend ibm_busy"))["backend"] == "ibm_busy"
    server.faults.append(["POST /jobs", 400, 1])
    failure(cli, VQE, "refused", "***")
    assert not list(Path().glob("*.json"))


def test_a_dry_run_says_what_the_real_one_sends(server, cli):
    (plan,) = cli.json(f"{VQE} --seed 1 --dry-run")["plans"]
    assert not server.jobs and sorted(os.listdir()) == ["t.txt"]
    assert "two-qubit gates" in cli(f"{VQE} --dry-run").out
    (fake,) = cli.json("vqe t.txt --backend fake_santiago --shots 4000 --seed 1 --dry-run")["plans"]
    assert (fake | {"backend": "ibm_quiet"}).items() < plan.items()
    cli(f"{VQE} --seed 1")
    program = program_of(server.jobs["job1"])
    assert (
        program.shots * sum(item.size() for item in program.items)
        == plan["shots"] + plan["calibration_shots"]
    )
    gates = sum(item.circuit.count_ops().get("cx", 0) for item in program.items)
    assert gates == plan["two_qubit_gates"]


def test_jobs_are_as_few_as_the_limits_allow(server, cli):
    server.limits = {"max_shots": 1000, "max_experiments": 3}  # which IBM no longer enforces
    assert assert_good(cli.json(VQE))["shots"] == 8000 and len(server.jobs) == 1
    line = "vqe t.txt --backend ibm_quiet --total-shots 35000000 --dry-run"
    assert cli.json(line)["plans"][0]["jobs"] == 4
    server.delays["ibm_quiet"] = 4000
    (plan,) = cli.json(line)["plans"]
    assert 6000 < plan["estimated_seconds"] / plan["jobs"] < 3 * 3600 / 1.5


@pytest.mark.parametrize(
    ("variable", "value", "fault", "backend", "words"),
    [
        ("QISKIT_IBM_TOKEN", "", None, "ibm", "no IBM Quantum account"),
        (None, None, ["POST /identity/token", 400, 99], "ibm", "token is wrong or the network"),
        ("QISKIT_IBM_INSTANCE", INSTANCE.replace("inst:", "other:"), None, "ibm", "instance"),
        (None, None, None, "ibm_nowhere", "ibm_busy, ibm_quiet"),
        (None, None, ["GET /backends", 403, 99], "ibm", "check its access"),
        (None, None, None, "ibm_tiny", "has 1"),
        (None, None, ["GET /instances/usage", 401, 99], "ibm", "not authorized"),
    ],
)
def test_trouble_before_the_optimizer(
    server, cli, monkeypatch, variable, value, fault, backend, words
):
    monkeypatch.delattr(vqe_run, "find_optimum")
    if variable:
        monkeypatch.setenv(variable, value)
    server.faults += [fault] if fault else []
    assert TOKEN not in cli.refuses(f"vqe t.txt e.h5 --backend {backend}", words)
    assert not server.jobs and not LEDGER.exists()


def test_no_network(server, cli):
    server.shutdown()
    server.server_close()
    cli.refuses(VQE, "network is down")


def test_a_used_up_quota_submits_nothing(server, cli):
    server.usage = {"usage_limit_reached": True}
    cli.refuses(VQE, "used up")
    assert not server.jobs


@pytest.mark.parametrize(
    ("state", "words"),
    [
        ({"status": "Failed", "reason": f"bad qubit {TOKEN}"}, "bad qubit"),
        ({"status": "Cancelled"}, "cancelled"),
        ({"status": "Cancelled", "reason": "too long", "reason_code": 1305}, "time limit"),
    ],
)
def test_a_job_that_ends_badly(server, cli, state, words):
    server.state = state
    failure(cli, VQE, "job1", words)
    assert len(server.jobs) == 1 and not LEDGER.exists() and not Path("e.h5").exists()


@pytest.mark.parametrize("route", ["POST /jobs", "GET /jobs/job1", "GET /jobs/job1/results"])
@pytest.mark.parametrize("status", [429, 500])
def test_a_passing_error_is_ridden_out(server, cli, route, status):
    server.faults.append([route, status, 1])
    assert_good(cli.json(VQE))
    assert len(server.jobs) == 1 and server.faults[0][2] == 0


@pytest.mark.parametrize(("status", "words"), [(429, "too many requests"), (401, "not authorized")])
def test_a_refused_submission_leaves_nothing_behind(server, cli, status, words):
    server.faults.append(["POST /jobs", status, 99])
    failure(cli, VQE, words)
    assert sorted(os.listdir()) == ["t.txt"]


def test_a_lasting_server_error_on_submission(server, cli):
    server.faults.append(["POST /jobs", 500, 6])
    failure(cli, VQE, "server error", "--resume")
    assert_good(cli.json(f"{VQE} --resume"))
    assert len(server.jobs) == 1


def test_a_request_that_hangs_is_given_up_and_repeated(server, cli, monkeypatch):
    release = threading.Event()

    def shorten():
        monkeypatch.setattr(calls, "ANSWER_SECONDS", 3)

    server.faults += [
        ["POST /jobs", shorten, 1],
        ["GET /jobs/job1", lambda: release.wait(60) and None, 1],
    ]
    assert_good(cli.json(VQE))
    release.set()


@pytest.mark.parametrize(
    ("status", "words"), [(429, "too many"), (401, "not authorized"), (404, "does not know")]
)
def test_resuming_after_the_connection_is_lost(server, cli, status, words):
    server.faults.append(["GET /jobs/job1", status, 99])
    failure(cli, VQE, words, "--resume")
    server.faults.clear()
    cli.refuses(VQE, "never collected", "--resume")
    cli.refuses(f"{VQE} --resume --depth 3", "options differ")
    assert_good(cli.json(f"{VQE} --resume"))
    assert len(server.jobs) == 1
    cli.refuses(f"{VQE} --resume", "no jobs to resume")


def test_resuming_submits_only_the_jobs_that_are_missing(server, cli, monkeypatch):
    monkeypatch.setattr(cost, "JOB_EXECUTIONS", 12_000)
    server.faults += [["POST /jobs", lambda: 401 if server.jobs else None, 2]]
    failure(cli, VQE, "--resume")
    assert (
        assert_good(cli.json(f"{VQE} --resume"))["job_ids"] == list(server.jobs) == ["job1", "job2"]
    )


@reads_released_ledgers
def test_the_ledger_of_the_first_release_is_collected(server, cli, root):
    saved = json.loads((root / "tests/data/version1/jobs.json").read_text())
    server.jobs = saved["server"]
    LEDGER.write_text(json.dumps(saved["ledger"]))
    assert assert_good(cli.json(f"{VQE} --resume"))["job_ids"] == ["job1"]


@reads_released_ledgers
def test_the_ledger_of_the_second_release_is_collected(server, cli, root):
    saved = json.loads((root / "tests/data/version1/3820979/jobs.json").read_text())
    server.jobs = saved["server"]
    LEDGER.write_text(json.dumps(saved["ledger"]))
    options = "--ansatz adaptive --mitigation reference --measurement shared --tolerance 0.001"
    assert assert_good(cli.json(f"{VQE} {options} --resume"))["job_ids"] == ["job1"]


@reads_released_ledgers
def test_the_ledger_of_a_placed_matrix_with_an_observable_is_collected(server, cli, root):
    saved = json.loads((root / "tests/data/version1/7a3b0c7/jobs.json").read_text())
    server.jobs = saved["server"]
    LEDGER.write_text(json.dumps(saved["ledger"]))
    np.save("h.npy", [[1.0, 1, 0], [1, 2, 1], [0, 1, 3]])
    np.save("n.npy", np.diag([0.0, 1, 2]))
    cli("transform h.npy t.h5 --placement gray")
    line = "vqe t.h5 e.h5 --backend ibm --shots 4000 --observe n.npy --resume"
    (row,) = cli.json(line)["energies"]
    assert row["job_ids"] == list(server.jobs) == ["job1", "job2"]
    assert row["energy"] == pytest.approx(2 - 3**0.5, abs=0.3)
    assert row["observables"]["n"] == pytest.approx(1 - 3**-0.5, abs=0.2)


@reads_released_ledgers
def test_the_ledger_of_a_user_s_circuit_is_collected(server, cli, root):
    folder = root / "tests/data/version1/5aaef94"
    saved = json.loads((folder / "jobs.json").read_text())
    server.jobs = saved["server"]
    LEDGER.write_text(json.dumps(saved["ledger"]))
    result = cli.json(f"{VQE} --ansatz {folder / 'ansatz.qasm'} --resume")
    (row,) = result["energies"]
    assert row["job_ids"] == list(server.jobs) == ["job1"]
    assert row["energy"] == pytest.approx(result["optimized_energy"], abs=0.2)


def test_an_adaptive_run_with_shared_terms_is_resumed(server, cli):
    line = f"{VQE} --ansatz adaptive --mitigation reference --measurement shared"
    server.faults.append(["GET /jobs/job1", 401, 99])
    failure(cli, line, "--resume")
    server.faults.clear()
    result = cli.json(f"{line} --resume")
    assert assert_good(result)["mitigation"] == "reference" and result["rotations"]


def start(server):
    command = [sys.executable, ibm_stand_in.__file__, str(server.server_port), *VQE.split()]
    return subprocess.Popen(command, stderr=subprocess.PIPE, text=True)


def test_resuming_after_ctrl_c_in_the_queue(server, cli):
    server.state = {"status": "Queued"}
    with start(server) as process:
        assert server.polled.wait(120)
        assert "job1" in LEDGER.read_text() and TOKEN not in LEDGER.read_text()
        cli.refuses(f"{VQE} --resume", "another run")
        process.send_signal(signal.SIGINT)
        assert "--resume" in process.stderr.read()
    server.state = {"status": "Completed"}
    assert_good(cli.json(f"{VQE} --resume"))
    assert len(server.jobs) == 1


def test_resuming_after_a_crash_before_the_id_came_back(server, cli):
    with start(server) as process:
        server.after_accepting.append(lambda: (process.kill(), process.wait(), 200)[-1])
        process.stderr.read()
    assert list(server.jobs) == ["job1"] and "job1" not in LEDGER.read_text()
    assert assert_good(cli.json(f"{VQE} --resume"))["job_ids"] == ["job1"]
    assert len(server.jobs) == 1 and sorted(os.listdir()) == ["e.h5", "t.txt"]


def test_a_finished_job_is_collected_after_its_device_has_left(server, cli):
    line = f"{VQE} --observe x=XI"
    server.faults.append(["GET /jobs/job1", 401, 99])
    failure(cli, line, "--resume")
    server.instances[INSTANCE][2].remove("ibm_quiet")
    server.faults = [["GET /backends/ibm_quiet/.*", 404, 99]]
    row = assert_good(cli.json(f"{line} --resume"))
    assert (row["backend"], row["job_ids"]) == ("ibm_quiet", ["job1", "job2"])


def test_a_job_is_not_sent_to_a_device_that_has_left(server, cli, monkeypatch):
    monkeypatch.setattr(cost, "JOB_EXECUTIONS", 12_000)
    server.faults += [["POST /jobs", lambda: 401 if server.jobs else None, 2]]
    failure(cli, VQE, "--resume")
    server.instances[INSTANCE][2].remove("ibm_quiet")
    failure(cli, f"{VQE} --resume", "no longer", "ibm_quiet", "--cancel")
    assert len(server.jobs) == 1 and LEDGER.exists()


def out_of_order(*pairs):
    return {("cx", *each): {"gate_error": 1} for a, b in pairs for each in [(a, b), (b, a)]}


def test_no_job_uses_a_coupler_that_is_out_of_order(server, cli, monkeypatch):
    server.calibration = out_of_order((2, 3))  # which cuts the line of five in two
    Path("four.txt").write_text("ZZZZ 1\nXIII 1\nIXII 1\nIIXI 1\nIIIX 1\n")
    for flag in "--dry-run", "":
        cli.refuses(f"vqe four.txt --backend ibm_quiet --depth 1 {flag}", "out of order")
    assert not server.jobs and not list(Path().glob("*.json"))

    monkeypatch.setitem(ibm_stand_in.DEVICES, "ibm_quiet", ("vigo", 5, 3))
    server.calibration = out_of_order((3, 4))  # which leaves a star of four, and no line
    options = "--depth 1 --measurement qubitwise --shots 64 --mitigation none"
    cli(f"vqe four.txt --backend ibm_quiet {options}")
    for item in program_of(server.jobs["job1"]).items:
        coupled = {qubit for gate in item.circuit.get_instructions("cx") for qubit in gate.qubits}
        assert item.circuit.qubits[4] not in coupled


def test_a_coupler_that_fails_before_a_run_is_resumed_stops_it(server, cli):
    server.faults.append(["POST /jobs", 400, 1])
    server.faults.append(["GET /jobs", 401, 1])
    failure(cli, VQE, "--resume")
    server.calibration = out_of_order((0, 1), (1, 2), (2, 3), (3, 4))
    failure(cli, f"{VQE} --resume", "out of order")
    assert not server.jobs


@pytest.mark.parametrize(
    "gates", [[("x", 0)], [("cx", k, k + d) for k in range(5) for d in (1, -1)]]
)
def test_a_gate_with_no_duration_costs_only_the_decoupling(server, cli, gates):
    server.calibration = {gate: {"gate_length": None} for gate in gates}
    assert "no duration" in cli(f"{VQE} --dry-run").err
    _, out, err = cli(f"{VQE} --json")
    assert_good(json.loads(out))
    assert "without dynamical decoupling" in err


def test_a_record_is_tied_to_the_gates_of_the_user_s_circuit(server, cli):
    circuit = 'OPENQASM 3.0; include "stdgates.inc"; input float a; qubit[2] q; '
    circuit += "ry(a) q[0]; cx q[0], q[1]; h q;"
    line = f"{VQE} --ansatz c.qasm"
    Path("c.qasm").write_text(circuit)
    server.faults.append(["GET /jobs/job1", 401, 99])
    failure(cli, line, "--resume")
    server.faults.clear()
    Path("c.qasm").write_text(circuit.replace("(a)", "(2 * a)"))
    cli.refuses(f"{line} --resume", "differ")
    Path("c.qasm").write_text(f"// the same gates\n{circuit}")
    result = cli.json(f"{line} --resume")
    assert result["parameter_names"] == ["a"] and result["energies"][0]["job_ids"] == ["job1"]
    assert result["energies"][0]["energy"] == pytest.approx(result["optimized_energy"], abs=0.1)
