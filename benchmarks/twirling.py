"""What a coherent error does to the mitigated energy, with and without the Sampler's twirling.

The only noise is an over-rotation of each CNOT, on Aer. No noise model of a device has such errors.
"""

from functools import partial
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
from qiskit.circuit.library import RZXGate
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, coherent_unitary_error
from qiskit_ibm_runtime import Sampler

import pauli_cli
from benchmarks.measure import chain_terms
from pauli_cli.data.results import merged_counts
from pauli_cli.solvers.devices import aer
from pauli_cli.solvers.devices.ibm.service import twirling

ANGLE, SHOTS, SEEDS = 0.1, 32_768, 3


def over_rotated(
    twirled: bool, target: Any, circuits: list[Any], shots: list[int], families: Any, random: Any
) -> list[Any]:
    noise = NoiseModel()
    noise.add_all_qubit_quantum_error(coherent_unitary_error(RZXGate(ANGLE).to_matrix()), "cx")
    counts = []
    for circuit, count in zip(circuits, shots, strict=True):
        options = {"simulator": {"seed_simulator": int(random.integers(1 << 30))}}
        sampler = Sampler(
            AerSimulator(noise_model=noise),
            options | ({"twirling": twirling(count)} if twirled else {}),
        )
        (result,) = sampler.run([circuit], shots=count).result()
        counts.append(merged_counts([result.join_data().get_int_counts()]))
    return counts


def run(folder: Path) -> None:
    terms = chain_terms(4, ZZ=-1.0, X=-1.0)
    print(f"Ising chain of 4, each CNOT over-rotated by {ANGLE} rad: RMS error over {SEEDS} seeds")
    for mitigation in "readout", "zne", "exponential", "reference":
        errors = []
        for twirled in False, True:
            with mock.patch.object(aer, "simulate", partial(over_rotated, twirled)):
                results = [
                    pauli_cli.vqe(
                        terms,
                        "fake_santiago",
                        depth=2,
                        shots=SHOTS,
                        mitigation=mitigation,
                        measurement="qubitwise",
                        seed=seed,
                    )
                    for seed in range(SEEDS)
                ]
            errors.append(
                np.sqrt(
                    np.mean(
                        [(each.energies[0].energy - each.optimum.energy) ** 2 for each in results]
                    )
                )
            )
        print(f"  {mitigation:<12} plain {errors[0]:.3f}, twirled {errors[1]:.3f}", flush=True)
