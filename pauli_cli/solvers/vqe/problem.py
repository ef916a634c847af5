"""What a search knows of the operator. The exact energy is no part of it."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pauli_cli.core.labels import masks
from pauli_cli.core.operators import PauliSum
from pauli_cli.solvers.exact.hamiltonian import from_terms
from pauli_cli.solvers.exact.product import signed_sums
from pauli_cli.solvers.exact.real_form import count_y


@dataclass(frozen=True)
class Problem:
    """The operator is offset + scale·H. The searches work on H, free of overflow at any scale."""

    hamiltonian: Any
    diagonal: np.ndarray
    num_qubits: int
    dimension: int
    complex: bool
    num_terms: int
    offset: float
    """The identity's coefficient."""
    scale: float
    """The 2-norm of the other coefficients, which is the spectrum's standard deviation."""

    @staticmethod
    def of(terms: PauliSum) -> "Problem":
        assert terms.index is not None
        offset, scale = offset_and_scale(terms)
        acting = terms.index != 0
        index, values = terms.index[acting], terms.coefficients[acting] / scale
        x, z = masks(index)
        diagonal = signed_sums(z[x == 0], values[x == 0], 1 << terms.num_qubits)
        matrix = from_terms(
            replace(terms, index=index, coefficients=values), keep_padding=True
        ).matrix
        is_complex = bool((count_y(x, z) % 2).any())
        return Problem(
            matrix,
            diagonal,
            terms.num_qubits,
            terms.dimension,
            is_complex,
            len(index),
            offset,
            scale,
        )

    def energy(self, scaled: Any) -> Any:
        return self.offset + self.scale * scaled

    def tolerance(self, asked: float | None) -> float:
        """In units of the scale. Round-off bounds it from below."""
        if asked is None:
            return float(np.clip(3e-7 / self.scale, 1e-13, 1e-8))
        return max(asked / self.scale, 1e-14)


def offset_and_scale(terms: PauliSum) -> tuple[float, float]:
    acting = terms.index != 0
    scale = np.hypot.reduce(terms.coefficients[acting], initial=0.0)
    return float(terms.coefficients[~acting].sum()), float(scale)
