"""inject, transform and reconstruct, from file to file in bounded memory."""

from dataclasses import replace

from pauli_cli.data.conversions.adapters import as_operator
from pauli_cli.data.expansions import Coordinates
from pauli_cli.data.matrices import Matrix
from pauli_cli.data.terms import Terms
from pauli_cli.io.document import Input, given_fields
from pauli_cli.io.files.restage import by_rows
from pauli_cli.operators.restriction import Block
from pauli_cli.operators.subspace import Subspace
from pauli_cli.placement.injection import Injection
from pauli_cli.placement.jobs import job_for_matrix
from pauli_cli.runtime.errors import PauliError
from pauli_cli.runtime.option_names import option
from pauli_cli.stages.file_store import FileSink, RunOptions, open_sink
from pauli_cli.transform.cut.rules import Cut
from pauli_cli.transform.driver import (
    job_for_expansion,
    job_for_terms,
    reconstructed_space,
    run,
)
from pauli_cli.transform.jobs import Job
from pauli_cli.transform.kernel.kernel_types import Operation


def inject(
    request: Input, out: str, subspace: Subspace, injection: Injection, options: RunOptions
) -> None:
    """Write the padded and placed matrix, with its entries in the order of the transform."""
    kinds = ("matrix", "pauli") if subspace else ("matrix",)
    with open_sink(request, kinds, out, options) as sink:
        sink.kind = "coordinates"
        run(_injected(sink, subspace, injection, Operation.COPY, Cut()), sink)


def transform(
    request: Input,
    out: str,
    subspace: Subspace,
    injection: Injection,
    cut: Cut,
    options: RunOptions,
) -> None:
    """Write a matrix's terms. Terms as input are restricted, cut, or brought into our format."""
    kinds = ("matrix", "coordinates", "pauli")
    with open_sink(request, kinds, out, replace(options, keep_unfinished=True)) as sink:
        content = sink.document.content
        if subspace or not isinstance(content, Coordinates | Terms):
            job = _injected(sink, subspace, injection, Operation.DECOMPOSE, cut)
        elif isinstance(content, Terms) and not cut and sink.document.is_ours:
            raise PauliError(
                f"{request.name} holds Pauli terms already; give a cut, or give it to pauli "
                "reconstruct, show, diagonalize or vqe"
            )
        elif injection != Injection():
            flags = ", ".join(map(option, given_fields(injection)))
            raise PauliError(
                f"the input is injected already; give {flags} to the command that reads the matrix"
            )
        elif isinstance(content, Terms):
            job = job_for_terms(content, cut)
        else:
            job = job_for_expansion(content, content.space, Operation.DECOMPOSE, cut, sink)
        if not isinstance(job.source, Terms):
            sink.provenance = sink.provenance.after("transform")
        cut.check_fits(job.space.num_qubits, sink.budget)
        run(job, sink)


def reconstruct(request: Input, out: str, keep_padding: bool, options: RunOptions) -> None:
    """Write the matrix of a sum of terms."""
    with open_sink(request, ("pauli",), out, options) as sink:
        terms = sink.document.content
        assert isinstance(terms, Terms)
        sink.kind = "matrix"
        sink.provenance = sink.provenance.after("reconstruct", keep_padding=keep_padding)
        space = reconstructed_space(terms, keep_padding)
        run(job_for_expansion(terms, space, Operation.RECONSTRUCT, Cut(), sink), sink)


def _injected(
    sink: FileSink, subspace: Subspace, injection: Injection, operation: Operation, cut: Cut
) -> Job:
    """Return the job for the input's matrix or its block, and record the options."""
    matrix = as_operator(sink.document.content)
    if subspace:
        whole = by_rows(matrix, sink.output) if isinstance(matrix, Matrix) else matrix
        matrix = Block.of(whole, subspace, sink.budget).matrix()
    assert isinstance(matrix, Matrix)
    # An interrupted run is recognized by its provenance, also if an older release began it.
    # So only these three are always recorded, and any other option only if it is given.
    parameters = {"delta": injection.delta, "qubits": injection.qubits, "block_of": None}
    parameters |= given_fields(subspace) | given_fields(injection)
    sink.provenance = sink.provenance.after("inject", **parameters)
    return job_for_matrix(matrix, injection, operation, cut, sink)
