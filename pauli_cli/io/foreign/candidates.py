"""Choosing among the variables of a file that may hold several."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple, TypeAlias

import numpy as np

from pauli_cli.core.arrays import Selection
from pauli_cli.core.errors import PauliError, listing, log, quoted
from pauli_cli.core.matrices import check_matrix
from pauli_cli.io.document import Content

_Place: TypeAlias = tuple[int, ...]
_WITH_PLACE = re.compile(r"(.*?)((?:\[ *-?\d{1,18} *(?:, *-?\d{1,18} *)*\])+|(?:^|[/.])\d{1,18})")


class Stack(NamedTuple):
    """Square matrices along one or more further axes."""

    counts: tuple[int, ...]
    load: Callable[[_Place], Content]


@dataclass(frozen=True)
class Candidate:
    name: str
    description: str
    rank: int
    """The best-ranked candidate is taken unasked, if it stands alone; rank 0 never is."""
    load: Callable[[], Content] | None
    """None for a stack that cannot be read as a whole."""
    stack: Stack | None = None

    def __str__(self) -> str:
        return f"{self.name or 'the array'} ({self.description})"


def array_candidate(
    name: str,
    shape: tuple[int, ...],
    dtype: np.dtype,
    load: Callable[[Selection], Content],
    matrix_first: bool = False,
) -> Candidate:
    """A 1×1 array beside a larger one is a parameter, as MATLAB has no other scalars.

    In a stack the matrix has the last two axes, or with `matrix_first` the first two, as in
    MATLAB's A(:, :, k). Where only the other two are square, it has those.
    """
    numeric = dtype.kind in "biufc"
    square = numeric and len(shape) == 2 and shape[0] == shape[1]
    description = ("x".join(map(str, shape)) or "scalar") if numeric else "not numbers"
    whole = (slice(None),) * 2

    def load_whole() -> Content:
        check_matrix(shape, dtype)
        return load(whole)

    stack = None
    if numeric and len(shape) > 2 and all(shape):
        fits_first, fits_last = shape[0] == shape[1], shape[-2] == shape[-1]
        if fits_first and (matrix_first or not fits_last):
            stack = Stack(shape[2:], lambda place: load(whole + place))
        elif fits_last:
            stack = Stack(shape[:-2], lambda place: load(place + whole))
    return Candidate(
        name, description, min(shape[0], 2) if square else 0, None if stack else load_whole, stack
    )


def choose(found: Iterable[Candidate], wanted: str | None) -> Content:
    candidates = list(found)
    rank = max((candidate.rank for candidate in candidates), default=0)
    best = [candidate for candidate in candidates if candidate.rank == rank]
    names = listing([str(candidate) for candidate in best]) or "nothing"
    if wanted is not None:
        if load := _asked_for(candidates, wanted):
            return load()
        raise PauliError(f"it has no dataset {quoted(wanted)}; give --dataset one of: {names}")
    stacks = [candidate for candidate in candidates if candidate.stack]
    if stacks and rank == 0:
        raise _needs_place(stacks[0])
    if rank == 0 and len(candidates) != 1:
        raise PauliError(f"it holds no square matrix, only {names}; give a file that has one")
    if len(best) > 1:
        raise PauliError(f"it holds several candidates; pick one with --dataset: {names}")
    if not best[0].load:
        raise _needs_place(best[0])
    if len(candidates) > 1:
        log.info(f"read {best[0]}; --dataset picks another")
    return best[0].load()


def _asked_for(candidates: list[Candidate], wanted: str) -> Callable[[], Content] | None:
    if whole := _named(candidates, wanted):
        if not whole.load:
            raise _needs_place(whole)
        return whole.load
    if not (found := _WITH_PLACE.fullmatch(wanted.strip()[-1000:])):
        return None
    name, place = found[1], tuple(map(int, re.findall(r"-?\d+", found[2])))
    stacks = [candidate for candidate in candidates if candidate.stack]
    if not name and len(stacks) > 1:
        names = listing(list(map(str, stacks)))
        raise PauliError(f"it holds several stacks; give --dataset 'NAME[K]' with one of: {names}")
    chosen = _named(candidates, name) if name else next(iter(stacks or candidates), None)
    if chosen is None:
        return None
    if not chosen.stack:
        raise PauliError(f"{chosen} is no stack of square matrices; leave out {found[2]}")
    counts = chosen.stack.counts
    if len(place) != len(counts) or not all(0 <= k < n for k, n in zip(place, counts, strict=True)):
        raise _needs_place(chosen, f"has no matrix {found[2]}")
    return partial(chosen.stack.load, place)


def _named(candidates: list[Candidate], name: str) -> Candidate | None:
    spellings = name.strip("/"), name.replace(".", "/")
    return next((each for wanted in spellings for each in candidates if each.name == wanted), None)


def _needs_place(candidate: Candidate, cause: str = "is a stack of matrices") -> PauliError:
    assert candidate.stack
    counts = candidate.stack.counts
    first, last = ",".join("0" * len(counts)), ",".join(str(count - 1) for count in counts)
    flag = f"--dataset '{candidate.name}[{'K' if len(counts) == 1 else first}]'"
    return PauliError(f"{candidate} {cause}; pick one with {flag}, from [{first}] to [{last}]")
