"""The levels of a block by LAPACK, from its dense matrix."""

import numpy as np
from scipy.linalg import eigh
from scipy.linalg.lapack import dsyevd, zheevd

from pauli_cli.runtime.resources import require_memory
from pauli_cli.solvers.exact.eigensolvers.eigenpairs import Eigenpairs
from pauli_cli.solvers.exact.forms.protocol import Form, Hamiltonian
from pauli_cli.solvers.exact.forms.stored import DenseForm

_COPIES = 4  # of the matrix, with LAPACK's workspace
_STATES_A_LEVEL = 10  # with fewer, computing all eigenvectors is faster than computing some


def by_lapack(block: Hamiltonian, count: int) -> Eigenpairs:
    """Return the lowest `count` levels."""
    matrix = dense_form(block.matrix)
    scaled = matrix.array / block.bound
    if _STATES_A_LEVEL * count > matrix.size:
        vectors = all_eigenvectors(scaled)[:, :count]
    else:
        vectors = eigh(scaled, subset_by_index=(0, count - 1), overwrite_a=True, driver="evx")[1]
    return Eigenpairs.of(matrix, block.bound, np.ascontiguousarray(vectors.T))


def all_eigenvectors(matrix: np.ndarray) -> np.ndarray:
    """Return the eigenvectors as columns, from the lowest level up.

    It calls LAPACK itself, as the checks of NumPy and SciPy take longer than a small matrix does.
    """
    routine = zheevd if matrix.dtype.kind == "c" else dsyevd
    _, vectors, failure = routine(matrix, lower=True)
    if failure:
        raise np.linalg.LinAlgError("the eigenvalues did not converge")
    return vectors


def dense_form(matrix: Form) -> DenseForm:
    """Return the operator as a dense matrix, or refuse if there is no room to factorize that."""
    require_memory(
        dense_bytes(matrix.size, matrix.dtype), "the dense matrix", "ask for fewer levels"
    )
    return DenseForm(matrix.to_array())


def dense_bytes(size: int, dtype: np.dtype) -> int:
    """Return the memory that `by_lapack` needs."""
    return _COPIES * size**2 * dtype.itemsize


def dense_nanoseconds(size: int, dtype: np.dtype) -> float:
    """Return a rough estimate of the time that `by_lapack` takes."""
    real_products = 4 if dtype.kind == "c" else 1  # in one product of two entries
    return real_products * size**3 / 15 + 40 * size**2
