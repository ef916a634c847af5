"""The Hermitian part of an operator, and whether the rest is small enough to leave out."""

import math
import sys
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.sparse import issparse

from pauli_cli.data.arrays import band_rows, spans
from pauli_cli.data.terms import HERMITIAN_TOLERANCE, LoadedTerms
from pauli_cli.runtime.errors import PauliError, log

NEARLY_HERMITIAN = 1e-6
"""What single precision, or an inverse, leaves in a matrix that should be Hermitian."""


class NotHermitian(PauliError):
    pass


def hermitian_terms(terms: LoadedTerms, forced: bool) -> LoadedTerms:
    values = terms.coefficients
    if values.dtype.kind != "c":
        return terms
    if values.imag.any():
        size = 1 << terms.num_qubits
        unit = max(np.abs(values.real).max(), np.abs(values.imag).max())
        padding, delta = size - terms.dimension, terms.space.delta / unit
        whole = size * float(np.linalg.norm(values / unit)) ** 2
        rest = size * float(np.linalg.norm(values.imag / unit)) ** 2
        if rest > HERMITIAN_TOLERANCE**2 * whole:  # the padding is no part of the operator
            rest = max(rest - padding * delta.imag**2, 0.0)
            whole = max(whole - padding * abs(delta) ** 2, rest)
        _judge(rest, whole, unit, forced)
    space = replace(terms.space, delta=terms.space.delta.real)
    return replace(terms, coefficients=np.ascontiguousarray(values.real), space=space)


def is_hermitian_to_round_off(matrix: Any, unit: float, forced: bool) -> bool:
    """If not, the caller takes its Hermitian part. `unit` is about the size of the entries."""
    n, unit = matrix.shape[0], max(unit, sys.float_info.min)
    is_one_band = isinstance(matrix, np.ndarray) and n <= band_rows(n)
    if is_one_band and not np.count_nonzero(matrix != matrix.T.conj()):
        return True
    rest = whole = 0.0
    for span in [slice(None)] if issparse(matrix) else spans(n, band_rows(n)):
        rows, cols = (matrix, matrix) if issparse(matrix) else (matrix[span], matrix[:, span])
        rest += _square_norm(rows - cols.T.conj(), 2 * unit)
        whole += _square_norm(rows, unit)
    return not _judge(rest, whole, unit, forced)


def _square_norm(matrix: Any, unit: float) -> float:
    entries = np.abs(matrix.data if issparse(matrix) else matrix).ravel() / unit
    return float(np.einsum("n,n", entries, entries))


def _judge(rest: float, whole: float, unit: float, forced: bool) -> bool:
    """From squared Frobenius norms: whether the rest is more than round-off."""
    share = math.sqrt(rest / whole) if rest else 0.0
    if share > NEARLY_HERMITIAN and not forced:
        raise NotHermitian(
            f"the operator is not Hermitian (its anti-Hermitian part is {share:.2g} of its norm), "
            "so it has no real energies; --hermitian takes (A + A†)/2 if that part is noise"
        )
    if share > HERMITIAN_TOLERANCE:
        (log.warning if share > NEARLY_HERMITIAN else log.info)(
            f"took the Hermitian part (A + A†)/2; the rest has the Frobenius norm "
            f"{unit * math.sqrt(rest):.3g}, which is {share:.2g} of the operator's"
        )
    return share > HERMITIAN_TOLERANCE
