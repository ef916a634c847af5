"""Pauli terms: those that may stay in a file, and the `PauliSum` in memory."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np

from pauli_cli.core import frameworks, labels
from pauli_cli.core.arithmetic import Arithmetic
from pauli_cli.core.arrays import as_double, spans, sum_repeats
from pauli_cli.core.errors import PauliError, counted, quoted
from pauli_cli.core.expansions import Chunk, Dropped, Embedding, Expansion
from pauli_cli.core.html_text import html_line, html_table
from pauli_cli.core.magnitudes import moduli, rounded_sum
from pauli_cli.core.resources import require_memory

HERMITIAN_TOLERANCE = 3e-14
"""An anti-Hermitian part below this share of the operator, in Frobenius norm, is round-off."""

_TERMS_SHOWN = 6
_FEW_TERMS = 2048  # are summed one by one in less time than their histogram takes
_SIDES: tuple[Literal["left", "right"], ...] = ("left", "right")


class Terms(Expansion):
    """The coefficients of the Pauli strings, at the index that is the label in base 4."""

    def load(self) -> "PauliSum":
        """In memory and in the same form: all 4^Q coefficients, or some with their index."""
        if self.index is not None:
            return self.indexed()
        self._require_memory(self.dtype.itemsize)
        values = np.zeros(len(self.coefficients), self.dtype)
        for chunk in self.chunks():
            values[chunk.indices] = chunk.values
        return PauliSum(values, None, **Embedding.of(self).fields(), basis=self.basis)

    def indexed(self) -> "PauliSum":
        """The non-zero terms in memory, each once, even if another program's file repeats some."""
        self._require_memory(2 * (self.dtype.itemsize + 8))
        index, values = Chunk.join(self.chunks(), self.dtype)
        if self.has_repeats():
            index, values = sum_repeats(index, values)
        return PauliSum(values, index, **Embedding.of(self).fields(), basis=self.basis)

    def has_repeats(self) -> bool:
        """Our own files run by index, or by XOR class and then by index, which one pass shows."""
        if self.index is None:
            return False
        by_index = by_class = True
        for span in spans(len(self.index)):
            index = self.index[max(0, span.start - 1) : span.stop].astype(np.uint64)
            classes, rises = labels.class_keys(index), index[1:] > index[:-1]
            by_index &= bool(rises.all())
            same_class = classes[1:] == classes[:-1]
            by_class &= bool(np.where(same_class, rises, classes[1:] > classes[:-1]).all())
            if not (by_index or by_class):
                require_memory(17 * len(self.index), "looking for repeated terms", "sort the index")
                ordered = np.sort(self.index[:])
                return bool((ordered[1:] == ordered[:-1]).any())
        return False

    def _require_memory(self, bytes_a_term: int) -> None:
        size = len(self.coefficients) * bytes_a_term
        require_memory(size, "holding the terms", "cut them with --max-terms or --rtol")


@dataclass(frozen=True, eq=False, repr=False)
class PauliSum(Terms, Arithmetic):
    """A = Σ c·P with c = Tr(P·A)/2^Q, held in memory.

    A label's leftmost letter is the leftmost Kronecker factor, so its rightmost is qubit 0. An
    index, written in base 4, is the label with I=0, X=1, Y=2, Z=3. Every conversion keeps the
    matrix, padding included, whatever the other framework's qubit order.

    Attributes:
        coefficients: float64 if A is Hermitian, else complex128.
        index: the uint64 index of each coefficient, or None if all 4^Q are stored in order.
        num_qubits: Q.
        dimension: the size of the matrix before it was padded to 2^Q.
        delta: the value on the padding's diagonal, or its mean where it varies.
        dropped: what a cut removed, or None if none was given.

    >>> terms = PauliSum.from_labels([("XZ", 0.5), ("II", 2), ("XZ", 0.25)])
    >>> dict(terms)
    {'II': 2.0, 'XZ': 0.75}
    >>> (2 * terms @ terms - 1)["XZ"]
    6.0
    """

    coefficients: np.ndarray
    index: np.ndarray | None
    dropped: Dropped | None = None

    @classmethod
    def from_labels(
        cls, terms: Mapping[str, complex] | Iterable[tuple[str, complex]]
    ) -> "PauliSum":
        """Build a sum from labels and their coefficients. Repeated labels add up."""
        try:
            pairs = [
                (name, value)
                for name, value in (terms.items() if isinstance(terms, Mapping) else terms)
            ]
        except (TypeError, ValueError):
            raise PauliError(
                "the terms are not pairs; give {label: coefficient} or a list of pairs"
            ) from None
        if not pairs:
            raise PauliError("there are no terms, so no width; write zero as 0 times a row of I")
        names, values = zip(*pairs, strict=True)
        return sum_terms(
            labels.from_labels(names), frameworks.as_coefficients(values), len(names[0])
        )

    @classmethod
    def from_qiskit(cls, operator: Any) -> "PauliSum":
        """Build a sum from a `SparsePauliOp` or a `SparseObservable`. Repeated labels add up."""
        return sum_terms(*frameworks.from_qiskit(operator))

    @property
    def num_terms(self) -> int:
        """How many coefficients are not zero."""
        return int(np.count_nonzero(self.coefficients))

    @property
    def one_norm(self) -> float:
        """Σ|c|, which sets the cost of a linear combination of unitaries."""
        if len(self.coefficients) <= _FEW_TERMS:
            return rounded_sum(moduli(as_double(self.coefficients)))
        return self.survey().magnitudes.one_norm

    @property
    def positions(self) -> np.ndarray:
        """Each row's bit string: the matrix is `to_qiskit().to_matrix()[np.ix_(p, p)]`."""
        return Embedding.of(self).rows.array.copy()

    @property
    def block_states(self) -> np.ndarray | None:
        """After `particles` or `block_of`: which state of the whole operator each row is."""
        return self.basis.get("block_states")

    def items(self) -> Iterator[tuple[str, complex]]:
        """The label and coefficient of each non-zero term."""
        for index, values in self.chunks():
            yield from zip(labels.to_labels(index, self.num_qubits), values.tolist(), strict=True)

    def to_qiskit(self) -> Any:
        """A `SparsePauliOp` with the same labels."""
        return frameworks.to_qiskit(self.coefficients, self.index, self.num_qubits)

    def to_pennylane(self) -> Any:
        """A `LinearCombination` on the wires 0 to Q-1, wire 0 being the leftmost letter."""
        return frameworks.to_pennylane(self.items(), self.num_qubits)

    def to_openfermion(self) -> Any:
        """A `QubitOperator` whose qubit 0 is the leftmost letter."""
        return frameworks.to_openfermion(self.items(), self.num_qubits)

    def to_cirq(self) -> Any:
        """A `cirq.PauliSum` on `LineQubit.range(Q)`, qubit 0 being the leftmost letter."""
        return frameworks.to_cirq(self.items(), self.num_qubits)

    def keys(self) -> list[str]:
        """The labels of the non-zero terms."""
        return list(self)

    def __len__(self) -> int:
        return self.num_terms

    def __bool__(self) -> bool:
        """True even with no terms, like any other object."""
        return True

    def __iter__(self) -> Iterator[str]:
        return (label for label, _ in self.items())

    def __contains__(self, label: str) -> bool:
        return self[label] != 0

    def __getitem__(self, label: str) -> complex:
        """The coefficient, which is 0 for a term that is absent."""
        (index,) = labels.from_labels([label])
        if len(label) != self.num_qubits:
            raise PauliError(
                f"the label {quoted(label)} does not have {counted(self.num_qubits, 'letter')}; "
                "write one for each qubit"
            )
        if self.index is None:
            return self.coefficients[index].item()
        first, end = (self.index.searchsorted(index, side, self._order) for side in _SIDES)
        return self.coefficients[self._order[first:end]].sum().item()

    @cached_property
    def _order(self) -> np.ndarray:
        assert self.index is not None
        return np.argsort(self.index)

    def __repr__(self) -> str:
        title, rows = self._preview()
        return "\n".join([f"<{title}>", *(f"  {label}  {value}".rstrip() for label, value in rows)])

    def _repr_html_(self) -> str:
        title, rows = self._preview()
        return html_line(title) + html_table(("label", "coefficient"), rows)

    def _preview(self) -> tuple[str, list[tuple[str, str]]]:
        largest = self.cut(max_terms=_TERMS_SHOWN)
        rows = [(label, f"{value: .8g}") for label, value in largest.items()]
        count = self.num_terms
        title = f"PauliSum: {counted(count, 'term')} on {counted(self.num_qubits, 'qubit')}"
        return f"{title}, {self.dtype}", rows + [("...", "")] * (count > len(rows))


def sum_terms(index: np.ndarray, values: np.ndarray, num_qubits: int) -> PauliSum:
    """Add up repeated terms; the sum is real if it is Hermitian to round-off."""
    chunk = Chunk(*sum_repeats(index, values + 0.0))  # which also drops the sign of a zero
    if not np.isfinite(chunk.values).all():
        bad = chunk.indices[~np.isfinite(chunk.values)][:1]
        raise PauliError(
            f"the coefficient of {labels.to_labels(bad, num_qubits)[0]} is NaN or infinite; "
            "replace it with a finite number"
        )
    if anti_hermitian_share(chunk.values) <= HERMITIAN_TOLERANCE:
        chunk = Chunk(chunk.indices, chunk.values.real)
    index, values = chunk.where(chunk.values != 0)
    return PauliSum(values, index, num_qubits, 1 << num_qubits)


def anti_hermitian_share(coefficients: np.ndarray) -> float:
    """‖A − A†‖ / 2‖A‖ in Frobenius norm, from the Pauli coefficients of A."""
    if coefficients.dtype.kind != "c" or not coefficients.imag.any():
        return 0.0
    scale = max(np.abs(coefficients.real).max(), np.abs(coefficients.imag).max())
    real, imag = (np.linalg.norm(part / scale) for part in (coefficients.real, coefficients.imag))
    return float(imag / np.hypot(real, imag))
