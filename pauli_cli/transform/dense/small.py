"""The shortest way to the kernel, for a matrix so small that planning would take longer than the
transform. People call it in loops."""

import math

import numpy as np

from pauli_cli.data.arrays import COMPLEX, REAL, aligned_empty
from pauli_cli.data.space import Space
from pauli_cli.data.terms import HERMITIAN_TOLERANCE, LoadedTerms
from pauli_cli.runtime import kernels
from pauli_cli.transform.dense.occupied import LEAST_QUBITS, Decomposed, MostlyZeros, non_zero_terms
from pauli_cli.transform.kernel.kernel_calls import STRIP, Workspace, scratch_bytes
from pauli_cli.transform.kernel.kernel_types import ROUND_OFF, Operation, Tiling

MOST_QUBITS = 9
"""A larger matrix is worth several threads."""

_QUBITS_WORTH_ALIGNING = 8  # below this, aligning the result costs more than it saves
_SCRATCH_SHAPE = (scratch_bytes(MOST_QUBITS, 2 * STRIP),)
_DECOMPOSE = int(Operation.DECOMPOSE)
_workspace = Workspace()


def transform_small(matrix: np.ndarray, space: Space) -> Decomposed | None:
    """Return the terms of a matrix in double precision, with its rows in order and Δ as padding.

    Return None if the general path is needed: to report bad input, or to run on NumPy.
    """
    variant = kernels.active()
    if variant == "numpy":
        return None
    n, num_qubits, delta = len(matrix), space.num_qubits, space.delta
    if num_qubits >= LEAST_QUBITS:
        few = non_zero_terms(matrix, Tiling(num_qubits, num_qubits, n, delta), threads=1)
        if few is not None:
            return MostlyZeros(LoadedTerms(few.values, few.indices, space))
    size, source = 1 << num_qubits, matrix[None]
    scratch = _workspace.array("scratch", _SCRATCH_SHAPE, np.uint8)
    # One pair of entries gives the first guess at whether the matrix is Hermitian.
    is_real = matrix.item(1) == matrix.item(n).conjugate()
    empty = aligned_empty if num_qubits >= _QUBITS_WORTH_ALIGNING else np.empty
    for _ in range(2):
        target = empty((size * size,), REAL if is_real else COMPLEX)
        real_norm, imag_norm = kernels.native.transform_slice(
            variant,
            _DECOMPOSE,
            source,
            target[None],
            num_qubits,
            n,
            (delta.real, delta.imag),
            0,
            size,
            ROUND_OFF,
            scratch,
        )
        if not math.isfinite(real_norm):
            return None
        if is_real == (imag_norm <= HERMITIAN_TOLERANCE * real_norm):
            return LoadedTerms(target, None, space)
        is_real = not is_real
    return None
