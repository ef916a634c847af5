"""Matrix Market, in all its forms.

SciPy's reader stops at the first character that it does not expect and keeps what it has, so it
takes `1.5D-3` for 1.5 and `1,5` for 1. This one refuses what it cannot read.
"""

from collections.abc import Iterator
from itertools import chain, islice

import numpy as np

from pauli_cli.data.labels import check_qubits, qubits_for
from pauli_cli.data.matrices import DenseMatrix, Entries, Matrix, SparseMatrix, check_matrix
from pauli_cli.io.document import Input
from pauli_cli.io.foreign.text.common.fast_path import read_clean
from pauli_cli.io.foreign.text.common.lexer import decimal_mark
from pauli_cli.io.foreign.text.common.lines import Line, Text
from pauli_cli.io.foreign.text.tables.cells import Row
from pauli_cli.runtime.errors import PauliError, quoted

_VALUE_COLUMNS = {"pattern": 0, "integer": 1, "real": 1, "double": 1, "complex": 2}
_MIRRORS = {
    "general": None,
    "symmetric": np.positive,
    "skew-symmetric": np.negative,
    "hermitian": np.conjugate,
}


def read_matrix_market(text: Text, banner: str, request: Input) -> Matrix:
    layout, field, symmetry = _banner(banner)
    sparse = layout == "coordinate"
    n, count = _sizes(next(text.lines(), None), sparse)
    if not sparse:
        triangle = n * (n - 1 if symmetry == "skew-symmetric" else n + 1) // 2
        count = n * n if symmetry == "general" else triangle
    table = _table(text, 2 * sparse + _VALUE_COLUMNS[field], request)
    if len(table) != count:
        cause = "is cut off" if len(table) < count else "is too long"
        raise PauliError(
            f"the file {cause}: its header promises {count:,} entries and it has {len(table):,}; "
            "copy it again, or correct the header"
        )
    if field == "complex":
        data = np.ascontiguousarray(table[:, -2:]).view(complex)[:, 0]
    else:
        data = np.ones(count) if field == "pattern" else table[:, -1].copy()
    if sparse:
        entries = _mirrored(Entries(*_positions(table[:, :2], n, text), data), symmetry)
        return SparseMatrix.from_arrays(*entries, (n, n))
    if symmetry == "general":
        return DenseMatrix(data.reshape(n, n).T)
    col, row = np.triu_indices(n, int(symmetry == "skew-symmetric"))
    row, col, data = _mirrored(Entries(row, col, data), symmetry)
    array = np.zeros((n, n), data.dtype)
    array[row, col] = data
    return DenseMatrix(array)


def _banner(banner: str) -> tuple[str, str, str]:
    match banner.lower().replace("unsigned-", "").split()[1:5]:
        case ["matrix", "coordinate" | "array" as layout, field, symmetry] if (
            field in _VALUE_COLUMNS
            and symmetry in _MIRRORS
            and (layout, field) != ("array", "pattern")
        ):
            return layout, field, symmetry
    raise PauliError(
        f"the first line, {quoted(banner.strip())}, names no Matrix Market matrix; it should read "
        "like '%%MatrixMarket matrix coordinate real general'"
    )


def _sizes(line: Line | None, sparse: bool) -> tuple[int, int]:
    if line is None:
        raise PauliError("the file is cut off before its size line; copy it again")
    words = line.text.split()
    if len(words) != 2 + sparse or not all(w.isdecimal() and len(w) < 40 for w in words):
        expected = "rows, columns and entries" if sparse else "rows and columns"
        raise PauliError(
            f"line {line.number} is {quoted(line.text)}; give the counts of {expected}"
        )
    check_matrix((int(words[0]), int(words[1])), np.dtype(float))
    check_qubits(qubits_for(int(words[0])))
    return int(words[0]), int(words[-1])


def _body(text: Text) -> Iterator[Line]:
    return islice(text.lines(), 1, None)


def _table(text: Text, width: int, request: Input) -> np.ndarray:
    first = next(_body(text), None)
    if first is None:
        return np.empty((0, width))
    clean = None if request.decimal == "comma" else read_clean(text, first)
    if clean and not clean.width and clean.is_real(width, " "):
        return clean.values

    def rows() -> Iterator[Row]:
        return (Row.of(line, line.text.split()) for line in _body(text))

    mark = decimal_mark(chain.from_iterable(map(Row.cells, rows())), " ", request.decimal)
    return np.fromiter((_numbers(row, width, mark) for row in rows()), np.dtype((float, (width,))))


def _numbers(row: Row, width: int, mark: str) -> np.ndarray:
    values = row.values(mark)
    if len(values) != width or values.imag.any():
        raise PauliError(
            f"line {row.line.number} should hold {width} real numbers, as the first line declares; "
            "the file is cut off or that line needs correcting"
        )
    return values.real


def _positions(table: np.ndarray, n: int, text: Text) -> tuple[np.ndarray, np.ndarray]:
    positions: np.ndarray = table.T.clip(0, n + 1).astype(
        np.int32 if n < 2**31 - 1 else np.int64, order="C"
    )
    wrong = (positions != table.T) | (positions < 1) | (positions > n)
    if wrong.any():
        line = next(islice(_body(text), wrong.any(axis=0).argmax(), None))
        raise PauliError(
            f"the entry on line {line.number} lies outside the {n}x{n} matrix; rows and columns "
            "are whole numbers that count from 1"
        )
    positions -= 1
    return positions[0], positions[1]


def _mirrored(entries: Entries, symmetry: str) -> Entries:
    mirror = _MIRRORS[symmetry]
    if mirror is None:
        return entries
    row, col, data = entries.where(entries.row != entries.col)
    lower = row > col
    if lower.any() and not lower.all():
        keys = np.maximum(row, col).astype(np.uint64) << 32 | np.minimum(row, col).astype(np.uint64)
        if len(twice := np.intersect1d(keys[lower], keys[~lower])):
            i, j = (int(twice[0]) >> 32) + 1, int(twice[0]) % 2**32 + 1
            raise PauliError(
                f"it is marked {symmetry} but stores both ({i}, {j}) and ({j}, {i}), which would "
                "count twice; keep one triangle, or mark it 'general'"
            )
    return Entries.join([entries, Entries(col, row, mirror(data))])
