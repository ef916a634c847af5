"""A sparse matrix whose entries are computed a band of rows at a time, from Pauli terms."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from pauli_cli.data.arrays import COMPLEX, REAL, spans
from pauli_cli.data.matrices import Entries, SparseMatrix
from pauli_cli.runtime import progress
from pauli_cli.runtime.errors import overflow
from pauli_cli.runtime.resources import available_threads, require_memory
from pauli_cli.runtime.threads import map_on_threads

Arrays: TypeAlias = tuple[np.ndarray, ...]

SLOTS_PER_BAND = 1 << 18
"""Rows times XOR classes. So many entries stay in cache while they are sorted or packed."""

_MIN_ROWS_PER_BAND = 64
_SAMPLED_BANDS = 16
_BYTES_PER_CHECK = 64 << 20


class Bands(NamedTuple):
    """A square matrix, as functions that give the entries in a span of its rows."""

    size: int
    num_classes: int
    """No row has more entries, real and imaginary ones together."""
    parts: Sequence[Callable[[slice], Entries]]
    """For the real part, and for the imaginary part if there is one. The entries come by XOR class
    and then by row. Rows count from the start of the span."""

    @property
    def dtype(self) -> np.dtype:
        return COMPLEX if len(self.parts) > 1 else REAL

    def view(self) -> SparseMatrix:
        """Return the matrix as one that is read piece by piece, and never held."""
        width = max(1, self.num_classes)

        def read(span: slice) -> Entries:
            first, end = -(-span.start // width), -(-span.stop // width)
            row, col, data = self._entries(slice(first, end))
            return Entries(row + first, col, data)

        return SparseMatrix(self.size, self.dtype, self.size * width, read)

    def to_csr(self, threads: int | None = None) -> Any:
        """Return the matrix as a `csr_array`, which is real if it has no imaginary part."""
        from scipy.sparse import csr_array

        index_type = np.int32 if self.size < 1 << 31 else np.int64

        def by_row(band: slice) -> Arrays:
            row, col, data = self._entries(band)
            shape = band.stop - band.start, self.size
            part = csr_array((data, (row.astype(index_type), col.astype(index_type))), shape)
            return part.data, part.indices, np.diff(part.indptr)

        rows_per_band = max(_MIN_ROWS_PER_BAND, SLOTS_PER_BAND // max(1, self.num_classes))
        what = f"the matrix of {self.size:,} states"
        parts = collect(by_row, self.size, rows_per_band, what, copies=2, threads=threads)
        data, columns, counts = map(np.concatenate, zip(*parts, strict=True))
        del parts
        if data.dtype.kind == "c" and not data.imag.any():
            data = data.real.copy()
        starts = np.zeros(self.size + 1, index_type if len(data) < 1 << 31 else np.int64)
        np.cumsum(counts, out=starts[1:])
        return csr_array((data, columns, starts), (self.size, self.size))

    def _entries(self, rows: slice) -> Entries:
        entries, *imaginary = (part(rows) for part in self.parts)
        if imaginary:
            entries = Entries.join([entries, imaginary[0]._replace(data=1j * imaginary[0].data)])
        if not np.isfinite(entries.data).all():
            raise overflow()
        return entries


def collect(
    make: Callable[[slice], Arrays],
    size: int,
    rows_per_band: int,
    what: str,
    copies: int = 1,
    spare_bytes: int = 0,
    threads: int | None = None,
) -> list[Arrays]:
    """Return the arrays that `make` gives for each band of rows, unless they outgrow the memory.

    The caller needs room for so many `copies` of them, and for `spare_bytes`. That is estimated
    from a few bands, so that a refusal is quick, and checked again as the arrays grow.
    """
    way_out = "use a larger machine, or keep fewer states"
    require_memory(spare_bytes + size, what, way_out)
    count = -(-size // rows_per_band)
    if count > 4 * _SAMPLED_BANDS:
        firsts = np.random.default_rng(0).integers(count - 1, size=_SAMPLED_BANDS) * rows_per_band
        sample = (make(slice(first, first + rows_per_band)) for first in firsts.tolist())
        expected = sum(map(_nbytes, sample)) * count // _SAMPLED_BANDS
        require_memory(copies * expected + spare_bytes, what, way_out)
    made = map_on_threads(
        make, spans(size, rows_per_band), min(count, threads or available_threads())
    )
    held, total, checked = [], 0, 0
    for arrays in progress.tracked(made, "Building the matrix", count):
        held.append(arrays)
        total += _nbytes(arrays)
        if total > checked + _BYTES_PER_CHECK:
            checked = total
            still_needed = (copies - 1) * total + spare_bytes + 2 * _BYTES_PER_CHECK
            require_memory(still_needed, f"the rest of {what}", way_out)
    return held


def _nbytes(arrays: Arrays) -> int:
    return sum(each.nbytes for each in arrays)
