"""Answers that owe nothing to the package: Kronecker products, traces, and plain h5py."""

from functools import partial, reduce
from itertools import product

import h5py
import numpy as np
from scipy import sparse

PAULI = {
    "I": np.eye(2),
    "X": np.array([[0, 1], [1, 0]]),
    "Y": np.array([[0, -1j], [1j, 0]]),
    "Z": np.diag([1, -1]),
}
KINDS = ("real", "symmetric", "complex", "hermitian")


def string(label):
    return reduce(np.kron, (PAULI[letter] for letter in label))


def matrix_of(terms):
    return sum(value * string(label) for label, value in dict(terms).items())


def sparse_matrix_of(terms):
    def factor(label):
        return reduce(
            partial(sparse.kron, format="csr"),
            (sparse.csr_array(PAULI[letter]) for letter in label),
        )

    return sparse.csr_array(sum(value * factor(label) for label, value in terms.items()))


def pad(matrix, qubits, delta):
    padded = delta * np.eye(2**qubits, dtype=complex)
    padded[: len(matrix), : len(matrix)] = matrix
    return padded


def traces(matrix):
    labels = product("IXYZ", repeat=len(matrix).bit_length() - 1)
    return np.array([np.sum(string(label).T * matrix) for label in labels]) / len(matrix)


def random_matrix(n, kind="complex", seed=0):
    random = np.random.default_rng(seed)
    matrix = random.normal(size=(n, n))
    if kind in ("complex", "hermitian"):
        matrix = matrix + 1j * random.normal(size=(n, n))
    return matrix + matrix.conj().T if kind in ("symmetric", "hermitian") else matrix


def spin_chain(qubits, seed=None):
    """Heisenberg's, or with a seed a chain with random couplings and fields."""
    bonds = [letter * 2 for letter in "XYZ"] + ([] if seed is None else list("XYZ"))
    labels = [
        ("I" * site + bond).ljust(qubits, "I")
        for bond in bonds
        for site in range(qubits - len(bond) + 1)
    ]
    values = np.random.default_rng(seed).normal(size=len(labels))
    return {
        label: 1.0 if seed is None else value for label, value in zip(labels, values, strict=True)
    }


def all_coefficients(terms):
    if terms.index is None:
        return terms.coefficients
    full = np.zeros(4**terms.num_qubits, terms.coefficients.dtype)
    full[terms.index] = terms.coefficients
    return full


def stored_coefficients(path):
    with h5py.File(path) as file:
        values = file["coefficients"][()]
        if "index" not in file:
            return values
        index = file["index"][()]
        assert index.dtype == np.uint64 and len(np.unique(index)) == len(index)
        full = np.zeros(4 ** int(file.attrs["num_qubits"]), values.dtype)
        full[index] = values
        return full


def stored_matrix(path):
    with h5py.File(path) as file:
        node = file["matrix"]
        if isinstance(node, h5py.Dataset):
            return node[()]
        row, col, data = (node[name][()] for name in ("row", "col", "data"))
        return sparse.coo_array((data, (row, col)), shape=node.attrs["shape"]).toarray()


def dense(matrix):
    return matrix.toarray() if sparse.issparse(matrix) else matrix


def assert_same_bits(ours, theirs):
    assert ours.dtype == theirs.dtype and ours.shape == theirs.shape
    assert ours.tobytes() == theirs.tobytes()


def random_angles(ansatz):
    return np.random.default_rng(0).uniform(-3, 3, ansatz.shape)


def conserving_terms(qubits, seed=0, flux=False):
    """Fermions that hop, alone and in pairs, and repel: by Jordan and Wigner, through Qiskit."""
    from qiskit.quantum_info import SparsePauliOp

    random = np.random.default_rng(seed)

    def lowered(site):
        words = [("Z" * site + letter, range(site + 1), 1) for letter in "XY"]
        x, y = (SparsePauliOp.from_sparse_list([word], qubits) for word in words)
        return (x + 1j * y) / 2

    total = SparsePauliOp(["I" * qubits], [random.normal()])
    for _ in range(3 * qubits):
        a, b, c, d = (lowered(int(site)) for site in random.integers(qubits, size=4))
        for product_ in a.adjoint() @ b, a.adjoint() @ b.adjoint() @ c @ d, a.adjoint() @ a:
            term = product_ * (random.normal() + flux * 1j * random.normal())
            total += term + term.adjoint()
    return {label: value.real for label, value in total.simplify(1e-14).to_list()}


def with_ones(qubits, ones):
    return np.array([state for state in range(2**qubits) if state.bit_count() == ones])


def random_terms(qubits, count, weight=3, seed=0):
    """Up to `count` real terms by label. Each acts on up to `weight` qubits, anywhere."""
    random, terms = np.random.default_rng(seed), {}
    for _ in range(count):
        letters = np.full(qubits, "I")
        letters[random.integers(qubits, size=weight)] = random.choice(list("IXYZ"), weight)
        terms["".join(letters)] = random.normal()
    return terms
