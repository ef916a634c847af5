"""The shortest way to the kernel, for a matrix so small that the general way would take longer
than the transform. People call it in loops."""

import math
from typing import Any

import numpy as np

from pauli_cli.data.arrays import COMPLEX, REAL, aligned_empty, as_double
from pauli_cli.data.space import Space
from pauli_cli.data.terms import HERMITIAN_TOLERANCE, LoadedTerms
from pauli_cli.runtime import kernels
from pauli_cli.transform.kernel.kernel_calls import STRIP, Workspace, scratch_bytes
from pauli_cli.transform.kernel.kernel_types import ROUND_OFF, Operation

_MOST_QUBITS = 8
_QUBITS_BY_SHAPE = {(1 << qubits,) * 2: qubits for qubits in range(1, _MOST_QUBITS + 1)}
_SCRATCH_BYTES = scratch_bytes(_MOST_QUBITS, 2 * STRIP)
_DECOMPOSE = int(Operation.DECOMPOSE)
_workspace = Workspace()


def is_small(matrix: Any) -> bool:
    """It also needs no padding."""
    return (
        type(matrix) is np.ndarray
        and matrix.shape in _QUBITS_BY_SHAPE
        and matrix.dtype.kind in "biufc"
    )


def decompose_small(matrix: np.ndarray) -> LoadedTerms | None:
    """None where the general way has something to say, or to do."""
    variant, n = kernels.active(), len(matrix)
    if variant == "numpy":
        return None
    matrix = as_double(matrix)
    num_qubits, source = n.bit_length() - 1, matrix[None]
    scratch = _workspace.array("scratch", (_SCRATCH_BYTES,), np.uint8)
    real = matrix.item(1) == matrix.item(n).conjugate()
    for _ in range(2):
        target = aligned_empty((n * n,), REAL if real else COMPLEX)
        norm, imag = kernels.native.transform_slice(
            variant,
            _DECOMPOSE,
            source,
            target[None],
            num_qubits,
            n,
            (0.0, 0.0),
            0,
            n,
            ROUND_OFF,
            scratch,
        )
        if not math.isfinite(norm):
            return None
        if real == (imag <= HERMITIAN_TOLERANCE * norm):
            return LoadedTerms(target, None, Space.plain(n))
        real = not real
    return None
