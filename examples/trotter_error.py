"""A bound on the error of one Trotter step, from nested commutators, for a chain of any length.

For H = A + B, the step exp(−iAt/2)·exp(−iBt)·exp(−iAt/2) differs from exp(−iHt) by at most
t³/12·‖[B, [B, A]]‖ + t³/24·‖[A, [A, B]]‖ (Childs, Su, Tran, Wiebe and Zhu, Phys. Rev. X 11,
011020). The 1-norm of a sum is a bound on its norm.
"""

import numpy as np
from scipy.linalg import expm

from pauli_cli import PauliSum

TIME = 0.05


def bonds(spins: int, first: int) -> PauliSum:
    """Every other bond of a Heisenberg chain. They commute with each other."""
    starts = range(first, spins - 1, 2)
    words = [("I" * k + pair).ljust(spins, "I") for k in starts for pair in ("XX", "YY", "ZZ")]
    return PauliSum.from_labels(dict.fromkeys(words, 1.0))


def bound(a: PauliSum, b: PauliSum) -> float:
    inner = a.commutator(b)
    return TIME**3 * (b.commutator(inner).one_norm / 12 + a.commutator(inner).one_norm / 24)


def true_error(a: PauliSum, b: PauliSum) -> float:
    half, whole, exact = (expm(-1j * TIME * each.to_matrix()) for each in (a / 2, b, a + b))
    return float(np.linalg.norm(half @ whole @ half - exact, 2))


print(f"100 spins: at most {bound(bonds(100, 0), bonds(100, 1)):.2e}")
even, odd = bonds(8, 0), bonds(8, 1)
print(f"8 spins: at most {bound(even, odd):.2e}, and in fact {true_error(even, odd):.2e}")
