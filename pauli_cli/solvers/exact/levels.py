"""The lowest levels by exact diagonalization, block by block."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import issparse

from pauli_cli.core import progress
from pauli_cli.core.adapters import Operator, as_operator
from pauli_cli.core.energies import Energies, Energy
from pauli_cli.core.errors import PauliError, counted, log, whole_number
from pauli_cli.core.operators import Coordinates, Dropped, PauliSum, Terms
from pauli_cli.core.resources import require_memory
from pauli_cli.solvers.exact.eigenpairs import EPSILON
from pauli_cli.solvers.exact.hamiltonian import Hamiltonian, from_matrix, from_terms
from pauli_cli.solvers.exact.lanczos import Report
from pauli_cli.solvers.exact.one_block import solve
from pauli_cli.solvers.exact.product import TermProduct
from pauli_cli.solvers.exact.splitting import split

_TINY = 1e-6


class Level(NamedTuple):
    value: float
    bound: float
    state: Callable[[], np.ndarray]


def diagonalize(
    operator: Any, levels: int = 1, *, hermitian: bool = False, states: bool = False
) -> Energies:
    """The lowest eigenvalues of a Hermitian `PauliSum`, array or SciPy sparse matrix.

    A degenerate level comes as often as it occurs, and padding states never do. The result's
    `error_bounds` say how far each level may be from the truth.

    Args:
        hermitian: take (A + A†)/2 of an operator that is not Hermitian.
        states: also give orthonormal eigenvectors, as the columns of the result's `states`.

    >>> result = diagonalize([[4, 0], [0, -1]], levels=2, states=True)
    >>> [row.energy for row in result.energies], result.states[:, 0]
    ([-1.0, 4.0], array([0., 1.]))
    """
    operator = as_operator(operator)
    dropped = operator.dropped if isinstance(operator, PauliSum) else None
    return find_levels(operator, levels, hermitian=hermitian, states=states, dropped=dropped)


def find_levels(
    operator: Operator, levels: int, *, hermitian: bool, states: bool, dropped: Dropped | None
) -> Energies:
    """`dropped` is what earlier cuts have taken from the operator."""
    if (levels := whole_number("levels", levels)) < 1:
        raise PauliError(f"levels is {levels}; ask for at least one")
    if isinstance(operator, Terms):
        hamiltonian = from_terms(operator, hermitian=hermitian)
    elif isinstance(operator, Coordinates):
        hamiltonian = from_matrix(operator.matrix(), hermitian)
    else:
        hamiltonian = from_matrix(operator, hermitian)
    n, dtype = hamiltonian.matrix.shape[0], hamiltonian.matrix.dtype
    if states:
        size = (min(levels, n) + 4) * n * dtype.itemsize
        require_memory(size, "holding the states", "ask for fewer levels")
    found = lowest_levels(hamiltonian, levels)
    if len(found) < levels:
        log.info(f"the operator has only {counted(len(found), 'level')}")
    warnings = _swamped(found, hamiltonian)
    if dropped and dropped.one_norm > min(level.bound for level in found):
        warnings.append(dropped.caveat())
    for warning in warnings:
        log.warning(warning)
    return Energies(
        [Energy(level.value, level=k) for k, level in enumerate(found)],
        warnings=warnings,
        error_bounds=[level.bound for level in found],
        states=_states(found, n, dtype) if states else None,
    )


def lowest_levels(hamiltonian: Hamiltonian, count: int) -> list[Level]:
    """Every block is searched, but only below the levels that are already known."""
    blocks, best = split(hamiltonian), list[Level]()
    lower, upper = np.empty(0), np.empty(0)
    with progress.task("Diagonalizing", len(blocks)) as advance:
        for block in blocks:
            ceiling = float(upper[-1]) if len(upper) == count else math.inf
            report = _rising(advance)
            if block.floor < ceiling:
                values, bounds, vectors = solve(block.build(), count, ceiling, report)
                lower = np.sort(np.append(lower, np.maximum.accumulate(values - bounds)))[:count]
                upper = np.sort(np.append(upper, values + bounds))[:count]
                states = (partial(block.expand, vector) for vector in vectors)
                best += map(Level, values.tolist(), bounds.tolist(), states)
                best = sorted(best, key=lambda level: level.value)[:count]
            report(1.0, "")
    constant = hamiltonian.constant
    uncertainty = hamiltonian.uncertainty + 2 * EPSILON * abs(constant)
    # A poorly known level of one block may in truth lie below a well known one of another.
    return [
        Level(value + constant + 0.0, float(max(value - low, high - value)) + uncertainty, state)
        for (value, _, state), low, high in zip(best, lower, upper, strict=True)
    ]


def _rising(advance: progress.Advance) -> Report:
    """One block's share of the progress, which never goes back."""
    shown = 0.0

    def report(done: float, status: str) -> None:
        nonlocal shown
        advance(max(0.0, done - shown), status)
        shown = max(shown, done)

    return report


def _swamped(levels: list[Level], hamiltonian: Hamiltonian) -> list[str]:
    swamped = [k for k, level in enumerate(levels) if level.bound > abs(level.value) / 10]
    if not swamped or _are_plainly_zero([levels[k] for k in swamped], hamiltonian):
        return []
    first, others = swamped[0], len(swamped) - 1
    return [
        f"level {first} is {levels[first].value:.2g} ± {levels[first].bound:.2g}, so its error "
        "bound swamps it"
        + (f" (and {counted(others, 'other level')} too)" if others else "")
        + f": round-off in an operator of norm up to {hamiltonian.bound:.2g} hides anything "
        "smaller. The level may well be zero; if not, reduce the largest entries"
        + (", or give the matrix rather than its terms" if hamiltonian.uncertainty else "")
    ]


def _are_plainly_zero(levels: list[Level], hamiltonian: Hamiltonian) -> bool:
    """Their bounds are tiny, also beside the operator's smaller entries, which a wall's are not."""
    if not all(abs(level.value) <= level.bound < _TINY for level in levels):
        return False
    matrix = hamiltonian.matrix
    if isinstance(matrix, TermProduct):
        entries = matrix.terms[2]
    else:
        entries = matrix.data if issparse(matrix) else matrix
    sizes = np.abs(entries[entries != 0])
    smaller_entry = np.quantile(sizes, 0.25) if len(sizes) else 1.0
    return all(level.bound < _TINY * smaller_entry for level in levels)


def _states(levels: list[Level], n: int, dtype: np.dtype) -> np.ndarray:
    """As columns, each with its largest amplitude real and positive."""
    states = np.empty((n, len(levels)), dtype)
    for column, level in zip(states.T, levels, strict=True):
        state = level.state()
        peak = state[np.abs(state).argmax()]
        state = state * (abs(peak) / peak)
        column[:] = (state if dtype.kind == "c" else state.real) + 0.0
    return states
