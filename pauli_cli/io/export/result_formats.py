"""The writers of a solver's result: its energies, its circuit and its eigenvectors."""

import json
from typing import IO, Any, NamedTuple

import numpy as np

from pauli_cli.data.arrays import band_rows, spans
from pauli_cli.data.results import CHARGES, Energy, SolverResult
from pauli_cli.data.tags import COLUMNS
from pauli_cli.io.export.csv_text import csv_text, distinct_names
from pauli_cli.io.export.matrix_formats import stream_npy
from pauli_cli.io.hdf5.writing import jsonable
from pauli_cli.io.space_record import space_record


class TaggedResult(NamedTuple):
    """What a writer of energies is given."""

    result: SolverResult
    tags: dict[str, Any]


class States(NamedTuple):
    """What a writer of states is given."""

    vectors: np.ndarray
    """One column for each level."""
    numbers: np.ndarray
    """Which state of the original matrix each row is."""


def write_csv(tagged: TaggedResult, file: IO[bytes]) -> None:
    """Write one row for each energy, with the tags and then the observables as further columns."""
    result, tags = tagged
    further = [_further_cells(row) for row in result.energies]
    header = distinct_names([*COLUMNS, *tags, *(name for name, _ in further[0])])
    rows = (
        [*(getattr(row, name) for name in COLUMNS), *tags.values(), *(value for _, value in cells)]
        for row, cells in zip(result.energies, further, strict=True)
    )
    file.write(csv_text([header, *rows]).encode())


def _further_cells(row: Energy) -> list[tuple[str, Any]]:
    """Return the cells after the tags, each with its column's name."""
    cells = [(name, value) for name in CHARGES if (value := getattr(row, name)) is not None]
    for name, value in row.observables.items():
        cells += [(name, value), (f"{name}_error", row.observable_errors[name])]
    return cells


def write_json(tagged: TaggedResult, file: IO[bytes]) -> None:
    """Write the result as one object, with the space if its rows or its circuit need that."""
    result, tags = tagged
    record = result.as_json()
    if result.seed is not None:
        record["seed"] = result.seed
    if tags:
        record["tags"] = tags
    space = result.space
    if space and (space.origin.by_row() or (result.optimum and not space.is_trivial)):
        record["space"] = space_record(space)
    file.write(json.dumps(record, default=jsonable).encode() + b"\n")


def write_qasm(tagged: TaggedResult, file: IO[bytes]) -> None:
    """Write the circuit that a VQE run found, in OpenQASM."""
    file.write(tagged.result.as_qasm().encode())


def write_states_npy(states: States, file: IO[bytes]) -> None:
    """Write a NumPy array with one column for each level."""
    vectors = states.vectors
    bands = (vectors[span] for span in spans(len(vectors), band_rows(vectors.shape[1])))
    stream_npy(file, vectors.shape, vectors.dtype, bands)


def write_states_csv(states: States, file: IO[bytes]) -> None:
    """Write a table with the number of each basis state, and one column for each level."""
    vectors, numbers = states
    levels = vectors.shape[1]
    file.write(",".join(["state", *(f"level_{k}" for k in range(levels))]).encode() + b"\n")
    for span in spans(len(vectors), band_rows(levels)):
        rows = zip(numbers[span].tolist(), vectors[span].tolist(), strict=True)
        file.write("".join(",".join(map(repr, [n, *row])) + "\n" for n, row in rows).encode())
