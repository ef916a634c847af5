"""The text that Octave's `save` writes: variables, each under a few comments that describe it."""

import io
import math
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice, repeat

import numpy as np

from pauli_cli.data.arrays import Selection
from pauli_cli.data.matrices import DenseMatrix, Matrix, SparseMatrix
from pauli_cli.io.document import Content, Input
from pauli_cli.io.foreign.candidates import Candidate, array_candidate, choose
from pauli_cli.io.foreign.text.common.lines import Text
from pauli_cli.io.foreign.text.tables.cells import Row
from pauli_cli.io.foreign.text.tables.entries import Hints
from pauli_cli.io.foreign.text.tables.plain import read_table
from pauli_cli.runtime.errors import PauliError

_FIELD = re.compile(r"^[#%] *(name|type|rows|columns|ndims|length): *(.*?)[\s,;]*$", re.I | re.M)
_START = re.compile(r"^(?=[#%] *name:.*\n[#%] *type:)", re.I | re.M)
_DESCRIPTION = re.compile(r"\A(?:[#%].*\n)+")
_NUMERIC = ("matrix", "scalar", "bool", "range")
_TYPES = (*_NUMERIC, "string", "struct", "cell", "handle")


def is_octaves(text: Text) -> bool:
    said = _said("".join(f"# {comment}\n" for comment in text.leading_comments()))
    return said["type"].lower().endswith(_TYPES) and bool(said["name"] or said["rows"])


def read_octave(text: Text, request: Input) -> Content:
    variables, line = [], 1
    for block in _START.split("".join(text.raw_lines())):
        if (said := _said(block))["type"]:
            variables.append(_Variable(said, block, line, request))
        line += block.count("\n")
    if len(variables) == 1 and not variables[0].said["ndims"] and "matrix" in variables[0].kind:
        return variables[0].matrix()
    return choose(_candidates(variables), request.dataset)


def _said(block: str) -> dict[str, str]:
    fields = reversed(_FIELD.findall(block[:2000]))
    return defaultdict(str, {key.lower(): value for key, value in fields})


@dataclass(frozen=True)
class _Variable:
    said: dict[str, str]
    block: str
    first_line: int
    request: Input

    @property
    def kind(self) -> str:
        return self.said["type"].lower()

    def text(self) -> Text:
        """What follows the description."""
        body = _DESCRIPTION.sub("", self.block)
        above = self.block.count("\n") - body.count("\n")
        return Text(io.BytesIO(body.encode()), self.first_line + above)

    def shape(self) -> tuple[int, ...]:
        sides = f"{self.said['rows']} {self.said['columns']}"
        if self.said["ndims"]:
            sides = "".join(line.text for line in islice(self.text().lines(), 1))
        return tuple(map(int, re.findall(r"\d{1,12}", sides)))

    def matrix(self, selection: Selection = (slice(None),) * 2) -> Matrix:
        if "permutation" in self.kind:
            raise PauliError("it is Octave's permutation matrix; save full(A) or sparse(A)")
        if self.said["ndims"]:  # its entries follow the shape, column by column
            values = self._column(1, math.prod(self.shape()))
            return DenseMatrix(values.reshape(self.shape(), order="F")[selection])
        if "diagonal" in self.kind:
            values = self._column(0, max(self.shape(), default=0))
            places = np.arange(len(values))
            return SparseMatrix.from_arrays(places, places, values, self.shape())
        is_sparse = "sparse" in self.kind and self.shape()
        hints = Hints(["row", "col", "real"], self.shape(), 1) if is_sparse else None
        return read_table(self.text(), self.request, hints)

    def _column(self, first: int, count: int) -> np.ndarray:
        lines = islice(self.text().lines(), first, None)
        values = [Row.of(line, [line.text.strip()]).values()[0] for line in lines]
        if len(values) != count:
            raise PauliError(f"{self.said['name']} is cut off; save it again")
        return np.array(values)


def _candidates(variables: list[_Variable]) -> Iterator[Candidate]:
    """The members of a struct or a cell array follow it. A cell's are ignored, as in a .mat."""
    prefixes: list[Iterator[str | None]] = [repeat("")]
    for variable in variables:
        while (prefix := next(prefixes[-1], "/")) == "/":
            prefixes.pop()
        name = None if prefix is None else prefix + variable.said["name"]
        if variable.kind.endswith("struct") and variable.said["length"].isdecimal():
            prefixes.append(repeat(name and f"{name}/", int(variable.said["length"][:9])))
        elif variable.kind.endswith("cell"):
            prefixes.append(repeat(None, min(math.prod(variable.shape()), len(variables))))
        elif name:
            dtype = np.dtype(float if variable.kind.endswith(_NUMERIC) else str)
            shape = variable.shape()
            found = array_candidate(name, shape, dtype, variable.matrix, matrix_first=True)
            yield found if shape else replace(found, load=variable.matrix)
