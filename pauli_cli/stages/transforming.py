"""inject, transform and reconstruct, from file to file in bounded memory."""

from collections.abc import Iterable, Iterator
from dataclasses import asdict, dataclass, replace

import numpy as np

from pauli_cli.core.arrays import CHUNK, band_rows
from pauli_cli.core.errors import PauliError
from pauli_cli.core.matrices import DenseMatrix, Matrix, SparseMatrix
from pauli_cli.core.operators import Chunk, Coordinates, Dropped, Survey, Terms
from pauli_cli.io.document import Input, Lineage
from pauli_cli.io.files.output import Output
from pauli_cli.io.files.restage import restaged
from pauli_cli.io.hdf5.writing import Header, write_chunks, write_entries
from pauli_cli.stages.file_sink import RunOptions, StageRunner, open_runner
from pauli_cli.transform.classes import check_class_fits
from pauli_cli.transform.connected import block_of
from pauli_cli.transform.cut import Cut, announce
from pauli_cli.transform.dtype_guess import DtypeGuess, settle
from pauli_cli.transform.early_cut import survey_stream
from pauli_cli.transform.in_memory import reconstruction
from pauli_cli.transform.injection import Delta, best_form, choose_delta, choose_qubits, padded
from pauli_cli.transform.kernel_types import Operation, Tiling
from pauli_cli.transform.slices import DenseTransform


@dataclass(frozen=True)
class Injection:
    delta: Delta = "auto"
    qubits: int | None = None
    block_of: int | None = None


def inject(request: Input, out: str, injection: Injection, options: RunOptions) -> None:
    with open_runner(request, ("matrix",), out, options) as runner:
        source, header = _inject(runner, Operation.COPY, injection)
        _write(runner, Operation.COPY, source, header, Cut())


def transform(
    request: Input, out: str, injection: Injection, cut: Cut, options: RunOptions
) -> None:
    """With a cut, the input may be terms already; they are then only cut."""
    kinds = ("matrix", "coordinates", "pauli") if cut else ("matrix", "coordinates")
    with open_runner(request, kinds, out, replace(options, keep_unfinished=True)) as runner:
        content = runner.document.content
        source: DenseTransform | SparseMatrix
        if isinstance(content, Coordinates | Terms):
            if injection != Injection():
                raise PauliError(
                    "the input is injected already; give --delta, --qubits and --block-of to the "
                    "command that reads the matrix"
                )
            sizes = (content.num_qubits, content.dimension, content.delta)
            header = Header("pauli", runner.document.lineage, sizes)
            if isinstance(content, Terms):
                return write_terms(runner.output, content, header.lineage, cut, runner.budget)
            source = content.sparse()
            if content.index is None:
                tiling = Tiling(content.num_qubits, *sizes)
                source = runner.prepare(
                    DenseTransform(Operation.DECOMPOSE, content.coefficients, tiling), bool(cut)
                )
        else:
            source, header = _inject(runner, Operation.DECOMPOSE, injection, bool(cut))
        header = replace(header, kind="pauli", lineage=header.lineage.after("transform"))
        return _write(runner, Operation.DECOMPOSE, source, header, cut)


def reconstruct(request: Input, out: str, keep_padding: bool, options: RunOptions) -> None:
    with open_runner(request, ("pauli",), out, options) as runner:
        terms = runner.document.content
        assert isinstance(terms, Terms)
        n = 1 << terms.num_qubits if keep_padding else terms.dimension
        lineage = runner.document.lineage.after("reconstruct", keep_padding=keep_padding)
        if n > terms.dimension:  # the added states are none of the recorded ones
            lineage = replace(lineage, basis={})
        header = Header("matrix", lineage)
        if terms.index is None:
            runner.write_dense(runner.prepare(reconstruction(terms, n)), header).finish()
            return
        planned = runner.sparse_transform(Operation.RECONSTRUCT, terms.sparse(), terms.num_qubits)
        if n == 1 << terms.num_qubits:
            runner.output.require_space(24 * planned.fewest_results)

        def attempt(guess: DtypeGuess) -> None:
            runner.output.discard()
            entries = (chunk.entries().cropped(n) for chunk in planned.results(guess))
            write_entries(runner.output, header, entries, n, guess.dtype)

        settle(Operation.RECONSTRUCT, attempt)


def write_terms(output: Output, terms: Terms, lineage: Lineage, cut: Cut, budget: int) -> None:
    cut.check_fits(terms.num_qubits, budget)
    header = Header("pauli", lineage, (terms.num_qubits, terms.dimension, terms.delta))
    if cut:
        _write_cut(output, header, terms.survey(), terms.dtype, cut)
    else:
        write_chunks(output, header, terms.chunks("Writing"), terms.dtype)


def _inject(
    runner: StageRunner, operation: Operation, injection: Injection, cut: bool = False
) -> tuple[DenseTransform | SparseMatrix, Header]:
    """The padded matrix, ready to run. A size that cannot fit is refused before Δ is sought."""
    matrix, lineage = runner.document.content, runner.document.lineage
    assert isinstance(matrix, Matrix)
    if injection.block_of is not None:
        matrix, states = block_of(by_rows(matrix, runner.output), injection.block_of, runner.budget)
        lineage = lineage.restricted_to(states)
    n = matrix.dimension
    num_qubits = choose_qubits(n, injection.qubits)
    matrix = best_form(matrix, num_qubits)
    source: DenseTransform | SparseMatrix
    if isinstance(matrix, DenseMatrix):
        known = 0.0 if isinstance(injection.delta, str) else injection.delta
        tiling = Tiling(num_qubits, num_qubits, n, known)
        planned = runner.prepare(
            DenseTransform(operation, matrix.array, tiling, matrix.transposed), cut
        )
        delta = choose_delta(replace(matrix, array=planned.source), num_qubits, injection.delta)
        source = replace(planned, tiling=planned.tiling._replace(delta=delta))
    else:
        check_class_fits(num_qubits, runner.budget)
        delta = choose_delta(matrix, num_qubits, injection.delta)
        source = padded(matrix, num_qubits, delta)
    lineage = lineage.after("inject", **asdict(injection))
    return source, Header("coordinates", lineage, (num_qubits, n, delta))


def by_rows(matrix: Matrix, output: Output) -> Matrix:
    """The matrix in a form that is cheap to read a few rows at a time."""
    if isinstance(matrix, SparseMatrix):
        return matrix
    band = (band_rows(matrix.dimension), matrix.dimension)
    return replace(matrix, array=restaged(matrix.array, band, output))


def _write(
    runner: StageRunner,
    operation: Operation,
    source: DenseTransform | SparseMatrix,
    header: Header,
    cut: Cut,
) -> None:
    assert header.sizes
    num_qubits = header.sizes[0]
    cut.check_fits(num_qubits, runner.budget)
    if isinstance(source, DenseTransform):
        if not cut:
            runner.write_dense(source, header).finish()
            return
        # The partial file loses its name, and is cut into the result.
        partial = replace(header, lineage=header.lineage.after("cut", **cut.parameters()))
        if not runner.resumes_uncut_terms:
            _write_cut(runner.output, header, *runner.sift(source, partial, cut), cut)
            return
        with runner.read_back(source, runner.write_dense(source, partial)) as array:
            terms = Terms(array, None, *header.sizes)
            _write_cut(runner.output, header, terms.survey(), terms.dtype, cut)
        return
    planned = runner.sparse_transform(operation, source, num_qubits)
    if not cut:
        runner.output.require_space(16 * planned.fewest_results)

    def attempt(guess: DtypeGuess) -> None:
        runner.output.discard()
        if cut:
            survey = survey_stream(lambda: planned.results(guess), cut, runner.budget // 4)
            _write_cut(runner.output, header, survey, guess.dtype, cut)
        else:
            write_chunks(runner.output, header, planned.results(guess), guess.dtype)

    settle(operation, attempt, operation != Operation.COPY or source.dtype.kind != "c")


def _write_cut(output: Output, header: Header, survey: Survey, dtype: np.dtype, cut: Cut) -> None:
    dropped = Dropped()
    header = replace(
        header, lineage=header.lineage.after("cut", **cut.parameters(), dropped=dropped)
    )
    write_chunks(output, header, _evenly(cut.apply(survey, dropped), dtype), dtype)
    announce(dropped)


def _evenly(chunks: Iterable[Chunk], dtype: np.dtype) -> Iterator[Chunk]:
    """In pieces of one size, as the file's bytes must not show the budget."""
    held, size = [], 0
    for chunk in chunks:
        held.append(chunk)
        if (size := size + len(chunk.values)) >= CHUNK:
            index, values = Chunk.join(held, dtype)
            *whole, rest = (
                Chunk(index[at : at + CHUNK], values[at : at + CHUNK])
                for at in range(0, size + 1, CHUNK)
            )
            yield from whole
            held, size = [rest], len(rest.values)
    yield Chunk.join(held, dtype)
