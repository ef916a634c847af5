"""Reads Matrix Market, in all its forms.

SciPy's reader stops at the first character that it does not expect and keeps what it has, so it
takes `1.5D-3` for 1.5 and `1,5` for 1. This one refuses what it cannot read.
"""

import re
from collections.abc import Iterator
from itertools import islice

import numpy as np

from pauli_cli.data.labels import check_qubits, qubits_for
from pauli_cli.data.matrices import DenseMatrix, Entries, Matrix, SparseMatrix, check_matrix
from pauli_cli.io.document import Input
from pauli_cli.io.foreign.text.common import fast_path
from pauli_cli.io.foreign.text.common.lexer import decimal_mark
from pauli_cli.io.foreign.text.common.lines import Line, Text
from pauli_cli.io.foreign.text.common.titles import MAX_TITLES
from pauli_cli.io.foreign.text.tables.cells import Row
from pauli_cli.runtime.errors import PauliError, quoted

# Some writers lose one percent sign to printf.
_BANNER = re.compile(r"%%\s*MatrixMarket|%\s*MatrixMarket(?=\s+matrix)", re.IGNORECASE)
_VALUE_COLUMNS = {"pattern": 0, "integer": 1, "real": 1, "double": 1, "complex": 2}
# The function that gives the entry (j, i) from the entry (i, j).
_MIRRORS = {
    "general": None,
    "symmetric": np.positive,
    "skew-symmetric": np.negative,
    "hermitian": np.conjugate,
}


def find_banner(text: Text) -> str:
    """Return the `%%MatrixMarket` line near the top of a text, or "" if there is none."""
    for line in islice(text.raw_lines(), MAX_TITLES):
        found = _BANNER.search(line)
        if found:
            return "%%MatrixMarket" + line[found.end() :]
    return ""


def read_matrix_market(text: Text, request: Input) -> Matrix:
    """Return the matrix in a text that has a banner, with a stored triangle mirrored."""
    layout, field, symmetry = _parse_banner(find_banner(text))
    is_sparse = layout == "coordinate"
    n, count = _parse_sizes(next(text.lines(), None), is_sparse, symmetry)
    position_columns = 2 if is_sparse else 0
    table = _read_numbers(text, position_columns + _VALUE_COLUMNS[field], request)
    if len(table) != count:
        cause = "is cut off" if len(table) < count else "is too long"
        raise PauliError(
            f"the file {cause}: its header promises {count:,} entries and it has {len(table):,}; "
            "copy it again, or correct the header"
        )
    if field == "complex":
        data = np.ascontiguousarray(table[:, -2:]).view(complex)[:, 0]
    elif field == "pattern":
        data = np.ones(count)
    else:
        data = table[:, -1].copy()
    if not is_sparse:
        return _dense_matrix(data, n, symmetry)
    row, col = _positions(table[:, :2], n, text)
    return SparseMatrix.from_arrays(*_mirrored(Entries(row, col, data), symmetry), (n, n))


def _parse_banner(banner: str) -> tuple[str, str, str]:
    """Return the layout, the field and the symmetry."""
    words = banner.lower().replace("unsigned-", "").split()
    match words[1:5]:
        case ["matrix", "coordinate" | "array" as layout, field, symmetry]:
            is_known = field in _VALUE_COLUMNS and symmetry in _MIRRORS
            if is_known and (layout, field) != ("array", "pattern"):
                return layout, field, symmetry
    raise PauliError(
        f"the first line, {quoted(banner.strip())}, names no Matrix Market matrix; it should read "
        "like '%%MatrixMarket matrix coordinate real general'"
    )


def _parse_sizes(line: Line | None, is_sparse: bool, symmetry: str) -> tuple[int, int]:
    """Return the side of the matrix, and the number of entries that the file must store."""
    if line is None:
        raise PauliError("the file is cut off before its size line; copy it again")
    words = line.text.split()
    are_counts = all(word.isdecimal() and len(word) < 40 for word in words)
    if not are_counts or len(words) != (3 if is_sparse else 2):
        expected = "rows, columns and entries" if is_sparse else "rows and columns"
        raise PauliError(
            f"line {line.number} is {quoted(line.text)}; give the counts of {expected}"
        )
    n = int(words[0])
    check_matrix((n, int(words[1])), np.dtype(float))
    check_qubits(qubits_for(n))
    if is_sparse:
        return n, int(words[2])
    if symmetry == "general":
        return n, n * n
    if symmetry == "skew-symmetric":
        return n, n * (n - 1) // 2
    return n, n * (n + 1) // 2


def _body(text: Text) -> Iterator[Line]:
    """Yield the lines after the size line."""
    return islice(text.lines(), 1, None)


def _read_numbers(text: Text, width: int, request: Input) -> np.ndarray:
    """Return the body as a table of real numbers in `width` columns."""
    first = next(_body(text), None)
    if first is None:
        return np.empty((0, width))
    if request.decimal != "comma":
        regular = fast_path.read_rows(text, first)
        if regular and not regular.label_length and regular.is_real(width, " "):
            return regular.values

    def rows() -> Iterator[Row]:
        return (Row.of(line, line.text.split()) for line in _body(text))

    cells = (cell for row in rows() for cell in row.cells())
    mark = decimal_mark(cells, " ", request.decimal)
    row_type = np.dtype((float, (width,)))
    return np.fromiter((_real_numbers(row, width, mark) for row in rows()), row_type)


def _real_numbers(row: Row, width: int, mark: str) -> np.ndarray:
    values = row.values(mark)
    if len(values) != width or values.imag.any():
        raise PauliError(
            f"line {row.line.number} should hold {width} real numbers, as the first line declares; "
            "the file is cut off or that line needs correcting"
        )
    return values.real


def _dense_matrix(data: np.ndarray, n: int, symmetry: str) -> DenseMatrix:
    """Return the matrix whose entries, or whose lower triangle, `data` holds column by column."""
    if symmetry == "general":
        return DenseMatrix(data.reshape(n, n).T)
    first_diagonal = 1 if symmetry == "skew-symmetric" else 0
    col, row = np.triu_indices(n, first_diagonal)
    row, col, data = _mirrored(Entries(row, col, data), symmetry)
    array = np.zeros((n, n), data.dtype)
    array[row, col] = data
    return DenseMatrix(array)


def _positions(table: np.ndarray, n: int, text: Text) -> tuple[np.ndarray, np.ndarray]:
    """Return the rows and the columns counted from 0, from a table that counts them from 1."""
    dtype = np.int32 if n < 2**31 - 1 else np.int64
    positions: np.ndarray = table.T.clip(0, n + 1).astype(dtype, order="C")
    is_wrong = (positions != table.T) | (positions < 1) | (positions > n)
    if is_wrong.any():
        first_wrong = is_wrong.any(axis=0).argmax()
        line = next(islice(_body(text), first_wrong, None))
        raise PauliError(
            f"the entry on line {line.number} lies outside the {n}x{n} matrix; rows and columns "
            "are whole numbers that count from 1"
        )
    positions -= 1
    return positions[0], positions[1]


def _mirrored(entries: Entries, symmetry: str) -> Entries:
    """Return the stored entries together with those that the symmetry implies."""
    mirror = _MIRRORS[symmetry]
    if mirror is None:
        return entries
    row, col, data = entries.where(entries.row != entries.col)
    _check_stored_once(row, col, symmetry)
    return Entries.join([entries, Entries(col, row, mirror(data))])


def _check_stored_once(row: np.ndarray, col: np.ndarray, symmetry: str) -> None:
    is_lower = row > col
    if is_lower.all() or not is_lower.any():
        return
    larger = np.maximum(row, col).astype(np.uint64)
    smaller = np.minimum(row, col).astype(np.uint64)
    keys = (larger << 32) | smaller  # the same for (i, j) and (j, i)
    in_both_triangles = np.intersect1d(keys[is_lower], keys[~is_lower])
    if len(in_both_triangles):
        i, j = divmod(int(in_both_triangles[0]), 2**32)
        raise PauliError(
            f"it is marked {symmetry} but stores both ({i + 1}, {j + 1}) and ({j + 1}, {i + 1}), "
            "which would count twice; keep one triangle, or mark it 'general'"
        )
