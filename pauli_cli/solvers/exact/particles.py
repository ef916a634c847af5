"""The particles and the quanta that a level has, and the particles that its file states."""

from collections.abc import Sequence

import numpy as np

from pauli_cli.data.conversions.adapters import Operator
from pauli_cli.data.space import Space
from pauli_cli.data.states import Charge, States
from pauli_cli.operators.conservation import breach_of
from pauli_cli.operators.restriction import unembedded
from pauli_cli.operators.subspace import Subspace
from pauli_cli.runtime.errors import counted, log
from pauli_cli.runtime.option_names import option

_NEARLY_ALL = 0.99  # of a state's weight


def reports_quanta(states: States, asked: Subspace) -> bool:
    """Tell whether a result should give the quanta, where those are conserved."""
    return asked.quanta is not None or _ones_mislead(states)


def reports_particles(states: States, asked: Subspace) -> bool:
    """Tell whether a result should give the particles, where those are conserved."""
    return asked.particles is not None or not _ones_mislead(states)


def _ones_mislead(states: States) -> bool:
    return states.has_larger_sites and not states.origin.has_occupation_numbers


def particles_of_level(space: Space, ones: int | None) -> int | None:
    """Return a level's particles, or None if they are not known.

    `ones` is `Level.charge`. It counts only where the rows' numbers are the states' bit strings.
    In a block, the level has the particles that all the block's states have.
    """
    origin = space.origin
    if not origin.is_block:
        return None if origin.has_occupation_numbers else ones
    return charge_of_block(space.states.particles, space) if origin.has_particles else None


def charge_of_block(charge: Charge, space: Space) -> int | None:
    """Return the charge that all the states of a block have, or None if they differ."""
    values = charge.of_rows(np.arange(space.dimension))
    return int(values[0]) if values.min() == values.max() else None


def charge_of_state(charge: Charge, state: np.ndarray) -> int | None:
    """Return the charge that nearly all of a state has, or None if it is a mixture."""
    weights = np.bincount(charge.of_rows(np.arange(len(state))), np.abs(state) ** 2)
    return int(weights.argmax()) if weights.max() > _NEARLY_ALL else None


def has_sectors(operator: Operator) -> bool:
    """Tell whether the rows count particles, and the operator at least nearly conserves them."""
    space = operator.space.with_bit_strings()
    return space.origin.has_particles and conserves(operator, space.states.particles)


def conserves(operator: Operator, charge: Charge) -> bool:
    """Tell whether the operator at least nearly conserves a charge of its rows."""
    on_rows = unembedded(operator, sites_are_bits=charge.mask is not None)
    return breach_of(on_rows, charge).is_negligible(operator.dropped)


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
