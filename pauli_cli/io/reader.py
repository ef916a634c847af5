"""Opening any input. A file's format is recognized by its content, never by its name."""

import logging
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path

from pauli_cli.data.conversions.adapters import Operator, as_matrix, as_operator
from pauli_cli.data.expansions import Coordinates
from pauli_cli.data.matrices import DenseMatrix, Entries, SparseMatrix
from pauli_cli.data.terms import Terms
from pauli_cli.io.document import Content, Document, Input, Provenance, given_fields
from pauli_cli.io.files.output import PARTIAL
from pauli_cli.io.files.source import Source, damaged, open_source
from pauli_cli.io.foreign.other_hdf5 import read_foreign_hdf5, says_column_major
from pauli_cli.io.hdf5 import reading
from pauli_cli.io.hdf5.datasets import is_hdf5, open_hdf5
from pauli_cli.io.hdf5.journal import UNFINISHED
from pauli_cli.operators.wire_order import NO_LONGER_WIRES, with_qubit_zero
from pauli_cli.runtime.errors import PauliError, log
from pauli_cli.runtime.option_names import option

# For each kind of document: what a message calls it, and the commands that take it.
_KINDS = {
    "matrix": ("a matrix", "pauli transform"),
    "coordinates": ("injected coordinates", "pauli transform"),
    "pauli": ("Pauli terms", "pauli show, export, diagonalize or vqe"),
    "energies": ("energies", "pauli show, plot or export"),
}
KINDS = tuple(_KINDS)
_READING_OPTIONS = (
    "dataset",
    "header",
    "index_column",
    "decimal",
    "entries",
    "transpose",
    "count_from",
    "qubit_zero",
)


@contextmanager
def open_document(request: Input, kinds: tuple[str, ...] = KINDS) -> Iterator[Document]:
    """Yield the document in the input, or refuse it if its kind is not among `kinds`.

    Large arrays stay in the file, which is open for as long as the block runs.
    """
    with ExitStack() as stack:
        try:
            source = open_source(request.name, stack)
            document = _read(source, request)
            if request.transpose and says_column_major(source):
                log.info(
                    f"the file says that it is column-major, so {option('transpose')} changed "
                    "nothing"
                )
            elif request.transpose:
                document = replace(document, content=_transposed(document.content))
            if request.qubit_zero and isinstance(document.content, Terms):
                document = replace(document, content=_turned(document.content, request.qubit_zero))
            if document.kind not in kinds:
                held, commands = _KINDS[document.kind]
                wanted = " or ".join(_KINDS[kind][0] for kind in kinds)
                raise PauliError(f"it holds {held}, not {wanted}; give it to {commands}")
        except PauliError as error:
            name = "standard input" if request.name == "-" else request.name
            raise PauliError(f"{name}: {error}") from None
        yield replace(
            document, provenance=document.provenance.tagged(request.tags), identity=source.identity
        )


def read_operator(request: Input) -> Operator:
    """Return the operator in a file, in memory."""
    with open_document(request, ("pauli", "matrix", "coordinates")) as document:
        operator = as_operator(document.content)
        if isinstance(operator, Terms):
            return operator.load()
        matrix = operator.matrix() if isinstance(operator, Coordinates) else operator
        return replace(as_matrix(matrix.load()), origin=matrix.origin, dropped=matrix.dropped)


def _read(source: Source, request: Input) -> Document:
    """Recognize the format and read it. Most readers are imported only once they are needed."""
    head, name = source.peek(128), Path(request.name).name
    if head.startswith(UNFINISHED) or (name.startswith(".") and name.endswith(PARTIAL)):
        raise PauliError("it is the unfinished output of an interrupted run; repeat that run")
    content: Content
    if head.startswith(b"\x93NUMPY"):
        from pauli_cli.io.foreign.numpy_files import read_npy

        with _library_errors(".npy"):
            content = read_npy(source, request.dataset)
    elif head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        from pauli_cli.io.foreign.numpy_files import read_npz

        with _library_errors(".npz"):
            content = read_npz(source, request.dataset)
    elif is_hdf5(source):
        with _library_errors("HDF5"):
            file = open_hdf5(source)
            if reading.is_ours(file):
                return reading.read(file, source)
            content = read_foreign_hdf5(file, source, request)
    elif head.startswith(b"MATLAB") and head[124:] in (b"\0\1IM", b"\1\0MI", b"\0\2IM"):
        from pauli_cli.io.foreign.matlab import read_matlab

        with _library_errors("MATLAB"):
            content = read_matlab(source, request.dataset)
    else:
        from pauli_cli.io.foreign.text.reader import read_text

        content = read_text(source.file, request)
    choices = given_fields(replace(request, name="-", tags=()))
    return Document(content, Provenance().after("read", file=name, **choices))


def _turned(terms: Terms, side: str) -> Terms:
    turned = with_qubit_zero(terms, side)
    if turned is None:
        log.warning(f"{option('qubit_zero', side)} changed nothing in the sum: {NO_LONGER_WIRES}")
    return turned or terms


def _transposed(content: Content) -> Content:
    if isinstance(content, SparseMatrix):

        def read(span: slice) -> Entries:
            row, col, data = content.read(span)
            return Entries(col, row, data)

        return replace(content, read=read)
    if not isinstance(content, DenseMatrix):
        raise PauliError(f"{option('transpose')} is for a matrix, and this is none; leave it out")
    return replace(content, transposed=not content.transposed)


@contextmanager
def _library_errors(kind: str) -> Iterator[None]:
    """Report any exception as a damaged file: other libraries' parsers raise nearly every type."""
    try:
        yield
    except (PauliError, MemoryError):
        raise
    except Exception as error:
        raise damaged(kind, error) from None


@contextmanager
def without_reading_flags(
    what: str, is_file: bool = True, taken: tuple[str, ...] = ()
) -> Iterator[None]:
    """Add a way out to each refusal or notice that suggests a flag which applies to IN alone."""

    def completed(message: str) -> str:
        suggested = [
            option(keyword)
            for keyword in _READING_OPTIONS
            if keyword not in taken
            and (option(keyword) in message or option(keyword, False) in message)
        ]
        if not suggested:
            return message
        way_out = "convert it first with pauli export" if is_file else "type it in another way"
        return f"{message}; {what} does not take {' or '.join(suggested)}, so {way_out}"

    def complete(record: logging.LogRecord) -> bool:
        record.msg = completed(record.msg)
        return True

    log.addFilter(complete)
    try:
        yield
    except PauliError as error:
        raise PauliError(completed(str(error))) from None
    finally:
        log.removeFilter(complete)
