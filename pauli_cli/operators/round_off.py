"""What is left of terms that cancel. It is removed, so that they leave no term."""

from typing import Any

import numpy as np

from pauli_cli.runtime.errors import overflow

ROUND_OFF = 8 * np.finfo(float).eps
CANCELLED = 1e-9  # of what was added up; a term that is merely small stays


def clear_cancelled(sums: np.ndarray, sizes: np.ndarray) -> None:
    """Set those sums to zero that are round-off beside the sizes of what was added up in them.

    A coefficient from a transform carries the round-off of the largest one.
    """
    clear_below(sums, np.minimum(CANCELLED * sizes, ROUND_OFF * sizes.max(initial=0.0)))


def clear_below(values: np.ndarray, floor: Any) -> None:
    """Set real and imaginary parts up to the floor to zero, so that a Hermitian result is real."""
    if not np.isfinite(floor).all():
        raise overflow()
    for part in (values.real, values.imag) if values.dtype.kind == "c" else (values,):
        part[np.abs(part) <= floor] = 0.0


def sums_at(places: np.ndarray, values: np.ndarray, count: int) -> np.ndarray:
    """Return `count` sums, with each value added to the one at its place."""
    sums = np.bincount(places, values.real, count).astype(values.dtype, copy=False)
    if values.dtype.kind == "c":
        sums.imag = np.bincount(places, values.imag, count)
    return sums


def finished(values: np.ndarray, index: np.ndarray | None) -> tuple[np.ndarray, np.ndarray | None]:
    """Return a result's coefficients and index: finite, real if they can be, and without zeros."""
    if not np.isfinite(values).all():
        raise overflow()
    if values.dtype.kind == "c" and not values.imag.any():
        values = np.ascontiguousarray(values.real)
    if index is not None and not values.all():
        present = np.flatnonzero(values)
        values, index = values.take(present), index.take(present)
    return values, index
