"""The rules for padding: what fills the bit strings that no row of the matrix gets.

A rule is one row of `RULES` and the function that the row names. The command's help reads the
table, so this module must load without NumPy.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    import numpy as np

    from pauli_cli.data.matrices import Matrix
    from pauli_cli.placement.factor_padding import Filling, SplitEntries


class Rule(NamedTuple):
    """One way to pad. It has `find_delta`, `fill_factor` or both."""

    summary: str
    """What the padding gets, for the command's help."""
    find_delta: Callable[[Matrix, int], complex] | None = None
    """Returns Δ, where the padding is Δ times the identity. It also gets the memory budget."""
    fill_factor: Callable[[SplitEntries], Filling] | None = None
    """Returns the entries for the states that are added to one tensor factor. It must be linear,
    and map the identity to itself. A rule with both uses this only if there are several factors."""
    is_tried_by_auto: bool = False
    """Whether the placement "auto" may choose it. It must then add no level below the matrix's
    lowest, and no singular value above its largest."""

    @property
    def pads_by_factor(self) -> bool:
        """Whether padding a tensor product is the same as padding each of its factors."""
        return self.fill_factor is not None


def _mean_of_diagonal(matrix: Matrix, budget: int) -> complex:
    """Return the trace over n. The sum is exact, so dense and sparse storage give the same Δ."""
    import numpy as np

    def mean(values: np.ndarray) -> float:
        exponent = math.frexp(np.abs(values).max())[1]  # scaled, so that the sum cannot overflow
        scaled_mean = math.fsum(np.ldexp(values, -exponent)) / matrix.dimension
        return float(min(max(np.ldexp(scaled_mean, exponent), values.min()), values.max()))

    def complex_mean(values: np.ndarray) -> complex:
        return complex(mean(values.real), mean(values.imag) if values.dtype.kind == "c" else 0.0)

    return _from_diagonal(matrix, complex_mean)


def _second_lowest_of_diagonal(matrix: Matrix, budget: int) -> complex:
    """Return the second lowest diagonal entry, or the only one."""
    import numpy as np

    return _from_diagonal(matrix, lambda values: complex(np.sort(values)[:2][-1]))


def _root_mean_square(matrix: Matrix, budget: int) -> complex:
    """Return ‖A‖_F/√n. It lies among the singular values, so the condition number stays."""
    from pauli_cli.placement.conditioning import root_mean_square

    return root_mean_square(matrix, budget)


def _average_over_states(factor: SplitEntries) -> Filling:
    """Give each added state the average over the factor's own: its partial trace over its size."""
    return factor.average(), factor.added


def _leading_corner(factor: SplitEntries) -> Filling:
    """Give the added states one copy of the entries among the factor's first states."""
    return factor.corner(factor.added), 1


RULES = {
    "auto": Rule(
        "the mean of your diagonal",
        find_delta=_mean_of_diagonal,
        fill_factor=_average_over_states,
        is_tried_by_auto=True,
    ),
    "low": Rule(
        "its second lowest entry", find_delta=_second_lowest_of_diagonal, is_tried_by_auto=True
    ),
    "corner": Rule(
        "a copy of your matrix's top left corner",
        fill_factor=_leading_corner,
        is_tried_by_auto=True,
    ),
    "rms": Rule(
        "the root mean square of its singular values, which keeps its condition number",
        find_delta=_root_mean_square,
    ),
}
"""By the name that the option `delta` takes, and that files record."""


def default_rule(dilate: bool) -> str:
    """Return the rule that applies where the user has named none."""
    return "rms" if dilate else "auto"


def _from_diagonal(matrix: Matrix, formula: Callable[[np.ndarray], complex]) -> complex:
    """Return a formula's value on the diagonal, without an imaginary part that is round-off.

    The formula gets at most two of the zeros that a sparse matrix does not store.
    """
    import numpy as np

    from pauli_cli.data.terms import HERMITIAN_TOLERANCE

    stored = matrix.diagonal()
    if not np.isfinite(stored).all():
        return 0.0  # the transform is about to report the entry, with its position
    diagonal = np.append(stored, np.zeros(min(2, matrix.dimension - len(stored))))
    delta = formula(diagonal)
    is_real = abs(delta.imag) <= HERMITIAN_TOLERANCE * np.abs(diagonal.real).max()
    return delta.real if is_real else delta
