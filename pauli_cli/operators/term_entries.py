"""The entries of a sum of terms between some bit strings, with no work in 2^Q.

The terms of one XOR class add up to one entry in each row. A conserved number shows only as terms
that cancel, and they cancel only to round-off, so an entry is judged against its class's 1-norm.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from pauli_cli.data.arrays import sum_repeats
from pauli_cli.data.bit_strings import BitStrings
from pauli_cli.data.indices import STRING_QUBITS
from pauli_cli.data.labels import count_y, from_masks, masks
from pauli_cli.data.matrices import Entries
from pauli_cli.data.terms import Terms
from pauli_cli.operators.bands import Bands
from pauli_cli.runtime import kernels
from pauli_cli.transform.kernel.kernel_calls import Workspace

ROUND_OFF_OF_A_SUM = 2e-15
ROUND_OFF_OF_A_FILE = 1e-11
"""Coefficients that went through other programs cancel less well. Such an entry links no states."""

POWERS_OF_MINUS_I = np.array([1, -1j, -1, 1j])


class RealClasses(NamedTuple):
    """Real terms, sorted by XOR class.

    Term t has the entry values[t] · (−1)^popcount(z[t] & r) at (r, r XOR x). The terms from
    starts[k] to starts[k + 1] have the mask x[k], and their sum counts as zero up to floors[k].
    """

    x: np.ndarray
    starts: np.ndarray
    z: np.ndarray
    values: np.ndarray
    floors: np.ndarray

    @staticmethod
    def of(x: np.ndarray, z: np.ndarray, values: np.ndarray, round_off: float) -> "RealClasses":
        """Sort terms by class. `round_off` is the share of a class's 1-norm that counts as zero."""
        present = np.flatnonzero(values)
        order = present[np.argsort(x[present], kind="stable")]
        x, z, values = x[order].astype(np.int64), z[order].astype(np.int64), values[order]
        classes, norms = sum_repeats(x, np.abs(values))
        starts = np.append(np.searchsorted(x, classes), len(x))
        return RealClasses(classes, starts, z, values, round_off * norms)

    def entries(
        self,
        strings: np.ndarray,
        rows: slice,
        as_places: bool = False,
        keeps_ones: bool = False,
        workspace: Workspace | None = None,
    ) -> Entries:
        """Return the entries in a span of rows of ascending strings, by class and then by row.

        Rows count from the start of the span. A column is a bit string; or with `as_places` its
        place among `strings`, and then other columns are left out. `keeps_ones` skips the entries
        that change the number of ones.
        """
        first, end, _ = rows.indices(len(strings))
        variant = kernels.active()
        if variant == "numpy":
            return self._entries_in_numpy(strings[rows], strings if as_places else None)
        shape, room = (len(self.x) * (end - first),), workspace or Workspace()
        out = [room.array(name, shape, kind) for name, kind in _COLUMNS.items()]
        choices = first, end, as_places, keeps_ones
        count = kernels.native.list_entries(variant, *self, strings, *choices, *out)
        return Entries(*(column[:count] for column in out))

    def _entries_in_numpy(self, strings: np.ndarray, among: np.ndarray | None) -> Entries:
        sums = np.zeros((len(self.x), len(strings)))
        classes = np.repeat(np.arange(len(self.x)), np.diff(self.starts))
        for k, z, value in zip(classes, self.z, self.values, strict=True):
            sums[k] += np.where(np.bitwise_count(strings & z) & 1, -value, value)
        owner, row = np.nonzero(np.abs(sums) > self.floors[:, None])
        entries = Entries(row, strings[row] ^ self.x[owner], sums[owner, row])
        if among is None:
            return entries
        places = np.minimum(np.searchsorted(among, entries.col), len(among) - 1)
        return entries._replace(col=places).where(among[places] == entries.col)


_COLUMNS = {"rows": np.int64, "columns": np.int64, "entries": np.float64}


class Masked(NamedTuple):
    """Terms by their X and Z masks."""

    x: np.ndarray
    z: np.ndarray
    values: np.ndarray

    @staticmethod
    def of(terms: Terms) -> "Masked":
        """Return the masks of terms on up to 63 qubits."""
        assert terms.num_qubits <= STRING_QUBITS
        listed = terms.indexed()
        assert listed.index is not None
        return Masked(*masks(listed.index), listed.coefficients)

    @property
    def first_entries(self) -> np.ndarray:
        """Each term's entry in row 0."""
        return self.values * POWERS_OF_MINUS_I[count_y(self.x, self.z) % 4]

    def real_and_imaginary(self, round_off: float) -> list[RealClasses]:
        """Return the real part of the terms' entries, and the imaginary part if there is one."""
        entries = self.first_entries
        parts = (entries.real, entries.imag) if entries.imag.any() else (entries.real,)
        return [RealClasses.of(self.x, self.z, part, round_off) for part in parts]

    def commutator_with_ones(self, mask: int = -1) -> tuple[np.ndarray, np.ndarray]:
        """Return the X mask and, up to a phase, the coefficient of each term of [H, N].

        N is the number of ones under the mask. A term of H gives a term for each of those qubits
        that it flips, with that qubit's bit of the Z mask toggled.
        """
        qubits = np.arange(int(self.x.max(initial=0)).bit_length())
        term, qubit = np.nonzero(((self.x & mask)[:, None] >> qubits) & 1)
        toggled = self.z[term] ^ (1 << qubit)
        width = int((self.x | self.z).max(initial=0)).bit_length()
        index, sums = sum_repeats(
            from_masks(self.x[term], toggled, width), self.first_entries[term]
        )
        return masks(index)[0], sums

    def leak(self) -> float | None:
        """Return a bound on the round-off that changes the number of ones; None if it is more."""
        owners, sums = self.commutator_with_ones()
        classes, norms = sum_repeats(self.x, np.abs(self.first_entries))
        allowed = ROUND_OFF_OF_A_FILE * norms[np.searchsorted(classes, owners)]
        allowed += ROUND_OFF_OF_A_SUM * norms[classes != 0].sum()
        return float(np.abs(sums).sum()) if (np.abs(sums) <= allowed).all() else None

    def bands(self, rows: BitStrings) -> Bands:
        """Return the matrix between these ascending strings."""
        parts, strings = self.real_and_imaginary(ROUND_OFF_OF_A_SUM), rows.array
        keeps_ones = in_one_sector(strings)
        readers = [
            partial(part.entries, strings, as_places=True, keeps_ones=keeps_ones) for part in parts
        ]
        return Bands(rows.count, sum(len(part.x) for part in parts), readers)


def in_one_sector(strings: np.ndarray) -> bool:
    """Tell whether all strings have the same number of ones."""
    ones = np.bitwise_count(strings)
    return bool(ones.min() == ones.max())
