"""The transform, both ways, with the result in memory."""

from dataclasses import replace
from typing import Any

from pauli_cli.core.dropped import together
from pauli_cli.core.expansions import Chunk, Coordinates, Embedding
from pauli_cli.core.matrices import Matrix
from pauli_cli.core.terms import LoadedTerms, Terms
from pauli_cli.transform.cut import Cut
from pauli_cli.transform.driver import job_for_expansion, job_for_matrix, reconstructed_part, run
from pauli_cli.transform.injection import Injection
from pauli_cli.transform.kernel_types import Operation
from pauli_cli.transform.memory_sink import MemorySink
from pauli_cli.transform.regroup import by_row
from pauli_cli.transform.sink import Job


def decompose_matrix(
    matrix: Matrix, injection: Injection, cut: Cut, threads: int | None = None
) -> LoadedTerms:
    sink = MemorySink(threads)
    return terms_of(job_for_matrix(matrix, injection, Operation.DECOMPOSE, cut, sink), sink)


def decompose_coordinates(coordinates: Coordinates) -> LoadedTerms:
    sink, embedding = MemorySink(None), Embedding.of(coordinates)
    job = job_for_expansion(coordinates, embedding, Operation.DECOMPOSE, Cut(), sink)
    return terms_of(job, sink)


def cut_terms(terms: LoadedTerms, cut: Cut, threads: int | None = None) -> LoadedTerms:
    """Return the terms that the cut keeps."""
    kept = terms_of(Job(terms, Embedding.of(terms), cut), MemorySink(threads))
    return replace(kept, basis=terms.basis, dropped=together(terms.dropped, kept.dropped))


def terms_of(job: Job, sink: MemorySink) -> LoadedTerms:
    run(job, sink)
    if sink.array is not None:
        return LoadedTerms(sink.array, None, **job.embedding.fields())
    index, values = sink.chunks[0] if job.cut else Chunk.join(sink.chunks, sink.dtype)
    return LoadedTerms(values, index, **job.embedding.fields(), dropped=sink.dropped)


def reconstruct_matrix(terms: Terms, keep_padding: bool, threads: int | None = None) -> Any:
    size, sink = 1 << terms.num_qubits, MemorySink(threads)
    embedding = reconstructed_part(terms, keep_padding)
    run(job_for_expansion(terms, embedding, Operation.RECONSTRUCT, Cut(), sink), sink)
    if sink.array is not None:
        return sink.array
    matrix = by_row(sink.chunks, sink.dtype, size, sink.threads)
    if embedding.is_trivial:
        return matrix
    rows = embedding.rows.selector
    return matrix[rows][:, rows].sorted_indices()
