"""H·v on a list of bit strings, such as a sector, from entries that are computed once and packed.

In a sorted list, most entries of a lattice model lie in long diagonal runs of one value. Packed as
such they take a sixth of the room of a CSR matrix, and multiply several times as fast.
"""

from functools import cached_property

import numpy as np

from pauli_cli.data.arrays import COMPLEX, REAL, spans
from pauli_cli.data.bit_strings import BitStrings
from pauli_cli.data.labels import count_y
from pauli_cli.operators.term_entries import ROUND_OFF_OF_A_SUM, Masked, RealClasses, in_one_sector
from pauli_cli.runtime import kernels, progress
from pauli_cli.runtime.resources import available_threads, require_memory
from pauli_cli.runtime.threads import map_on_threads
from pauli_cli.solvers.exact import thresholds
from pauli_cli.solvers.exact.forms.protocol import Form, LinearMap, PauliTerms, Stored
from pauli_cli.solvers.exact.forms.real_form import real_strings
from pauli_cli.solvers.exact.forms.stored import as_stored
from pauli_cli.transform.kernel.kernel_calls import Workspace

_BAND_SLOTS = 1 << 18  # rows times XOR classes, so that packing a band stays in cache too
_STRETCH, _SINGLE = np.dtype("V16"), np.dtype("V4")  # `Stretch` and `Place` of native/interface.h
_MOST_BANDS_UNCHECKED = 64  # with more, the memory is checked first
_VECTORS_OF_LANCZOS = 6


def form_on_list(terms: Masked, strings: np.ndarray) -> Form:
    """Return real terms between ascending strings, in the form that suits the list's length."""
    if len(strings) > thresholds.MOST_STORED_STATES:
        return ListProduct(terms, strings)
    return _stored(terms, strings)


def _stored(terms: Masked, strings: np.ndarray) -> Stored:
    return as_stored(terms.bands(BitStrings.of(strings)).to_csr())


class ListProduct(Form):
    """Terms with real coefficients between ascending strings.

    The entries are computed on first use, so it costs nothing to make one and split it further.
    """

    def __init__(self, terms: Masked, strings: np.ndarray) -> None:
        self._masked, self._strings, self.size = terms, strings, len(strings)
        self.dtype = COMPLEX if (count_y(terms.x, terms.z) % 2).any() else REAL

    @property
    def terms(self) -> PauliTerms:
        num_qubits = int(self._strings[-1]).bit_length()
        return PauliTerms(self._masked, BitStrings.of(self._strings), num_qubits)

    @property
    def numbers(self) -> np.ndarray:
        return self._masked.values

    @property
    def product_nanoseconds(self) -> float:
        return len(self.numbers) * self.size * self.dtype.itemsize / 64

    def diagonal(self) -> np.ndarray:
        return self._entries.diagonal()

    def restricted(self, rows: np.ndarray) -> Form:
        return ListProduct(self._masked, self._strings[rows])

    def __matmul__(self, vector: np.ndarray) -> np.ndarray:
        return self._entries @ vector

    def add_product(self, vector: np.ndarray, out: np.ndarray, keep: float) -> float:
        return self._entries.add_product(vector, out, keep)

    @cached_property
    def _entries(self) -> "Stored | _Packed":
        if kernels.active() == "numpy":
            return _stored(self._masked, self._strings)
        return _Packed(self._masked, self._strings, self.dtype)


class _Packed(LinearMap):
    """The entries in real form: the diagonal, and the rest as runs, in bands of rows."""

    def __init__(self, terms: Masked, strings: np.ndarray, dtype: np.dtype) -> None:
        self.size, self.dtype = len(strings), dtype
        is_complex = dtype.kind == "c"
        self._keeps_ones = not is_complex and in_one_sector(strings)
        x, z, signs = real_strings(terms.x, terms.z, count_y(terms.x, terms.z), is_complex)
        # On 63 qubits the real form takes the sign bit. The kernel reads strings as unsigned.
        x, z, values = x.view(np.int64), z.view(np.int64), signs * terms.values
        self._diagonal_class = RealClasses.of(x, z, values * (x == 0), 0.0)
        self._classes = RealClasses.of(x, z, values * (x != 0), ROUND_OFF_OF_A_SUM)
        if is_complex:
            strings = ((strings[:, None] << 1) | [0, 1]).ravel()
        self._rows = int(
            np.clip(_BAND_SLOTS // max(1, len(self._classes.x)), *thresholds.BAND_ROWS)
        )
        self._diagonal = np.zeros(len(strings))
        bands = list(spans(len(strings), self._rows))
        workspaces = Workspace(), Workspace()

        def pack(band: slice) -> tuple[np.ndarray, np.ndarray]:
            return self._pack(strings, band, *workspaces)

        if len(bands) > _MOST_BANDS_UNCHECKED:
            typical = sum(part.nbytes for part in pack(bands[len(bands) // 2]))
            size = typical * len(bands) + _VECTORS_OF_LANCZOS * self._diagonal.nbytes
            require_memory(size, f"the block of {self.size:,} states", "use a larger machine")
        packed = map_on_threads(pack, bands, available_threads())
        self._bands = tuple(progress.tracked(packed, "Building the block", len(bands)))

    def diagonal(self) -> np.ndarray:
        return self._diagonal[:: self.dtype.itemsize // REAL.itemsize]

    def __matmul__(self, vector: np.ndarray) -> np.ndarray:
        if vector.dtype.kind == "c" and self.dtype.kind != "c":
            return self @ vector.real + 1j * (self @ vector.imag)
        out = np.zeros(len(vector), self.dtype)
        self.add_product(np.ascontiguousarray(vector, self.dtype), out, 0.0)
        return out

    def add_product(self, vector: np.ndarray, out: np.ndarray, keep: float) -> float:
        packed = self._bands, self._rows, self._diagonal
        threads = min(available_threads(), len(self._bands))
        return kernels.native.multiply_bands(
            kernels.active(), *packed, vector.view(float), out.view(float), keep, threads
        )

    def _pack(
        self, strings: np.ndarray, band: slice, for_diagonal: Workspace, workspace: Workspace
    ) -> tuple[np.ndarray, np.ndarray]:
        """Fill in a band's diagonal, and return its other entries: runs, and single ones."""
        row, _, values = self._diagonal_class.entries(strings, band, workspace=for_diagonal)
        self._diagonal[band][row] = values
        entries = self._classes.entries(strings, band, True, self._keeps_ones, workspace)
        room = (len(self._classes.x) * self._rows,)
        stretches = workspace.array("stretches", room, _STRETCH)
        singles = workspace.array("singles", room, _SINGLE)
        stretch_count, single_count = kernels.native.pack_band(*entries, stretches, singles)
        return stretches[:stretch_count].copy(), singles[:single_count].copy()
