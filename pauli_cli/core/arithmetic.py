"""The operators and methods with which a `PauliSum` acts as its matrix. `algebra` does the work."""

from numbers import Number
from typing import Any, Self

import numpy as np

from pauli_cli.core.errors import PauliError


class Arithmetic:
    coefficients: np.ndarray

    def adjoint(self) -> Self:
        return _algebra().adjoint(self)

    def isclose(self, other: Self, *, rtol: float = 1e-5, atol: float = 1e-8) -> bool:
        """`numpy.allclose` of the two matrices' coefficients, padding and placement aside."""
        if not isinstance(other, Arithmetic):
            raise PauliError(f"isclose takes a PauliSum, not {type(other).__name__}")
        return _algebra().are_close(self, other, rtol, atol)

    def cut(
        self,
        *,
        atol: float = 0.0,
        rtol: float = 0.0,
        max_terms: int | None = None,
        max_error: float | None = None,
    ) -> Self:
        """Without the small terms, as in `decompose`. `dropped` adds up over cuts."""
        return _algebra().cut(self, atol, rtol, max_terms, max_error)

    def to_matrix(self) -> np.ndarray:
        """The n×n array, in its own row order. `reconstruct` keeps a sparse one sparse."""
        return _algebra().to_array(self)

    def expectation(self, state: Any) -> complex:
        """⟨state|A|state⟩ for n amplitudes, taken as they are. A float if A is Hermitian."""
        if np.ndim(state) != 1:
            raise PauliError(f"the state has shape {np.shape(state)}; give one vector")
        value = complex(np.vdot(state, _algebra().applied(self, state)))
        return value if self.coefficients.dtype.kind == "c" else value.real

    # To NumPy a sum is one object and no list of labels, and its scalars leave the work to us.
    __array_ufunc__ = None

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        box = np.empty((), object)
        box[()] = self
        return box

    def __add__(self, other: Self | complex) -> Self:
        if isinstance(other, Number):
            other = _algebra().identity_times(other, self)
        return _algebra().added(self, other) if isinstance(other, Arithmetic) else NotImplemented

    def __sub__(self, other: Self | complex) -> Self:
        if isinstance(other, Number):
            other = _algebra().identity_times(other, self)
        return self + -other if isinstance(other, Arithmetic) else NotImplemented

    def __rsub__(self, other: complex) -> Self:
        return (-self).__add__(other)

    def __neg__(self) -> Self:
        return self * -1

    def __mul__(self, factor: complex) -> Self:
        return _algebra().scaled(self, factor) if isinstance(factor, Number) else NotImplemented

    def __truediv__(self, divisor: complex) -> Self:
        is_number = isinstance(divisor, Number)
        return _algebra().scaled(self, divisor, divide=True) if is_number else NotImplemented

    __radd__, __rmul__ = __add__, __mul__

    def __matmul__(self, other: Any) -> Any:
        """With a sum, their product; with a vector of n numbers, its image."""
        is_sum = isinstance(other, Arithmetic)
        return _algebra().product(self, other) if is_sum else _algebra().applied(self, other)


def _algebra() -> Any:
    """It needs the transform and the solvers, which in their turn need this module."""
    import pauli_cli.algebra

    return pauli_cli.algebra
