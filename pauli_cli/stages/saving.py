"""The library's way to a file, through the commands' own writers."""

import os
from typing import Any

from pauli_cli.core.adapters import as_operator, basis_of
from pauli_cli.core.energies import SolverResult
from pauli_cli.core.errors import PauliError
from pauli_cli.core.expansions import Embedding
from pauli_cli.core.matrices import DenseMatrix, SparseMatrix
from pauli_cli.core.option_values import EXPORTS_BY_KIND
from pauli_cli.core.terms import LoadedTerms
from pauli_cli.io.document import Document, Lineage
from pauli_cli.io.files.endings import promised_format
from pauli_cli.io.files.output import Output, open_output
from pauli_cli.io.hdf5.results import write_energies
from pauli_cli.io.hdf5.writing import Header, write_array, write_chunks, write_entries
from pauli_cli.stages.exporting import write_export
from pauli_cli.transform.cut import Cut


def save_value(value: Any, path: str | os.PathLike[str]) -> None:
    """Write a value that is in memory, in the format that the path's ending names."""
    name, document = os.fspath(path), _as_document(value)
    to, formats = promised_format(name), dict.fromkeys(("hdf5", *EXPORTS_BY_KIND[document.kind]))
    if to not in formats:
        endings = ", ".join("." + {"hdf5": "h5", "text": "txt"}.get(each, each) for each in formats)
        raise PauliError(f"{name!r} does not name a format for this value; end it in {endings}")
    with open_output(name) as output:
        if to == "hdf5":
            _write_hdf5(document, output)
        else:
            write_export(document, output, to, Cut(), states=False)


def _as_document(value: Any) -> Document:
    if isinstance(value, SolverResult):
        lineage = Lineage(basis=value.basis)
        return Document(value, lineage.after("vqe", seed=value.seed) if value.optimum else lineage)
    operator = as_operator(value)
    lineage = Lineage(basis=basis_of(operator))
    if isinstance(operator, LoadedTerms) and operator.dropped:
        lineage = lineage.after("cut", dropped=operator.dropped)
    if isinstance(operator, DenseMatrix):
        operator.check_finite(operator.load())
    elif isinstance(operator, SparseMatrix):
        operator.check_finite()
    return Document(operator, lineage)


def _write_hdf5(document: Document, output: Output) -> None:
    content, lineage = document.content, document.lineage
    if isinstance(content, SolverResult):
        write_energies(output, content, lineage)
    elif isinstance(content, DenseMatrix):
        write_array(output, Header("matrix", lineage), content.load())
    elif isinstance(content, SparseMatrix):
        header = Header("matrix", lineage)
        write_entries(output, header, content.chunks(), content.dimension, content.dtype)
    elif content.index is None:
        write_array(output, Header("pauli", lineage, Embedding.of(content)), content.coefficients)
    else:
        header = Header("pauli", lineage, Embedding.of(content))
        write_chunks(output, header, content.chunks(), content.dtype)
