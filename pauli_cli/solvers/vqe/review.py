"""What is wrong with an optimized state. The search is over, so the exact energy may be used."""

import math
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from pauli_cli.core.energies import Optimum
from pauli_cli.core.errors import PauliError, counted
from pauli_cli.solvers.exact.eigenpairs import EPSILON
from pauli_cli.solvers.exact.hamiltonian import Hamiltonian
from pauli_cli.solvers.exact.levels import lowest_levels
from pauli_cli.solvers.exact.product import TermProduct
from pauli_cli.solvers.exact.random_start import random_start
from pauli_cli.solvers.vqe.ansatz import state_of
from pauli_cli.solvers.vqe.convergence import Judge
from pauli_cli.solvers.vqe.problem import Problem
from pauli_cli.solvers.vqe.settings import Settings

_MOST_WORK_TO_CHECK = 1 << 32
"""Terms times states, such as 256 terms on 24 qubits or 4096 on 20: under a minute's work."""
_USUAL_REACH = {"lbfgs": 1e-5, "powell": 1e-3, "cobyla": 1e-3}  # well above where each stops
_ROUND_OFF_OF_SCALE, _ROUND_OFF_OF_OFFSET = 1e-12, 1e-14
_LEAST_COUPLING = 1e-11  # of the scale; less is round-off
_NOTABLE_WEIGHT = 0.01


class Review(NamedTuple):
    exact_energy: float | None
    above: float | None
    """The state's height above the ground energy; a lower bound where that is not known."""
    warnings: list[str]


def review(problem: Problem, optimum: Optimum, settings: Settings, fitted: bool) -> Review:
    """`fitted` says that the circuit was kept short for a noisy backend."""
    if not problem.scale:
        return Review(problem.offset, None, [])
    terms, state, coupled = problem.terms, state_of(optimum), _padding_is_coupled(problem)
    levels = _lowest_two(problem, keep_padding=coupled)
    if levels is None:
        exact, slack = None, _slack(problem, settings, abs(optimum.energy))
        above = problem.scale * Judge(problem, state, slack / problem.scale).certain_gain()
        height = f"at least {above:.3g} above the ground energy"
    else:
        exact = float(levels[0])
        slack = _slack(problem, settings, max(abs(exact), levels[-1] - exact))
        above = max(0.0, optimum.energy - exact)
        height = f"{above:.3g} above the exact energy {exact:.10g}"
    warnings = []
    if above > slack and fitted:
        warnings.append(
            f"the circuit stops at {counted(optimum.cnots, 'CNOT')}, as more would cost more in "
            f"noise than they gain; that leaves it {height}, and --depth overrides it"
        )
    elif above > slack:
        warnings.append(f"the optimizer stalled {height} {_way_on(optimum, settings)}")
    elif exact is None and settings.tolerance is not None:
        warnings.append(
            "the tolerance was judged from the state alone and not checked, as the exact energy "
            "is too dear here; compare it with 'pauli diagonalize'"
        )
    if coupled:
        warnings.append(_coupled_padding(problem))
    elif terms.dropped and terms.dropped.one_norm > slack:
        warnings.append(terms.dropped.caveat())
    if (weight := np.linalg.norm(state[terms.dimension :]) ** 2) > _NOTABLE_WEIGHT:
        warnings.append(
            f"{weight:.0%} of the optimized state sits in the padding, so this is not the "
            f"matrix's energy; {_cure_for_padding(problem, coupled)}"
        )
    return Review(exact, above, warnings)


def _lowest_two(problem: Problem, keep_padding: bool) -> np.ndarray | None:
    size, matrix = len(problem.diagonal), problem.hamiltonian
    n = size if keep_padding else problem.terms.dimension
    if min(problem.num_terms, size) * size > _MOST_WORK_TO_CHECK:
        return None
    if n < size and isinstance(matrix, TermProduct):
        matrix = TermProduct(*matrix.terms, problem.num_qubits, n)
    elif n < size:
        matrix = matrix[:n, :n]
    with suppress(PauliError):
        found = lowest_levels(Hamiltonian(matrix, problem.bound, EPSILON * problem.bound), 2)
        return problem.energy(np.array([level.value for level in found]))
    return None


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
    size, n = len(problem.diagonal), problem.terms.dimension
    if n == size:
        return False
    vector = np.zeros(size, complex if problem.complex else float)
    vector[:n] = random_start(n)
    return bool(np.abs((problem.hamiltonian @ vector)[n:]).max() > _LEAST_COUPLING)


def _coupled_padding(problem: Problem) -> str:
    terms = problem.terms
    size, n = 1 << terms.num_qubits, terms.dimension
    alone = _lowest_two(problem, keep_padding=False)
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
    lowest = problem.energy(problem.diagonal[: problem.terms.dimension].min())
    if problem.terms.delta.real > lowest + 0.1 * problem.scale:
        return "the circuit is too short to leave it, so try --ansatz adaptive or a larger --depth"
    digits = -math.floor(math.log10(problem.scale))
    return f"inject with --delta {round(lowest + 2 * problem.scale, digits):.15g}"
