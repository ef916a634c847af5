"""What the symmetries and the eigensolvers may ask of an operator, whichever form it is in."""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple, Protocol

import numpy as np

from pauli_cli.data.bit_strings import BitStrings
from pauli_cli.data.matrices import Entries
from pauli_cli.operators.term_entries import Masked
from pauli_cli.solvers.exact.forms.vector_math import combine


class LinearMap(Protocol):
    """A Hermitian operator H that can multiply a vector, which is all that Lanczos needs."""

    size: int
    """The number of rows."""
    dtype: np.dtype

    def __matmul__(self, vector: np.ndarray) -> np.ndarray:
        """Return H·vector."""
        ...

    def add_product(self, vector: np.ndarray, out: np.ndarray, keep: float) -> float:
        """Set `out` to H·vector + keep·out, and return the real part of vector†·out."""
        combine(out, keep, np.ascontiguousarray(self @ vector), 1.0)
        return float(np.einsum("n,n", vector.view(float), out.view(float)))


class FunctionMap(LinearMap):
    """An operator that is given as a function of a vector, such as a solve."""

    def __init__(self, apply: Callable[[np.ndarray], np.ndarray], like: LinearMap) -> None:
        self._apply, self.size, self.dtype = apply, like.size, like.dtype

    def __matmul__(self, vector: np.ndarray) -> np.ndarray:
        return self._apply(vector)


class PauliTerms(NamedTuple):
    """An operator as Pauli terms with real coefficients, between some bit strings."""

    masked: Masked
    strings: BitStrings
    """The bit string of each row, in ascending order."""
    num_qubits: int

    @property
    def on_all_strings(self) -> bool:
        """Whether the rows are all 2^Q bit strings: no padding is left out, and no list given."""
        return self.strings.listed is None and self.strings.count == 1 << self.num_qubits


class Form(LinearMap, Protocol):
    """A Hermitian operator, held as its entries or as its Pauli terms.

    A symmetry shows in one of those two descriptions, and a factorization needs the entries. So a
    form hands out the description that it has, as `stored` or as `terms`.
    """

    @property
    def stored(self) -> "Stored | None":
        """The entries, if they are stored as a matrix."""
        return None

    @property
    def terms(self) -> PauliTerms | None:
        """The Pauli terms, if the product is computed from them."""
        return None

    @property
    def numbers(self) -> np.ndarray:
        """What the operator is made of: its entries, or its coefficients."""
        ...

    @property
    def product_nanoseconds(self) -> float:
        """A rough estimate of the time of one product."""
        ...

    def diagonal(self) -> np.ndarray | None:
        """Return the diagonal as real numbers, or None if it would have to be computed."""
        return None

    def restricted(self, rows: np.ndarray) -> "Form":
        """Return the operator between these rows, which ascend."""
        ...

    def times_each(self, vectors: np.ndarray) -> Iterable[np.ndarray]:
        """Return H·v for each row v of `vectors`."""
        return (self @ vector for vector in vectors)

    def to_array(self) -> np.ndarray:
        """Return the dense matrix, which the caller must not change."""
        return np.transpose([self @ column for column in np.eye(self.size)])


class Stored(Form, Protocol):
    """A form whose entries can be read."""

    array: Any
    """The NumPy array or the CSR matrix, for libraries that take either."""

    @property
    def stored(self) -> "Stored":
        return self

    @property
    def is_grid(self) -> bool:
        """Whether it is as sparse as a grid in up to three dimensions, and so its LU factors."""
        return False

    def diagonal(self) -> np.ndarray:
        return self.array.diagonal().real

    def restricted(self, rows: np.ndarray) -> "Stored": ...

    def entries(self) -> Entries:
        """Return the entries that are not zero, and any zeros that are stored."""
        ...

    def row_sums(self) -> np.ndarray:
        """Return the sum of the entries' magnitudes in each row."""
        ...

    def minus_identity(self, constant: float) -> "Stored":
        """Return A − constant·I."""
        ...

    def hermitian_part(self) -> "Stored":
        """Return (A + A†)/2."""
        ...

    def squared_norms(self, unit: float) -> tuple[float, float]:
        """Return the squared Frobenius norms of (A − A†)/2 and of A, in multiples of `unit`.

        Both may be given as 0 if A is exactly Hermitian.
        """
        ...

    def components(self) -> np.ndarray | None:
        """Return a label for each row, the same for rows that entries connect.

        It is None if all rows are connected, or if the matrix is too full for a search to pay.
        """
        return None

    def closed_block(self, rows: np.ndarray) -> "Stored":
        """Return the matrix between rows, in any order, that no entry links to other rows."""
        return self.restricted(rows)


class Hamiltonian(NamedTuple):
    """A Hermitian operator as matrix + constant·I.

    The constant is kept apart, so that a large one adds no round-off to the eigensolvers.
    """

    matrix: Form
    bound: float
    """No eigenvalue of the matrix is larger in magnitude."""
    uncertainty: float = 0.0
    """How far round-off may have moved a level before an eigensolver sees the matrix."""
    constant: float = 0.0
    charges: np.ndarray | None = None
    """A conserved number for each row, to split it by. Without one, the rows' ones are tried."""

    def with_matrix(self, part: Form) -> "Hamiltonian":
        """Return the Hamiltonian of a block, with a bound of its own if its entries give one."""
        if part.stored is None:
            return self._replace(matrix=part)
        return self._replace(matrix=part, bound=float(part.stored.row_sums().max()))
