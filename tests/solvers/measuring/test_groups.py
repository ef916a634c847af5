"""Our measurement circuits, against Qiskit's statevector."""

import tracemalloc

import numpy as np
import pytest
from oracles import random_angles, random_matrix
from qiskit.quantum_info import Statevector

from pauli_cli import decompose
from pauli_cli.api.pauli_sum import unwrap
from pauli_cli.data.results import Optimum
from pauli_cli.solvers.measuring.forecast import NoisyState, Preparation
from pauli_cli.solvers.measuring.groups import Grouped, spread
from pauli_cli.solvers.measuring.layout import Noise
from pauli_cli.solvers.measuring.sharing import shared
from pauli_cli.solvers.vqe.ansatz import Layered


def groups_of(matrix, scheme, ansatz, angles):
    schemes = Grouped.of(unwrap(decompose(matrix).indexed()), scheme).schemes
    if scheme != "shared":
        return schemes[scheme]
    optimum = Optimum(ansatz.name, ansatz.depth, angles, np.empty(0), 0.0)
    return shared(schemes, NoisyState(Noise(0.005, 0.0002, 0.01), Preparation.of(optimum), True))


@pytest.mark.parametrize("scheme", ["xor", "qubitwise", "shared"])
@pytest.mark.parametrize("qubits", [1, 2, 4])
def test_the_measured_circuits_add_up_to_the_energy(scheme, qubits):
    matrix, ansatz = random_matrix(2**qubits, "hermitian"), Layered(qubits, 2, True)
    angles = random_angles(ansatz)
    state, total = ansatz.simulator.state(angles), matrix.trace().real / len(matrix)
    for group in groups_of(matrix, scheme, ansatz, angles / 7):  # made for another state
        circuit = group.measured(ansatz.circuit(angles)).remove_final_measurements(inplace=False)
        probabilities = Statevector(circuit).probabilities()
        np.testing.assert_allclose(group.probabilities(state), probabilities, atol=1e-14)
        assert all(abs(control - target) == 1 for control, target in group.cnots)
        total += group.values() @ probabilities
    assert total == pytest.approx(np.vdot(state, matrix @ state).real)


def test_grouping_16384_terms_takes_little_memory():
    terms = decompose(random_matrix(128, "hermitian")).indexed()
    tracemalloc.start()
    schemes = Grouped.of(unwrap(terms), "auto").schemes
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert {name: len(groups) for name, groups in schemes.items()} == {
        "xor": 255,
        "qubitwise": 3**7,
    }
    assert all(sum(len(group.masks) for group in groups) == 16383 for groups in schemes.values())
    assert peak < 10e6


def test_sharing_terms_cuts_the_scatter_near_a_basis_state():
    matrix, ansatz = random_matrix(16, "symmetric"), Layered(4, 1, False)
    angles = random_angles(ansatz) / 50
    state = ansatz.simulator.state(angles)

    def scatter(scheme):
        groups = groups_of(matrix, scheme, ansatz, angles)
        return sum(spread(group.values(), group.probabilities(state))[1] for group in groups)

    assert scatter("shared") < 0.6 * min(scatter("xor"), scatter("qubitwise"))
