"""Checking an optimized state. The search is over, so the exact energy may be used."""

from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pauli_cli.data.bit_strings import BitStrings
from pauli_cli.data.matrices import Matrix
from pauli_cli.data.results import Optimum
from pauli_cli.data.space import Space
from pauli_cli.data.terms import LoadedTerms
from pauli_cli.operators.restriction import restrict, unembedded
from pauli_cli.operators.wire_order import mirror_warnings
from pauli_cli.runtime.errors import PauliError, counted
from pauli_cli.runtime.option_names import option
from pauli_cli.solvers.exact.forms.protocol import Hamiltonian
from pauli_cli.solvers.exact.forms.vector_math import EPSILON
from pauli_cli.solvers.exact.levels import Level, lowest_levels
from pauli_cli.solvers.exact.observables import levels_and_partners, observed
from pauli_cli.solvers.exact.particles import (
    charge_of_state,
    conserves,
    has_sectors,
    other_particles,
    particles_of_level,
    reports_particles,
    reports_quanta,
)
from pauli_cli.solvers.vqe.ansatz import state_of
from pauli_cli.solvers.vqe.convergence import ConvergenceTest
from pauli_cli.solvers.vqe.problem import Observables, Problem
from pauli_cli.solvers.vqe.settings import Settings

MOST_WORK_TO_CHECK = 1 << 32
"""Terms times states, such as 256 terms on 24 qubits or 4096 on 20: under a minute's work."""
_USUAL_REACH = {"lbfgs": 1e-5, "powell": 1e-3, "cobyla": 1e-3}  # well above where each stops
_ROUND_OFF_OF_SCALE, _ROUND_OFF_OF_OFFSET = 1e-12, 1e-14
_NOTABLE_WEIGHT = 0.01
_NOTABLE_FOR_OBSERVABLES = 1e-4  # no check against an exact value would show their error


class Review(NamedTuple):
    optimum: Optimum
    """With `above_optimum` and `weight_outside` filled in."""
    exact_energy: float | None
    particles: int | None
    quanta: int | None
    warnings: list[str]


def review(
    problem: Problem, optimum: Optimum, observables: Observables, settings: Settings, fitted: bool
) -> Review:
    """Check the optimum. `fitted` says that the circuit was kept short for a noisy backend."""
    terms, state = problem.terms, state_of(optimum)
    warnings = list(observables.warnings)
    if settings.user_circuit:
        warnings += settings.user_circuit.warnings
        warnings += mirror_warnings(terms.space, "your circuit") + observables.mirror_warnings
    counts_padding = problem.padding_is_coupled and settings.seeks_ground_state
    compared = BitStrings(len(state)) if counts_padding else problem.wanted
    compared = BitStrings.of(np.sort(compared.array))
    levels = _lowest(problem, compared, settings.level + 1, with_partners=bool(observables.terms))
    gap = _gap(problem, optimum, settings, levels)
    warnings += _shortfall(gap, optimum, settings, fitted)
    if counts_padding:
        warnings.append(_coupled_padding(problem))
    elif terms.dropped and terms.dropped.one_norm > gap.slack:
        warnings.append(terms.dropped.caveat())
    if levels and observables.terms:
        warnings += _open_choices(observables, levels, compared, settings.level)

    weight, particles = problem.weight_outside(state), settings.particles
    if weight > (_NOTABLE_FOR_OBSERVABLES if observables.terms else _NOTABLE_WEIGHT):
        warnings.append(f"{100 * weight:.3g}% of the optimized state {_stray(problem, settings)}")
    states, quanta = terms.space.states, settings.quanta
    if particles is None and reports_particles(states, settings.sector):
        particles, doubts = _particles(terms, state)
        warnings += doubts
    if (
        quanta is None
        and reports_quanta(states, settings.sector)
        and conserves(terms, states.quanta)
    ):
        quanta = charge_of_state(states.quanta, state[terms.space.positions.selector])
    learned = replace(
        optimum,
        above_optimum=gap.above if fitted else None,
        weight_outside=weight if settings.sector else None,
    )
    return Review(learned, gap.exact, particles, quanta, warnings)


class _Gap(NamedTuple):
    """How far the optimized energy lies above the exact one."""

    exact: float | None
    """None if it would take too long. `above` is then a lower bound."""
    above: float
    slack: float
    """How large `above` may be without a warning."""

    def __str__(self) -> str:
        if self.exact is None:
            return f"at least {self.above:.3g} above the ground energy"
        side = "below" if self.above < 0 else "above"
        return f"{abs(self.above):.3g} {side} the exact energy {self.exact:.10g}"


def _gap(
    problem: Problem, optimum: Optimum, settings: Settings, levels: list[Level] | None
) -> _Gap:
    if not problem.scale:  # any state has the exact energy of a constant
        return _Gap(problem.offset, 0.0, 0.0)
    if levels is None:
        slack = _slack(problem, settings, abs(optimum.energy))
        test = ConvergenceTest(problem, state_of(optimum), slack / problem.scale)
        above = problem.scale * test.certain_gain() if settings.seeks_ground_state else 0.0
        return _Gap(None, above, slack)
    energies = [float(problem.energy(level.value)) for level in levels[: settings.level + 2]]
    exact = energies[settings.level]
    above = optimum.energy - exact
    if settings.seeks_ground_state:
        above = max(0.0, above)
    return _Gap(
        exact, above, _slack(problem, settings, max(abs(exact), energies[-1] - energies[0]))
    )


def _shortfall(gap: _Gap, optimum: Optimum, settings: Settings, fitted: bool) -> list[str]:
    """Return a warning if the exact energy was missed, or a tolerance could not be checked."""
    if abs(gap.above) > gap.slack and fitted:
        return [
            f"the circuit stops at {counted(optimum.cnots, 'CNOT')}, as more would cost more in "
            f"noise than they gain; that leaves it {gap}, and {option('depth')} overrides it"
        ]
    if abs(gap.above) > gap.slack and optimum.parameters == {}:
        return [f"the circuit has no free parameters, and its state lies {gap}"]
    if abs(gap.above) > gap.slack:
        return [f"the optimizer stalled {gap} {_stall_advice(optimum, settings)}"]
    if gap.exact is None and settings.tolerance is not None:
        return [
            "the tolerance was judged from the state alone and not checked, as the exact energy "
            "would take too long here; compare it with 'pauli diagonalize'"
        ]
    return []


def _lowest(
    problem: Problem, states: BitStrings, count: int, with_partners: bool = False
) -> list[Level] | None:
    """Return `count` levels and the next, among ascending states; None if that takes too long.

    `with_partners` asks for as many more as show whether the last is degenerate.
    """
    matrix = problem.hamiltonian
    if min(problem.num_terms, len(problem.diagonal)) * states.count > MOST_WORK_TO_CHECK:
        return None
    if states.count < len(problem.diagonal):
        matrix = matrix.restricted(states.array)
    hamiltonian = Hamiltonian(matrix, problem.bound, EPSILON * problem.bound)
    with suppress(PauliError):
        if with_partners:
            return levels_and_partners(hamiltonian, count)
        return lowest_levels(hamiltonian, count + 1)
    return None


def _open_choices(
    observables: Observables, levels: list[Level], strings: BitStrings, level: int
) -> list[str]:
    """Return a warning if the level is degenerate, and its states differ in an observable."""
    on_the_strings: dict[str, LoadedTerms | Matrix] = {}
    for name, terms in observables.terms.items():
        bare = replace(terms, space=Space.plain(1 << terms.num_qubits))
        is_whole = strings.count == bare.dimension
        on_the_strings[name] = bare if is_whole else restrict(unembedded(bare), strings)
    states = np.transpose([each.state() for each in levels])
    return observed(on_the_strings, levels, states, range(level, level + 1))[1]


def _particles(terms: LoadedTerms, state: np.ndarray) -> tuple[int | None, list[str]]:
    """Return the state's particles, and a warning if they are not those that the file states."""
    space = terms.space
    particles = particles_of_level(space, None)
    is_conserved = particles is not None or has_sectors(terms)
    if is_conserved and particles is None:
        particles = charge_of_state(space.states.particles, state[space.positions.selector])
    return particles, other_particles([particles], space, is_conserved)


def _stray(problem: Problem, settings: Settings) -> str:
    """Say where the state has weight that it should not have, and the way out."""
    way_out = f"try {_adaptive_instead(settings)}, or a larger {option('depth')}"
    if settings.ansatz in ("adaptive", "auto"):
        way_out = f"try a larger {option('depth')}"
    if settings.user_circuit:
        way_out = "try another circuit"
    if settings.sector:
        return f"lies outside the sector; {way_out}"
    if problem.padding_is_coupled:
        way_out = "cut fewer terms" if problem.terms.dropped else "use 'pauli diagonalize'"
    return f"sits in the padding, so these are not the matrix's values; {way_out}"


def _adaptive_instead(settings: Settings) -> str:
    """Name the adaptive circuit, and the given options that would cut it short or refuse it."""
    in_the_way = []
    if settings.depth is not None:
        in_the_way.append(option("depth"))
    if settings.optimizer != "lbfgs":
        in_the_way.append(option("optimizer"))
    adaptive = option("ansatz", "adaptive")
    return f"{adaptive} without {' and '.join(in_the_way)}" if in_the_way else adaptive


def _slack(problem: Problem, settings: Settings, unit: float) -> float:
    """Return how far above the exact energy a state may lie without a warning."""
    round_off = _ROUND_OFF_OF_SCALE * problem.scale + _ROUND_OFF_OF_OFFSET * abs(problem.offset)
    if settings.tolerance is not None:
        return settings.tolerance + round_off
    return _USUAL_REACH[settings.optimizer] * min(problem.scale, unit) + round_off


def _stall_advice(optimum: Optimum, settings: Settings) -> str:
    """Say where the search stalled, and what to try."""
    if settings.user_circuit:
        return f"with your circuit, which may not reach it; try another circuit or {option('seed')}"
    if not optimum.rotations:
        return (
            f"at depth {optimum.depth}; try {_adaptive_instead(settings)}, a larger "
            f"{option('depth')} or another {option('seed')}"
        )
    if optimum.depth == settings.depth:
        advice = f"raise {option('depth')}"
    elif settings.tolerance is None:
        advice = f"a {option('tolerance')} makes the search go on for longer"
    else:
        advice = f"try {option('ansatz', 'layered')}, or a larger {option('tolerance')}"
    return f"with {counted(optimum.depth, 'rotation')}; {advice}"


def _coupled_padding(problem: Problem) -> str:
    terms = problem.terms
    size, n = 1 << terms.num_qubits, terms.dimension
    alone = _lowest(problem, BitStrings.of(np.sort(problem.wanted.array)), 1)
    cause = "a cut has coupled" if terms.dropped else "the sum couples"
    return (
        f"{cause} the padding to the matrix's {n} states, and a circuit reaches both, so "
        f"these energies are those of all {size} states; 'pauli diagonalize' leaves the padding out"
        + ("" if alone is None else f" and gives {problem.energy(alone[0].value):.10g}")
        + (f". The cut's 1-norm is {terms.dropped.one_norm:.6g}" if terms.dropped else "")
    )
