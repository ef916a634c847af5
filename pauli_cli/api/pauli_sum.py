"""`PauliSum`, the public face of `Terms`. Its methods only call the layers below."""

import threading
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from numbers import Number
from operator import attrgetter
from typing import Any

import numpy as np

from pauli_cli.api.fields import placed_field, space_of_fields
from pauli_cli.data import indices
from pauli_cli.data.conversions import adapters, frameworks, qiskit_tables
from pauli_cli.data.dropped import Dropped
from pauli_cli.data.origin import Origin
from pauli_cli.data.space import Space
from pauli_cli.data.terms import LoadedTerms
from pauli_cli.operators import algebra, amplitudes, grouping, products, wire_order
from pauli_cli.report import preview
from pauli_cli.runtime.errors import PauliError
from pauli_cli.transform.cut.rules import Cut
from pauli_cli.transform.dense.occupied import Decomposed, MostlyZeros
from pauli_cli.transform.in_memory import cut_terms

_FILLING = threading.Lock()


def _of_terms(path: str) -> Any:
    """Return a read-only property that gives the attribute at this dotted path."""
    return property(attrgetter(path))


@dataclass(frozen=True, eq=False, repr=False, init=False)
class PauliSum:
    """A = Σ c·P with c = Tr(P·A)/2^Q, held in memory.

    A label's leftmost letter is the leftmost Kronecker factor, so its rightmost is qubit 0. An
    index, written in base 4, is the label with I=0, X=1, Y=2, Z=3. Every conversion keeps the
    matrix, padding included, whatever the other framework's qubit order.

    Attributes:
        coefficients: float64 if A is Hermitian, else complex128.
        index: the uint64 index of each coefficient, or None if all 4^Q are stored in order.
            Beyond 32 qubits it has a row of words for each, word w for the qubits from 32·w up.
        num_qubits: Q.
        dimension: the size of the matrix before it was padded to 2^Q.
        delta: the value on the padding's diagonal, or its mean where it varies.
        dropped: what cuts have removed, or None. After arithmetic, its 1-norm is a bound on
            what the result lacks.
        basis: what is known of the rows' states, under the names that docs/format.md gives.
        placed: `positions`, or None if row k is bit string k. Beyond 32 qubits they are not listed.

    >>> terms = PauliSum.from_labels([("XZ", 0.5), ("II", 2), ("XZ", 0.25)])
    >>> dict(terms)
    {'II': 2.0, 'XZ': 0.75}
    >>> (2 * terms @ terms - 1)["XZ"]
    6.0
    """

    __module__ = "pauli_cli"

    _held: Decomposed = field(init=False)

    # The constructor's arguments are fields, so that `dataclasses.replace` works.
    coefficients: np.ndarray = _of_terms("_terms.coefficients")
    index: np.ndarray | None = _of_terms("_index")
    num_qubits: int = _of_terms("_stored.num_qubits")
    dimension: int = _of_terms("_stored.dimension")
    delta: complex = _of_terms("_stored.space.delta")
    dropped: Dropped | None = _of_terms("_stored.dropped")
    basis: dict[str, np.ndarray] = _of_terms("_stored.space.origin.arrays")
    placed: np.ndarray | None = _of_terms("_placed")
    _space: Space = _of_terms("_stored.space")

    def __init__(
        self,
        coefficients: np.ndarray,
        index: np.ndarray | None,
        num_qubits: int,
        dimension: int,
        delta: complex = 0.0,
        dropped: Dropped | None = None,
        *,
        basis: dict[str, np.ndarray] | None = None,
        placed: np.ndarray | None = None,
        _space: Space | None = None,
    ) -> None:
        if index is not None and np.ndim(index) == 2:
            index = indices.from_words(index)
        space = space_of_fields(num_qubits, dimension, placed, _space)
        space = replace(space, delta=delta, origin=Origin.from_arrays(basis))
        vars(self)["_held"] = LoadedTerms(coefficients, index, space, dropped)

    @property
    def _terms(self) -> LoadedTerms:
        """The terms in the form that the user sees. A dense array is filled at its first use."""
        held = self._held
        if isinstance(held, MostlyZeros):
            with _FILLING:  # so that all threads get the same array
                if self._held is held:
                    vars(self)["_held"] = held.filled()
            return self._terms
        return held

    @property
    def _stored(self) -> LoadedTerms:
        """The same terms in the same order, for whatever does not depend on the zeros."""
        held = self._held
        return held.non_zero if isinstance(held, MostlyZeros) else held

    @property
    def _index(self) -> np.ndarray | None:
        held = self._held
        return None if isinstance(held, MostlyZeros) else held.stored_index

    @property
    def _placed(self) -> Any:
        return placed_field(self._space)

    @classmethod
    def from_labels(
        cls, terms: Mapping[str, complex] | Iterable[tuple[str, complex]]
    ) -> "PauliSum":
        """Build a sum from labels and their coefficients. Repeated labels add up."""
        return wrap(adapters.from_labels(terms))

    @classmethod
    def from_qiskit(cls, operator: Any) -> "PauliSum":
        """Build a sum from a `SparsePauliOp` or a `SparseObservable`. Repeated labels add up."""
        return wrap(adapters.from_qiskit(operator))

    @classmethod
    def from_terms(cls, operator: Any, *, qubit_zero: str | None = None) -> "PauliSum":
        """Build a sum from that of any framework. Repeated terms add up.

        Args:
            operator: a sum of Qiskit, PennyLane, OpenFermion or Cirq, or a `PauliSum`.
            qubit_zero: whether its first qubit is the "left" or the "right" letter of a label.
                With "right", its qubit k is qubit k of a Qiskit circuit. None keeps its matrix.

        >>> from qiskit.quantum_info import SparsePauliOp
        >>> PauliSum.from_terms(SparsePauliOp("XZ"), qubit_zero="left").keys()
        ['ZX']
        """
        return wrap(wire_order.from_terms(unwrap(operator), qubit_zero))

    @property
    def dtype(self) -> np.dtype:
        """float64 if the operator is Hermitian, else complex128."""
        return self._stored.dtype

    @property
    def num_terms(self) -> int:
        """The number of coefficients that are not zero."""
        return self._stored.num_terms

    @property
    def one_norm(self) -> float:
        """Σ|c|, which sets the cost of a linear combination of unitaries."""
        return self._stored.one_norm

    @property
    def factors(self) -> tuple[int, ...]:
        """The number of levels of each site, from site 0. A block is one site, or plain qubits."""
        return self._space.own_sites

    @property
    def positions(self) -> np.ndarray:
        """Each row's bit string: the matrix is `to_qiskit().to_matrix()[np.ix_(p, p)]`."""
        return self._stored.space.positions.array.copy()

    @property
    def block_states(self) -> np.ndarray | None:
        """In a sector or a block: which state of the whole operator each row is."""
        return self._stored.space.origin.block_states

    # As a dict

    def items(self) -> Iterator[tuple[str, complex]]:
        """Yield the label and the coefficient of each non-zero term."""
        return self._stored.items()

    def keys(self) -> list[str]:
        """Return the labels of the non-zero terms."""
        return list(self)

    def __len__(self) -> int:
        return self.num_terms

    def __bool__(self) -> bool:
        """Return True even with no terms, like any other object."""
        return True

    def __iter__(self) -> Iterator[str]:
        return (label for label, _ in self.items())

    def __contains__(self, label: str) -> bool:
        return self[label] != 0

    def __getitem__(self, label: str) -> complex:
        """Return the coefficient, which is 0 for a term that is absent."""
        return self._stored.coefficient(label)

    # As a matrix

    def adjoint(self) -> "PauliSum":
        """Return the conjugate transpose."""
        return wrap(algebra.adjoint(self._terms))

    def commutator(self, other: "PauliSum") -> "PauliSum":
        """Return `self @ other - other @ self`, with no work on pairs of terms that commute.

        Two nearly full sums of over 2^24 pairs, and padded sums without sites, go through their
        matrices instead. They then have the round-off of the two products, constants aside.

        >>> dict(PauliSum.from_labels({"X": 1, "Z": 5}).commutator(PauliSum.from_labels({"Z": 1})))
        {'Y': -2j}
        """
        if not isinstance(other, PauliSum):
            raise PauliError(
                f"commutator takes a PauliSum, not {type(other).__name__}; make one with "
                "PauliSum.from_terms, PauliSum.from_labels or decompose"
            )
        return wrap(products.commutator(self._terms, other._terms))

    def isclose(self, other: "PauliSum", *, rtol: float = 1e-5, atol: float = 1e-8) -> bool:
        """Apply `numpy.allclose` to the two matrices' coefficients, padding and placement aside."""
        if not isinstance(other, PauliSum):
            raise PauliError(f"isclose takes a PauliSum, not {type(other).__name__}")
        return algebra.are_close(self._terms, other._terms, rtol, atol)

    def cut(
        self,
        *,
        atol: float = 0.0,
        rtol: float = 0.0,
        max_terms: int | None = None,
        max_error: float | None = None,
    ) -> "PauliSum":
        """Return the sum without its small terms, as in `decompose`. `dropped` adds up."""
        return wrap(cut_terms(self._stored, Cut(atol, rtol, max_terms, max_error)))

    def groups(self, kind: str = "qubitwise") -> list["PauliSum"]:
        """Return sums that add up to this one, each of which commutes within itself.

        With "qubitwise", a group's terms have the same letter wherever two of them act. Each term
        joins the first group that it fits, the largest first, and equal ones in the labels' order.
        With "xor", they have X or Y on the same qubits, and all an even or all an odd number of Y.
        These groups come in ascending order of those qubits' bit mask, even before odd.

        Within a group the labels ascend. Each group keeps the padding and the placement, and the
        first has `delta` and `dropped`.

        >>> terms = PauliSum.from_labels({"XX": 2, "YY": 2, "XI": 1, "ZZ": 0.5})
        >>> [group.keys() for group in terms.groups()]
        [['XI', 'XX'], ['YY'], ['ZZ']]
        >>> [group.keys() for group in terms.groups("xor")]
        [['ZZ'], ['XI'], ['XX', 'YY']]
        """
        return [wrap(group) for group in grouping.commuting_groups(self._terms, kind)]

    def to_matrix(self) -> np.ndarray:
        """Return the n×n array, in its own row order. `reconstruct` keeps a sparse one sparse."""
        return algebra.to_array(self._terms)

    def expectation(self, state: Any) -> complex:
        """Return ⟨state|A|state⟩, without normalizing the state. It is a float if A is Hermitian.

        An array has n amplitudes, by row. A Qiskit `Statevector` has 2^Q, by bit string.
        """
        from pauli_cli.solvers.exact.vectors import expectation  # the solvers take long to import

        return expectation(self._terms, state)

    def place(self, vector: Any) -> np.ndarray:
        """Return the 2^Q amplitudes by bit string of a vector that has n, by row.

        The padding gets zeros, and the norm stays as it is. An array is taken as columns.
        """
        return amplitudes.place(self._stored.space, vector)

    def unplace(self, state: Any) -> np.ndarray:
        """Return the n amplitudes by row of a state that has 2^Q, such as a `Statevector`.

        Weight on the padding is left out, with a warning. An array is taken as columns.
        """
        return amplitudes.unplace(self._stored.space, state)

    # To NumPy a sum is one object and no list of labels, and its scalars leave the work to us.
    __array_ufunc__ = None

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        box = np.empty((), object)
        box[()] = self
        return box

    def __add__(self, other: "PauliSum | complex") -> "PauliSum":
        addend = self._as_addend(other)
        if addend is None:
            return NotImplemented
        return wrap(algebra.added(self._terms, addend))

    def __sub__(self, other: "PauliSum | complex") -> "PauliSum":
        addend = self._as_addend(other)
        if addend is None:
            return NotImplemented
        return wrap(algebra.added(self._terms, algebra.scaled(addend, -1)))

    def _as_addend(self, other: Any) -> LoadedTerms | None:
        """Return another sum's terms, or a number's multiple of the identity; else None."""
        if isinstance(other, PauliSum):
            return other._terms
        return algebra.identity_times(other, self._terms) if _is_number(other) else None

    def __rsub__(self, other: complex) -> "PauliSum":
        return (-self).__add__(other)

    def __neg__(self) -> "PauliSum":
        return self * -1

    def __mul__(self, factor: complex) -> "PauliSum":
        if not _is_number(factor):
            return NotImplemented
        return wrap(algebra.scaled(self._terms, factor))

    def __truediv__(self, divisor: complex) -> "PauliSum":
        if not _is_number(divisor):
            return NotImplemented
        return wrap(algebra.scaled(self._terms, divisor, divide=True))

    __radd__ = __add__
    __rmul__ = __mul__

    def __matmul__(self, other: Any) -> Any:
        """Return the product with another sum, or the image of a state, as in `expectation`."""
        if isinstance(other, PauliSum):
            return wrap(products.product(self._terms, other._terms))
        from pauli_cli.solvers.exact.vectors import applied  # the solvers take long to import

        return applied(self._terms, other)

    # In other frameworks

    def to_qiskit(self) -> Any:
        """Return a `SparsePauliOp` with the same labels."""
        terms = self._stored
        return qiskit_tables.to_qiskit(terms.coefficients, terms.index, terms.space.num_qubits)

    def to_pennylane(self) -> Any:
        """Return a `LinearCombination` on the wires 0 to Q-1, wire 0 being the leftmost letter."""
        wire_order.warn_of_renumbering(self._space.origin, "PennyLane")
        return frameworks.to_pennylane(self.items(), self.num_qubits)

    def to_openfermion(self) -> Any:
        """Return a `QubitOperator` whose qubit 0 is the leftmost letter."""
        wire_order.warn_of_renumbering(self._space.origin, "OpenFermion")
        return frameworks.to_openfermion(self.items(), self.num_qubits)

    def to_cirq(self) -> Any:
        """Return a `cirq.PauliSum` on `LineQubit.range(Q)`, qubit 0 being the leftmost letter."""
        wire_order.warn_of_renumbering(self._space.origin, "Cirq")
        return frameworks.to_cirq(self.items(), self.num_qubits)

    # The manual leaves these out, but programs that use them keep working.

    chunks = _of_terms("_terms.chunks")
    has_repeats = _of_terms("_terms.has_repeats")
    sparse = _of_terms("_terms.sparse")
    survey = _of_terms("_terms.survey")

    def load(self) -> "PauliSum":
        """Return a copy."""
        return wrap(self._terms.load())

    def indexed(self) -> "PauliSum":
        """Return a copy that holds only the non-zero terms, with their index."""
        return wrap(self._stored.indexed())

    # As text

    def __repr__(self) -> str:
        return preview.as_text(self._stored)

    def _repr_html_(self) -> str:
        return preview.as_html(self._stored)


def _is_number(value: Any) -> bool:
    return isinstance(value, Number)


def wrap(terms: Decomposed) -> PauliSum:
    """Return the terms as a `PauliSum`, without a copy."""
    wrapper = object.__new__(PauliSum)
    vars(wrapper)["_held"] = terms
    return wrapper


def unwrap(value: Any) -> Any:
    """Return a `PauliSum`'s terms, and any other value as it is."""
    return value._terms if isinstance(value, PauliSum) else value


def unwrap_observables(observe: Mapping[str, Any] | None) -> dict[str, Any]:
    """Return the argument `observe` with each `PauliSum` unwrapped."""
    if observe and not isinstance(observe, Mapping):
        raise PauliError("observe takes operators by name, as in observe={'spin': operator}")
    return {name: unwrap(operator) for name, operator in (observe or {}).items()}
