"""Turns a table of numbers into a matrix: as it stands, or as a list of its entries.

A list of entries has `row col value` or `row col re im` on each line.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pauli_cli.data.labels import check_qubits, qubits_for
from pauli_cli.data.matrices import DenseMatrix, Matrix, SparseMatrix, advice_on_shape, check_matrix
from pauli_cli.io.document import Input
from pauli_cli.io.foreign.diagnosis import NeedsOption
from pauli_cli.io.foreign.text.common.fields import COEFFICIENT_ROLES
from pauli_cli.runtime.errors import PauliError, counted, log
from pauli_cli.runtime.option_names import option

ROW_COL_VALUE = ("row", "col", "real")
"""The roles of the columns in the usual list of entries."""


@dataclass(frozen=True)
class Hints:
    """What a file says about its table, beside the numbers."""

    roles: Sequence[str | None] = ()
    """The role of each column, from its name."""
    shape: tuple[int, ...] | None = None
    count_from: int | None = None

    @property
    def names_entries(self) -> bool:
        """Whether columns are named for a row, a column and a value."""
        has_value = any(role in self.roles for role in COEFFICIENT_ROLES)
        return has_value and "row" in self.roles and "col" in self.roles

    @property
    def entry_columns(self) -> list[int]:
        """Where the row, the column, the value and any imaginary part stand."""
        value = next(role for role in COEFFICIENT_ROLES if role in self.roles)
        wanted = ("row", "col", value, "imag")
        return [self.roles.index(role) for role in wanted if role in self.roles]

    def keep_entry_columns(self) -> "Hints":
        """Return the hints for a table of only `entry_columns`, and log that others go unused."""
        others = len(self.roles) - len(self.entry_columns)
        if others:
            log.info(f"left {counted(others, 'further column')} unused")
        return replace(self, roles=[self.roles[k] for k in self.entry_columns])

    def checked_against(self, table: np.ndarray) -> "Hints":
        """Return the hints, without the roles if there is not one for each column."""
        return self if len(self.roles) == table.shape[1] else replace(self, roles=())


def as_matrix(
    table: np.ndarray, hints: Hints, request: Input, factor: complex = 1, constant: complex = 0
) -> Matrix:
    """Return factor · A + constant · 1, where the table is A or lists the entries of A."""
    hints = hints.checked_against(table)
    if is_entry_list(table, hints, request):
        if constant:
            raise PauliError("it has a constant beside a list of entries; add it to the diagonal")
        return _from_entry_list(table, hints, request, factor)
    check_square(table)
    warn_if_entry_list(table, request)
    with np.errstate(all="ignore"):  # an overflow is reported below
        if factor != 1:
            table = table * factor
        if constant:
            table = table + constant * np.eye(len(table))
    matrix = DenseMatrix(table)
    matrix.check_finite(table)
    return matrix


def check_square(table: np.ndarray) -> None:
    """Refuse a table that is not square, and name the options that may make it so."""
    height, width = table.shape
    if height == width:
        return
    ways_out = []
    if height == width + 1:
        ways_out.append(f"{option('header', True)} if the first row is labels")
    elif width == height + 1:
        ways_out.append(f"{option('index_column', True)} if the first column is labels")
    if _has_positions(table):
        ways_out.append(f"{option('entries', True)} if it lists row, column and value")
    advice = advice_on_shape(table.shape)
    if ways_out:
        advice = f"give {', or '.join(ways_out)}; otherwise, {advice}"
    raise PauliError(f"the table is {height}x{width}, not square; {advice}")


def is_entry_list(table: np.ndarray, hints: Hints, request: Input) -> bool:
    """Return whether a table lists entries: by the options, its columns' names, or its numbers."""
    if request.entries is not None:
        return request.entries
    if request.count_from is not None:
        return True
    height, width = table.shape
    if hints.names_entries and (height != width or _has_positions(table[:, hints.entry_columns])):
        return True
    if height == width or request.header or request.index_column:
        return False
    if not _has_distinct_positions(table):
        return False
    if height > width + 1:
        return True
    # So small a table may be a square that has lost or gained a row, so it takes two more signs.
    positions = np.unique(table[:, :2].real)
    has_no_gaps = positions[0] <= 1 and len(positions) == positions[-1] - positions[0] + 1
    signs = [has_no_gaps, has_fractional_values(table), height > width]
    return sum(signs) >= 2


def has_fractional_values(table: np.ndarray) -> bool:
    """Return whether the third column, unlike a column of positions, is not all whole numbers."""
    return bool((table[:, 2].real % 1).any())


def warn_if_entry_list(table: np.ndarray, request: Input) -> None:
    """Warn if a table that is read as the matrix could as well be a list of entries."""
    options = (request.entries, request.header, request.index_column)
    if any(value is not None for value in options) or not _has_distinct_positions(table):
        return
    # A list would leave out the entries that are zero, and would be symmetric only by chance.
    has_zero_entry = not table[:, 2:].any(axis=1).all()
    if not has_zero_entry and not np.array_equal(table, table.T):
        log.warning(
            "the table was read as the matrix itself, but could also list row, column and value; "
            f"{option('entries', True)} reads it so, and {option('entries', False)} confirms this"
        )


def _from_entry_list(table: np.ndarray, hints: Hints, request: Input, factor: complex) -> Matrix:
    if hints.names_entries:
        table = table[:, hints.entry_columns]
        hints = hints.keep_entry_columns()
    if not _has_positions(table):
        raise PauliError(
            "a list of entries has 'row col value' or 'row col re im' on each line, with whole "
            "numbers from 0 or 1 for row and column; correct it, or give "
            f"{option('entries', False)}"
        )
    shape = hints.shape
    if not shape and not hints.names_entries and _starts_with_sizes(table):
        side = int(table[0, 0].real)
        shape, table = (side, side), table[1:]
        log.info(f"took the first line for the size, {side}x{side}, and the count of entries")

    positions = table[:, :2].real.astype(np.int64)
    first = hints.count_from if request.count_from is None else request.count_from
    if first is None:
        first = _first_index(positions, shape)
    if not shape:
        side = int(positions.max()) + 1 - first
        shape = (side, side)
    check_matrix(shape, table.dtype)
    check_qubits(qubits_for(shape[0]))

    row, col = (positions - first).T
    data = table[:, 2] if table.shape[1] == 3 else table[:, 2] + 1j * table[:, 3]
    with np.errstate(all="ignore"):  # an overflow is reported below
        matrix = SparseMatrix.from_arrays(row, col, data * factor, shape)
    matrix.check_finite()
    log.info(
        f"read {len(data):,} entries of a {shape[0]}x{shape[1]} matrix, counted from {first}; "
        f"{option('count_from')} changes that"
    )
    if (row > col).any() != (row < col).any():
        log.warning(
            "the entries lie in one triangle, and were not mirrored; Matrix Market's 'symmetric' "
            "does that"
        )
    return matrix


def _first_index(positions: np.ndarray, shape: tuple[int, ...] | None) -> int:
    """Return whether the positions count from 0 or from 1."""
    if (positions == 0).any():
        return 0
    if shape and positions.max() < shape[0]:
        raise NeedsOption(
            "the entries fit the shape whether they count from 0 or from 1; settle it with "
            f"{option('count_from')}"
        )
    return 1


def _has_positions(table: np.ndarray) -> bool:
    """Return whether two columns of natural numbers precede a value, or its two real parts."""
    width = table.shape[1]
    if width not in (3, 4):
        return False
    positions = table[:, :2]
    are_natural = (positions == np.rint(positions.real).clip(0, 2**40)).all()
    return bool(are_natural) and (width == 3 or not table.imag.any())


def _has_distinct_positions(table: np.ndarray) -> bool:
    if not _has_positions(table):
        return False
    if _starts_with_sizes(table):
        table = table[1:]
    row, col = table[:, :2].real.T
    order = np.lexsort((row, col))
    is_repeat = (np.diff(row[order]) == 0) & (np.diff(col[order]) == 0)
    return not is_repeat.any()


def _starts_with_sizes(table: np.ndarray) -> bool:
    """Return whether the first line counts rows, columns and entries, as in Matrix Market."""
    rows, columns, count = table[0, :3].real
    if count == 0 or count != len(table) - 1:
        return False
    return bool(rows == columns and rows >= table[1:, :2].real.max())
