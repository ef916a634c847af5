"""`SiteOperator`: a sum's matrix between any of its rows, from the tables of its terms."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pauli_cli.data import labels
from pauli_cli.data.arrays import CHUNK, spans
from pauli_cli.data.bit_strings import BitStrings
from pauli_cli.data.indices import STRING_QUBITS, WORD_QUBITS
from pauli_cli.data.levels import Sites
from pauli_cli.data.matrices import Entries
from pauli_cli.data.terms import LoadedTerms, Terms
from pauli_cli.operators.bands import Bands
from pauli_cli.operators.sites.entries import SiteClasses
from pauli_cli.operators.sites.tables import Product, products_of
from pauli_cli.operators.term_entries import ROUND_OFF_OF_A_SUM
from pauli_cli.runtime.errors import overflow
from pauli_cli.transform.kernel.kernel_calls import Workspace

_MIN_STRINGS_PER_TERM = 16  # in an XOR class; a fuller one is quicker to transform as a whole
_MAX_TERMS = 1 << 24  # more are left to the transform, which reads them piece by piece


def goes_by_sites(terms: Terms) -> bool:
    """Tell whether a sum's entries are best computed site by site.

    That takes a product of sites, and terms that are few beside its states. Plain qubits have
    quicker ways for as long as a bit string fits one word.
    """
    space = terms.space
    if space.listed is not None or sum(size > 1 for size in space.sites) < 2 or terms.index is None:
        return False
    if space.is_trivial and max(space.sites) == 2:
        return space.num_qubits > STRING_QUBITS
    if space.num_qubits > WORD_QUBITS:
        return True
    if len(terms.index) > _MAX_TERMS:
        return False
    num_classes = len(np.unique(labels.class_keys(terms.index[:].astype(np.uint64, copy=False))))
    return _MIN_STRINGS_PER_TERM * len(terms.index) <= num_classes << space.num_qubits


@dataclass(frozen=True, eq=False)
class SiteOperator:
    """An operator on a product of sites. Its tables are made at their first use."""

    terms: LoadedTerms
    """The non-zero terms with their index, and not an array of all 4^Q."""

    @cached_property
    def sites(self) -> Sites:
        return Sites(self.terms.space.sites)

    @cached_property
    @np.errstate(over="ignore", invalid="ignore")
    def products(self) -> list[Product]:
        products = products_of(self.terms)
        if not np.isfinite(sum(each.one_norm for each in products)):
            raise overflow()
        return products

    def largest_row_sum(self) -> float:
        """Return a bound on the sum of the entries' magnitudes in any row, and so on the norm."""
        by_sites: dict[tuple[int, ...], np.ndarray] = {}
        for each in self.products:
            by_sites[each.sites] = by_sites.get(each.sites, 0) + np.abs(each.table)
        return float(sum(sums.max() for sums in by_sites.values()))

    def diagonal(self, rows: BitStrings) -> np.ndarray:
        """Return the real part of the diagonal at some rows, with no work on the other entries."""
        products = [
            each._replace(table=each.table.real) for each in self.products if not each.flips
        ]
        classes, diagonal = SiteClasses.of(products, self.terms.space, 0.0), np.zeros(rows.count)
        for span in spans(rows.count, max(1, CHUNK // len(self.sites.sizes))):
            row, _, values = classes.entries(self.sites, self._keys(rows, span))
            diagonal[span][row] = values
        return diagonal

    def _keys(self, rows: BitStrings, span: slice) -> np.ndarray:
        if rows.listed is None:
            return self.sites.keys(np.arange(*span.indices(rows.count)))
        return self.sites.keys(rows.listed[span])

    def real_and_imaginary(self, round_off: float) -> list[SiteClasses]:
        """Return the real part of the entries, and the imaginary part if there is one."""
        real = [each._replace(table=each.table.real) for each in self.products]
        imaginary = [each._replace(table=each.table.imag) for each in self.products]
        real, imaginary = (
            [each for each in part if each.table.any()] for part in (real, imaginary)
        )
        parts = (real, imaginary) if imaginary else (real,)
        return [SiteClasses.of(part, self.terms.space, round_off) for part in parts]

    @cached_property
    def _classes(self) -> list[SiteClasses]:
        return self.real_and_imaginary(ROUND_OFF_OF_A_SUM)

    def bands(self, rows: BitStrings, reuses_buffers: bool = False) -> Bands:
        """Return the matrix between these ascending rows.

        With `reuses_buffers`, a band's entries last only until the same thread reads the next.
        """
        among = None if rows.count == self.terms.dimension else self.sites.keys(rows.array)

        def reader(classes: SiteClasses) -> Callable[[slice], Entries]:
            workspace = Workspace() if reuses_buffers else None

            def read(span: slice) -> Entries:
                if among is not None:
                    return classes.entries(self.sites, among[span], among, workspace)
                entries = classes.entries(self.sites, self._keys(rows, span), None, workspace)
                return entries._replace(col=self.sites.rows(entries.col))

            return read

        num_classes = sum(each.num_classes for each in self._classes)
        return Bands(rows.count, num_classes, list(map(reader, self._classes)))
