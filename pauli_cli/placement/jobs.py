"""From a matrix and the user's choices of placement and padding to the transform's job."""

import logging
import math
from dataclasses import replace
from functools import partial

from pauli_cli.data.conversions.adapters import Operator
from pauli_cli.data.matrices import Matrix, SparseMatrix
from pauli_cli.data.space import Space
from pauli_cli.data.terms import LoadedTerms
from pauli_cli.operators.restriction import Block, as_rows
from pauli_cli.operators.subspace import Subspace
from pauli_cli.placement.auto import best_space
from pauli_cli.placement.dilation import laid_out_dilated
from pauli_cli.placement.factor_padding import BYTES_AN_ENTRY
from pauli_cli.placement.injection import Injection
from pauli_cli.placement.layout import (
    constant_delta,
    describe,
    has_constant_padding,
    is_plain,
    laid_out,
)
from pauli_cli.placement.like import on_rows_of, space_like
from pauli_cli.runtime.errors import log
from pauli_cli.runtime.option_names import option
from pauli_cli.runtime.resources import thread_count
from pauli_cli.transform.cut.rules import Cut
from pauli_cli.transform.driver import job_for_rows_in_order
from pauli_cli.transform.in_memory import MemoryPlanner, terms_of
from pauli_cli.transform.jobs import Job, Planner
from pauli_cli.transform.kernel.kernel_types import Operation
from pauli_cli.transform.sparse.classes import check_class_fits


def decompose_matrix(matrix: Matrix) -> LoadedTerms:
    """Return a matrix's terms for a caller that has no options, and announce any padding."""
    terms = decompose_quietly(matrix)
    announce_padding(terms.space, Injection(), where=" in the transform")
    return terms


def decompose_quietly(matrix: Matrix, qubits: int | None = None) -> LoadedTerms:
    """Return a matrix's terms, in memory, with the default padding and no notice of it."""
    planner = MemoryPlanner(thread_count(None))
    job, _ = _planned(matrix, Injection(qubits=qubits), Operation.DECOMPOSE, Cut(), planner)
    return terms_of(job)


def matrix_to_place(
    operator: Operator, subspace: Subspace, injection: Injection, budget: int
) -> tuple[Matrix, Injection]:
    """Return the operator on the rows that the options ask for, and the options that place it.

    Beside a subspace, factors that multiply to all the rows name the sites of the whole operator.
    """
    if injection.like is not None:
        return on_rows_of(injection.like, operator, subspace), injection
    if not subspace:
        assert isinstance(operator, Matrix)
        return operator, injection
    sites = injection.factors
    if sites and math.prod(sites) == operator.dimension and not operator.space.origin.is_block:
        whole = as_rows(operator)
        operator = replace(whole, origin=replace(whole.origin, whole_factors=sites))
    matrix = Block.of(operator, subspace, budget).matrix()
    if sites and math.prod(sites) == operator.dimension > matrix.dimension:
        injection = replace(injection, factors=None)
    return matrix, injection


def job_for_matrix(
    matrix: Matrix, injection: Injection, operation: Operation, cut: Cut, planner: Planner
) -> Job:
    """Choose the matrix's space, plan its transform, and announce any padding."""
    job, padded = _planned(matrix, injection, operation, cut, planner)
    if matrix.dimension == padded.dimension:
        announce_padding(padded, injection)
    else:
        _announce_quarters(padded)
    return job


def _planned(
    matrix: Matrix, injection: Injection, operation: Operation, cut: Cut, planner: Planner
) -> tuple[Job, Space]:
    """Return the job, and the padded matrix's space before any dilation."""
    space = _chosen_space(matrix, injection, planner)
    if injection.is_dilated:
        check_class_fits(space.num_qubits + 1, planner.budget)
        whole, padded = laid_out_dilated(matrix, space, planner.budget)
        space = padded.dilated()
    elif is_plain(space):
        held = matrix.slots if isinstance(matrix, SparseMatrix) else 0  # a dense one is streamed
        budget = planner.budget_for(BYTES_AN_ENTRY * held)
        find_delta = partial(constant_delta, space=space, budget=budget)
        job = job_for_rows_in_order(matrix, space, find_delta, operation, cut, planner)
        return job, job.space
    else:
        whole, space = laid_out(matrix, space, planner.budget)
        padded = space
    plan = planner.plan_classes(operation, whole, space.num_qubits)
    return Job(plan, space, cut, matrix.dropped), padded


def _chosen_space(matrix: Matrix, injection: Injection, planner: Planner) -> Space:
    """Return the matrix's space, before any dilation."""
    if injection.like is not None:
        return space_like(injection.like, matrix, injection)
    space = injection.space_for(matrix)
    if injection.placement == "auto":
        return best_space(matrix, space, injection, planner.budget, planner.threads)
    return space


def announce_padding(space: Space, injection: Injection, where: str = "") -> None:
    """Log how the matrix is padded and dilated, if it is. `space` is that before any dilation.

    `where` follows an option that is suggested, if the user has to give it to another command.
    """
    if not (log.isEnabledFor(logging.INFO) and (space.is_padded or injection.is_dilated)):
        return
    n, size = space.dimension, 1 << space.num_qubits
    if injection.is_dilated:
        notice = f"dilated {n}x{n} to {2 * size}x{2 * size} ({space.num_qubits + 1} qubits)"
        if space.is_padded:
            notice += f", after padding it to {size}x{size}"
    else:
        notice = f"padded {n}x{n} to {size}x{size} ({space.num_qubits} qubits)"
    if space.is_padded:
        notice += _how_it_is_padded(space, injection, where)
    log.info(notice)


def _how_it_is_padded(space: Space, injection: Injection, where: str) -> str:
    """Return the end of the notice: the rule or Δ, what that risks, and any advice."""
    is_named_already = injection.placement == "auto" and injection.like is None
    words = ""
    if not (is_plain(space) or is_named_already):
        words += f" by {describe(space, injection.is_dilated)}"
        if space.delta == 0 and has_constant_padding(space):
            words += ", with delta = 0 on the added diagonal"
    elif has_constant_padding(space):
        words += f" with delta = {space.delta:.10g} on the added diagonal"
    if space.delta == 0:
        if has_constant_padding(space):
            words += ", which makes it singular"
        else:
            words += "; the padding's mean diagonal is zero, which may make it singular"
        if space.padding != "rms" and injection.like is None:
            words += f" ({option('delta', 'rms')}{where} does not)"
    elif injection.like is not None and injection.is_dilated and space.padding != "rms":
        words += (
            "; this padding's condition number is not checked, and a sum made with "
            f"{option('delta', 'rms')} would keep the matrix's"
        )
    if injection.placement == "binary" and injection.like is None and is_plain(space):
        words += f"; {option('placement', 'auto')}{where} may give fewer terms"
    return words


def _announce_quarters(space: Space) -> None:
    """Log that a matrix with all the rows of this space's dilation is not dilated again."""
    n, size = 2 * space.dimension, 1 << space.num_qubits
    notice = f"took {n}x{n} without dilating it ({space.num_qubits + 1} qubits)"
    if space.is_padded:
        notice += f", and padded each quarter to {size}x{size}"
    log.info(notice)
