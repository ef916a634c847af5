"""The Hermitian part of an operator, and whether the rest is small enough to leave out."""

import math
import sys
from dataclasses import replace

import numpy as np

from pauli_cli.data.terms import HERMITIAN_TOLERANCE, LoadedTerms
from pauli_cli.runtime.errors import PauliError, log
from pauli_cli.runtime.option_names import option
from pauli_cli.solvers.exact.forms.protocol import Stored

NEARLY_HERMITIAN = 1e-6
"""The share of its norm by which single precision, or an inversion, makes a matrix miss."""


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
            rest = max(rest - padding * delta.imag**2, 0.0)
            whole = max(whole - padding * abs(delta) ** 2, rest)
        with np.errstate(over="ignore"):
            norm_of_a_string = np.exp2(terms.num_qubits / 2)
            _checked_share(rest, whole, unit * norm_of_a_string, forced)
    space = replace(terms.space, delta=terms.space.delta.real)
    return replace(terms, coefficients=np.ascontiguousarray(values.real), space=space)


def is_hermitian_to_round_off(matrix: Stored, unit: float, forced: bool) -> bool:
    """Tell whether a matrix can be used as it is; if not, the caller takes its Hermitian part.

    A large anti-Hermitian part is refused, unless `forced`. `unit` is about the entries' size.
    """
    unit = max(unit, sys.float_info.min)
    return _checked_share(*matrix.squared_norms(unit), unit, forced) <= HERMITIAN_TOLERANCE


def _checked_share(rest: float, whole: float, unit: float, forced: bool) -> float:
    """Return the anti-Hermitian part's share of the norm, and announce or refuse a notable one.

    `rest` and `whole` are the squared Frobenius norms of that part and of the operator, in `unit`.
    """
    share = math.sqrt(rest / whole) if rest else 0.0
    if share > NEARLY_HERMITIAN and not forced:
        raise NotHermitian(
            f"the operator is not Hermitian (its anti-Hermitian part is {share:.2g} of its norm), "
            f"so it has no real energies; {option('hermitian', True)} takes (A + A†)/2 if that "
            "part is noise"
        )
    if share > HERMITIAN_TOLERANCE:
        announce = log.warning if share > NEARLY_HERMITIAN else log.info
        announce(
            f"took the Hermitian part (A + A†)/2; the rest has the Frobenius norm "
            f"{unit * math.sqrt(rest):.3g}, which is {share:.2g} of the operator's"
        )
    return share
