"""Pauli terms as text, CSV, JSON and OpenFermion text, a chunk at a time and to the last bit."""

import json
from collections.abc import Iterable, Iterator
from typing import TypeAlias

from pauli_cli.core.adapters import dropped_from
from pauli_cli.core.expansions import Chunk, Embedding
from pauli_cli.core.labels import to_labels
from pauli_cli.core.terms import Terms
from pauli_cli.io.foreign.text.sums import padding_comment
from pauli_cli.io.hdf5.schema import FORMAT
from pauli_cli.io.hdf5.writing import jsonable, stored_sizes

Pairs: TypeAlias = Iterator[tuple[str, complex]]


def labelled(chunks: Iterable[Chunk], num_qubits: int) -> Pairs:
    """A sum without terms is written as 0·I…I, which keeps its width."""
    empty = True
    for index, values in chunks:
        empty &= not len(index)
        yield from zip(to_labels(index, num_qubits), values.tolist(), strict=True)
    if empty:
        yield "I" * num_qubits, 0.0


def _text(terms: Terms, pairs: Pairs) -> Iterator[str]:
    if terms.dimension < 1 << terms.num_qubits and terms.placed is None:
        yield padding_comment(terms.dimension, terms.delta)
    for label, value in pairs:
        yield f"{label} {value!r}\n"


def _csv(terms: Terms, pairs: Pairs) -> Iterator[str]:
    yield "label,real,imag\n"
    for label, value in pairs:
        yield f"{label},{value.real!r},{value.imag!r}\n"


def _json(terms: Terms, pairs: Pairs) -> Iterator[str]:
    sizes = stored_sizes(Embedding.of(terms))
    if terms.placed is not None:
        sizes["positions"] = terms.placed
    if dropped := dropped_from(terms):
        sizes["dropped"] = [dropped.num_terms, dropped.one_norm]
    yield json.dumps({"format": FORMAT} | sizes, default=jsonable)[:-1] + ', "terms": {'
    separator = "\n"
    for label, value in pairs:
        yield f'{separator}"{label}": [{value.real!r}, {value.imag!r}]'
        separator = ",\n"
    yield "\n}}\n"


def _openfermion(terms: Terms, pairs: Pairs) -> Iterator[str]:
    separator, last_qubit_idle = "", True
    for label, value in pairs:
        factors = " ".join(f"{letter}{k}" for k, letter in enumerate(label) if letter != "I")
        yield f"{separator}{value!r} [{factors}]"
        separator, last_qubit_idle = " +\n", last_qubit_idle and label[-1] == "I"
    if last_qubit_idle:  # the format's width is that of the highest qubit named
        yield f" +\n0.0 [Z{terms.num_qubits - 1}]"
    yield "\n"


TERM_FORMATS = {"text": _text, "csv": _csv, "json": _json, "openfermion": _openfermion}
KEEP_PADDING = ("text", "json")
"""The formats with a place for the dimension before padding."""
