"""The one path of every transform: a source, an optional cut, and a sink.

The source gives slices of a dense operator, XOR classes of a sparse one, or terms that exist
already. The sink is memory or a file, and brings its threads, its cluster and its journal.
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
from pauli_cli.transform.dense.slices import DenseTransform
from pauli_cli.transform.dtype_guess import DtypeGuess, settle
from pauli_cli.transform.jobs import Job, Sink
from pauli_cli.transform.kernel.kernel_types import Operation, Tiling
from pauli_cli.transform.sparse.classes import SparseTransform, check_class_fits
from pauli_cli.transform.sparse.padded import best_form, padded


def job_for_rows_in_order(
    matrix: Matrix,
    space: Space,
    find_delta: Callable[[Matrix], complex],
    operation: Operation,
    cut: Cut,
    sink: Sink,
) -> Job:
    """Plan a transform in the paper's layout: row k is string k, and the padding is Δ·I.

    Finding Δ may read the whole diagonal, so a size that cannot fit is refused before that.
    """
    num_qubits, dropped = space.num_qubits, matrix.dropped
    matrix = best_form(matrix, num_qubits)
    if not isinstance(matrix, DenseMatrix):
        check_class_fits(num_qubits, sink.budget)
        delta = find_delta(matrix)
        classes = sink.plan_classes(operation, padded(matrix, num_qubits, delta), num_qubits)
        return Job(classes, replace(space, delta=delta), cut, dropped)
    tiling = Tiling(num_qubits, num_qubits, space.dimension, space.delta)
    slices = DenseTransform(operation, matrix.array, tiling, matrix.transposed)
    slices = sink.plan_slices(slices, cut)
    delta = find_delta(replace(matrix, array=slices.source))
    slices = replace(slices, tiling=slices.tiling._replace(delta=delta))
    return Job(slices, replace(space, delta=delta), cut, dropped)


def job_for_expansion(
    expansion: Expansion, space: Space, operation: Operation, cut: Cut, sink: Sink
) -> Job:
    """Plan the way from coordinates to terms, or from terms to a matrix of the space's rows."""
    num_qubits = expansion.num_qubits
    if expansion.index is not None or space.is_placed:
        classes = sink.plan_classes(operation, expansion.sparse(), num_qubits)
        return Job(classes, space, cut, expansion.dropped)
    tiling = Tiling(num_qubits, num_qubits, space.dimension, space.delta)
    slices = DenseTransform(operation, expansion.coefficients, tiling)
    return Job(sink.plan_slices(slices, cut), space, cut, expansion.dropped)


def job_for_terms(terms: Terms, cut: Cut) -> Job:
    """Plan to cut or to copy terms that exist already."""
    return Job(terms, terms.space, cut, terms.dropped)


def reconstructed_space(terms: Terms, keep_padding: bool) -> Space:
    """Return the space of the user's rows in their own order, or else of all strings in theirs."""
    if keep_padding and not terms.space.is_trivial:
        return Space.plain(1 << terms.num_qubits)
    return replace(terms.space, delta=0.0)


def run(job: Job, sink: Sink) -> None:
    source = job.source
    if not isinstance(source, Terms):
        settle(source.operation, partial(_attempt, job, source, sink), sink.starts_real(source))
    elif job.cut:
        sink.write_cut(job, source.survey(threads=sink.threads), source.dtype)
    else:
        sink.write(job, source.chunks("Writing"), source.dtype)


def _attempt(
    job: Job, source: DenseTransform | SparseTransform, sink: Sink, guess: DtypeGuess
) -> None:
    """Runs to its end only if the guess at the result's dtype is right."""
    if isinstance(source, SparseTransform):
        if not job.cut:
            sink.require_room(job, source.fewest_results)
            return sink.write(job, source.results(guess), guess.dtype)
        survey = survey_stream(partial(source.results, guess), job.cut, sink.room)
    elif job.cut and not sink.stores_all_terms:
        finished = sink.open_log(job, source, guess)
        survey = survey_slices(source, job.cut, guess, sink, finished)
    else:
        target, done = sink.open_array(job, source, guess)
        todo = source.remaining(done, guess)
        for result in sink.run_slices(source, DenseTransform.run, target, todo, len(todo), guess):
            sink.record(result)
        guess.confirm()
        if not job.cut:
            return sink.keep_array(source, target)
        survey = Terms(target, None, job.space).survey(threads=sink.threads)
    return sink.write_cut(job, survey, guess.dtype)
