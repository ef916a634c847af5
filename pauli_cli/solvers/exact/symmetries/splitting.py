"""Splitting an operator by every symmetry that can be found, in turn."""

import math
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from pauli_cli.data.bit_strings import BitStrings
from pauli_cli.solvers.exact import thresholds
from pauli_cli.solvers.exact.forms.protocol import Hamiltonian
from pauli_cli.solvers.exact.forms.stored import gershgorin_floors
from pauli_cli.solvers.exact.forms.vector_math import EPSILON
from pauli_cli.solvers.exact.symmetries.piece import MOST_PIECES, Piece
from pauli_cli.solvers.exact.symmetries.sectors import sectors
from pauli_cli.solvers.exact.symmetries.tapering import tapered_pieces


def split(
    hamiltonian: Hamiltonian, count: int, is_ruled_out: Callable[[Piece], bool]
) -> Iterator[Piece]:
    """Yield pieces that no entry connects, the likeliest to hold the lowest `count` levels first.

    Sectors come first, and each is then split by whatever else it shows. A sector is built only
    when its turn comes, and not at all if `is_ruled_out` then says that it holds no wanted level.
    """
    for sector in sectors(hamiltonian, count):
        if sector.size <= thresholds.LEAST_STATES_OF_A_PIECE or is_ruled_out(sector):
            yield sector
            continue
        built = sector.build()
        pieces = tapered_pieces(built) or _components(built)
        for piece in pieces if len(pieces) > 1 else [Piece.whole(built)]:
            yield piece.inside(sector.expand, sector.charge)


def _components(hamiltonian: Hamiltonian) -> list[Piece]:
    """Return a stored matrix's connected components, with small ones taken together."""
    matrix = hamiltonian.matrix.stored
    if matrix is None or matrix.size <= thresholds.DENSE_FIRST:
        return []
    labels = matrix.components()
    if labels is None:
        return []
    diagonal, sums = matrix.diagonal(), matrix.row_sums()
    floors = gershgorin_floors(diagonal, sums) - 4 * EPSILON * sums

    def build(rows: np.ndarray) -> Hamiltonian:
        return hamiltonian._replace(matrix=matrix.closed_block(rows), bound=float(sums[rows].max()))

    def piece(rows: np.ndarray) -> Piece:
        expand = partial(BitStrings.of(rows).spread, size=len(labels))
        return Piece(partial(build, rows), expand, len(rows), float(floors[rows].min()))

    return [piece(rows) for rows in _grouped(labels, diagonal)]


def _grouped(labels: np.ndarray, diagonal: np.ndarray) -> list[np.ndarray]:
    """Return the rows in groups of whole components, sorted by their lowest diagonal entry."""
    lowest = np.full(labels.max() + 1, math.inf)
    np.minimum.at(lowest, labels, diagonal)
    order = np.lexsort((labels, lowest[labels]))
    starts = np.append(0, np.flatnonzero(np.diff(labels[order])) + 1)
    group_size = max(thresholds.LEAST_STATES_OF_A_PIECE, len(labels) // MOST_PIECES)
    first_in_group = np.unique(starts // group_size, return_index=True)[1]
    return np.split(order, starts[first_in_group][1:])
