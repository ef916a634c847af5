"""The transform, both ways, with the result in memory."""

from typing import Any

from pauli_cli.data.dropped import together
from pauli_cli.data.expansions import Chunk, Coordinates
from pauli_cli.data.matrices import Matrix
from pauli_cli.data.terms import LoadedTerms, Terms
from pauli_cli.transform.cut.rules import Cut
from pauli_cli.transform.driver import (
    job_for_expansion,
    job_for_rows_in_order,
    job_for_terms,
    reconstructed_space,
    run,
)
from pauli_cli.transform.jobs import Job
from pauli_cli.transform.kernel.kernel_types import Operation
from pauli_cli.transform.memory_sink import MemorySink
from pauli_cli.transform.sparse.regroup import by_row


def decompose_as_it_stands(matrix: Matrix) -> LoadedTerms:
    """Return the terms of a matrix with its rows in order, and zeros as padding."""
    sink = MemorySink(None)
    job = job_for_rows_in_order(
        matrix, matrix.space, lambda _: 0.0, Operation.DECOMPOSE, Cut(), sink
    )
    return terms_of(job, sink)


def decompose_coordinates(coordinates: Coordinates) -> LoadedTerms:
    sink = MemorySink(None)
    job = job_for_expansion(coordinates, coordinates.space, Operation.DECOMPOSE, Cut(), sink)
    return terms_of(job, sink)


def cut_terms(terms: LoadedTerms, cut: Cut, threads: int | None = None) -> LoadedTerms:
    """Return the terms that the cut keeps."""
    return terms_of(job_for_terms(terms, cut), MemorySink(threads))


def terms_of(job: Job, sink: MemorySink) -> LoadedTerms:
    run(job, sink)
    if sink.array is not None:
        return LoadedTerms(sink.array, None, job.space, job.dropped)
    index, values = sink.chunks[0] if job.cut else Chunk.join(sink.chunks, sink.dtype)
    return LoadedTerms(values, index, job.space, together(job.dropped, sink.dropped))


def reconstruct_matrix(terms: Terms, keep_padding: bool, threads: int | None = None) -> Any:
    size, sink = 1 << terms.num_qubits, MemorySink(threads)
    space = reconstructed_space(terms, keep_padding)
    run(job_for_expansion(terms, space, Operation.RECONSTRUCT, Cut(), sink), sink)
    if sink.array is not None:
        return sink.array
    matrix = by_row(sink.chunks, sink.dtype, size, sink.threads)
    if space.is_trivial:
        return matrix
    rows = space.positions.selector
    return matrix[rows][:, rows].sorted_indices()
