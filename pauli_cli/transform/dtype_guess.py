"""Whether a result is real is known only at its end, but its dtype is needed at the start.

So we guess, check the guess as the classes go by, and start again in the rare case that it was
wrong. The answer depends on the whole operator alone, never on the guesses.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from pauli_cli.data.matrices import SparseMatrix
from pauli_cli.data.terms import HERMITIAN_TOLERANCE
from pauli_cli.runtime.errors import overflow
from pauli_cli.transform.kernel.kernel_types import Norms, Operation

T = TypeVar("T")


class WrongDtype(Exception):
    """Ends an attempt whose guess was wrong."""


@dataclass
class DtypeGuess:
    """One attempt's guess at the result's dtype, and the norms that it has seen so far."""

    operation: Operation
    real: bool
    is_first: bool = True
    """No other guess has been tried."""
    seen: Norms = Norms(0.0, 0.0)  # noqa: RUF009 (immutable)

    @property
    def dtype(self) -> np.dtype:
        return np.dtype(np.float64 if self.real else np.complex128)

    @property
    def has_met_bad_input(self) -> bool:
        """Whether some entry was not finite, or some result has overflowed."""
        return not math.isfinite(self.seen.real)

    def observe(self, norms: Norms, source: Callable[[], SparseMatrix]) -> None:
        """Add some classes' norms. If they are not finite, search `source` for the bad entry."""
        self.seen = self.seen.plus(norms)
        if self.has_met_bad_input:
            source().check_finite()
            raise overflow()
        if self.real and self.is_first:  # a real result seldom starts with complex classes
            self.confirm()

    def confirm(self) -> None:
        """Raise `WrongDtype` if the norms so far contradict the guess."""
        if self.operation != Operation.COPY and looks_real(self.operation, self.seen) != self.real:
            raise WrongDtype


def looks_real(operation: Operation, norms: Norms) -> bool:
    """Tell whether a result with these norms is real, to within round-off."""
    tolerance = HERMITIAN_TOLERANCE if operation == Operation.DECOMPOSE else 0.0
    return norms.imag <= tolerance * norms.real


def settle(operation: Operation, attempt: Callable[[DtypeGuess], T], start_real: bool = True) -> T:
    """Call `attempt` until it runs to the end with the right guess."""
    if start_real:
        with suppress(WrongDtype):
            return attempt(DtypeGuess(operation, real=True))
    with suppress(WrongDtype):
        return attempt(DtypeGuess(operation, real=False, is_first=not start_real))
    # The classes that looked complex were negligible beside the rest.
    return attempt(DtypeGuess(operation, real=True, is_first=False))
