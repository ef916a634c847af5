"""Splitting a model of many sites by its quanta, and finding those of each eigenstate."""

from typing import NamedTuple

import numpy as np

from pauli_cli.data.conversions.adapters import Operator, as_matrix
from pauli_cli.data.space import Space
from pauli_cli.data.states import Charge
from pauli_cli.operators.conservation import OnRows, breach_of
from pauli_cli.operators.restriction import unembedded
from pauli_cli.solvers.exact.forms.protocol import Hamiltonian
from pauli_cli.solvers.exact.forms.site_product import SiteProduct
from pauli_cli.solvers.exact.levels import Level
from pauli_cli.solvers.exact.particles import charge_of_block, charge_of_state

_ROUND_OFF = 1e-15  # a breach below this share of the norm lies within the levels' bounds


class Quanta(NamedTuple):
    """How a level's quanta are known. With none of these set, they are not conserved."""

    of_all_rows: int | None = None
    by_sector: np.ndarray | None = None
    """Those of each row, if they are conserved to round-off. The solver then splits by them."""
    by_state: Charge | None = None
    """If they are conserved only nearly, they are counted in each eigenvector."""

    @staticmethod
    def of(operator: Operator, hamiltonian: Hamiltonian, space: Space) -> "Quanta":
        """Look at the Hamiltonian, which is the operator on the rows of `space`."""
        charge = space.states.quanta
        if space.origin.is_block:
            return Quanta(of_all_rows=charge_of_block(charge, space))
        breach = breach_of(_on_rows(operator, hamiltonian), charge)
        if breach.share <= _ROUND_OFF:
            return Quanta(by_sector=charge.of_rows(np.arange(space.dimension)))
        return Quanta(by_state=charge if breach.is_negligible(operator.dropped) else None)

    def of_levels(self, levels: list[Level]) -> list[int | None]:
        """Return each level's quanta, or None for all if one has no definite number."""
        if self.by_sector is not None:
            return [level.charge for level in levels]
        if self.by_state is None:
            return [self.of_all_rows] * len(levels)
        found = [charge_of_state(self.by_state, level.state()) for level in levels]
        return [None] * len(levels) if None in found else found


def _on_rows(operator: Operator, hamiltonian: Hamiltonian) -> OnRows:
    """Return the operator in a form that has been built already, if there is one."""
    form = hamiltonian.matrix
    if isinstance(form, SiteProduct):
        return form.operator
    return unembedded(operator) if form.stored is None else as_matrix(form.stored.array)
