"""What a search knows of the operator. The exact energy is no part of it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from pauli_cli.data.arrays import COMPLEX
from pauli_cli.data.bit_strings import BitStrings
from pauli_cli.data.conversions.adapters import Operator, as_operator, as_terms
from pauli_cli.data.expansions import Coordinates
from pauli_cli.data.labels import count_y, interlace, qubits_for
from pauli_cli.data.matrices import Matrix
from pauli_cli.data.space import Space
from pauli_cli.data.terms import LoadedTerms, Terms
from pauli_cli.operators.restriction import Block, restrict, unembedded
from pauli_cli.operators.wire_order import mirror_warnings
from pauli_cli.placement.jobs import decompose_matrix, decompose_quietly
from pauli_cli.runtime.errors import PauliError, quoted
from pauli_cli.runtime.option_names import option
from pauli_cli.runtime.resources import available_memory, require_memory
from pauli_cli.solvers.exact.forms.hamiltonian import from_terms
from pauli_cli.solvers.exact.forms.hermitian import hermitian_terms
from pauli_cli.solvers.exact.forms.term_product import acting_terms, signed_sums
from pauli_cli.solvers.exact.forms.vector_math import random_start
from pauli_cli.solvers.exact.observables import fitted_observables
from pauli_cli.solvers.vqe.settings import Settings
from pauli_cli.solvers.vqe.user_circuit import check_width
from pauli_cli.transform.in_memory import decompose_coordinates

MOST_QUBITS = 24
_BYTES_AN_AMPLITUDE = 16 * COMPLEX.itemsize  # the searches hold up to so many states
_USUAL_TOLERANCE = 3e-7
_USUAL_SHARES = 1e-13, 1e-8  # of the scale, between which that tolerance is kept
_LEAST_SHARE = 1e-14
_LEAST_COUPLING = 1e-11  # of the scale; less is round-off
_SAFE_HEIGHT = 0.1  # of the scale


def prepare_terms(operator: Any, hermitian: bool) -> LoadedTerms:
    """Return an operator as real terms with an index. Refuse one that is too large to simulate."""
    operator = as_operator(operator)
    width = qubits_for(operator.dimension) if isinstance(operator, Matrix) else operator.num_qubits
    if width > MOST_QUBITS:
        raise PauliError(
            f"the operator has {width} qubits, and the angles are optimized on a statevector of "
            f"{MOST_QUBITS} at the most; use a smaller operator"
        )
    require_memory(_BYTES_AN_AMPLITUDE << width, "the statevector", "use fewer qubits")
    return hermitian_terms(decomposed(operator), hermitian).indexed()


def decomposed(operator: Operator) -> LoadedTerms:
    """Return an operator as terms with an index. A matrix gets the default padding."""
    if isinstance(operator, Matrix):
        operator = decompose_matrix(operator)
    elif isinstance(operator, Coordinates):
        operator = decompose_coordinates(operator)
    return operator.indexed()


class Observables(NamedTuple):
    """The operators that are measured beside the energy."""

    terms: dict[str, LoadedTerms]
    """By name, as real terms on the operator's qubits."""
    warnings: list[str]
    mirror_warnings: list[str]
    """Further ones, which apply only beside the user's own circuit."""


def prepare_observables(observe: Mapping[str, Any], space: Space) -> Observables:
    """Bring the user's observables onto the qubits of an operator in this space."""
    fitted, warnings = fitted_observables(observe, space)
    mirrored = []
    if space.origin.wires is None and space.is_trivial and not space.origin.is_block:
        for name, given in observe.items():
            if terms := as_terms(given, may_be_idle=True):
                owner = f"the observable {quoted(name)}"
                mirrored += mirror_warnings(terms.space, "your circuit", owner)
    on_the_qubits = {name: _on_the_qubits(each, space) for name, each in fitted.items()}
    return Observables(on_the_qubits, warnings, mirrored)


def _on_the_qubits(observable: LoadedTerms | Matrix, space: Space) -> LoadedTerms:
    """Return an observable on the space's rows as real terms. A record of jobs is tied to them."""
    is_there = isinstance(observable, Terms) and observable.space.has_positions_of(space)
    if space.is_placed and not is_there:
        by_row = restrict(unembedded(observable), BitStrings(space.dimension)).sparse()
        observable = by_row.moved(space.positions.array, 1 << space.num_qubits)
    if isinstance(observable, Matrix):  # a notice of its padding would pass for the operator's
        observable = decompose_quietly(observable, space.num_qubits)
    return hermitian_terms(observable.indexed(), forced=False).indexed()


@dataclass(frozen=True)
class Problem:
    """The operator is offset + scale·H. The searches work on H, free of overflow at any scale."""

    terms: LoadedTerms
    hamiltonian: Any
    bound: float
    """On the norm of H."""
    diagonal: np.ndarray
    complex: bool
    num_terms: int
    offset: float
    """The identity's coefficient."""
    scale: float
    """The 2-norm of the other coefficients, which is the spectrum's standard deviation."""
    wanted: BitStrings
    """The basis states that the user means: no padding, and only the sector if one is given."""

    @staticmethod
    def of(terms: LoadedTerms, settings: Settings) -> "Problem":
        """Build the problem for real terms with an index."""
        if settings.user_circuit:
            check_width(settings.user_circuit.circuit.num_qubits, terms.num_qubits)
        wanted = _wanted_states(terms, settings)
        (x, z, values), offset = acting_terms(terms)
        scale = float(np.hypot.reduce(values, initial=0.0))
        scaled = replace(terms, index=interlace(z, z ^ x), coefficients=values / scale)
        built = from_terms(scaled, keep_padding=True)
        diagonal = signed_sums(z[x == 0], scaled.coefficients[x == 0], 1 << terms.num_qubits)
        is_complex = bool((count_y(x, z) % 2).any())
        return Problem(
            terms,
            built.matrix,
            built.bound,
            diagonal,
            is_complex,
            len(values),
            offset,
            scale,
            wanted,
        )

    @property
    def num_qubits(self) -> int:
        return self.terms.num_qubits

    @cached_property
    def padding_is_coupled(self) -> bool:
        """Whether H connects the padding to the rows, as a cut sum or a qubit-wise group may."""
        rows = self.terms.space.positions
        if not self.terms.space.is_padded:
            return False
        image = self.hamiltonian @ self._random_state(rows)
        image[rows.selector] = 0
        return bool(np.abs(image).max() > _LEAST_COUPLING)

    @cached_property
    def padding_may_attract(self) -> bool:
        """Whether the padding may have a level near the ground energy, or below it.

        It has none if it is one constant, well above the lowest diagonal entry of the rows.
        """
        if not self.terms.space.is_padded or self.padding_is_coupled:
            return False
        strings = np.arange(len(self.diagonal))
        padding = BitStrings.of(np.delete(strings, self.terms.space.positions.selector))
        state, delta = self._random_state(padding), self.diagonal[padding.array[0]]
        is_constant = np.abs(self.hamiltonian @ state - delta * state).max() <= _LEAST_COUPLING
        lowest = self.diagonal[self.wanted.selector].min()
        return not (is_constant and delta > lowest + _SAFE_HEIGHT)

    def _random_state(self, strings: BitStrings) -> np.ndarray:
        amplitudes = random_start(strings.count, complex if self.complex else float)
        return strings.spread(amplitudes, len(self.diagonal))

    def weight_outside(self, state: np.ndarray) -> float:
        """Return a state's probability outside the wanted basis states."""
        others = np.abs(state) ** 2
        others[self.wanted.selector] = 0
        return float(others.sum())

    def energy(self, scaled: Any) -> Any:
        """Return an energy of H as one of the operator."""
        return self.offset + self.scale * scaled

    def tolerance(self, asked: float | None) -> float:
        """Return the tolerance in units of the scale, and no lower than round-off allows."""
        if asked is None:
            return float(np.clip(_USUAL_TOLERANCE / self.scale, *_USUAL_SHARES))
        return max(asked / self.scale, _LEAST_SHARE)


def _wanted_states(terms: LoadedTerms, settings: Settings) -> BitStrings:
    wanted = terms.space.positions
    if settings.sector:
        sector = Block.of(terms, settings.sector, available_memory()).rows
        wanted = wanted.at(sector)
    if settings.level >= wanted.count:
        raise PauliError(
            f"there is no level {settings.level}; give {option('level')} from 0 to "
            f"{wanted.count - 1}"
        )
    return wanted
