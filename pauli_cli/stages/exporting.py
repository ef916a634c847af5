"""The work of `pauli export`."""

from pauli_cli.data.terms import Terms
from pauli_cli.io.document import Input
from pauli_cli.io.export.writing import write_export
from pauli_cli.io.files.output import open_output
from pauli_cli.io.formats import EXPORTED_KINDS, FORMAT_NAMES, HDF5, choose_format, is_binary
from pauli_cli.io.reader import open_document
from pauli_cli.runtime.resources import memory_budget
from pauli_cli.stages.file_store import write_terms
from pauli_cli.transform.cut.rules import Cut


def export(request: Input, out: str, to: str | None, cut: Cut, states: bool) -> None:
    """Write the input to `out` in the format `to`, or else in the one that its ending names."""
    to = choose_format(out, to, FORMAT_NAMES)
    with (
        open_output(out, request.name, binary=is_binary(to)) as output,
        open_document(request, tuple(EXPORTED_KINDS)) as document,
    ):
        content = document.content
        if to == HDF5.name and isinstance(content, Terms) and not states:
            cut.check_fits(content.num_qubits, memory_budget(None))
            write_terms(content, cut, output, document.provenance)
        else:
            write_export(document, output, to, cut, states)
