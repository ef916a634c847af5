"""The one path of every transform: a planned source, an optional cut, and a store.

The source gives slices of a dense operator, XOR classes of a sparse one, or terms that exist
already. The store is memory or a file.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from pauli_cli.data.expansions import Expansion
from pauli_cli.data.matrices import DenseMatrix, Matrix
from pauli_cli.data.space import Space
from pauli_cli.data.terms import Terms
from pauli_cli.transform.cut.early import survey_slices, survey_stream
from pauli_cli.transform.cut.rules import Cut
from pauli_cli.transform.dense.executors import with_progress
from pauli_cli.transform.dense.slices import DenseTransform
from pauli_cli.transform.dtype_guess import DtypeGuess, settle
from pauli_cli.transform.jobs import DensePlan, Job, Planner, Result, SparsePlan, Store, TermsPlan
from pauli_cli.transform.kernel.kernel_types import Operation, Tiling
from pauli_cli.transform.sparse.classes import check_class_fits, most_bytes
from pauli_cli.transform.sparse.padded import best_form, padded


def job_for_rows_in_order(
    matrix: Matrix,
    space: Space,
    find_delta: Callable[[Matrix], complex],
    operation: Operation,
    cut: Cut,
    planner: Planner,
) -> Job:
    """Plan a transform in the paper's layout: row k is string k, and the padding is Δ·I.

    Finding Δ may read the whole diagonal, so a size that cannot fit is refused before that.
    """
    num_qubits, dropped = space.num_qubits, matrix.dropped
    matrix = best_form(matrix, num_qubits)
    if not isinstance(matrix, DenseMatrix):
        check_class_fits(num_qubits, planner.budget_for(most_bytes(matrix, num_qubits)))
        delta = find_delta(matrix)
        classes = planner.plan_classes(operation, padded(matrix, num_qubits, delta), num_qubits)
        return Job(classes, replace(space, delta=delta), cut, dropped)
    tiling = Tiling(num_qubits, num_qubits, space.dimension, space.delta)
    slices = DenseTransform(operation, matrix.array, tiling, matrix.transposed)
    plan = planner.plan_slices(slices, cut)
    delta = find_delta(replace(matrix, array=plan.slices.source))
    slices = replace(plan.slices, tiling=plan.slices.tiling._replace(delta=delta))
    return Job(replace(plan, slices=slices), replace(space, delta=delta), cut, dropped)


def job_for_expansion(
    expansion: Expansion, space: Space, operation: Operation, cut: Cut, planner: Planner
) -> Job:
    """Plan the way from coordinates to terms, or from terms to a matrix of the space's rows."""
    num_qubits = expansion.num_qubits
    if expansion.index is not None or space.is_placed:
        classes = planner.plan_classes(operation, expansion.sparse(), num_qubits)
        return Job(classes, space, cut, expansion.dropped)
    tiling = Tiling(num_qubits, num_qubits, space.dimension, space.delta)
    slices = DenseTransform(operation, expansion.coefficients, tiling)
    return Job(planner.plan_slices(slices, cut), space, cut, expansion.dropped)


def job_for_terms(terms: Terms, cut: Cut, threads: int) -> Job:
    """Plan to cut or to copy terms that exist already."""
    return Job(TermsPlan(terms, threads), terms.space, cut, terms.dropped)


def reconstructed_space(terms: Terms, keep_padding: bool) -> Space:
    """Return the space of the user's rows in their own order, or else of all strings in theirs."""
    if keep_padding and not terms.space.is_trivial:
        return Space.plain(1 << terms.num_qubits)
    return replace(terms.space, delta=0.0, origin=terms.space.origin_of_rows)


def run(job: Job, store: Store[Result]) -> Result:
    """Run the job, and return what the store makes of its result."""
    plan = job.plan
    if isinstance(plan, TermsPlan):
        if job.cut:
            return store.write_cut(plan.terms.survey(threads=plan.threads), plan.terms.dtype)
        return store.write(plan.terms.chunks("Writing"), plan.terms.dtype)
    if isinstance(plan, SparsePlan):
        attempt = partial(_run_classes, plan, job.cut, store)
        return settle(plan.classes.operation, attempt, plan.classes.starts_real())
    if plan.cuts_early:
        attempt = partial(_run_and_cut_slices, plan, job.cut, store)
    else:
        attempt = partial(_fill_array, plan, job, store)
    starts_real = plan.slices.starts_real() if plan.starts_real is None else plan.starts_real
    return settle(plan.slices.operation, attempt, starts_real)


# Each of these attempts runs to its end only if the guess at the result's dtype is right.


def _run_classes(plan: SparsePlan, cut: Cut, store: Store[Result], guess: DtypeGuess) -> Result:
    if cut:
        survey = survey_stream(partial(plan.classes.results, guess), cut, plan.room)
        return store.write_cut(survey, guess.dtype)
    store.require_room(plan.classes.fewest_results)
    return store.write(plan.classes.results(guess), guess.dtype)


def _run_and_cut_slices(
    plan: DensePlan, cut: Cut, store: Store[Result], guess: DtypeGuess
) -> Result:
    with store.open_log(plan, guess) as log:
        survey = survey_slices(plan.slices, plan.executor, cut, guess, log, plan.room)
    return store.write_cut(survey, guess.dtype)


def _fill_array(plan: DensePlan, job: Job, store: Store[Result], guess: DtypeGuess) -> Result:
    slices = plan.slices
    with store.open_array(plan, guess) as target:
        todo = slices.remaining(target.finished, guess)
        results = plan.executor.run(slices, DenseTransform.run, target.array, todo)
        for done in with_progress(results, len(todo), partial(slices.observe, guess)):
            target.record(done)
    guess.confirm()
    if not job.cut:
        return target.finish()
    survey = Terms(target.array, None, job.space).survey(threads=plan.threads)
    return store.write_cut(survey, guess.dtype)
