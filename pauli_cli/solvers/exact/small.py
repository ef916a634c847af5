"""A fast path for a NumPy array of up to 16 rows, which people diagonalize in loops.

At that size the general path takes longer to prepare than LAPACK takes to solve.
"""

import math
from functools import cache
from typing import Any

import numpy as np

from pauli_cli.data.arrays import as_double
from pauli_cli.data.results import Energy, SolverResult
from pauli_cli.data.space import Space
from pauli_cli.solvers.exact.eigensolvers.dense import all_eigenvectors
from pauli_cli.solvers.exact.eigensolvers.eigenpairs import Eigenpairs
from pauli_cli.solvers.exact.forms.hamiltonian import dominant_constant
from pauli_cli.solvers.exact.forms.stored import DenseForm
from pauli_cli.solvers.exact.symmetries.sectors import LEAK_OF_LINKS

_SHAPES = {(n, n) for n in range(2, 17)}


def diagonalize_small(matrix: Any, count: int) -> SolverResult | None:
    """Return the lowest levels, or None if the general path is needed.

    It is needed for any other input, and for any matrix that gets a warning or special care.
    """
    is_small = type(matrix) is np.ndarray and matrix.shape in _SHAPES
    if not (is_small and matrix.dtype.kind in "biufc" and 1 <= count <= len(matrix)):
        return None
    matrix = as_double(matrix)
    if np.count_nonzero(matrix != matrix.T.conj()):  # NaN is unequal too
        return None
    sums = list(map(sum, np.abs(matrix).tolist()))
    size = max(sums)
    if not 0 < size < math.inf or dominant_constant(matrix.diagonal().real, size):
        return None
    ones = None
    # Row 0 is a sector by itself, and rules out most matrices.
    may_conserve = sums[0] - abs(matrix.item(0)) <= 2 * LEAK_OF_LINKS * size
    if may_conserve and len(matrix).bit_count() == 1:
        ones, by_sector, leaves_sector = _sectors(len(matrix))
        matrix = matrix.take(by_sector)  # LAPACK does not mix blocks that are contiguous
        if np.count_nonzero(matrix[leaves_sector]):
            return None
    vectors = all_eigenvectors(matrix / size).T[:count]
    found = Eigenpairs.of(DenseForm(matrix), size, vectors)
    if found.count_to_last_inexact(0.0):
        return None
    rows = []
    for k, value in enumerate(found.values.tolist()):
        particles = None if ones is None else int(ones[found.vectors[k].nonzero()[0][0]])
        rows.append(Energy(value, level=k, particles=particles))
    return SolverResult(rows, error_bounds=found.bounds.tolist(), space=Space.plain(len(matrix)))


@cache
def _sectors(n: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return three tables for an n×n matrix whose rows are sorted by their number of ones.

    They hold each row's ones, each entry's flat index before sorting, and whether an entry joins
    two sectors.
    """
    order = np.argsort(np.bitwise_count(np.arange(n)), kind="stable")
    ones = np.bitwise_count(order)
    return ones, n * order[:, None] + order, ones[:, None] != ones
