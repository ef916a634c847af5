"""A `QuantumCircuit`'s own gates under Qiskit's names, and its evolutions."""

from itertools import combinations

import numpy as np
import pytest
from oracles import PAULI
from qasm_oracle import assert_equal_but_for_phase, ctrl, matrix_of_circuit, negctrl, product, ry
from qiskit import QuantumCircuit
from qiskit.circuit import Gate, Parameter
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.quantum_info import SparseObservable, SparsePauliOp
from scipy.linalg import expm

from pauli_cli import PauliError
from pauli_cli.solvers.vqe.user_circuit import UserCircuit
from pauli_cli.solvers.vqe.user_gates import is_trotterized

A = Parameter("a")


def holding(gate, name=None):
    circuit = QuantumCircuit(gate.num_qubits, name=name)
    circuit.append(gate, circuit.qubits)
    return circuit


def own(name, angle):
    circuit = QuantumCircuit(1, name=name)
    circuit.ry(angle, 0)
    return circuit.to_gate()


@pytest.mark.parametrize("annotated", [False, True])
@pytest.mark.parametrize(
    ("modify", "expected"),
    [
        (lambda gate, **how: gate.control(**how), ctrl(ry(0.7))),
        (lambda gate, **how: gate.control(2, ctrl_state=1, **how), ctrl(negctrl(ry(0.7)))),
        (lambda gate, **how: holding(gate).to_gate().control(**how), ctrl(ry(0.7))),
        (lambda gate, **how: gate.control(**how).control(**how), ctrl(ctrl(ry(0.7)))),
        (lambda gate, **how: gate.power(2, **how), ry(1.4)),
        (lambda gate, **how: gate.inverse(**how), ry(-0.7)),
    ],
)
@pytest.mark.parametrize("name", ["x", "h", "s"])
def test_an_own_gate_with_a_standard_name_keeps_its_meaning(name, modify, expected, annotated):
    circuit = holding(modify(own(name, 0.7), annotated=annotated))
    assert_equal_but_for_phase(matrix_of_circuit(UserCircuit(circuit)), expected)


@pytest.mark.parametrize("annotated", [False, True])
def test_so_it_does_with_a_parameter(annotated):
    circuit = holding(own("rx", A).control(annotated=annotated))
    assert_equal_but_for_phase(matrix_of_circuit(UserCircuit(circuit), a=0.7), ctrl(ry(0.7)))
    try:
        bound = UserCircuit(circuit.assign_parameters([0.7]))
    except PauliError as error:
        assert "'rx'" in str(error) and "another name" in str(error)
    else:
        assert_equal_but_for_phase(matrix_of_circuit(bound), ctrl(ry(0.7)))


def test_an_own_gate_that_has_only_a_matrix():
    class Own(Gate):
        def __array__(self, dtype=None, copy=None):
            return ry(0.7)

    assert_equal_but_for_phase(matrix_of_circuit(UserCircuit(holding(Own("x", 1, [])))), ry(0.7))


def test_gates_that_nest_too_deep_are_refused():
    circuit = holding(own("g", 0.7))
    for _ in range(1200):
        gate = Gate("g", 1, [])
        gate.definition = circuit
        circuit = holding(gate)
    with pytest.raises(PauliError, match="nested too deep"):
        UserCircuit(circuit)


FACTORS = PAULI | {
    letter: (PAULI["I"] + sign * PAULI[axis]) / 2
    for letters, axis in (("+-", "X"), ("rl", "Y"), ("01", "Z"))
    for letter, sign in zip(letters, (1, -1), strict=True)
}


def matrix_of_label(label):
    return product([(FACTORS[letter], [k]) for k, letter in enumerate(label[::-1])], len(label))


def evolution(labels):
    return PauliEvolutionGate(SparseObservable.from_list([(label, 1) for label in labels]), 0.4)


def test_projectors_are_trotterized_just_if_their_terms_do_not_commute():
    random, exact = np.random.default_rng(0), 0
    for _ in range(200):
        labels = ["".join(random.choice(list("IIIXYZ+-rl01"), 2)) for _ in range(2)]
        labels += labels[:1] * random.integers(2)
        matrices = list(map(matrix_of_label, labels))
        commute = all(np.allclose(a @ b, b @ a) for a, b in combinations(matrices, 2))
        assert is_trotterized(holding(evolution(labels))) != commute, labels
        if commute and (exact := exact + 1) < 20:
            found = matrix_of_circuit(UserCircuit(holding(evolution(labels))))
            assert_equal_but_for_phase(found, expm(-0.4j * sum(matrices)))


def test_forty_projectors_are_not_expanded():
    assert not is_trotterized(holding(evolution(["1" * 40 + "X", "0" * 40 + "Z"])))
    assert is_trotterized(holding(evolution(["1" * 40 + "X", "1" * 40 + "Z"])))


def test_an_evolution_is_found_in_a_list_and_under_a_control():
    gate = PauliEvolutionGate([SparsePauliOp("X"), SparsePauliOp("Z")], 0.4)
    for annotated in False, True:
        assert UserCircuit(holding(holding(gate).to_gate().control(annotated=annotated))).warnings
