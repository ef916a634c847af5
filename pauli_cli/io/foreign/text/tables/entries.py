"""Lists of `row col value` or `row col re im`, and telling them from the matrix itself."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pauli_cli.data.labels import check_qubits, qubits_for
from pauli_cli.data.matrices import DenseMatrix, Matrix, SparseMatrix, check_matrix
from pauli_cli.io.document import Input
from pauli_cli.io.foreign.text.common.fields import COEFFICIENT_ROLES
from pauli_cli.runtime.errors import PauliError, counted, log


@dataclass(frozen=True)
class Hints:
    """What a file says of its table beside the numbers."""

    roles: Sequence[str | None] = ()
    """Of each column, from its name."""
    shape: tuple[int, ...] | None = None
    count_from: int | None = None

    @property
    def name_entries(self) -> bool:
        return {"row", "col"} <= {*self.roles} and not {*self.roles}.isdisjoint(COEFFICIENT_ROLES)

    @property
    def columns(self) -> list[int]:
        """Where the row, the column, the value and any imaginary part stand."""
        wanted = (
            "row",
            "col",
            next(each for each in COEFFICIENT_ROLES if each in self.roles),
            "imag",
        )
        return [self.roles.index(role) for role in wanted if role in self.roles]

    def used_roles(self) -> list[str | None]:
        if further := len(self.roles) - len(self.columns):
            log.info(f"left {counted(further, 'further column')} unused")
        return [self.roles[k] for k in self.columns]

    def fitted(self, table: np.ndarray) -> "Hints":
        return self if len(self.roles) == table.shape[1] else replace(self, roles=())


def as_matrix(
    table: np.ndarray, hints: Hints, request: Input, factor: complex = 1, constant: complex = 0
) -> Matrix:
    """factor · the matrix + constant · 1."""
    hints = hints.fitted(table)
    if is_entries(table, hints, request):
        if constant:
            raise PauliError("it has a constant beside a list of entries; add it to the diagonal")
        return _from_entries(table, hints, request, factor)
    check_square(table)
    warn_if_entries(table, request)
    with np.errstate(all="ignore"):
        table = table if factor == 1 else table * factor
        matrix = DenseMatrix(table + constant * np.eye(len(table)) if constant else table)
    matrix.check_finite(np.asarray(matrix.array))
    return matrix


def check_square(table: np.ndarray) -> None:
    height, width = table.shape
    if height != width:
        flags = {1: "--header if the first row is", -1: "--index-column if the first column is"}
        hint = f"{flags[height - width]} labels" if height - width in flags else "a square one"
        listed = ", or --entries if it lists row, column and value" if _has_positions(table) else ""
        raise PauliError(f"the table is {height}x{width}, not square; give {hint}{listed}")


def is_entries(table: np.ndarray, hints: Hints, request: Input) -> bool:
    """Unasked, a table is a list only if it cannot be a square that lost or gained a row."""
    if request.entries is not None or request.count_from is not None:
        return request.entries is not False
    height, width = table.shape
    if hints.name_entries and (height != width or _has_positions(table[:, hints.columns])):
        return True
    if height == width or request.header or request.index_column or not _is_well_formed(table):
        return False
    named = np.unique(table[:, :2].real)
    gapless = named[0] <= 1 and len(named) == named[-1] - named[0] + 1
    fractions = bool((table[:, 2].real % 1).any())  # beside two columns of whole numbers
    return height > width + 1 or sum([gapless, fractions, height > width]) >= 2


def warn_if_entries(table: np.ndarray, request: Input) -> None:
    """A list leaves its zeros out, and is not symmetric as a table."""
    settled = (request.entries, request.header, request.index_column) != (None,) * 3
    if settled or not _is_well_formed(table) or not table[:, 2:].any(axis=1).all():
        return
    if not np.array_equal(table, table.T):
        log.warning(
            "the table was read as the matrix itself, but could also list row, column and value; "
            "--entries reads it so, and --no-entries confirms this"
        )


def _from_entries(table: np.ndarray, hints: Hints, request: Input, factor: complex) -> Matrix:
    if hints.name_entries:
        table, hints = table[:, hints.columns], replace(hints, roles=hints.used_roles())
    if not _has_positions(table):
        raise PauliError(
            "a list of entries has 'row col value' or 'row col re im' on each line, with whole "
            "numbers from 0 or 1 for row and column; correct it, or give --no-entries"
        )
    shape = hints.shape
    if not shape and not hints.name_entries and _starts_with_sizes(table):
        shape, table = (int(table[0, 0].real),) * 2, table[1:]
        log.info(
            f"took the first line for the size, {shape[0]}x{shape[0]}, and the count of entries"
        )
    positions = table[:, :2].real.astype(np.int64)
    stated = hints.count_from if request.count_from is None else request.count_from
    first = _first_index(positions, shape) if stated is None else stated
    shape = shape or (int(positions.max()) + 1 - first,) * 2
    check_matrix(shape, table.dtype)
    check_qubits(qubits_for(shape[0]))
    data = table[:, 2] if table.shape[1] == 3 else table[:, 2] + 1j * table[:, 3]
    row, col = (positions - first).T
    with np.errstate(all="ignore"):
        matrix = SparseMatrix.from_arrays(row, col, data * factor, shape)
    matrix.check_finite()
    size = f"{len(data):,} entries of a {shape[0]}x{shape[1]} matrix"
    log.info(f"read {size}, counted from {first}; --count-from changes that")
    if (row > col).any() != (row < col).any():
        way_out = "Matrix Market's 'symmetric' does that"
        log.warning(f"the entries lie in one triangle, and were not mirrored; {way_out}")
    return matrix


def _first_index(positions: np.ndarray, shape: tuple[int, ...] | None) -> int:
    if not positions.all():
        return 0
    if shape and positions.max() < shape[0]:
        raise PauliError(
            "the entries fit the shape whether they count from 0 or from 1; settle it with "
            "--count-from"
        )
    return 1


def _has_positions(table: np.ndarray) -> bool:
    if table.shape[1] not in (3, 4):
        return False
    positions = table[:, :2]
    whole = positions == np.rint(positions.real).clip(0, 2**40)
    return bool(whole.all()) and (table.shape[1] == 3 or not table.imag.any())


def _is_well_formed(table: np.ndarray) -> bool:
    if not _has_positions(table):
        return False
    row, col = table[_starts_with_sizes(table) :, :2].real.T
    order = np.lexsort((row, col))
    return bool((np.diff(row[order]).astype(bool) | np.diff(col[order]).astype(bool)).all())


def _starts_with_sizes(table: np.ndarray) -> bool:
    """As Matrix Market does: rows, columns, entries."""
    rows, columns, count = table[0, :3].real
    return bool(count == len(table) - 1 > 0 and rows == columns >= table[1:, :2].real.max())
