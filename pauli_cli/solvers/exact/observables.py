"""Other operators, brought into the Hamiltonian's basis, and their values in its levels."""

from collections.abc import Mapping
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.sparse import coo_array

from pauli_cli.data.bit_strings import BitStrings
from pauli_cli.data.conversions.adapters import Operator, as_operator
from pauli_cli.data.dropped import loss
from pauli_cli.data.expansions import Coordinates
from pauli_cli.data.matrices import Matrix
from pauli_cli.data.space import Space
from pauli_cli.data.tags import RESERVED
from pauli_cli.data.terms import HERMITIAN_TOLERANCE, LoadedTerms, Terms, anti_hermitian_share
from pauli_cli.operators.alignment import aligned
from pauli_cli.runtime.errors import PauliError, listing, log, quoted
from pauli_cli.solvers.exact.forms.hamiltonian import from_matrix
from pauli_cli.solvers.exact.forms.hermitian import NotHermitian, hermitian_terms
from pauli_cli.solvers.exact.forms.protocol import Hamiltonian
from pauli_cli.solvers.exact.forms.stored import as_stored
from pauli_cli.solvers.exact.levels import Level, lowest_levels
from pauli_cli.solvers.exact.vectors import applied

_EXTRA_LEVELS = (1, 3, 9)  # to ask for in turn, until all copies of the last level are there
_MIXED = 1e4  # residuals; the states of closer levels are mixed by more than a part in so many
_SAME_VALUE = 1e-7  # of the norm of the observable times the states


def fitted_observables(
    observe: Mapping[str, Any], space: Space, kept: BitStrings | None = None
) -> tuple[dict[str, LoadedTerms | Matrix], list[str]]:
    """Return each observable on the space's rows, or those `kept`, and any warnings."""
    fitted, warnings = {}, []
    for name, given in observe.items():
        if not isinstance(name, str) or name in (*RESERVED, "", "gap", "particles"):
            raise PauliError(f"{name!r} cannot name an observable; choose another name")
        called = f"the observable {quoted(name)}"
        try:
            observable = _checked(as_operator(given, may_be_idle=True))
            fitted[name], doubts = _fitted(observable, space, kept)
        except PauliError as error:
            raise PauliError(f"{called}: {error}") from None
        warnings += [f"{called}: {doubt}" for doubt in doubts]
    return fitted, warnings


def _fitted(
    observable: LoadedTerms | Matrix, space: Space, kept: BitStrings | None
) -> tuple[LoadedTerms | Matrix, list[str]]:
    fitted, doubts = aligned(observable, space, kept)
    if observable.dropped and observable.dropped.one_norm:
        doubts.append(f"{loss(observable.dropped)}, so its values may be that far off")
    return fitted, doubts


def _checked(observable: Operator) -> LoadedTerms | Matrix:
    """Return the observable in memory if it is terms, or refuse one that is not Hermitian."""
    if isinstance(observable, Coordinates):
        observable = observable.matrix()
    try:
        if isinstance(observable, Terms):
            return hermitian_terms(observable.load(), forced=False)
        from_matrix(observable, hermitian=False)
    except NotHermitian:
        raise PauliError("it is not Hermitian, so it has no real value; give (A + A†)/2") from None
    return observable


def expectations(given: Any, space: Space, states: np.ndarray) -> np.ndarray:
    """Return any operator's value in each column of `states`, whose rows are the space's."""
    operator = as_operator(given, may_be_idle=True)
    if isinstance(operator, Coordinates):
        operator = operator.matrix()
    loaded = operator.load() if isinstance(operator, Terms) else operator
    try:
        fitted, doubts = _fitted(loaded, space, None)
    except PauliError as error:
        raise PauliError(f"the operator for expectation: {error}") from None
    for doubt in doubts:
        log.warning(f"the operator for expectation: {doubt}")
    values = np.einsum("nk,nk->k", states.conj(), _applied(fitted, states)).astype(complex)
    return values.real if _is_hermitian(loaded) else values


def _is_hermitian(operator: LoadedTerms | Matrix) -> bool:
    if isinstance(operator, Terms):
        return anti_hermitian_share(operator.coefficients) <= HERMITIAN_TOLERANCE
    form = as_stored(operator.load())
    rest, whole = form.squared_norms(float(np.abs(form.numbers).max(initial=0.0)) or 1.0)
    return rest <= HERMITIAN_TOLERANCE**2 * whole


def levels_and_partners(hamiltonian: Hamiltonian, count: int) -> list[Level]:
    """Return the lowest levels, and as many more as show whether the last is degenerate."""
    for more in _EXTRA_LEVELS:
        found = lowest_levels(hamiltonian, count + more)
        if len(found) < count + more or _copies(found)[-1].start >= count:
            break
    return found


def observed(
    observables: Mapping[str, LoadedTerms | Matrix],
    levels: list[Level],
    states: np.ndarray,
    wanted: range,
) -> tuple[list[dict[str, float]], list[str]]:
    """Return the observables' values in each level, whose eigenvectors are the columns of `states`.

    With them comes a warning if a `wanted` level is degenerate, and its states differ in a value.
    """
    values: list[dict[str, float]] = [{} for _ in levels]
    open_choices: dict[str, int] = {}
    for name, observable in observables.items():
        images = _applied(observable, states)
        for span in _copies(levels):
            table = states[:, span].conj().T @ images[:, span]
            for k, value in enumerate(table.diagonal().real.tolist(), span.start):
                values[k][name] = value + 0.0
            spread = np.abs(table - table[0, 0] * np.eye(len(table))).max()
            is_open = spread > _SAME_VALUE * np.linalg.norm(images[:, span])
            is_wanted = span.start < wanted.stop and span.stop > wanted.start
            may_have_more_copies = span.stop == wanted.stop + _EXTRA_LEVELS[-1]
            if is_wanted and (is_open or may_have_more_copies):
                open_choices.setdefault(name, max(span.start, wanted.start))
    if not open_choices:
        return values, []
    return values, [
        f"level {min(open_choices.values())} is degenerate, so its value of "
        f"{listing(list(open_choices))} is a matter of choice: another mixture of its states gives "
        "another. A sector, or a small term that splits the level, settles it"
    ]


def _copies(levels: list[Level]) -> list[slice]:
    """Return the runs of levels that cannot be told apart."""
    starts = [0]
    for k, (lower, upper) in enumerate(pairwise(levels), 1):
        mixing = _MIXED * (lower.residual + upper.residual)
        if upper.value - lower.value > max(mixing, lower.bound + upper.bound):
            starts.append(k)
    return [slice(*ends) for ends in pairwise([*starts, len(levels)])]


def _applied(observable: LoadedTerms | Matrix, states: np.ndarray) -> np.ndarray:
    """Return the observable times each column."""
    if isinstance(observable, Terms):
        return applied(observable, states)
    entries = observable.sparse()
    images = np.zeros(states.shape, np.result_type(states, entries.dtype))
    for row, col, data in entries.chunks():
        if len(row):
            first, end = row.min(), row.max() + 1
            images[first:end] += (
                coo_array((data, (row - first, col)), (end - first, len(states))) @ states
            )
    return images
