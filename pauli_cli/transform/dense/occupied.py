"""Dense matrices that are mostly zeros, as most Hamiltonians are.

One read of the array finds the XOR classes that hold an entry. If they are few, the sparse kernel
transforms those alone, and gives the same bits as the dense one. The scan of a full matrix gives up
after its first rows.
"""

from typing import NamedTuple, TypeAlias

import numpy as np

from pauli_cli.data.arrays import working_dtype
from pauli_cli.data.expansions import Chunk
from pauli_cli.data.terms import LoadedTerms
from pauli_cli.runtime import kernels
from pauli_cli.runtime.resources import require_memory
from pauli_cli.transform.kernel import numpy_kernel
from pauli_cli.transform.kernel.kernel_types import WHOLE_CLASSES, ClassBatch, Tiling
from pauli_cli.transform.sparse.whole_classes import terms_of_classes

LEAST_QUBITS = 7
"""A smaller matrix is transformed whole in less time than its classes are gathered."""

_BYTES_A_THREAD = 2 << 20  # scanning so many takes as long as starting a thread
_GATHERED_A_THREAD = 1 << 14  # entries; gathering fewer is not worth a thread
# Where 4^Q is over this many times the terms, a comparison sort beats a bitmap of all indices.
_INDICES_A_TERM = 1024


class MostlyZeros(NamedTuple):
    """A dense result whose array of 4^Q coefficients has not been filled yet."""

    non_zero: LoadedTerms
    """In the order of their index."""

    def filled(self) -> LoadedTerms:
        """Return all 4^Q coefficients."""
        terms = self.non_zero
        size = 4**terms.num_qubits
        way_out = "use the non-zero terms, as items() gives them"
        require_memory(size * terms.dtype.itemsize, "the array of all coefficients", way_out)
        coefficients = np.zeros(size, terms.dtype)
        assert terms.index is not None
        coefficients[terms.index.view(np.int64)] = terms.coefficients
        return terms.with_values(coefficients, None)


Decomposed: TypeAlias = LoadedTerms | MostlyZeros


def non_zero_terms(matrix: np.ndarray, tiling: Tiling, threads: int) -> Chunk | None:
    """Return the terms by index, or None if the dense kernel is needed.

    That is also so if a result is not finite, as the dense path names the entry at fault.
    """
    classes = few_classes(matrix, tiling, threads)
    if classes is None:
        return None
    terms = terms_of_classes(classes, tiling.num_qubits)
    return None if terms is None else in_index_order(terms, tiling.num_qubits)


def most_classes(num_qubits: int) -> int:
    """Return up to how many occupied classes the sparse kernel is the quicker one.

    Gathering and sorting cost more once the classes outgrow the cache, so the share falls from a
    tenth to a 32nd.
    """
    size = 1 << num_qubits
    return min(size // 10, max(96, size // 32))


def few_classes(matrix: np.ndarray, tiling: Tiling, threads: int) -> ClassBatch | None:
    """Return the occupied classes of the padded matrix, or None if there are too many.

    The matrix has single or double precision, and is complex if Δ is.
    """
    variant, (num_qubits, _, _, delta) = kernels.active(), tiling
    most = most_classes(num_qubits)
    if variant == "numpy":
        return numpy_kernel.few_classes(matrix, tiling, most)
    masks = np.empty(most, np.uint64)
    has_delta = bool(delta) and len(matrix) < 1 << num_qubits
    scanning = min(threads, matrix.nbytes // _BYTES_A_THREAD) or 1
    count = kernels.native.find_classes(variant, matrix, num_qubits, has_delta, masks, scanning)
    if count < 0:
        return None
    masks, starts = masks[:count], np.empty(count + 1, np.uint64)
    values = np.empty(count << num_qubits, working_dtype(matrix.dtype))
    gathering = min(threads, len(values) // _GATHERED_A_THREAD) or 1
    kernels.native.gather_classes(
        matrix, num_qubits, (delta.real, delta.imag), masks, starts, values, gathering
    )
    return ClassBatch(masks, starts, WHOLE_CLASSES, values)


def in_index_order(chunk: Chunk, num_qubits: int) -> Chunk:
    """Return terms that come class by class in the order of a dense result."""
    variant, (index, values) = kernels.active(), chunk
    if variant == "numpy" or len(index) * _INDICES_A_TERM < 4**num_qubits or len(index) < 64:
        order = index.argsort()
        return Chunk(index[order], values[order])
    ordered = Chunk(np.empty_like(index), np.empty_like(values))
    kernels.native.sort_by_index(variant, num_qubits, index, values, *ordered)
    return ordered
