"""Terms, matrices and energies in other programs' formats."""

import json
from collections.abc import Iterable
from itertools import islice
from typing import IO, Any

import numpy as np

from pauli_cli.data.dropped import Dropped, together
from pauli_cli.data.matrices import Matrix
from pauli_cli.data.results import Energy, SolverResult
from pauli_cli.data.tags import COLUMNS, tags_in
from pauli_cli.data.terms import Terms
from pauli_cli.io.document import Document, Provenance
from pauli_cli.io.export.csv_text import csv_text, distinct_names
from pauli_cli.io.export.losses import warn_of_lost_layout, warn_of_lost_origin
from pauli_cli.io.export.matrix_formats import MATRIX_FORMATS
from pauli_cli.io.export.state_formats import STATE_FORMATS
from pauli_cli.io.export.term_formats import TERM_FORMATS, labelled
from pauli_cli.io.files.output import Output
from pauli_cli.io.files.restage import by_rows
from pauli_cli.io.hdf5.writing import jsonable
from pauli_cli.io.space_record import space_record
from pauli_cli.runtime.errors import PauliError, log
from pauli_cli.runtime.option_values import EXPORTS_BY_KIND
from pauli_cli.runtime.resources import memory_budget
from pauli_cli.transform.cut.rules import Cut, announce

_CONVERTERS = {"pauli": "pauli transform", "matrix": "pauli reconstruct", "energies": "pauli vqe"}


def write_export(document: Document, output: Output, to: str, cut: Cut, states: bool) -> None:
    content, kind = document.content, document.kind
    if to not in EXPORTS_BY_KIND[kind]:
        other = next(name for name, formats in EXPORTS_BY_KIND.items() if to in formats)
        convert = f", or run {_CONVERTERS[other]} first" if kind != "energies" else ""
        raise PauliError(
            f"a file of kind {kind} has no {to} form; choose from "
            f"{', '.join(EXPORTS_BY_KIND[kind])}{convert}"
        )
    if states and (kind != "energies" or to not in STATE_FORMATS):
        raise PauliError(
            "--states writes the result of 'pauli diagonalize' as npy or csv; leave it out here"
        )
    if isinstance(content, Terms):
        _export_terms(content, output, to, cut)
    elif cut:
        raise PauliError(
            "--atol, --rtol, --max-terms and --max-error cut Pauli terms; leave them out here"
        )
    elif isinstance(content, SolverResult):
        _export_energies(content, document.provenance, output, to, states)
    elif isinstance(content, Matrix):
        matrix = by_rows(content, output)
        if to in ("npy", "csv") and not output.stream:
            output.require_space(matrix.dimension**2 * (4 if to == "csv" else 8))
        MATRIX_FORMATS[to](matrix, output.sequential())
        warn_of_lost_origin(to, content.origin, content.dropped, "HDF5")


def _export_terms(terms: Terms, output: Output, to: str, cut: Cut) -> None:
    cut.check_fits(terms.num_qubits, memory_budget(None))
    dropped, chunks = None, terms.chunks("Exporting")
    if cut:
        dropped = Dropped()
        chunks = cut.apply(terms.survey(), dropped)
    space, cuts = terms.space, (terms.dropped, dropped)
    lines = TERM_FORMATS[to](space, labelled(chunks, terms.num_qubits), cuts)
    _write_lines(output.sequential(), lines)
    if dropped:
        announce(dropped)
    if to != "json":
        warn_of_lost_layout(to, space, keeps_padding=to == "text")
        warn_of_lost_origin(to, space.origin, together(*cuts), "JSON and HDF5")


def _export_energies(
    result: SolverResult, provenance: Provenance, output: Output, to: str, states: bool
) -> None:
    if states or to == "npy":
        if result.states is None:
            raise PauliError(
                "this result holds no states; make it with 'pauli diagonalize --states'"
            )
        numbers = result.origin.state_numbers(np.arange(len(result.states)))
        STATE_FORMATS[to](result.states, numbers, output.sequential())
        return
    output.sequential().write(_energies_text(result, tags_in(provenance.stages), to).encode())
    if result.states is not None:
        log.info("wrote the energies; for the states, export to .npy, or to .csv with --states")


def _write_lines(file: IO[bytes], lines: Iterable[str]) -> None:
    rest = iter(lines)
    while batch := "".join(islice(rest, 8192)):
        file.write(batch.encode())


def _energies_text(result: SolverResult, tags: dict[str, Any], to: str) -> str:
    if to == "qasm":
        return result.as_qasm()
    if to == "json":
        record = result.as_json()
        if result.seed is not None:
            record["seed"] = result.seed
        if tags:
            record["tags"] = tags
        space = result.space
        if space and (space.origin.by_row() or (result.optimum and not space.is_trivial)):
            record["space"] = space_record(space)
        return json.dumps(record, default=jsonable) + "\n"
    further = [_further_cells(row) for row in result.energies]
    header = distinct_names([*COLUMNS, *tags, *(name for name, _ in further[0])])
    rows = (
        [*(getattr(row, name) for name in COLUMNS), *tags.values(), *(value for _, value in cells)]
        for row, cells in zip(result.energies, further, strict=True)
    )
    return csv_text([header, *rows])


def _further_cells(row: Energy) -> list[tuple[str, Any]]:
    """Return the cells after the tags, each with its column's name."""
    cells: list[tuple[str, Any]] = [] if row.particles is None else [("particles", row.particles)]
    for name, value in row.observables.items():
        cells += [(name, value), (f"{name}_error", row.observable_errors[name])]
    return cells
