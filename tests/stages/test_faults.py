import errno
import fcntl
import os
import pty
import signal
import subprocess
import sys
from contextlib import contextmanager, suppress
from pathlib import Path
from types import SimpleNamespace

import h5py
import numpy as np
import pytest
from oracles import assert_same_bits, random_matrix, stored_coefficients
from scipy import sparse

from pauli_cli import decompose
from pauli_cli.io import document
from pauli_cli.io.files import raw, source
from pauli_cli.transform.dense.slices import DenseTransform

LINE = "transform a.npy out.h5 --memory 400K --threads 1"
PARTIAL = Path(".out.h5.partial")

# The real command, which reports and then waits once its third slice is on disk.
PAUSING = """
import time
from pauli_cli.cli.main import main
from pauli_cli.io.hdf5.journal import Journal
from pauli_cli.io.hdf5.candidate_log import CandidateLog

record = Journal.record

def pause(self, number, *rest):
    self and record(self, number, *rest)
    if number == 2:
        time.sleep(0.6)
        print("paused", flush=True)
        time.sleep(120)

def pause_cutting(self, sifted, add=CandidateLog.add, calls=[]):
    stored = add(self, sifted)
    calls.append(sifted)
    pause(None, len(calls) - 1)
    return stored

Journal.record, CandidateLog.add = pause, pause_cutting
main()
"""


@pytest.fixture
def matrix():
    matrix = random_matrix(256)
    np.save("a.npy", matrix)
    Path("out.h5").write_text("precious")
    return matrix


@contextmanager
def paused(line=LINE, stderr=subprocess.PIPE, program=PAUSING):
    command = [sys.executable, "-c", program, *line.split()]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=stderr, text=True) as process:
        try:
            assert process.stdout.readline() == "paused\n"
            yield process
        finally:
            process.kill()


@pytest.fixture
def slices_run(monkeypatch):
    seen, run = [], DenseTransform.run

    def counting(self, target, classes, workspace):
        seen.append(classes.start // len(classes))
        return run(self, target, classes, workspace)

    monkeypatch.setattr(DenseTransform, "run", counting)
    return seen


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_an_interrupted_run_is_resumed(cli, matrix, slices_run, number):
    with paused() as process:
        cli.refuses(LINE, "another run")
        process.send_signal(number)
        message = process.stderr.read()
    assert process.returncode in (128 + number, -signal.SIGKILL)
    assert number == signal.SIGKILL or ("--resume" in message and message.count("\n") == 1)
    assert Path("out.h5").read_text() == "precious"
    Path("copy.h5").write_bytes(PARTIAL.read_bytes())
    assert not h5py.is_hdf5("copy.h5")
    cli.refuses("show copy.h5", "unfinished")
    assert "3 of 8 slices" in cli("transform a.npy out.h5 --resume").err
    assert sorted(slices_run) == [3, 4, 5, 6, 7]
    cli("transform a.npy copy.h5")
    assert Path("out.h5").read_bytes() == Path("copy.h5").read_bytes()
    assert sorted(os.listdir()) == ["a.npy", "copy.h5", "out.h5"]


def test_resume_refuses_a_change_and_keeps_the_work(cli, matrix):
    with paused(f"{LINE} --max-terms 5"):
        pass
    kept = PARTIAL.read_bytes()
    cli.refuses(f"{LINE} --resume", "options differ")
    cli.refuses(f"{LINE} --resume --max-terms 5 --qubits 9", "options differ")
    cli.refuses(f"{LINE} --resume --max-terms 5 --memory 100K", "raise --memory")
    cli.refuses("transform missing.npy out.h5", "No such file")
    stamp = os.stat("a.npy")
    np.save("a.npy", matrix.T.copy())
    os.utime("a.npy", ns=(stamp.st_atime_ns, stamp.st_mtime_ns))
    cli.refuses(f"{LINE} --resume --max-terms 5", "input has changed")
    assert PARTIAL.read_bytes() == kept
    cli(LINE)
    assert_same_bits(stored_coefficients("out.h5"), decompose(matrix.T).coefficients)
    assert not PARTIAL.exists()


@pytest.mark.parametrize(
    "cut", ["--atol 0.15", "--rtol 0.5", "--max-terms 500", "--max-error 5000"]
)
def test_an_interrupted_cut_is_resumed(cli, matrix, cut):
    with paused(f"{LINE} {cut}"):
        pass
    assert PARTIAL.stat().st_size < matrix.nbytes / 10
    PARTIAL.write_bytes(PARTIAL.read_bytes()[:-1])  # the last record is torn
    assert "2 of 32 slices" in cli(f"transform a.npy out.h5 --resume {cut}").err
    cli(f"transform a.npy whole.h5 {cut}")
    assert Path("out.h5").read_bytes() == Path("whole.h5").read_bytes()


def test_a_slice_that_never_reached_the_disk_is_done_again(cli, matrix, slices_run):
    with paused():
        pass
    data, lost = PARTIAL.read_bytes(), decompose(matrix).coefficients[:64].tobytes()
    PARTIAL.write_bytes(data.replace(lost, bytes(len(lost))))
    slices_run.clear()
    cli(f"{LINE} --resume")
    assert slices_run == [0, 3, 4, 5, 6, 7]
    assert_same_bits(stored_coefficients("out.h5"), decompose(matrix).coefficients)


@pytest.mark.parametrize(
    "name, n, cut",
    [
        ("partial", 32, ""),
        ("partial-cut", 32, "--max-terms 9"),
        ("3820979/partial", 30, ""),
        ("3820979/partial-cut", 30, "--max-error 9"),
        ("7a3b0c7/partial", 30, ""),
        ("7a3b0c7/partial-cut", 30, "--max-error 9"),
        ("5aaef94/partial", 30, ""),
        ("5aaef94/partial-cut", 30, "--max-error 9"),
    ],
)
def test_a_partial_file_of_an_earlier_release_is_resumed(cli, root, monkeypatch, name, n, cut):
    np.save("a.npy", np.add.outer(np.arange(float(n)), np.arange(n)) ** 2 % 7)
    PARTIAL.write_bytes((root / "tests/data/version1" / f"{name}.bin").read_bytes())
    monkeypatch.setattr(source, "identity", lambda status: "a.npy")  # as when it was written
    monkeypatch.setattr(document, "__version__", "9.9")
    assert "2 of 4 slices" in cli(f"transform a.npy out.h5 --resume {cut}").err
    cli(f"transform a.npy whole.h5 {cut}")
    assert_same_bits(stored_coefficients("out.h5"), stored_coefficients("whole.h5"))


def test_only_a_result_that_replaces_another_is_synced_first(cli, monkeypatch):
    np.save("a.npy", np.eye(4))
    synced = []
    monkeypatch.delattr(fcntl, "F_FULLFSYNC", raising=False)
    monkeypatch.setattr(
        os, "fsync", lambda fd: synced.append((os.pread(fd, 4, 0), PARTIAL.exists()))
    )
    for expected in [], [(b"\x89HDF", True)]:
        cli("transform a.npy out.h5")
        assert synced == expected


def test_a_mac_is_asked_to_flush_its_drive(cli, monkeypatch):
    np.save("a.npy", np.eye(4))
    Path("out.h5").write_text("earlier")
    asked = []
    monkeypatch.setattr(fcntl, "F_FULLFSYNC", 51, raising=False)
    monkeypatch.setattr(fcntl, "fcntl", lambda descriptor, request: asked.append(request))
    cli("transform a.npy out.h5")
    assert asked == [51]


def test_no_block_is_touched_where_space_cannot_be_reserved(monkeypatch):
    monkeypatch.setattr(
        raw.ctypes, "CDLL", lambda *_, **__: SimpleNamespace(fallocate=lambda *_: -1)
    )
    raw.ctypes.set_errno(errno.EOPNOTSUPP)
    with open("file", "wb") as file:
        raw.reserve_space(file.fileno(), 1 << 24)
    assert os.stat("file").st_blocks == 0


def test_resume_with_nothing_to_resume(cli, matrix):
    assert "afresh" in cli(f"{LINE} --resume").err


def test_other_stages_leave_no_partial_file(matrix):
    with paused(LINE.replace("transform", "inject")) as process:
        process.terminate()
        process.wait()
    assert sorted(os.listdir()) == ["a.npy", "out.h5"]


# The real command, inside a library call that keeps the interpreter's lock, as Aer and eigh do.
DEAF = """
import ctypes
from pauli_cli.cli.main import main
from pauli_cli.solvers.exact.eigensolvers import dense

def keep_the_lock(*arguments, **options):
    libc = ctypes.PyDLL(None)
    libc.write(1, b"paused\\n", 7)
    while True:
        libc.sleep(600)

dense.eigh = keep_the_lock
main()
"""


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_is_heard_inside_another_library(matrix, number):
    with paused("diagonalize a.npy out.h5 --hermitian", program=DEAF) as process:
        process.send_signal(number)
        assert process.wait(60) == 128 + number
        assert process.stderr.read() == "pauli: interrupted\n"
    assert Path("out.h5").read_text() == "precious"
    assert sorted(os.listdir()) == ["a.npy", "out.h5"]


def test_a_terminal_shows_progress_and_gets_its_cursor_back(matrix, monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    ours, theirs = pty.openpty()
    screen = b""
    with paused(stderr=theirs) as process, suppress(OSError):
        os.close(theirs)
        while b"left" not in screen:
            screen += os.read(ours, 4096)
        process.send_signal(signal.SIGINT)
        while part := os.read(ours, 4096):
            screen += part
    os.close(ours)
    assert b"Transforming" in screen and screen.rindex(b"\x1b[?25h") > screen.rindex(b"\x1b[?25l")


@pytest.mark.parametrize(
    "line", ["transform a.npy out.h5", "transform a.npz out.h5", "export a.npy out.h5 --to csv"]
)
def test_a_disk_that_fills_up(shell, matrix, line):
    sparse.save_npz("a.npz", sparse.csr_array(random_matrix(300)))
    outcome = shell(f"ulimit -f 300; pauli {line}", check=False)
    assert outcome.status == 1 and outcome.err.count("\n") == 1 and "out of space" in outcome.err
    assert Path("out.h5").read_text() == "precious"
    assert sorted(os.listdir()) == ["a.npy", "a.npz", "out.h5"]


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("transform dense-24.h5 out", "PiB of disk"),
        ("inject dense-24.h5 out", "PiB of disk"),
        ("transform dense-33.h5 out", "33 qubits"),
        ("show dense-24.h5", "holds no data"),
        ("diagonalize dense-24.h5", "PiB of memory"),
        ("transform sparse-31.mtx out", "GiB of memory"),
        ("diagonalize sparse-31.mtx", "GiB of memory"),
        ("export sparse-31.mtx out.npy", "EiB of disk"),
        ("transform sparse-40.mtx out", "40 qubits"),
        ("reconstruct wide.txt out", "GiB of memory"),
        ("diagonalize wide.txt", "GiB of memory"),
        ("transform huge.npy out", "8 TiB"),
        ("transform array.mtx out", "1,000,000,000,000 entries"),
        ("transform a.npy out --memory 10K", "raise --memory"),
    ],
)
@pytest.mark.skipif(sys.platform == "darwin", reason="macOS does not enforce ulimit -v")
def test_a_job_that_cannot_fit_is_refused_under_a_memory_cap(shell, matrix, line, words):
    for qubits in 24, 33:
        with h5py.File(f"dense-{qubits}.h5", "w") as file:
            file.create_dataset("A", (2**qubits - 1,) * 2, float, chunks=(64, 64))
    banner = "%%MatrixMarket matrix coordinate real general"
    for qubits in 31, 40:
        Path(f"sparse-{qubits}.mtx").write_text(
            f"{banner}\n{2**qubits - 1} {2**qubits - 1} 1\n1 1 1\n"
        )
    Path("array.mtx").write_text("%%MatrixMarket matrix array real general\n1000000 1000000\n1\n")
    Path("wide.txt").write_text("X" * 32 + " 1\n")
    with open("huge.npy", "wb") as file:
        header = {"descr": "<f8", "fortran_order": False, "shape": (2**20, 2**20)}
        np.lib.format.write_array_header_1_0(file, header)
    outcome = shell(f"ulimit -v 2000000; OPENBLAS_NUM_THREADS=1 pauli {line}", check=False)
    assert outcome.status == 1 and outcome.err.count("\n") == 1 and words in outcome.err
