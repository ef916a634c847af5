"""Pauli terms as text, CSV, JSON and OpenFermion text, a chunk at a time and to the last bit."""

import json
from collections.abc import Iterable, Iterator
from typing import Any, TypeAlias

from pauli_cli.data.dropped import Dropped, together
from pauli_cli.data.expansions import Chunk
from pauli_cli.data.labels import to_labels
from pauli_cli.data.space import Space
from pauli_cli.io.foreign.text.sums.free_form import padding_comment
from pauli_cli.io.hdf5.schema import FORMAT
from pauli_cli.io.hdf5.writing import jsonable
from pauli_cli.io.space_record import dropped_record, space_record

Pairs: TypeAlias = Iterator[tuple[str, complex]]
Cuts: TypeAlias = tuple[Dropped | None, ...]
"""What each cut has removed. The last is complete only once all pairs have been drawn."""


def labelled(chunks: Iterable[Chunk], num_qubits: int) -> Pairs:
    """A sum without terms is written as 0·I…I, which keeps its width."""
    empty = True
    for index, values in chunks:
        empty &= not len(index)
        yield from zip(to_labels(index, num_qubits), values.tolist(), strict=True)
    if empty:
        yield "I" * num_qubits, 0.0


def _text(space: Space, pairs: Pairs, cuts: Cuts) -> Iterator[str]:
    if space.is_padded and not space.is_placed:
        yield padding_comment(space.dimension, space.delta)
    for label, value in pairs:
        yield f"{label} {value!r}\n"


def _csv(space: Space, pairs: Pairs, cuts: Cuts) -> Iterator[str]:
    yield "label,real,imag\n"
    for label, value in pairs:
        yield f"{label},{value.real!r},{value.imag!r}\n"


def _json(space: Space, pairs: Pairs, cuts: Cuts) -> Iterator[str]:
    head = {"format": FORMAT} | space_record(space)
    yield "{" + _json_fields(head) + ', "terms": {'
    separator = "\n"
    for label, value in pairs:
        yield f'{separator}"{label}": [{value.real!r}, {value.imag!r}]'
        separator = ",\n"
    tail = _json_fields(dropped_record(together(*cuts)))
    yield "\n}" + (f", {tail}" if tail else "") + "}\n"


def _json_fields(record: dict[str, Any]) -> str:
    """Return a JSON object without its braces."""
    return json.dumps(record, default=jsonable)[1:-1]


def _openfermion(space: Space, pairs: Pairs, cuts: Cuts) -> Iterator[str]:
    separator, last_qubit_idle = "", True
    for label, value in pairs:
        factors = " ".join(f"{letter}{k}" for k, letter in enumerate(label) if letter != "I")
        yield f"{separator}{value!r} [{factors}]"
        separator, last_qubit_idle = " +\n", last_qubit_idle and label[-1] == "I"
    if last_qubit_idle:  # the format's width is that of the highest qubit named
        yield f" +\n0.0 [Z{space.num_qubits - 1}]"
    yield "\n"


TERM_FORMATS = {"text": _text, "csv": _csv, "json": _json, "openfermion": _openfermion}
