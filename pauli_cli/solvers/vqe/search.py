"""Which circuit to search for, and which to keep if both are tried."""

import numpy as np
from threadpoolctl import threadpool_limits

from pauli_cli.data.results import Optimum
from pauli_cli.solvers.vqe.adaptive import AdaptiveSearch
from pauli_cli.solvers.vqe.ansatz import Layered, state_of
from pauli_cli.solvers.vqe.convergence import ConvergenceTest
from pauli_cli.solvers.vqe.layered import LayeredSearch
from pauli_cli.solvers.vqe.noise_fit import Forecaster, NoiseFit
from pauli_cli.solvers.vqe.problem import Problem
from pauli_cli.solvers.vqe.settings import Settings
from pauli_cli.solvers.vqe.synthesis import Coupling
from pauli_cli.solvers.vqe.user_search import optimize_user_circuit


def find_optimum(
    problem: Problem,
    settings: Settings,
    random: np.random.Generator,
    forecast: Forecaster | None,
    coupling: Coupling,
) -> Optimum:
    """Return the optimized circuit of the ansatz that the settings ask for.

    `forecast` and `coupling` describe a noisy backend, if there is one.
    """
    if settings.user_circuit:
        with threadpool_limits(1, "blas"):
            return optimize_user_circuit(problem, settings.user_circuit, settings, random)
    if not problem.scale:  # any state will do for a constant
        idle = Layered(problem.num_qubits, 0, False)
        bits = (problem.wanted.array[settings.level] >> np.arange(problem.num_qubits)) & 1
        return Optimum(idle.name, 0, np.pi * bits.reshape(idle.shape), np.empty(0), problem.offset)
    depth, tolerance = settings.depth, settings.tolerance
    fit = NoiseFit(forecast) if forecast else None
    layered = LayeredSearch(problem, settings.optimizer, tolerance, random)

    def is_converged(optimum: Optimum) -> bool:
        return ConvergenceTest(
            problem, state_of(optimum), problem.tolerance(tolerance)
        ).is_converged()

    # BLAS threads only get in each other's way, and in that of the kernels.
    with threadpool_limits(1, "blas"):
        found = []
        if settings.ansatz != "layered":
            growing_fit = fit if depth is None else None
            found.append(AdaptiveSearch(problem, tolerance, depth, growing_fit, coupling).run())
            if settings.ansatz == "adaptive":
                return found[0]
        if depth is not None:
            found.append(layered.at_depth(depth))
        elif fit:
            layered.offer_to(fit)
            return fit.best
        elif not (found and is_converged(found[0])):
            found.append(layered.shallowest())
        elif found[0].cnots:  # it has converged, so only fewer CNOTs can win
            deepest = (found[0].cnots - 1) // (problem.num_qubits - 1)
            found.append(layered.shallowest(deepest))

        if len(found) == 1:
            return found[0]
        if fit:
            for optimum in found:
                fit.offer(optimum)
            return fit.best
        converged = list(filter(is_converged, found))
        if converged:
            return min(converged, key=lambda optimum: optimum.cnots)
        return min(found, key=lambda optimum: optimum.energy)
