"""From a matrix to its evolution in time, as a Qiskit circuit, checked against the matrix."""

import numpy as np
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.quantum_info import Operator, SparsePauliOp
from qiskit.synthesis import SuzukiTrotter
from scipy.linalg import expm

import pauli_cli

matrix = np.diag([0.0, 1, 2, 3, 4, 5]) + np.eye(6, k=1) + np.eye(6, k=-1)
terms = pauli_cli.decompose(matrix)  # padded from 6 states to 8

# The terms of an XOR group commute, and together they connect no state to the padding.
# So a product formula that takes the groups in turn keeps the matrix's states among themselves.
in_turn = SparsePauliOp.sum([group.to_qiskit() for group in terms.groups("xor")])
time, recipe = 0.5, SuzukiTrotter(order=4, reps=4)
circuit = recipe.synthesize(PauliEvolutionGate(in_turn, time))

unitary = Operator(circuit).data
leak = np.abs(unitary[6:, :6]).max()
error = np.abs(unitary[:6, :6] - expm(-1j * time * matrix)).max()
print(
    f"{terms.num_terms} terms, {circuit.size()} gates, leak {leak:.0e}, largest error {error:.1e}"
)
