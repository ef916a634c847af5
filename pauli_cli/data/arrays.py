"""Arrays that may be too large to load: all that the numerics know of a file."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from typing import TypeAlias

import numpy as np
from numpy.typing import DTypeLike

CHUNK = 1 << 18
"""Values in one step of a stream. It is fixed, so that no sum depends on the memory budget."""

REAL, COMPLEX = np.dtype(np.float64), np.dtype(np.complex128)

Region: TypeAlias = tuple[slice, ...]
Selection: TypeAlias = tuple[int | slice, ...]
"""One matrix of a stack: a number for each axis, but for two that are whole."""
Opener: TypeAlias = Callable[[], AbstractContextManager["Stored"]]


class Stored(ABC):
    """A 1-D or 2-D array that is read one region at a time."""

    shape: tuple[int, ...]
    dtype: np.dtype

    chunks: tuple[int, ...] | None = None
    """The blocks that can only be read whole, if there are any."""

    opener: Opener | None = None
    """Opens the same array in another process, if it has a name there."""

    @abstractmethod
    def read_into(self, region: Region, out: np.ndarray) -> None:
        """Fill `out`, which has contiguous rows and any numeric dtype."""

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, key: slice | Region) -> np.ndarray:
        region = self.bounded(key)
        out = np.empty([part.stop - part.start for part in region], self.dtype.newbyteorder("="))
        if out.size:
            self.read_into(region, out)
        return out

    def __setitem__(self, key: slice | Region, values: np.ndarray) -> None:
        raise TypeError(f"{type(self).__name__} is read-only")

    def bounded(self, key: slice | Region) -> Region:
        """Return an index as one slice for each axis, with both of its ends as numbers."""
        parts = key if isinstance(key, tuple) else (key,) + (slice(None),) * (len(self.shape) - 1)
        return tuple(slice(*p.indices(n)[:2]) for p, n in zip(parts, self.shape, strict=True))


Array: TypeAlias = np.ndarray | Stored


def read_into(array: Array, region: Region, out: np.ndarray) -> None:
    """Copy a region of an array, in memory or in a file, into `out`."""
    if isinstance(array, Stored):
        array.read_into(region, out)
    else:
        out[...] = array[region]


def spans(count: int, step: int = CHUNK) -> Iterator[slice]:
    """Yield the slices that cover `count` values in steps."""
    for start in range(0, count, step):
        yield slice(start, min(start + step, count))


def band_rows(width: int) -> int:
    """Return the number of rows of this width that make up one step of a stream."""
    return max(1, CHUNK // width)


def working_dtype(dtype: np.dtype) -> np.dtype:
    """Return float64 or complex128: all arithmetic is in double precision, whatever the input."""
    return COMPLEX if dtype.kind == "c" else REAL


def as_double(values: np.ndarray) -> np.ndarray:
    """Return the values in double precision, in a form that the kernels take."""
    return for_kernels(values, working_dtype(values.dtype))


def for_kernels(values: np.ndarray, dtype: np.dtype) -> np.ndarray:
    """Return an aligned array of this dtype. A matrix keeps its strides; a list is contiguous.

    SciPy and h5py give dtypes that name the machine's byte order. They equal NumPy's own, but
    describe themselves otherwise to a kernel, so such an array is viewed anew.
    """
    if not fits_kernels(values, dtype):
        with np.errstate(over="ignore"):  # an overflow becomes an infinity, which is reported
            values = np.array(values, dtype)
    if type(values) is np.ndarray and values.dtype is dtype:
        return values
    return np.asarray(values).view(dtype)


def fits_kernels(values: np.ndarray, dtype: np.dtype) -> bool:
    """Tell whether `for_kernels` can do without a copy."""
    flags = values.flags
    return values.dtype == dtype and flags.aligned and (values.ndim > 1 or flags.c_contiguous)


def sum_repeats(keys: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the distinct keys in ascending order, and the sum of each one's values."""
    order, distinct, starts = _sorted_runs(keys)
    with np.errstate(over="ignore", invalid="ignore"):
        return distinct, np.add.reduceat(values[order], starts)


def positions_by_key(keys: np.ndarray) -> Iterator[tuple[int, np.ndarray]]:
    """Yield each distinct key in ascending order, with the positions that hold it."""
    order, distinct, starts = _sorted_runs(keys)
    return zip(distinct.tolist(), np.split(order, starts)[1:], strict=True)


def _sorted_runs(keys: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    order = np.argsort(keys, kind="stable")
    return order, *np.unique(keys[order], return_index=True)


def aligned_empty(shape: tuple[int, ...], dtype: DTypeLike) -> np.ndarray:
    """Return an uninitialized array. A large one starts on a cache line, for the kernels."""
    if math.prod(shape) < 1 << 11:
        return np.empty(shape, dtype)
    size = math.prod(shape) * np.dtype(dtype).itemsize
    raw = np.empty(size + 64, np.uint8)
    start = -raw.ctypes.data % 64
    return raw[start : start + size].view(dtype).reshape(shape)
