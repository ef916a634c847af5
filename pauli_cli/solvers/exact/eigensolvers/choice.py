"""The lowest levels of one block, by whichever eigensolver suits it."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial

import numpy as np

from pauli_cli.runtime.errors import PauliError, counted
from pauli_cli.runtime.option_names import option
from pauli_cli.runtime.resources import available_memory, require_memory
from pauli_cli.solvers.exact import thresholds
from pauli_cli.solvers.exact.eigensolvers.davidson import (
    basis_size,
    by_davidson,
    diagonal_dominates,
)
from pauli_cli.solvers.exact.eigensolvers.dense import (
    by_lapack,
    dense_bytes,
    dense_form,
    dense_nanoseconds,
)
from pauli_cli.solvers.exact.eigensolvers.eigenpairs import Eigenpairs
from pauli_cli.solvers.exact.eigensolvers.inverse import (
    Inverse,
    dense_inverse,
    iterative_inverse,
    sparse_inverse,
    through_inverse,
)
from pauli_cli.solvers.exact.eigensolvers.lanczos import Lanczos, NotConverged, Report
from pauli_cli.solvers.exact.forms.protocol import Hamiltonian, Stored
from pauli_cli.solvers.exact.forms.stored import SparseForm

_STATES_A_LEVEL = 20  # with fewer, finding the levels one by one is slower than finding all
_VECTORS_A_LEVEL = 4  # that Lanczos holds
_MOST_STEPS = 50_000  # of Lanczos, for each level
_NANOSECONDS_OF_PYTHON = 20_000  # in one step of Lanczos
_CHEAP_BAND = 1 << 25  # entries within a matrix's band, which bound those of its LU factors
_MAX_BYTES_FOR_DAVIDSON = 2 << 30
_FEW_BYTES = 32 << 20  # so few are granted without asking the system
_UNEVEN_ROWS = 1e3  # the ratio of the rows' sizes, below which the inverse is no more exact


def solve(block: Hamiltonian, count: int, ceiling: float, report: Report) -> Eigenpairs:
    """Return the lowest `count` levels of the block's matrix, as far as below `ceiling`."""
    matrix = block.matrix
    count = min(count, matrix.size)
    if block.bound == 0:
        vectors = np.eye(count, matrix.size, dtype=matrix.dtype)
        return Eigenpairs(np.zeros(count), np.zeros(count), vectors)
    for method in _methods(block, count, ceiling, report):
        with suppress(NotConverged):
            return _improved(block, method(), report)
    raise PauliError(
        "Lanczos did not converge, as the lowest levels lie too close together; give the sparse "
        f"matrix rather than its terms, or keep to one block of it with {option('block_of')}"
    )


def bytes_needed(size: int, dtype: np.dtype, count: int) -> int:
    """Return the memory that `solve` needs for `count` levels of a block with `size` states."""
    if _goes_to_lapack(size, count):
        return dense_bytes(size, dtype)
    return _VECTORS_A_LEVEL * (count + 1) * size * dtype.itemsize


def require_room(size: int, dtype: np.dtype, count: int) -> None:
    """Refuse a block that `solve` has no memory for."""
    if size > thresholds.DENSE_FIRST:
        what = f"looking for {counted(count, 'level')} in a block of {size:,} states"
        way_out = "ask for fewer levels" if count > 1 else "use a larger machine"
        require_memory(bytes_needed(size, dtype, count), what, way_out)


def _goes_to_lapack(size: int, count: int) -> bool:
    return size <= thresholds.DENSE_FIRST or _STATES_A_LEVEL * count > size


def _methods(
    block: Hamiltonian, count: int, ceiling: float, report: Report
) -> Iterator[Callable[[], Eigenpairs]]:
    """Yield the methods to try, in order, until one does not raise `NotConverged`."""
    matrix, n = block.matrix, block.matrix.size
    grid = matrix.stored if matrix.stored is not None and matrix.stored.is_grid else None

    def by_inverse(grid: Stored) -> Eigenpairs:
        return through_inverse(grid, sparse_inverse(grid), count, ceiling, report)

    def by_lanczos(steps: int, overhead: float = math.inf) -> Eigenpairs:
        search = Lanczos(matrix, block.bound, count, ceiling, steps, report, overhead_left=overhead)
        vectors, floor = search.search()
        return Eigenpairs.of(matrix, block.bound, vectors, floor).lowest(count)

    require_room(n, matrix.dtype, count)
    if _goes_to_lapack(n, count):
        yield partial(by_lapack, block, count)
        return
    diagonal = matrix.diagonal() if _davidson_fits(n, matrix.dtype, count) else None
    if diagonal is not None and diagonal_dominates(matrix, diagonal, count):
        yield partial(by_davidson, block, diagonal, count, ceiling)
    if grid is not None and _bandwidth(grid) * n <= _CHEAP_BAND:
        yield partial(by_inverse, grid)
    if n <= thresholds.DENSE_AS_LAST_RESORT:
        # Lanczos may spend half the dense solver's time on steps, and all of it on its overhead.
        dense_time = dense_nanoseconds(n, matrix.dtype)
        steps = int(dense_time / 2 / (matrix.product_nanoseconds + _NANOSECONDS_OF_PYTHON))
        yield partial(by_lanczos, steps, dense_time)
        yield partial(by_lapack, block, count)
    elif grid is not None:
        yield partial(by_lanczos, _MOST_STEPS // 10 * (count + 1))
        yield partial(by_inverse, grid)
    else:
        yield partial(by_lanczos, _MOST_STEPS * (count + 1))


def _davidson_fits(size: int, dtype: np.dtype, count: int) -> bool:
    needed = 2 * basis_size(count) * size * dtype.itemsize
    return needed <= _FEW_BYTES or needed <= min(_MAX_BYTES_FOR_DAVIDSON, available_memory())


def _bandwidth(matrix: Stored) -> int:
    row, col = matrix.array.nonzero()
    return int(np.abs(row - col).max(initial=0))


def _improved(block: Hamiltonian, found: Eigenpairs, report: Report) -> Eigenpairs:
    """Return the levels, with those that far larger rows drown in round-off found again.

    The inverse does not have that round-off.
    """
    matrix = block.matrix.stored
    if matrix is None:
        return found
    for invert in _inversions(matrix, found):
        count = found.count_to_last_inexact(block.uncertainty)
        if not count or matrix.row_sums().min() * _UNEVEN_ROWS > block.bound:
            break
        with suppress(NotConverged):
            found = _refined(matrix, invert(), found, count, report)
    return found


def _inversions(matrix: Stored, found: Eigenpairs) -> Iterator[Callable[[], Inverse]]:
    """Yield the affordable ways to invert the matrix, the cheaper first."""
    if matrix.is_grid and matrix.size > thresholds.DENSE_FIRST:
        yield lambda: sparse_inverse(matrix)
    if matrix.size <= thresholds.DENSE_AS_LAST_RESORT:
        if isinstance(matrix, SparseForm) and matrix.size > thresholds.DENSE_FIRST:
            yield lambda: iterative_inverse(matrix, *found.listed()[0])
        yield lambda: dense_inverse(dense_form(matrix))


def _refined(
    matrix: Stored, inverse: Inverse, found: Eigenpairs, count: int, report: Report
) -> Eigenpairs:
    """Return the levels, with those of the first `count` replaced that the inverse gives better.

    The inverse has round-off of its own, which drowns the levels far above the lowest.
    """
    try:
        again = through_inverse(matrix, inverse, count, math.inf, report)
    except NotConverged:
        return _refined(matrix, inverse, found, count // 2, report) if count > 1 else found
    is_better = again.bounds < found.bounds[: len(again.bounds)]
    count = int(np.cumprod(is_better).sum())  # up to the first that is not
    values, bounds, vectors = (
        np.concatenate([new[:count], old[count:]]) for new, old in zip(again, found, strict=True)
    )
    vectors[count:] = np.linalg.qr(vectors.T)[0].T[count:]
    return Eigenpairs(np.maximum.accumulate(values), bounds, vectors)
