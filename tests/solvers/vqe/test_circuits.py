"""The simulator and the gates of both circuits, against Qiskit's statevector."""

import numpy as np
import pytest
from oracles import random_angles, random_matrix, string
from qiskit.circuit.library import real_amplitudes
from qiskit.quantum_info import Operator, Statevector
from scipy.linalg import expm

from pauli_cli.data.circuits import Rotations
from pauli_cli.data.results import Optimum
from pauli_cli.solvers.vqe import simulator
from pauli_cli.solvers.vqe.ansatz import Layered, state_of
from pauli_cli.solvers.vqe.synthesis import cnots_by_support, synthesize

LINE, FORK = ((0, 1), (1, 2), (2, 3), (3, 4)), ((0, 1), (1, 2), (1, 3), (3, 4))


@pytest.mark.parametrize("is_complex", [False, True])
@pytest.mark.parametrize(("qubits", "depth"), [(1, 0), (1, 2), (2, 1), (4, 4), (7, 2), (11, 1)])
def test_the_state_is_that_of_the_circuit(variant, qubits, depth, is_complex):
    ansatz = Layered(qubits, depth, is_complex)
    angles = random_angles(ansatz)
    np.testing.assert_allclose(
        ansatz.simulator.state(angles), Statevector(ansatz.circuit(angles)), atol=1e-14
    )


def test_the_real_circuit_is_the_papers():
    ansatz = Layered(4, 4, False)
    angles = random_angles(ansatz)
    theirs = real_amplitudes(4, "linear", reps=4).assign_parameters(angles.ravel())
    assert Operator(ansatz.circuit(angles)) == Operator(theirs)


@pytest.mark.parametrize(("qubits", "kind"), [(3, "symmetric"), (3, "hermitian"), (7, "hermitian")])
def test_the_gradient_follows_the_parameter_shift_rule(variant, qubits, kind):
    ansatz, matrix = Layered(qubits, 2, kind == "hermitian"), random_matrix(2**qubits, kind)
    angles = random_angles(ansatz).ravel()

    def energy(point):
        return Statevector(ansatz.circuit(point)).expectation_value(Operator(matrix)).real

    shifts = np.pi / 2 * np.eye(len(angles))
    value, gradient = ansatz.simulator.energy_and_gradient(angles, matrix)
    assert value == pytest.approx(energy(angles))
    expected = [(energy(angles + shift) - energy(angles - shift)) / 2 for shift in shifts]
    np.testing.assert_allclose(gradient, expected, atol=1e-12)


def test_threads_change_no_bit_of_the_gradient(monkeypatch):
    from scipy.sparse import diags_array

    matrix, found = diags_array(np.random.default_rng(0).normal(size=2**18)), set()
    for threads in 1, 2:
        monkeypatch.setattr(simulator, "available_threads", lambda count=threads: count)
        ansatz = Layered(18, 1, True)  # the smallest that gets two threads
        found.add(ansatz.simulator.energy_and_gradient(random_angles(ansatz), matrix)[1].tobytes())
    assert len(found) == 1


@pytest.mark.parametrize("coupling", [None, LINE, FORK])
@pytest.mark.parametrize("seed", range(25))
def test_rotations_and_their_gates_give_the_product_of_exponentials(coupling, seed):
    random, letters = np.random.default_rng(seed), ["I"] * 5
    labels, start = [], int(random.integers(32))
    while len(labels) < 1 + seed % 9:  # neighbours are alike, so that CNOTs cancel
        for qubit in random.integers(5, size=3):
            letters[qubit] = random.choice(list("IXYZ"))
        labels += ["".join(letters)] if set(letters) != {"I"} else []
    angles, expected = random.uniform(-3, 3, len(labels)), np.eye(32)[start]
    for label, angle in zip(labels, angles, strict=True):
        expected = expm(-0.5j * angle * string(label)) @ expected
    circuit = synthesize(5, start, labels, coupling)
    optimum = Optimum(
        "adaptive", len(labels), angles, np.empty(0), 0.0, Rotations(start, labels, circuit)
    )
    np.testing.assert_allclose(state_of(optimum), expected, atol=1e-13)
    assert Statevector(circuit.to_qiskit(angles)).equiv(Statevector(expected))
    pairs = {tuple(sorted(gate.qubits)) for gate in circuit.gates if gate.name == "cx"}
    assert coupling is None or pairs <= set(coupling)


def test_cnots_cancel_between_neighbours_and_on_a_basis_state():
    assert synthesize(4, 0b0011, ["XXXY"], None).cnots == 3
    turn_all = ["IIIY", "IIYI", "IYII", "YIII"]
    assert synthesize(4, 0, [*turn_all, "XXXY"], None).cnots == 6
    assert synthesize(4, 0, [*turn_all, "XXXY", "XXXZ"], None).cnots == 6


@pytest.mark.parametrize("coupling", [None, LINE, FORK])
def test_the_cost_of_a_support_is_that_of_its_gates(coupling):
    turn_all = [("I" * k + "Y").ljust(5, "I") for k in range(5)]
    for support, cnots in enumerate(cnots_by_support(5, coupling)[1:], 1):
        label = f"{support:05b}".replace("0", "I").replace("1", "X")
        assert synthesize(5, 0, [*turn_all, label], coupling).cnots == cnots
