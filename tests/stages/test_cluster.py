"""Against a real `dask scheduler` and `dask worker` processes on loopback."""

import json
import os
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import h5py
import numpy as np
import pytest
from distributed import Client
from oracles import assert_same_bits, random_matrix, stored_coefficients

from pauli_cli import decompose
from pauli_cli.io.hdf5.journal import Journal
from pauli_cli.transform.dense import cluster
from pauli_cli.transform.kernel import kernel_calls

DASK = str(Path(sys.executable).with_name("dask"))
QUIET = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}


class Dask:
    def __init__(self, folder):
        self.folder, self.workers = folder, []
        record = folder / "scheduler.json"
        options = ["--host", "127.0.0.1", "--port", "0", "--dashboard-address", "127.0.0.1:0"]
        command = [DASK, "scheduler", *options, "--no-dashboard", "--scheduler-file", record]
        self.scheduler = subprocess.Popen(command, cwd=folder, **QUIET)
        deadline = time.monotonic() + 90
        while not (record.exists() and record.read_text().endswith("}")):
            assert time.monotonic() < deadline and self.scheduler.poll() is None
            time.sleep(0.1)
        self.address = json.loads(record.read_text())["address"]
        self.client = Client(self.address, set_as_default=False)

    def have(self, count, preload=""):
        """Start workers until there are `count`; the new ones first run `preload`."""
        options = ["--host", "127.0.0.1", "--nthreads", "1", "--no-nanny", "--no-dashboard"]
        options += ["--dashboard-address", "127.0.0.1:0", "--local-directory", self.folder]
        if preload:
            (self.folder / "preload.py").write_text(preload)
            options += ["--preload", self.folder / "preload.py"]
        while len(self.workers) < count:
            command = [DASK, "worker", self.address, *options]
            self.workers.append(subprocess.Popen(command, cwd=self.folder, **QUIET))
        self._settle()

    def kill_one(self):
        worker = self.workers.pop()
        worker.kill()
        worker.wait()
        self._settle()

    @contextmanager
    def odd_worker(self, preload):
        self.have(2)
        self.have(3, preload)
        yield
        self.kill_one()

    def _settle(self):
        deadline = time.monotonic() + 90
        while len(self.client.nthreads()) != len(self.workers):
            assert time.monotonic() < deadline and all(w.poll() is None for w in self.workers)
            time.sleep(0.1)

    def close(self):
        self.client.close()
        for process in (*self.workers, self.scheduler):
            process.kill()
            process.wait()


@pytest.fixture(scope="module")
def dask(tmp_path_factory):
    running = Dask(tmp_path_factory.mktemp("dask"))
    yield running
    running.close()


@pytest.fixture
def matrix():
    matrix = random_matrix(500)
    np.save("a.npy", matrix)
    return matrix


@pytest.mark.parametrize("name", ["a.npy", "a.h5", "c.h5", "late.npy"])
def test_the_result_is_the_same_file(cli, dask, matrix, monkeypatch, name):
    dask.have(2)
    with h5py.File("a.h5", "w") as file:
        file.create_dataset("A", data=matrix, compression="gzip")
    cli("inject a.npy c.h5")
    late = matrix + matrix.conj().T
    late[499, 0] += 1
    np.save("late.npy", late)
    cli(f"transform {name} local.h5")
    run = kernel_calls.transform_slice

    def only_the_corner(operation, source, target, tiling, *rest):
        assert tiling.num_qubits == 6, "a slice ran on the client"
        return run(operation, source, target, tiling, *rest)

    monkeypatch.setattr(kernel_calls, "transform_slice", only_the_corner)
    cli(f"transform {name} out.h5 --scheduler {dask.address} --memory 1M")
    assert Path("out.h5").read_bytes() == Path("local.h5").read_bytes()
    assert not list(Path().glob(".*"))


@pytest.mark.parametrize("cut", ["--atol 0.1", "--rtol 0.5", "--max-terms 500", "--max-error 5000"])
def test_a_cut_is_made_on_the_workers(cli, dask, matrix, cut):
    dask.have(2)
    cli(f"transform a.npy local.h5 {cut}")
    cli(f"transform a.npy out.h5 --scheduler {dask.address} --memory 1M {cut}")
    assert Path("out.h5").read_bytes() == Path("local.h5").read_bytes()


def test_killing_a_worker_in_mid_run_changes_nothing(cli, dask, matrix, monkeypatch):
    dask.have(2)
    record = Journal.record

    def kill_after_the_first(journal, *rest):
        if len(dask.workers) == 2:
            dask.kill_one()
        record(journal, *rest)

    monkeypatch.setattr(Journal, "record", kill_after_the_first)
    cli(f"transform a.npy out.h5 --scheduler {dask.address} --memory 300K")
    assert len(dask.workers) == 1
    assert_same_bits(stored_coefficients("out.h5"), decompose(matrix).coefficients)


def test_a_write_that_the_file_system_lost_is_not_published(cli, dask, matrix, monkeypatch):
    dask.have(2)
    record = Journal.record

    def lose_the_first(journal, number, *rest):
        if number == 0:
            journal.array[:4] = np.zeros(4)
        record(journal, number, *rest)

    line = f"transform a.npy out.h5 --scheduler {dask.address} --memory 1M"
    with monkeypatch.context() as patch:
        patch.setattr(Journal, "record", lose_the_first)
        cli.refuses(line, "1 of", "file system", "--resume")
    assert not Path("out.h5").exists()
    cli(f"{line} --resume")
    assert_same_bits(stored_coefficients("out.h5"), decompose(matrix).coefficients)


DYING = """
import os
from pauli_cli.transform.dense.slices import DenseTransform

def run(self, target, classes, workspace, run=DenseTransform.run):
    if classes.start == 0 and len(os.listdir({deaths!r})) < {count}:
        open(os.path.join({deaths!r}, str(os.getpid())), "w").close()
        os._exit(1)
    return run(self, target, classes, workspace)

DenseTransform.run = run
"""


@pytest.mark.parametrize("survives", [True, False])
def test_more_worker_losses_than_dask_allows(cli, matrix, monkeypatch, tmp_path_factory, survives):
    monkeypatch.setenv("DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES", "0")
    monkeypatch.setattr(cluster, "RETRY_SECONDS", (0, 0) if survives else ())
    dask = Dask(tmp_path_factory.mktemp("dying"))
    try:
        dask.have(3, DYING.format(deaths=str(tmp_path_factory.mktemp("deaths")), count=2))
        line = f"transform a.npy out.h5 --scheduler {dask.address} --memory 1M"
        if survives:
            cli(line)
            assert_same_bits(stored_coefficients("out.h5"), decompose(matrix).coefficients)
        else:
            cli.refuses(line, "keep dying", "tcp://127.0.0.1", "Dask did not stop them")
    finally:
        dask.close()


def test_a_worker_without_the_package(cli, dask, matrix):
    with dask.odd_worker("import sys; sys.modules['pauli_cli'] = None"):
        cli.refuses(
            f"transform a.npy out.h5 --scheduler {dask.address}", "cannot import", "install"
        )


def test_a_worker_that_cannot_see_the_file(cli, dask, matrix):
    blind = """
import sys

def hide(event, arguments):
    if event == "open" and str(arguments[0]).endswith(".npy"):
        raise FileNotFoundError(2, "No such file or directory")

sys.addaudithook(hide)
"""
    with dask.odd_worker(blind):
        cli.refuses(f"transform a.npy out.h5 --scheduler {dask.address}", "cannot see", "a.npy")
    assert os.listdir() == ["a.npy"]


def test_text_input_runs_here_with_a_notice(cli, dask):
    dask.have(1 if not dask.workers else len(dask.workers))
    Path("a.txt").write_text("1 0\n0 1\n")
    assert "this machine" in cli(f"transform a.txt out.h5 --scheduler {dask.address}").err


def test_a_scheduler_without_workers(cli, dask, matrix, monkeypatch):
    while dask.workers:
        dask.kill_one()
    monkeypatch.setattr(cluster, "WORKER_SECONDS", 0.3)
    cli.refuses(f"transform a.npy out.h5 --scheduler {dask.address}", "dask worker")


def test_an_unreachable_scheduler(cli, matrix, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 1)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        cli.refuses(f"transform a.npy out.h5 --scheduler {address}", "cannot reach", address)
