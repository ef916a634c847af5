"""The default placement and padding of a small NumPy array, at little fixed cost."""

import math
from typing import Any

import numpy as np

from pauli_cli.data.arrays import as_double
from pauli_cli.data.space import Space
from pauli_cli.data.terms import HERMITIAN_TOLERANCE
from pauli_cli.placement.injection import Injection
from pauli_cli.placement.jobs import announce_padding
from pauli_cli.transform.dense.occupied import Decomposed
from pauli_cli.transform.dense.small import MOST_QUBITS, transform_small

_QUBITS_BY_SHAPE = {(n, n): (n - 1).bit_length() for n in range(2, (1 << MOST_QUBITS) + 1)}
_DEFAULTS = Injection()
_TINY, _HUGE = 1e-100, 1e100  # between them, a sum needs no scaling


def decompose_small(matrix: Any) -> Decomposed | None:
    """Return what `decompose` does with no options, or None if the general path is needed."""
    if type(matrix) is not np.ndarray or matrix.dtype.kind not in "biufc":
        return None
    num_qubits = _QUBITS_BY_SHAPE.get(matrix.shape)
    if num_qubits is None:
        return None
    matrix, n = as_double(matrix), len(matrix)
    if n == 1 << num_qubits:
        return transform_small(matrix, Space.plain(n))
    delta = _mean_of_diagonal(matrix)
    if delta is None:
        return None
    space = Space(num_qubits, (n,), padding="auto", delta=delta)
    terms = transform_small(matrix, space)
    if terms is not None:
        announce_padding(space, _DEFAULTS)
    return terms


def _mean_of_diagonal(matrix: np.ndarray) -> complex | None:
    """Return the Δ of the rule "auto" to the last bit, or None if the entries are extreme.

    On so few numbers, Python's arithmetic is ten times as quick as NumPy's.
    """
    diagonal = matrix.diagonal()
    reals = diagonal.real.tolist()
    imags = diagonal.imag.tolist() if matrix.dtype.kind == "c" else []
    real = _mean(reals)
    if not any(imags):
        return real
    imag = _mean(imags)
    if real is None or imag is None:
        return None
    is_real = abs(imag) <= HERMITIAN_TOLERANCE * max(map(abs, reals))
    return real if is_real else complex(real, imag)


def _mean(values: list[float]) -> float | None:
    lowest, highest = min(values), max(values)
    largest = max(highest, -lowest)
    if largest != 0 and not _TINY < largest < _HUGE:
        return None
    return min(max(math.fsum(values) / len(values), lowest), highest)
