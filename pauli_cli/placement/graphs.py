"""Finding a matrix's geometry from its graph alone, whatever the order of its rows.

The rows are the nodes, and an entry off the diagonal is an edge. A distance is a number of edges.
"""

from itertools import accumulate, combinations, permutations
from operator import mul
from typing import Any, TypeAlias

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from pauli_cli.data.matrices import Entries

Graph: TypeAlias = Any
"""A symmetric `csr_array` with a 1 for each edge."""

_ROUND_OFF = 1e-12  # entries below this fraction of the largest are no edges
_MOST_AXES_OF_A_GRID = 8
_PIVOTS = 40
_SAMPLE = 4096  # at most this many nodes are used to compare the angles of a rotation
_ANGLES = np.linspace(-np.pi / 4, np.pi / 4, 90, endpoint=False)
_SWEEPS = 3  # over all pairs of axes


def graph_of(entries: Entries, dimension: int) -> Graph:
    """Return the graph of a matrix's entries."""
    sizes = np.maximum(np.abs(entries.data.real), np.abs(entries.data.imag))
    row, col, _ = entries.where((entries.row != entries.col) & (sizes > _ROUND_OFF * sizes.max()))
    ends = np.concatenate([row, col], dtype=np.int32), np.concatenate([col, row], dtype=np.int32)
    graph = csr_array((np.ones(2 * len(row)), ends), (dimension, dimension))
    graph.data[:] = 1
    return graph


def distances(graph: Graph, sources: Any) -> np.ndarray:
    """Return each node's distance from the nearest of one or more nodes; infinite with no path."""
    return dijkstra(graph, indices=sources, unweighted=True, min_only=True)


def order_of_grid(graph: Graph, factors: tuple[int, ...] | None = None) -> np.ndarray | None:
    """Return each node's number in row-major order, or None if the nodes get no grid coordinates.

    A corner has one neighbour along each axis. The nodes that are nearer to the corner than to that
    neighbour form a face, and the distance from the face is the coordinate. Every rectangular grid
    gets its order, and so may a graph that only resembles one, since the edges are not checked.
    The axes are ordered to match any tensor `factors`.
    """
    degrees = np.diff(graph.indptr)
    corner = int(degrees.argmin())
    if not 0 < degrees[corner] <= _MOST_AXES_OF_A_GRID or degrees.max() > 2 * degrees[corner]:
        return None
    from_corner = distances(graph, corner)
    if not np.isfinite(from_corner).all():
        return None
    neighbours = graph.indices[graph.indptr[corner] : graph.indptr[corner + 1]]
    coordinates, sides, size = [], [], 1
    for neighbour in np.sort(neighbours):
        face = np.flatnonzero(from_corner < distances(graph, neighbour))
        coordinates.append(distances(graph, face).astype(np.int64))
        sides.append(int(coordinates[-1].max()) + 1)
        size *= sides[-1]
        if size > len(degrees):
            return None
    numbers = np.zeros(len(degrees), np.int64)
    for axis in _order_of_axes(sides, factors):
        numbers = numbers * sides[axis] + coordinates[axis]
    return numbers if np.bincount(numbers).max() == 1 else None


def _order_of_axes(sides: list[int], factors: tuple[int, ...] | None) -> tuple[int, ...]:
    """Return the axes, the slowest first, such that as many as possible end where a factor ends."""
    last_to_first = tuple(reversed(range(len(sides))))
    if factors is None:
        return last_to_first
    ends_of_factors = set(accumulate(factors, mul))

    def shared_ends(axes: tuple[int, ...]) -> int:
        return len(ends_of_factors.intersection(accumulate((sides[axis] for axis in axes), mul)))

    return max(permutations(last_to_first), key=shared_ends)


def embedding(graph: Graph, axes: int) -> np.ndarray:
    """Return points, one a row, whose distances are about those of a connected graph's nodes.

    This is multidimensional scaling from the distances to a few far-apart nodes, the pivots. The
    axis of the largest extent comes first.
    """
    nearest = distances(graph, 0)
    from_pivots = []
    for count in range(_PIVOTS):
        from_pivots.append(distances(graph, int(nearest.argmax())))
        nearest = np.minimum(nearest, from_pivots[-1]) if count else from_pivots[-1]
    squares = np.transpose(from_pivots) ** 2
    squares -= squares.mean(axis=0)
    squares -= squares.mean(axis=1, keepdims=True)
    values, vectors = np.linalg.eigh(squares.T @ squares)
    values, vectors = values[::-1][:axes], vectors[:, ::-1][:, :axes]
    return squares @ vectors / np.maximum(values, _ROUND_OFF * values[0]) ** 0.25


def squared_up(points: np.ndarray) -> np.ndarray:
    """Return centred points, rotated so that a box of them has its sides along the axes.

    Each pair of axes is turned to the angle that minimizes mean(x⁴)·mean(y⁴). Those means grow
    when a box is tilted, as its corners then reach farther out. The longest axis comes first.
    """
    points = points.copy()
    sample = slice(None, None, 1 + len(points) // _SAMPLE)
    for first, second in _SWEEPS * list(combinations(range(points.shape[1]), 2)):
        plane = points[:, first] + 1j * points[:, second]
        turned = np.outer(plane[sample], np.exp(1j * _ANGLES))
        moments = [np.square(np.square(part)).mean(axis=0) for part in (turned.real, turned.imag)]
        plane *= np.exp(1j * _ANGLES[np.argmin(moments[0] * moments[1])])
        points[:, first], points[:, second] = plane.real, plane.imag
    return points[:, np.argsort(-points.std(axis=0), kind="stable")]
