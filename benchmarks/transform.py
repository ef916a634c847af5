"""`decompose` beside pauli_lcu, paulikit and Qiskit, each given its best case."""

from collections import deque
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pauli_lcu
from paulikit.algorithms.fwht import parallel_decompose_arrays
from qiskit.quantum_info import SparsePauliOp
from scipy import sparse

from benchmarks.measure import (
    best_times,
    heisenberg_terms,
    public_file,
    random_complex,
    report,
    taking_turns,
)
from pauli_cli import PauliSum, decompose, load, reconstruct
from pauli_cli.data.labels import interlace
from pauli_cli.transform.kernel.walsh_hadamard import walsh_hadamard_in_place

PEERS = ("pauli_lcu", "paulikit", "Qiskit")
CUT = "pauli, keeping the largest 0.8%"


def paulikit(matrix: Any, hermitian: bool, chunk_size: int = 2) -> Iterator[Any]:
    return parallel_decompose_arrays(
        matrix,
        chunk_size=chunk_size,
        n_workers=2,
        executor="thread",
        assume_hermitian=hermitian,
        assume_dense=not sparse.issparse(matrix),
    )


def drain(*arguments: Any) -> None:
    """paulikit's chunks are thrown away as they come; storing them would slow it down."""
    deque(paulikit(*arguments), maxlen=0)


def check_dense(matrix: np.ndarray, hermitian: bool) -> None:
    ours, random = decompose(matrix).coefficients, np.random.default_rng(0)

    def agree(x: np.ndarray, z: np.ndarray, values: np.ndarray) -> None:
        np.testing.assert_allclose(ours[interlace(z, z ^ x)], values, rtol=0, atol=1e-12)

    theirs = matrix.astype(complex)
    for number, chunk in enumerate(paulikit(theirs, hermitian)):
        if number % 64 == 0:
            agree(*chunk)
    pauli_lcu.pauli_coefficients(theirs)
    x, z = random.integers(len(matrix), size=(2, 100_000))
    agree(x, z, theirs[x, z])
    operator = SparsePauliOp.from_operator(matrix, atol=0, rtol=0)
    sample = operator[random.integers(len(operator), size=100_000)]
    weights = 1 << np.arange(operator.num_qubits)
    agree(sample.paulis.x @ weights, sample.paulis.z @ weights, sample.coeffs)


def race(matrix: np.ndarray, hermitian: bool) -> dict[str, float]:
    theirs, overwritten = matrix.astype(complex), matrix.astype(complex)  # not counted
    work = {
        "pauli": lambda: decompose(matrix),
        CUT: lambda: decompose(matrix, max_terms=max(1, matrix.size // 125)),
        "A.copy()": matrix.copy,
        "pauli_lcu": lambda: pauli_lcu.pauli_coefficients(overwritten),
        "paulikit": lambda: drain(theirs, hermitian),
        "Qiskit": lambda: SparsePauliOp.from_operator(theirs),
        "a copy on two threads": partial(copy_on_two_threads, matrix),
    }
    return best_times(work)


def copy_on_two_threads(matrix: np.ndarray) -> np.ndarray:
    """The floor for anything that reads a matrix and fills a new array."""
    copy = np.empty_like(matrix)
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(np.copyto, np.split(copy, 2), np.split(matrix, 2)))
    return copy


def dense() -> None:
    for qubits in 12, 13:
        matrix = random_complex(2**qubits, 2**qubits)
        times = race(matrix, False)
        check_dense(matrix, False)
        name = f"dense complex, {qubits} qubits"
        compare(name, times, 3.5)
        report(f"{name}: time over A.copy()", times["pauli"] / times["A.copy()"], "x", most=1.1)
        matrix = matrix.real + matrix.real.T
        check_dense(matrix, True)
        compare(f"real symmetric, {qubits} qubits", race(matrix, True), 8)


def cuts(qubits: int) -> None:
    matrix = random_complex(2**qubits, 2**qubits)
    terms = decompose(matrix)
    sizes = np.sort(np.abs(terms.coefficients))
    kept = len(sizes) // 125
    options: dict[str, dict[str, Any]] = {
        "atol": {"atol": sizes[-kept]},
        "rtol": {"rtol": sizes[-kept] / sizes[-1]},
        "max_terms": {"max_terms": kept},
        "max_error": {"max_error": sizes[:-kept].sum()},
        "max_error that keeps 30%": {"max_error": sizes[: -len(sizes) * 3 // 10].sum()},
    }
    work: dict[str, Any] = {
        name: partial(decompose, matrix, **cut) for name, cut in options.items()
    }
    work |= {"plain": partial(decompose, matrix), "one_norm": lambda: terms.one_norm}
    times = best_times(work, passes=3)
    plain = times.pop("plain")
    for name, seconds in times.items():
        most = 0.5 if name == "one_norm" else 2.5 if "30%" in name else 1.3
        report(
            f"{name}, {qubits} qubits ({seconds:.3g} s): over no cut",
            seconds / plain,
            "x",
            most=most,
        )


def way_back() -> None:
    for qubits in 12, 13:
        matrix = random_complex(2**qubits, 2**qubits)
        terms, theirs = decompose(matrix), matrix.copy()
        pauli_lcu.pauli_coefficients(theirs)
        np.testing.assert_allclose(reconstruct(terms)[::64], matrix[::64], atol=1e-12)
        work = {
            "pauli": partial(reconstruct, terms),
            "pauli_lcu": partial(pauli_lcu.inverse_pauli_decomposition, theirs),
        }
        compare(f"dense reconstruct, {qubits} qubits", best_times(work), 3)
    operators = {"Heisenberg chain of 20": PauliSum.from_labels(heisenberg_terms(20))}
    operators |= {
        name: load(path) for name in ("LiH", "BeH2") if (path := public_file(f"{name}*.json"))
    }
    for name, terms in operators.items():
        work = {
            "pauli": partial(reconstruct, terms),
            "Qiskit": partial(terms.to_qiskit().to_matrix, sparse=True),
        }
        assert abs(work["pauli"]() - work["Qiskit"]()).max() < 1e-12
        compare(f"sparse reconstruct, {name}", best_times(work), 2)


def compare(name: str, times: dict[str, float], least: float | None) -> None:
    print("  " + ", ".join(f"{who} {seconds:.3g} s" for who, seconds in times.items()))
    fastest = min(seconds for who, seconds in times.items() if who.startswith(PEERS))
    report(f"{name}: speed over the fastest peer", fastest / times["pauli"], "x", least=least)


def sparse_cases() -> None:
    chain = reconstruct(PauliSum.from_labels(heisenberg_terms(20)))
    line = sparse.diags_array([-1.0, 2, -1], offsets=[-1, 0, 1], shape=chain.shape, format="csr")
    for name, matrix, least in ("Heisenberg chain", chain, 12), ("Laplacian", line, 8):
        ours = decompose(matrix)
        x, z, values = map(np.concatenate, zip(*paulikit(matrix, True), strict=True))
        index = interlace(z, z ^ x)
        np.testing.assert_array_equal(np.sort(index), np.sort(ours.index))
        np.testing.assert_allclose(values[index.argsort()], ours.coefficients[ours.index.argsort()])
        work = {f"paulikit (chunks of {k})": partial(drain, matrix, True, k) for k in (1, 2)}
        times = best_times({"pauli": partial(decompose, matrix)} | work)
        compare(f"{name}, 20 qubits, {ours.num_terms} terms", times, least)


def sparse_corners() -> None:
    """Time the sparse cases in which the transform itself is the least of the work."""
    matrices = {
        f"Heisenberg chain of {qubits}": reconstruct(PauliSum.from_labels(heisenberg_terms(qubits)))
        for qubits in (4, 8)
    }
    for n in 15, 60, 256:
        matrices[f"random {n}x{n}, 5% full"] = sparse.random_array(
            (n, n), density=0.05, format="csr", rng=0
        )
    for name, matrix in matrices.items():
        times = taking_turns({"pauli": partial(decompose, matrix), "copy": matrix.copy})
        what = f"{name} ({times['pauli'] * 1e6:.3g} µs): over its own copy()"
        report(what, times["pauli"] / times["copy"], "x", most=10)

    numbers = np.random.default_rng(0).normal(size=2**24)
    work = {
        f"a diagonal of 2^24 numbers as {layout}": partial(
            decompose, sparse.diags_array(numbers, format=layout)
        )
        for layout in ("dia", "csr", "coo")
    }
    work["the solvers' Walsh-Hadamard transform of them"] = partial(
        walsh_hadamard_in_place, np.zeros_like(numbers)
    )
    times = best_times(work | {"copy": numbers.copy}, passes=2)
    copy = times.pop("copy")
    for name, seconds in times.items():
        report(f"{name} ({seconds:.3g} s): over a copy", seconds / copy, "x", most=8)


def run(folder: Path) -> None:
    dense()
    cuts(12)
    cuts(13)
    sparse_cases()
    sparse_corners()
    way_back()
