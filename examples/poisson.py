"""Time steps of a convection-diffusion equation, each a linear system on qubits.

The wind turns, so every step has another matrix, and none is symmetric. One search finds the
placement, and `like` gives it to the rest. SciPy stands in for the quantum solver.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

import pauli_cli

side, time_step = 24, 10.0
n = side**2


def implicit_step(angle):
    """Return the matrix of one implicit Euler step, for a wind in this direction."""
    lines = [
        sparse.diags_array([-1 - wind, 2, -1 + wind], offsets=[-1, 0, 1], shape=(side, side))
        for wind in (0.3 * np.cos(angle), 0.3 * np.sin(angle))
    ]
    return sparse.eye_array(n) + time_step * sparse.kronsum(*lines, format="csr")


angles = np.linspace(0.3, 1.3, 5)
first = pauli_cli.decompose(implicit_step(angles[0]), placement="auto", dilate=True)
print(f"{first.num_qubits} qubits for {n} unknowns")

b, largest_residual = np.ones(n), 0.0
for angle in angles:
    matrix = implicit_step(angle)
    terms = pauli_cli.decompose(matrix, like=first)
    print(f"wind at {angle:.2f}: {terms.num_terms} unitaries with 1-norm {terms.one_norm:.1f}")

    # [[0, A], [A†, 0]] takes (0, x) to (b, 0).
    right_side = terms.place(np.concatenate([b, np.zeros(n)]))
    state = spsolve(pauli_cli.reconstruct(terms, keep_padding=True), right_side)
    x = terms.unplace(state)[n:]

    largest_residual = max(largest_residual, np.abs(matrix @ x - b).max())
    b = x
print(f"largest residual {largest_residual:.1e}")
