"""The bare transform of plain arrays: any number of matrices at once, in their own precision."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pauli_cli.data.arrays import aligned_empty, for_kernels
from pauli_cli.runtime import kernels
from pauli_cli.runtime.errors import PauliError
from pauli_cli.runtime.resources import require_memory, thread_count
from pauli_cli.transform.kernel import numpy_kernel

_VALUES_A_THREAD = 1 << 15  # fewer take less time than starting a thread


class _Plan(NamedTuple):
    """What follows from the input's shape and dtype. It is cached, for calls in a loop."""

    forward: bool
    source_dtype: np.dtype
    shape: tuple[int, ...]
    dtype: np.dtype
    is_tiny: bool
    """Whether the kernel takes the shapes as they are, and is too quick to need threads."""


@lru_cache(maxsize=256)
def _plan(forward: bool, shape: tuple[int, ...], dtype: np.dtype, real_result: bool) -> _Plan:
    real_dtype = _precision_of(dtype)
    complex_dtype = np.result_type(real_dtype, 1j)
    result_shape = _coefficients_shape(shape) if forward else _matrices_shape(shape)
    has_kernels_shape = min(len(shape), len(result_shape)) <= 2 and shape[-1] > 1
    return _Plan(
        forward,
        complex_dtype if dtype.kind == "c" else real_dtype,
        result_shape,
        real_dtype if real_result else complex_dtype,
        has_kernels_shape and 0 < math.prod(shape) < _VALUES_A_THREAD,
    )


def transform_stack(
    source: np.ndarray,
    forward: bool,
    real_result: bool,
    out: np.ndarray | None,
    threads: int | None,
) -> np.ndarray:
    """Return the coefficients of a stack of matrices, or if not `forward` the reverse."""
    plan = _plan(forward, source.shape, source.dtype, real_result)
    forward, source_dtype, shape, dtype, is_tiny = plan
    variant = kernels.active()
    if out is not None:
        _check_out(out, source, plan)
    elif is_tiny and threads is None and source.dtype is source_dtype and variant != "numpy":
        result = np.empty(shape, dtype)
        try:
            kernels.native.transform_stack(variant, forward, source, result, 1)
        except ValueError:
            pass  # the array is not aligned, or its coefficients are not contiguous
        else:
            return result
    threads = max(1, min(thread_count(threads), source.size // _VALUES_A_THREAD))
    if out is not None and out.flags.c_contiguous and out.flags.aligned:
        _fill(np.asarray(out), source, plan, threads)
        return out
    require_memory(source.size * dtype.itemsize, "the result", "transform fewer matrices at once")
    result = aligned_empty(shape, dtype)
    _fill(result, source, plan, threads)
    if out is None:
        return result
    out[...] = result
    return out


def _fill(target: np.ndarray, source: np.ndarray, plan: _Plan, threads: int) -> None:
    source, target = for_kernels(source, plan.source_dtype), target.view(plan.dtype)
    if plan.forward:
        source = source.reshape(-1, *source.shape[-2:])
        target = target.reshape(-1, target.shape[-1])
    else:
        source = np.ascontiguousarray(source.reshape(-1, source.shape[-1]))
        target = target.reshape(-1, *target.shape[-2:])
    variant = kernels.active()
    if variant == "numpy" or source.shape[-1] == 1:
        numpy_kernel.transform_stack(plan.forward, source, target)
    else:
        kernels.native.transform_stack(variant, plan.forward, source, target, threads)


def as_array(given: ArrayLike) -> np.ndarray:
    """Return a dense NumPy array, and refuse what would silently lose its meaning as one."""
    if hasattr(given, "tocoo"):
        raise PauliError("the matrix is sparse; give it to decompose, or make it dense first")
    if np.ma.is_masked(given):
        raise PauliError("the array has masked entries; fill them in first")
    try:
        return np.asarray(given)
    except ValueError:
        raise PauliError("the rows or the matrices differ in size; give one array") from None


def _precision_of(dtype: np.dtype) -> np.dtype:
    if dtype.kind in "biu":
        return np.dtype(np.float64)
    if dtype.kind not in "fc":
        raise PauliError(f"the array holds {dtype} where numbers belong; give a numeric array")
    bits = np.finfo(dtype).bits
    if bits > 64:
        raise PauliError(
            f"the array holds {dtype}, which is more than double precision; round it with astype"
        )
    return np.dtype(np.float64 if bits == 64 else np.float32)


def _coefficients_shape(shape: tuple[int, ...]) -> tuple[int, ...]:
    if len(shape) < 2 or shape[-1] != shape[-2]:
        raise PauliError(f"the array has shape {shape}; give square matrices in its last two axes")
    if shape[-1].bit_count() != 1:
        raise PauliError(
            f"the matrices have {shape[-1]} rows, which is no power of two; pad them, or give "
            "each to decompose, which does"
        )
    return (*shape[:-2], shape[-1] ** 2)


def _matrices_shape(shape: tuple[int, ...]) -> tuple[int, ...]:
    side = math.isqrt(shape[-1]) if shape else 0
    if side.bit_count() != 1 or side * side != shape[-1]:
        raise PauliError(f"the array has shape {shape}; give 4^Q coefficients in its last axis")
    return (*shape[:-1], side, side)


def _check_out(out: np.ndarray, source: np.ndarray, plan: _Plan) -> None:
    if not isinstance(out, np.ndarray):
        raise PauliError(f"out is a {type(out).__name__}; give a NumPy array")
    if out.shape != plan.shape or out.dtype != plan.dtype:
        raise PauliError(
            f"out has shape {out.shape} and dtype {out.dtype}; give it the result's shape "
            f"{plan.shape} and dtype {plan.dtype}"
        )
    if not out.flags.writeable:
        raise PauliError("out is read-only; give an array that may be written")
    if np.may_share_memory(out, source):
        raise PauliError("out overlaps the input; give an array of its own")
