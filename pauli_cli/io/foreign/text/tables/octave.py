"""Reads the text that Octave's `save` writes.

Each variable stands under comments that describe it:

    # name: H
    # type: matrix
    # rows: 2
    # columns: 2
     1 0
     0 -1
"""

import io
import math
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from pauli_cli.data.arrays import Selection
from pauli_cli.data.labels import check_qubits, qubits_for
from pauli_cli.data.matrices import DenseMatrix, Matrix, SparseMatrix, check_matrix
from pauli_cli.io.document import Content, Input
from pauli_cli.io.foreign.candidates import MATRIX_RANK, WHOLE_MATRIX, Candidate, array_candidate
from pauli_cli.io.foreign.choice import choose
from pauli_cli.io.foreign.text.common.lines import Text
from pauli_cli.io.foreign.text.tables.cells import Row
from pauli_cli.io.foreign.text.tables.entries import ROW_COL_VALUE, Hints
from pauli_cli.io.foreign.text.tables.plain import read_table
from pauli_cli.runtime.errors import PauliError, counted

_HEADER_FIELD = re.compile(
    r"^[#%] *(name|type|rows|columns|ndims|length|nnz): *(.*?)[\s,;]*$",
    re.IGNORECASE | re.MULTILINE,
)
_START_OF_VARIABLE = re.compile(r"^(?=[#%] *name:.*\n[#%] *type:)", re.IGNORECASE | re.MULTILINE)
_LEADING_COMMENTS = re.compile(r"\A(?:[#%].*\n)+")
# The last word of a type, as in "sparse complex matrix".
_NUMERIC_TYPES = ("matrix", "scalar", "bool", "range")
_TYPES = (*_NUMERIC_TYPES, "string", "struct", "cell", "handle")


def is_from_octave(text: Text) -> bool:
    """Return whether a text starts with Octave's description of a variable."""
    header = _parse_header("".join(f"# {comment}\n" for comment in text.leading_comments()))
    return header["type"].lower().endswith(_TYPES) and bool(header["name"] or header["rows"])


def read_octave(text: Text, request: Input) -> Content:
    """Return the only matrix among the variables, or the one that the request names."""
    variables = []
    line_number = 1
    for block in _START_OF_VARIABLE.split("".join(text.raw_lines())):
        header = _parse_header(block)
        if header["type"]:
            variables.append(_Variable(header, block, line_number, request))
        line_number += block.count("\n")
    if len(variables) == 1 and "matrix" in variables[0].type and not variables[0].header["ndims"]:
        (only,) = variables
        name = only.header["name"]
        found = Candidate(name, "matrix", MATRIX_RANK, only.matrix, shape=only.shape())
        return only.matrix() if request.dataset else choose([found], None)
    return choose(_candidates(variables), request.dataset)


def _parse_header(block: str) -> dict[str, str]:
    """Return the first value of each field. A field that is missing reads as ""."""
    header: dict[str, str] = defaultdict(str)
    for key, value in _HEADER_FIELD.findall(block[:2000]):
        header.setdefault(key.lower(), value)
    return header


@dataclass(frozen=True)
class _Variable:
    header: dict[str, str]
    block: str
    """Its whole text, with the header."""
    first_line: int
    request: Input

    @property
    def type(self) -> str:
        return self.header["type"].lower()

    def body(self) -> Text:
        """Return the text below the header."""
        body = _LEADING_COMMENTS.sub("", self.block)
        header_lines = self.block.count("\n") - body.count("\n")
        return Text(io.BytesIO(body.encode()), self.first_line + header_lines)

    def shape(self) -> tuple[int, ...]:
        """Return the declared shape. With `ndims`, that is the first line of the body."""
        if self.header["ndims"]:
            first = next(self.body().lines(), None)
            sides = first.text if first else ""
        else:
            sides = f"{self.header['rows']} {self.header['columns']}"
        return tuple(int(side) for side in re.findall(r"\d{1,12}", sides))

    def matrix(self, selection: Selection = WHOLE_MATRIX) -> Matrix:
        """Return the variable as a matrix, or one matrix of it if it has more than two axes."""
        if "permutation" in self.type:
            raise PauliError("it is Octave's permutation matrix; save full(A) or sparse(A)")
        shape = self.shape()
        if self.header["ndims"]:
            values = self._one_value_a_line(skip=1, count=math.prod(shape))
            return DenseMatrix(values.reshape(shape, order="F")[selection])
        if "diagonal" in self.type:
            values = self._one_value_a_line(skip=0, count=max(shape, default=0))
            positions = np.arange(len(values))
            return SparseMatrix.from_arrays(positions, positions, values, shape)
        if not shape:  # a scalar declares none
            return read_table(self.body(), self.request)
        if len(shape) != 2:
            raise PauliError("its header lacks the count of rows or of columns; save it again")
        check_matrix(shape, np.dtype(float))
        return self._sparse(shape) if "sparse" in self.type else self._dense(shape)

    def _dense(self, shape: tuple[int, ...]) -> Matrix:
        self._check_line_count(shape[0], "row")
        matrix = read_table(self.body(), self._settled(entries=False))
        if matrix.dimension != shape[0]:
            raise self._mismatch(counted(shape[0], "row"), matrix.dimension)
        return matrix

    def _sparse(self, shape: tuple[int, ...]) -> Matrix:
        declared = self.header["nnz"]
        if declared.isdecimal():
            count = int(declared[:18])
            self._check_line_count(count, "non-zero value")
            if count == 0:
                check_qubits(qubits_for(shape[0]))
                nowhere = np.empty(0, int)
                return SparseMatrix.from_arrays(nowhere, nowhere, np.empty(0), shape)
        hints = Hints(ROW_COL_VALUE, shape, count_from=1)
        return read_table(self.body(), self._settled(entries=True), hints)

    def _settled(self, entries: bool) -> Input:
        """Return the request with what the format itself settles: a body has no labels."""
        return replace(self.request, header=False, index_column=False, entries=entries)

    def _check_line_count(self, declared: int, noun: str) -> None:
        count = sum(1 for _ in self.body().lines())
        if count != declared:
            raise self._mismatch(counted(declared, noun), count)

    def _mismatch(self, declared: str, count: int) -> PauliError:
        return PauliError(
            f"{self.header['name'] or 'the matrix'} declares {declared} and has {count:,}, so the "
            "file is cut off or entries were edited; save it again"
        )

    def _one_value_a_line(self, skip: int, count: int) -> np.ndarray:
        lines = islice(self.body().lines(), skip, None)
        values = [Row.of(line, [line.text.strip()]).values()[0] for line in lines]
        if len(values) != count:
            raise PauliError(f"{self.header['name']} is cut off; save it again")
        return np.array(values)


@dataclass
class _Container:
    """A struct or a cell array. Its members follow it in the file, with no mark at their end."""

    prefix: str | None
    """What its members' names start with. None inside a cell array, whose members are ignored."""
    members_left: int


def _candidates(variables: list[_Variable]) -> Iterator[Candidate]:
    """Yield the variables and the fields of structs, named as in a .mat file."""
    containers = [_Container("", len(variables))]  # the file itself
    for variable in variables:
        while containers[-1].members_left == 0:
            containers.pop()
        container = containers[-1]
        container.members_left -= 1
        name = "" if container.prefix is None else container.prefix + variable.header["name"]

        length = variable.header["length"]
        if variable.type.endswith("struct") and length.isdecimal():
            containers.append(_Container(f"{name}/" if name else None, int(length[:9])))
        elif variable.type.endswith("cell"):
            containers.append(_Container(None, math.prod(variable.shape())))
        elif name:
            dtype = np.dtype(float if variable.type.endswith(_NUMERIC_TYPES) else str)
            shape = variable.shape()
            found = array_candidate(name, shape, dtype, variable.matrix, matrix_first=True)
            # A scalar declares no shape, and is read as 1×1 if it is asked for by name.
            yield found if shape else replace(found, load=variable.matrix)
