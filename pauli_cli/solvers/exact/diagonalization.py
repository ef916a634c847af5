"""From an operator to its levels, with their states, particles and observables."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from pauli_cli.data.conversions.adapters import Operator
from pauli_cli.data.expansions import Coordinates
from pauli_cli.data.results import Energy, SolverResult
from pauli_cli.data.space import Space
from pauli_cli.data.terms import Terms
from pauli_cli.operators.restriction import Block
from pauli_cli.operators.subspace import Subspace
from pauli_cli.runtime.errors import PauliError, counted, log, whole_number
from pauli_cli.runtime.option_names import option
from pauli_cli.runtime.resources import available_memory, require_memory
from pauli_cli.solvers.exact.forms.hamiltonian import (
    from_block,
    from_matrix,
    from_terms,
    require_room_for_states,
)
from pauli_cli.solvers.exact.forms.protocol import Hamiltonian
from pauli_cli.solvers.exact.levels import Level, lowest_levels
from pauli_cli.solvers.exact.observables import fitted_observables, levels_and_partners, observed
from pauli_cli.solvers.exact.particles import (
    charge_of_state,
    has_sectors,
    other_particles,
    particles_of_level,
    reports_particles,
    reports_quanta,
)
from pauli_cli.solvers.exact.quanta import Quanta

_PLAINLY_ZERO = 1e-6  # a bound below this, both as it is and beside most entries


@dataclass(frozen=True)
class Question:
    """What is asked of an operator: the options of `diagonalize`."""

    levels: int = 1
    hermitian: bool = False
    states: bool = False
    subspace: Subspace = field(default_factory=Subspace)
    observe: Mapping[str, Any] = field(default_factory=dict)


def find_levels(operator: Operator, question: Question) -> SolverResult:
    """Return the operator's lowest levels, and whatever else the question asks for."""
    count = whole_number("levels", question.levels)
    if count < 1:
        raise PauliError(f"{option('levels')} is {count}; ask for at least one")
    if isinstance(operator, Terms) and not question.subspace:
        require_room_for_states(operator)
    block = Block.of(operator, question.subspace, available_memory()) if question.subspace else None
    kept = block.rows if block else None
    observables, warnings = fitted_observables(question.observe, operator.space, kept)
    hamiltonian, space = _hamiltonian_and_space(operator, block, question.hermitian)
    quanta = Quanta()
    if reports_quanta(space.states, question.subspace):
        quanta = Quanta.of(operator, hamiltonian, space)
        hamiltonian = hamiltonian._replace(charges=quanta.by_sector)
    n, dtype = hamiltonian.matrix.size, hamiltonian.matrix.dtype
    if question.states or observables:
        size = (min(count, n) + 4) * n * dtype.itemsize
        require_memory(size, "holding the states", "ask for fewer levels")

    if observables:
        found = levels_and_partners(hamiltonian, count)
    else:
        counts_in_states = space.origin.stated_particles is not None or quanta.by_state is not None
        found = lowest_levels(hamiltonian, count, question.states or counts_in_states)
    states = _states(found, n, dtype) if question.states or observables else np.empty((n, 0))
    values, open_choices = observed(observables, found, states, range(count))
    warnings += open_choices
    found = found[:count]
    particles, doubts = _particles(found, operator, space, question.subspace)
    quanta_by_level = quanta.of_levels(found)

    if len(found) < count:
        log.info(f"the operator has only {counted(len(found), 'level')}")
    warnings += _swamped(found, hamiltonian)
    dropped = operator.dropped
    if dropped and dropped.one_norm > min(level.bound for level in found):
        warnings.append(dropped.caveat())
    warnings += doubts
    for warning in warnings:
        log.warning(warning)
    no_errors = dict.fromkeys(observables, 0.0)
    return SolverResult(
        [
            Energy(
                each.value,
                level=k,
                particles=particles[k],
                quanta=quanta_by_level[k],
                observables=values[k],
                observable_errors=dict(no_errors),
            )
            for k, each in enumerate(found)
        ],
        warnings=warnings,
        error_bounds=[level.bound for level in found],
        states=states[:, :count] if question.states else None,
        space=space,
    )


def _hamiltonian_and_space(
    operator: Operator, block: Block | None, hermitian: bool
) -> tuple[Hamiltonian, Space]:
    """Return what is diagonalized, and the space of its eigenvectors, which have a row each."""
    if block:
        return from_block(block, hermitian), Space.plain(block.rows.count, block.origin)
    if isinstance(operator, Terms):
        space = replace(operator.space, origin=operator.space.origin_of_rows)
        if not space.is_placed:
            space = Space.plain(operator.dimension, space.origin)
        return from_terms(operator, hermitian=hermitian), space.with_bit_strings()
    matrix = operator.matrix() if isinstance(operator, Coordinates) else operator
    return from_matrix(matrix, hermitian), matrix.space


def _particles(
    levels: list[Level], operator: Operator, space: Space, asked: Subspace
) -> tuple[list[int | None], list[str]]:
    """Return each level's particles, and a warning if they are not those that the file states."""
    if not reports_particles(space.states, asked):
        return [None] * len(levels), []
    found = [particles_of_level(space, level.charge) for level in levels]
    is_conserved = None not in found
    if not is_conserved and space.origin.stated_particles is not None and has_sectors(operator):
        # The number is conserved only nearly, so the solver has not split the sectors.
        found = [charge_of_state(space.states.particles, level.state()) for level in levels]
        is_conserved = True
    warnings = other_particles(found, space, is_conserved)
    return [None] * len(found) if None in found else found, warnings


def _swamped(levels: list[Level], hamiltonian: Hamiltonian) -> list[str]:
    """Return a warning if a level's error bound exceeds a tenth of the level."""
    swamped = [k for k, level in enumerate(levels) if level.bound > abs(level.value) / 10]
    if not swamped or _are_plainly_zero([levels[k] for k in swamped], hamiltonian):
        return []
    first, others = swamped[0], len(swamped) - 1
    return [
        f"level {first} is {levels[first].value:.2g} ± {levels[first].bound:.2g}, so its error "
        "bound swamps it"
        + (f" (and {counted(others, 'other level')} too)" if others else "")
        + f": round-off in an operator of norm up to {hamiltonian.bound:.2g} hides anything "
        "smaller. The level may well be zero; if not, reduce the largest entries"
        + (", or give the matrix rather than its terms" if hamiltonian.uncertainty else "")
    ]


def _are_plainly_zero(levels: list[Level], hamiltonian: Hamiltonian) -> bool:
    """Tell whether the levels are zero within bounds that are tiny, also beside most entries.

    A few huge entries, such as a wall in a potential, give bounds that are not.
    """
    if not all(abs(level.value) <= level.bound < _PLAINLY_ZERO for level in levels):
        return False
    entries = hamiltonian.matrix.numbers
    sizes = np.abs(entries[entries != 0])
    smaller_entry = np.quantile(sizes, 0.25) if len(sizes) else 1.0
    return all(level.bound < _PLAINLY_ZERO * smaller_entry for level in levels)


def _states(levels: list[Level], n: int, dtype: np.dtype) -> np.ndarray:
    """Return the eigenvectors as columns, each with its largest amplitude real and positive."""
    states = np.empty((n, len(levels)), dtype)
    for column, level in zip(states.T, levels, strict=True):
        state = level.state()
        peak = state[np.abs(state).argmax()]
        state = state * (abs(peak) / peak)
        column[:] = (state if dtype.kind == "c" else state.real) + 0.0
    return states
