"""The demo's error on noise models, step by step, and beside Qiskit Runtime's Estimator."""

from pathlib import Path
from typing import Any

import numpy as np
from qiskit.transpiler import generate_preset_pass_manager
from qiskit_aer import AerSimulator
from qiskit_ibm_runtime import Estimator

import pauli_cli
from benchmarks.measure import report
from pauli_cli.matrices import as_matrix
from pauli_cli.solvers.ansatz import Ansatz
from pauli_cli.solvers.backends import noise_model, open_backend
from pauli_cli.solvers.layout import Layout
from pauli_cli.transform.block import block_of

COUPLINGS = (0, 50, 100, 200, 500)
SEEDS = 5
SHOTS = 250_000
PAPER = {"optimizer": "powell", "depth": 4, "measurement": "qubitwise"}
SPLIT = {"total_shots": SHOTS}
STEPS = {  # block, delta, options of vqe
    "the paper's protocol": (False, 100, PAPER),
    "--delta low": (False, "low", PAPER),
    "L-BFGS and the shallowest circuit": (False, "low", {"measurement": "qubitwise"}),
    "the better measurement, split by variance": (False, "low", SPLIT),
    "--block-of 0": (True, "low", SPLIT),
    "--mitigation zne": (True, "low", SPLIT | {"mitigation": "zne"}),
}


def cases(block: bool, delta: Any) -> list[tuple[pauli_cli.PauliSum, float, int]]:
    found = []
    for coupling in COUPLINGS:
        matrix = pauli_cli.boson_hamiltonian(coupling)
        exact = np.linalg.eigvalsh(matrix.toarray())[0]
        if block:
            matrix = block_of(as_matrix(matrix), 0, 1 << 30)[0].load()
        terms = pauli_cli.decompose(matrix, delta=delta)
        found += [(terms, exact, 1000 * seed + coupling) for seed in range(SEEDS)]
    return found


def estimator(terms: pauli_cli.PauliSum, name: str, seed: int) -> float:
    """Resilience level 2 on our own best circuit and qubits, with no fewer shots than we spend."""
    optimum = pauli_cli.vqe(terms, "statevector", seed=seed).optimum
    if not terms.num_terms:
        return optimum.energy
    device, ansatz = (
        open_backend(name, terms.num_qubits).device,
        Ansatz(terms.num_qubits, optimum.depth, False),
    )
    qubits = Layout(device, ansatz).qubits
    passes = generate_preset_pass_manager(2, device, initial_layout=qubits, seed_transpiler=0)
    circuit, observable = passes.run(ansatz.circuit(optimum.angles)), terms.to_qiskit()
    # The same noise as the whole device's on these qubits, which is far faster to simulate.
    every_gate = circuit.copy()
    for qubit in qubits:
        every_gate.sx(qubit)
        every_gate.x(qubit)
    every_gate.measure_active()
    simulator = AerSimulator(
        target=device.target, noise_model=noise_model(device.target, [every_gate])
    )
    bases, noise_factors = len(observable.group_commuting(qubit_wise=True)), 3
    options = {
        "resilience_level": 2,
        "default_shots": -(-SHOTS // (bases * noise_factors)),
        "simulator": {"seed_simulator": seed},
    }
    job = Estimator(simulator, options).run([(circuit, observable.apply_layout(circuit.layout))])
    return float(job.result()[0].data.evs)


def summary(what: str, errors: list[float], most: float | None = None) -> None:
    rms = float(np.sqrt(np.mean(np.square(errors))))
    report(f"  {what} (mean {np.mean(errors):+.2f})", rms, "", most=most)


def run(folder: Path) -> None:
    for device in "fake_santiago", "fake_kingston":
        print(
            f"{device}: RMS error over λ = {COUPLINGS} and {SEEDS} seeds, each step added to the last"
        )
        for name, (block, delta, options) in STEPS.items():
            errors = []
            for terms, exact, seed in cases(block, delta):
                row = pauli_cli.vqe(terms, device, seed=seed, **options).energies[0]
                assert row.shots <= SHOTS
                errors.append(row.energy - exact)
            summary(name, errors, 0.15 if "mitigation" in options else None)
        errors = [
            estimator(terms, device, seed) - exact for terms, exact, seed in cases(True, "low")
        ]
        summary("Estimator, resilience level 2, on the same block", errors)
