"""The Hermitian part of an operator, and whether the rest is small enough to leave out."""

import math
import sys
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from pauli_cli.data import indices, labels
from pauli_cli.data.arrays import sum_repeats
from pauli_cli.data.matrices import Matrix
from pauli_cli.data.terms import HERMITIAN_TOLERANCE, LoadedTerms
from pauli_cli.runtime.errors import PauliError, log
from pauli_cli.runtime.option_names import option
from pauli_cli.solvers.exact.forms.protocol import Stored

NEARLY_HERMITIAN = 1e-6
"""The share of its norm by which single precision, or an inversion, makes a matrix miss."""

_ROUND_OFF = 1e-13
_MIRROR = (
    "if a Hermitian matrix was stored so, mirror it as A + A† − diag(A), or mark it 'symmetric' or "
    "'hermitian' in Matrix Market"
)


class NotHermitian(PauliError):
    """The operator's anti-Hermitian part is too large to be round-off."""


def hermitian_terms(terms: LoadedTerms, forced: bool) -> LoadedTerms:
    """Return the terms' real parts. Large imaginary parts are refused, unless `forced`."""
    values = terms.coefficients
    if values.dtype.kind != "c":
        return terms
    if values.imag.any():
        # The squared norms are divided by 2^Q, which may not fit a float.
        size = 1 << terms.num_qubits
        unit = max(np.abs(values.real).max(), np.abs(values.imag).max())
        padding, delta = (size - terms.dimension) / size, terms.space.delta / unit
        whole = float(np.linalg.norm(values / unit)) ** 2
        rest = float(np.linalg.norm(values.imag / unit)) ** 2
        if rest > HERMITIAN_TOLERANCE**2 * whole:  # the padding is no part of the operator
            if not terms.space.is_dilated:  # a dilation's padding is Hermitian with any Δ
                rest = max(rest - padding * delta.imag**2, 0.0)
            whole = max(whole - padding * abs(delta) ** 2, rest)
        with np.errstate(over="ignore"):
            norm_of_a_string = np.exp2(terms.num_qubits / 2)
            is_triangle = partial(_has_no_mirrored_entries, terms, unit)
            _checked_share(rest, whole, unit * norm_of_a_string, forced, is_triangle)
    space = replace(terms.space, delta=terms.space.delta.real)
    return replace(terms, coefficients=np.ascontiguousarray(values.real), space=space)


def is_hermitian_to_round_off(matrix: Matrix, form: Stored, unit: float, forced: bool) -> bool:
    """Tell whether a matrix can be used as it is; if not, the caller takes its Hermitian part.

    `form` is the matrix in memory, and `unit` is about its entries' size. A large anti-Hermitian
    part is refused, unless `forced`.
    """
    unit = max(unit, sys.float_info.min)
    share = _checked_share(*form.squared_norms(unit), unit, forced, partial(_is_triangle, matrix))
    return share <= HERMITIAN_TOLERANCE


def _checked_share(
    rest: float, whole: float, unit: float, forced: bool, is_triangle: Callable[[], bool]
) -> float:
    """Return the anti-Hermitian part's share of the norm, and announce or refuse a notable one.

    `rest` and `whole` are the squared Frobenius norms of that part and of the operator, in `unit`.
    """
    share = math.sqrt(rest / whole) if rest else 0.0
    if share <= HERMITIAN_TOLERANCE:
        return share
    taken = (
        f"took the Hermitian part (A + A†)/2; the rest has the Frobenius norm "
        f"{unit * math.sqrt(rest):.3g}, which is {share:.2g} of the operator's"
    )
    if share <= NEARLY_HERMITIAN:
        log.info(taken)
    elif forced and is_triangle():
        log.warning(f"{taken}. It seems to be one triangle, whose couplings this halves; {_MIRROR}")
    elif forced:
        log.warning(f"{taken}, and the operator's own eigenvalues may differ from these levels")
    elif is_triangle():
        raise NotHermitian(
            f"the operator is not Hermitian, and seems to be one triangle; {_MIRROR}"
        )
    elif math.isclose(share, 1):
        raise NotHermitian(
            "the operator is not Hermitian but anti-Hermitian, as a commutator is, so its "
            "eigenvalues are imaginary; multiply it by 1j"
        )
    else:
        raise NotHermitian(
            f"the operator is not Hermitian (its anti-Hermitian part is {share:.2g} of its norm); "
            "its eigenvalues may still be real, and scipy.linalg.eigvals finds them from its "
            f"matrix, while {option('hermitian', True)} takes (A + A†)/2, which has other levels "
            "unless that part is noise"
        )
    return share


def _is_triangle(matrix: Matrix) -> bool:
    """Tell whether there are entries on exactly one side of the diagonal."""
    has_lower = has_upper = False
    for row, col, data in matrix.sparse().chunks():
        has_lower |= bool(data[row > col].any())
        has_upper |= bool(data[row < col].any())
        if has_lower and has_upper:
            break
    return has_lower != has_upper


def _has_no_mirrored_entries(terms: LoadedTerms, unit: float) -> bool:
    """Tell whether terms may come from one triangle of a matrix, however its rows were placed.

    Over the terms with one X mask, Σc² is proportional to the sum of A[r, s]·A[s, r] over the
    entries with r XOR s equal to that mask. For a triangle, it is 0 for every mask but 0.
    """
    if terms.num_qubits > indices.STRING_QUBITS:
        return False
    masks, sums = [], []
    squared_norm = 0.0
    for index, values in terms.chunks():
        x, _ = labels.masks(index)
        off_diagonal = values[x != 0] / unit
        squared_norm += float(np.linalg.norm(off_diagonal)) ** 2
        own_masks, own_sums = sum_repeats(x[x != 0], off_diagonal**2)
        masks.append(own_masks)
        sums.append(own_sums)
    _, by_mask = sum_repeats(np.concatenate(masks), np.concatenate(sums))
    return bool(np.abs(by_mask).sum() < _ROUND_OFF * squared_norm)
