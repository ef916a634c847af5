"""Dividing shots among circuits, and a term's coefficient among the circuits that measure it.

If one shot of circuit g has the standard deviation σ_g, the best split of N shots is in proportion
to σ_g, and the standard error is then Σσ_g/√N. So that sum is what a split of coefficients
minimizes. The energy stays the same in every state, as long as each term's shares add up.
"""

from collections.abc import Callable

import numpy as np
from scipy.optimize import minimize


def whole_shares(weights: np.ndarray, total: int, least: int) -> list[int]:
    """Return whole numbers that add up to `total`, in proportion to the weights as far as they can.

    None is below `least`.
    """
    if not weights.any():
        weights = np.ones(len(weights))
    wanted = np.maximum(weights / weights.sum() * total - least, 0)
    spare = total - least * len(weights)
    edges = np.rint(np.cumsum(wanted) * (spare / wanted.sum() if spare else 0)).astype(np.int64)
    return (least + np.diff(np.minimum(edges, spare), prepend=0)).tolist()


def split_coefficients(
    start: np.ndarray,
    strings: np.ndarray,
    error: Callable[[np.ndarray], tuple[float, np.ndarray]],
    iterations: int,
) -> np.ndarray:
    """Return the shares with the least error that add up as those in `start` do.

    Share k belongs to the Pauli string numbered strings[k]. `error` gives the sum of the circuits'
    deviations for any shares, and its gradient.
    """
    sharers = np.bincount(strings)[strings]

    def balanced(change: np.ndarray) -> np.ndarray:
        """Project a change onto those that keep each string's total."""
        return change - np.bincount(strings, change)[strings] / sharers

    def objective(change: np.ndarray) -> tuple[float, np.ndarray]:
        value, gradient = error(start + balanced(change))
        return value, balanced(gradient)

    options = {"maxiter": iterations, "ftol": 1e-6}
    best = minimize(objective, np.zeros(len(start)), jac=True, method="L-BFGS-B", options=options)
    return start + balanced(best.x)
