"""`diagonalize`."""

from collections.abc import Mapping, Sequence
from typing import Any

from pauli_cli.api.pauli_sum import unwrap, unwrap_observables
from pauli_cli.api.results import Energies, as_energies
from pauli_cli.data.conversions.adapters import as_operator
from pauli_cli.operators.subspace import Subspace
from pauli_cli.solvers.exact.diagonalization import Question, find_levels
from pauli_cli.solvers.exact.small import diagonalize_small


def diagonalize(
    operator: Any,
    levels: int = 1,
    *,
    hermitian: bool = False,
    states: bool = False,
    particles: int | None = None,
    quanta: int | None = None,
    block_of: int | str | Sequence[int] | None = None,
    observe: Mapping[str, Any] | None = None,
) -> Energies:
    """Find the lowest eigenvalues of a Hermitian `PauliSum`, array or SciPy sparse matrix.

    A degenerate level comes as often as it occurs, and padding states never do. The result's
    `error_bounds` say how far each level may be from the truth.

    Args:
        hermitian: take (A + A†)/2 of an operator that is not Hermitian.
        states: also give orthonormal eigenvectors, as the columns of the result's `states`.
        particles: keep only the basis states with so many ones, or bosons. The result's
            `block_states` then says which state each row of `states` is.
        quanta: keep only the basis states whose sites' levels add up to this.
        block_of: keep only the states that the operator connects to this one: a number, bits such
            as "0011", or a level for each site, such as (1, 0, 2).
        observe: operators by name, whose values go into each level's `observables`.

    >>> result = diagonalize([[4, 0], [0, -1]], levels=2, states=True)
    >>> [row.energy for row in result.energies], result.states[:, 0]
    ([-1.0, 4.0], array([0., 1.]))
    """
    is_whole = particles is None and quanta is None and block_of is None
    is_plain = is_whole and not states and observe is None
    result = diagonalize_small(operator, levels) if is_plain and type(levels) is int else None
    if result is None:
        subspace = Subspace(particles, block_of, quanta)
        question = Question(levels, hermitian, states, subspace, unwrap_observables(observe))
        result = find_levels(as_operator(unwrap(operator)), question)
    return as_energies(result)
