"""H·v from entries that are computed once and packed.

In a sorted list of states, most entries of a lattice model lie in long diagonal runs of one value.
Packed as such they take a sixth of the room of a CSR matrix, and multiply several times as fast.
"""

from collections.abc import Callable

import numpy as np

from pauli_cli.data.arrays import REAL
from pauli_cli.data.matrices import Entries
from pauli_cli.operators.bands import SLOTS_PER_BAND, collect
from pauli_cli.runtime import kernels
from pauli_cli.runtime.resources import available_threads
from pauli_cli.solvers.exact import thresholds
from pauli_cli.solvers.exact.forms.protocol import LinearMap
from pauli_cli.transform.kernel.kernel_calls import Workspace

_STRETCH, _SINGLE = np.dtype("V16"), np.dtype("V4")  # `Stretch` and `Place` of native/interface.h
_VECTORS_OF_LANCZOS = 6


class Packed(LinearMap):
    """The diagonal, and the other entries as runs, in bands of rows.

    They are held in real form, in which a complex row is two real ones: see `real_form.py`.
    """

    def __init__(
        self, size: int, dtype: np.dtype, num_classes: int, read: Callable[[slice], Entries]
    ) -> None:
        """`read` gives the entries in a span of the real form's rows, by class and then by row."""
        self.size, self.dtype = size, dtype
        self._parts = dtype.itemsize // REAL.itemsize
        rows = int(np.clip(SLOTS_PER_BAND // max(1, num_classes), *thresholds.BAND_ROWS))
        self._rows = rows + rows % self._parts
        workspace, room = Workspace(), (num_classes * self._rows,)

        def pack(band: slice) -> tuple[np.ndarray, ...]:
            diagonal = np.zeros(band.stop - band.start)
            stretches = workspace.array("stretches", room, _STRETCH)
            singles = workspace.array("singles", room, _SINGLE)
            counts = kernels.native.pack_band(*read(band), band.start, diagonal, stretches, singles)
            return diagonal, stretches[: counts[0]].copy(), singles[: counts[1]].copy()

        spare_bytes = _VECTORS_OF_LANCZOS * size * dtype.itemsize
        what = f"the block of {size:,} states"
        bands = collect(pack, size * self._parts, self._rows, what, spare_bytes=spare_bytes)
        self._diagonal = np.concatenate([diagonal for diagonal, *_ in bands])
        self._bands = tuple((stretches, singles) for _, stretches, singles in bands)

    def diagonal(self) -> np.ndarray:
        return self._diagonal[:: self._parts]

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
