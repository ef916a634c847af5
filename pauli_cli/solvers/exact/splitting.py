"""An operator as blocks that no entry connects, those with the lowest diagonal entries first."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array, issparse
from scipy.sparse.csgraph import connected_components

from pauli_cli.solvers.exact import one_block
from pauli_cli.solvers.exact.eigenpairs import EPSILON
from pauli_cli.solvers.exact.hamiltonian import Hamiltonian, gershgorin_floors, row_sums
from pauli_cli.solvers.exact.product import TermProduct, signed_sums
from pauli_cli.solvers.exact.tapering import Tapered

# Smaller blocks, or more of them, would cost more in Python than they save.
_LEAST_QUBITS, _LEAST_STATES, _MOST_SYMMETRIES = 12, 64, 8
_MOST_QUBITS_TO_RANK = 18


class Block(NamedTuple):
    build: Callable[[], Hamiltonian]
    expand: Callable[[np.ndarray], np.ndarray]
    """From a vector of the block to one of the whole operator."""
    floor: float = -math.inf
    """No level lies below it."""


def split(hamiltonian: Hamiltonian) -> list[Block]:
    matrix, blocks = hamiltonian.matrix, []
    if isinstance(matrix, TermProduct) and not matrix.is_padded:
        blocks = _sectors(hamiltonian)
    elif issparse(matrix) and matrix.shape[0] > one_block.DENSE_FIRST:
        blocks = _components(hamiltonian)
    return blocks if len(blocks) > 1 else [Block(lambda: hamiltonian, lambda vector: vector)]


def _sectors(hamiltonian: Hamiltonian) -> list[Block]:
    tapered = Tapered.of(hamiltonian.matrix, _LEAST_QUBITS, _MOST_SYMMETRIES)
    sectors = list(range(1 << len(tapered.symmetries)))
    on_diagonal = tapered.x == 0

    def lowest_entry(sector: int) -> float:
        values = tapered.values_in(sector)[on_diagonal]
        return float(signed_sums(tapered.z[on_diagonal], values, 1 << tapered.num_qubits).min())

    def build(sector: int) -> Hamiltonian:
        return hamiltonian._replace(matrix=tapered.product(sector))

    if tapered.symmetries and tapered.num_qubits <= _MOST_QUBITS_TO_RANK:
        sectors.sort(key=lowest_entry)
    return [Block(partial(build, each), partial(tapered.expand, each)) for each in sectors]


def _components(hamiltonian: Hamiltonian) -> list[Block]:
    """Small components are taken together."""
    matrix, n = hamiltonian.matrix, hamiltonian.matrix.shape[0]
    pattern = csr_array((np.broadcast_to(1.0, matrix.nnz), matrix.indices, matrix.indptr), (n, n))
    count, labels = connected_components(pattern, directed=False)
    if count == 1:
        return []
    diagonal, sums = matrix.diagonal().real, row_sums(matrix)
    floors = gershgorin_floors(diagonal, sums) - 4 * EPSILON * sums
    lowest = np.full(count, math.inf)
    np.minimum.at(lowest, labels, diagonal)
    order = np.lexsort((labels, lowest[labels]))
    starts = np.append(0, np.flatnonzero(np.diff(labels[order])) + 1)
    least = max(_LEAST_STATES, n >> _MOST_SYMMETRIES)
    starts = starts[np.unique(starts // least, return_index=True)[1]]
    groups = np.split(order, starts[1:])
    place = np.empty(n, matrix.indices.dtype)
    for states in groups:
        place[states] = np.arange(len(states))

    def build(states: np.ndarray) -> Hamiltonian:
        rows, shape = matrix[states], (len(states),) * 2
        part: Any = csr_array((rows.data, place[rows.indices], rows.indptr), shape)
        return hamiltonian._replace(matrix=part, bound=float(sums[states].max()))

    def expand(states: np.ndarray, vector: np.ndarray) -> np.ndarray:
        whole = np.zeros(n, vector.dtype)
        whole[states] = vector
        return whole

    return [Block(partial(build, s), partial(expand, s), float(floors[s].min())) for s in groups]
