"""The boson pipeline from Python, ending in Qiskit."""

import pauli_cli

matrix = pauli_cli.boson_hamiltonian(coupling=100)
terms = pauli_cli.decompose(matrix, delta=100)
print(f"{terms.num_terms} terms on {terms.num_qubits} qubits")

exact = pauli_cli.diagonalize(terms).energies[0]
sampled = pauli_cli.vqe(terms, "aer", total_shots=1_000_000, seed=1).energies[0]
print(f"exact {exact.energy:.6f}, VQE {sampled.energy:.3f} ± {sampled.std_error:.3f}")

print(terms.to_qiskit()[:3])
