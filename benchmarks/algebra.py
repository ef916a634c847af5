"""Products of sums beside Qiskit's `dot` with `simplify`, and the time of a repr."""

from pathlib import Path

import numpy as np

from benchmarks.measure import best_times, public_file, report
from pauli_cli import PauliSum, decompose, load


def race(name: str, a: PauliSum, b: PauliSum, least: float) -> None:
    left, right, theirs = a.to_qiskit(), b.to_qiskit(), []
    work = {
        "ours": lambda: a @ b,
        "Qiskit": lambda: theirs.append(left.dot(right).simplify(atol=1e-14, rtol=0)),
    }
    ours, peer = best_times(work, rounds=1).values()
    assert (a @ b).isclose(PauliSum.from_qiskit(theirs[0]), rtol=0, atol=1e-10)
    report(f"{name}: over Qiskit ({ours:.3g} s, {peer:.3g} s)", peer / ours, "x", least=least)


def run(folder: Path) -> None:
    if path := public_file("LiH_STO-3G_SINGLET_JW.json"):
        race("LiH squared", load(path), load(path), least=1)
    random = np.random.default_rng(0)
    a, b = (decompose(random.normal(size=(64, 128)).view(complex)) for _ in range(2))
    race("Two full sums of 6 qubits", a, b, least=1000)
    large = decompose(random.normal(size=(8192, 8192)))
    report("repr, 13 qubits", best_times({"repr": lambda: repr(large)})["repr"], "s")
