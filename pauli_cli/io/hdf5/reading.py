"""Reading our HDF5 format, and checking that a file is as docs/format.md describes it."""

import json
import math
from contextlib import suppress
from dataclasses import replace
from typing import Any

import h5py
import numpy as np

from pauli_cli.data.dropped import Dropped
from pauli_cli.data.expansions import Coordinates
from pauli_cli.data.indices import WORD_QUBITS, StoredWords, count_words
from pauli_cli.data.matrices import DenseMatrix, Matrix, SparseMatrix
from pauli_cli.data.space import Space
from pauli_cli.data.terms import Terms
from pauli_cli.io.document import Content, Document, Provenance
from pauli_cli.io.files.source import Source
from pauli_cli.io.hdf5.datasets import as_array, text_attribute
from pauli_cli.io.hdf5.results import read_energies
from pauli_cli.io.hdf5.schema import FORMAT, WIDE_VERSION
from pauli_cli.io.space_record import OPTIONAL, SIZES, Record, read_dropped, read_origin, read_space
from pauli_cli.runtime.errors import PauliError, quoted


def is_ours(file: Any) -> bool:
    """Return whether an open HDF5 file says that it is in our format."""
    return text_attribute(file, "format") == FORMAT


def read(file: Any, source: Source) -> Document:
    """Return the document in a file of our format. Its large arrays stay in the file."""
    version = _integer(file, "format_version")
    if version > WIDE_VERSION:
        raise PauliError(
            f"it has format version {version}, newer than this release's {WIDE_VERSION}; "
            "upgrade pauli"
        )
    if version < 1:
        raise malformed(f"format_version is {version}")
    provenance = Provenance(_provenance(file))
    content = _content(file, source, _with_older_facts(_record(file), provenance))
    return Document(content, provenance)


def malformed(what: str) -> PauliError:
    """Return the error for a file that breaks our format."""
    return PauliError(f"{what}, which breaks the {FORMAT} format; write the file again")


def read_triplets(group: Any, shape: Any, source: Source) -> SparseMatrix:
    """Return the sparse matrix in a group with the datasets `row`, `col` and `data`."""
    row, col, data = (as_array(_dataset(group, name), source) for name in ("row", "col", "data"))
    if not (row.shape == col.shape == data.shape and len(data.shape) == 1):
        raise malformed("row, col and data differ in length")
    shape = np.ravel(shape)
    if any(part.dtype.kind not in "iu" for part in (row, col, shape)):
        raise malformed("row, col or the shape attribute does not hold integers")
    return SparseMatrix.from_arrays(row, col, data, tuple(shape.tolist()))


def _record(file: Any) -> Record:
    """Return the small values that say what the rows mean, and what was cut."""
    record = {name: file.attrs[name] for name in (*SIZES, "seed") if name in file.attrs}
    for name in OPTIONAL:
        if name in file:
            dataset = _dataset(file, name)
            is_text = h5py.check_string_dtype(dataset.dtype)
            record[name] = (dataset.asstr() if is_text else dataset)[()]
    return record


def _with_older_facts(record: Record, provenance: Provenance) -> Record:
    """Add to the record the facts that files up to version 0.2.0 keep only in their provenance."""
    older: dict[str, Any] = {}
    with suppress(KeyError, TypeError, ValueError, OverflowError):
        cuts = [each["dropped"] for each in _parameters(provenance, "cut")]
        if cuts:
            count = sum(int(cut["num_terms"]) for cut in cuts)
            older["dropped"] = [count, sum(float(cut["one_norm"]) for cut in cuts)]
    runs = _parameters(provenance, "vqe")
    if runs and type(runs[-1].get("seed")) is int:
        older["seed"] = runs[-1]["seed"]
    injections = _parameters(provenance, "inject")
    if injections and "positions" in record and "placement" not in record:
        older["placement"] = injections[-1].get("placement")
        with suppress(KeyError, TypeError):
            if math.prod(injections[-1]["factors"]) == len(record["positions"]):
                older["factors"] = injections[-1]["factors"]
    return older | dict(record)


def _parameters(provenance: Provenance, stage: str) -> list[dict[str, Any]]:
    """Return the parameters of each stage of this name, oldest first."""
    return [each["parameters"] for each in provenance.stages if each["stage"] == stage]


def _content(file: Any, source: Source, record: Record) -> Content:
    match text_attribute(file, "kind"):
        case "matrix":
            matrix = _matrix(file, source)
            origin = read_origin(record, matrix.dimension)
            return replace(matrix, origin=origin, dropped=read_dropped(record))
        case "coordinates":
            return Coordinates(*_expansion(file, source, record))
        case "pauli":
            terms = Terms(*_expansion(file, source, record))
            return terms.indexed() if terms.has_repeats() else terms
        case "energies":
            return read_energies(file, record)
        case other:
            raise malformed(f"its kind is {quoted(str(other))}")


def _matrix(file: Any, source: Source) -> Matrix:
    if isinstance(file.get("matrix"), h5py.Group):
        return read_triplets(file["matrix"], file["matrix"].attrs.get("shape", ()), source)
    return DenseMatrix(as_array(_dataset(file, "matrix"), source))


def _expansion(file: Any, source: Source, record: Record) -> tuple[Any, Any, Space, Dropped | None]:
    """Return the arguments of `Terms` or `Coordinates`: coefficients, index, space and cuts."""
    space = read_space(record)
    num_qubits = space.num_qubits
    coefficients = as_array(_dataset(file, "coefficients"), source)
    if coefficients.dtype.kind not in "iufc" or len(coefficients.shape) != 1:
        raise malformed("/coefficients is not a list of numbers")
    index = as_array(_dataset(file, "index"), source) if "index" in file else None
    if index is None and coefficients.shape[0] != 4**num_qubits:
        raise malformed(
            f"there are {len(coefficients):,} of 4^{num_qubits} coefficients, no /index"
        )
    row = (count_words(num_qubits),) if num_qubits > WORD_QUBITS else ()
    expected = (*coefficients.shape, *row)
    if index is not None and (index.shape != expected or index.dtype.kind not in "iu"):
        each = f"a row of {row[0]} integers" if row else "one integer"
        raise malformed(f"/index does not hold {each} for each coefficient")
    if index is not None and row:
        index = StoredWords(index)
    return coefficients, index, space, read_dropped(record)


def _provenance(file: Any) -> list[dict[str, Any]]:
    try:
        stages = json.loads(text_attribute(file, "provenance") or "[]")
    except (ValueError, RecursionError):
        raise malformed("the provenance is not JSON") from None
    return [_stage(each) for each in (stages if isinstance(stages, list) else [stages]) if each]


def _stage(record: Any) -> dict[str, Any]:
    """Return one stage of a provenance. Another program's record becomes the stage "unknown"."""
    record = record if isinstance(record, dict) else {"": record}
    is_a_stage = "stage" in record and isinstance(record.get("parameters"), dict)
    return record if is_a_stage else {"stage": "unknown", "parameters": record}


def _integer(file: Any, name: str) -> int:
    value = np.asarray(file.attrs.get(name))
    if value.shape or value.dtype.kind not in "iu":
        raise malformed(f"the attribute {name} is not an integer")
    return int(value)


def _dataset(group: Any, name: str) -> Any:
    node = group.get(name)
    if not isinstance(node, h5py.Dataset) or node.shape is None:
        raise malformed(f"the dataset {name} is missing")
    return node
