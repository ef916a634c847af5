"""Choosing among the variables of a file that may hold several."""

import math
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple, TypeAlias

import numpy as np

from pauli_cli.data.arrays import Selection
from pauli_cli.data.matrices import check_matrix
from pauli_cli.io.document import Content
from pauli_cli.io.foreign.look_alikes import COEFFICIENTS, DIGITS_WAY_ON, INTEGRALS_WAY_ON, TWO_BODY
from pauli_cli.io.foreign.unused import announce_unused
from pauli_cli.runtime.errors import PauliError, listing, log, quoted

NAMELESS = "a variable"
"""Stands for a name that cannot be read, and so may be the operator's."""

_Place: TypeAlias = tuple[int, ...]
_Choice: TypeAlias = tuple["Candidate", Callable[[], Content]]
_OPERATOR_NAMES = re.compile(rf"(?:.*/)?(?:[AHM]|ham\w*|matrix|operator)|{NAMELESS}", re.IGNORECASE)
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
    shape: tuple[int, ...] | None = None
    """Of an array of numbers."""
    beside: Iterable[str] = ()
    """The names of further numbers that go with it alone, such as its attributes."""
    is_broken: bool = False

    def __str__(self) -> str:
        return f"{self.name or 'the array'} ({self.description})"


def broken_candidate(name: str, description: str, message: str) -> Candidate:
    def load() -> Content:
        raise PauliError(message)

    return Candidate(name, description, 2, load, is_broken=True)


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
    rank, numbers = min(shape[0], 2) if square else 0, shape if numeric else None
    return Candidate(name, description, rank, None if stack else load_whole, stack, numbers)


def choose(found: Iterable[Candidate], wanted: str | None) -> Content:
    """Read one, and name the numbers beside it. Another matrix is a choice, and no such number."""
    candidates = list(found)
    chosen, load = _the_best(candidates) if wanted is None else _asked_for(candidates, wanted)
    content = load()
    arrays = [each for each in candidates if each is not chosen and each.shape is not None]
    unused = [each.name for each in arrays if each.rank < 2 and 0 not in (each.shape or ())]
    announce_unused([*unused, *chosen.beside], _two_body_integrals(arrays))
    return content


def _the_best(candidates: list[Candidate]) -> _Choice:
    if broken := _passed_over(candidates):
        log.warning(f"passed over {_listed(broken)}")
        candidates = [each for each in candidates if not each.is_broken]
    best = _best_ranked(candidates)
    if len(best) == 1 and best[0].load:
        if len(candidates) > 1:
            log.info(f"read {best[0]}; --dataset picks another")
        return best[0], best[0].load
    hint = _what_it_may_hold(candidates)
    if len(best) > 1 and best[0].rank:
        raise PauliError(
            f"it holds several candidates; pick one with --dataset: {_listed(best)}{hint}"
        )
    if stack := next((each for each in best if each.stack), None):
        raise PauliError(f"{_needs_place(stack)}{hint}")
    way_out = hint or "; give a file that has one"
    raise PauliError(f"it holds no square matrix, only {_listed(best)}{way_out}")


def _best_ranked(candidates: list[Candidate]) -> list[Candidate]:
    rank = max((each.rank for each in candidates), default=0)
    return [each for each in candidates if each.rank == rank]


def _listed(candidates: list[Candidate]) -> str:
    return listing(list(map(str, candidates))) or "nothing"


def _passed_over(candidates: list[Candidate]) -> list[Candidate]:
    """The broken ones, unless their names alone suggest the operator."""
    broken = [each for each in candidates if each.is_broken]
    matrices = [each for each in candidates if each.rank > 1 and not each.is_broken]
    matrix_is_named, broken_is_named = (
        any(_OPERATOR_NAMES.fullmatch(each.name) for each in group) for group in (matrices, broken)
    )
    return broken if matrices and (matrix_is_named or not broken_is_named) else []


def _two_body_integrals(candidates: list[Candidate]) -> list[str]:
    """They have four equal axes, or a name that tells."""
    return [
        each.name
        for each in candidates
        if TWO_BODY.search(each.name) or (each.shape and each.shape == each.shape[:1] * 4)
    ]


def _what_it_may_hold(candidates: list[Candidate]) -> str:
    if integrals := _two_body_integrals(candidates):
        return f"; if {integrals[0]} holds molecular integrals, {INTEGRALS_WAY_ON}"
    shapes = {each.name: each.shape for each in candidates if each.shape}
    counts = {math.prod(shape) for name, shape in shapes.items() if COEFFICIENTS.search(name)}
    for name, shape in shapes.items():
        if len(shape) == 2 and min(shape) > 1 and counts & {*shape}:
            return f"; if {name} holds terms coded as digits 0 to 3, {DIGITS_WAY_ON}"
    return ""


def _asked_for(candidates: list[Candidate], wanted: str) -> _Choice:
    if whole := _named(candidates, wanted):
        if not whole.load:
            raise _needs_place(whole)
        return whole, whole.load
    names = _listed(_best_ranked(candidates))
    missing = PauliError(f"it has no dataset {quoted(wanted)}; give --dataset one of: {names}")
    if not (found := _WITH_PLACE.fullmatch(wanted.strip()[-1000:])):
        raise missing
    name, place = found[1], tuple(map(int, re.findall(r"-?\d+", found[2])))
    stacks = [candidate for candidate in candidates if candidate.stack]
    if not name and len(stacks) > 1:
        raise PauliError(
            f"it holds several stacks; give --dataset 'NAME[K]' with one of: {_listed(stacks)}"
        )
    chosen = _named(candidates, name) if name else next(iter(stacks or candidates), None)
    if chosen is None:
        raise missing
    if not chosen.stack:
        raise PauliError(f"{chosen} is no stack of square matrices; leave out {found[2]}")
    counts = chosen.stack.counts
    if len(place) != len(counts) or not all(0 <= k < n for k, n in zip(place, counts, strict=True)):
        raise _needs_place(chosen, f"has no matrix {found[2]}")
    return chosen, partial(chosen.stack.load, place)


def _named(candidates: list[Candidate], name: str) -> Candidate | None:
    spellings = name.strip("/"), name.replace(".", "/")
    return next((each for wanted in spellings for each in candidates if each.name == wanted), None)


def _needs_place(candidate: Candidate, cause: str = "is a stack of matrices") -> PauliError:
    assert candidate.stack
    counts = candidate.stack.counts
    first, last = ",".join("0" * len(counts)), ",".join(str(count - 1) for count in counts)
    flag = f"--dataset '{candidate.name}[{'K' if len(counts) == 1 else first}]'"
    return PauliError(f"{candidate} {cause}; pick one with {flag}, from [{first}] to [{last}]")
