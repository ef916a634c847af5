"""Whether an operator conserves the number of particles, and how nearly."""

import math
from typing import NamedTuple

import numpy as np

from pauli_cli.data.matrices import Matrix, check_finite
from pauli_cli.data.space import Space
from pauli_cli.operators.term_entries import ROUND_OFF_OF_A_FILE, Masked
from pauli_cli.runtime.errors import PauliError, log
from pauli_cli.runtime.option_names import option
from pauli_cli.runtime.resources import require_memory

NEARLY_CONSERVED = 1e-6
"""The largest breach that a sector leaves out. Dropping terms below 1e-8 makes less."""

_BYTES_A_ROW = 48
# A huge diagonal entry can hide a breach that is large beside the other couplings.
_NOTABLE_SHARE_OF_COUPLINGS, _NOTABLE_ENTRY = 1e-3, 1e-6


class Breach(NamedTuple):
    """The part of an operator that changes the number of particles. All are Frobenius norms."""

    norm: float
    couplings: float
    """The norm of all entries off the diagonal."""
    whole: float
    """The norm of the operator without its constant."""

    @property
    def share(self) -> float:
        return self.norm / self.whole if self.norm else 0.0

    @property
    def is_negligible(self) -> bool:
        return self.share <= NEARLY_CONSERVED


def breach_of(operator: Masked | Matrix, space: Space) -> Breach:
    """Measure the part of an operator, on the space's rows, that changes the number."""
    if isinstance(operator, Masked):
        return _breach_of_terms(operator, space)
    return _breach_of_matrix(operator, space)


def require_conservation(operator: Masked | Matrix, space: Space, is_cut: bool) -> None:
    """Refuse an operator that has no sectors, and announce a breach that a sector leaves out."""
    breach = breach_of(operator, space)
    if not breach.is_negligible:
        counted = "ones" if space.origin.fock_states is None else "bosons"
        subject = "the cut operator" if is_cut else "the operator"
        raise PauliError(
            f"{subject} does not conserve the number of {counted} (the part that changes it is "
            f"{breach.share:.2g} of its norm), so {option('particles')} has no meaning for it; "
            f"{option('block_of')}, in diagonalize or the transform, keeps the states that it "
            "connects to one, in any encoding"
        )
    if breach.share > ROUND_OFF_OF_A_FILE:
        is_notable = breach.norm > max(
            _NOTABLE_SHARE_OF_COUPLINGS * breach.couplings,
            _NOTABLE_ENTRY * math.sqrt(space.dimension),
        )
        say = log.warning if is_notable else log.info
        say(
            "left out the part that changes the number of particles; it has the Frobenius norm "
            f"{breach.norm:.3g}, which is {breach.share:.2g} of the operator's"
        )


def _breach_of_terms(terms: Masked, space: Space) -> Breach:
    """Return the breach, with a close upper bound for its norm.

    An entry of [H, N] is H's entry times the change in N. That change is at least 2 in a class
    that flips an even number of qubits, and at least 1 in any other.
    """
    classes, commutator = terms.commutator_with_ones()
    least_change = 2 - np.bitwise_count(classes) % 2
    is_identity = (terms.x | terms.z) == 0
    parts = commutator / least_change, terms.values[terms.x != 0], terms.values[~is_identity]
    norm_of_a_string = math.sqrt(space.dimension)
    return Breach(*(norm_of_a_string * _norm(part) for part in parts))


def _breach_of_matrix(matrix: Matrix, space: Space) -> Breach:
    n = matrix.dimension
    require_memory(_BYTES_A_ROW * n, f"choosing among {n:,} states", "use a smaller operator")
    particles = space.states.particles.of_rows(np.arange(n))
    breach = off_diagonal = 0.0
    for row, col, data in map(check_finite, matrix.sparse().chunks()):
        breach = math.hypot(breach, _norm(data[particles[row] != particles[col]]))
        off_diagonal = math.hypot(off_diagonal, _norm(data[row != col]))
    stored = matrix.diagonal()
    diagonal = np.append(stored, np.zeros(n - len(stored)))
    whole = math.hypot(off_diagonal, _norm(diagonal - (diagonal / n).sum()))
    return Breach(breach, off_diagonal, whole)


def _norm(values: np.ndarray) -> float:
    """Return the 2-norm, whose squares might overflow."""
    sizes = np.abs(values)
    largest = float(sizes.max(initial=0.0))
    return largest * math.sqrt(np.square(sizes / largest).sum()) if largest else 0.0
