"""Products and commutators of sums, beside Qiskit, fastfermion and PauliEngine.

Each contestant starts from operands in its own form, and ends with equal terms added up.
"""

import tracemalloc
from collections.abc import Callable
from pathlib import Path
from typing import Any

import fastfermion
import numpy as np
import pauliengine

from benchmarks.measure import best_times, heisenberg_terms, public_file, report
from pauli_cli import PauliSum, decompose, load


def letters_of(label: str) -> dict[int, str]:
    return {qubit: letter for qubit, letter in enumerate(label) if letter != "I"}


def as_fastfermion(terms: PauliSum) -> Any:
    total = fastfermion.PauliPolynomial()
    for label, value in terms.items():
        total += fastfermion.PauliPolynomial(list(letters_of(label).items()), complex(value))
    return total


def as_pauliengine(terms: PauliSum) -> Any:
    return pauliengine.QubitHamiltonian([(complex(c), letters_of(k)) for k, c in terms.items()])


def random_sum(qubits: int, count: int, seed: int) -> PauliSum:
    random = np.random.default_rng(seed)
    labels = map("".join, random.choice(list("IXYZ"), (count, qubits)))
    return PauliSum.from_labels(zip(labels, random.normal(size=count), strict=True))


def race(name: str, work: dict[str, Callable[[], object]], targets: dict[str, float]) -> None:
    times = best_times(work, rounds=1)
    ours = times.pop("ours")
    print(f"{name}: {ours:.3g} s")
    for peer, seconds in times.items():
        report(f"  over {peer} ({seconds:.3g} s)", seconds / ours, "x", least=targets.get(peer))


def product(name: str, a: PauliSum, b: PauliSum, over_qiskit: float) -> None:
    qiskit, fast, engine = (
        (convert(a), convert(b)) for convert in (PauliSum.to_qiskit, as_fastfermion, as_pauliengine)
    )
    theirs = []
    work = {
        "ours": lambda: a @ b,
        "Qiskit": lambda: theirs.append(qiskit[0].dot(qiskit[1]).simplify(atol=1e-14, rtol=0)),
        "fastfermion": lambda: fast[0] * fast[1],
        "PauliEngine": lambda: engine[0] * engine[1],
    }
    race(name, work, {"Qiskit": over_qiskit})
    assert (a @ b).isclose(PauliSum.from_qiskit(theirs[0]), rtol=0, atol=1e-10)


def commutator(name: str, a: PauliSum, b: PauliSum) -> None:
    fast, engine = ((convert(a), convert(b)) for convert in (as_fastfermion, as_pauliengine))
    work = {
        "ours": lambda: a.commutator(b),
        "fastfermion": lambda: fast[0].commutator(fast[1]),
        "PauliEngine": lambda: engine[0].commutator(engine[1]),
    }
    race(name, work, {"fastfermion": 1})
    tracemalloc.start()
    result = a.commutator(b)
    held, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    report(f"  memory over the result's, of {len(result):,} terms", peak / held, "x", most=5)
    assert np.isclose(result.one_norm, fast[0].commutator(fast[1]).norm(1))


def run(folder: Path) -> None:
    for molecule, least in ("LiH", 1), ("N2", 20):
        if path := public_file(f"{molecule}_STO-3G_SINGLET_JW.json"):
            product(f"{molecule} squared", load(path), load(path), least)
    product("1,000 by 1,000 terms on 100 qubits", *(random_sum(100, 1000, k) for k in (1, 2)), 8)
    random = np.random.default_rng(0)
    full = (decompose(random.normal(size=(64, 128)).view(complex)) for _ in range(2))
    product("Two full sums of 6 qubits", *full, 1000)

    chain = PauliSum.from_labels(heisenberg_terms(100))
    evolved = PauliSum.from_labels({"I" * 50 + "Z" + "I" * 49: 1})
    while len(evolved) < 10_000:
        evolved = evolved + 0.1j * chain.commutator(evolved)
    commutator("A chain with 10,000 terms of an evolved Z", chain, evolved.cut(max_terms=10_000))
    commutator("A chain with 10,000 random terms", chain, random_sum(100, 10_000, 3))
