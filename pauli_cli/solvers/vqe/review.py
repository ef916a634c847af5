"""What is wrong with an optimized state. The search is over, so the exact energy may be used."""

import math
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pauli_cli.core.bit_strings import BitStrings
from pauli_cli.core.energies import Optimum
from pauli_cli.core.errors import PauliError, counted
from pauli_cli.solvers.exact.eigenpairs import EPSILON
from pauli_cli.solvers.exact.hamiltonian import Hamiltonian, OnList
from pauli_cli.solvers.exact.levels import lowest_levels
from pauli_cli.solvers.exact.particles import (
    has_sectors,
    other_particles,
    particles_of_level,
    particles_of_state,
)
from pauli_cli.solvers.exact.product import TermProduct
from pauli_cli.solvers.exact.random_start import random_start
from pauli_cli.solvers.vqe.ansatz import state_of
from pauli_cli.solvers.vqe.convergence import Judge
from pauli_cli.solvers.vqe.problem import Observables, Problem
from pauli_cli.solvers.vqe.settings import Settings

_MOST_WORK_TO_CHECK = 1 << 32
"""Terms times states, such as 256 terms on 24 qubits or 4096 on 20: under a minute's work."""
_USUAL_REACH = {"lbfgs": 1e-5, "powell": 1e-3, "cobyla": 1e-3}  # well above where each stops
_ROUND_OFF_OF_SCALE, _ROUND_OFF_OF_OFFSET = 1e-12, 1e-14
_LEAST_COUPLING = 1e-11  # of the scale; less is round-off
_NOTABLE_WEIGHT = 0.01


class Review(NamedTuple):
    optimum: Optimum
    """With what has been learned of it."""
    exact_energy: float | None
    particles: int | None
    warnings: list[str]


def review(
    problem: Problem, optimum: Optimum, observables: Observables, settings: Settings, fitted: bool
) -> Review:
    """`fitted` says that the circuit was kept short for a noisy backend."""
    if not problem.scale:
        return Review(optimum, problem.offset, settings.particles, observables.warnings)
    terms, state, coupled = problem.terms, state_of(optimum), _padding_is_coupled(problem)
    is_ground = settings.particles is None and not settings.level
    compared = BitStrings(len(state)) if coupled and is_ground else problem.wanted
    levels = _lowest(problem, compared, settings.level + 2)
    if levels is None:
        exact, slack = None, _slack(problem, settings, abs(optimum.energy))
        judge = Judge(problem, state, slack / problem.scale)
        above = problem.scale * judge.certain_gain() if is_ground else 0.0
        height = f"at least {above:.3g} above the ground energy"
    else:
        exact = float(levels[settings.level])
        slack = _slack(problem, settings, max(abs(exact), levels[-1] - levels[0]))
        above = max(0.0, optimum.energy - exact) if is_ground else optimum.energy - exact
        height = (
            f"{abs(above):.3g} {'below' if above < 0 else 'above'} the exact energy {exact:.10g}"
        )
    warnings = list(observables.warnings)
    if abs(above) > slack and fitted:
        warnings.append(
            f"the circuit stops at {counted(optimum.cnots, 'CNOT')}, as more would cost more in "
            f"noise than they gain; that leaves it {height}, and --depth overrides it"
        )
    elif abs(above) > slack:
        warnings.append(f"the optimizer stalled {height} {_way_on(optimum, settings)}")
    elif exact is None and settings.tolerance is not None:
        warnings.append(
            "the tolerance was judged from the state alone and not checked, as the exact energy "
            "is too dear here; compare it with 'pauli diagonalize'"
        )
    if coupled and is_ground:
        warnings.append(_coupled_padding(problem))
    elif terms.dropped and terms.dropped.one_norm > slack:
        warnings.append(terms.dropped.caveat())
    weight, particles = problem.weight_outside(state), settings.particles
    if weight > _NOTABLE_WEIGHT:
        warnings.append(f"{weight:.0%} of the optimized state {_stray(problem, settings, coupled)}")
    if particles is None:
        particles = particles_of_level(terms.space.origin, None)
        is_conserved = particles is not None or has_sectors(terms)
        if is_conserved and particles is None:
            particles = particles_of_state(
                terms.space.origin, state[terms.space.positions.selector]
            )
        warnings += other_particles([particles], terms.space, is_conserved)
    learned = replace(
        optimum,
        above_optimum=above if fitted else None,
        weight_outside=None if settings.particles is None else weight,
    )
    return Review(learned, exact, particles, warnings)


def _lowest(problem: Problem, states: BitStrings, count: int) -> np.ndarray | None:
    matrix, strings = problem.hamiltonian, np.sort(states.array)
    if min(problem.num_terms, len(problem.diagonal)) * states.count > _MOST_WORK_TO_CHECK:
        return None
    if states.count < len(problem.diagonal):
        is_terms = isinstance(matrix, TermProduct)
        matrix = (
            OnList(matrix.terms, BitStrings.of(strings))
            if is_terms
            else matrix[strings][:, strings]
        )
    with suppress(PauliError):
        found = lowest_levels(Hamiltonian(matrix, problem.bound, EPSILON * problem.bound), count)
        return problem.energy(np.array([level.value for level in found]))
    return None


def _stray(problem: Problem, settings: Settings, coupled: bool) -> str:
    if settings.particles is not None:
        return "lies outside the sector; try --ansatz adaptive or a larger --depth"
    cure = _cure_for_padding(problem, coupled)
    return f"sits in the padding, so this is not the matrix's energy; {cure}"


def _slack(problem: Problem, settings: Settings, unit: float) -> float:
    """How far above the ground energy a state may lie without a warning."""
    round_off = _ROUND_OFF_OF_SCALE * problem.scale + _ROUND_OFF_OF_OFFSET * abs(problem.offset)
    if settings.tolerance is not None:
        return settings.tolerance + round_off
    return _USUAL_REACH[settings.optimizer] * min(problem.scale, unit) + round_off


def _way_on(optimum: Optimum, settings: Settings) -> str:
    if not optimum.rotations:
        return (
            f"at depth {optimum.depth}; try --ansatz adaptive, a larger --depth or another --seed"
        )
    if optimum.depth == settings.depth:
        advice = "raise --depth"
    elif settings.tolerance is None:
        advice = "a --tolerance makes the search go on for longer"
    else:
        advice = "try --ansatz layered, or a larger --tolerance"
    return f"with {counted(optimum.depth, 'rotation')}; {advice}"


def _padding_is_coupled(problem: Problem) -> bool:
    """As injected it never is, but a cut drops some of the terms that kept it apart."""
    size, rows = len(problem.diagonal), problem.terms.space.positions
    if rows.count == size:
        return False
    vector = rows.spread(random_start(rows.count, complex if problem.complex else float), size)
    image = problem.hamiltonian @ vector
    image[rows.selector] = 0
    return bool(np.abs(image).max() > _LEAST_COUPLING)


def _coupled_padding(problem: Problem) -> str:
    terms = problem.terms
    size, n = 1 << terms.num_qubits, terms.dimension
    alone = _lowest(problem, problem.wanted, 1)
    return (
        f"a cut has coupled the padding to the matrix's {n} states, and a circuit reaches both, so "
        f"these energies are those of all {size} states; 'pauli diagonalize' leaves the padding out"
        + ("" if alone is None else f" and gives {alone[0]:.10g}")
        + (f". The cut's 1-norm is {terms.dropped.one_norm:.6g}" if terms.dropped else "")
    )


def _cure_for_padding(problem: Problem, coupled: bool) -> str:
    """No diagonal entry lies below the ground energy, so padding above the lowest is harmless."""
    if coupled:
        return "cut fewer terms"
    lowest = problem.energy(problem.diagonal[problem.wanted.selector].min())
    if problem.terms.space.delta.real > lowest + 0.1 * problem.scale:
        return "the circuit is too short to leave it, so try --ansatz adaptive or a larger --depth"
    digits = -math.floor(math.log10(problem.scale))
    return f"inject with --delta {round(lowest + 2 * problem.scale, digits):.15g}"
