"""From a matrix and the user's choices of placement and padding to the transform's job."""

import logging
from functools import partial

from pauli_cli.data.matrices import Matrix
from pauli_cli.data.space import Space
from pauli_cli.data.terms import LoadedTerms
from pauli_cli.placement.auto import best_space
from pauli_cli.placement.dilation import dilation
from pauli_cli.placement.injection import Injection
from pauli_cli.placement.layout import (
    constant_delta,
    describe,
    has_constant_padding,
    is_plain,
    laid_out,
)
from pauli_cli.runtime.errors import log
from pauli_cli.runtime.option_names import option
from pauli_cli.runtime.resources import thread_count
from pauli_cli.transform.cut.rules import Cut
from pauli_cli.transform.driver import job_for_rows_in_order
from pauli_cli.transform.in_memory import MemoryPlanner, terms_of
from pauli_cli.transform.jobs import Job, Planner
from pauli_cli.transform.kernel.kernel_types import Operation
from pauli_cli.transform.sparse.classes import check_class_fits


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
        space = best_space(matrix, space, injection, planner.budget, planner.threads)
    if is_plain(space) and not injection.dilate:
        find_delta = partial(constant_delta, space=space, budget=planner.budget)
        job = job_for_rows_in_order(matrix, space, find_delta, operation, cut, planner)
        announce_padding(job.space, injection)
        return job
    if injection.dilate:
        check_class_fits(space.num_qubits + 1, planner.budget)
    whole, space = laid_out(matrix, space, planner.budget)
    announce_padding(space, injection)
    if injection.dilate:
        whole, space = dilation(whole), space.dilated()
    return Job(planner.plan_classes(operation, whole, space.num_qubits), space, cut, matrix.dropped)


def announce_padding(space: Space, injection: Injection) -> None:
    """Log how the matrix is padded, if it is."""
    if not (log.isEnabledFor(logging.INFO) and space.is_padded):
        return
    n, size = space.dimension, 1 << space.num_qubits
    notice = f"padded {n}x{n} to {size}x{size} ({space.num_qubits} qubits) "
    if is_plain(space):
        notice += f"with delta = {space.delta:.10g} on the added diagonal"
    else:
        notice += f"by {describe(space, injection.dilate)}"
    if space.delta == 0:
        if has_constant_padding(space):
            notice += ", which makes it singular"
        else:
            notice += ", whose zero mean diagonal may make it singular"
        if space.padding != "rms":
            notice += f" ({option('delta', 'rms')} does not)"
    if injection.placement == "binary" and is_plain(space):
        notice += f"; {option('placement', 'auto')} may give fewer terms"
    log.info(notice)
