"""The user's choices for putting an n×n matrix on qubits, checked and turned into a `Space`."""

import cmath
import math
import operator
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np

from pauli_cli.data.labels import check_qubits
from pauli_cli.data.matrices import Matrix
from pauli_cli.data.space import CONSTANT, Space, qubits_of
from pauli_cli.placement.rules import RULES, default_rule
from pauli_cli.runtime.errors import PauliError, check_choice, whole_number
from pauli_cli.runtime.option_names import option
from pauli_cli.runtime.option_values import PLACEMENTS, Default

Delta: TypeAlias = str | complex
"""The name of one of the `RULES` for padding, or the number on the padding's diagonal."""

DEFAULT_DELTA = Default("auto")
DEFAULT_PLACEMENT = Default("binary")


@dataclass(frozen=True)
class Injection:
    """The options of `pauli inject`, which `transform` and `decompose` share."""

    delta: Delta = DEFAULT_DELTA
    qubits: int | None = None
    placement: str = DEFAULT_PLACEMENT
    factors: tuple[int, ...] | None = None
    dilate: bool = False
    like: Space | None = None
    """The space to use. The other options may then only agree with it."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "delta", _as_delta(self.delta))
        if self.qubits is not None:
            object.__setattr__(self, "qubits", whole_number("qubits", self.qubits))
        check_choice("placement", self.placement, PLACEMENTS)
        if not isinstance(self.dilate, bool | np.bool_):
            raise PauliError(f"{option('dilate')} is {self.dilate!r}; give True or False")
        object.__setattr__(self, "dilate", bool(self.dilate))

    @property
    def is_dilated(self) -> bool:
        """Whether the result is on the qubits of a dilation."""
        return self.dilate or (self.like is not None and self.like.is_dilated)

    @property
    def padding(self) -> Delta:
        """The rule or the number to pad with."""
        return default_rule(self.dilate) if isinstance(self.delta, Default) else self.delta

    @property
    def leaves_padding_open(self) -> bool:
        """Whether the placement "auto" may try other rules for padding."""
        return self.delta == "auto"

    def space_for(self, matrix: Matrix) -> Space:
        """Return a matrix's space, before any dilation. If a rule pads it, Δ is still 0."""
        num_qubits = self._choose_qubits(matrix.dimension)
        factors = self.factors or (matrix.dimension,)
        space = Space(num_qubits, factors, str(self.placement), origin=matrix.origin)
        if self.factors and not matrix.origin.is_block:
            space = space.with_sites(self.factors)
        return with_padding(space, self.padding)

    def _choose_qubits(self, dimension: int) -> int:
        """Return the number of qubits, without the dilation's."""
        factors = self.factors or (dimension,)
        named = f"the factors {','.join(map(str, factors))}"
        if math.prod(factors) != dimension:
            raise PauliError(
                f"{named} multiply to {math.prod(factors)}, but the matrix has {dimension} rows; "
                "give the size of each factor of its tensor product"
            )
        for_dilation = 1 if self.dilate else 0
        least = max(1, qubits_of(factors)) + for_dilation
        if self.qubits is not None and self.qubits < least:
            what = f"{named} need" if self.factors else f"a {dimension}x{dimension} matrix needs"
            dilated = f" with {option('dilate')}" if self.dilate else ""
            raise PauliError(
                f"{what} at least {least} qubits{dilated}, not {self.qubits}; raise "
                f"{option('qubits')} or leave it out"
            )
        num_qubits = least if self.qubits is None else self.qubits
        check_qubits(num_qubits)
        return num_qubits - for_dilation


def with_padding(space: Space, delta: Delta) -> Space:
    """Return the space with this rule or number for its padding."""
    if isinstance(delta, str):
        return replace(space, padding=delta, delta=0.0)
    return replace(space, padding=CONSTANT, delta=delta)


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
