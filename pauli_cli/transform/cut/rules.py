"""The user's own cut: which terms stay, and an account of those that it drops."""

import math
import sys
from bisect import bisect_right
from collections.abc import Iterable, Iterator
from dataclasses import asdict, dataclass
from typing import Any, NamedTuple

import numpy as np

from pauli_cli.data.dropped import Dropped
from pauli_cli.data.expansions import Chunk, Survey
from pauli_cli.data.magnitudes import (
    LOW_BITS,
    REMAINDER_BITS,
    Magnitudes,
    edge,
    in_units,
    moduli,
    select,
)
from pauli_cli.runtime.errors import PauliError, counted, log, quoted, whole_number
from pauli_cli.runtime.option_names import option
from pauli_cli.runtime.resources import require_budget, require_memory
from pauli_cli.runtime.threads import map_on_threads

_BYTES_PER_KEPT_TERM = 160  # up to twice the count is held, joined and ranked
_BYTES_PER_RANKED_TERM = 64
_SPARE_FACTOR, _SPARE_TERMS = 1.3, 256  # holding too many costs less than a second transform
_MARGIN = 1 - 1e-14  # a floor lies below what any rounding of |c| could keep


@dataclass(frozen=True)
class Cut:
    """A term stays if every rule keeps it: |c| > max(atol, rtol · largest |c|), it is among the
    `max_terms` largest, and it is not among the smallest whose 1-norm is within `max_error`."""

    atol: float = 0.0
    rtol: float = 0.0
    max_terms: int | None = None
    max_error: float | None = None

    def __post_init__(self) -> None:
        for name in "atol", "rtol", "max_error":
            value = getattr(self, name)
            if value is not None and not _is_a_tolerance(value):
                shown = quoted(value) if isinstance(value, str) else value
                raise PauliError(
                    f"{option(name)} is {shown}; give a finite number that is not negative"
                )
        object.__setattr__(self, "atol", self.atol or 0.0)
        object.__setattr__(self, "rtol", self.rtol or 0.0)
        if self.max_terms is not None:
            object.__setattr__(self, "max_terms", whole_number("max_terms", self.max_terms))
            if self.max_terms < 1:
                raise PauliError(
                    f"{option('max_terms')} is {self.max_terms}; keep at least one term"
                )

    def __bool__(self) -> bool:
        return bool(self.atol or self.rtol or self.max_terms) or self.max_error is not None

    def parameters(self) -> dict[str, Any]:
        """Return the rules for the provenance, which also identifies an interrupted run."""
        first_release = {"atol": self.atol, "rtol": self.rtol, "max_terms": self.max_terms}
        return first_release if self.max_error is None else asdict(self)

    def check_fits(self, num_qubits: int, budget: int) -> None:
        """Refuse a `max_terms` whose terms cannot be ranked within the budget."""
        if self.max_terms:
            check_ranking_fits(self.max_terms, num_qubits, budget)

    @property
    def floor_is_known(self) -> bool:
        """Whether the floor is known before any term has been seen."""
        return not (self.rtol or self.max_terms or self.max_error)

    def floor(self, seen: Magnitudes, complete: bool) -> float:
        """Return a magnitude below which no term stays. It only rises as more terms are seen."""
        floors = [self.atol, self.rtol * seen.floor_of_largest(1) if self.rtol else 0.0]
        if self.max_terms:
            floors.append(seen.floor_of_largest(self.max_terms))
        floor = max(floors) * _MARGIN
        if self.max_error and complete:
            # The terms of the bin in which the error runs out are all needed, or none.
            number = seen.spend(self.max_error)[0]
            return floor if floor >= edge(number + 1) else edge(number)
        return floor

    def most_kept(self, total: Magnitudes) -> int:
        """Return an upper bound on the number of terms that stay."""
        reaching = total.count_from(self.floor(total, complete=True))
        return min(reaching, self.max_terms or reaching)

    def likely_floor(self, seen: Magnitudes, share: float) -> float:
        """Estimate the final floor, with a margin, taking the terms seen as a typical share."""
        floor = self.floor(seen, complete=False)
        if self.max_terms:
            wanted = math.ceil(_SPARE_FACTOR * share * self.max_terms) + _SPARE_TERMS
            floor = max(floor, seen.floor_of_largest(wanted))
        if self.max_error and seen.count:
            last_bin = seen.roughly_spend(share * self.max_error)
            floor = max(floor, edge(max(0, last_bin - 1)))
        return floor

    def apply(self, survey: Survey, dropped: Dropped) -> Iterator[Chunk]:
        """Yield the terms that stay, and then fill in `dropped`.

        They keep their order, but with `max_terms` the largest come first.
        """
        total, threshold = survey.magnitudes, self.atol
        floor = self.floor(total, complete=True)
        if self.rtol:
            near_peak = survey.above(total.floor_of_largest(1) * _MARGIN)
            peak = max((np.abs(chunk.values).max(initial=0.0) for chunk in near_peak), default=0.0)
            threshold = max(threshold, self.rtol * peak)
        limit = error_limit(survey, self.max_error, floor) if self.max_error else Limit(0.0)
        chunks = survey.above(max(floor, limit.magnitude))

        def kept_part(chunk: Chunk) -> tuple[Chunk, Magnitudes]:
            chunk = limit.trimmed(_above(chunk, threshold))
            return chunk, Magnitudes.of(chunk.values)

        if self.max_terms:
            chunks = [largest(chunks, self.max_terms)]
        kept = Magnitudes()
        for chunk, magnitudes in map_on_threads(kept_part, chunks, survey.threads):
            kept += magnitudes
            yield chunk
        rest = total - kept
        dropped.num_terms, dropped.one_norm = rest.count, rest.one_norm


def _is_a_tolerance(value: Any) -> bool:
    try:
        return bool(0 <= value < math.inf)
    except (TypeError, ValueError):
        return False


class Limit(NamedTuple):
    """The smallest term that stays within an error. Among equals the lower index stays."""

    magnitude: float
    first_dropped: np.ndarray | None = None
    """The index from which the terms of this very magnitude go, if any does."""

    def trimmed(self, chunk: Chunk) -> Chunk:
        """Return the chunk, whose terms all reach the magnitude, without the ties that go."""
        if self.first_dropped is None:
            return chunk
        equal, _ = select(chunk.values, 0.0, math.nextafter(self.magnitude, math.inf))
        return _without(chunk, equal[chunk.indices[equal] >= self.first_dropped])


def error_limit(survey: Survey, error: float, floor: float = 0.0) -> Limit:
    """Return the smallest term that stays if a 1-norm of `error` may be dropped.

    The histogram says in which bin the error runs out, and only that bin's terms are ranked.
    """
    number, left = survey.magnitudes.spend(error)
    if number >= survey.magnitudes.end or floor >= edge(number + 1):  # another rule drops it
        return Limit(edge(number))
    count = int(survey.magnitudes.counts[number - survey.magnitudes.first])
    work = f"ranking {counted(count, 'term')} of nearly one size"
    require_memory(_BYTES_PER_RANKED_TERM * count, work, f"cut with {option('atol')} instead")
    index, values = Chunk.join(survey.between(edge(number), edge(number + 1)), np.dtype(float))
    sizes = moduli(values)
    rising = np.sort(sizes)
    remainder_mask, low_mask = (1 << REMAINDER_BITS) - 1, (1 << LOW_BITS) - 1
    remainders = rising.view(np.int64) & remainder_mask
    high, low = np.cumsum(remainders >> LOW_BITS), np.cumsum(remainders & low_mask)

    def one_norm_up_to(k: int) -> int:
        return in_units(number, k + 1, (int(high[k]) << LOW_BITS) + int(low[k]))

    affordable = bisect_right(range(count), left, key=one_norm_up_to)
    least = float(rising[affordable])
    equals_dropped = affordable - int(rising.searchsorted(least))
    if not equals_dropped:
        return Limit(least)
    return Limit(least, np.sort(index[sizes == least])[[-equals_dropped]])


def fewest_within(survey: Survey, error: float, exactly: bool) -> int:
    """Return how many of the largest terms must stay if a 1-norm of `error` may be dropped.

    Unless `exactly` is set, no term is read again. Those of the last bin then count as its upper
    edge, so the answer may be a little high.
    """
    total = survey.magnitudes
    number, left = total.spend(error)
    if number >= total.end:
        return 0
    if not exactly:
        return total.count_from(edge(number)) - left // in_units(number + 1, 1, 0)
    limit = error_limit(survey, error)
    members = survey.between(limit.magnitude, edge(number + 1))
    kept_members = sum(len(limit.trimmed(each).values) for each in members)
    return total.count_from(edge(number + 1)) + kept_members


def check_ranking_fits(count: int, num_qubits: int, budget: int) -> None:
    """Refuse to rank more terms than the memory budget holds."""
    count = min(count, 4**num_qubits)
    way_out = f"lower {option('max_terms')}, or cut in the transform with a larger --memory"
    require_budget(
        count * _BYTES_PER_KEPT_TERM, budget, f"ranking {counted(count, 'term')}", way_out
    )


def largest(chunks: Iterable[Chunk], count: int) -> Chunk:
    """Return the `count` largest terms, largest first; among equals, the lower index wins."""
    held: list[Chunk] = []
    size = 0
    for chunk in chunks:
        held.append(chunk)
        size += len(chunk.values)
        if size > 2 * count:
            held, size = [_trim(Chunk.join(held, np.dtype(float)), count)], count
    best = Chunk.join(held, np.dtype(float))
    return best.where(_largest_first(best)[:count])


def _largest_first(chunk: Chunk) -> np.ndarray:
    """Return the order of the terms by falling magnitude, and among equals by index.

    `sort` is many times quicker than `argsort`. So each key is a magnitude whose last bits are
    replaced by its position, and only the magnitudes that agree in all other bits take a slow sort.
    """
    sizes, bits = np.abs(chunk.values), len(chunk.values).bit_length()
    position_mask = (1 << bits) - 1
    falling = ~sizes.view(np.int64)  # the bits of positive doubles are in the order of their values
    keys = np.sort((falling & ~position_mask) | np.arange(len(sizes)))
    order, is_tie = keys & position_mask, np.diff(keys >> bits) == 0
    places = np.flatnonzero(np.append(is_tie, False) | np.append(False, is_tie))
    tied = order[places]
    order[places] = tied[np.lexsort((chunk.indices[tied], -sizes[tied]))]
    return order


def announce(dropped: Dropped) -> None:
    """Log what a cut has dropped."""
    log.info(f"dropped {counted(dropped.num_terms, 'term')} with 1-norm {dropped.one_norm:.6g}")


def _trim(chunk: Chunk, count: int) -> Chunk:
    """Return the `count` largest terms, in their own order."""
    size = np.abs(chunk.values)
    least = np.partition(size, -count)[-count] if count else math.inf
    keep, ties = size > least, np.flatnonzero(size == least)
    keep[ties[np.argsort(chunk.indices[ties])[: count - np.count_nonzero(keep)]]] = True
    return chunk.where(keep)


def _above(chunk: Chunk, threshold: float) -> Chunk:
    """Return the terms above the threshold by `numpy.abs`, which is run on close cases only."""
    if not threshold:
        return chunk
    near, values = select(chunk.values, 0.0, threshold / _MARGIN + sys.float_info.min)
    return _without(chunk, near[np.abs(values) <= threshold])


def _without(chunk: Chunk, positions: np.ndarray) -> Chunk:
    return Chunk(*(np.delete(each, positions) for each in chunk)) if len(positions) else chunk
