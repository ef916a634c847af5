"""Putting an n×n matrix on Q qubits, with Δ on the added diagonal (the paper's steps 2 to 4)."""

import cmath
import math
import operator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

import numpy as np

from pauli_cli.data.labels import check_qubits
from pauli_cli.data.matrices import Matrix
from pauli_cli.data.space import CONSTANT, Space, qubits_of
from pauli_cli.data.terms import HERMITIAN_TOLERANCE
from pauli_cli.runtime.errors import PauliError, check_choice, whole_number
from pauli_cli.runtime.option_values import DELTA_RULES, PLACEMENTS

Delta: TypeAlias = Literal["auto", "low", "corner"] | complex
Placement: TypeAlias = Literal["binary", "gray", "auto"]


@dataclass(frozen=True)
class Injection:
    delta: Delta = "auto"
    qubits: int | None = None
    placement: Placement = "binary"
    factors: tuple[int, ...] | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "delta", _as_delta(self.delta))
        if self.qubits is not None:
            object.__setattr__(self, "qubits", whole_number("qubits", self.qubits))
        check_choice("placement", self.placement, PLACEMENTS)

    def space_for(self, matrix: Matrix) -> Space:
        """Return the space that these choices give a matrix. A rule has yet to set its Δ."""
        return Space(
            self._choose_qubits(matrix.dimension),
            self.factors or (matrix.dimension,),
            self.placement,
            padding=self.delta if isinstance(self.delta, str) else CONSTANT,
            delta=0.0 if isinstance(self.delta, str) else self.delta,
            origin=matrix.origin,
        )

    def _choose_qubits(self, dimension: int) -> int:
        factors = self.factors or (dimension,)
        named = f"the factors {','.join(map(str, factors))}"
        if math.prod(factors) != dimension:
            raise PauliError(
                f"{named} multiply to {math.prod(factors)}, but the matrix has {dimension} rows; "
                "give the size of each factor of its tensor product"
            )
        least = max(1, qubits_of(factors))
        if self.qubits is not None and self.qubits < least:
            what = f"{named} need" if self.factors else f"a {dimension}x{dimension} matrix needs"
            raise PauliError(
                f"{what} at least {least} qubits, not {self.qubits}; raise --qubits or leave it out"
            )
        num_qubits = least if self.qubits is None else self.qubits
        check_qubits(num_qubits)
        return num_qubits


def _as_delta(given: Any) -> Any:
    """Return the name of a rule, or a Python number that is real unless it has to be complex."""
    if isinstance(given, str):
        if given in DELTA_RULES:
            return given
    elif np.ndim(given) == 0:
        with suppress(TypeError, ValueError, OverflowError):
            number = complex(given)
            if cmath.isfinite(number):
                return number if number.imag else number.real
    raise PauliError(f"delta is {given!r}; give 'auto', 'low', 'corner' or a finite number")


def as_factors(sizes: Any) -> tuple[int, ...]:
    with suppress(TypeError, ValueError):
        if min(factors := tuple(map(operator.index, sizes))) > 0:
            return factors
    raise PauliError("the factors are not a list of sizes; give positive whole numbers")


def constant_delta(matrix: Matrix, space: Space) -> complex:
    """Return Δ for padding with a constant diagonal; a float unless it has an imaginary part."""
    if space.padding == CONSTANT:
        return space.delta
    delta = _from_diagonal(matrix, space.padding) if space.is_padded else 0j
    return delta if delta.imag else delta.real


def _from_diagonal(matrix: Matrix, rule: str | None) -> complex:
    stored = matrix.diagonal()
    if not np.isfinite(stored).all():
        return 0j  # the transform is about to report the entry, with its position
    diagonal = np.append(stored, np.zeros(min(2, matrix.dimension - len(stored))))
    if rule == "low":
        delta = complex(np.sort(diagonal)[:2][-1])
    else:
        delta = complex(*(_mean(part, matrix.dimension) for part in (diagonal.real, diagonal.imag)))
    negligible = abs(delta.imag) <= HERMITIAN_TOLERANCE * np.abs(diagonal.real).max()
    return complex(delta.real) if negligible else delta


def _mean(values: np.ndarray, count: int) -> float:
    """Exact summation, so that the dense and the sparse form of a matrix get the same Δ."""
    exponent = math.frexp(np.abs(values).max())[1]
    mean = math.fsum(np.ldexp(values, -exponent)) / count
    return float(np.clip(np.ldexp(mean, exponent), values.min(), values.max()))
