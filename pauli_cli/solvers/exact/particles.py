"""The number of particles that a level has, and the one that its file states."""

from collections.abc import Sequence

import numpy as np

from pauli_cli.data.conversions.adapters import Operator
from pauli_cli.data.space import Space
from pauli_cli.operators.conservation import breach_of
from pauli_cli.operators.restriction import unembedded
from pauli_cli.runtime.errors import counted, log
from pauli_cli.runtime.option_names import option

_NEARLY_ALL = 0.99  # of a state's weight


def particles_of_level(space: Space, ones: int | None) -> int | None:
    """Return a level's particles, or None if they are not known.

    `ones` is `Level.particles`. It counts only where the rows' numbers are the states' bit strings.
    In a block, the level has the particles that all the block's states have.
    """
    origin = space.origin
    if origin.block_states is None:
        return ones if origin.fock_states is origin.modes is None else None
    if not origin.has_particles:
        return None
    particles = space.states.particles.of_rows(np.arange(len(origin.block_states)))
    return int(particles[0]) if particles.min() == particles.max() else None


def has_sectors(operator: Operator) -> bool:
    """Tell whether the rows count particles, and the operator at least nearly conserves them."""
    space = operator.space.with_bit_strings()
    if not space.origin.has_particles:
        return False
    return breach_of(unembedded(operator), space.states.particles).is_negligible(operator.dropped)


def particles_of_state(space: Space, state: np.ndarray) -> int | None:
    """Return the particles that nearly all of a state has, or None if it is a mixture."""
    weights = np.bincount(space.states.particles.of_rows(np.arange(len(state))), np.abs(state) ** 2)
    return int(weights.argmax()) if weights.max() > _NEARLY_ALL else None


def other_particles(found: Sequence[int | None], space: Space, is_conserved: bool) -> list[str]:
    """Return a warning if a level has another number of particles than the file states."""
    stated = space.origin.stated_particles
    is_chosen = space.origin.is_block and particles_of_level(space, None) is not None
    if stated is None or is_chosen or (space.origin.is_block and not is_conserved):
        return []
    claim = f"the file states {counted(stated, 'particle')}"
    if not is_conserved:
        log.info(
            f"{claim}, which its qubits do not count, so a level may have another number; "
            f"give {option('block_of')}, in diagonalize or the transform, a state that has them, "
            "to keep to its block"
        )
        return []
    for level, number in enumerate(found):
        if number != stated:
            has = "mixes several numbers" if number is None else f"has {number}"
            return [
                f"{claim}, but level {level} {has}; give {option('particles', stated)} for the "
                "levels with that number"
            ]
    return []
