"""The error on noise models, step by step and beside Qiskit Runtime's Estimator."""

import json
import multiprocessing
import time
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from qiskit.providers import BackendV2, Options
from qiskit.transpiler import Target, generate_preset_pass_manager
from qiskit_aer import AerSimulator
from qiskit_ibm_runtime import Estimator

import pauli_cli
from benchmarks.measure import PAULI, chain_terms, command, public_file, report
from pauli_cli.solvers.devices.noise_models import fake_devices
from pauli_cli.solvers.measuring.layout import DeviceLayout, line_circuit
from pauli_cli.solvers.vqe.ansatz import Layered

COUPLINGS = (0, 50, 100, 200, 500)
SEEDS = 5
SHOTS = 250_000
PAPER = {"optimizer": "powell", "depth": 4, "measurement": "qubitwise"}
SPLIT = {"total_shots": SHOTS}
AUTO = {"ansatz": "auto", "mitigation": "auto"}
ESTIMATOR_SECONDS = 120  # for one run; it simulates every circuit from its start
STEPS = {  # block, delta, options of vqe
    "the paper's protocol": (False, 100, PAPER),
    "--delta low": (False, "low", PAPER),
    "L-BFGS, and the depth fitted to the noise": (False, "low", {"measurement": "qubitwise"}),
    "the better measurement, split by variance": (False, "low", SPLIT),
    "--block-of 0": (True, "low", SPLIT),
    "--mitigation zne": (True, "low", SPLIT | {"mitigation": "zne"}),
    "--ansatz auto --mitigation auto": (True, "low", SPLIT | AUTO),
}


def cases(block: bool, delta: Any) -> list[tuple[pauli_cli.PauliSum, float, int]]:
    found = []
    for coupling in COUPLINGS:
        matrix = pauli_cli.boson_hamiltonian(coupling)
        exact = np.linalg.eigvalsh(matrix.toarray())[0]
        terms = pauli_cli.decompose(matrix, delta=delta, block_of=0 if block else None)
        found += [(terms, exact, 1000 * seed + coupling) for seed in range(SEEDS)]
    return found


class Excerpt(BackendV2):
    """Some qubits of a device, with their own errors. The Estimator's local mode would simulate
    every qubit of a whole one."""

    def __init__(self, device: Any, qubits: list[int]) -> None:
        super().__init__(name=device.name)
        whole = device.target
        self._part = Target(qubit_properties=[whole.qubit_properties[q] for q in qubits])
        for name in {"cx", "cz", "sx", "x", "rz", "measure"} & set(whole.operation_names):
            properties = {
                tuple(map(qubits.index, place)): value
                for place, value in whole[name].items()
                if set(place) <= set(qubits)
            }
            self._part.add_instruction(whole.operation_from_name(name), properties)

    target = property(lambda self: self._part)
    max_circuits = None
    run = None
    _default_options = classmethod(lambda cls: Options())


def estimator(terms: pauli_cli.PauliSum, name: str, circuit: Any) -> float:
    """Resilience level 2 on our own circuit and qubits, with no fewer shots than we spend.

    Its shots are not seeded: one seed would serve all noise factors, and their scatter, which is
    independent on a device, would cancel in the extrapolation.
    """
    if not terms.num_terms:
        return 0.0
    device, observable = fake_devices()[name](), terms.to_qiskit()
    line = line_circuit(Layered(terms.num_qubits, 2, False))
    excerpt = Excerpt(device, DeviceLayout(device, line).qubits)
    passes = generate_preset_pass_manager(2, excerpt, layout_method="trivial", seed_transpiler=0)
    circuit = passes.run(circuit)
    bases, noise_factors = len(observable.group_commuting(qubit_wise=True)), 3
    options = {"resilience_level": 2, "default_shots": -(-SHOTS // (bases * noise_factors))}
    with warnings.catch_warnings(action="ignore"):  # about its own fits
        peer = Estimator(AerSimulator.from_backend(excerpt), options)
        job = peer.run([(circuit, observable.apply_layout(circuit.layout))])
        return float(job.result()[0].data.evs)


def summary(what: str, errors: list[float], most: float | None = None) -> None:
    rms = float(np.sqrt(np.mean(np.square(errors))))
    report(f"  {what} (mean {np.mean(errors):+.2g})", rms, "", most=most)


def demo(device: str) -> None:
    print(f"{device}: RMS error over λ = {COUPLINGS} and {SEEDS} seeds, step by step")
    for name, (block, delta, options) in STEPS.items():
        runs = [
            (terms, exact, pauli_cli.vqe(terms, device, seed=seed, **options))
            for terms, exact, seed in cases(block, delta)
        ]
        assert all(result.energies[0].shots <= SHOTS for *_, result in runs)
        errors = [result.energies[0].energy - exact for _, exact, result in runs]
        summary(name, errors, 0.05 if "ansatz" in options else None)
    errors = [estimator(terms, device, result.circuit()) - exact for terms, exact, result in runs]
    summary("Estimator, resilience level 2, on the last step's circuits", errors)


def other_models(folder: Path) -> None:
    matrix, models = folder / "matrix.h5", []
    for modes, target in ((2, 2, 1), 0.04), ((2, 2, 2), 0.2):
        models.append((folder / "bosons-{}{}{}.h5".format(*modes), target))
        command(PAULI, "build-hamiltonian", matrix, "--modes", *modes)
        command(PAULI, "transform", matrix, models[-1][0], "--block-of", 0, "--delta", "low")
    (folder / "ising.json").write_text(json.dumps(chain_terms(8, ZZ=-1, X=-1)))
    models += [(folder / "ising.json", 0.04), (public_file("H2_6-31G_SINGLET_JW.json"), 0.008)]
    options = ["--backend", "fake_kingston", "--ansatz", "auto", "--mitigation", "auto"]
    for path, target in models:
        if not path:
            continue
        terms, results, times = pauli_cli.load(path), [], []
        for seed in range(SEEDS):
            out = folder / "out.h5"
            times.append(
                command(PAULI, "vqe", path, out, *options, "--total-shots", SHOTS, "--seed", seed)[
                    0
                ]
            )
            results.append(pauli_cli.load(out))
        last, exact = results[-1], results[-1].exact_energy
        chosen = f"{last.optimum.ansatz}, {last.optimum.cnots} CNOTs, {last.energies[0].mitigation}"
        print(f"{path.stem} on fake_kingston: {chosen}")
        summary("RMS error", [each.energies[0].energy - exact for each in results], target)
        report("  the longest run", max(times), "s", most=60)
        start = time.perf_counter()
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            runs = (
                pool.apply_async(estimator, (terms, "fake_kingston", each.circuit()))
                for each in results
            )
            try:
                errors = [each.get(ESTIMATOR_SECONDS) - exact for each in runs]
            except multiprocessing.TimeoutError:
                print(f"  Estimator: unfinished after {ESTIMATOR_SECONDS} s")
            else:
                summary(f"Estimator, {(time.perf_counter() - start) / SEEDS:.0f} s a run", errors)


def placed_bosons(folder: Path) -> None:
    path = folder / "matrix.h5"
    for modes in (2, 2, 1), (2, 2, 2):
        command(PAULI, "build-hamiltonian", path, "--modes", *modes)
        print(f"bosons in modes {modes} on fake_kingston: RMS error by placement")
        for placement in "binary", "auto":
            matrix = pauli_cli.load(path)
            terms = pauli_cli.decompose(matrix, delta="low", block_of=0, placement=placement)
            runs = [
                pauli_cli.vqe(terms, "fake_kingston", seed=seed, **SPLIT, **AUTO)
                for seed in range(SEEDS)
            ]
            errors = [each.energies[0].energy - each.exact_energy for each in runs]
            summary(f"{placement}, {terms.num_terms} terms, {runs[0].optimum.cnots} CNOTs", errors)


def run(folder: Path) -> None:
    placed_bosons(folder)
    other_models(folder)
    for device in "fake_santiago", "fake_kingston":
        demo(device)
