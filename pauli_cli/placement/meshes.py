"""Bit strings for the nodes of an unstructured mesh, in two or three dimensions.

Each node gets its own cell in a box, and each axis of the box gets its own qubits. The nodes are
sorted along the first axis and split into groups of equal size, one for each coordinate. In three
dimensions, each group is split again along the second axis. A final group is a *line*, whose nodes
keep their order along the last axis, with empty cells between them where there is room.

Neighbours then differ by a small step along each axis, and such steps fall into few XOR classes.
"""

from collections.abc import Iterator
from itertools import product

import numpy as np
from scipy.optimize import isotonic_regression
from scipy.sparse.csgraph import connected_components, reverse_cuthill_mckee
from threadpoolctl import threadpool_limits

from pauli_cli.placement.graphs import Graph, distances, embedding, squared_up

_MOST_AXES = 3
_MOST_PIECES = 8  # connected components that get coordinates; others go in Cuthill–McKee order
_SMALLEST_PIECE = 16
_LEAST_ECCENTRICITY = 0.5  # of a mesh's node, as a multiple of ∛(number of nodes)
_QUBITS_OFF = 1.5  # how far an axis may be from its share of the qubits
_ROUNDS = 4  # each round of cutting starts from the smoothed cells of the one before


def placements(graph: Graph, num_qubits: int) -> list[np.ndarray]:
    """Return candidates, each a list of the nodes' bit strings, the most promising first.

    There are none if the largest piece is too closely knit for a mesh. Otherwise the reverse
    Cuthill–McKee order is always among them, and it is the only one if all pieces are small.
    """
    pieces = _large_pieces(graph)
    if pieces and not _may_be_a_mesh(graph, pieces[0]):
        return []
    in_a_band = np.argsort(reverse_cuthill_mckee(graph, symmetric_mode=True))
    found = [in_a_band]
    with threadpool_limits(1, "blas"):  # more threads would round differently
        embedded = [embedding(graph[nodes][:, nodes], _MOST_AXES) for nodes in pieces]
    for axes in range(2, _MOST_AXES + 1) if pieces else ():
        upright = [squared_up(each[:, :axes]) for each in embedded]
        points = _end_to_end(pieces, upright, in_a_band)
        # The pieces lie along the first axis, each stretched to the largest one's cross-section.
        extents = upright[0].std(axis=0)
        extents[0] *= len(points) / len(pieces[0])
        found += [_strings(graph, points, split) for split in _splits(extents, num_qubits)]
    row, col = graph.nonzero()
    return sorted(found, key=lambda strings: _estimated_norm(strings[row] ^ strings[col]))


def _large_pieces(graph: Graph) -> list[np.ndarray]:
    """Return the nodes of each of the largest connected pieces, the largest first."""
    _, labels = connected_components(graph, directed=False)
    sizes = np.bincount(labels)
    largest = np.argsort(-sizes, kind="stable")[:_MOST_PIECES]
    return [np.flatnonzero(labels == each) for each in largest if sizes[each] >= _SMALLEST_PIECE]


def _may_be_a_mesh(graph: Graph, nodes: np.ndarray) -> bool:
    """Tell whether a piece's paths are long enough for a mesh in at most three dimensions.

    The measure is its first node's eccentricity: the distance to the node farthest from it.
    """
    eccentricity = distances(graph, nodes[0])[nodes].max()
    return bool(eccentricity >= _LEAST_ECCENTRICITY * len(nodes) ** (1 / _MOST_AXES))


def _end_to_end(
    pieces: list[np.ndarray], embedded: list[np.ndarray], in_a_band: np.ndarray
) -> np.ndarray:
    """Return points for all nodes. Each piece fills a unit cube, and the remaining nodes follow."""
    points = np.zeros((len(in_a_band), embedded[0].shape[1]))
    points[:, 0] = len(pieces) + in_a_band / len(in_a_band)
    for number, (nodes, own) in enumerate(zip(pieces, embedded, strict=True)):
        extents = np.ptp(own, axis=0)
        points[nodes] = (own - own.min(axis=0)) / np.where(extents > 0, extents, 1)
        points[nodes, 0] += number
    return points


def _splits(extents: np.ndarray, num_qubits: int) -> Iterator[tuple[int, ...]]:
    """Yield each axis's number of qubits, in all the ways that roughly suit these extents."""
    shares = np.log2(np.maximum(extents / extents[0], 2.0**-num_qubits))
    shares += (num_qubits - shares.sum()) / len(shares)
    for leading in product(range(1, num_qubits), repeat=len(shares) - 1):
        split = (*leading, num_qubits - sum(leading))
        if split[-1] > 0 and np.abs(split - shares).max() <= _QUBITS_OFF:
            yield split


def _strings(graph: Graph, points: np.ndarray, split: tuple[int, ...]) -> np.ndarray:
    """Return each node's bit string, in which axis k has `split[k]` qubits.

    Each round averages the nodes' coordinates with their neighbours', and assigns the cells anew.
    """
    sides = 1 << np.array(split)
    weights = np.diff(graph.indptr)[:, None] + 1
    cells = points * (sides - 1)
    for _ in range(_ROUNDS):
        for _ in range(2):
            cells = (cells + graph @ cells) / weights
        cells = _cells(cells, sides)
    return np.ravel_multi_index(tuple(cells.T), tuple(sides))


def _cells(points: np.ndarray, sides: np.ndarray) -> np.ndarray:
    """Return a cell of its own for each point, in a box with these sides."""
    cells = np.empty(points.shape, np.int64)
    groups = np.zeros(len(points), np.int64)
    for axis, side in enumerate(sides):
        order = np.lexsort((points[:, axis], groups))
        group, counts = groups[order], np.bincount(groups)
        rank = np.arange(len(order)) - (np.cumsum(counts) - counts)[group]
        if axis < len(sides) - 1:
            cells[order, axis] = rank * side // counts[group]
        else:
            gaps = _gaps_before(points[order, axis] - rank, group, side - counts[group])
            cells[order, axis] = rank + gaps
        groups = groups * side + cells[:, axis]
    return cells


def _gaps_before(wanted: np.ndarray, line: np.ndarray, most: np.ndarray) -> np.ndarray:
    """Return the number of empty cells before each node in its line, from 0 to `most`.

    The numbers must not fall along a line, or its nodes would collide or change order. Isotonic
    regression finds such numbers that are nearest to `wanted`.
    """
    offsets = line * (np.ptp(wanted) + 1)  # these let one regression serve all lines
    fitted = isotonic_regression(wanted + offsets).x - offsets
    return np.clip(np.rint(fitted), 0, most).astype(np.int64)


def _estimated_norm(classes: np.ndarray) -> float:
    """Return the sum of the XOR classes' 2-norms, if all entries were 1."""
    return float(np.sqrt(np.bincount(classes)).sum())
