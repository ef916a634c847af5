"""`Energies`, the public face of a solver's result."""

from typing import Any

import numpy as np

from pauli_cli.api.pauli_sum import unwrap
from pauli_cli.data.origin import Origin
from pauli_cli.data.results import Energy, Optimum, Samples, SolverResult
from pauli_cli.data.space import Space
from pauli_cli.report.text import as_text, result_as_html
from pauli_cli.runtime.errors import PauliError
from pauli_cli.runtime.resources import require_memory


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
        """In a sector or a block: which state of the whole operator each row is."""
        return self.origin.block_states

    @property
    def occupations(self) -> np.ndarray:
        """The level of each site in each row's basis state, as a table of n × sites.

        For the boson model, these are the occupation numbers of its modes.
        """
        states = self.basis_states
        size = 9 * states.dimension * len(states.sites.sizes)
        require_memory(size, "the table of occupations", "keep fewer states")
        return states.levels(np.arange(states.dimension)).astype(np.int64)

    def expectation(self, operator: Any) -> np.ndarray:
        """Return ⟨ψ|A|ψ⟩ for each column ψ of `states`. It is complex unless A is Hermitian.

        Args:
            operator: a sum or a matrix, as for `observe`. It may be on all the states of which the
                result has only a sector, and need not be Hermitian or keep that sector.

        >>> from pauli_cli import diagonalize
        >>> result = diagonalize({"XX": 1, "YY": 1}, particles=1, states=True)
        >>> result.expectation({"ZZ": 1}).round(12)
        array([-1.])
        """
        from pauli_cli.solvers.exact.observables import expectations  # slow to import

        if self.states is None or self.space is None:
            way_out = "give vqe observe=" if self.optimum else "give diagonalize states=True"
            raise PauliError(f"this result holds no states; {way_out}")
        return expectations(unwrap(operator), self.space, self.states)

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
