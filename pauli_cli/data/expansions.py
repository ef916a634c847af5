"""An operator as 4^Q coefficients, which may stay in a file and are read in chunks."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from pauli_cli.data import labels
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
    """Some of the non-zero coefficients."""

    indices: np.ndarray
    values: np.ndarray

    def where(self, keep: np.ndarray) -> "Chunk":
        positions = np.flatnonzero(keep) if keep.dtype == bool else keep
        return Chunk(self.indices.take(positions), self.values.take(positions))

    def within(self, floor: float, ceiling: float = math.inf) -> "Chunk":
        positions, values = select(self.values, floor, ceiling)
        return Chunk(self.indices.take(positions), values)

    def entries(self) -> Entries:
        return Entries(*labels.deinterlace(self.indices), self.values)

    @staticmethod
    def join(parts: Iterable["Chunk"], dtype: np.dtype) -> "Chunk":
        empty = Chunk(np.empty(0, np.uint64), np.empty(0, dtype))
        return Chunk(*map(np.concatenate, zip(empty, *parts, strict=True)))


class Survey(NamedTuple):
    """The sizes of all of an operator's terms, and a way to those from a floor up to a ceiling."""

    magnitudes: Magnitudes
    between: Callable[[float, float], Iterable[Chunk]]
    threads: int = 1
    """How many are worth using on those chunks."""

    def above(self, floor: float) -> Iterable[Chunk]:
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
        count = len(self.coefficients)
        return map(self._read, tracked(spans(count), description, -(-count // CHUNK)))

    def survey(
        self, visit: Callable[[slice, np.ndarray], None] | None = None, threads: int | None = None
    ) -> "Survey":
        """One pass on all threads, after which the large coefficients are quickly found. `visit`
        is told on the way which of each span's values are not zero."""
        parts = list(spans(len(self.coefficients)))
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
        """The coefficients at the row and column that their index interlaces."""
        size, slots = 1 << self.num_qubits, len(self.coefficients)
        return SparseMatrix(size, self.dtype, slots, lambda span: self._read(span).entries())

    def _select(self, span: slice, floor: float = 0.0, ceiling: float = math.inf) -> Chunk:
        positions, values = select(self.coefficients[span], floor, ceiling)
        if self.index is not None:
            return Chunk(self.index[span][positions].astype(np.uint64), values)
        positions += span.start
        return Chunk(positions.view(np.uint64), values)

    def _read(self, span: slice) -> Chunk:
        """The span's terms, checked."""
        chunk = self._select(span)
        index = chunk.indices
        if len(index) and int(index.max()) >> 2 * self.num_qubits:
            raise PauliError(
                f"the index {index.max()} does not fit {self.num_qubits} qubits; correct the index "
                "or num_qubits"
            )
        if not np.isfinite(chunk.values.view(float)).all():
            raise PauliError(
                f"the coefficient at index {index[~np.isfinite(chunk.values)][0]} is NaN or "
                "infinite; replace it with a finite number"
            )
        return chunk


class Coordinates(Expansion):
    """The entries of the padded matrix, at the index that interlaces row and column bits."""

    def matrix(self) -> SparseMatrix:
        """The matrix as it was before padding."""
        matrix = self.sparse().restricted(self.space.positions)
        return replace(matrix, origin=self.space.origin, dropped=self.dropped)
