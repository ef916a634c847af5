"""The corrections on noise models, whose noiseless answer Qiskit's statevector gives."""

from dataclasses import replace

import numpy as np
import pytest
from oracles import matrix_of, spin_chain
from qiskit.quantum_info import Statevector

from pauli_cli import Energies, PauliError, PauliSum, boson_hamiltonian, decompose, vqe
from pauli_cli.solvers.measuring import planner
from pauli_cli.solvers.measuring.mitigation import Method

VACUUM_BLOCK = np.ix_(*[[0, 2, 4, 9, 11, 14]] * 2)
DEMO = decompose(boson_hamiltonian(100).toarray()[VACUUM_BLOCK], delta="low")
NEW = ["exponential", "reference", "auto"]


@pytest.mark.parametrize("mitigation", NEW)
@pytest.mark.parametrize("ansatz", ["layered", "adaptive"])
def test_the_energy_is_right_and_all_circuits_come_out_of_the_total(ansatz, mitigation):
    result = vqe(
        DEMO, "fake_santiago", ansatz=ansatz, mitigation=mitigation, total_shots=60_000, seed=1
    )
    (row,), samples = result.energies, result.samples[0]
    assert abs(row.energy - 0.5545778175) < 3.5 * row.std_error < 0.3
    assert 57_000 < sum(counts.sum() for _, counts in samples.counts[:-2]) == row.shots <= 60_000
    assert row.mitigation in NEW[:2] and ("reference(" in samples.circuits[-3]) == (
        row.mitigation == "reference"
    )


@pytest.mark.parametrize("mitigation", NEW)
def test_counts_from_another_state_give_that_states_energy(monkeypatch, mitigation):
    """The plan is made for the optimized state, and only the circuits that run are changed."""
    circuits, shift = planner._circuits, 0.35

    def of_another_state(preparation, *rest):
        return circuits(replace(preparation, angles=preparation.angles + shift), *rest)

    monkeypatch.setattr(planner, "_circuits", of_another_state)
    result = vqe(DEMO, "fake_santiago", depth=1, mitigation=mitigation, total_shots=100_000, seed=0)
    other = Energies([], optimum=replace(result.optimum, angles=result.optimum.angles + shift))
    expected = Statevector(other.circuit()).expectation_value(DEMO.to_qiskit()).real
    (row,) = result.energies
    assert expected - result.optimum.energy > 20 * row.std_error
    assert abs(row.energy - expected) < 4 * row.std_error
    assert any("standard errors" in warning for warning in result.warnings)


def test_the_scatter_of_the_reference_is_in_the_standard_error():
    terms = PauliSum.from_labels({"ZI": 3, "IZ": 3, "XX": 0.3})
    options = {"depth": 6, "mitigation": "reference", "measurement": "xor", "shots": 1500}
    results = [
        vqe(terms, "fake_santiago", ansatz="adaptive", seed=seed, **options) for seed in range(30)
    ]
    energies, errors = np.transpose(
        [(r.energies[0].energy, r.energies[0].std_error) for r in results]
    )
    assert energies.std(ddof=1) == pytest.approx(errors.mean(), rel=0.3)


@pytest.mark.parametrize("ansatz", ["layered", "adaptive", "auto"])
def test_the_circuit_is_fitted_to_the_noise(ansatz):
    chain = spin_chain(4, 1)
    terms, exact = PauliSum.from_labels(chain), np.linalg.eigvalsh(matrix_of(chain))[0]
    ideal, noisy = (
        vqe(terms, backend, ansatz=ansatz, seed=0) for backend in ("statevector", "fake_santiago")
    )
    assert 0 < noisy.optimum.cnots < ideal.optimum.cnots and ideal.optimum.above_optimum is None
    assert noisy.optimum.above_optimum == pytest.approx(noisy.optimum.energy - exact)
    assert (
        f"{noisy.optimum.above_optimum:.3g} above" in noisy.warnings[0]
        and "noise" in noisy.warnings[0]
    )


def test_a_reference_needs_a_diagonal():
    terms = PauliSum.from_labels({"XX": 1, "YY": 0.5})
    with pytest.raises(PauliError, match="exponential or auto"):
        vqe(terms, "fake_santiago", mitigation="reference")
    (row,) = vqe(terms, "fake_santiago", mitigation="auto", seed=0).energies
    assert row.energy == pytest.approx(-1.5, abs=4 * row.std_error)


@pytest.mark.parametrize("method", [Method("exponential", (3,)), Method("reference")], ids=str)
def test_a_signal_that_noise_has_drowned_is_not_blown_up(method):
    assert method.combine(np.array([-0.5, 0.001])) is None
