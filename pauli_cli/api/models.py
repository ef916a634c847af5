"""`boson_hamiltonian`."""

from typing import Any

from pauli_cli.data.conversions.adapters import marked
from pauli_cli.models.bosons import Bosons


def boson_hamiltonian(
    coupling: float = 100.0,
    *,
    box: tuple[float, float, float] = (2.0, 1.0, 1.0),
    modes: tuple[int, int, int] = (2, 1, 1),
    particles: int = 4,
    mass: float = 0.0,
    couplings: str = "exact",
) -> Any:
    """Build H = Σ ω a†a + (λ/4!)·∫φ⁴ between the Fock states with at most `particles` bosons.

    The result is a SciPy `csr_array` whose state 0 is the vacuum. The defaults are the paper's
    system; `couplings="published"` reproduces its printed slope (see docs/method.md).

    >>> boson_hamiltonian(100).shape, boson_hamiltonian(100).nnz
    ((15, 15), 57)
    """
    matrix, origin = Bosons(coupling, box, modes, particles, mass, couplings).build()
    return marked(matrix, origin, None)
