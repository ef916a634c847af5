"""`placement="auto"` on grids and meshes whose rows come in any order."""

from functools import reduce

import numpy as np
import pytest
from scipy import sparse
from scipy.spatial import KDTree

from pauli_cli import decompose, load, reconstruct, save
from pauli_cli.data.matrices import Entries
from pauli_cli.placement import annealing, meshes
from pauli_cli.placement.graphs import graph_of, order_of_grid
from pauli_cli.runtime import kernels

compiled = pytest.mark.skipif(not kernels.COMPILED, reason="the search is compiled")


@pytest.fixture(autouse=True)
def quick(monkeypatch):
    """Leave out the annealing from scratch, which takes seconds and has its own tests."""
    monkeypatch.setattr(annealing, "MOST_QUBITS", 0)


def grid(*sides):
    lines = (sparse.diags_array([-1.3, 2, -0.7], offsets=[-1, 0, 1], shape=(n, n)) for n in sides)
    return reduce(sparse.kronsum, lines)


def mesh(points, reach):
    """Random weights between the points that are within reach of each other."""
    row, col = KDTree(points).query_pairs(reach, output_type="ndarray").T
    weights = np.random.default_rng(0).uniform(0.5, 1.5, len(row))
    links = sparse.coo_array((weights, (row, col)), (len(points),) * 2)
    return links + links.T + sparse.eye_array(len(points))


def jittered(*sides):
    points = np.indices(sides).reshape(len(sides), -1).T
    return points + np.random.default_rng(0).uniform(-0.2, 0.2, points.shape)


def shuffled(matrix):
    order = np.random.default_rng(1).permutation(matrix.shape[0])
    return sparse.csr_array(matrix)[order][:, order]


def graph(matrix):
    listed = sparse.coo_array(matrix)
    return graph_of(Entries(listed.row, listed.col, listed.data), matrix.shape[0])


def classes(matrix, strings):
    row, col = matrix.nonzero()
    return len(set(strings[row] ^ strings[col]))


def classes_in_a_band(matrix):
    return classes(matrix, np.argsort(sparse.csgraph.reverse_cuthill_mckee(matrix, True)))


@pytest.mark.parametrize("sides", [(100,), (12, 12), (7, 30), (6, 7, 4)])
def test_a_shuffled_grid_gets_the_terms_of_the_ordered_one(sides):
    matrix = shuffled(grid(*sides))
    terms, ordered = (decompose(each, placement="auto") for each in (matrix, grid(*sides)))
    assert terms.num_terms == ordered.num_terms
    assert abs(reconstruct(terms) - matrix).max() < 1e-13


@pytest.mark.parametrize("factors", [(6, 12), (12, 6), (3, 5, 6), (6, 3, 5), (5, 6, 3)])
def test_a_shuffled_grid_s_axes_follow_the_given_factors(factors):
    in_order = grid(*reversed(factors))
    matrix = shuffled(grid(*sorted(factors)))
    terms, ordered = (
        decompose(each, placement="auto", factors=factors) for each in (matrix, in_order)
    )
    assert terms.num_terms == ordered.num_terms
    assert abs(reconstruct(terms) - matrix).max() < 1e-13


@pytest.mark.parametrize("dilate", [False, True])
def test_like_pads_a_shuffled_grid_as_the_search_did(dilate):
    matrix = shuffled(grid(12, 6))
    terms = decompose(matrix, placement="auto", dilate=dilate)
    assert terms.num_terms < 100
    save(terms, "t.json")
    assert dict(decompose(matrix, like=load("t.json"))) == dict(terms)


def test_what_is_no_grid_gets_no_order():
    ring = np.roll(np.eye(9), 1, axis=0)
    notched = sparse.csr_array(grid(5, 5))[:-1][:, :-1]
    for matrix in ring, notched, sparse.block_diag([grid(3, 3)] * 2), np.eye(3):
        assert order_of_grid(graph(matrix)) is None


def with_a_hole():
    points = jittered(30, 30)
    return mesh(points[np.linalg.norm(points - 13, axis=1) > 7], 1.45)


MESHES = {
    "square": lambda: mesh(jittered(27, 27), 1.45),
    "no spare string": lambda: mesh(jittered(32, 32), 1.45),
    "hole": with_a_hole,
    "cube": lambda: mesh(jittered(9, 9, 9), 1.3),
    "pieces": lambda: sparse.block_diag(
        [mesh(jittered(*sides), 1.45) for sides in ((20, 20), (25, 12), (3, 3), (1, 1))]
    ),
}


@compiled
@pytest.mark.parametrize("name", MESHES)
def test_a_mesh_gets_far_fewer_classes_than_a_band_has(name):
    matrix = shuffled(MESHES[name]())
    terms = decompose(matrix, placement="auto")
    assert classes(matrix, terms.positions) < 0.6 * classes_in_a_band(matrix)
    assert abs(reconstruct(terms) - matrix).max() < 1e-13


def test_threads_and_storage_do_not_change_a_mesh():
    matrix = shuffled(mesh(jittered(14, 14), 1.45))
    one = decompose(matrix, placement="auto", threads=1)
    other = decompose(matrix.toarray(), placement="auto", threads=3)
    assert one.num_terms < decompose(matrix).num_terms / 2
    assert one.positions.tolist() == other.positions.tolist()


@pytest.mark.parametrize("seed", range(8))
def test_any_graph_gets_distinct_strings(seed):
    random = np.random.default_rng(seed)
    n = int(random.integers(16, 130))
    star = sparse.coo_array((np.ones(n), (np.zeros(n, int), np.arange(n))), (n, n))
    points = random.random((n, 1 + seed % 3))
    for matrix in mesh(points, 0.2), star, grid(n), np.ones((n, n)), np.eye(n):
        num_qubits = (n - 1).bit_length() + seed % 2
        for strings in meshes.placements(graph(matrix), num_qubits):
            assert len(set(strings)) == n and 0 <= strings.min() <= strings.max() < 2**num_qubits


def test_a_hopeless_order_is_not_transformed(said):
    """In the order given, this matrix has hundreds of millions of terms."""
    terms = decompose(shuffled(grid(120, 120)), placement="auto")
    assert terms.num_terms < 2000 and "terms or more" in said.text
