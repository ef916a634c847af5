"""inject, transform and reconstruct, from file to file in bounded memory."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

from pauli_cli.data.arrays import CHUNK, spans
from pauli_cli.data.conversions.adapters import as_operator
from pauli_cli.data.expansions import Coordinates
from pauli_cli.data.indices import WORD_QUBITS
from pauli_cli.data.matrices import Matrix
from pauli_cli.data.terms import Terms
from pauli_cli.io.document import Document, Input, Provenance, given_fields
from pauli_cli.io.files.output import Output
from pauli_cli.io.files.restage import by_rows
from pauli_cli.io.hdf5.candidate_log import PartialFile, find_partial_file
from pauli_cli.io.hdf5.writing import Header, open_hdf5_output, write_entries
from pauli_cli.io.reader import open_document, without_reading_flags
from pauli_cli.operators.restriction import Block, refuse_padding_of_a_block, streamed
from pauli_cli.operators.sites.operator import goes_by_sites
from pauli_cli.operators.subspace import Subspace
from pauli_cli.placement.injection import Injection
from pauli_cli.placement.jobs import job_for_matrix, matrix_to_place
from pauli_cli.runtime.errors import PauliError, log
from pauli_cli.runtime.option_names import option
from pauli_cli.runtime.option_values import Default
from pauli_cli.runtime.progress import tracked
from pauli_cli.runtime.resources import memory_budget, thread_count
from pauli_cli.runtime.threads import map_on_threads
from pauli_cli.stages.file_planner import START_OVER, FilePlanner
from pauli_cli.stages.file_store import FileStore
from pauli_cli.transform.cut.rules import Cut
from pauli_cli.transform.driver import (
    job_for_expansion,
    job_for_terms,
    reconstructed_space,
    run,
)
from pauli_cli.transform.jobs import Job, TermsPlan
from pauli_cli.transform.kernel.kernel_types import Operation


@dataclass(frozen=True)
class RunOptions:
    """How a stage runs. None of it changes the result."""

    memory: int | None = None
    threads: int | None = None
    scheduler: str | None = None
    resume: bool = False


def inject(
    request: Input,
    out: str,
    subspace: Subspace,
    injection: Injection,
    options: RunOptions,
    like: str | None = None,
) -> None:
    """Write a matrix's entries, padded and placed, at their interlaced indices.

    Pauli terms are on qubits already, and pass through.
    """
    injection = _following(injection, like, request)
    with _opened(request, ("matrix", "pauli"), out, options) as (document, planner):
        content, provenance, kind = document.content, document.provenance, "coordinates"
        if isinstance(content, Terms) and not (subspace or like):
            _refuse_options_for_a_matrix(content, injection)
            job, kind = job_for_terms(content, Cut(), planner.threads), "pauli"
        else:
            job = _injected(document, planner, subspace, injection, Operation.COPY, Cut())
            provenance = _after_injection(document, subspace, injection, like)
        run(job, FileStore(job, planner.output, kind, provenance))


def transform(
    request: Input,
    out: str,
    subspace: Subspace,
    injection: Injection,
    cut: Cut,
    options: RunOptions,
    like: str | None = None,
) -> None:
    """Write a matrix's terms. Input that is terms already is restricted, cut, or passed on."""
    injection = _following(injection, like, request)
    kinds = ("matrix", "coordinates", "pauli")
    with _opened(request, kinds, out, options) as (document, planner):
        content, provenance, output = document.content, document.provenance, planner.output
        if subspace or like or not isinstance(content, Coordinates | Terms):
            job = _injected(document, planner, subspace, injection, Operation.DECOMPOSE, cut)
            provenance = _after_injection(document, subspace, injection, like)
        elif isinstance(content, Terms):
            _refuse_options_for_a_matrix(content, injection)
            job = job_for_terms(content, cut, planner.threads)
        else:
            _refuse_options_for_a_matrix(content, injection)
            job = job_for_expansion(content, content.space, Operation.DECOMPOSE, cut, planner)
        if not isinstance(job.plan, TermsPlan):
            provenance = provenance.after("transform")
        cut.check_fits(job.space.num_qubits, planner.budget)
        store = FileStore(
            job,
            output,
            "pauli",
            provenance,
            input_identity=document.identity,
            is_resumable=_can_resume(document, output),
            interrupted=planner.interrupted,
        )
        run(job, store)


def reconstruct(
    request: Input, out: str, subspace: Subspace, keep_padding: bool, options: RunOptions
) -> None:
    """Write the matrix of some terms, or its part in a subspace."""
    refuse_padding_of_a_block(subspace, keep_padding)
    with _opened(request, ("pauli",), out, options) as (document, planner):
        terms = document.content
        assert isinstance(terms, Terms)
        choices = {"keep_padding": keep_padding} | given_fields(subspace)
        provenance = document.provenance.after("reconstruct", **choices)
        if subspace:
            _write_matrix(Block.of(terms, subspace, planner.budget).matrix(), planner, provenance)
        elif goes_by_sites(terms) and not keep_padding:
            _write_matrix(streamed(terms), planner, provenance)
        else:
            space = reconstructed_space(terms, keep_padding)
            job = job_for_expansion(terms, space, Operation.RECONSTRUCT, Cut(), planner)
            run(job, FileStore(job, planner.output, "matrix", provenance))


def _write_matrix(matrix: Matrix, planner: FilePlanner, provenance: Provenance) -> None:
    """Write a matrix whose entries are computed piece by piece."""
    entries, header = matrix.sparse(), Header("matrix", provenance, matrix.space, (matrix.dropped,))
    parts = map_on_threads(entries.read, spans(entries.slots), planner.threads)
    parts_in_turn = tracked(parts, "Reconstructing", -(-entries.slots // CHUNK))
    write_entries(planner.output, header, parts_in_turn, matrix.dimension, matrix.dtype)


def _refuse_options_for_a_matrix(content: Coordinates | Terms, injection: Injection) -> None:
    if injection in (Injection(), Injection(qubits=content.num_qubits)):
        return
    flags = ", ".join(map(option, given_fields(injection)))
    if isinstance(content, Coordinates):
        raise PauliError(
            f"the input is injected already; give {flags} to the command that reads the matrix"
        )
    if content.num_qubits > WORD_QUBITS:
        raise PauliError(
            f"the input is Pauli terms on {content.num_qubits:,} qubits, too many for a matrix "
            f"that could be placed anew; leave out {flags}"
        )
    raise PauliError(f"the input is Pauli terms; give {flags} the matrix from pauli reconstruct")


def _injected(
    document: Document,
    planner: FilePlanner,
    subspace: Subspace,
    injection: Injection,
    operation: Operation,
    cut: Cut,
) -> Job:
    operator = as_operator(document.content)
    like = injection.like
    if isinstance(operator, Matrix) and (subspace or (like and like.origin.is_block)):
        operator = by_rows(operator, planner.output)
    matrix, injection = matrix_to_place(operator, subspace, injection, planner.budget)
    return job_for_matrix(matrix, injection, operation, cut, planner)


def _following(injection: Injection, like: str | None, request: Input) -> Injection:
    """Return the options with the space of the sum in the file `like`, if there is one."""
    if like is None:
        return injection
    if like == request.name == "-":
        raise PauliError(f"IN and {option('like')} both need standard input; name a file for one")
    with without_reading_flags(option("like")), open_document(Input(like)) as document:
        if not isinstance(document.content, Coordinates | Terms):
            raise PauliError(
                f"{like} holds no Pauli terms; give {option('like')} the output of pauli transform"
            )
        return replace(injection, like=document.content.space)


def _after_injection(
    document: Document, subspace: Subspace, injection: Injection, like: str | None
) -> Provenance:
    # An interrupted run is recognized by its provenance, also if an older release began it.
    # So only these three are always recorded, and any other option only if it is given.
    parameters = {"delta": injection.padding, "qubits": injection.qubits, "block_of": None}
    parameters |= given_fields(subspace) | given_fields(injection)
    if like is not None:
        parameters["like"] = Path(like).name
        if isinstance(injection.delta, Default):  # the sum has set it
            parameters["delta"] = None
    return document.provenance.after("inject", **parameters)


@contextmanager
def _opened(
    request: Input, kinds: tuple[str, ...], out: str, options: RunOptions
) -> Iterator[tuple[Document, FilePlanner]]:
    """Claim OUT, open IN, and connect to any cluster. Leaving without an error publishes OUT."""
    with ExitStack() as stack:
        output = stack.enter_context(open_hdf5_output(out, request.name))
        document = stack.enter_context(open_document(request, kinds))
        cluster = None
        if options.scheduler:
            from pauli_cli.transform.dense.cluster import connect

            cluster = stack.enter_context(connect(options.scheduler))
        threads, budget = thread_count(options.threads), memory_budget(options.memory)
        interrupted = _interrupted_run(document, output) if options.resume else None
        yield document, FilePlanner(output, threads, budget, cluster, options.memory, interrupted)


def _can_resume(document: Document, output: Output) -> bool:
    """Tell whether a later run could find both files again."""
    return bool(document.identity and output.partial)


def _interrupted_run(document: Document, output: Output) -> PartialFile | None:
    if not _can_resume(document, output):
        raise PauliError("--resume cannot follow a pipe; name the files IN and OUT")
    interrupted = find_partial_file(output)
    if not interrupted:
        log.info("there was no interrupted run to resume, so this one started afresh")
    elif interrupted.run.input != document.identity:
        raise PauliError(f"the input has changed since the interrupted run; {START_OVER}")
    return interrupted
