"""Grouping terms and planning shots, beside Qiskit's `group_commuting`."""

import sys
import time
from pathlib import Path

import numpy as np
from qiskit import transpile
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.quantum_info import Operator, SparsePauliOp
from qiskit.synthesis import LieTrotter

import pauli_cli
from benchmarks.measure import best_times, command, public_file, report
from pauli_cli.solvers.measuring.groups import spread

SHOTS = 100_000
MOLECULES = {  # the Hartree-Fock state, and the targets for the error
    "H2_6-31G": ("0b11000000", {"xor": 0.0297, "qubitwise": 0.0451}),
    "LiH_STO-3G": ("0b111100000000", {"xor": 0.0231, "qubitwise": 0.0275}),
    "BeH2_STO-3G": ("0b11111100000000", {"xor": 0.055, "qubitwise": 0.0748}),
}
_GROUP_A_FILE = "import sys, pauli_cli; print(len(pauli_cli.load(sys.argv[1]).groups(sys.argv[2])))"


def random_sum(count: int, qubits: int, weight: int) -> pauli_cli.PauliSum:
    """So many different strings, each with random letters, I among them, on `weight` qubits."""
    random, terms = np.random.default_rng(0), {}
    while len(terms) < count:
        letters = np.full(qubits, "I")
        letters[random.choice(qubits, weight, replace=False)] = random.choice(list("IXYZ"), weight)
        terms["".join(letters)] = random.normal()
    return pauli_cli.PauliSum.from_labels(terms)


def beside_qiskit(kind: str) -> None:
    """Qiskit's counterpart of "xor" is its grouping by general commutation. It runs only once."""
    terms = random_sum(8000, 7, 7)
    ours, operator = best_times({kind: lambda: terms.groups(kind)})[kind], terms.to_qiskit()
    start = time.perf_counter()
    theirs = operator.group_commuting(qubit_wise=kind == "qubitwise")
    seconds = time.perf_counter() - start
    print(
        f"  {len(terms.groups(kind))} groups in {1e3 * ours:.3g} ms, and Qiskit {len(theirs)} in "
        f"{seconds:.3g} s"
    )
    report(f"8,000 terms on 7 qubits, {kind}: over Qiskit", seconds / ours, "x", least=100)


def many_terms(folder: Path) -> None:
    for qubits, weight in (20, 20), (90, 6):
        terms, path = random_sum(100_000, qubits, weight), folder / f"{qubits}.h5"
        pauli_cli.save(terms, path)
        for kind in "qubitwise", "xor":
            seconds, peak, out = command(sys.executable, "-c", _GROUP_A_FILE, path, kind)
            what = f"100,000 terms on {qubits} qubits, {out.strip()} {kind} groups, {seconds:.2g} s"
            report(what, peak, "MB", most=1000)
    start = time.perf_counter()
    plan = pauli_cli.plan_measurement(terms, 10**7, near=0)
    report(f"  planning the latter's {len(plan.shots)} circuits", time.perf_counter() - start, "s")


def error_with_equal_shots(terms: pauli_cli.PauliSum, state: np.ndarray) -> float:
    """The exact standard error of Qiskit's qubit-wise groups, scaled to 1,000 shots."""
    groups, variance = terms.to_qiskit().group_commuting(qubit_wise=True), 0.0
    for group in groups:
        image = group.to_matrix(sparse=True) @ state
        variance += np.vdot(image, image).real - np.vdot(state, image).real ** 2
    return np.sqrt(variance * len(groups) / 1000)


def error_of(plan: pauli_cli.Measurement, state: np.ndarray) -> float:
    """A plan's exact standard error in a state, scaled to 1,000 shots."""
    pairs = zip(plan._plan.groups, plan.shots, strict=True)
    variance = sum(spread(g.values(), g.probabilities(state))[1] ** 2 / shots for g, shots in pairs)
    return np.sqrt(variance * SHOTS / 1000)


def molecules() -> None:
    for name, (near, targets) in MOLECULES.items():
        path = public_file(f"{name}_SINGLET_JW.json")
        if not path:
            continue
        terms = pauli_cli.load(path)
        state = pauli_cli.diagonalize(terms, states=True).states[:, 0]
        theirs = error_with_equal_shots(terms, state)
        report(f"{name}: the error of Qiskit's groups, with equal shots", theirs, "")
        for kind, target in targets.items():
            start = time.perf_counter()
            plan = pauli_cli.plan_measurement(terms, SHOTS, measurement=kind, near=near)
            seconds, error = time.perf_counter() - start, error_of(plan, state)
            saving = (theirs / error) ** 2
            what = f"{len(plan.shots)} circuits, {seconds:.2g} s, 1/{saving:.1f} the shots"
            report(f"  {kind}: {what}", error, "", most=target)
            blind = pauli_cli.plan_measurement(terms, SHOTS, measurement=kind)
            report("    without near", error_of(blind, state), "")


def trotter_order() -> None:
    """One first-order step of 0.1 for the Laplacian of a 6×6 grid, in two orders of its terms."""
    line = 2 * np.eye(6) - np.eye(6, k=1) - np.eye(6, k=-1)
    terms = pauli_cli.decompose(np.kron(line, np.eye(6)) + np.kron(np.eye(6), line))
    orders = {
        "by label": terms.to_qiskit(),
        "by XOR group": SparsePauliOp.sum([group.to_qiskit() for group in terms.groups("xor")]),
    }
    for name, operator in orders.items():
        step = LieTrotter().synthesize(PauliEvolutionGate(operator, 0.1))
        cnots = transpile(step, basis_gates=["cx", "u"], seed_transpiler=0).count_ops()["cx"]
        leak = (np.abs(Operator(step).data[36:, :36]) ** 2).sum(axis=0).max()
        report(f"a Trotter step of a 6×6 grid, {name}: leak {leak:.1e}, CNOTs", cnots, "")


def run(folder: Path) -> None:
    beside_qiskit("qubitwise")
    beside_qiskit("xor")
    many_terms(folder)
    molecules()
    trotter_order()
