"""The six steps of Gunlycke et al., Sec. III, to be read beside the paper.

This is the statement of the method and the tests' oracle; the package itself runs on its compiled
kernel. Both transforms return their result with L, the number of coordinates computed in step 5.
"""

from typing import Any

import numpy as np

from pauli_cli.data.labels import qubits_for


def decompose(matrix: np.ndarray, delta: complex = 0.0) -> tuple[np.ndarray, int]:
    """Return all 4^Q Pauli coordinates of a matrix (Sec. III A)."""
    c = initial_coordinates(matrix, delta)
    num_qubits = qubits_for(len(matrix))
    r = np.arange(len(c))
    computed = 0
    for q in range(num_qubits):  # step 5
        c = _theta(r, q) * c + c[_partner(r, q)]
        computed += len(c)
    return _final_coordinates(r, c, num_qubits), computed


def decompose_sparse(
    r: np.ndarray, c: np.ndarray, num_qubits: int
) -> tuple[np.ndarray, np.ndarray, int]:
    """Return the non-zero Pauli coordinates, from the initial ones c at indices r (Sec. III B)."""
    computed = 0
    for q in range(num_qubits):  # step 5: each coordinate feeds itself and its partner
        contributions = np.concatenate([_theta(r, q) * c, c])
        r, target = np.unique(np.concatenate([r, _partner(r, q)]), return_inverse=True)
        c = np.zeros(len(r), c.dtype)
        np.add.at(c, target, contributions)
        computed += len(r)
        r, c = r[c != 0], c[c != 0]
    return r, _final_coordinates(r, c, num_qubits), computed


def initial_coordinates(matrix: np.ndarray, delta: complex = 0.0) -> np.ndarray:
    """Return the padded matrix's entries, each at the index that interlaces its row and column."""
    n = len(matrix)  # step 1
    num_qubits = qubits_for(n)
    a = delta * np.eye(2**num_qubits, dtype=complex)  # step 2
    a[:n, :n] = matrix
    i, j = np.indices(a.shape)  # step 3
    r = sum((2 * _bit(i, q) + _bit(j, q)) * 4**q for q in range(num_qubits))
    c = np.empty(a.size, complex)  # step 4
    c[r] = a
    return c


def _bit(numbers: Any, place: int) -> np.ndarray:
    return (numbers >> place) & 1


def _partner(r: np.ndarray, q: int) -> np.ndarray:
    """Return r*, which is r with both bits of its base-4 digit q flipped."""
    return r ^ (3 << (2 * q))


def _theta(r: np.ndarray, q: int) -> np.ndarray:
    """Return the sign of Table I. It follows the row bit, 2q + 1, where the paper says 2q."""
    return 1 - 2 * _bit(r, 2 * q + 1)


def _final_coordinates(r: np.ndarray, c: np.ndarray, num_qubits: int) -> np.ndarray:
    """Step 6. Table I belongs to +iσy, not −iσy, so the phase is Θ where the paper has 1/Θ."""
    letters_y = sum(((r >> (2 * q)) & 3) == 2 for q in range(num_qubits))
    return np.array([1, 1j, -1, -1j])[letters_y % 4] * c / 2**num_qubits
