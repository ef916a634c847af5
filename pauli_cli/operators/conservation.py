"""Whether an operator conserves the number of particles, and how nearly."""

import math
from typing import NamedTuple

import numpy as np

from pauli_cli.data.matrices import Matrix, check_finite
from pauli_cli.data.space import Space
from pauli_cli.operators.term_entries import ROUND_OFF_OF_A_FILE, Masked
from pauli_cli.runtime.errors import PauliError, log
from pauli_cli.runtime.option_names import option

NEARLY_CONSERVED = 1e-6
"""The share of the norm that may change the number, as after a writer's cut at 1e-8."""


class Breach(NamedTuple):
    """The part of an operator that changes the number of particles."""

    norm: float
    """Its Frobenius norm."""
    share: float
    """That norm over the one of the whole operator, less its constant."""

    @property
    def is_negligible(self) -> bool:
        return self.share <= NEARLY_CONSERVED


def breach_of(operator: Masked | Matrix, space: Space) -> Breach:
    """Measure the part of an operator, on the space's rows, that changes the number."""
    if isinstance(operator, Masked):
        breach, whole = _norms_of_terms(operator)
        unit = math.sqrt(space.dimension)  # the Frobenius norm of a Pauli string
    else:
        breach, whole = _norms_of_matrix(operator, space)
        unit = 1.0
    return Breach(unit * breach, breach / whole if breach else 0.0)


def require_conservation(operator: Masked | Matrix, space: Space) -> None:
    """Refuse an operator that has no sectors, and announce a breach that a sector leaves out."""
    breach = breach_of(operator, space)
    if not breach.is_negligible:
        counted = "ones" if space.origin.fock_states is None else "bosons"
        raise PauliError(
            f"the operator does not conserve the number of {counted} (the part that changes it is "
            f"{breach.share:.2g} of its norm), so {option('particles')} has no meaning for it; "
            f"{option('block_of')} keeps the states that it connects to one, in any encoding"
        )
    if breach.share > ROUND_OFF_OF_A_FILE:
        log.info(
            "left out the part that changes the number of particles; it has the Frobenius norm "
            f"{breach.norm:.3g}, which is {breach.share:.2g} of the operator's"
        )


def _norms_of_terms(terms: Masked) -> tuple[float, float]:
    """Return a close upper bound on the 2-norm of the breach's coefficients, and that of all.

    An entry of [H, N] is H's entry times the change in N. That change is at least 2 in a class
    that flips an even number of qubits, and at least 1 in any other.
    """
    classes, commutator = terms.commutator_with_ones()
    least_change = 2 - np.bitwise_count(classes) % 2
    is_identity = (terms.x | terms.z) == 0
    return _norm(commutator / least_change), _norm(terms.values[~is_identity])


def _norms_of_matrix(matrix: Matrix, space: Space) -> tuple[float, float]:
    """Return the Frobenius norms of the breach, and of the matrix less its mean diagonal."""
    n = matrix.dimension
    particles = space.origin.particles(np.arange(n))
    breach = off_diagonal = 0.0
    for row, col, data in map(check_finite, matrix.sparse().chunks()):
        breach = math.hypot(breach, _norm(data[particles[row] != particles[col]]))
        off_diagonal = math.hypot(off_diagonal, _norm(data[row != col]))
    stored = matrix.diagonal()
    diagonal = np.append(stored, np.zeros(n - len(stored)))
    return breach, math.hypot(off_diagonal, _norm(diagonal - (diagonal / n).sum()))


def _norm(values: np.ndarray) -> float:
    """Return the 2-norm, whose squares might overflow."""
    sizes = np.abs(values)
    largest = float(sizes.max(initial=0.0))
    return largest * math.sqrt(np.square(sizes / largest).sum()) if largest else 0.0
