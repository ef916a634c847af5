"""The user's choices for putting an n×n matrix on qubits, checked and turned into a `Space`."""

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
from pauli_cli.placement.rules import RULES
from pauli_cli.runtime.errors import PauliError, check_choice, whole_number
from pauli_cli.runtime.option_names import option
from pauli_cli.runtime.option_values import PLACEMENTS

Delta: TypeAlias = str | complex
"""The name of one of the `RULES` for padding, or the number on the padding's diagonal."""
Placement: TypeAlias = Literal["binary", "gray", "auto"]


@dataclass(frozen=True)
class Injection:
    """The options of `pauli inject`, which `transform` and `decompose` share."""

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
        """Return the space that these choices give a matrix. If a rule pads it, Δ is still 0."""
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
                f"{what} at least {least} qubits, not {self.qubits}; raise {option('qubits')} or "
                "leave it out"
            )
        num_qubits = least if self.qubits is None else self.qubits
        check_qubits(num_qubits)
        return num_qubits


def _as_delta(given: Any) -> Any:
    """Return the name of a rule, or a Python number that is real unless it has to be complex."""
    if isinstance(given, str):
        if given in RULES:
            return given
    elif np.ndim(given) == 0:
        with suppress(TypeError, ValueError, OverflowError):
            number = complex(given)
            if cmath.isfinite(number):
                return number if number.imag else number.real
    names = ", ".join(map(repr, RULES))
    raise PauliError(f"{option('delta')} is {given!r}; give {names} or a finite number")


def as_factors(sizes: Any) -> tuple[int, ...]:
    """Return a list of positive whole numbers as a tuple, and refuse anything else."""
    with suppress(TypeError, ValueError):
        factors = tuple(map(operator.index, sizes))
        if min(factors) > 0:
            return factors
    raise PauliError("the factors are not a list of sizes; give positive whole numbers")
