"""H·v of a model of many sites, on all its rows or on some, with no work on the padding."""

from collections.abc import Callable, Sequence
from functools import cached_property, partial

import numpy as np

from pauli_cli.data.bit_strings import BitStrings
from pauli_cli.data.matrices import Entries
from pauli_cli.operators.sites.operator import SiteOperator
from pauli_cli.runtime import kernels
from pauli_cli.solvers.exact import thresholds
from pauli_cli.solvers.exact.forms.packed import Packed
from pauli_cli.solvers.exact.forms.protocol import Form, Stored
from pauli_cli.solvers.exact.forms.stored import MAX_ENTRIES_PER_GRID_ROW, as_stored

_SAMPLED_ROWS = 256


def form_on_rows(operator: SiteOperator, rows: BitStrings) -> Form:
    """Return the operator between ascending rows.

    A small matrix is stored, and so is one as sparse as a grid, so that it can be inverted.
    """
    product = SiteProduct(operator, rows)
    is_small = rows.count <= thresholds.DENSE_AS_LAST_RESORT
    if is_small or product.entries_per_row <= MAX_ENTRIES_PER_GRID_ROW:
        return product.as_stored()
    return product


class SiteProduct(Form):
    """An operator between ascending rows. Its entries are computed and packed at first use."""

    def __init__(self, operator: SiteOperator, rows: BitStrings) -> None:
        self.operator, self._rows = operator, rows
        self._bands = operator.bands(rows, reuses_buffers=True)
        self.size, self.dtype = rows.count, self._bands.dtype

    @property
    def numbers(self) -> np.ndarray:
        return self.operator.terms.coefficients

    @cached_property
    def entries_per_row(self) -> float:
        """An estimate, from the same random rows each time."""
        rows = np.random.default_rng(0).integers(self.size, size=_SAMPLED_ROWS).tolist()
        counts = (len(part(slice(k, k + 1)).row) for part in self._bands.parts for k in rows)
        return sum(counts) / len(rows) / len(self._bands.parts)

    @property
    def product_nanoseconds(self) -> float:
        return self.entries_per_row * self.size * self.dtype.itemsize / 16

    def diagonal(self) -> np.ndarray:
        return self.operator.diagonal(self._rows)

    def restricted(self, rows: np.ndarray) -> Form:
        return form_on_rows(self.operator, self._rows.at(BitStrings.of(rows)))

    def __matmul__(self, vector: np.ndarray) -> np.ndarray:
        return self._entries @ vector

    def add_product(self, vector: np.ndarray, out: np.ndarray, keep: float) -> float:
        return self._entries.add_product(vector, out, keep)

    def as_stored(self) -> Stored:
        """Return the same operator as a CSR matrix."""
        return as_stored(self._bands.to_csr())

    @cached_property
    def _entries(self) -> Stored | Packed:
        if kernels.active() == "numpy":
            return self.as_stored()
        parts = self._bands.parts
        read = parts[0] if len(parts) == 1 else partial(_in_real_form, parts)
        return Packed(self.size, self.dtype, self._bands.num_classes, read)


def _in_real_form(parts: Sequence[Callable[[slice], Entries]], band: slice) -> Entries:
    """Return complex entries as real ones: a + ib becomes the block [[a, −b], [b, a]]."""

    def spread(entries: Entries, columns: list[int], signs: list[int]) -> Entries:
        row, col, data = (each[:, None] for each in entries)
        return Entries(*map(np.ravel, (2 * row + [0, 1], 2 * col + columns, data * signs)))

    real, imaginary = (part(slice(band.start // 2, band.stop // 2)) for part in parts)
    return Entries.join([spread(real, [0, 1], [1, 1]), spread(imaginary, [1, 0], [-1, 1])])
