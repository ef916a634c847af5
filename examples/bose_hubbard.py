"""A Bose-Hubbard chain: its gap, its correlations, its entanglement entropy, and a quench."""

import numpy as np
from scipy.sparse.linalg import expm_multiply

from pauli_cli import assemble, diagonalize, reconstruct

SITES, LEVELS, BOSONS = 8, 5, 8
FACTORS = [LEVELS] * SITES
b = np.diag(np.sqrt(np.arange(1, LEVELS)), 1)
n = b.T @ b


def hop(i, j):
    """b†ᵢ bⱼ"""
    return assemble([(1, {i: b.T, j: b})], FACTORS)


def chain(repulsion):
    pairs = assemble([(repulsion / 2, {k: n @ n - n}) for k in range(SITES)], FACTORS)
    return pairs - sum(hop(k, k + 1) + hop(k + 1, k) for k in range(SITES - 1))


# Of 390,625 states, only the 5,475 with eight bosons are ever listed.
result = diagonalize(chain(repulsion=8), levels=2, quanta=BOSONS, states=True)
ground, excited = (row.energy for row in result.energies)
print(f"gap {excited - ground:.6f}")

correlations = [result.expectation(hop(0, j))[0].real for j in range(1, SITES)]
print("⟨b†₀ bⱼ⟩", *(f"{value:.4f}" for value in correlations))

# Each row's levels say which state of the left half, and which of the right, it is.
state, occupations = result.states[:, 0], result.occupations
left, right = (
    np.unique(half, axis=0, return_inverse=True)[1] for half in np.hsplit(occupations, 2)
)
amplitudes = np.zeros((left.max() + 1, right.max() + 1))
amplitudes[left, right] = state
weights = np.linalg.svd(amplitudes, compute_uv=False) ** 2
weights = weights[weights > 1e-15]
print(f"entanglement entropy {-weights @ np.log(weights):.6f}")

# The sector's matrix has the same rows as the states.
quenched = reconstruct(chain(repulsion=1), quanta=BOSONS)
times = np.linspace(0, 1, 5)
evolved = expm_multiply(-1j * quenched, state, start=0, stop=times[-1], num=len(times))
pairs_per_site = (occupations * (occupations - 1) / 2).mean(axis=1)
for time, each in zip(times, evolved, strict=True):
    print(f"t = {time:.2f}: {np.abs(each) ** 2 @ pairs_per_site:.6f} pairs a site")
