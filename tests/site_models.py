"""Models of many sites, and their matrices by Kronecker products."""

from functools import partial, reduce
from itertools import product

import numpy as np
from scipy import sparse


def lowering(levels):
    return np.diag(np.sqrt(np.arange(1.0, levels)), 1)


def bose_hubbard(sizes, hopping=1.0, repulsion=2.0, flux=0.0):
    """An open chain with uneven hopping, as the products that `assemble` takes."""
    products = []
    for site, size in enumerate(sizes):
        n = np.arange(size)
        products.append((repulsion / 2, {site: np.diag(n * (n - 1.0))}))
    for site in range(len(sizes) - 1):
        left, right = lowering(sizes[site]), lowering(sizes[site + 1])
        amplitude = -hopping * (1 + 0.3 * np.sin(site + 1)) * (np.exp(1j * flux) if flux else 1)
        products.append((amplitude, {site: left.T, site + 1: right}))
        products.append((np.conj(amplitude), {site: left, site + 1: right.T}))
    return products


def random_products(sizes, count, max_sites=3, seed=0, is_complex=True):
    """Products of random matrices, half of whose entries are zero."""
    random = np.random.default_rng(seed)

    def matrix(size):
        entries = random.normal(size=(size, size)) + is_complex * 1j * random.normal()
        return (entries if is_complex else entries.real) * (random.random((size, size)) < 0.5)

    def sites():
        return random.choice(len(sizes), random.integers(max_sites + 1), replace=False).tolist()

    return [(random.normal(), {k: matrix(sizes[k]) for k in sites()}) for _ in range(count)]


def kron_matrix(products, sizes):
    def one(matrices):
        factors = (sparse.csr_array(matrices.get(k, np.eye(size))) for k, size in enumerate(sizes))
        return reduce(partial(sparse.kron, format="csr"), factors)

    return sum(coefficient * one(matrices) for coefficient, matrices in products)


def all_levels(sizes):
    return np.array(list(product(*map(range, sizes))))


def with_quanta(sizes, quanta):
    return np.flatnonzero(all_levels(sizes).sum(axis=1) == quanta)


def sector_matrix(products, states):
    """The matrix between a few states, given by their levels, on any number of sites."""
    states, matrix = np.array(states), 0
    for coefficient, matrices in products:
        idle = np.delete(states, list(matrices), axis=1)
        kinds = np.unique(idle, axis=0, return_inverse=True)[1].ravel()  # a column in NumPy 2.0.0
        entries = coefficient * (kinds[:, None] == kinds)
        for site, each in matrices.items():
            entries = entries * np.asarray(each)[np.ix_(states[:, site], states[:, site])]
        matrix = matrix + entries
    return matrix
