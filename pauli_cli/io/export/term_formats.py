"""The writers of Pauli terms. They work a chunk at a time, and keep every bit."""

import json
from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from typing import IO, Any, NamedTuple

from pauli_cli.data.dropped import Dropped, together
from pauli_cli.data.expansions import Chunk
from pauli_cli.data.labels import to_labels
from pauli_cli.data.space import Space
from pauli_cli.io.foreign.text.sums.free_form import padding_comment
from pauli_cli.io.hdf5.schema import FORMAT
from pauli_cli.io.hdf5.writing import jsonable
from pauli_cli.io.space_record import dropped_record, space_record

_LINES_PER_WRITE = 8192


class TermStream(NamedTuple):
    """What a writer of terms is given."""

    space: Space
    pairs: Iterator[tuple[str, complex]]
    """Each term's label and coefficient. They can be read only once."""
    cuts: tuple[Dropped | None, ...]
    """What each cut has removed. The last is complete only once all pairs have been read."""


def labelled(chunks: Iterable[Chunk], num_qubits: int) -> Iterator[tuple[str, complex]]:
    """Yield each term's label and coefficient.

    A sum without terms yields 0·I…I, so that the file still shows the number of qubits.
    """
    empty = True
    for index, values in chunks:
        if len(index):
            empty = False
        yield from zip(to_labels(index, num_qubits), values.tolist(), strict=True)
    if empty:
        yield "I" * num_qubits, 0.0


def _text_writer(
    lines_of: Callable[[TermStream], Iterator[str]],
) -> Callable[[TermStream, IO[bytes]], None]:
    """Turn a generator of lines into a writer, which writes many lines at a time."""

    def write(terms: TermStream, file: IO[bytes]) -> None:
        lines = lines_of(terms)
        while batch := "".join(islice(lines, _LINES_PER_WRITE)):
            file.write(batch.encode())

    return write


@_text_writer
def write_text(terms: TermStream) -> Iterator[str]:
    """Write a label and its coefficient on each line, after a comment on any padding."""
    space = terms.space
    if space.is_padded and not space.is_placed:
        yield padding_comment(space.dimension, space.delta)
    for label, value in terms.pairs:
        yield f"{label} {value!r}\n"


@_text_writer
def write_csv(terms: TermStream) -> Iterator[str]:
    """Write a table with the columns label, real and imag."""
    yield "label,real,imag\n"
    for label, value in terms.pairs:
        yield f"{label},{value.real!r},{value.imag!r}\n"


@_text_writer
def write_json(terms: TermStream) -> Iterator[str]:
    """Write one object with the space, the terms, and last what the cuts have removed."""
    head = {"format": FORMAT} | space_record(terms.space)
    yield "{" + _json_fields(head) + ', "terms": {'
    separator = "\n"
    for label, value in terms.pairs:
        yield f'{separator}"{label}": [{value.real!r}, {value.imag!r}]'
        separator = ",\n"
    tail = _json_fields(dropped_record(together(*terms.cuts)))
    yield "\n}" + (f", {tail}" if tail else "") + "}\n"


def _json_fields(record: dict[str, Any]) -> str:
    """Return a JSON object without its braces."""
    return json.dumps(record, default=jsonable)[1:-1]


@_text_writer
def write_openfermion(terms: TermStream) -> Iterator[str]:
    """Write the text of a `QubitOperator`, such as `0.5 [X0 Z2]`."""
    separator, last_qubit_idle = "", True
    for label, value in terms.pairs:
        factors = " ".join(f"{letter}{k}" for k, letter in enumerate(label) if letter != "I")
        yield f"{separator}{value!r} [{factors}]"
        separator = " +\n"
        last_qubit_idle = last_qubit_idle and label[-1] == "I"
    if last_qubit_idle:  # the format's width is that of the highest qubit named
        yield f" +\n0.0 [Z{terms.space.num_qubits - 1}]"
    yield "\n"
