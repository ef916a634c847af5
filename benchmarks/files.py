"""The command from file to file, and the text reader."""

import re
import subprocess
import sys
import time
from pathlib import Path

import h5py
import numpy as np
import scipy.io
from scipy import sparse

import pauli_cli
from benchmarks.measure import PAULI, best_times, command, report, worst_sampled_error, write_random
from pauli_cli.data.labels import to_labels


def read_and_write(source: Path, target: Path) -> float:
    start = time.perf_counter()
    with h5py.File(source) as old, h5py.File(target, "w") as new:
        new["matrix"] = old["matrix"][...]
    return time.perf_counter() - start


def run(folder: Path) -> None:
    source, out = folder / "in.h5", folder / "out.h5"
    write_random(source, 13)
    ours, theirs = [], []
    for _ in range(5):
        out.unlink(missing_ok=True)
        theirs.append(read_and_write(source, out))
        out.unlink()
        ours.append(command(PAULI, "transform", source, out)[0])
    assert worst_sampled_error(source, out, 5) < 1e-14
    print(f"  pauli {min(ours):.3g} s with its start-up, h5py {min(theirs):.3g} s without")
    report("13 qubits: time over h5py's read and write", min(ours) / min(theirs), "x", most=1.5)

    replacing = min(command(PAULI, "transform", source, out)[0] for _ in range(3))
    report(
        f"replacing an earlier OUT, which syncs ({replacing:.3g} s): over a new OUT",
        replacing / min(ours),
        "x",
    )

    small = folder / "small.h5"
    with h5py.File(small, "w") as file:
        file["matrix"] = np.random.default_rng(0).normal(size=(16, 16))
    runs = [
        (
            command(PAULI, "transform", small, folder / "small-out.h5")[0],
            command(sys.executable, "-c", "import numpy, h5py, click")[0],
        )
        for _ in range(10)
    ]
    whole, imports = np.min(runs, axis=0)
    print(f"  pauli {whole:.3g} s, the imports {imports:.3g} s")
    report("16x16: time over importing numpy, h5py and click", whole / imports, "x", most=2)

    text = folder / "matrix.txt"
    np.savetxt(text, np.random.default_rng(0).normal(size=(2048, 2048)))
    assert np.array_equal(pauli_cli.load(text), np.loadtxt(text))
    times = best_times({"ours": lambda: pauli_cli.load(text), "numpy": lambda: np.loadtxt(text)})
    report("2048x2048 text: time over numpy.loadtxt", times["ours"] / times["numpy"], "x", most=1.5)
    for scale in 1, 10:
        matrix_market(folder / "matrix.mtx", scale)
        term_text(folder / "terms.txt", scale)
    openfermion_text(folder / "openfermion.txt")
    long_line(folder / "line.txt")


def peak_of_loading(path: Path) -> float:
    return command(
        sys.executable, "-c", "import pauli_cli, sys; pauli_cli.load(sys.argv[1])", path
    )[1]


def matrix_market(path: Path, millions: int) -> None:
    n = 100_000 * millions
    scipy.io.mmwrite(path, sparse.random_array((n, n), density=10 / n, rng=0))
    work = {
        "ours": lambda: pauli_cli.load(path),
        "scipy": lambda: scipy.io.mmread(path, spmatrix=False).tocsr(),
    }
    assert (work["ours"]() != work["scipy"]()).nnz == 0
    times = best_times(work)
    print(f"  {times['ours']:.3g} s, peak {peak_of_loading(path):.0f} MB")
    report(
        f"Matrix Market, {millions} million entries: over mmread and tocsr",
        times["ours"] / times["scipy"],
        "x",
        most=3,
    )


def term_text(path: Path, scale: int) -> None:
    random, count = np.random.default_rng(0), 131_072 * scale
    labels = to_labels(np.sort(random.choice(4**12, count, replace=False)), 12)
    path.write_text("".join(map("{} {!r}\n".format, labels, random.normal(size=count).tolist())))

    def plainly() -> pauli_cli.PauliSum:
        words = path.read_text().split()
        return pauli_cli.PauliSum.from_labels(zip(words[::2], map(float, words[1::2]), strict=True))

    assert np.array_equal(pauli_cli.load(path).coefficients, plainly().coefficients)
    times = best_times({"ours": lambda: pauli_cli.load(path), "split": plainly})
    print(f"  {times['ours']:.3g} s, peak {peak_of_loading(path):.0f} MB")
    report(
        f"{count:,} terms as text: over split and from_labels",
        times["ours"] / times["split"],
        "x",
        most=1,
    )


def openfermion_text(path: Path) -> None:
    random, count = np.random.default_rng(0), 100_000
    labels = to_labels(random.choice(4**20, count, replace=False), 20)
    terms = pauli_cli.PauliSum.from_labels(zip(labels, random.normal(size=count) + 0j, strict=True))
    path.write_text(str(terms.to_openfermion()))
    assert pauli_cli.load(path).isclose(terms)
    work = {
        "ours": lambda: pauli_cli.load(path),
        "findall": lambda: re.findall(r"(\S+) \[([^\]]*)\]", path.read_text()),
    }
    ours, bare = best_times(work).values()
    name = f"{count:,} terms as OpenFermion's text ({ours:.3g} s): over re.findall"
    report(name, ours / bare, "x", most=2)


def long_line(path: Path) -> None:
    path.write_text("no operator " * (200_000_000 // 12))
    start = time.perf_counter()
    refused = subprocess.run([PAULI, "show", path], capture_output=True, text=True, check=False)
    assert "the limit" in refused.stderr
    report("refusing a line of 200 MB", time.perf_counter() - start, "s", most=2)
