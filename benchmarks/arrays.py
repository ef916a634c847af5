"""`decompose_array` on stacks, tiny matrices and large ones; and the other calls in a loop."""

from functools import partial
from pathlib import Path

import numpy as np
import pauli_lcu
from qiskit.quantum_info import PTM, SparsePauliOp

from benchmarks.measure import best_times, microseconds, random_complex, report
from benchmarks.transform import compare, drain
from examples import transfer_matrix
from pauli_cli import PauliSum, decompose, decompose_array, diagonalize, reconstruct_array

_STACK_BYTES = 64 << 20


def stacks() -> None:
    for dtype in np.complex128, np.float64, np.complex64, np.float32:
        real = np.finfo(dtype).dtype
        flat = np.random.default_rng(0).random(_STACK_BYTES // real.itemsize, real).view(dtype)
        for qubits in range(1, 8):
            stack = flat.reshape(-1, 2**qubits, 2**qubits)
            work = {
                "copy": stack.copy,
                "complex copy": partial(stack.astype, np.result_type(dtype, 1j)),
                "forward": partial(decompose_array, stack),
                "back": partial(reconstruct_array, flat.reshape(len(stack), -1)),
            }
            copy, as_complex, forward, back = best_times(work, passes=3).values()
            others = f"back {back / copy:.2f}, astype {as_complex / copy:.2f}"
            name = f"64 MB of {flat.dtype}, {qubits} qubits ({others}): over a copy"
            report(name, forward / copy, "x", most=2)


def small() -> None:
    for qubits in range(1, 8):
        matrix = random_complex(2**qubits, 2**qubits)
        times = microseconds(
            {
                "decompose_array": partial(decompose_array, matrix),
                "decompose": partial(decompose, matrix),
                "pauli_lcu": lambda matrix=matrix: pauli_lcu.pauli_coefficients(matrix.copy()),
                "Qiskit": partial(SparsePauliOp.from_operator, matrix),
            }
        )
        print("  " + ", ".join(f"{who} {time:.3g} µs" for who, time in times.items()))
        ratio = times["decompose_array"] / times["pauli_lcu"]
        report(f"one matrix of {qubits} qubits: over pauli_lcu with its copy", ratio, "x", most=2)


def other_calls() -> None:
    matrix = random_complex(4, 4)
    matrix, terms = matrix + matrix.conj().T, PauliSum.from_labels({"XX": 1, "ZI": 0.5, "IZ": -2})
    work = {
        "diagonalize, 4x4 real": partial(diagonalize, matrix.real.copy()),
        "diagonalize, 4x4 complex": partial(diagonalize, matrix),
        "one_norm of three terms": lambda: terms.one_norm,
        "numpy": partial(np.linalg.eigh, matrix),
    }
    times = microseconds(work)
    unit = times.pop("numpy")
    for name, time in times.items():
        report(f"{name} ({time:.3g} µs): over numpy.linalg.eigh of 4x4", time / unit, "x")


def large(qubits: int) -> None:
    matrix = random_complex(2**qubits, 2**qubits)
    single, overwritten = matrix.astype("F"), matrix.copy()
    work = {
        "decompose": partial(decompose, matrix),
        "pauli": partial(decompose_array, matrix, out=decompose_array(matrix)),
        "unaligned": partial(decompose_array, matrix, out=np.empty(4**qubits, complex)),
        "single": partial(decompose_array, single),
        "widened": partial(decompose, single),
        "pauli_lcu": partial(pauli_lcu.pauli_coefficients, overwritten),
        "paulikit": partial(drain, matrix, False),
    }
    times = best_times(work, passes=3)
    compare(f"with out=, {qubits} qubits", times, 3)
    for name, key, most in (
        ("with an earlier result as out=", "pauli", 0.75),
        ("with numpy.empty as out=", "unaligned", 0.75),
        ("single precision in and out", "single", 0.55),
        ("decompose of single precision", "widened", 1),
    ):
        ratio = times[key] / times["decompose"]
        report(f"{name}, {qubits} qubits: over decompose", ratio, "x", most=most)


def channel() -> None:
    work = {
        "pauli": partial(transfer_matrix.transfer_matrix, transfer_matrix.channel.data),
        "Qiskit": partial(PTM, transfer_matrix.channel),
    }
    compare("the Pauli transfer matrix of 4 qubits", best_times(work), None)


def run(folder: Path) -> None:
    stacks()
    small()
    other_calls()
    large(12)
    large(13)
    channel()
