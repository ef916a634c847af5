"""A linear system as a linear combination of unitaries (LCU).

A block encoding built from A = Σ c·P holds A/α, where α = Σ|c|. A solver's cost grows with the
number of terms and with α over A's smallest eigenvalue. A good placement lowers both, exactly.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

import pauli_cli

side = 100  # Poisson's equation on a square grid, with Dirichlet boundaries
line = sparse.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(side, side))
matrix = sparse.kronsum(line, line, format="csr")
source = np.ones(side**2)
lowest = pauli_cli.diagonalize(matrix).energies[0].energy
print(f"smallest eigenvalue {lowest:.6f}")

for placement in "binary", "auto":
    terms = pauli_cli.decompose(matrix, placement=placement)
    print(
        f"{placement}: {terms.num_terms} unitaries on {terms.num_qubits} qubits, "
        f"1-norm {terms.one_norm:.4g}, so α/λ = {terms.one_norm / lowest:.0f}"
    )

# The right-hand side goes where the rows went, and the solution is read from there.
placed_source = np.zeros(2**terms.num_qubits)
placed_source[terms.positions] = source
on_the_qubits = pauli_cli.reconstruct(terms, keep_padding=True)
solution = spsolve(on_the_qubits, placed_source)[terms.positions]
print(f"largest residual {np.abs(matrix @ solution - source).max():.1e}")
