"""H·v on a long list of bit strings, such as a sector, from entries that are packed once.

In a sorted list, most entries of a lattice model lie in long diagonal runs of one value. Packed as
such they take a sixth of the room of a CSR matrix, and multiply several times as fast.
"""

import numpy as np

from pauli_cli.data.arrays import spans
from pauli_cli.data.labels import count_y
from pauli_cli.operators.term_entries import ROUND_OFF_OF_A_SUM, Masked, RealClasses, in_one_sector
from pauli_cli.runtime import kernels, progress
from pauli_cli.runtime.resources import available_threads, require_memory
from pauli_cli.runtime.threads import map_on_threads
from pauli_cli.solvers.exact.forms.real_form import real_strings
from pauli_cli.transform.kernel.kernel_calls import Workspace

_BAND_ROWS = 256, 8192  # at the most, a band's part of the result stays in the second cache
_BAND_SLOTS = 1 << 18  # rows times classes, which then stay in cache too
_STRETCH, _SINGLE = np.dtype("V16"), np.dtype("V4")  # as in interface.h
_FEW_BANDS, _VECTORS_OF_A_SEARCH = 64, 6


class ListProduct:
    """Real terms between ascending strings. It needs the compiled kernel."""

    def __init__(self, terms: Masked, strings: np.ndarray) -> None:
        self.terms, self.num_terms, self.shape = terms, len(terms.x), (len(strings),) * 2
        letters_y = count_y(terms.x, terms.z)
        is_complex = bool((letters_y % 2).any())
        self.dtype = np.dtype(complex if is_complex else float)
        self._keeps_ones = not is_complex and in_one_sector(strings)
        x, z, signs = real_strings(terms.x, terms.z, letters_y, is_complex)
        values = signs * terms.values
        self._diagonal_class = RealClasses.of(x, z, values * (x == 0), 0.0)
        self._classes = RealClasses.of(x, z, values * (x != 0), ROUND_OFF_OF_A_SUM)
        strings = (strings[:, None] << 1 | [0, 1]).ravel() if is_complex else strings
        self._rows = int(np.clip(_BAND_SLOTS // max(1, len(self._classes.x)), *_BAND_ROWS))
        bands, self._diagonal = list(spans(len(strings), self._rows)), np.zeros(len(strings))
        workspaces = Workspace(), Workspace()

        def pack(span: slice) -> tuple[np.ndarray, np.ndarray]:
            return self._packed(strings, span, *workspaces)

        if len(bands) > _FEW_BANDS:
            typical = sum(part.nbytes for part in pack(bands[len(bands) // 2]))
            size = typical * len(bands) + _VECTORS_OF_A_SEARCH * self._diagonal.nbytes
            require_memory(size, f"the block of {self.shape[0]:,} states", "use a larger machine")
        packed = map_on_threads(pack, bands, available_threads())
        self._bands = tuple(progress.tracked(packed, "Building the block", len(bands)))

    def diagonal(self) -> np.ndarray:
        return self._diagonal[:: self.dtype.itemsize // 8]

    def __matmul__(self, vector: np.ndarray) -> np.ndarray:
        if vector.dtype.kind == "c" and self.dtype.kind != "c":
            return self @ vector.real + 1j * (self @ vector.imag)
        out = np.zeros(len(vector), self.dtype)
        self.add_product(np.ascontiguousarray(vector, self.dtype).view(float), out.view(float), 0.0)
        return out

    def add_product(self, vector: np.ndarray, out: np.ndarray, keep: float) -> float:
        """out ← H·vector + keep·out, in real form. Returns vector·out."""
        packed = self._bands, self._rows, self._diagonal
        threads = min(available_threads(), len(self._bands))
        return kernels.native.multiply_bands(kernels.active(), *packed, vector, out, keep, threads)

    def _packed(
        self, strings: np.ndarray, span: slice, for_diagonal: Workspace, workspace: Workspace
    ) -> tuple[np.ndarray, np.ndarray]:
        row, _, values = self._diagonal_class.entries(strings, span, workspace=for_diagonal)
        self._diagonal[span][row] = values
        entries = self._classes.entries(strings, span, True, self._keeps_ones, workspace)
        room = (len(self._classes.x) * self._rows,)
        stretches = workspace.array("stretches", room, _STRETCH)
        singles = workspace.array("singles", room, _SINGLE)
        stretch_count, single_count = kernels.native.pack_band(*entries, stretches, singles)
        return stretches[:stretch_count].copy(), singles[:single_count].copy()
