"""The lowest levels of one block, by whichever method suits it."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
from scipy.linalg import eigh
from scipy.linalg.lapack import dsyevd, zheevd
from scipy.sparse import issparse

from pauli_cli.runtime.errors import PauliError
from pauli_cli.runtime.resources import require_memory
from pauli_cli.solvers.exact.eigensolvers.davidson import by_davidson, diagonal_dominates
from pauli_cli.solvers.exact.eigensolvers.eigenpairs import Eigenpairs
from pauli_cli.solvers.exact.eigensolvers.inverse import (
    Inverse,
    dense_inverse,
    sparse_inverse,
    through_inverse,
)
from pauli_cli.solvers.exact.eigensolvers.lanczos import Lanczos, NotConverged, Report
from pauli_cli.solvers.exact.forms.hamiltonian import Hamiltonian, is_stored, row_sums

DENSE_FIRST = 256
_DENSE_AS_LAST_RESORT = 8192
_MOST_STEPS = 50_000
_FEW_ENTRIES_A_ROW = 8  # a grid in up to three dimensions, whose LU factors stay sparse
_CHEAP_BAND = 1 << 25  # entries within the band, which bound those of the LU factors
_MOST_BYTES_FOR_DAVIDSON = 16 << 20  # of a vector; it holds up to 120
_GOOD_SHARE = 1e-10  # a level that is known this well is not sought a second time
_UNEVEN_ROWS = 1e3  # with rows closer in size, the inverse is no more exact
_NANOSECONDS_OF_PYTHON = 20_000  # in one step of Lanczos
_STATES_A_LEVEL = 20  # with fewer, finding the levels one by one is slower than finding all


def solve(block: Hamiltonian, count: int, ceiling: float, report: Report) -> Eigenpairs:
    """The lowest `count` levels; those above the ceiling may be missing."""
    count = min(count, block.matrix.shape[0])
    if block.bound == 0:
        vectors = np.eye(count, block.matrix.shape[0], dtype=block.matrix.dtype)
        return Eigenpairs(np.zeros(count), np.zeros(count), vectors)
    for method in _methods(block, count, ceiling, report):
        with suppress(NotConverged):
            return _improved(block, method(), report)
    raise PauliError(
        "Lanczos did not converge, as the lowest levels lie too close together; give the sparse "
        "matrix rather than its terms, or a block of it with 'pauli inject --block-of'"
    )


def _methods(
    block: Hamiltonian, count: int, ceiling: float, report: Report
) -> Iterator[Callable[[], Eigenpairs]]:
    matrix, n = block.matrix, block.matrix.shape[0]

    def inverted() -> Eigenpairs:
        return through_inverse(matrix, sparse_inverse(matrix), count, ceiling, report)

    def lanczos(steps: int) -> Eigenpairs:
        vectors, floor = Lanczos(matrix, block.bound, count, ceiling, steps, report).search()
        return Eigenpairs.of(matrix, block.bound, vectors, floor).lowest(count)

    if n <= DENSE_FIRST or _STATES_A_LEVEL * count > n:
        yield partial(_dense, block, count)
        return
    require_memory((4 + 4 * count) * n * matrix.dtype.itemsize, "Lanczos", "ask for fewer levels")
    if n * matrix.dtype.itemsize <= _MOST_BYTES_FOR_DAVIDSON and diagonal_dominates(matrix):
        yield partial(by_davidson, block, count, ceiling)
    if _is_grid(matrix) and _bandwidth(matrix) * n <= _CHEAP_BAND:
        yield inverted
    if n <= _DENSE_AS_LAST_RESORT:
        yield partial(lanczos, _steps_worth_trying(matrix))
        yield partial(_dense, block, count)
    elif _is_grid(matrix):
        yield partial(lanczos, _MOST_STEPS // 10 * (count + 1))
        yield inverted
    else:
        yield partial(lanczos, _MOST_STEPS * (count + 1))


def _dense(block: Hamiltonian, count: int) -> Eigenpairs:
    matrix = _as_array(block.matrix)
    scaled = matrix / block.bound
    if 10 * count > len(matrix):
        vectors = all_eigenvectors(scaled)[:, :count]
    else:
        vectors = eigh(scaled, subset_by_index=(0, count - 1), overwrite_a=True, driver="evx")[1]
    return Eigenpairs.of(matrix, block.bound, np.ascontiguousarray(vectors.T))


def all_eigenvectors(matrix: np.ndarray) -> np.ndarray:
    """The checks around LAPACK in NumPy and SciPy take longer than a small matrix does."""
    _, vectors, failure = (zheevd if matrix.dtype.kind == "c" else dsyevd)(matrix, lower=True)
    if failure:
        raise np.linalg.LinAlgError("the eigenvalues did not converge")
    return vectors


def _improved(block: Hamiltonian, found: Eigenpairs, report: Report) -> Eigenpairs:
    """Levels that drown in the round-off of far larger rows are sought again, in the inverse."""
    inversions = _inversions(block.matrix)
    while (count := poorly_known(found, block.uncertainty)) and (invert := next(inversions, None)):
        if row_sums(block.matrix).min() * _UNEVEN_ROWS > block.bound:
            break
        with suppress(NotConverged):
            found = _refined(block.matrix, invert(), found, count, report)
    return found


def poorly_known(found: Eigenpairs, uncertainty: float) -> int:
    """How many levels there are up to the last that is."""
    count = 0
    for k, (value, bound) in enumerate(found.listed()):
        if bound > max(_GOOD_SHARE * abs(value), 100 * uncertainty):
            count = k + 1
    return count


def _refined(
    matrix: Any, inverse: Inverse, found: Eigenpairs, count: int, report: Report
) -> Eigenpairs:
    """The inverse has round-off of its own, in which levels far above the lowest drown in turn."""
    try:
        again = through_inverse(matrix, inverse, count, math.inf, report)
    except NotConverged:
        return _refined(matrix, inverse, found, count // 2, report) if count > 1 else found
    better = again.bounds < found.bounds[: len(again.bounds)]
    count = int(np.cumprod(better).sum())
    values, bounds, vectors = (
        np.concatenate([new[:count], old[count:]]) for new, old in zip(again, found, strict=True)
    )
    vectors[count:] = np.linalg.qr(vectors.T)[0].T[count:]
    return Eigenpairs(np.maximum.accumulate(values), bounds, vectors)


def _inversions(matrix: Any) -> Iterator[Callable[[], Inverse]]:
    if _is_grid(matrix) and matrix.shape[0] > DENSE_FIRST:
        yield lambda: sparse_inverse(matrix)
    if is_stored(matrix) and matrix.shape[0] <= _DENSE_AS_LAST_RESORT:
        yield lambda: dense_inverse(_as_array(matrix))


def _steps_worth_trying(matrix: Any) -> int:
    """As many as take half the time of a dense diagonalization. The costs are rough."""
    n, parts = matrix.shape[0], 2 if matrix.dtype.kind == "c" else 1
    product = matrix.size / 2 if is_stored(matrix) else matrix.num_terms * n / 8
    half_dense_nanoseconds = n**3 * parts**2 / 30 + 20 * n * n
    return int(half_dense_nanoseconds / (parts * product + _NANOSECONDS_OF_PYTHON))


def _as_array(matrix: Any) -> np.ndarray:
    n = matrix.shape[0]
    require_memory(4 * n * n * matrix.dtype.itemsize, "the dense matrix", "ask for fewer levels")
    if isinstance(matrix, np.ndarray):
        return matrix
    if issparse(matrix):
        return matrix.toarray()
    return np.transpose([matrix @ column for column in np.eye(n)])


def _is_grid(matrix: Any) -> bool:
    return issparse(matrix) and matrix.nnz <= _FEW_ENTRIES_A_ROW * matrix.shape[0]


def _bandwidth(matrix: Any) -> int:
    row, col = matrix.nonzero()
    return int(np.abs(row - col).max(initial=0))
