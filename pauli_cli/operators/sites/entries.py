"""The matrix entries in some rows, from the tables: by the compiled kernel, or by NumPy."""

from collections.abc import Callable, Hashable, Iterable, Sized
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pauli_cli.data.levels import Sites
from pauli_cli.data.matrices import Entries
from pauli_cli.data.space import Space
from pauli_cli.operators.sites.tables import Masks, Product, codes, shifts
from pauli_cli.runtime import kernels
from pauli_cli.transform.kernel.kernel_calls import Workspace

_NO_LIST = np.empty(0, np.int64)


class SiteClasses(NamedTuple):
    """Real products, sorted by XOR class, as the flat arrays that the kernel takes."""

    flip_starts: np.ndarray
    """Class k has the flips from flip_starts[k] up to flip_starts[k + 1]."""
    flips: np.ndarray
    """For each flip: its site, and where the changes of that site's levels start in `shifts`."""
    shifts: np.ndarray
    class_starts: np.ndarray
    """Class k adds up the products from class_starts[k] up to class_starts[k + 1]."""
    product_starts: np.ndarray
    """Product k multiplies the tables from product_starts[k] up to product_starts[k + 1]."""
    tables: np.ndarray
    """For each table: its start in `table_sites`, its number of sites, its start in `values`."""
    table_sites: np.ndarray
    values: np.ndarray
    floors: np.ndarray
    """A class's entry counts as zero up to its floor."""

    @staticmethod
    def of(products: Iterable[Product], space: Space, round_off: float) -> "SiteClasses":
        """Sort products by class. The share `round_off` of a class's 1-norm counts as zero."""
        by_class: dict[Masks, list[Product]] = {}
        for product in products:
            by_class.setdefault(product.flips, []).append(product)
        all_shifts, all_sites, all_values = _Pool(np.int64), _Pool(np.int64), _Pool(np.float64)

        def flip(site: int, mask: int) -> tuple[int, int]:
            key = space.sites[site], space.placement, mask
            return site, all_shifts.start(key, lambda: shifts(*key))

        def table(sites: tuple[int, ...], first_value: int) -> tuple[int, int, int]:
            return all_sites.start(sites, lambda: np.array(sites)), len(sites), first_value

        def sign(site: int, mask: int) -> tuple[int, int, int]:
            key = space.sites[site], space.placement, mask
            return table((site,), all_values.start(key, lambda: _signs(*key)))

        flips = [[flip(*each) for each in masks] for masks in by_class]
        tables = [
            [table(each.sites, all_values.add(each.table)), *(sign(*pair) for pair in each.signs)]
            for members in by_class.values()
            for each in members
        ]
        norms = [sum(each.one_norm for each in members) for members in by_class.values()]
        return SiteClasses(
            _starts(flips),
            _joined(flips, 2),
            all_shifts.joined(),
            _starts(by_class.values()),
            _starts(tables),
            _joined(tables, 3),
            all_sites.joined(),
            all_values.joined(),
            round_off * np.array(norms, float),
        )

    @property
    def num_classes(self) -> int:
        """The number of classes, and so the most entries in a row."""
        return len(self.floors)

    def entries(
        self,
        sites: Sites,
        keys: np.ndarray,
        among: np.ndarray | None = None,
        workspace: Workspace | None = None,
    ) -> Entries:
        """Return the entries in the rows with these keys, by class and then by row.

        Rows count from 0. Each column is given by its key, as `Sites.keys` gives one. With the
        ascending keys `among`, it is given by its place in those, and other columns are left out.
        """
        if kernels.active() == "numpy":
            return self._entries_in_numpy(sites, keys, among)
        room, slots = workspace or Workspace(), self.num_classes * len(keys)
        shape = (slots, sites.num_words) if among is None else (slots,)
        out = (
            room.array("rows", (slots,), np.int64),
            room.array("columns", shape, np.int64),
            room.array("entries", (slots,), np.float64),
        )
        listed = _NO_LIST if among is None else among
        count = kernels.native.site_entries(sites.digits, *self, keys, listed, *out)
        return Entries(*(column[:count] for column in out))

    def _entries_in_numpy(
        self, sites: Sites, keys: np.ndarray, among: np.ndarray | None
    ) -> Entries:
        levels = np.array(list(sites.columns(keys)))
        found = [Entries(_NO_LIST, keys[:0], np.empty(0))]
        for k, floor in enumerate(self.floors):
            products = self.product_starts[self.class_starts[k] : self.class_starts[k + 1] + 1]
            sums = np.zeros(len(keys))
            for first, end in pairwise(products):
                factors = [self._look_up(each, sites, levels) for each in self.tables[first:end]]
                sums += np.prod(factors, axis=0)
            targets, is_present = keys.copy(), ~(np.abs(sums) <= floor)
            for site, first in self.flips[self.flip_starts[k] : self.flip_starts[k + 1]]:
                _, word, stride = sites.digits[site]
                shift = self.shifts[first + levels[site]]
                targets[:, word] += shift * stride
                is_present &= shift != 0
            found.append(Entries(np.arange(len(keys)), targets, sums).where(is_present))
        entries = Entries.join(found)
        if among is None:
            return entries
        listed, columns = sites.rows(among), sites.rows(entries.col)
        places = np.minimum(np.searchsorted(listed, columns), len(listed) - 1)
        return entries._replace(col=places).where(listed[places] == columns)

    def _look_up(self, table: np.ndarray, sites: Sites, levels: np.ndarray) -> np.ndarray:
        first_site, num_sites, first_value = table
        places = np.zeros(levels.shape[1], np.int64)
        for site in self.table_sites[first_site : first_site + num_sites]:
            places = places * sites.sizes[site] + levels[site]
        return self.values[first_value + places]


class _Pool:
    """Arrays that will stand one after another in one."""

    def __init__(self, dtype: type) -> None:
        self._parts: list[np.ndarray] = [np.empty(0, dtype)]
        self._starts: dict[Hashable, int] = {}
        self._size = 0

    def add(self, values: np.ndarray) -> int:
        """Append an array, and return where it starts."""
        self._parts.append(values.ravel().astype(self._parts[0].dtype, copy=False))
        self._size += values.size
        return self._size - values.size

    def start(self, key: Hashable, make: Callable[[], np.ndarray]) -> int:
        """Return where the array with this key starts. It is made at the first call."""
        if key not in self._starts:
            self._starts[key] = self.add(make())
        return self._starts[key]

    def joined(self) -> np.ndarray:
        return np.concatenate(self._parts)


def _signs(size: int, placement: str, mask: int) -> np.ndarray:
    return 1.0 - 2.0 * (np.bitwise_count(codes(size, placement) & mask) & 1)


def _starts(lists: Iterable[Sized]) -> np.ndarray:
    return np.cumsum([0, *map(len, lists)])


def _joined(lists: Iterable[Iterable[tuple[int, ...]]], width: int) -> np.ndarray:
    return np.array([item for each in lists for item in each], np.int64).reshape(-1, width)
