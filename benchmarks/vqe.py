"""The search for a circuit, on a statevector, beside other simulators and Qiskit's AdaptVQE."""

import json
import time
import warnings
from collections.abc import Callable
from itertools import product
from pathlib import Path

import numpy as np
import pennylane
import qulacs
from qiskit import QuantumCircuit
from qiskit.primitives import StatevectorEstimator
from qiskit.quantum_info import SparsePauliOp
from qiskit_algorithms import VQE, AdaptVQE
from qiskit_algorithms.optimizers import SLSQP

import pauli_cli
from benchmarks.measure import (
    PAULI,
    best_times,
    command,
    heisenberg_terms,
    public_file,
    random_complex,
    report,
)
from pauli_cli.api.pauli_sum import unwrap
from pauli_cli.data.circuits import layered_circuit
from pauli_cli.data.conversions.adapters import as_terms
from pauli_cli.solvers.exact.forms.hamiltonian import from_terms
from pauli_cli.solvers.measuring.groups import Grouped
from pauli_cli.solvers.vqe.ansatz import Layered

ADAPTIVE = [  # file, tolerance, and the targets for the error, the seconds and the CNOTs
    ("LiH_STO-3G_SINGLET_JW.json", 1e-4, 2e-4, 10, None),
    ("BeH2_STO-3G_SINGLET_JW.json", 1e-4, 2e-4, 30, None),
    ("LiH_STO-3G_SINGLET_JW.json", 1e-3, 1.6e-3, None, 50),
    ("BeH2_STO-3G_SINGLET_JW.json", 1e-3, 1.6e-3, None, 100),
    ("H2_6-31G_SINGLET_JW.json", 1e-3, 1.6e-3, None, 40),
    ("h6_1p00_chain.txt*", 1e-4, 2e-4, 30, None),
    ("karate.mtx", None, 1e-6, None, None),
    ("LFAT5.mtx", None, 1e-3, None, None),
]


def adaptive() -> None:
    for name, tolerance, error, seconds, cnots in ADAPTIVE:
        if not (path := public_file(name)):
            continue
        options = ["--tolerance", tolerance] if tolerance else []
        took, _, text = command(
            PAULI,
            "vqe",
            path,
            "--backend",
            "statevector",
            "--ansatz",
            "adaptive",
            "--json",
            *options,
        )
        result, what = json.loads(text), f"{path.name[:14]}, tolerance {tolerance}"
        report(
            f"{what}: error", result["optimized_energy"] - result["exact_energy"], "", most=error
        )
        report("  whole command", took, "s", most=seconds)
        report(f"  CNOTs, in {result['depth']} rotations", result["cnots"], "", most=cnots)


def demo(folder: Path) -> None:
    pauli_cli.vqe([[0, 1], [1, 0]], "statevector")
    for ansatz, seeds in ("layered", 5), ("adaptive", 1):
        errors, times = [], []
        for couplings, coupling, seed in product(
            ("exact", "published"), range(0, 501, 50), range(seeds)
        ):
            terms = pauli_cli.decompose(
                pauli_cli.boson_hamiltonian(coupling, couplings=couplings), delta=100
            )
            start = time.perf_counter()
            result = pauli_cli.vqe(terms, "statevector", seed=seed, ansatz=ansatz)
            times.append(time.perf_counter() - start)
            errors.append(abs(result.energies[0].energy - result.exact_energy))
        report(f"{ansatz}, {len(errors)} runs of the demo: worst error", max(errors), "", most=1e-6)
        report("  longest time", max(times), "s", most=2)
    command(PAULI, "build-hamiltonian", folder / "demo.h5")
    for backend in "statevector", "aer":
        seconds = min(
            command(PAULI, "vqe", folder / "demo.h5", "--backend", backend)[0] for _ in range(3)
        )
        report(f"the whole command on {backend}, imports included", seconds, "s")


def on_qulacs(terms: dict[str, float], ansatz: Layered, angles: np.ndarray) -> Callable:
    width = ansatz.num_qubits
    observable, circuit = qulacs.Observable(width), qulacs.ParametricQuantumCircuit(width)
    for label, value in terms.items():
        observable.add_operator(
            value, " ".join(f"{p} {q}" for q, p in enumerate(label[::-1]) if p != "I")
        )
    for name, qubits, angle in layered_circuit(ansatz.shape).gates:
        if name == "cx":
            circuit.add_CNOT_gate(*qubits)
        else:  # its rotations turn the other way
            getattr(circuit, f"add_parametric_{name.upper()}_gate")(*qubits, -angles[angle])

    def evaluate() -> tuple[float, np.ndarray]:
        state = qulacs.QuantumState(width)
        circuit.update_quantum_state(state)
        return observable.get_expectation_value(state), -np.array(circuit.backprop(observable))

    return evaluate


def on_lightning(terms: dict[str, float], ansatz: Layered, angles: np.ndarray) -> Callable:
    """The device by itself, on a ready tape, without the cost of a QNode."""
    width, kinds = ansatz.num_qubits, {"cx": pennylane.CNOT, "ry": pennylane.RY, "rz": pennylane.RZ}
    gates = [
        kinds[name](*([] if angle is None else [angles[angle]]), [width - 1 - q for q in qubits])
        for name, qubits, angle in layered_circuit(ansatz.shape).gates
    ]
    observable = pauli_cli.PauliSum.from_labels(terms).to_pennylane()
    tape = pennylane.tape.QuantumScript(
        gates, [pennylane.expval(observable)], trainable_params=range(len(angles))
    )
    device = pennylane.device("lightning.qubit", wires=width)
    return lambda: [each[0] for each in device.execute_and_compute_derivatives([tape])]


def gradients() -> None:
    for width, is_complex in product((12, 16), (False, True)):
        terms, ansatz = heisenberg_terms(width), Layered(width, 4, is_complex)
        if is_complex:
            terms["Y".ljust(width, "I")] = 0.5
        angles = np.random.default_rng(0).uniform(-3, 3, ansatz.shape).ravel()
        matrix = from_terms(as_terms(terms)).matrix
        work = {
            "pauli": lambda a=ansatz, x=angles, h=matrix: a.simulator.energy_and_gradient(x, h),
            "qulacs": on_qulacs(terms, ansatz, angles),
            "Lightning": on_lightning(terms, ansatz, angles),
        }
        for evaluate in work.values():
            np.testing.assert_allclose(np.hstack(evaluate()), np.hstack(work["pauli"]()), atol=1e-9)
        times = best_times(work)
        print("  " + ", ".join(f"{who} {1e3 * seconds:.3g} ms" for who, seconds in times.items()))
        what = f"energy and gradient, {width} qubits, {ansatz.name}: over the better peer"
        report(what, min(times["qulacs"], times["Lightning"]) / times["pauli"], "x", least=2)


def beside_adapt_vqe() -> None:
    """On the demo, with the pool that we use: every string that keeps a state real."""
    terms = pauli_cli.decompose(pauli_cli.boson_hamiltonian(100), delta=100)
    labels = map("".join, product("IXYZ", repeat=4))
    pool = [SparsePauliOp(label) for label in labels if label.count("Y") % 2]
    start = time.perf_counter()
    ours = pauli_cli.vqe(terms, "statevector", ansatz="adaptive", tolerance=1e-5)
    middle = time.perf_counter()
    with warnings.catch_warnings(action="ignore"):  # about its own use of Qiskit
        inner = VQE(StatevectorEstimator(), QuantumCircuit(4), SLSQP())
        peer = AdaptVQE(inner, operators=pool, initial_state=QuantumCircuit(4))
        theirs = peer.compute_minimum_eigenvalue(terms.to_qiskit())
    end = time.perf_counter()
    errors = np.subtract([ours.optimum.energy, theirs.eigenvalue], ours.exact_energy)
    report(f"the demo, adaptive ({errors[0]:.1e} off)", middle - start, "s")
    report(f"the demo, AdaptVQE ({errors[1]:.1e} off)", end - middle, "s")


def run(folder: Path) -> None:
    adaptive()
    demo(folder)
    gradients()
    beside_adapt_vqe()
    general = random_complex(128, 128)
    terms = pauli_cli.decompose(general + general.conj().T).indexed()
    seconds = best_times({"both": lambda: Grouped.of(unwrap(terms), "auto").schemes})["both"]
    report("grouping 16,384 terms under both schemes", seconds, "s", most=1)
