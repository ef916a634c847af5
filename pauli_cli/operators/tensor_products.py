"""The terms of Σ c·(A ⊗ B ⊗ …), from the terms of the factors A, B, ….

A term of a product takes one term of each factor: the letters stand side by side, and the
coefficients multiply. Products that have the same factors on different qubits are expanded at once.
"""

import math
import sys
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property, reduce
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from pauli_cli.data import indices
from pauli_cli.data.arrays import spans
from pauli_cli.data.dropped import Dropped
from pauli_cli.data.terms import LoadedTerms
from pauli_cli.operators.round_off import clear_cancelled, finished, sums_at
from pauli_cli.runtime import progress
from pauli_cli.runtime.errors import PauliError, large_number
from pauli_cli.runtime.resources import available_memory, require_memory

_WORDS_A_BATCH = 1 << 18  # so many words of indices stay in cache
_LEAST_TO_MERGE = 1 << 22  # fewer terms wait until the end
_BYTES_TO_MERGE_A_TERM = 56  # beside two copies of its index and its coefficient


@dataclass(frozen=True, eq=False)
class Factor:
    """The terms of one factor, with their letters in pieces that can go to different qubits."""

    pieces: list[np.ndarray]
    """For each piece, the index of each term's letters on it. A piece has up to 32 qubits."""
    widths: list[int]
    """The number of qubits of each piece."""
    values: np.ndarray
    dropped: Dropped | None

    @staticmethod
    def of(terms: LoadedTerms, widths: list[int]) -> "Factor":
        """Split the terms into pieces of these widths, from the left."""
        listed = terms.indexed()
        assert listed.index is not None
        ends = np.cumsum(widths[::-1])[::-1].tolist()
        pieces = [
            indices.piece(listed.index, end - width, width)
            for end, width in zip(ends, widths, strict=True)
        ]
        return Factor(pieces, widths, listed.coefficients, terms.dropped)

    @cached_property
    def largest_exponent(self) -> float:
        """log₂ of the largest magnitude of a coefficient."""
        return math.log2(np.abs(self.values).max()) if len(self.values) else -math.inf


@dataclass
class _Group:
    """The products that have the same factors."""

    coefficients: list[complex] = field(default_factory=list)
    first_qubits: list[Sequence[int]] = field(default_factory=list)


class _Batch(NamedTuple):
    indices: np.ndarray
    values: np.ndarray
    sizes: np.ndarray
    """The magnitudes that have been added up in each value."""


class SumOfProducts:
    """Collects products on a number of qubits, and then expands them into terms."""

    def __init__(self, num_qubits: int) -> None:
        indices.check_width(num_qubits)
        self._num_qubits = num_qubits
        self._groups: dict[tuple[Factor, ...], _Group] = {}

    def add(
        self, coefficient: complex, factors: tuple[Factor, ...], first_qubits: Sequence[int]
    ) -> None:
        """Add a product. `first_qubits` has the lowest qubit of each piece of each factor."""
        if not coefficient:
            return
        group = self._groups.get(factors)
        if group is None:
            group = self._groups[factors] = _Group()
        group.coefficients.append(coefficient)
        group.first_qubits.append(first_qubits)

    def dropped(self) -> Dropped | None:
        """Return a bound on the operator norm of what the sum lacks because factors were cut."""
        cuts = {each: each.dropped for factors in self._groups for each in factors if each.dropped}
        if not cuts:
            return None
        lost = 0.0
        for factors, group in self._groups.items():
            kept, lacking = 1.0, 0.0  # the 1-norm of the product so far, and of what it lacks
            for each in factors:
                norm, cut = (
                    float(np.abs(each.values).sum()),
                    each.dropped.one_norm if each.dropped else 0.0,
                )
                kept, lacking = kept * norm, lacking * (norm + cut) + kept * cut
            lost += lacking * sum(map(abs, group.coefficients))
        return Dropped(sum(each.num_terms for each in cuts.values()), lost)

    @np.errstate(all="ignore")  # an overflow is reported at the end
    def expand(self) -> tuple[np.ndarray, np.ndarray | None]:
        """Return the coefficients and the index. Equal terms add up, and those that cancel go."""
        total = sum(
            _count_terms(key) * len(each.coefficients) for key, each in self._groups.items()
        )
        self._require_memory(total)
        self._refuse_underflow()
        batches = [_Batch(indices.identities(0, self._num_qubits), np.empty(0), np.empty(0))]
        unmerged = 0
        with progress.task("Assembling", total) as advance:
            for batch in self._batches():
                batches.append(batch)
                unmerged += len(batch.values)
                # Merging at each doubling keeps time and memory linear in the terms.
                if unmerged > max(_LEAST_TO_MERGE, len(batches[0].values)):
                    batches, unmerged = [_merge(batches)], 0
                advance(len(batch.values))
            index, values, sizes = _merge(batches) if unmerged else batches[0]
        clear_cancelled(values, sizes)
        return finished(values, index)

    def _require_memory(self, total: int) -> None:
        """Refuse a sum that cannot fit. `total` counts its terms before equal ones are added up."""
        is_complex = any(_dtype(key, group).kind == "c" for key, group in self._groups.items())
        stored = indices.index_dtype(self._num_qubits).itemsize + (16 if is_complex else 8)
        bytes_a_term = 2 * stored + _BYTES_TO_MERGE_A_TERM
        if total <= _LEAST_TO_MERGE and total * bytes_a_term < 1 << 28:
            return
        most = total if total * bytes_a_term < available_memory() else self._most_terms()
        what = f"a sum of up to {large_number(most)} terms on {self._num_qubits:,} qubits"
        held = min(total, 2 * most + _LEAST_TO_MERGE)
        require_memory(held * bytes_a_term, what, "use fewer levels or products")

    def _refuse_underflow(self) -> None:
        """Refuse a product that underflows on the way, unless it is round-off beside another."""
        largest, largest_lost = -math.inf, -math.inf  # as exponents of 2
        for factors, group in self._groups.items():
            exponents = [math.log2(max(map(abs, group.coefficients)))]
            exponents += [each.largest_exponent for each in factors]
            so_far = list(accumulate(exponents))
            largest = max(largest, so_far[-1])
            if min(so_far) < min(sys.float_info.min_exp - 1, *exponents):
                largest_lost = max(largest_lost, so_far[-1])
        if largest_lost > largest - sys.float_info.mant_dig:
            raise PauliError(
                "the product of the coefficients underflows double precision; scale each factor "
                "so that its largest coefficient is near 1"
            )

    def _most_terms(self) -> int:
        """Return a bound on the distinct terms: products on the same q qubits have at most 4^q."""
        counts: Counter[frozenset[tuple[int, int]]] = Counter()
        for factors, group in self._groups.items():
            widths, count = (
                [width for each in factors for width in each.widths],
                _count_terms(factors),
            )
            for first_qubits in group.first_qubits:
                counts[frozenset(zip(first_qubits, widths, strict=True))] += count
        bounds = (min(count, 4 ** sum(width for _, width in key)) for key, count in counts.items())
        return min(sum(bounds), 4**self._num_qubits)

    def _batches(self) -> Iterator[_Batch]:
        terms_a_batch = _WORDS_A_BATCH // indices.count_words(self._num_qubits)
        for factors, group in self._groups.items():
            count = _count_terms(factors)
            if not count:
                continue
            coefficients = np.array(group.coefficients)
            first_qubits = np.array(group.first_qubits, np.int64).reshape(len(coefficients), -1)
            for span in spans(len(coefficients), max(1, terms_a_batch // count)):
                yield self._expanded(factors, coefficients[span], first_qubits[span])

    def _expanded(
        self, factors: tuple[Factor, ...], coefficients: np.ndarray, first_qubits: np.ndarray
    ) -> _Batch:
        """Return the terms of some products that have the same factors."""
        count, columns = len(coefficients), iter(first_qubits.T)
        # Both have a row for each product, and a column for each term of the factors so far.
        index, values = indices.identities(count, self._num_qubits)[:, None], coefficients[:, None]
        for factor in factors:
            moved = (
                indices.shifted(each, next(columns), self._num_qubits) for each in factor.pieces
            )
            own = reduce(indices.xor, moved)
            index = indices.xor(index[:, :, None], own[:, None, :]).reshape(count, -1)
            values = (values[:, :, None] * factor.values).reshape(count, -1)
        return _Batch(index.ravel(), values.ravel(), np.abs(values).ravel())


def _count_terms(factors: tuple[Factor, ...]) -> int:
    return math.prod(len(each.values) for each in factors)


def _dtype(factors: tuple[Factor, ...], group: _Group) -> np.dtype:
    return np.result_type(np.array(group.coefficients), *(each.values for each in factors))


def _merge(batches: list[_Batch]) -> _Batch:
    """Return the batches as one, with equal terms added up. The list is emptied to free them."""
    of_index, of_values, of_sizes = map(list, zip(*batches, strict=True))
    batches.clear()
    index, places = indices.distinct(_joined(of_index))
    values = sums_at(places, _joined(of_values), len(index))
    return _Batch(index, values, sums_at(places, _joined(of_sizes), len(index)))


def _joined(parts: list[np.ndarray]) -> np.ndarray:
    whole = np.concatenate(parts)
    parts.clear()
    return whole
