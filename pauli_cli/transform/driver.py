"""The one path of every transform: a source, an optional cut, and a sink.

The source gives slices of a dense operator, XOR classes of a sparse one, or terms that exist
already. The sink is memory or a file, and brings its threads, its cluster and its journal.
"""

from dataclasses import replace
from functools import partial

from pauli_cli.core.errors import log
from pauli_cli.core.expansions import Embedding, Expansion
from pauli_cli.core.matrices import DenseMatrix, Matrix
from pauli_cli.core.terms import Terms
from pauli_cli.transform.best_layout import best_layout
from pauli_cli.transform.classes import SparseTransform, check_class_fits
from pauli_cli.transform.cut import Cut
from pauli_cli.transform.dtype_guess import DtypeGuess, settle
from pauli_cli.transform.early_cut import survey_slices, survey_stream
from pauli_cli.transform.injection import (
    Injection,
    best_form,
    constant_delta,
    padded,
    padding_notice,
)
from pauli_cli.transform.kernel_types import Operation, Tiling
from pauli_cli.transform.layout import Layout, laid_out
from pauli_cli.transform.sink import Job, Sink
from pauli_cli.transform.slices import DenseTransform


def job_for_matrix(
    matrix: Matrix, injection: Injection, operation: Operation, cut: Cut, sink: Sink
) -> Job:
    """A size that cannot fit is refused before Δ is sought."""
    n, num_qubits = matrix.dimension, injection.choose_qubits(matrix.dimension)
    factors, is_gray = injection.factors or (n,), injection.placement == "gray"
    layout = Layout(num_qubits, factors, injection.delta, is_gray)
    if injection.placement == "auto":
        layout = best_layout(matrix, layout, injection.factors is None, sink.budget, sink.threads)
    if not layout.is_plain:
        whole, embedding = laid_out(matrix, layout, sink.budget)
        if embedding.is_padded:
            log.info(f"{padding_notice(n, num_qubits)} by {layout.describe()}")
        return Job(sink.plan_classes(operation, whole, num_qubits), embedding, cut)
    job = _plain_job(best_form(matrix, num_qubits), layout, operation, cut, sink)
    if job.embedding.is_padded:
        hint = "; --placement auto may give fewer terms" * (injection.placement == "binary")
        delta = f"delta = {job.embedding.delta:.10g}"
        log.info(f"{padding_notice(n, num_qubits)} with {delta} on the added diagonal{hint}")
    return job


def _plain_job(matrix: Matrix, layout: Layout, operation: Operation, cut: Cut, sink: Sink) -> Job:
    n, num_qubits = matrix.dimension, layout.num_qubits
    if not isinstance(matrix, DenseMatrix):
        check_class_fits(num_qubits, sink.budget)
        delta = constant_delta(matrix, num_qubits, layout.delta)
        classes = sink.plan_classes(operation, padded(matrix, num_qubits, delta), num_qubits)
        return Job(classes, Embedding(num_qubits, n, delta), cut)
    given_delta = 0.0 if isinstance(layout.delta, str) else layout.delta
    tiling = Tiling(num_qubits, num_qubits, n, given_delta)
    slices = DenseTransform(operation, matrix.array, tiling, matrix.transposed)
    slices = sink.plan_slices(slices, cut)
    delta = constant_delta(replace(matrix, array=slices.source), num_qubits, layout.delta)
    slices = replace(slices, tiling=slices.tiling._replace(delta=delta))
    return Job(slices, Embedding(num_qubits, n, delta), cut)


def job_for_expansion(
    expansion: Expansion, embedding: Embedding, operation: Operation, cut: Cut, sink: Sink
) -> Job:
    """From coordinates to terms, or from terms to a matrix of the embedding's dimension."""
    num_qubits = expansion.num_qubits
    if expansion.index is not None or embedding.placed is not None:
        return Job(sink.plan_classes(operation, expansion.sparse(), num_qubits), embedding, cut)
    tiling = Tiling(num_qubits, num_qubits, embedding.dimension, embedding.delta)
    slices = DenseTransform(operation, expansion.coefficients, tiling)
    return Job(sink.plan_slices(slices, cut), embedding, cut)


def reconstructed_part(terms: Terms, keep_padding: bool) -> Embedding:
    """The user's rows in their own order, or else all strings in theirs."""
    if keep_padding:
        return Embedding(terms.num_qubits, 1 << terms.num_qubits, 0.0)
    return Embedding.of(terms)._replace(delta=0.0)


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
        survey = Terms(target, None, **job.embedding.fields()).survey(threads=sink.threads)
    return sink.write_cut(job, survey, guess.dtype)
