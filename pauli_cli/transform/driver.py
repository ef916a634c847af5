"""The one path of every transform: a source, an optional cut, and a sink.

The source gives slices of a dense operator, XOR classes of a sparse one, or terms that exist
already. The sink is memory or a file, and brings its threads, its cluster and its journal.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from pauli_cli.core.matrices import DenseMatrix, Matrix
from pauli_cli.core.operators import Dropped, Embedding, Expansion, Survey, Terms
from pauli_cli.transform.classes import SparseTransform, check_class_fits
from pauli_cli.transform.cut import Cut
from pauli_cli.transform.dtype_guess import DtypeGuess, settle
from pauli_cli.transform.early_cut import survey_slices, survey_stream
from pauli_cli.transform.injection import Injection, best_form, choose_delta, choose_qubits, padded
from pauli_cli.transform.kernel_types import Operation, Tiling
from pauli_cli.transform.sink import Job, Sink
from pauli_cli.transform.slices import DenseTransform


def job_for_matrix(
    matrix: Matrix, injection: Injection, operation: Operation, cut: Cut, sink: Sink
) -> Job:
    """A size that cannot fit is refused before Δ is sought."""
    n = matrix.dimension
    num_qubits = choose_qubits(n, injection.qubits)
    matrix = best_form(matrix, num_qubits)
    if not isinstance(matrix, DenseMatrix):
        check_class_fits(num_qubits, sink.budget)
        delta = choose_delta(matrix, num_qubits, injection.delta)
        classes = sink.plan_classes(operation, padded(matrix, num_qubits, delta), num_qubits)
        return Job(classes, Embedding(num_qubits, n, delta), cut)
    given_delta = 0.0 if isinstance(injection.delta, str) else injection.delta
    tiling = Tiling(num_qubits, num_qubits, n, given_delta)
    slices = DenseTransform(operation, matrix.array, tiling, matrix.transposed)
    slices = sink.plan_slices(slices, cut)
    delta = choose_delta(replace(matrix, array=slices.source), num_qubits, injection.delta)
    slices = replace(slices, tiling=slices.tiling._replace(delta=delta))
    return Job(slices, Embedding(num_qubits, n, delta), cut)


def job_for_expansion(
    expansion: Expansion, embedding: Embedding, operation: Operation, cut: Cut, sink: Sink
) -> Job:
    """From coordinates to terms, or from terms to a matrix of the embedding's dimension."""
    num_qubits = expansion.num_qubits
    if expansion.index is not None:
        return Job(sink.plan_classes(operation, expansion.sparse(), num_qubits), embedding, cut)
    slices = DenseTransform(operation, expansion.coefficients, Tiling(num_qubits, *embedding))
    return Job(sink.plan_slices(slices, cut), embedding, cut)


def run(job: Job, sink: Sink) -> None:
    source = job.source
    if not isinstance(source, Terms):
        settle(source.operation, partial(_attempt, job, source, sink), sink.starts_real(source))
    elif job.cut:
        _write_cut(job, source.survey(threads=sink.threads), source.dtype, sink)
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
        survey = Terms(target, None, *job.embedding).survey(threads=sink.threads)
    return _write_cut(job, survey, guess.dtype, sink)


def _write_cut(job: Job, survey: Survey, dtype: np.dtype, sink: Sink) -> None:
    dropped = Dropped()  # it is filled in once the last chunk has been drawn
    sink.write(job, job.cut.apply(survey, dropped), dtype, dropped)
