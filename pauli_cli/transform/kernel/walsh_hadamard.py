"""The Walsh-Hadamard transform of plain arrays, on the kernel that transforms long XOR classes."""

import numpy as np

from pauli_cli.data.arrays import REAL
from pauli_cli.data.magnitudes import threads_for_pass
from pauli_cli.runtime import kernels
from pauli_cli.transform.kernel import numpy_kernel


def walsh_hadamard_in_place(values: np.ndarray) -> None:
    """Set values[..., z] to Σ_r (−1)^popcount(r & z) · values[..., r], in a C-contiguous array."""
    variant = kernels.active()
    if variant == "numpy" or values.dtype is not REAL:
        numpy_kernel.walsh_hadamard_in_place(values)
        return
    kernels.native.walsh_hadamard(variant, values, threads_for_pass(values.size))
