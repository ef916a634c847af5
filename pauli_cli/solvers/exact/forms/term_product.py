"""H·v computed straight from the Pauli terms, on all bit strings, with no matrix stored.

Terms with the same X mask form an XOR class. Together they give one entry in each row r, in the
column r XOR x. The compiled kernel works these entries out afresh in every product.
"""

import numpy as np

from pauli_cli.data.arrays import COMPLEX, REAL, positions_by_key
from pauli_cli.data.bit_strings import BitStrings
from pauli_cli.data.indices import is_identity
from pauli_cli.data.labels import count_y, masks
from pauli_cli.data.terms import LoadedTerms
from pauli_cli.operators.term_entries import Masked
from pauli_cli.runtime import kernels
from pauli_cli.runtime.resources import available_threads
from pauli_cli.solvers.exact import thresholds
from pauli_cli.solvers.exact.forms.list_product import ListProduct
from pauli_cli.solvers.exact.forms.protocol import Form, PauliTerms
from pauli_cli.solvers.exact.forms.real_form import LEAST_SIZE, real_strings, real_zeros
from pauli_cli.transform.kernel.walsh_hadamard import walsh_hadamard_in_place


class TermProduct(Form):
    """Terms with real coefficients, between the first `size` bit strings: by default, all."""

    def __init__(self, terms: Masked, num_qubits: int, size: int | None = None) -> None:
        self.size = size or 1 << num_qubits
        self._terms = PauliTerms(terms, BitStrings(self.size), num_qubits)
        letters_y = count_y(terms.x, terms.z)
        self._is_complex = bool((letters_y % 2).any())
        self.dtype = COMPLEX if self._is_complex else REAL

        x, z, signs = real_strings(terms.x, terms.z, letters_y, self._is_complex)
        order = np.lexsort((z % LEAST_SIZE, x))  # the kernel sums neighbours with equal low bits
        self._real_terms = x[order], z[order], (signs * terms.values)[order]
        reals = 1 << (num_qubits + self._is_complex)
        self._threads = max(
            1, min(available_threads(), len(x) * reals // thresholds.WORK_OF_A_THREAD)
        )
        self._fits_the_kernel = self._terms.on_all_strings and reals >= LEAST_SIZE

    @property
    def terms(self) -> PauliTerms:
        return self._terms

    @property
    def numbers(self) -> np.ndarray:
        return self._terms.masked.values

    @property
    def product_nanoseconds(self) -> float:
        return len(self.numbers) * self.size * self.dtype.itemsize / 64

    def restricted(self, rows: np.ndarray) -> Form:
        return ListProduct(self._terms.masked, rows)

    def __matmul__(self, vector: np.ndarray) -> np.ndarray:
        if vector.dtype.kind == "c" and not self._is_complex:
            return self @ vector.real + 1j * (self @ vector.imag)
        out = real_zeros(self._terms.num_qubits, self._is_complex)
        if vector.nbytes != out.nbytes or vector.dtype != self.dtype:
            padded = np.zeros_like(out).view(self.dtype)
            padded[: self.size] = vector
            vector = padded
        self._multiply(np.ascontiguousarray(vector).view(float), out, keep=0.0)
        return out.view(self.dtype)[: self.size]

    def add_product(self, vector: np.ndarray, out: np.ndarray, keep: float) -> float:
        if not self._fits_the_kernel:
            return super().add_product(vector, out, keep)
        return self._multiply(vector.view(float), out.view(float), keep)

    def _multiply(self, vector: np.ndarray, out: np.ndarray, keep: float) -> float:
        """Do `add_product` on vectors of full length in real form."""
        variant = kernels.active()
        if variant != "numpy":
            terms = self._real_terms
            return kernels.native.multiply(variant, *terms, vector, out, keep, self._threads)
        x, z, values = self._real_terms
        rows = np.arange(len(vector))
        out[:] = keep * out if keep else 0.0
        for mask, members in positions_by_key(x):
            out += signed_sums(z[members], values[members], len(vector)) * vector[rows ^ mask]
        return float(vector @ out)


def acting_terms(terms: LoadedTerms) -> tuple[Masked, float]:
    """Split real terms with an index into all but the identity, and the identity's coefficient."""
    assert terms.index is not None
    acts = ~is_identity(terms.index)
    constant = float(terms.coefficients[~acts].sum())
    return Masked(*masks(terms.index[acts]), terms.coefficients[acts]), constant


def signed_sums(z: np.ndarray, values: np.ndarray, size: int) -> np.ndarray:
    """Return Σ values·(−1)^popcount(z & r) for each row r.

    Given the terms without X or Y, that is the operator's diagonal.
    """
    sums = np.bincount(z.astype(np.int64), values, size).astype(float, copy=False)
    walsh_hadamard_in_place(sums)
    return sums
