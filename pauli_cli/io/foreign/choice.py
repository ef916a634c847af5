"""Chooses the operator among the variables of a file, or finds the one that the user names."""

import re
from collections.abc import Callable, Iterable
from functools import partial
from typing import TypeAlias

from pauli_cli.io.document import Content
from pauli_cli.io.foreign.advice import (
    advice_on_arrays,
    advice_on_parts,
    check_not_terms_in_arrays,
    two_body_integrals,
)
from pauli_cli.io.foreign.binary_models import check_not_a_binary_model
from pauli_cli.io.foreign.candidates import (
    MATRIX_RANK,
    NOT_SQUARE_RANK,
    UNKNOWN_NAME,
    UNLIKELY_RANK,
    Candidate,
)
from pauli_cli.io.foreign.diagnosis import (
    NeedsOption,
    announce_unused,
)
from pauli_cli.io.foreign.names import (
    measured_name,
    measured_values,
    says_hamiltonian,
    says_observable,
    says_operator,
    says_remainder,
)
from pauli_cli.runtime.errors import PauliError, listing, log, quoted
from pauli_cli.runtime.option_names import option

_Choice: TypeAlias = tuple[Candidate, Callable[[], Content]]

_NAME_AND_POSITION = re.compile(
    r"(?P<name>.*?)(?P<position>"
    r"(?:\[ *-?\d{1,18} *(?:, *-?\d{1,18} *)*\])+"  # H[1], H[1,2] or H[1][2]
    r"|(?:^|[/.])\d{1,18})"  # H/1, as a path into JSON
)


def choose(found: Iterable[Candidate], wanted: str | None) -> Content:
    """Read the candidate that is `wanted`, or else the best, and name the numbers left unused.

    Other square matrices are alternatives to it, and are not named as unused.
    """
    candidates = list(found)
    chosen, load = _the_best(candidates) if wanted is None else _asked_for(candidates, wanted)
    arrays = [each for each in candidates if each is not chosen and each.shape is not None]
    unused = [
        each.name for each in arrays if each.rank < MATRIX_RANK and 0 not in (each.shape or ())
    ]
    unused += chosen.beside
    if wanted is None and chosen.shape:
        check_not_a_binary_model(chosen.name, unused)
    content = load()
    announce_unused(unused, two_body_integrals(arrays))
    return content


def _the_best(candidates: list[Candidate]) -> _Choice:
    broken = [each for each in candidates if each.is_broken]
    readable = [each for each in candidates if not each.is_broken]
    if broken and _may_pass_over(broken, readable):
        log.warning(f"passed over {_listed(broken)}")
        candidates = readable
    check_not_terms_in_arrays(candidates)
    best = _best_named(candidates)
    if len(best) == 1 and best[0].load:
        if len(candidates) > 1:
            log.info(f"read {best[0]}; {option('dataset')} picks another")
        return best[0], best[0].load

    advice = advice_on_arrays(candidates)
    if len(best) > 1 and best[0].rank != NOT_SQUARE_RANK:
        raise NeedsOption(
            f"it holds several candidates; pick one with {option('dataset')}: "
            f"{_listed(best)}{advice_on_parts(best) or advice}"
        )
    for candidate in best:
        if candidate.stack:
            raise NeedsOption(f"{_needs_position(candidate)}{advice}")
    way_out = advice or "; give a file that has one"
    raise PauliError(f"it holds no square matrix, only {_listed(best)}{way_out}")


def _may_pass_over(broken: list[Candidate], readable: list[Candidate]) -> bool:
    """Return whether the broken variables may be left out of the choice.

    They may if a readable matrix remains, unless a broken variable may be the operator by its name
    and no readable matrix may.
    """

    def names_operator(group: list[Candidate]) -> bool:
        return any(each.name == UNKNOWN_NAME or _says_operator(each) for each in group)

    matrices = [each for each in readable if each.rank >= MATRIX_RANK]
    return bool(matrices) and (names_operator(matrices) or not names_operator(broken))


def _best_named(candidates: list[Candidate]) -> list[Candidate]:
    """Return the candidates of the highest rank, except where their names speak against them."""
    best = _best_ranked(candidates)
    if all(each.is_sum and says_remainder(each.name) for each in best):
        sums = [each for each in candidates if each.is_sum and each not in best]
        return best + _best_ranked([each for each in sums if not _is_measured(each)])
    has_measured = any(map(_is_measured, best))
    is_settled = len(candidates) == 1 or any(map(_says_operator, best))
    if is_settled and not has_measured:
        return best
    others = [each for each in candidates if each.rank != UNLIKELY_RANK and not _is_measured(each)]
    if not has_measured:
        # The best names do not say "operator", so a Hamiltonian of lower rank is offered as well.
        hamiltonians = [each for each in others if each.rank >= MATRIX_RANK]
        return best + _best_ranked([each for each in hamiltonians if says_hamiltonian(each.name)])
    # What stands beside measured values may be more of them, unless its name says otherwise.
    operators = _best_ranked([each for each in others if _says_operator(each)])
    operators = operators or _best_ranked([each for each in others if says_observable(each.name)])
    if not operators and all(map(_is_measured, best)):
        raise _only_measured(best[0], _best_ranked([each for each in others if each.is_sum]))
    return operators or best


def _only_measured(measured: Candidate, other_sums: list[Candidate]) -> PauliError:
    """Return the error for measured values beside which no name marks an operator."""
    otherwise = ""
    if other_sums:
        otherwise = f"pick it if it is there, as with {option('dataset', other_sums[0].name)}"
    elif measured.rank != NOT_SQUARE_RANK and not _has_measured_column(measured):
        otherwise = f"read them as one with {option('dataset', measured.name or '/')}"
    return measured_values(str(measured), otherwise)


def _has_measured_column(candidate: Candidate) -> bool:
    return bool(measured_name(candidate.column, is_sum=True))


def _is_measured(candidate: Candidate) -> bool:
    if _has_measured_column(candidate):
        return True
    is_of_coefficients = says_operator(candidate.column)
    return not is_of_coefficients and bool(measured_name(candidate.name, candidate.is_sum))


def _says_operator(candidate: Candidate) -> bool:
    says_so = says_operator(candidate.name) or says_operator(candidate.column)
    return says_so and not _is_measured(candidate)


def _best_ranked(candidates: list[Candidate]) -> list[Candidate]:
    rank = max((each.rank for each in candidates), default=0)
    return [each for each in candidates if each.rank == rank]


def _listed(candidates: list[Candidate]) -> str:
    return listing([str(each) for each in candidates]) or "nothing"


def _asked_for(candidates: list[Candidate], wanted: str) -> _Choice:
    """Return the variable `NAME`, or the matrix `NAME[K]` of a stack."""
    whole = _named(candidates, wanted)
    if whole:
        if not whole.load:
            raise _needs_position(whole)
        return whole, whole.load

    found = _NAME_AND_POSITION.fullmatch(wanted.strip()[-1000:])
    chosen = _stack_named(candidates, found["name"]) if found else None
    if not found or not chosen:
        raise NeedsOption(
            f"it has no dataset {quoted(wanted)}; give {option('dataset')} one of: "
            f"{_listed(_best_ranked(candidates))}"
        )
    written = found["position"]
    if not chosen.stack:
        raise PauliError(f"{chosen} is no stack of square matrices; leave out {written}")
    position = tuple(int(k) for k in re.findall(r"-?\d+", written))
    counts = chosen.stack.counts
    is_inside = all(0 <= k < count for k, count in zip(position, counts, strict=False))
    if len(position) != len(counts) or not is_inside:
        raise _needs_position(chosen, f"has no matrix {written}")
    return chosen, partial(chosen.stack.load, position)


def _named(candidates: list[Candidate], name: str) -> Candidate | None:
    for spelling in name.strip("/"), name.replace(".", "/"):
        for candidate in candidates:
            if candidate.name == spelling:
                return candidate
    return None


def _stack_named(candidates: list[Candidate], name: str) -> Candidate | None:
    """Return the candidate that `NAME[K]` refers to. The name of the only stack may be empty."""
    if name:
        return _named(candidates, name)
    stacks = [candidate for candidate in candidates if candidate.stack]
    if len(stacks) > 1:
        raise NeedsOption(
            f"it holds several stacks; give {_dataset_option('NAME[K]')} with one of: "
            f"{_listed(stacks)}"
        )
    return next(iter(stacks or candidates), None)


def _needs_position(candidate: Candidate, cause: str = "is a stack of matrices") -> PauliError:
    assert candidate.stack
    counts = candidate.stack.counts
    first = ",".join("0" for _ in counts)
    last = ",".join(str(count - 1) for count in counts)
    example = _dataset_option(f"{candidate.name}[{'K' if len(counts) == 1 else first}]")
    return NeedsOption(f"{candidate} {cause}; pick one with {example}, from [{first}] to [{last}]")


def _dataset_option(value: str) -> str:
    """Return the option with its value in quotes, which a shell needs around brackets."""
    written = option("dataset", value)
    return written if written.endswith(repr(value)) else option("dataset", f"'{value}'")
