"""The estimator on counts that NumPy draws, where the truth and the noise are known."""

import numpy as np
import pytest

from pauli_cli import PauliError
from pauli_cli.data.results import Counts
from pauli_cli.solvers.measuring.estimation import Estimate, Readout
from pauli_cli.solvers.measuring.mitigation import Method


def read(outcomes, flips, random):
    bits = outcomes[:, None] >> np.arange(flips.shape[1]) & 1
    bits ^= random.random(bits.shape) < np.where(bits, flips[1], flips[0])
    return Counts(*np.unique(bits @ (1 << np.arange(flips.shape[1])), return_counts=True))


@pytest.mark.parametrize(("qubits", "calibration_shots"), [(3, 300), (3, 10_000), (12, 2000)])
@pytest.mark.parametrize("method", [Method("zne", (3,)), Method("exponential", (3, 9))], ids=str)
def test_the_estimate_is_unbiased_and_its_error_is_its_scatter(method, qubits, calibration_shots):
    random, size = np.random.default_rng(qubits), 2**qubits
    flips = random.uniform(0.01, 0.08, (2, qubits))
    values = 3.0 * np.bitwise_count(np.arange(size)) + random.normal(size=size)
    ideal = random.dirichlet(np.ones(size) / size)
    ideal = (ideal + np.eye(1, size)[0]) / 2
    values -= values.mean()
    physical = list(range(10, 10 + qubits))
    results = []
    for _ in range(300 if qubits == 3 else 100):
        prepared = (np.full(calibration_shots, state) for state in (0, size - 1))
        reversed_order = (read(each, flips[:, ::-1], random) for each in prepared)
        readout = Readout.calibrated(physical[::-1], *reversed_order)
        parts = [Estimate(readout) for _ in method.factors]
        for part, factor in zip(parts, method.factors, strict=True):
            kept = 1 - 0.05 * factor if method.name == "zne" else 0.95**factor
            noisy = kept * ideal + (1 - kept) / size
            part.add(values, read(random.choice(size, 3000, p=noisy), flips, random), physical)
        energy, weights = method.combine(np.array([part.mean for part in parts]))
        results.append((energy, Estimate.std_error(parts, weights)))
    energies, errors = np.transpose(results)
    assert abs(energies.mean() - values @ ideal) < 3.5 * errors.mean() / np.sqrt(len(errors))
    assert energies.std() == pytest.approx(errors.mean(), rel=2.5 / np.sqrt(len(errors)))


def test_a_dead_readout_is_refused():
    always_zero = Counts(np.array([0]), np.array([100]))
    with pytest.raises(PauliError, match="qubit 4"):
        Readout.calibrated([4], always_zero, always_zero)
