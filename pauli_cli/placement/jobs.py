"""From a matrix and the user's choices of placement and padding to the transform's job."""

from functools import partial

from pauli_cli.data.matrices import Matrix
from pauli_cli.data.terms import LoadedTerms
from pauli_cli.placement.auto import best_space
from pauli_cli.placement.injection import Injection
from pauli_cli.placement.layout import constant_delta, describe, is_plain, laid_out
from pauli_cli.runtime.errors import log
from pauli_cli.runtime.option_names import option
from pauli_cli.runtime.resources import thread_count
from pauli_cli.transform.cut.rules import Cut
from pauli_cli.transform.driver import job_for_rows_in_order
from pauli_cli.transform.in_memory import MemoryPlanner, terms_of
from pauli_cli.transform.jobs import Job, Planner
from pauli_cli.transform.kernel.kernel_types import Operation


def decompose_matrix(
    matrix: Matrix, injection: Injection, cut: Cut, threads: int | None = None
) -> LoadedTerms:
    """Return the terms of a matrix, in memory."""
    planner = MemoryPlanner(thread_count(threads))
    return terms_of(job_for_matrix(matrix, injection, Operation.DECOMPOSE, cut, planner))


def job_for_matrix(
    matrix: Matrix, injection: Injection, operation: Operation, cut: Cut, planner: Planner
) -> Job:
    """Choose the matrix's space, plan its transform, and announce any padding."""
    space = injection.space_for(matrix)
    if injection.placement == "auto":
        space = best_space(
            matrix, space, injection.factors is None, planner.budget, planner.threads
        )
    if is_plain(space):
        find_delta = partial(constant_delta, space=space)
        job = job_for_rows_in_order(matrix, space, find_delta, operation, cut, planner)
        how = f"with delta = {job.space.delta:.10g} on the added diagonal"
        if injection.placement == "binary":
            how += f"; {option('placement', 'auto')} may give fewer terms"
    else:
        whole, space = laid_out(matrix, space, planner.budget)
        job = Job(
            planner.plan_classes(operation, whole, space.num_qubits), space, cut, matrix.dropped
        )
        how = f"by {describe(space)}"
    if space.is_padded:
        n, size = space.dimension, 1 << space.num_qubits
        log.info(f"padded {n}x{n} to {size}x{size} ({space.num_qubits} qubits) {how}")
    return job
