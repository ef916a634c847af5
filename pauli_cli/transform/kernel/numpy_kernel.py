"""The compiled kernel's arithmetic in NumPy, in the same order and so with the same bits."""

import numpy as np

from pauli_cli.data.arrays import spans, working_dtype
from pauli_cli.data.expansions import Chunk
from pauli_cli.data.labels import interlace
from pauli_cli.transform.kernel.kernel_types import (
    ROUND_OFF,
    WHOLE_CLASSES,
    ClassBatch,
    Norms,
    Operation,
    Tiling,
)

_POWERS_OF_I = np.array([1, 1j, -1, -1j])
_STRIP_VALUES = 1 << 16


def walsh_hadamard_in_place(values: np.ndarray) -> None:
    """Apply the butterflies along the last axis of a C-contiguous array, from qubit 0 up."""
    for qubit in range(values.shape[-1].bit_length() - 1):
        pairs = values.reshape(-1, 2, 1 << qubit)
        low, high = pairs[:, 0], pairs[:, 1]
        total = low + high
        np.subtract(low, high, out=high)
        low[...] = total


def transform_slice(
    operation: Operation, source: np.ndarray, target: np.ndarray, tiling: Tiling, classes: range
) -> Norms:
    """Do what `kernel_calls.transform_slice` does."""
    rows = np.arange(1 << tiling.num_qubits)
    norms = Norms(0.0, 0.0)
    for span in spans(len(classes), max(1, _STRIP_VALUES >> tiling.num_qubits)):
        masks = np.array(classes[span])
        row, col = np.broadcast_arrays(rows, rows ^ masks[:, None])
        values = _entries_of(masks, source, tiling)
        if operation == Operation.COPY:
            found = _finite_or_nan(values)
        else:
            values, found = _transform(operation, masks, values, target.dtype)
        stored, address = _locate(target, row, col, tiling)
        target[address] = values[stored]
        norms = norms.plus(found)
    return norms


def transform_classes(
    operation: Operation, batch: ClassBatch, num_qubits: int, dtype: np.dtype
) -> tuple[Chunk, Norms]:
    """Do what `kernel_calls.transform_classes` does."""
    masks, starts = batch.masks.astype(np.int64), batch.starts.astype(np.int64)
    values = np.zeros((len(masks), 1 << num_qubits), batch.values.dtype)
    owner = np.repeat(np.arange(len(masks)), np.diff(starts))
    span = slice(starts[0], starts[-1])
    values[owner, _positions(batch)] = batch.values[span]
    values, norms = _transform(operation, masks, values, dtype)
    owner, row = np.nonzero(values)
    return Chunk(interlace(row, row ^ masks[owner]), values[owner, row]), norms


def few_classes(matrix: np.ndarray, tiling: Tiling, most: int) -> ClassBatch | None:
    """Do what `occupied.few_classes` does."""
    size, n = 1 << tiling.num_qubits, len(matrix)
    is_occupied = np.zeros(size, bool)
    is_occupied[0] = tiling.delta != 0 and n < size
    for band in spans(n, max(1, _STRIP_VALUES // n)):
        row, col = np.nonzero(matrix[band])
        is_occupied[(row + band.start) ^ col] = True
        if np.count_nonzero(is_occupied) > most:
            return None
    masks = np.flatnonzero(is_occupied)
    values = _entries_of(masks, matrix[None], tiling)
    starts = np.arange(len(masks) + 1, dtype=np.uint64) * size
    return ClassBatch(masks.astype(np.uint64), starts, WHOLE_CLASSES, values.ravel())


def _entries_of(masks: np.ndarray, tiles: np.ndarray, tiling: Tiling) -> np.ndarray:
    """Return a row of 2^Q entries for each class, padding included."""
    rows = np.arange(1 << tiling.num_qubits)
    row, col = np.broadcast_arrays(rows, rows ^ masks[:, None])
    values = np.zeros(row.shape, working_dtype(tiles.dtype))
    values[masks == 0] = tiling.delta if tiles.dtype.kind == "c" else tiling.delta.real
    stored, address = _locate(tiles, row, col, tiling)
    values[stored] = tiles[address]
    return values


@np.errstate(all="ignore")
def transform_stack(forward: bool, source: np.ndarray, target: np.ndarray) -> None:
    """Fill `target` with the unfiltered transform of a stack of matrices, or with its inverse.

    One array is (matrix, row, column), and the other (matrix, interlaced index).
    """
    side = (source if forward else target).shape[-1]
    rows = np.arange(side)
    for classes in spans(side, max(1, _STRIP_VALUES // side)):
        masks = rows[classes, None]
        row, col = np.broadcast_arrays(rows, rows ^ masks)
        index, letters_y = interlace(row, col), np.bitwise_count(masks & rows).astype(int)
        for part in spans(len(source), max(1, _STRIP_VALUES // row.size)):
            values = source[part, row, col] if forward else source[part, index]
            planes = np.array([values.real, values.imag], order="C")
            planes = planes * (1 / side) if forward else _times_power_of_i(planes, -letters_y)
            walsh_hadamard_in_place(planes)
            real, imag = (_times_power_of_i(planes, letters_y) if forward else planes) + 0.0
            place = (part, index) if forward else (part, row, col)
            target.real[place] = real
            if target.dtype.kind == "c":
                target.imag[place] = imag


def _times_power_of_i(planes: np.ndarray, power: np.ndarray) -> np.ndarray:
    """Multiply by i^power. A complex product would turn an infinity in one part into NaN."""
    real, imag = planes
    turned = np.where(power & 1, [-imag, real], planes)
    return np.where(power & 2, -turned, turned)


def copy_classes(batch: ClassBatch) -> tuple[Chunk, Norms]:
    """Return the non-zero entries as they are, each at its interlaced index."""
    span = slice(batch.starts[0], batch.starts[-1])
    row, values = _positions(batch), batch.values[span]
    col = row ^ np.repeat(batch.masks, np.diff(batch.starts).astype(np.int64))
    return Chunk(interlace(row, col), values).where(values != 0), _finite_or_nan(values)


def _positions(batch: ClassBatch) -> np.ndarray:
    if len(batch.positions):
        return batch.positions[batch.starts[0] : batch.starts[-1]]
    size = int(batch.starts[-1] - batch.starts[0]) // max(1, len(batch.masks))
    return np.tile(np.arange(size, dtype=np.uint32), len(batch.masks))


def _finite_or_nan(values: np.ndarray) -> Norms:
    return Norms(0.0 if np.isfinite(values).all() else np.nan, 0.0)


def _locate(
    tiles: np.ndarray, row: np.ndarray, col: np.ndarray, tiling: Tiling
) -> tuple[np.ndarray, tuple[np.ndarray, ...]]:
    """Return which of these entries the tiles hold, and the index of each in the tiles."""
    interlaced = tiles.ndim == 2
    stored = (np.maximum(row, col) < tiling.dimension) | interlaced
    side = (1 << tiling.num_qubits) // len(tiles)
    tile, row = np.divmod(row[stored], side)
    col = col[stored] % side
    return stored, (tile, interlace(row, col)) if interlaced else (tile, row, col)


@np.errstate(all="ignore")  # NaN and infinity come out in the norms
def _transform(
    operation: Operation, masks: np.ndarray, values: np.ndarray, dtype: np.dtype
) -> tuple[np.ndarray, Norms]:
    """Transform each row of `values`, which is the XOR class with that row's mask."""
    size = values.shape[1]
    phase = _POWERS_OF_I[np.bitwise_count(masks[:, None] & np.arange(size)) % 4]
    forward = operation == Operation.DECOMPOSE
    values = values * (1 / size) if forward else values * phase.conj()
    unit = (np.abs(values.real) + np.abs(values.imag)).sum(axis=1, keepdims=True)
    imag_inputs = np.abs(values.imag).max(initial=0.0)
    walsh_hadamard_in_place(values)
    if forward:
        values = values * phase

    parts = values.view(np.float64)
    scale = unit + np.finfo(float).tiny
    squares = (parts / scale) ** 2
    total = squares.sum(axis=1, keepdims=True)
    threshold = ROUND_OFF.each * unit
    dropped = squares.sum(axis=1, keepdims=True, where=np.abs(parts) <= threshold)
    safe = ROUND_OFF.together * scale * np.sqrt(total / (2 * size))
    threshold = np.where(dropped > ROUND_OFF.together**2 * total, safe, threshold)
    parts[np.abs(parts) <= threshold] = 0.0

    real, imag = (
        float(np.hypot.reduce(scale[:, 0] * np.sqrt(squares[:, part::2].mean(axis=1))))
        for part in (0, 1)
    )
    norms = Norms(real if np.isfinite(unit).all() else np.nan, imag if forward else imag_inputs)
    return (values if dtype.kind == "c" else values.real), norms
