"""XOR classes that are few or short enough to be held whole, and transformed in one call.

That spares the planning of `SparseTransform`, which takes longer than such a transform.
"""

import math

import numpy as np

from pauli_cli.data.arrays import COMPLEX, REAL
from pauli_cli.data.expansions import Chunk
from pauli_cli.data.magnitudes import count_non_zero
from pauli_cli.data.matrices import Entries
from pauli_cli.transform.dtype_guess import looks_real
from pauli_cli.transform.kernel.kernel_calls import Workspace, transform_classes
from pauli_cli.transform.kernel.kernel_types import WHOLE_CLASSES, ClassBatch, Operation

MOST_QUBITS = 8
"""Of a sparse matrix. A larger one may have enough classes for several threads."""

_DECOMPOSE = Operation.DECOMPOSE
_workspace = Workspace()


def spread_over_classes(entries: Entries, num_qubits: int) -> ClassBatch | None:
    """Return the occupied classes with all their 2^Q values, and the diagonal first in any case.

    Return None if an entry is repeated or zero. The thread's next call overwrites the values.
    """
    row, col, data = entries
    size, mask_of_entry = 1 << num_qubits, (row ^ col).astype(np.intp)
    is_occupied = np.zeros(size, bool)
    is_occupied[0] = is_occupied[mask_of_entry] = True
    (masks,) = is_occupied.nonzero()
    starts = np.arange(0, (len(masks) + 1) * size, size)
    start_of_mask = np.empty(size, np.intp)
    start_of_mask[masks] = starts[:-1]
    values = _workspace.array("classes", (4**MOST_QUBITS,), COMPLEX).view(data.dtype)
    values = values[: len(masks) * size]
    values.fill(0)
    places = start_of_mask[mask_of_entry]
    places += row
    values[places] = data
    if count_non_zero(values) != len(data):
        return None
    return ClassBatch(masks.view(np.uint64), starts.view(np.uint64), WHOLE_CLASSES, values)


def terms_of_classes(classes: ClassBatch, num_qubits: int) -> Chunk | None:
    """Return the non-zero terms of whole classes, by class. Return None if any is not finite."""
    is_real = _starts_hermitian(classes, num_qubits)
    terms, norms = transform_classes(
        _DECOMPOSE, classes, num_qubits, REAL if is_real else COMPLEX, _workspace
    )
    if not math.isfinite(norms.real):
        return None
    if looks_real(_DECOMPOSE, norms) == is_real:
        return terms
    dtype = COMPLEX if is_real else REAL
    return transform_classes(_DECOMPOSE, classes, num_qubits, dtype, _workspace)[0]


def _starts_hermitian(classes: ClassBatch, num_qubits: int) -> bool:
    """Guess whether the result is real, from one entry of the last class and its mirror image."""
    if not len(classes.masks):
        return True
    last = classes.values[-(1 << num_qubits) :]
    row = int(last.astype(bool).argmax())
    return bool(last.item(row) == last.item(row ^ classes.masks.item(-1)).conjugate())
