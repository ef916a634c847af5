"""inject, transform and reconstruct, from file to file in bounded memory."""

from dataclasses import asdict, replace

from pauli_cli.core.errors import PauliError
from pauli_cli.core.matrices import Matrix
from pauli_cli.core.operators import Coordinates, Embedding, Terms
from pauli_cli.io.document import Input
from pauli_cli.io.files.restage import by_rows
from pauli_cli.stages.file_sink import FileSink, RunOptions, open_sink
from pauli_cli.transform.connected import block_of
from pauli_cli.transform.cut import Cut
from pauli_cli.transform.driver import job_for_expansion, job_for_matrix, run
from pauli_cli.transform.injection import Injection
from pauli_cli.transform.kernel_types import Operation
from pauli_cli.transform.sink import Job


def inject(request: Input, out: str, injection: Injection, options: RunOptions) -> None:
    with open_sink(request, ("matrix",), out, options) as sink:
        sink.kind = "coordinates"
        run(_injected(sink, injection, Operation.COPY, Cut()), sink)


def transform(
    request: Input, out: str, injection: Injection, cut: Cut, options: RunOptions
) -> None:
    """The input may be terms already. They are then only cut, or brought into our format."""
    kinds = ("matrix", "coordinates", "pauli")
    with open_sink(request, kinds, out, replace(options, keep_unfinished=True)) as sink:
        content = sink.document.content
        if isinstance(content, Terms) and not cut and sink.document.is_ours:
            raise PauliError(
                f"{request.name} holds Pauli terms already; give a cut, or give it to pauli "
                "reconstruct, show, diagonalize or vqe"
            )
        if not isinstance(content, Coordinates | Terms):
            job = _injected(sink, injection, Operation.DECOMPOSE, cut)
        elif injection != Injection():
            raise PauliError(
                "the input is injected already; give --delta, --qubits and --block-of to the "
                "command that reads the matrix"
            )
        elif isinstance(content, Terms):
            job = Job(content, Embedding.of(content), cut)
        else:
            job = job_for_expansion(content, Embedding.of(content), Operation.DECOMPOSE, cut, sink)
        if not isinstance(job.source, Terms):
            sink.lineage = sink.lineage.after("transform")
        cut.check_fits(job.embedding.num_qubits, sink.budget)
        run(job, sink)


def reconstruct(request: Input, out: str, keep_padding: bool, options: RunOptions) -> None:
    with open_sink(request, ("pauli",), out, options) as sink:
        terms = sink.document.content
        assert isinstance(terms, Terms)
        n = 1 << terms.num_qubits if keep_padding else terms.dimension
        sink.kind = "matrix"
        sink.lineage = sink.lineage.after("reconstruct", keep_padding=keep_padding)
        if n > terms.dimension:  # the added states are none of the recorded ones
            sink.lineage = replace(sink.lineage, basis={})
        embedding = Embedding(terms.num_qubits, n, 0.0)
        run(job_for_expansion(terms, embedding, Operation.RECONSTRUCT, Cut(), sink), sink)


def _injected(sink: FileSink, injection: Injection, operation: Operation, cut: Cut) -> Job:
    matrix = sink.document.content
    assert isinstance(matrix, Matrix)
    if injection.block_of is not None:
        matrix, states = block_of(by_rows(matrix, sink.output), injection.block_of, sink.budget)
        sink.lineage = sink.lineage.restricted_to(states)
    sink.lineage = sink.lineage.after("inject", **asdict(injection))
    return job_for_matrix(matrix, injection, operation, cut, sink)
