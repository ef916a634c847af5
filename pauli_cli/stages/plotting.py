"""The work of `pauli plot`."""

from contextlib import ExitStack
from pathlib import Path

from pauli_cli.data.magnitudes import Magnitudes
from pauli_cli.data.results import SolverResult
from pauli_cli.data.terms import Terms
from pauli_cli.io.document import Input
from pauli_cli.io.export.csv_text import csv_text, distinct_names
from pauli_cli.io.files.output import open_output
from pauli_cli.io.formats import choose_format
from pauli_cli.io.reader import open_document
from pauli_cli.report.plots import traces
from pauli_cli.report.plots.drawing import draw, draw_traces
from pauli_cli.report.plots.quantities import with_quantity
from pauli_cli.report.plots.sweep import Result, Sweep, arrange
from pauli_cli.runtime.errors import PauliError, log
from pauli_cli.runtime.option_values import PICTURE_FORMATS


def plot(
    names: tuple[str, ...],
    out: str,
    to: str | None,
    x: str | None,
    y: str | None,
    csv: str | None,
    convergence: bool,
) -> None:
    """Draw the files `names` in the picture `out`, and write the plotted numbers to any `csv`."""
    to = choose_format(out, to or ("png" if out == "-" else None), PICTURE_FORMATS)
    with ExitStack() as stack:
        picture = stack.enter_context(open_output(out, *names, binary=to != "svg"))
        picture.may_replace = _is_picture
        figure = _arrange([_read(name) for name in names], x, y, convergence)
        if isinstance(figure, Sweep):
            draw(figure, picture.sequential(), to)
        else:
            draw_traces(figure, picture.sequential(), to)
        if csv:
            table = stack.enter_context(open_output(csv, *names, binary=False))
            table.may_replace = lambda path: _head(path).startswith((b"panel,curve,", b"curve,"))
            header, *rows = figure.table()
            table.sequential().write(csv_text([distinct_names(header), *rows]).encode())


def _read(name: str) -> Result | tuple[str, Magnitudes]:
    """Return a file's energies, or for terms its name and the histogram of their magnitudes."""
    with open_document(Input(name), ("energies", "pauli")) as document:
        if isinstance(document.content, Terms):
            return Path(name).name, document.content.survey().magnitudes
        assert isinstance(document.content, SolverResult)
        return Result(Path(name).name, document.content, document.provenance.stages)


def _arrange(
    files: list[Result | tuple[str, Magnitudes]], x: str | None, y: str | None, convergence: bool
) -> Sweep | traces.Traces:
    """Return the figure that suits these files and options."""
    results = [each for each in files if isinstance(each, Result)]
    terms = [each for each in files if not isinstance(each, Result)]
    if terms and (results or convergence):
        raise PauliError(
            f"{terms[0][0]} holds terms, which get a figure of their own; plot it alone"
        )
    if (x or y) and (terms or convergence):
        raise PauliError("--x and --y choose the axes of a sweep of energies; leave them out here")
    if terms:
        return traces.term_sizes(terms)
    if convergence:
        return traces.convergence([(each.name, each.energies) for each in results])
    if len(results) == 1 and results[0].energies.optimum:
        log.info("drew the run's energy; --convergence draws how the optimizer got there")
    return arrange(with_quantity(results, y or "energy"), x, y or "energy")


def _is_picture(path: Path) -> bool:
    head = _head(path)
    return head.startswith((b"\x89PNG", b"%PDF")) or (head.startswith(b"<") and b"<svg" in head)


def _head(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(1024)
