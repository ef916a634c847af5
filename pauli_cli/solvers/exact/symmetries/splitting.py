"""An operator as pieces that no entry connects, those with the lowest diagonal entries first."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from scipy.sparse import csr_array, issparse
from scipy.sparse.csgraph import connected_components

from pauli_cli.data.bit_strings import BitStrings
from pauli_cli.solvers.exact.forms.hamiltonian import Hamiltonian, gershgorin_floors, row_sums
from pauli_cli.solvers.exact.forms.term_product import TermProduct, signed_sums
from pauli_cli.solvers.exact.forms.vector_math import EPSILON
from pauli_cli.solvers.exact.symmetries.sectors import Piece, sectors
from pauli_cli.solvers.exact.symmetries.tapering import Tapered

# Smaller pieces, or more of them, would cost more in Python than they save.
_LEAST_QUBITS, _LEAST_STATES, _MOST_SYMMETRIES = 12, 64, 8
_LEAST_STATES_OF_A_GRAPH = 256
_MOST_QUBITS_TO_RANK = 18


def split(
    hamiltonian: Hamiltonian, count: int, is_settled: Callable[[Piece], bool]
) -> Iterator[Piece]:
    """By the number of ones first, and then by whatever else each sector shows. A sector is built
    only when its turn comes, and not at all if it is settled by then."""
    for sector in sectors(hamiltonian, count):
        if sector.size <= _LEAST_STATES or is_settled(sector):
            yield sector
            continue
        built, pieces = sector.build(), []
        if isinstance(built.matrix, TermProduct) and not built.matrix.is_padded:
            pieces = _tapered(built)
        elif issparse(built.matrix) and sector.size > _LEAST_STATES_OF_A_GRAPH:
            pieces = _components(built)
        if len(pieces) < 2:
            pieces = [Piece(partial(Hamiltonian, *built), lambda vector: vector, sector.size)]
        for piece in pieces:
            expand = partial(_through, piece.expand, sector.expand)
            yield piece._replace(expand=expand, particles=sector.particles)


def _through(first: Any, second: Any, vector: np.ndarray) -> np.ndarray:
    return second(first(vector))


def _tapered(hamiltonian: Hamiltonian) -> list[Piece]:
    tapered = Tapered.of(hamiltonian.matrix, _LEAST_QUBITS, _MOST_SYMMETRIES)
    signs = list(range(1 << len(tapered.symmetries)))
    on_diagonal = tapered.x == 0

    def lowest_entry(sector: int) -> float:
        values = tapered.values_in(sector)[on_diagonal]
        return float(signed_sums(tapered.z[on_diagonal], values, 1 << tapered.num_qubits).min())

    def build(sector: int) -> Hamiltonian:
        return hamiltonian._replace(matrix=tapered.product(sector))

    if tapered.symmetries and tapered.num_qubits <= _MOST_QUBITS_TO_RANK:
        signs.sort(key=lowest_entry)
    size = 1 << tapered.num_qubits
    return [Piece(partial(build, each), partial(tapered.expand, each), size) for each in signs]


def _components(hamiltonian: Hamiltonian) -> list[Piece]:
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

    def piece(states: np.ndarray) -> Piece:
        expand = partial(BitStrings.of(states).spread, size=n)
        return Piece(partial(build, states), expand, len(states), float(floors[states].min()))

    return list(map(piece, groups))
