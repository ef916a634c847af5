"""Sums of products of small matrices, beside Qiskit and PennyLane, and the boson model by mode."""

import json
import sys
from itertools import combinations
from pathlib import Path

import numpy as np
from qiskit.quantum_info import SparsePauliOp

from benchmarks.measure import PAULI, best_times, command, report
from pauli_cli import PauliSum, assemble


def coupled_modes(modes: int, levels: int, cubic: bool = True) -> list:
    """n on each mode, and q·q and q²·q on each pair, with random coefficients."""
    random = np.random.default_rng(0)
    lowering = np.diag(np.sqrt(np.arange(1, levels)), 1)
    q = (lowering + lowering.T) / np.sqrt(2)
    pairs = [(random.normal(), {i: q, j: q}) for i, j in combinations(range(modes), 2)]
    if not cubic:
        return pairs
    number, square = lowering.T @ lowering, q @ q
    pairs += [(random.normal(), {i: square, j: q}) for i, j in combinations(range(modes), 2)]
    return [(1 + random.random(), {i: number}) for i in range(modes)] + pairs


def by_qiskit(products: list, modes: int, levels: int) -> SparsePauliOp:
    """Each distinct small matrix, and each distinct product of them, is made once."""
    width, small, local, parts = (levels - 1).bit_length(), {}, {}, []
    for coefficient, matrices in products:
        key = tuple(map(id, matrices.values()))
        if key not in local:
            for matrix in matrices.values():
                if id(matrix) not in small:
                    small[id(matrix)] = SparsePauliOp.from_operator(matrix)
            local[key] = small[key[0]] if len(key) == 1 else small[key[0]].tensor(small[key[1]])
        qubits = [
            width * (modes - 1 - site) + k for site in reversed(matrices) for k in range(width)
        ]
        parts.append(coefficient * local[key].apply_layout(qubits, width * modes))
    return SparsePauliOp.sum(parts).simplify(atol=1e-13, rtol=0)


def against_qiskit(modes: int, levels: int, least: float) -> None:
    products = coupled_modes(modes, levels)
    work = {
        "ours": lambda: assemble(products, [levels] * modes),
        "as Qiskit's": lambda: assemble(products, [levels] * modes).to_qiskit(),
        "Qiskit": lambda: by_qiskit(products, modes, levels),
    }
    terms = work["ours"]()
    assert terms.isclose(PauliSum.from_qiskit(work["Qiskit"]()), rtol=0, atol=1e-10)
    ours, converted, peer = best_times(work).values()
    name = f"{modes} modes of {levels} levels, {len(terms):,} terms"
    report(f"{name}: over Qiskit ({ours:.3g} s, {peer:.3g} s)", peer / ours, "x", least=least)
    report(f"  with to_qiskit() ({converted:.3g} s)", peer / converted, "x")


def against_pennylane(modes: int, levels: int, least: float) -> None:
    import pennylane as qml
    from pennylane.bose import BoseSentence, BoseWord, binary_mapping

    products = coupled_modes(modes, levels, cubic=False)
    words = {
        BoseWord({(0, i): first, (1, j): second}): coefficient / 2
        for coefficient, (i, j) in products
        for first in "+-"
        for second in "+-"
    }
    theirs: list[qml.pauli.PauliSentence] = []
    work = {
        "ours": lambda: assemble(products, [levels] * modes),
        "PennyLane": lambda: theirs.append(binary_mapping(BoseSentence(words), levels, ps=True)),
    }
    ours, peer = best_times(work, rounds=2).values()
    sizes = sorted(abs(value) for value in theirs[0].values() if abs(value) > 1e-12)
    np.testing.assert_allclose(np.sort(np.abs(work["ours"]().coefficients)), sizes, atol=1e-12)
    name = f"{modes} modes of {levels} levels, q·q alone"
    report(f"{name}: over PennyLane ({ours:.3g} s, {peer:.3g} s)", peer / ours, "x", least=least)


_ONE_RUN = """
import resource, sys, time
from benchmarks.assemble import assemble, coupled_modes
modes, levels = map(int, sys.argv[1:])
products = coupled_modes(modes, levels)
assemble(products[:1], [levels] * modes)
before, start = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss, time.perf_counter()
terms = assemble(products, [levels] * modes)
seconds = time.perf_counter() - start
print(len(terms), seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before)
"""


def growth(small: tuple[int, int], large: tuple[int, int]) -> None:
    """Time and memory for ten times the terms. Each model runs in processes of its own."""

    def best_run(model: tuple[int, int]) -> np.ndarray:
        runs = [command(sys.executable, "-c", _ONE_RUN, *model)[2].split() for _ in range(3)]
        return np.array(runs, float).min(axis=0)

    first, second = best_run(small), best_run(large)
    terms, seconds, memory = second / first
    name = f"{first[0]:,.0f} to {second[0]:,.0f} terms, scaled to ten times"
    report(f"{name}: time ({second[1]:.3g} s)", 10 * seconds / terms, "x", most=13)
    report(f"  memory ({second[2] / 1e3:.0f} MB)", 10 * memory / terms, "x", most=13)


def bosons(side: int, folder: Path) -> None:
    path, modes = folder / "terms.h5", [side] * 3
    seconds, peak, _ = command(PAULI, "build-hamiltonian", path, "--modes", *modes, "--per-mode", 3)
    count = json.loads(command(PAULI, "show", path, "--json")[2])["num_terms"]
    name = f"--modes {side} {side} {side} --per-mode 3, {count:,} terms in {seconds:.3g} s"
    report(name, peak, "MB", most=4000)
    path.unlink()


def run(folder: Path) -> None:
    against_qiskit(30, 8, least=5)
    against_qiskit(100, 4, least=10)
    against_pennylane(12, 8, least=100)
    growth((22, 8), (26, 16))
    growth((30, 8), (95, 8))
    for side in 3, 4:
        bosons(side, folder)
