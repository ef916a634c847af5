"""`Energies`, the public face of a solver's result."""

from typing import Any

import numpy as np

from pauli_cli.data.origin import Origin
from pauli_cli.data.results import Energy, Optimum, Samples, SolverResult
from pauli_cli.data.space import Space
from pauli_cli.report.text import as_text, result_as_html


class Energies(SolverResult):
    """A solver's result: the lowest level first, or the backends in the order given."""

    __module__ = "pauli_cli"

    def __init__(
        self,
        energies: list[Energy],
        exact_energy: float | None = None,
        optimum: Optimum | None = None,
        samples: dict[int, Samples] | None = None,
        warnings: list[str] | None = None,
        error_bounds: list[float] | None = None,
        states: np.ndarray | None = None,
        basis: dict[str, np.ndarray] | None = None,
        seed: int | None = None,
        *,
        space: Space | None = None,
    ) -> None:
        if basis:
            origin = Origin.from_arrays(basis)
            space = Space.plain(origin.dimension() or 1, origin)
        super().__init__(
            energies,
            exact_energy,
            optimum,
            samples or {},
            warnings or [],
            error_bounds,
            states,
            space,
            seed,
        )

    @property
    def basis(self) -> dict[str, np.ndarray]:
        """What is known of the rows' states, under the names that docs/format.md gives."""
        return self.origin.arrays

    @property
    def block_states(self) -> np.ndarray | None:
        """After `particles` or `block_of`: which state of the whole operator each row is."""
        return self.origin.block_states

    def circuit(self) -> Any:
        """Return a VQE run's circuit as a Qiskit `QuantumCircuit`, without measurements."""
        optimum = self._require_optimum()
        return optimum.gates.to_qiskit(optimum.angles.ravel().tolist())

    def __repr__(self) -> str:
        return as_text(self._facts())

    def _repr_html_(self) -> str:
        return result_as_html(self._facts())

    def _facts(self) -> dict[str, Any]:
        return self.as_json() | ({} if self.seed is None else {"seed": self.seed})


def as_energies(result: SolverResult) -> Energies:
    """Return the same result as an `Energies`."""
    energies = object.__new__(Energies)
    vars(energies).update(vars(result))
    return energies
