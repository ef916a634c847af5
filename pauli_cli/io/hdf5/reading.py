"""Our HDF5 format, as docs/format.md describes it: reading, with every promise checked."""

import json
from dataclasses import replace
from typing import Any

import h5py
import numpy as np

from pauli_cli.core.basis import NAMES
from pauli_cli.core.bit_strings import BitStrings
from pauli_cli.core.errors import PauliError, quoted
from pauli_cli.core.expansions import Coordinates
from pauli_cli.core.labels import check_qubits
from pauli_cli.core.matrices import DenseMatrix, Matrix, SparseMatrix
from pauli_cli.core.terms import Terms
from pauli_cli.io.document import Content, Document, Lineage
from pauli_cli.io.files.source import Source
from pauli_cli.io.hdf5.datasets import as_array, text_attribute
from pauli_cli.io.hdf5.results import read_energies
from pauli_cli.io.hdf5.schema import FORMAT, VERSION


def is_ours(file: Any) -> bool:
    return text_attribute(file, "format") == FORMAT


def read(file: Any, source: Source) -> Document:
    version = _integer(file, "format_version")
    if version > VERSION:
        raise PauliError(
            f"it has format version {version}, newer than this release's {VERSION}; upgrade pauli"
        )
    if version < 1:
        raise malformed(f"format_version is {version}")
    content = _content(file, source)
    basis = {name: _dataset(file, name)[...] for name in NAMES if name in file}
    if not isinstance(content, Matrix):
        content = replace(content, basis=basis)
    if isinstance(content, Coordinates | Terms) and "positions" in file:
        positions = _dataset(file, "positions")[...]
        if not BitStrings.are_valid(positions, content.num_qubits):
            raise malformed("/positions is not a list of distinct bit strings")
        content = replace(content, dimension=len(positions), placed=positions.astype(np.int64))
    return Document(content, Lineage(_provenance(file), basis), is_ours=True)


def malformed(what: str) -> PauliError:
    return PauliError(f"{what}, which breaks the {FORMAT} format; write the file again")


def read_triplets(group: Any, shape: Any, source: Source) -> SparseMatrix:
    """A group of `row`, `col` and `data`."""
    row, col, data = (as_array(_dataset(group, name), source) for name in ("row", "col", "data"))
    if not (row.shape == col.shape == data.shape and len(data.shape) == 1):
        raise malformed("row, col and data differ in length")
    shape = np.ravel(shape)
    if any(part.dtype.kind not in "iu" for part in (row, col, shape)):
        raise malformed("row, col or the shape attribute does not hold integers")
    return SparseMatrix.from_arrays(row, col, data, tuple(shape.tolist()))


def _content(file: Any, source: Source) -> Content:
    match text_attribute(file, "kind"):
        case "matrix":
            return _matrix(file, source)
        case "coordinates":
            return Coordinates(*_expansion(file, source))
        case "pauli":
            terms = Terms(*_expansion(file, source))
            return terms.indexed() if terms.has_repeats() else terms
        case "energies":
            return read_energies(file)
        case other:
            raise malformed(f"its kind is {quoted(str(other))}")


def _matrix(file: Any, source: Source) -> Matrix:
    if isinstance(file.get("matrix"), h5py.Group):
        return read_triplets(file["matrix"], file["matrix"].attrs.get("shape", ()), source)
    return DenseMatrix(as_array(_dataset(file, "matrix"), source))


def _expansion(file: Any, source: Source) -> tuple[Any, Any, int, int, complex]:
    num_qubits, dimension = _integer(file, "num_qubits"), _integer(file, "dimension")
    check_qubits(num_qubits)
    if num_qubits < 1 or not 1 <= dimension <= 1 << num_qubits:
        raise malformed(f"dimension {dimension} does not go with num_qubits {num_qubits}")
    delta = np.asarray(file.attrs.get("delta"))
    if delta.shape or delta.dtype.kind not in "iufc":
        raise malformed("the attribute delta is not a number")
    coefficients = as_array(_dataset(file, "coefficients"), source)
    if coefficients.dtype.kind not in "iufc" or len(coefficients.shape) != 1:
        raise malformed("/coefficients is not a list of numbers")
    index = as_array(_dataset(file, "index"), source) if "index" in file else None
    if index is None and coefficients.shape[0] != 4**num_qubits:
        raise malformed(
            f"there are {len(coefficients):,} of 4^{num_qubits} coefficients, no /index"
        )
    if index is not None and (index.shape != coefficients.shape or index.dtype.kind not in "iu"):
        raise malformed("/index does not hold one integer for each coefficient")
    return coefficients, index, num_qubits, dimension, delta.item() * 1.0


def _provenance(file: Any) -> list[dict[str, Any]]:
    try:
        stages = json.loads(text_attribute(file, "provenance") or "[]")
    except (ValueError, RecursionError):
        raise malformed("the provenance is not JSON") from None
    return [_stage(each) for each in (stages if isinstance(stages, list) else [stages]) if each]


def _stage(record: Any) -> dict[str, Any]:
    """Another program's record is kept whole, as the parameters of a stage without a name."""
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
