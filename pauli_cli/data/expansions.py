"""An operator as 4^Q coefficients, which may stay in a file and are read in chunks."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from pauli_cli.data import indices, labels
from pauli_cli.data.arrays import CHUNK, Array, as_double, spans, working_dtype
from pauli_cli.data.dropped import Dropped
from pauli_cli.data.magnitudes import Magnitudes, select
from pauli_cli.data.matrices import Entries, SparseMatrix
from pauli_cli.data.space import Space
from pauli_cli.runtime.errors import PauliError
from pauli_cli.runtime.progress import tracked
from pauli_cli.runtime.resources import available_threads
from pauli_cli.runtime.threads import map_on_threads


class Chunk(NamedTuple):
    """Some of the non-zero coefficients, with their indices."""

    indices: np.ndarray
    values: np.ndarray

    def where(self, keep: np.ndarray) -> "Chunk":
        """Return the terms that a boolean mask, or a list of positions, selects."""
        positions = np.flatnonzero(keep) if keep.dtype == bool else keep
        return Chunk(self.indices.take(positions), self.values.take(positions))

    def within(self, floor: float, ceiling: float = math.inf) -> "Chunk":
        """Return the terms with floor ≤ |c| < ceiling."""
        positions, values = select(self.values, floor, ceiling)
        return Chunk(self.indices.take(positions), values)

    def entries(self) -> Entries:
        """Return the values at the row and the column that each index interlaces."""
        return Entries(*labels.deinterlace(self.indices), self.values)

    @staticmethod
    def join(parts: Iterable["Chunk"], dtype: np.dtype, num_qubits: int = 1) -> "Chunk":
        """Return the parts as one chunk. `num_qubits` sets the index's dtype if all are empty."""
        filled = [part for part in parts if len(part.values)]
        if not filled:
            return Chunk(indices.identities(0, num_qubits), np.empty(0, dtype))
        index, values = zip(*filled, strict=True)
        return Chunk(np.concatenate(index), np.concatenate([np.empty(0, dtype), *values]))


class Survey(NamedTuple):
    """The histogram of an operator's magnitudes, and a way to read the terms in a range of them."""

    magnitudes: Magnitudes
    between: Callable[[float, float], Iterable[Chunk]]
    """Reads the terms with floor ≤ |c| < ceiling."""
    threads: int = 1
    """The number of threads that are worth using on those chunks."""

    def above(self, floor: float) -> Iterable[Chunk]:
        """Read the terms with |c| ≥ floor."""
        return self.between(floor, math.inf)


@dataclass(frozen=True, eq=False)
class Expansion:
    """All 4^Q coefficients in order if `index` is None, else those at `index`."""

    coefficients: Array
    index: Array | None
    space: Space
    dropped: Dropped | None = None
    """What cuts have removed on the way here."""

    @property
    def num_qubits(self) -> int:
        return self.space.num_qubits

    @property
    def dimension(self) -> int:
        return self.space.dimension

    @property
    def dtype(self) -> np.dtype:
        return working_dtype(self.coefficients.dtype)

    def chunks(self, description: str = "Reading") -> Iterator[Chunk]:
        """Yield the non-zero coefficients, checked, under a progress bar with this description."""
        parts = self._spans()
        return map(self._read, tracked(parts, description, len(parts)))

    def survey(
        self, visit: Callable[[slice, np.ndarray], None] | None = None, threads: int | None = None
    ) -> Survey:
        """Take the histogram in one pass on all threads, and note where the large terms are.

        `visit` is called on the way with each span, and a mask of its values that are not zero.
        """
        parts = self._spans()
        workers = 1 if len(parts) < 2 else min(threads or available_threads(), len(parts))

        def look_at(span: slice) -> Magnitudes:
            values = as_double(self.coefficients[span])
            found = Magnitudes.of(values)
            if self.index is not None or found.ceiling == math.inf:
                self._read(span)  # which checks it
            if visit:
                has_no_zero = found.count == len(values)
                visit(span, np.ones(len(values), bool) if has_no_zero else values != 0)
            return found

        total, ceilings = Magnitudes(), []
        for found in tracked(map_on_threads(look_at, parts, workers), "Reading", len(parts)):
            total += found
            ceilings.append(found.ceiling)

        def between(floor: float, ceiling: float) -> Iterator[Chunk]:
            reaching = [span for span, top in zip(parts, ceilings, strict=True) if top > floor]
            read = partial(self._select, floor=floor, ceiling=ceiling)
            return tracked(map_on_threads(read, reaching, workers), "Cutting", len(reaching))

        return Survey(total, between, workers)

    def sparse(self) -> SparseMatrix:
        """Return a view of the coefficients at the row and column that their index interlaces."""
        indices.require_all_states(self.num_qubits, "the matrix")
        size, slots = 1 << self.num_qubits, len(self.coefficients)
        return SparseMatrix(size, self.dtype, slots, lambda span: self._read(span).entries())

    def _spans(self) -> list[slice]:
        """Return the steps of a pass, which hold fewer terms the wider those are."""
        step = CHUNK // indices.count_words(self.num_qubits)
        return list(spans(len(self.coefficients), step))

    def _select(self, span: slice, floor: float = 0.0, ceiling: float = math.inf) -> Chunk:
        positions, values = select(self.coefficients[span], floor, ceiling)
        if self.index is not None:
            dtype = indices.index_dtype(self.num_qubits)
            return Chunk(self.index[span][positions].astype(dtype, copy=False), values)
        positions += span.start
        return Chunk(positions.view(np.uint64), values)

    def _read(self, span: slice) -> Chunk:
        """Return the span's terms, or refuse an index or a coefficient that cannot be."""
        chunk = self._select(span)
        fits = indices.fits(chunk.indices, self.num_qubits)
        if not fits.all():
            raise PauliError(
                f"the index {indices.to_integer(chunk.indices[~fits])} does not fit "
                f"{self.num_qubits} qubits; correct the index or num_qubits"
            )
        if not np.isfinite(chunk.values.view(float)).all():
            bad = indices.to_integer(chunk.indices[~np.isfinite(chunk.values)])
            raise PauliError(
                f"the coefficient at index {bad} is NaN or infinite; replace it with a finite "
                "number"
            )
        return chunk


class Coordinates(Expansion):
    """The entries of the padded matrix, at the index that interlaces row and column bits."""

    def matrix(self) -> SparseMatrix:
        """Return the matrix as it was before padding."""
        matrix = self.sparse().restricted(self.space.positions)
        return replace(matrix, origin=self.space.origin_of_rows, dropped=self.dropped)
