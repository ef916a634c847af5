"""The block of a matrix: the basis states that its non-zero entries connect to a given one."""

import numpy as np

from pauli_cli.core.errors import PauliError, counted, log
from pauli_cli.core.matrices import Entries, Matrix, SparseMatrix, check_finite
from pauli_cli.core.resources import require_budget

_BYTES_PER_STATE = 48


def block_of(matrix: Matrix, state: int, budget: int) -> tuple[Matrix, np.ndarray]:
    """A view of the block that holds `state`, and its basis states in ascending order."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    n = matrix.dimension
    if not 0 <= state < n:
        raise PauliError(f"the matrix has no state {state}; give --block-of from 0 to {n - 1}")
    require_budget(n * _BYTES_PER_STATE, budget, f"finding a block among {n:,} states")
    source = matrix.sparse()
    blocks, block = n, np.arange(n)
    for entries in map(check_finite, source.chunks()):
        row, col = block[entries.row], block[entries.col]
        links = (row != col) & (entries.data != 0)
        if links.any():
            graph = coo_array((np.ones(links.sum()), (row[links], col[links])), (blocks, blocks))
            blocks, merged = connected_components(graph, directed=False)
            block = merged[block]
    inside = block == block[state]
    states = np.flatnonzero(inside)
    if blocks == 1:
        log.info(f"the matrix connects all its states to state {state}, so all are kept")
        return matrix, states
    log.warning(
        f"kept the block of state {state}: {len(states):,} of {n:,} states. The matrix has "
        f"{counted(blocks - 1, 'other block')}, where a level may lie lower"
    )
    place = np.cumsum(inside) - 1

    def read(span: slice) -> Entries:
        entries = source.read(span)
        row, col, data = entries.where(inside[entries.row] & inside[entries.col])
        return Entries(place[row], place[col], data)

    return SparseMatrix(len(states), source.dtype, source.slots, read), states
