"""H·v of Pauli terms on a list of bit strings, such as a sector."""

from functools import cached_property, partial

import numpy as np

from pauli_cli.data.arrays import COMPLEX, REAL
from pauli_cli.data.bit_strings import BitStrings
from pauli_cli.data.labels import count_y
from pauli_cli.operators.term_entries import ROUND_OFF_OF_A_SUM, Masked, RealClasses, in_one_sector
from pauli_cli.runtime import kernels
from pauli_cli.solvers.exact import thresholds
from pauli_cli.solvers.exact.forms.packed import Packed
from pauli_cli.solvers.exact.forms.protocol import Form, PauliTerms, Stored
from pauli_cli.solvers.exact.forms.real_form import real_strings
from pauli_cli.solvers.exact.forms.stored import as_stored
from pauli_cli.transform.kernel.kernel_calls import Workspace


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
    def _entries(self) -> Stored | Packed:
        terms, strings, is_complex = self._masked, self._strings, self.dtype.kind == "c"
        if kernels.active() == "numpy":
            return _stored(terms, strings)
        keeps_ones = not is_complex and in_one_sector(strings)
        x, z, signs = real_strings(terms.x, terms.z, count_y(terms.x, terms.z), is_complex)
        # On 63 qubits the real form takes the sign bit. The kernel reads strings as unsigned.
        x, z = x.view(np.int64), z.view(np.int64)
        classes = RealClasses.of(x, z, signs * terms.values, ROUND_OFF_OF_A_SUM)
        classes.floors[classes.x == 0] = 0.0
        if is_complex:
            strings = ((strings[:, None] << 1) | [0, 1]).ravel()
        read = partial(
            classes.entries, strings, as_places=True, keeps_ones=keeps_ones, workspace=Workspace()
        )
        return Packed(self.size, self.dtype, len(classes.x), read)
