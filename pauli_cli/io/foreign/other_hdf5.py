"""Reads other people's HDF5 files, among them MATLAB's v7.3, Octave's, Julia's and HamLib's."""

import io
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import chain
from typing import Any

import h5py
import numpy as np

from pauli_cli.data.arrays import Selection
from pauli_cli.data.matrices import DenseMatrix, SparseMatrix, check_matrix
from pauli_cli.io.document import Content, Input
from pauli_cli.io.files.source import Source
from pauli_cli.io.foreign.candidates import (
    MATRIX_RANK,
    Candidate,
    array_candidate,
    broken_candidate,
)
from pauli_cli.io.foreign.choice import choose
from pauli_cli.io.foreign.diagnosis import explained
from pauli_cli.io.hdf5.datasets import as_array, is_hdf5, number_dtype, open_hdf5, text_attribute
from pauli_cli.io.hdf5.reading import read_triplets
from pauli_cli.runtime.errors import PauliError

_MATLAB_NUMERIC_CLASS = re.compile(r"double|single|logical|u?int\d+")
_JULIA_SIGNATURES = (b"HDF5-based Julia Data Format", b"Julia data file (HDF5)")
_JULIA_SPARSE_FIELDS = ("m", "n", "colptr", "rowval", "nzval")
_SPARSE_PARTS = ("row", "col", "data", "indptr", "indices", "shape", "format", "jc", "ir")
_LAYOUT_ATTRIBUTE = re.compile(r"(?:h5sparse_)?shape|nqubits|MATLAB_.*|OCTAVE_.*|_.*")
_INTERNAL_GROUPS = ("#refs#", "#subsystem#", "_types", "_refs")  # MATLAB's and Julia's
_SAMPLE_BYTES = 1 << 16  # enough for a term on the most qubits
# A coefficient before [], [X0, [1^ or [q0. The last two are refused by name.
_OPENFERMION_TERM = re.compile(r"[\d.)j] *\[\s*(?:\]|[XYZqp]\d|\d+\^)")


def read_foreign_hdf5(file: Any, source: Source, request: Input) -> Content:
    """Return the only matrix or Pauli sum in an open file, or the one that the request names."""
    is_from_julia = source.peek(64).startswith(_JULIA_SIGNATURES)
    wanted = request.dataset
    if wanted and _is_from_octave(file):  # it stores H as H/value, and both names are accepted
        wanted = re.sub(r"[./]value\b", "", wanted)
    return choose(_Search(source, request, column_major=is_from_julia).group(file, ""), wanted)


def says_column_major(source: Source) -> bool:
    """Return whether MATLAB, Julia or Octave wrote a file, which is then transposed unasked."""
    if source.peek(64).startswith((b"MATLAB", *_JULIA_SIGNATURES)):
        return True
    return is_hdf5(source) and _is_from_octave(open_hdf5(source))


def _is_from_octave(file: Any) -> bool:
    return any("OCTAVE_NEW_FORMAT" in getattr(node, "attrs", ()) for node in file.values())


@dataclass(frozen=True)
class _Search:
    """Walks through a file's groups, and describes each variable as a candidate."""

    source: Source
    request: Input
    column_major: bool
    visited: set[Any] = field(default_factory=set)
    """The groups so far, as links may form a circle."""

    def group(self, group: Any, prefix: str) -> Iterator[Candidate]:
        self.visited.add(group.id)
        for key in group:
            if key in _INTERNAL_GROUPS:
                continue
            name = prefix + str(key)
            link = group.get(key, getlink=True)
            # From a pipe, HDF5 would look for the target of an external link in this same file.
            cannot_follow = isinstance(link, h5py.ExternalLink) and not self.source.path
            node = None if cannot_follow else group.get(key)
            if node is None:
                yield _broken_link(name, link)
                continue
            for found in self._node(node, name):
                yield _with_numbers_beside(found, _numeric_attributes(group, prefix))

    def _node(self, node: Any, name: str) -> Iterator[Candidate]:
        attributes = _numeric_attributes(node, name + "/")
        if isinstance(node, h5py.Dataset):
            found = self._pauli_sum(node, name) or self._julia_sparse(node, name)
            yield _with_numbers_beside(found or self._dense(node, name), attributes)
            return
        if not isinstance(node, h5py.Group) or node.id in self.visited:
            return
        if "OCTAVE_NEW_FORMAT" in node.attrs:
            yield from self._octave(node, name)
            return
        sparse = self._matlab_sparse(node, name) or self._scipy_sparse(node, name)
        if sparse:
            yield _with_numbers_beside(sparse, chain(_other_datasets(node, name + "/"), attributes))
        else:
            yield from self.group(node, name + "/")

    def _octave(self, variable: Any, name: str) -> Iterator[Candidate]:
        """Octave stores a variable as a group of its `type` and its `value`."""
        kind, value = variable["type"][()].decode(), variable["value"]
        if kind.startswith("sparse"):
            shape = (int(value["nr"][()]), int(value["nc"][()]))
            datasets = [value.get(key) for key in ("cidx", "ridx", "data")]
            yield self._compressed_columns(name, shape, datasets, may_have_spare=True)
        elif "string" in kind:
            yield self._dense(value, name, is_text=True)
        else:
            yield from replace(self, column_major=True)._node(value, name)

    def _pauli_sum(self, node: Any, name: str) -> Candidate | None:
        """Return the candidate for a sum in one string, as HamLib stores it; or None."""
        if not h5py.check_string_dtype(node.dtype) or node.size != 1:
            return None
        # The text readers take time to import, and most HDF5 files do not need them.
        from pauli_cli.io.foreign.text.common.lines import Line, Text
        from pauli_cli.io.foreign.text.sums.detection import looks_like_sum
        from pauli_cli.io.foreign.text.sums.free_form import read_sum

        start = np.ravel(node[()])[0][:_SAMPLE_BYTES].decode(errors="replace")
        lines = [Line(number, line) for number, line in enumerate(start.splitlines()[:100], 1)]
        if not (
            _OPENFERMION_TERM.search(start[:2000]) or ("\n" in start and looks_like_sum(lines))
        ):
            return None

        def load() -> Content:
            text = Text(io.BytesIO(np.ravel(node[()])[0]))
            request = self.request
            if "nqubits" in node.attrs:
                request = replace(request, num_qubits=int(np.ravel(node.attrs["nqubits"])[0]))
            try:
                return read_sum(text, request)
            except PauliError as error:
                numbered = [(line.number, line.text[:2000]) for line in lines]
                raise explained(error, numbered, name) from None

        return Candidate(name, "Pauli sum", MATRIX_RANK, load, is_sum=True)

    def _dense(self, node: Any, name: str, is_text: bool = False) -> Candidate:
        matlab_class = text_attribute(node, "MATLAB_class")
        transposed = self.column_major or matlab_class is not None
        shape = node.shape or ()
        if transposed:
            shape = shape[::-1]
        if matlab_class and "MATLAB_empty" in node.attrs:  # its data are then its sizes
            shape = (0, 0)
        dtype = number_dtype(node)
        if is_text or (matlab_class and not _MATLAB_NUMERIC_CLASS.fullmatch(matlab_class)):
            dtype = np.dtype(str)  # MATLAB and Octave store characters as integers

        def load(selection: Selection) -> DenseMatrix:
            as_stored = selection[::-1] if transposed else selection
            array = as_array(node, self.source, as_stored if len(shape) > 2 else None)
            return DenseMatrix(array, transposed)

        return array_candidate(name, shape, dtype, load, matrix_first=transposed)

    def _julia_sparse(self, node: Any, name: str) -> Candidate | None:
        """Julia stores a SparseMatrixCSC as one record, with references to its three arrays."""
        if not self.column_major or node.dtype.names != _JULIA_SPARSE_FIELDS or node.shape:
            return None
        rows, columns, *references = node[()]
        datasets = [node.file[reference] for reference in references]
        return self._compressed_columns(name, (int(rows), int(columns)), datasets, first=1)

    def _matlab_sparse(self, group: Any, name: str) -> Candidate | None:
        if "MATLAB_sparse" not in group.attrs:
            return None
        shape = (int(group.attrs["MATLAB_sparse"]), len(group["jc"]) - 1)
        datasets = [group.get(key) for key in ("jc", "ir", "data")]
        return self._compressed_columns(name, shape, datasets, may_have_spare=True)

    def _scipy_sparse(self, group: Any, name: str) -> Candidate | None:
        """Return the candidate for a group of SciPy's COO, CSR or CSC arrays; or None."""
        stated_shape = group.attrs.get("shape", group.attrs.get("h5sparse_shape"))
        if stated_shape is None and isinstance(group.get("shape"), h5py.Dataset):
            stated_shape = group["shape"][()]
        if stated_shape is None or "data" not in group:
            return None
        shape = tuple(int(side) for side in stated_shape)
        if "row" in group and "col" in group:
            load_triplets = partial(read_triplets, group, stated_shape, self.source)
            return _sparse_candidate(name, shape, load_triplets)
        if "indptr" not in group or "indices" not in group:
            return None

        def load() -> SparseMatrix:
            by_columns = _is_by_columns(group, name)
            datasets = [group[key] for key in ("indptr", "indices", "data")]
            return _read_compressed(self.source, datasets, shape, by_columns)

        return _sparse_candidate(name, shape, load)

    def _compressed_columns(
        self,
        name: str,
        shape: tuple[int, ...],
        datasets: list[Any],
        first: int = 0,
        may_have_spare: bool = False,
    ) -> Candidate:
        def load() -> SparseMatrix:
            return _read_compressed(
                self.source, datasets, shape, True, first=first, may_have_spare=may_have_spare
            )

        return _sparse_candidate(name, shape, load)


def _is_by_columns(group: Any, name: str) -> bool:
    """Return whether a group's attribute says CSC, as opposed to CSR."""
    keys = ("format", "encoding-type", "h5sparse_format")  # the second is AnnData's
    stated = (text_attribute(group, key) for key in keys)
    layout = next((text for text in stated if text), "")
    if not layout.startswith(("csr", "csc")):
        raise PauliError(
            f"{name} could be stored by rows or by columns; set its attribute 'format' to 'csr' or "
            "'csc'"
        )
    return layout.startswith("csc")


def _read_compressed(
    source: Source,
    datasets: list[Any],
    shape: tuple[int, ...],
    by_columns: bool,
    *,
    first: int = 0,
    may_have_spare: bool = False,
) -> SparseMatrix:
    """Return a matrix in compressed rows or columns, after checking that its arrays agree.

    Args:
        datasets: the pointers, the indices and the values. For a matrix of zeros, MATLAB and
            Octave leave out the last two, which are then None.
        first: the number from which the pointers and the indices count.
        may_have_spare: whether unused room may follow the entries, as with MATLAB's `nzmax`.
    """

    def read(dataset: Any) -> np.ndarray:
        if dataset is None or not dataset.size:
            return np.empty(0, int)
        return as_array(dataset, source)[:].ravel()

    check_matrix(shape, np.dtype(float))
    pointers, indices, data = map(read, datasets)
    name = datasets[0].name or "the index of rows"
    if len(pointers) != shape[0] + 1:
        raise PauliError(
            f"{name} has {len(pointers):,} values where a {shape[0]}x{shape[1]} matrix needs "
            f"{shape[0] + 1:,}; write the file again"
        )
    if pointers[0] != first:
        raise PauliError(
            f"{name} starts at {pointers[0]}, not at {first}; count it and the indices from {first}"
        )
    lengths: np.ndarray = np.diff(pointers.astype(np.int64))
    count = int(lengths.sum())
    if may_have_spare:
        indices, data = indices[:count], data[:count]
    counts_agree = lengths.min() >= 0 and count == len(indices) == len(data)
    if not counts_agree or indices.dtype.kind not in "iu":
        raise PauliError(
            f"{name} does not go with the indices and the values beside it; write the file again"
        )
    major = np.repeat(np.arange(shape[0]), lengths)
    minor = indices.astype(np.int64) - first
    row, col = (minor, major) if by_columns else (major, minor)
    return SparseMatrix.from_arrays(row, col, data, shape)


def _sparse_candidate(name: str, shape: tuple[int, ...], load: Callable[[], Content]) -> Candidate:
    return array_candidate(name, shape, np.dtype(float), lambda _: load())


def _broken_link(name: str, link: Any) -> Candidate:
    target = getattr(link, "path", "nothing")
    if isinstance(link, h5py.ExternalLink):
        target += f" in {link.filename}"
    message = (
        f"{name} is a link to {target}, which cannot be found; put that back, and name the plain "
        "file"
    )
    return broken_candidate(name, f"a broken link to {target}", message)


def _with_numbers_beside(found: Candidate, names: Iterable[str]) -> Candidate:
    """Return a candidate with more names in `beside`, which are only read if it is chosen."""
    return replace(found, beside=chain(found.beside, names))


def _numeric_attributes(node: Any, prefix: str) -> Iterator[str]:
    for key in node.attrs:
        with suppress(TypeError, OSError):  # a type that NumPy lacks
            is_numeric = node.attrs.get_id(key).dtype.kind in "iufc"
            if is_numeric and not _LAYOUT_ATTRIBUTE.fullmatch(key):
                yield prefix + key


def _other_datasets(sparse_group: Any, prefix: str) -> Iterator[str]:
    """Yield the names of the numbers in a sparse matrix's group that are no part of the matrix."""
    for key, node in sparse_group.items():
        is_numeric = isinstance(node, h5py.Dataset) and number_dtype(node).kind in "iufc"
        if is_numeric and key not in _SPARSE_PARTS:
            yield prefix + key
