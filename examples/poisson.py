"""A linear system as a linear combination of unitaries (LCU).

A block encoding built from A = Σ c·P holds A/α, where α = Σ|c|. A solver's cost grows with the
number of terms and with α over A's smallest eigenvalue; a cut trades the one against accuracy.
"""

from scipy import sparse

import pauli_cli

side = 32  # Poisson's equation on a square grid, with Dirichlet boundaries
line = sparse.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(side, side))
matrix = sparse.kronsum(line, line)

terms = pauli_cli.decompose(matrix)
lowest = pauli_cli.diagonalize(terms).energies[0].energy
print(f"{terms.num_terms} unitaries on {terms.num_qubits} qubits, 1-norm {terms.one_norm:g}")
print(f"smallest eigenvalue {lowest:.6f}, so α/λ = {terms.one_norm / lowest:.0f}")

largest = pauli_cli.decompose(matrix, max_terms=7)
for label, coefficient in largest.items():
    print(f"  {label} {coefficient: g}")
print(f"keeping these alone moves no eigenvalue by more than {largest.dropped.one_norm:g}")
