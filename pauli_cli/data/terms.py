"""Pauli terms, which may stay in a file or be loaded into memory."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pauli_cli.data import indices, labels
from pauli_cli.data.arrays import Array, as_double, spans, sum_repeats
from pauli_cli.data.expansions import Chunk, Expansion
from pauli_cli.data.magnitudes import count_non_zero, moduli, rounded_sum
from pauli_cli.data.origin import UNKNOWN, Origin
from pauli_cli.data.space import Space
from pauli_cli.runtime.errors import PauliError, counted, log, quoted
from pauli_cli.runtime.option_names import option
from pauli_cli.runtime.resources import require_memory

HERMITIAN_TOLERANCE = 3e-14
"""An anti-Hermitian part below this share of the operator, in Frobenius norm, is round-off."""

_BYTES_TO_COMPARE_A_TERM = 8
_FEW_TERMS = 2048  # so few are summed one by one in less time than their histogram takes


class Terms(Expansion):
    """The coefficients of the Pauli strings, at the index that is the label in base 4."""

    def load(self) -> "LoadedTerms":
        """Return a copy in memory, in the same form: all 4^Q coefficients, or some by index."""
        if self.index is not None:
            return self.indexed()
        self._require_memory(self.dtype.itemsize)
        values = np.zeros(len(self.coefficients), self.dtype)
        for chunk in self.chunks():
            values[chunk.indices] = chunk.values
        return self.with_values(values, None)

    def indexed(self) -> "LoadedTerms":
        """Return the non-zero terms in memory, each once, even if a foreign file repeats some."""
        bytes_an_index = indices.index_dtype(self.num_qubits).itemsize
        self._require_memory(2 * (self.dtype.itemsize + bytes_an_index))
        index, values = Chunk.join(self.chunks(), self.dtype, self.num_qubits)
        if self.has_repeats():
            index, values = sum_repeats(index, values)
        return self.with_values(values, index)

    def with_values(self, coefficients: np.ndarray, index: np.ndarray | None) -> "LoadedTerms":
        """Return other terms with the same meaning of the rows, and the same record of cuts."""
        return LoadedTerms(coefficients, index, self.space, self.dropped)

    def has_repeats(self) -> bool:
        """Tell whether any index occurs twice."""
        if self.index is None:
            return False
        if not indices.is_wide(self.index) and _is_in_our_order(self.index):
            return False
        size = (2 * self.index.dtype.itemsize + _BYTES_TO_COMPARE_A_TERM) * len(self.index)
        require_memory(size, "looking for repeated terms", "sort the index, or cut the terms")
        return indices.has_repeats(self.index[:])

    def _require_memory(self, bytes_a_term: int) -> None:
        size = len(self.coefficients) * bytes_a_term
        way_out = f"cut them first, with {option('max_terms')} or {option('rtol')} in the transform"
        require_memory(size, "holding the terms", way_out)


@dataclass(frozen=True, eq=False)
class LoadedTerms(Terms):
    """Terms whose arrays are in memory."""

    coefficients: np.ndarray
    index: np.ndarray | None

    @property
    def stored_index(self) -> np.ndarray | None:
        """The index as a file holds it."""
        return None if self.index is None else indices.as_stored(self.index)

    @property
    def num_terms(self) -> int:
        """The number of coefficients that are not zero."""
        return count_non_zero(self.coefficients)

    @property
    def one_norm(self) -> float:
        """Σ|c|, correctly rounded."""
        if len(self.coefficients) <= _FEW_TERMS:
            return rounded_sum(moduli(as_double(self.coefficients)))
        return self.survey().magnitudes.one_norm

    def items(self) -> Iterator[tuple[str, complex]]:
        """Yield the label and the coefficient of each non-zero term."""
        for index, values in self.chunks():
            yield from zip(labels.to_labels(index, self.num_qubits), values.tolist(), strict=True)

    def coefficient(self, label: str) -> complex:
        """Return the coefficient of a label, which is 0 for a term that is absent."""
        index = labels.from_labels([label])
        if len(label) != self.num_qubits:
            raise PauliError(
                f"the label {quoted(label)} does not have {counted(self.num_qubits, 'letter')}; "
                "write one for each qubit"
            )
        if self.index is None:
            return self.coefficients[index].item()
        (first,) = self.index.searchsorted(index, "left", self._order)
        (end,) = self.index.searchsorted(index, "right", self._order)
        return self.coefficients[self._order[first:end]].sum().item()

    @cached_property
    def _order(self) -> np.ndarray:
        assert self.index is not None
        return np.argsort(self.index)


def _is_in_our_order(index: Array) -> bool:
    """Tell in one pass whether an index rises, or rises by XOR class and within each class."""
    by_index = by_class = True
    for span in spans(len(index)):
        part = index[max(0, span.start - 1) : span.stop].astype(np.uint64)
        classes, rises = labels.class_keys(part), part[1:] > part[:-1]
        by_index &= bool(rises.all())
        same_class = classes[1:] == classes[:-1]
        by_class &= bool(np.where(same_class, rises, classes[1:] > classes[:-1]).all())
        if not (by_index or by_class):
            return False
    return True


def sum_terms(
    index: np.ndarray, values: np.ndarray, num_qubits: int, wires: tuple[str, ...] | None = None
) -> LoadedTerms:
    """Return the sum of terms that may repeat. It is real if it is Hermitian to round-off."""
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
    origin = UNKNOWN if wires is None else Origin(wires=wires)
    return LoadedTerms(values, index, Space.plain(1 << num_qubits, origin))


def warn_of_idle_site(way_out: str) -> None:
    """Warn of a sum whose sites have numbers, none of which is 0."""
    log.warning(
        "no term acts on qubit 0, and an idle qubit doubles every level, so that the gap looks "
        f"like 0; if the sites are counted from 1, {way_out}"
    )


def anti_hermitian_share(coefficients: np.ndarray) -> float:
    """Return ‖A − A†‖ / 2‖A‖ in Frobenius norm, from the Pauli coefficients of A."""
    if coefficients.dtype.kind != "c" or not coefficients.imag.any():
        return 0.0
    scale = max(np.abs(coefficients.real).max(), np.abs(coefficients.imag).max())
    real, imag = (np.linalg.norm(part / scale) for part in (coefficients.real, coefficients.imag))
    return float(imag / np.hypot(real, imag))
