"""The call that most people make: from a NumPy array to a `SparsePauliOp`, beside Qiskit's own."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from qiskit.quantum_info import SparsePauliOp
from scipy import sparse

from benchmarks.measure import heisenberg_terms, random_complex, report, taking_turns
from pauli_cli import decompose

PICTURE = Path("build/speed.png")
QUBITS = range(1, 14)
CHAIN, FULL = "Spin chain", "Full Hermitian"


def chain(qubits: int) -> np.ndarray:
    """Return a Heisenberg chain, or for one spin a tilted field."""
    terms = heisenberg_terms(qubits) or {"X": 1.0, "Z": 1.0}
    return SparsePauliOp(list(terms), list(terms.values())).to_matrix()


def hermitian(size: int) -> np.ndarray:
    matrix = random_complex(size, size)
    return matrix + matrix.conj().T


def banded(size: int, width: int) -> np.ndarray:
    """Return a random symmetric matrix with `width` diagonals on each side of the main one."""
    offsets = range(width + 1)
    diagonals = [np.random.default_rng(k).normal(size=size - k) for k in offsets]
    upper = sparse.diags_array(diagonals, offsets=offsets, dtype=complex)
    return (upper + upper.T).toarray()


def padded_by_hand(matrix: np.ndarray) -> np.ndarray:
    """Return the matrix as `decompose` pads it, since Qiskit takes only 2^Q rows."""
    n, size = len(matrix), 1 << (len(matrix) - 1).bit_length()
    if n == size:
        return matrix
    padded = matrix.diagonal().mean() * np.eye(size)
    padded[:n, :n] = matrix
    return padded


def race(name: str, matrix: np.ndarray, least: float | None = None) -> dict[str, float]:
    """Report how many times as fast we are, and return both times. Qiskit's input is ready-made."""
    theirs = np.asarray(padded_by_hand(matrix), complex)
    if len(matrix) <= 1024:
        np.testing.assert_allclose(decompose(matrix).to_qiskit().to_matrix(), theirs, atol=1e-12)
    work = {
        "pauli": lambda: decompose(matrix).to_qiskit(),
        "Qiskit": lambda: SparsePauliOp.from_operator(theirs),
    }
    times = taking_turns(work)
    what = f"{name} ({times['pauli'] * 1e3:.3g} ms): speed over Qiskit"
    report(what, times["Qiskit"] / times["pauli"], "x", least=least)
    return times


def target(name: str, qubits: int) -> float:
    if qubits <= 6:
        return 0.7
    if name == FULL:
        return 2
    return 1.5 if qubits <= 9 else 3 if qubits <= 11 else 5


def other_structures(qubits: int) -> None:
    size = 2**qubits
    blocks = [(k + 1) * hermitian(16) for k in range(size // 16)]
    random_entries = sparse.random_array((size, size), density=8 / size, rng=0)
    makers = {
        "real spin chain": lambda: chain(qubits).real.copy(),
        "diagonal": lambda: banded(size, 0),
        "tridiagonal": lambda: banded(size, 1),
        "17 diagonals": lambda: banded(size, 8),
        "blocks of 16": lambda: sparse.block_diag(blocks).toarray(),
        "tridiagonal, a quarter padding": lambda: banded(size * 3 // 4, 1),
        "16 random entries a row": lambda: (random_entries + random_entries.T).toarray() + 0j,
        "full, not Hermitian": lambda: random_complex(size, size),
    }
    for name, make in makers.items():
        race(f"{name}, {qubits} qubits", make())


def draw(history: dict[str, list[dict[str, float]]]) -> None:
    figure = Figure((8.4, 3.4), layout="constrained")
    seconds, ratios = figure.subplots(1, 2)
    for (name, rows), colour in zip(history.items(), ("#0072B2", "#D55E00"), strict=True):
        ours, theirs = (np.array([row[who] for row in rows]) for who in ("pauli", "Qiskit"))
        seconds.plot(QUBITS, theirs, "--", color=colour, label=f"{name}, Qiskit")
        seconds.plot(QUBITS, ours, "o-", markersize=4, color=colour, label=f"{name}, pauli")
        ratios.plot(QUBITS, theirs / ours, "o-", markersize=4, color=colour, label=name)
    seconds.set(ylabel="Seconds")
    seconds.set_title("From a NumPy array to a SparsePauliOp", loc="left", size=10)
    ratios.axhspan(0.5, 1, color="0.93", zorder=0)
    ratios.text(QUBITS[-1], 0.7, "Qiskit is faster", ha="right", va="center", size=9, color="0.3")
    ratios.set_title("Qiskit's time over pauli's", loc="left", size=10)
    for axes in seconds, ratios:
        axes.set(yscale="log", xlabel="Qubits", xticks=QUBITS)
        axes.minorticks_off()
        axes.grid(color="0.88")
        axes.legend(frameon=False, fontsize=9, loc="upper left")
    ticks = 0.5, 1, 2, 5, 10, 20
    ratios.set_yticks(ticks, [f"{tick:g}×" for tick in ticks])
    ratios.set_ylim(ticks[0], ticks[-1])
    figure.savefig(PICTURE, dpi=160)
    print(f"  drew {PICTURE}")


def run(folder: Path) -> None:
    """Go from small to large: after a large matrix, the allocator would favour the small ones."""
    for n in 3, 15:
        race(f"{n}x{n}", hermitian(n), 0.5)
    makers = {CHAIN: chain, FULL: lambda qubits: hermitian(2**qubits)}
    history: dict[str, list[dict[str, float]]] = {name: [] for name in makers}
    for qubits in QUBITS:
        for name, make in makers.items():
            times = race(f"{name}, {qubits} qubits", make(qubits), target(name, qubits))
            history[name].append(times)
        if qubits in (8, 10, 12):
            other_structures(qubits)
    draw(history)
