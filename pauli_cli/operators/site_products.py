"""Multiplying small matrices that share sites of a tensor product."""

import math
from collections.abc import Sequence
from functools import reduce
from typing import Any

import numpy as np

from pauli_cli.data.conversions.adapters import as_matrix
from pauli_cli.data.matrices import Matrix
from pauli_cli.runtime.errors import PauliError
from pauli_cli.runtime.resources import require_memory

_BYTES_AN_ENTRY = 64


def overlapping(sites: Sequence[tuple[int, ...]]) -> list[list[int]]:
    """Group the positions of a product's matrices, such that no two groups share a site."""
    groups: list[tuple[set[int], list[int]]] = []
    for position, own in enumerate(sites):
        union, members = set(own), [position]
        for touched in [each for each in groups if not each[0].isdisjoint(own)]:
            groups.remove(touched)
            union |= touched[0]
            members += touched[1]
        groups.append((union, sorted(members)))
    return [members for _, members in groups]


def multiplied(
    matrices: Sequence[tuple[Matrix, tuple[int, ...]]], sizes: tuple[int, ...]
) -> Matrix:
    """Return the product, in this order, of matrices on some of the sites that have these sizes."""
    if any(matrix.dropped and matrix.dropped.one_norm for matrix, _ in matrices):
        raise PauliError("it multiplies a matrix that has been cut; give the whole one")
    widened = (_on_all_sites(matrix, sites, sizes) for matrix, sites in matrices)
    return as_matrix(reduce(lambda left, right: left @ right, widened))


def _on_all_sites(matrix: Matrix, sites: tuple[int, ...], sizes: tuple[int, ...]) -> Any:
    """Return the matrix times the identity on the other sites, as a SciPy sparse array."""
    from scipy import sparse

    dimension, own = math.prod(sizes), matrix.sparse().load()
    copies = dimension // matrix.dimension
    size = _BYTES_AN_ENTRY * (own.nnz * copies + dimension)
    require_memory(size, "the matrix on all of its sites", "let fewer matrices share sites")
    others = [site for site in range(len(sizes)) if site not in sites]
    # The row of each state, in the order that has the matrix's sites in front.
    rows = np.arange(dimension).reshape(sizes).transpose(*sites, *others).ravel()
    in_front = sparse.kron(own, sparse.eye_array(copies), format="coo")
    coordinates = rows[in_front.row], rows[in_front.col]
    return sparse.csr_array((in_front.data, coordinates), shape=(dimension, dimension))
