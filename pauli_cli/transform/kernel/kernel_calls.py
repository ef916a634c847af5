"""The transform of some XOR classes: on the compiled kernel if there is one, else on NumPy."""

import threading
from functools import cache

import numpy as np

from pauli_cli.data.arrays import aligned_empty
from pauli_cli.data.expansions import Chunk
from pauli_cli.runtime import kernels
from pauli_cli.transform.kernel import numpy_kernel
from pauli_cli.transform.kernel.kernel_types import ROUND_OFF, ClassBatch, Norms, Operation, Tiling

MIN_TILE_BITS = 3
"""A vector holds up to 2^3 classes."""

STRIP = 16
"""Classes of a dense operator that the compiled kernel transforms together."""

_BLOCK_BITS = 15  # a long class is transformed in blocks of at most 2^15 values

# From 4 MiB on NumPy asks for huge pages, which keep a buffer's cache sets evenly used.
_WORTH_HUGE_PAGES, _ON_HUGE_PAGES = 512 << 10, 6 << 20


class Workspace(threading.local):
    """Buffers that each thread reuses from task to task, as fresh pages cost a fault each."""

    def __init__(self) -> None:
        self._buffers: dict[str, np.ndarray] = {}

    def array(self, name: str, shape: tuple[int, ...], dtype: np.dtype | type) -> np.ndarray:
        """Return this thread's buffer of this name and shape. Its dtype must not change."""
        if name not in self._buffers or self._buffers[name].shape != shape:
            self._buffers[name] = aligned_empty(shape, dtype)
        return self._buffers[name]

    def scratch(self, size: int) -> np.ndarray:
        """Return this thread's scratch for the kernel, of at least `size` bytes."""
        size = max(size, _ON_HUGE_PAGES) if size > _WORTH_HUGE_PAGES else size
        return self.array("scratch", (size,), np.uint8)


def scratch_bytes(num_qubits: int, planes: int) -> int:
    """Return the bytes for `planes` real columns of 2^Q values, by interface.h's formula."""
    size = 1 << num_qubits
    return (size + size // 64 + 64) * 8 * planes + 64


@cache
def _class_scratch_bytes(num_qubits: int, threads: int) -> int:
    """Return the bytes for two buffers a thread, and for both parts of a complex class."""
    buffer = scratch_bytes(min(num_qubits, _BLOCK_BITS), 1)
    return 2 * threads * buffer + scratch_bytes(num_qubits, 2)


def transform_slice(
    operation: Operation,
    source: np.ndarray,
    target: np.ndarray,
    tiling: Tiling,
    classes: range,
    workspace: Workspace,
) -> Norms:
    """Overwrite some XOR classes of `target`, all in one slice, and return their norms.

    Each array holds the slice's tiles, or everything as one tile: as (tile, row, column) with any
    strides, or as (tile, interlaced index). A float64 target takes the result's real part.
    """
    variant = kernels.active()
    if variant == "numpy":
        return numpy_kernel.transform_slice(operation, source, target, tiling, classes)
    norms = kernels.native.transform_slice(
        variant,
        operation,
        source,
        target,
        tiling.num_qubits,
        tiling.dimension,
        (tiling.delta.real, tiling.delta.imag),
        classes.start,
        classes.stop,
        ROUND_OFF,
        workspace.scratch(scratch_bytes(tiling.num_qubits, 2 * STRIP)),
    )
    return Norms(*norms)


def transform_classes(
    operation: Operation,
    batch: ClassBatch,
    num_qubits: int,
    dtype: np.dtype,
    workspace: Workspace,
    threads: int = 1,
) -> tuple[Chunk, Norms]:
    """Return the non-zero results of sparse classes, by class and then by position.

    The threads share each class in turn, which pays only for long ones.
    """
    if operation == Operation.COPY:
        return numpy_kernel.copy_classes(batch)
    variant = kernels.active()
    if variant == "numpy":
        return numpy_kernel.transform_classes(operation, batch, num_qubits, dtype)
    room = len(batch.masks) << num_qubits
    index, values = np.empty(room, np.uint64), np.empty(room, dtype)
    scratch = workspace.scratch(_class_scratch_bytes(num_qubits, threads))
    count, real_norm, imag_norm = kernels.native.transform_classes(
        variant, operation, num_qubits, *batch, index, values, ROUND_OFF, threads, scratch
    )
    index.resize(count, refcheck=False)
    values.resize(count, refcheck=False)
    return Chunk(index, values), Norms(real_norm, imag_norm)
