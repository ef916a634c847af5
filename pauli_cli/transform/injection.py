"""Putting an n×n matrix on Q qubits, with Δ on the added diagonal (the paper's steps 2 to 4)."""

import cmath
import math
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from pauli_cli.core.errors import PauliError, log
from pauli_cli.core.labels import check_qubits, qubits_for
from pauli_cli.core.matrices import Entries, Matrix, SparseMatrix
from pauli_cli.core.operators import HERMITIAN_TOLERANCE

_SPARE_QUBITS_OF_A_SPARSE_MATRIX = 4  # it then fills a sixteenth of the XOR classes

Delta: TypeAlias = Literal["auto", "low"] | complex


@dataclass(frozen=True)
class Injection:
    delta: Delta = "auto"
    qubits: int | None = None


def choose_qubits(dimension: int, requested: int | None) -> int:
    least = qubits_for(dimension)
    if requested is not None and requested < least:
        raise PauliError(
            f"a {dimension}x{dimension} matrix needs at least {least} qubits, not {requested}; "
            "raise --qubits or leave it out"
        )
    num_qubits = least if requested is None else int(requested)
    check_qubits(num_qubits)
    return num_qubits


def best_form(matrix: Matrix, num_qubits: int) -> Matrix:
    """A dense matrix that is nearly all padding is a sparse one."""
    spare_qubits = num_qubits - qubits_for(matrix.dimension)
    return matrix.sparse() if spare_qubits >= _SPARE_QUBITS_OF_A_SPARSE_MATRIX else matrix


def choose_delta(matrix: Matrix, num_qubits: int, rule: Delta) -> complex:
    """Δ as a number; a float unless it has an imaginary part. Padding is announced."""
    if rule not in ("auto", "low") and (isinstance(rule, str) or not cmath.isfinite(rule)):
        raise PauliError(f"delta is {rule!r}; give 'auto', 'low' or a finite number")
    n, size = matrix.dimension, 1 << num_qubits
    if isinstance(rule, str):
        delta = _from_diagonal(matrix, rule) if n < size else 0j
    else:
        delta = complex(rule)
    value = delta if delta.imag else delta.real
    if n < size:
        log.info(
            f"padded {n}x{n} to {size}x{size} ({num_qubits} qubits) with delta = {value:.10g} on "
            "the added diagonal"
        )
    return value


def _from_diagonal(matrix: Matrix, rule: str) -> complex:
    stored = matrix.diagonal()
    if not np.isfinite(stored).all():
        return 0j  # the transform is about to report the entry, with its position
    diagonal = np.append(stored, np.zeros(min(2, matrix.dimension - len(stored))))
    if rule == "low":
        delta = complex(np.sort(diagonal)[:2][-1])
    else:
        delta = complex(*(_mean(part, matrix.dimension) for part in (diagonal.real, diagonal.imag)))
    negligible = abs(delta.imag) <= HERMITIAN_TOLERANCE * np.abs(diagonal.real).max()
    return complex(delta.real) if negligible else delta


def _mean(values: np.ndarray, count: int) -> float:
    """Exact summation, so that the dense and the sparse form of a matrix get the same Δ."""
    exponent = math.frexp(np.abs(values).max())[1]
    mean = math.fsum(np.ldexp(values, -exponent)) / count
    return float(np.clip(np.ldexp(mean, exponent), values.min(), values.max()))


def padded(matrix: Matrix, num_qubits: int, delta: complex) -> SparseMatrix:
    """A view of the matrix's entries, followed by those of the added diagonal."""
    inner = matrix.sparse()
    size = 1 << num_qubits
    added = size - inner.dimension if delta else 0
    dtype = np.result_type(inner.dtype, delta) if added else inner.dtype

    def read(span: slice) -> Entries:
        start, stop = (min(end, inner.slots) for end in (span.start, span.stop))
        entries = inner.read(slice(start, stop))
        if span.stop <= inner.slots:
            return entries._replace(data=entries.data.astype(dtype, copy=False))
        states = np.arange(span.start - start, span.stop - stop) + inner.dimension
        return Entries.join([entries, Entries(states, states, np.full(len(states), delta, dtype))])

    return SparseMatrix(size, dtype, inner.slots + added, read)
