"""Other people's HDF5 files: MATLAB's v7.3, Octave's, Julia's and HamLib's among them."""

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
from pauli_cli.io.foreign.candidates import Candidate, array_candidate, broken_candidate, choose
from pauli_cli.io.foreign.look_alikes import explained
from pauli_cli.io.hdf5.datasets import as_array, is_hdf5, number_dtype, open_hdf5, text_attribute
from pauli_cli.io.hdf5.reading import read_triplets
from pauli_cli.runtime.errors import PauliError

_MATLAB_NUMBERS = re.compile(r"double|single|logical|u?int\d+")
_JULIA = (b"HDF5-based Julia Data Format", b"Julia data file (HDF5)")
_JULIA_SPARSE = ("m", "n", "colptr", "rowval", "nzval")
_SPARSE_PARTS = ("row", "col", "data", "indptr", "indices", "shape", "format", "jc", "ir")
_LAYOUT_ATTRIBUTES = re.compile(r"(?:h5sparse_)?shape|nqubits|MATLAB_.*|OCTAVE_.*|_.*")
_BOOKKEEPING = ("#refs#", "#subsystem#", "_types", "_refs")


def read_foreign_hdf5(file: Any, source: Source, request: Input) -> Content:
    walk = _Walk(source, request, source.peek(64).startswith(_JULIA))
    wanted = request.dataset
    if wanted and _is_octaves(file):
        wanted = re.sub(r"[./]value\b", "", wanted)
    return choose(walk.group(file, ""), wanted)


def says_column_major(source: Source) -> bool:
    """MATLAB's, Julia's and Octave's own files are turned the right way round unasked."""
    head = source.peek(64)
    return head.startswith((b"MATLAB", *_JULIA)) or (
        is_hdf5(source) and _is_octaves(open_hdf5(source))
    )


def _is_octaves(file: Any) -> bool:
    return any("OCTAVE_NEW_FORMAT" in getattr(node, "attrs", ()) for node in file.values())


@dataclass(frozen=True)
class _Walk:
    source: Source
    request: Input
    column_major: bool
    seen: set[Any] = field(default_factory=set)

    def group(self, group: Any, prefix: str) -> Iterator[Candidate]:
        self.seen.add(group.id)
        for key in group:
            if key in _BOOKKEEPING:
                continue
            name, link = prefix + str(key), group.get(key, getlink=True)
            # Without a name of its own, the file would stand in for any other that it links to.
            lost = isinstance(link, h5py.ExternalLink) and not self.source.path
            node = None if lost else group.get(key)
            if node is None:
                yield _broken_link(name, link)
                continue
            for found in self._node(node, name):
                yield _beside(found, _numeric_attributes(group, prefix))

    def _node(self, node: Any, name: str) -> Iterator[Candidate]:
        if isinstance(node, h5py.Dataset):
            found = self._text(node, name) or self._julia_sparse(node, name)
            yield _beside(found or self._dense(node, name), _numeric_attributes(node, name + "/"))
        elif isinstance(node, h5py.Group) and node.id not in self.seen:
            if "OCTAVE_NEW_FORMAT" in node.attrs:
                yield from self._octave(node, name)
            elif sparse := self._sparse(node, name):
                guests = _guests(node, name + "/")
                yield _beside(sparse, chain(guests, _numeric_attributes(node, name + "/")))
            else:
                yield from self.group(node, name + "/")

    def _octave(self, variable: Any, name: str) -> Iterator[Candidate]:
        kind, value = variable["type"][()].decode(), variable["value"]
        if kind.startswith("sparse"):
            shape = (int(value["nr"][()]), int(value["nc"][()]))
            arrays = [value.get(key) for key in ("cidx", "ridx", "data")]
            yield self._by_columns(name, shape, arrays)
        elif "string" in kind:
            yield self._dense(value, name, is_text=True)
        else:
            yield from replace(self, column_major=True)._node(value, name)

    def _text(self, node: Any, name: str) -> Candidate | None:
        """A Pauli sum in one string, as HamLib stores it."""
        if not h5py.check_string_dtype(node.dtype) or node.size != 1:
            return None
        from pauli_cli.io.foreign.text.common.lines import Line, Text
        from pauli_cli.io.foreign.text.sums.free_form import looks_like_sum, read_sum

        def load() -> Content:
            text, width = Text(io.BytesIO(np.ravel(node[()])[0])), node.attrs.get("nqubits")
            stated = self.request.num_qubits if width is None else int(np.ravel(width)[0])
            try:
                return read_sum(text, replace(self.request, num_qubits=stated))
            except PauliError as error:
                raise explained(error, list(enumerate(start.splitlines(), 1))) from None

        start = np.ravel(node[()])[0][:2000].decode(errors="replace")
        is_sum = re.search(r"[\d.)j] *\[\s*(?:\]|[XYZ]\d|\d+\^)", start) or (
            "\n" in start and looks_like_sum(Line(1, line) for line in start.splitlines())
        )
        return Candidate(name, "Pauli sum", 2, load) if is_sum else None

    def _dense(self, node: Any, name: str, is_text: bool = False) -> Candidate:
        matlab = text_attribute(node, "MATLAB_class")
        transposed = self.column_major or matlab is not None
        shape, dtype = (node.shape or ())[:: -1 if transposed else 1], number_dtype(node)
        if matlab:
            shape = (0, 0) if "MATLAB_empty" in node.attrs else shape
        if is_text or (matlab and not _MATLAB_NUMBERS.fullmatch(matlab)):
            dtype = np.dtype(str)

        def load(selection: Selection) -> DenseMatrix:
            stored = selection[::-1] if transposed else selection
            array = as_array(node, self.source, stored if len(shape) > 2 else None)
            return DenseMatrix(array, transposed)

        return array_candidate(name, shape, dtype, load, matrix_first=transposed)

    def _julia_sparse(self, node: Any, name: str) -> Candidate | None:
        if not self.column_major or node.dtype.names != _JULIA_SPARSE or node.shape:
            return None
        rows, columns, *references = node[()]
        shape = (int(rows), int(columns))
        return self._by_columns(name, shape, [node.file[each] for each in references], first=1)

    def _by_columns(
        self, name: str, shape: tuple[int, ...], datasets: list[Any], first: int = 0
    ) -> Candidate:
        load = partial(self._compressed, datasets, shape, True, first, spare=not first)
        return _sparse_candidate(name, shape, load)

    def _sparse(self, group: Any, name: str) -> Candidate | None:
        if "MATLAB_sparse" in group.attrs:
            size = (int(group.attrs["MATLAB_sparse"]), len(group["jc"]) - 1)
            arrays = [group.get(key) for key in ("jc", "ir", "data")]
            return self._by_columns(name, size, arrays)
        shape = group.attrs.get("shape", group.attrs.get("h5sparse_shape"))
        if shape is None and isinstance(group.get("shape"), h5py.Dataset):
            shape = group["shape"][()]
        if shape is None or "data" not in group:
            return None
        stated, shape = shape, tuple(map(int, shape))
        if "row" in group and "col" in group:
            return _sparse_candidate(name, shape, lambda: read_triplets(group, stated, self.source))
        if "indptr" not in group or "indices" not in group:
            return None

        def load() -> SparseMatrix:
            keys = ("format", "encoding-type", "h5sparse_format")
            layout = next(filter(None, (text_attribute(group, key) for key in keys)), "")[:3]
            if layout not in ("csr", "csc"):
                raise PauliError(
                    f"{name} could be stored by rows or by columns; set its attribute 'format' to "
                    "'csr' or 'csc'"
                )
            return self._compressed(
                [group[key] for key in ("indptr", "indices", "data")], shape, layout == "csc"
            )

        return _sparse_candidate(name, shape, load)

    def _compressed(
        self,
        datasets: list[Any],
        shape: tuple[int, ...],
        by_columns: bool,
        first: int = 0,
        spare: bool = False,
    ) -> SparseMatrix:
        """Compressed rows or columns that count from `first`. MATLAB and Octave may leave `spare`
        room after the entries, and write none for a matrix of zeros."""
        check_matrix(shape, np.dtype(float))
        starts, minor, data = (
            np.empty(0, int)
            if each is None or not each.size
            else as_array(each, self.source)[:].ravel()
            for each in datasets
        )
        name = datasets[0].name or "the index of rows"
        if len(starts) != shape[0] + 1:
            raise PauliError(
                f"{name} has {len(starts):,} values where a {shape[0]}x{shape[1]} matrix needs "
                f"{shape[0] + 1:,}; write the file again"
            )
        if starts[0] != first:
            raise PauliError(
                f"{name} starts at {starts[0]}, not at {first}; count it and the indices from "
                f"{first}"
            )
        lengths: np.ndarray = np.diff(starts.astype(np.int64))
        count = int(lengths.sum())
        if spare:
            minor, data = minor[:count], data[:count]
        counts_agree = lengths.min() >= 0 and count == len(minor) == len(data)
        if not counts_agree or minor.dtype.kind not in "iu":
            beside = "the indices and the values beside it"
            raise PauliError(f"{name} does not go with {beside}; write the file again")
        major, minor = np.repeat(np.arange(shape[0]), lengths), minor.astype(np.int64) - first
        row, col = (minor, major) if by_columns else (major, minor)
        return SparseMatrix.from_arrays(row, col, data, shape)


def _sparse_candidate(name: str, shape: tuple[int, ...], load: Callable[[], Content]) -> Candidate:
    return array_candidate(name, shape, np.dtype(float), lambda _: load())


def _broken_link(name: str, link: Any) -> Candidate:
    target = getattr(link, "path", "nothing")
    if isinstance(link, h5py.ExternalLink):
        target += f" in {link.filename}"
    way_out = "put that back, and name the plain file"
    message = f"{name} is a link to {target}, which cannot be found; {way_out}"
    return broken_candidate(name, f"a broken link to {target}", message)


def _beside(found: Candidate, names: Iterable[str]) -> Candidate:
    """The names stay unread until it is chosen."""
    return replace(found, beside=chain(found.beside, names))


def _numeric_attributes(node: Any, prefix: str) -> Iterator[str]:
    for key in node.attrs:
        with suppress(TypeError, OSError):  # a type that NumPy lacks
            if node.attrs.get_id(key).dtype.kind in "iufc" and not _LAYOUT_ATTRIBUTES.fullmatch(
                key
            ):
                yield prefix + key


def _guests(sparse_group: Any, prefix: str) -> Iterator[str]:
    for key, node in sparse_group.items():
        is_numeric = isinstance(node, h5py.Dataset) and number_dtype(node).kind in "iufc"
        if is_numeric and key not in _SPARSE_PARTS:
            yield prefix + key
