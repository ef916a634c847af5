"""Square matrices, dense or sparse, in memory or read piece by piece."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from pauli_cli.data.arrays import Array, as_double, spans, sum_repeats, working_dtype
from pauli_cli.data.bit_strings import BitStrings
from pauli_cli.data.dropped import Dropped
from pauli_cli.data.origin import UNKNOWN, Origin
from pauli_cli.data.space import Space
from pauli_cli.runtime.errors import PauliError
from pauli_cli.runtime.resources import require_memory

_TOO_LARGE = "use a larger machine or a smaller operator"


class Entries(NamedTuple):
    """Entries of a matrix, as three equally long arrays."""

    row: np.ndarray
    col: np.ndarray
    data: np.ndarray

    def where(self, keep: np.ndarray) -> "Entries":
        """Return the entries that a boolean mask, or a list of positions, selects."""
        return Entries(self.row[keep], self.col[keep], self.data[keep])

    def within(self, strings: BitStrings) -> "Entries":
        """Return the entries between these strings, numbered by their places in the list."""
        if strings.listed is None:
            inside = np.maximum(self.row, self.col) < strings.count
            return self if inside.all() else self.where(inside)
        row, col = strings.places(self.row), strings.places(self.col)
        return Entries(row, col, self.data).where((row >= 0) & (col >= 0))

    @staticmethod
    def join(parts: list["Entries"]) -> "Entries":
        """Return the entries of all parts, of which there must be at least one."""
        return Entries(*map(np.concatenate, zip(*parts, strict=True)))


@dataclass(frozen=True, kw_only=True)
class _Described:
    """What a matrix carries beside its entries. Views such as `restricted` do not inherit it."""

    origin: Origin = UNKNOWN
    dropped: Dropped | None = None
    """What cuts removed from the terms that it was made from."""


@dataclass(frozen=True)
class SparseMatrix(_Described):
    """Entries in any order; repeats add up. `read` returns those in a span of the slots."""

    dimension: int
    dtype: np.dtype
    slots: int
    read: Callable[[slice], Entries]

    @staticmethod
    def from_arrays(row: Array, col: Array, data: Array, shape: tuple[int, ...]) -> "SparseMatrix":
        """Return a view of three arrays, whose indices are checked as they are read.

        Repeated entries add up, except that True and True make True, as in SciPy.
        """
        check_matrix(shape, data.dtype)
        if data.dtype.kind == "b" and not (_ascends(row, col) or _ascends(col, row)):
            row, col, data = _true_entries_once(row, col, data)

        def read(span: slice) -> Entries:
            entries = Entries(_signed(row[span]), _signed(col[span]), as_double(data[span]))
            for axis in entries.row, entries.col:
                # Seen as unsigned, a negative index is too large.
                if len(axis) and axis.view(f"u{axis.itemsize}").max() >= shape[0]:
                    raise PauliError(
                        f"an entry lies outside the {shape[0]}x{shape[1]} matrix; check the "
                        "shape, and that rows and columns count from 0"
                    )
            return entries

        return SparseMatrix(int(shape[0]), working_dtype(data.dtype), len(data), read)

    @property
    def space(self) -> Space:
        return Space.plain(self.dimension, self.origin)

    def chunks(self) -> Iterator[Entries]:
        """Yield the entries, one step of a stream at a time."""
        return map(self.read, spans(self.slots))

    def check_finite(self) -> None:
        """Refuse an entry that is NaN or infinite, with its position."""
        for entries in self.chunks():
            check_finite(entries)

    def sparse(self) -> "SparseMatrix":
        """Return the matrix itself, as a `DenseMatrix` returns its entries."""
        return self

    def restricted(self, strings: BitStrings) -> "SparseMatrix":
        """Return a view of the matrix between these rows and columns."""
        return SparseMatrix(
            strings.count, self.dtype, self.slots, lambda span: self.read(span).within(strings)
        )

    def moved(self, destinations: np.ndarray, dimension: int) -> "SparseMatrix":
        """Return a view, of this dimension, in which row and column k are at `destinations[k]`."""

        def read(span: slice) -> Entries:
            row, col, data = check_finite(self.read(span))
            return Entries(destinations[row], destinations[col], data)

        return SparseMatrix(dimension, self.dtype, self.slots, read)

    def diagonal(self) -> np.ndarray:
        """Return the diagonal entries that are stored; the others are zero."""
        parts = [part.where(part.row == part.col) for part in self.chunks()]
        row, _, data = Entries.join(parts or [self.read(slice(0, 0))])
        return sum_repeats(row, data)[1]

    def load(self) -> Any:
        """Return the whole matrix as a SciPy `csr_array`."""
        from scipy.sparse import csr_array

        require_memory(64 * self.slots + 16 * self.dimension, "the sparse matrix", _TOO_LARGE)
        row, col, data = check_finite(self.read(slice(0, self.slots)))
        return csr_array((data, (row, col)), shape=(self.dimension, self.dimension))


@dataclass(frozen=True)
class DenseMatrix(_Described):
    """A square array, in memory or in a file."""

    array: Array
    transposed: bool = False
    """The array holds the transpose, as Fortran and MATLAB store a matrix."""

    def __post_init__(self) -> None:
        shape = self.array.shape
        check_matrix(shape[::-1] if self.transposed else shape, self.array.dtype)

    @property
    def dimension(self) -> int:
        return self.array.shape[0]

    @property
    def dtype(self) -> np.dtype:
        return working_dtype(self.array.dtype)

    @property
    def space(self) -> Space:
        return Space.plain(self.dimension, self.origin)

    def rows(self, span: slice) -> np.ndarray:
        """Return a span of rows in double precision."""
        return as_double(self.array[:, span].T if self.transposed else self.array[span])

    def load(self) -> np.ndarray:
        """Return the whole matrix in double precision. It may be the caller's own array."""
        if not isinstance(self.array, np.ndarray):
            require_memory(self.dimension**2 * self.dtype.itemsize, "the matrix", _TOO_LARGE)
        return self.rows(slice(None))

    def check_finite(self, part: np.ndarray) -> np.ndarray:
        """Return a part of this matrix; or, if it is not finite, find the entry and refuse it."""
        if not np.isfinite(part).all():
            self.sparse().check_finite()
        return part

    def sparse(self) -> SparseMatrix:
        """Return a view of the non-zero entries, with one slot for each entry of the array."""
        n = self.dimension

        def read(span: slice) -> Entries:
            top = span.start // n
            band = self.array[top : -(-span.stop // n)].reshape(-1)
            values = as_double(band[span.start - top * n : span.stop - top * n])
            found = np.flatnonzero(values)
            row, col = np.divmod(found + span.start, n)
            return Entries(*((col, row) if self.transposed else (row, col)), values[found])

        return SparseMatrix(n, self.dtype, n * n, read)

    def diagonal(self) -> np.ndarray:
        """Return the diagonal in double precision."""
        blocks = (self.array[span, span].diagonal().copy() for span in spans(self.dimension, 128))
        return as_double(np.concatenate(list(blocks)))


Matrix: TypeAlias = DenseMatrix | SparseMatrix


def check_matrix(shape: tuple[int, ...], dtype: np.dtype) -> None:
    """Refuse an array that is no square matrix of numbers."""
    if dtype.kind not in "biufc":
        held = {"U": "text", "S": "text", "O": "text or objects"}.get(dtype.kind, dtype)
        raise PauliError(f"the matrix holds {held} where numbers belong; save it as numbers")
    size = "x".join(map(str, shape))
    if 0 in shape:
        raise PauliError(f"the matrix is empty ({size}); give one with at least one row")
    if len(shape) == 1:
        raise PauliError(
            f"the array has shape {shape}, which is not square; {advice_on_shape(shape)}"
        )
    if len(shape) != 2:
        is_stack = len(shape) > 2 and shape[-1] == shape[-2]
        hint = ", or give the stack to decompose_array" if is_stack else ""
        raise PauliError(
            f"the array has shape {shape}, which is not square; give a 2-D matrix{hint}"
        )
    if shape[0] != shape[1]:
        raise PauliError(f"the matrix is {size}, not square; {advice_on_shape(shape)}")


def advice_on_shape(shape: tuple[int, ...]) -> str:
    """Say how a vector or a rectangular matrix becomes an operator."""
    if len(shape) == 1 or 1 in shape:
        return "if the vector is a diagonal, give scipy.sparse.diags_array(v) of its values"
    side = max(shape)
    return f"if a rectangular matrix is meant, pad it with zeros to {side}x{side}"


def check_finite(entries: Entries) -> Entries:
    """Return the entries, or refuse the first that is NaN or infinite."""
    bad = np.flatnonzero(~np.isfinite(entries.data))
    if len(bad):
        row, col, value = (part[bad[0]] for part in entries)
        raise PauliError(
            f"the entry at row {row}, column {col} (counted from 0) is "
            f"{'NaN' if np.isnan(value) else 'infinite'}; replace it with a finite number"
        )
    return entries


def _ascends(major: Array, minor: Array) -> bool:
    """Tell whether positions are in strict order, by `major` and then `minor`, so none repeats."""
    for span in spans(len(major)):
        with_previous = slice(max(0, span.start - 1), span.stop)
        major_steps = np.diff(_signed(major[with_previous]))
        minor_steps = np.diff(_signed(minor[with_previous]))
        if not np.where(major_steps == 0, minor_steps > 0, major_steps > 0).all():
            return False
    return True


def _true_entries_once(row: Array, col: Array, data: Array) -> Entries:
    require_memory(64 * len(data), "merging repeated boolean entries", "store them as numbers")
    entries = Entries(row[:], col[:], data[:])
    entries = entries.where(entries.data)
    entries = entries.where(np.lexsort((entries.col, entries.row)))
    is_first = np.ones(len(entries.data), bool)
    is_first[1:] = (np.diff(entries.row) != 0) | (np.diff(entries.col) != 0)
    return entries.where(is_first)


def _signed(index: np.ndarray) -> np.ndarray:
    return index if index.dtype in (np.int32, np.int64) else index.astype(np.int64)
