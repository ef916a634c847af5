"""Exporting a document: find its format's row, call the writer, and warn of what is lost."""

import numpy as np

from pauli_cli.data.dropped import Dropped, together
from pauli_cli.data.indices import WORD_QUBITS
from pauli_cli.data.matrices import Matrix
from pauli_cli.data.results import SolverResult
from pauli_cli.data.tags import tags_in
from pauli_cli.data.terms import Terms
from pauli_cli.io.document import Document, Provenance
from pauli_cli.io.export import matrix_formats, result_formats, term_formats
from pauli_cli.io.export.losses import warn_of_losses
from pauli_cli.io.export.result_formats import States, TaggedResult
from pauli_cli.io.export.term_formats import TermStream, labelled
from pauli_cli.io.files.output import Output
from pauli_cli.io.files.restage import by_rows
from pauli_cli.io.formats import EXPORTED_KINDS, Format, formats_for
from pauli_cli.runtime.errors import PauliError, log
from pauli_cli.runtime.option_names import option
from pauli_cli.runtime.resources import memory_budget
from pauli_cli.transform.cut.rules import Cut, announce

_WRITERS_MODULE = {
    "pauli": term_formats,
    "matrix": matrix_formats,
    "energies": result_formats,
    "states": result_formats,
}
_COMMAND_THAT_MAKES = {"pauli": "transform", "matrix": "reconstruct", "energies": "vqe"}


def write_export(document: Document, output: Output, to: str, cut: Cut, states: bool) -> None:
    """Write a document in the format named `to`. With `states`, write a result's eigenvectors."""
    content = document.content
    form = _find_format(document, to, states)
    if isinstance(content, Terms):
        _export_terms(content, output, form, cut)
    elif cut:
        raise PauliError(
            "--atol, --rtol, --max-terms and --max-error cut Pauli terms; leave them out here"
        )
    elif isinstance(content, Matrix):
        _export_matrix(content, output, form)
    else:
        assert isinstance(content, SolverResult)
        if form.kind == "states":
            _export_states(content, output, form)
        else:
            _export_energies(content, document.provenance, output, form)


def _find_format(document: Document, to: str, states: bool) -> Format:
    """Return the table's row for this kind of document, or refuse if there is none."""
    kind, content = document.kind, document.content
    formats = formats_for(kind)
    if to not in formats:
        way_out = f"choose from {', '.join(formats)}"
        has_no_matrix = isinstance(content, Terms) and content.num_qubits > WORD_QUBITS
        if kind != "energies" and not has_no_matrix:
            other_kind = next(each for each in EXPORTED_KINDS if to in formats_for(each))
            way_out += f", or run pauli {_COMMAND_THAT_MAKES[other_kind]} first"
        raise PauliError(f"a file of kind {kind} has no {to} form; {way_out}")
    if not states:
        return formats[to]
    state_formats = formats_for("states")
    if kind != "energies" or to not in state_formats:
        raise PauliError(
            f"--states writes the result of 'pauli diagonalize' as {' or '.join(state_formats)}; "
            "leave it out here"
        )
    return state_formats[to]


def _call_writer(
    form: Format, content: TermStream | Matrix | TaggedResult | States, output: Output
) -> None:
    assert form.writer, "HDF5 is written by io/hdf5"
    writer = getattr(_WRITERS_MODULE[form.kind], form.writer)
    writer(content, output.sequential())


def _export_terms(terms: Terms, output: Output, form: Format, cut: Cut) -> None:
    cut.check_fits(terms.num_qubits, memory_budget(None))
    dropped, chunks = None, terms.chunks("Exporting")
    if cut:
        dropped = Dropped()
        chunks = cut.apply(terms.survey(), dropped)
    cuts = (terms.dropped, dropped)
    _call_writer(form, TermStream(terms.space, labelled(chunks, terms.num_qubits), cuts), output)
    if dropped:
        announce(dropped)
    warn_of_losses(form, terms.space.origin, together(*cuts), terms.space)


def _export_matrix(matrix: Matrix, output: Output, form: Format) -> None:
    readable = by_rows(matrix, output)
    if form.entry_bytes and not output.stream:
        output.require_space(matrix.dimension**2 * form.entry_bytes)
    _call_writer(form, readable, output)
    warn_of_losses(form, matrix.origin, matrix.dropped)


def _export_states(result: SolverResult, output: Output, form: Format) -> None:
    if result.states is None:
        raise PauliError(f"this result holds no states; give diagonalize {option('states', True)}")
    numbers = result.origin.state_numbers(np.arange(len(result.states)))
    _call_writer(form, States(result.states, numbers), output)


def _export_energies(
    result: SolverResult, provenance: Provenance, output: Output, form: Format
) -> None:
    _call_writer(form, TaggedResult(result, tags_in(provenance.stages)), output)
    if result.states is not None:
        log.info("wrote the energies; for the states, write to .npy, or use pauli export --states")
