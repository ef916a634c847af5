"""Who pays, how much, and never twice. The real client runs against a local stand-in."""

import json
import os
from pathlib import Path

import pytest
from hardware_runs import LEDGER, VQE, assert_good, failure, reads_released_ledgers
from ibm_stand_in import ACCOUNT, DEVICES, INSTANCE, PAID, TOKEN, program_of

from pauli_cli.solvers.devices.ibm import cost, jobs, limits


@pytest.fixture
def two_instances(server, monkeypatch):
    """The account names neither, and the paid one has the shorter queue."""
    server.instances = {
        PAID: ("lab", "pay-as-you-go", list(DEVICES)),
        INSTANCE: ("ours", "open", ["ibm_busy"]),
    }
    account = {
        "channel": "ibm_quantum_platform",
        "token": TOKEN,
        "url": os.environ["QISKIT_IBM_URL"],
    }
    (Path.home() / ACCOUNT).parent.mkdir()
    (Path.home() / ACCOUNT).write_text(json.dumps({"default-ibm-quantum-platform": account}))
    for name in "QISKIT_IBM_TOKEN", "QISKIT_IBM_INSTANCE":
        monkeypatch.delenv(name)


def statuses(server):
    return [job.get("status") for job in server.jobs.values()]


def test_a_paid_instance_is_billed_only_when_it_is_chosen(server, two_instances, cli):
    assert "ours (open plan, free)" in cli(VQE).err.splitlines()[0]
    assert "lab (pay-as-you-go plan, paid)" in cli(f"{VQE} --instance lab").err.splitlines()[0]
    assert [job["instance"] for job in server.jobs.values()] == [INSTANCE, PAID]
    cli.refuses("vqe t.txt --backend ibm_quiet", "--instance")
    del server.instances[INSTANCE]
    cli.refuses(VQE, "paid", "--instance", "lab")
    assert len(server.jobs) == 2


@reads_released_ledgers
def test_the_first_release_s_job_is_found_in_a_paid_instance(server, two_instances, cli, root):
    saved = json.loads((root / "tests/data/version1/jobs.json").read_text())
    server.jobs = {"job1": saved["server"]["job1"] | {"instance": PAID}}
    LEDGER.write_text(json.dumps(saved["ledger"]))
    assert assert_good(cli.json(f"{VQE} --resume --max-seconds 1"))["job_ids"] == list(server.jobs)


@pytest.fixture
def namesakes(server, monkeypatch):
    """A free and a paid instance have one name, and only the paid one has the quiet device."""
    server.instances = {
        INSTANCE: ("lab", "open", ["ibm_busy"]),
        PAID: ("lab", "pay-as-you-go", list(DEVICES)),
    }
    monkeypatch.setenv("QISKIT_IBM_INSTANCE", "lab")


def test_a_name_that_two_instances_share_chooses_neither(server, namesakes, cli):
    cli.refuses(VQE, "'lab'", "CRN", INSTANCE, PAID)
    assert not server.jobs
    assert "lab (open plan, free)" in cli(f"{VQE} --instance {INSTANCE}").err
    assert [job["instance"] for job in server.jobs.values()] == [INSTANCE]


def test_a_job_that_went_to_the_namesake_of_its_record_is_cancelled(server, namesakes, cli, root):
    saved = json.loads((root / "tests/data/version1/7a3b0c7/jobs.json").read_text())
    assert saved["ledger"]["runs"]["0"]["instance"] == INSTANCE
    LEDGER.write_text(json.dumps(saved["ledger"]))
    server.jobs = {name: job | {"instance": PAID} for name, job in saved["server"].items()}
    server.state = {"status": "Queued"}
    cli(f"{VQE} --cancel")
    assert statuses(server) == ["Cancelled", "Cancelled"] and not LEDGER.exists()


def test_an_expensive_device_is_not_chosen_for_its_queue(server, cli):
    server.delays["ibm_quiet"] = 4000
    assert cli.json(f"{VQE} --dry-run")["plans"][0]["backend"] == "ibm_busy"


def test_a_run_that_does_not_fit_is_refused(server, cli):
    line = "vqe t.txt e.h5 --backend ibm --mitigation zne --total-shots 250000"
    server.usage = {"usage_limit_seconds": 600, "usage_consumed_seconds": 595}
    _, out, err = cli(f"{line} --dry-run --json")
    (plan,) = json.loads(out)["plans"]
    quick_formula = 2 + 0.00035 * (plan["shots"] + plan["calibration_shots"])
    assert plan["estimated_seconds"] == pytest.approx(quick_formula, rel=0.01)
    assert plan["remaining_seconds"] == 5 and "would be refused" in err
    cli.refuses(line, "about 12", "5 s left")
    server.usage = {}
    cli.refuses(f"{line} --max-seconds 100", "about 12", "--max-seconds")
    assert not server.jobs and os.listdir() == ["t.txt"]


def test_observables_count_in_the_cost_and_are_resumed(server, cli):
    line = f"{VQE} --observe x=XI"
    alone, both = (cli.json(f"{each} --dry-run")["plans"][0] for each in (VQE, line))
    assert both["estimated_seconds"] > alone["estimated_seconds"] + 2 and both["jobs"] == 2
    cli.refuses(f"{line} --max-seconds {alone['estimated_seconds'] + 1}", "--max-seconds")
    server.faults.append(["GET /jobs/job1", 401, 99])
    failure(cli, line, "--resume")
    server.faults.clear()
    failure(cli, f"{VQE} --observe x=IZ --resume", "differ")
    row = assert_good(cli.json(f"{line} --resume"))
    assert row["job_ids"] == list(server.jobs) == ["job1", "job2"] and row["device_seconds"] == 6
    assert abs(row["observables"]["x"] + 2 / 5**0.5) < 5 * row["observable_errors"]["x"]


def test_an_allocation_is_no_limit(server, cli):
    server.usage = {"usage_allocation_seconds": 600, "usage_consumed_seconds": 700}
    server.usage |= {"usage_allocation_ru": 10, "usage_consumed_ru": 11}
    assert cli.json(f"{VQE} --dry-run")["plans"][0]["remaining_seconds"] is None
    assert_good(cli.json(VQE))


def test_a_limit_in_resource_units(server, cli):
    server.usage = {"usage_limit_ru": 10, "usage_consumed_ru": 10}
    cli.refuses(VQE, "used up", "resource units")
    assert not server.jobs
    server.usage["usage_consumed_ru"] = 7.5
    assert cli.json(f"{VQE} --dry-run")["plans"][0]["remaining_resource_units"] == 2.5
    assert "no limit" not in cli(f"{VQE} --dry-run").out
    assert "2.5 resource units left" in cli(VQE).err


def test_jobs_are_split_to_keep_within_the_limit_on_instructions(server, cli, monkeypatch):
    monkeypatch.setattr(limits, "INSTRUCTIONS_A_QUBIT", 8000)
    assert len(assert_good(cli.json(VQE))["job_ids"]) > 1
    for job in server.jobs.values():
        items = program_of(job).items
        counted = [instructions_of_the_busiest_qubit(each.circuit) * each.size() for each in items]
        assert 1000 < sum(counted) <= 8000


def instructions_of_the_busiest_qubit(circuit):
    """By IBM's table, of what the client really sent."""
    table = {"rz": 1, "delay": 1, "sx": 2, "x": 2, "cx": 5, "measure": 10, "barrier": 0}
    return 50 + max(
        sum(table[gate.name] for gate in circuit.data if qubit in gate.qubits)
        for qubit in circuit.qubits
    )


@pytest.mark.parametrize(
    "limit, value, words",
    [("INSTRUCTIONS_A_QUBIT", 1000, "instructions"), ("GATES_A_JOB", {"sx": 3}, "sx gates")],
)
def test_a_circuit_past_a_limit_is_not_queued(server, cli, monkeypatch, limit, value, words):
    monkeypatch.setattr(limits, limit, value)
    cli.refuses(VQE, words, "--depth", "unless the circuit is your own")
    assert not server.jobs and os.listdir() == ["t.txt"]


def test_jobs_have_a_time_limit_and_the_result_their_time(server, cli):
    estimate = cli.json(f"{VQE} --dry-run")["plans"][0]["estimated_seconds"]
    assert assert_good(cli.json(f"{VQE} --max-seconds 12"))["device_seconds"] == 3
    assert cli.json("show e.h5")["energies"][0]["device_seconds"] == 3
    cli(VQE)
    capped, usual = (job["cost"] for job in server.jobs.values())
    assert capped == 12 and 1.5 * estimate < usual < 60


def test_a_quota_that_shrinks_stops_the_later_jobs(server, cli, monkeypatch):
    monkeypatch.setattr(cost, "JOB_EXECUTIONS", 12_000)
    server.usage, server.charge = {"usage_limit_seconds": 600}, 598
    failure(cli, VQE, "2 s left", "--resume")
    assert len(server.jobs) == 1
    server.usage = {}
    assert assert_good(cli.json(f"{VQE} --resume"))["job_ids"] == ["job1", "job2"]


def test_the_rate_limit_is_waited_out(server, cli, monkeypatch):
    monkeypatch.setattr(cost, "JOB_EXECUTIONS", 4000)
    monkeypatch.setattr(jobs, "RATE_LIMIT_SECONDS", 30)
    server.rate_limit = (5, 4.0)
    assert assert_good(cli.json(VQE))["job_ids"] == [f"job{k}" for k in range(1, 7)]


def test_accepted_submissions_that_end_in_a_refusal_leave_one_job(server, cli):
    def accept(status, answer=504):
        return lambda: list(server.jobs.values())[-1].update(status=status) or answer

    server.after_accepting += map(accept, ["Queued", "Running", "Completed", "Queued", "Queued"])
    server.rate_limit = (5, 600.0)
    server.faults.append(["POST /jobs/job1/cancel", 409, 1])
    assert assert_good(cli.json(VQE))["job_ids"] == ["job3"]
    assert statuses(server) == ["Cancelled", "Cancelled", "Completed", "Cancelled", "Cancelled"]


def test_a_duplicate_that_finishes_before_it_is_cancelled_is_the_one_kept(server, cli):
    server.state = {"status": "Queued"}
    server.after_accepting.append(500)
    server.faults.append(
        ["POST /jobs/job2/cancel", lambda: server.jobs["job2"].update(status="Completed"), 1]
    )
    assert assert_good(cli.json(VQE))["job_ids"] == ["job2"]
    assert statuses(server) == ["Cancelled", "Completed"]


def test_the_record_stays_while_a_job_may_exist(server, cli):
    server.after_accepting.append(400)
    server.faults.append(["GET /jobs", 401, 99])
    failure(cli, VQE, "cannot tell", "--resume")
    server.faults.clear()
    assert assert_good(cli.json(f"{VQE} --resume"))["job_ids"] == list(server.jobs)


@pytest.mark.parametrize("line", [VQE, "vqe t.txt --backend ibm --shots 4000"])
def test_cancel_gives_the_jobs_up(server, cli, monkeypatch, line):
    monkeypatch.setattr(cost, "JOB_EXECUTIONS", 8000)
    server.state = {"status": "Queued"}
    server.faults.append(["GET /jobs/job1", lambda: 401 if len(server.jobs) == 3 else None, 99])
    failure(cli, line, "--cancel")
    server.faults = [["POST /jobs/job2/cancel", 403, 1]]
    server.jobs["job1"]["status"] = "Completed"
    failure(cli, f"{line} --cancel", "could not cancel job job2", "recorded")
    assert statuses(server) == ["Completed", None, "Cancelled"]
    assert "cancelled job job2" in cli(f"{line} --cancel").err
    assert os.listdir() == ["t.txt"]


def test_twirling_and_decoupling_reach_the_server_and_folded_gates_survive(server, cli):
    Path("t.txt").write_text("ZZI 1\nIZZ 1\nXII 1\nIXI 1\nIIX 1\n")
    line = f"{VQE} --mitigation zne --depth 2 --measurement qubitwise --seed 1"
    (plan,) = cli.json(f"{line} --dry-run")["plans"]
    result = cli.json(line)
    (row,), items = result["energies"], program_of(server.jobs["job1"]).items
    assert abs(row["energy"] - result["optimized_energy"]) < 4 * row["std_error"]
    assert all(item.samplex and item.shape == (32,) for item in items)
    gates = sorted({item.circuit.count_ops().get("cx", 0) for item in items})
    assert gates in ([0, 4, 12], [0, 4, 20]) and gates[-1] == plan["two_qubit_gates_in_longest"]
    longest = max((item.circuit for item in items), key=len)
    assert longest.count_ops()["delay"] and longest.count_ops()["x"]


@pytest.mark.parametrize("shots", [2, 63, 1000, 1009, 1562, 8192, 9_999_991])
def test_twirling_never_adds_shots(shots):
    count, each = cost.randomizations(shots)
    assert 0.99 * shots <= count * each <= shots and count >= min(16, shots // 128)


def test_jobs_are_split_to_keep_within_the_limit_on_size(server, cli, monkeypatch):
    monkeypatch.setattr(limits, "BYTES_A_JOB", 300_000)
    Path("t.txt").write_text("ZZI 1\nIZZ 1\nXII 1\nIXI 1\nIIX 1\n")
    server.faults.append(["GET /jobs/job1/results", 401, 99])  # only what is sent matters
    failure(cli, f"{VQE} --mitigation zne --depth 3 --measurement qubitwise --seed 1", "--resume")
    sizes = [len(json.dumps(job)) for job in server.jobs.values()]
    assert len(sizes) > 1 and 100_000 < max(sizes) <= 300_000


EUROPE = INSTANCE.replace("us-east", "eu-de")


@pytest.mark.parametrize(
    ("preference", "billed"),
    [
        ({}, "ours"),
        ({"region": "eu-de"}, "theirs"),
        ({"tags": ["Thesis"]}, "theirs"),
        ({"plans_preference": ["pay-as-you-go", "Trial", "open"]}, "theirs"),
        ({"plans_preference": ["pay-as-you-go"]}, None),
        ({"tags": ["none"]}, None),
    ],
)
def test_a_saved_account_s_preferences_choose_among_free_instances(
    server, two_instances, cli, preference, billed
):
    server.instances[EUROPE], server.tags[EUROPE] = ("theirs", "trial", ["ibm_busy"]), ["thesis"]
    ((name, account),) = json.loads((Path.home() / ACCOUNT).read_text()).items()
    (Path.home() / ACCOUNT).write_text(json.dumps({name: account | preference}))
    if billed:
        assert cli.json(f"{VQE} --dry-run")["plans"][0]["instance"].startswith(billed)
    else:
        cli.refuses(VQE, "--instance", "paid" if "tags" not in preference else "region, tags")
        assert not server.jobs
