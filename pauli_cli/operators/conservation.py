"""Whether an operator conserves a charge, such as the number of particles, and how nearly.

One that is nearly conserved counts as conserved: sectors and blocks leave out what breaks it.
"""

import math
from decimal import Decimal
from typing import NamedTuple, TypeAlias

import numpy as np

from pauli_cli.data.dropped import Dropped
from pauli_cli.data.matrices import Matrix, check_finite
from pauli_cli.data.states import Charge, States
from pauli_cli.operators.sites.operator import SiteOperator
from pauli_cli.operators.sites.tables import Product, along, shifts
from pauli_cli.operators.term_entries import ROUND_OFF_OF_A_FILE, Masked
from pauli_cli.runtime.errors import log
from pauli_cli.runtime.resources import require_memory

OnRows: TypeAlias = Masked | SiteOperator | Matrix
"""An operator on its own rows: as terms on bit strings, as terms on sites, or as its entries."""

NEARLY_CONSERVED = 1e-6
"""The share of the norm up to which a breach is left out. A molecule whose writer has dropped the
terms below 1e-8 Hartree stays well under it."""

_BYTES_PER_ROW = 48
_WEAK_SHARE_OF_COUPLINGS = 1e-3  # a huge diagonal entry can hide a breach that is larger than this
_NOTABLE_NORM = 1e-6  # a larger breach gets a warning, and a smaller one a notice
_ROUND_OFF = 1e-15  # of the couplings
# With YY cut from each XX + YY, the breach is 0.71 of the couplings. No cut does more than that.
_MAX_SHARE_OF_COUPLINGS_AFTER_A_CUT = 0.75


class Breach(NamedTuple):
    """The part of an operator that changes a charge. Each norm is the Frobenius norm over √n."""

    charge: Charge
    norm: float
    inherent: float
    """The norm of the part that no cut can have made, such as an X on one qubit: the XOR classes in
    which every entry changes the charge."""
    couplings: float
    """The norm of all entries off the diagonal."""
    whole: float
    """The norm of the operator without its constant."""

    @property
    def share(self) -> float:
        return self.norm / self.whole if self.norm else 0.0

    @property
    def is_tiny(self) -> bool:
        """Whether it is tiny beside the couplings too, and not only beside the diagonal."""
        is_weak = self.norm <= _WEAK_SHARE_OF_COUPLINGS * self.couplings
        return is_weak and self.share <= NEARLY_CONSERVED

    def may_come_from(self, cut: Dropped | None) -> bool:
        """Tell whether the breach is of a size and a kind that this cut could have made."""
        if cut is None or self.inherent > NEARLY_CONSERVED * self.whole:
            return False
        return self.norm <= min(cut.one_norm, _MAX_SHARE_OF_COUPLINGS_AFTER_A_CUT * self.couplings)

    def is_negligible(self, cut: Dropped | None) -> bool:
        """Tell whether a sector may leave the breach out."""
        return self.share <= NEARLY_CONSERVED or self.may_come_from(cut)

    def announce(self, num_rows: int) -> None:
        """Say that the breach is left out, unless it is round-off beside the couplings."""
        is_notable = self.norm > _NOTABLE_NORM
        if self.norm <= (_ROUND_OFF if is_notable else ROUND_OFF_OF_A_FILE) * self.couplings:
            return
        say = log.warning if is_notable else log.info
        noun = "particles" if self.charge.noun == "ones" else self.charge.noun
        frobenius = Decimal(num_rows).sqrt() * Decimal(self.norm)  # num_rows may overflow a float
        say(
            f"left out the part that changes the number of {noun}; it has the Frobenius norm "
            f"{float(frobenius):.3g}, which is {self.share:.2g} of the operator's"
        )


def breach_of(operator: OnRows, charge: Charge) -> Breach:
    """Measure the part of an operator that changes the charge."""
    if isinstance(operator, Masked):
        return _breach_of_terms(operator, charge)
    if isinstance(operator, SiteOperator):
        return _breach_of_sites(operator, charge)
    return _breach_of_matrix(operator, charge)


def breaches_of_blocks(operator: OnRows, states: States, cut: Dropped | None) -> list[Breach]:
    """Return the breach of each charge that a block should keep, although the user names none."""
    charges = [states.particles] if states.are_bit_strings or states.origin.is_labelled else []
    if states.has_larger_sites and states.origin.modes is None:
        charges.append(states.quanta)
    totals = [breach_of(operator, charge) for charge in charges]
    kept = [each for each in totals if each.is_tiny]
    if kept and max(states.sites.sizes) == 2:
        spins = (breach_of(operator, charge) for charge in _spins_up(states))
        return kept + [each for each in spins if each.is_tiny]
    # Ones and quanta are rival guesses at what the operator conserved before the cut.
    likeliest = sorted(totals, key=lambda each: each.norm)[:1]
    return kept or [each for each in likeliest if each.may_come_from(cut)]


def _spins_up(states: States) -> list[Charge]:
    """Return the electrons of one spin, in the two usual orders of spin orbitals."""
    orbitals, is_odd = divmod(len(states.sites.sizes), 2)
    if is_odd:
        return []
    return [
        states.ones_among(int("01" * orbitals, 2), "ones on every other qubit"),
        states.ones_among((1 << orbitals) - 1, "ones on each half of the qubits"),
    ]


def _breach_of_terms(terms: Masked, charge: Charge) -> Breach:
    """Return the breach, with a close upper bound for its norm.

    An entry of [H, N] is H's entry times the change in N. That change is at least 2 in a class
    that flips an even number of the qubits that count, and at least 1 in any other.
    """
    assert charge.mask is not None
    classes, commutator = terms.commutator_with_ones(charge.mask)
    least_change = 2 - np.bitwise_count(classes & charge.mask) % 2
    is_identity = (terms.x | terms.z) == 0
    odd = terms.values[np.bitwise_count(terms.x & charge.mask) % 2 == 1]
    parts = commutator / least_change, odd, terms.values[terms.x != 0], terms.values[~is_identity]
    return Breach(charge, *map(_norm, parts))


def _breach_of_sites(operator: SiteOperator, charge: Charge) -> Breach:
    """Return the breach, taking the products as orthogonal. Under the default padding they are."""
    breach, inherent, couplings, whole = [], [], [], []
    weights, placement = charge.weights_on(operator.sites), operator.terms.space.placement
    for product in operator.products:
        scale = math.sqrt(product.table.size)
        if product.flips or product.sites or product.signs:
            whole.append(_norm(product.table) / scale)
        if product.flips:
            changes = _changes(product, weights, placement)
            couplings.append(whole[-1])
            breach.append(_norm(product.table * changes) / scale)
            if changes.all():
                inherent.append(breach[-1])
    return Breach(charge, *(_norm(np.array(each)) for each in (breach, inherent, couplings, whole)))


def _changes(product: Product, weights_by_site: list[np.ndarray], placement: str) -> np.ndarray:
    """Tell where in its table a product changes the charge, or leads to the padding.

    A term that flips too many sites for a table is taken to change it everywhere.
    """
    if not product.sites:
        return np.array(True)
    change = np.zeros(())
    for site, mask in product.flips:
        weights = weights_by_site[site]
        steps = shifts(len(weights), placement, mask)
        own = np.where(steps, weights[np.arange(len(weights)) + steps] - weights, np.nan)
        change = change + along(product.sites.index(site), len(product.sites), own)
    return change != 0


def _breach_of_matrix(matrix: Matrix, charge: Charge) -> Breach:
    n = matrix.dimension
    require_memory(_BYTES_PER_ROW * n, f"choosing among {n:,} states", "use a smaller operator")
    values = charge.of_rows(np.arange(n))
    breach = inherent = off_diagonal = 0.0
    for row, col, data in map(check_finite, matrix.sparse().chunks()):
        breach = math.hypot(breach, _norm(data[values[row] != values[col]]))
        # All entries of an XOR class change the ones, or the quanta, by numbers of one parity.
        inherent = math.hypot(inherent, _norm(data[(values[row] - values[col]) % 2 == 1]))
        off_diagonal = math.hypot(off_diagonal, _norm(data[row != col]))
    stored = matrix.diagonal()
    diagonal = np.append(stored, np.zeros(n - len(stored)))
    whole = math.hypot(off_diagonal, _norm(diagonal - (diagonal / n).sum()))
    return Breach(
        charge, *(each / math.sqrt(n) for each in (breach, inherent, off_diagonal, whole))
    )


def _norm(values: np.ndarray) -> float:
    """Return the 2-norm, whose squares might overflow."""
    sizes = np.abs(values)
    largest = float(sizes.max(initial=0.0))
    return largest * math.sqrt(np.square(sizes / largest).sum()) if largest else 0.0
