"""The library's `save`, which uses the same writers as the commands."""

import os
from typing import Any

from pauli_cli.data.conversions.adapters import as_operator
from pauli_cli.data.matrices import DenseMatrix, SparseMatrix
from pauli_cli.data.results import SolverResult
from pauli_cli.io.document import Document, Provenance
from pauli_cli.io.export.writing import write_export
from pauli_cli.io.files.output import Output, open_output
from pauli_cli.io.formats import HDF5, format_from_ending, formats_for
from pauli_cli.io.hdf5.results import write_energies
from pauli_cli.io.hdf5.writing import Header, write_array, write_chunks, write_entries
from pauli_cli.runtime.errors import PauliError
from pauli_cli.transform.cut.rules import Cut


def save_value(value: Any, path: str | os.PathLike[str]) -> None:
    """Write a value that is in memory, in the format that the path's ending names."""
    name, document = os.fspath(path), _as_document(value)
    to = format_from_ending(name)
    formats = {HDF5.name: HDF5} | formats_for(document.kind)
    if to not in formats:
        endings = ", ".join(row.ending for row in formats.values())
        raise PauliError(f"{name!r} does not name a format for this value; end it in {endings}")
    with open_output(name) as output:
        if to == HDF5.name:
            _write_hdf5(document, output)
        else:
            write_export(document, output, to, Cut(), states=False)


def _as_document(value: Any) -> Document:
    """Return the value with a provenance, having checked that a matrix is finite."""
    if isinstance(value, SolverResult):
        return Document(
            value, Provenance().after("vqe", seed=value.seed) if value.optimum else Provenance()
        )
    operator, provenance = as_operator(value, may_be_idle=True), Provenance()
    if operator.dropped:
        provenance = provenance.after("cut", dropped=operator.dropped)
    if isinstance(operator, DenseMatrix):
        operator.check_finite(operator.load())
    elif isinstance(operator, SparseMatrix):
        operator.check_finite()
    return Document(operator, provenance)


def _write_hdf5(document: Document, output: Output) -> None:
    content, provenance = document.content, document.provenance
    if isinstance(content, SolverResult):
        write_energies(output, content, provenance)
        return
    header = Header(document.kind, provenance, content.space, (content.dropped,))
    if isinstance(content, DenseMatrix):
        write_array(output, header, content.load())
    elif isinstance(content, SparseMatrix):
        write_entries(output, header, content.chunks(), content.dimension, content.dtype)
    elif content.index is None:
        write_array(output, header, content.coefficients)
    else:
        write_chunks(output, header, content.chunks(), content.dtype)
