"""Other operators, brought into the Hamiltonian's basis, and their values in its levels."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.sparse import coo_array

from pauli_cli.core.adapters import Operator, as_operator
from pauli_cli.core.bit_strings import BitStrings
from pauli_cli.core.errors import PauliError, listing, quoted
from pauli_cli.core.expansions import Coordinates
from pauli_cli.core.labels import qubits_for
from pauli_cli.core.matrices import Matrix
from pauli_cli.core.space import Space
from pauli_cli.core.tags import RESERVED
from pauli_cli.core.terms import Terms
from pauli_cli.solvers.exact.hamiltonian import Hamiltonian, from_matrix, from_terms
from pauli_cli.solvers.exact.hermitian import NotHermitian, hermitian_terms
from pauli_cli.solvers.exact.levels import Level, lowest_levels
from pauli_cli.transform.restriction import restrict, unembedded

_PARTNERS = (1, 3, 9)  # further levels to ask for, until the last one's copies have all come
_MIXED = 1e4  # residuals; the states of closer levels are mixed by more than a part in so many
_SAME_VALUE = 1e-7


def fitted_observables(observe: Mapping[str, Any], operator: Operator) -> dict[str, Terms | Matrix]:
    """Each as terms on the operator's qubits, or as a matrix on its rows."""
    fitted = {}
    for name, observable in observe.items():
        if not isinstance(name, str) or name in (*RESERVED, "", "gap", "particles"):
            raise PauliError(f"{name!r} cannot name an observable; choose another name")
        try:
            fitted[name] = _fitted(_checked(as_operator(observable)), operator)
        except PauliError as error:
            raise PauliError(f"the observable {quoted(name)}: {error}") from None
    return fitted


def _checked(observable: Operator) -> Terms | Matrix:
    """Whether it is Hermitian."""
    if isinstance(observable, Coordinates):
        observable = observable.matrix()
    try:
        if isinstance(observable, Terms):
            return hermitian_terms(observable.load(), forced=False)
        from_matrix(observable, hermitian=False)
    except NotHermitian:
        raise PauliError("it is not Hermitian, so it has no real value; give (A + A†)/2") from None
    return observable


def _fitted(observable: Terms | Matrix, operator: Operator) -> Terms | Matrix:
    size, n = observable.dimension, operator.dimension
    own, origin = operator.space, operator.space.origin
    padded_size = 1 << own.num_qubits
    sizes = [n, padded_size]
    if origin.block_states is not None:
        states = origin.block_states
        whole = origin.whole_dimension or int(max(size, states[-1] + 1))
        is_whole = size in (whole, 1 << qubits_for(whole))
        if is_whole and (origin.whole_dimension or size not in sizes):
            return restrict(unembedded(observable), BitStrings.of(states))
        sizes.insert(0, whole)
    if size not in (n, padded_size):
        wanted = " or ".join(f"{each:,}" for each in dict.fromkeys(sizes))
        raise PauliError(f"it has {size:,} states; give one with the operator's {wanted}")
    # With n states it goes by the user's rows, and with more by the operator's qubits.
    rows = own.positions if size > n else BitStrings(n)
    if not isinstance(observable, Terms):
        return restrict(observable, rows)
    if size == padded_size and observable.space.is_trivial:
        return replace(observable, space=Space(own.num_qubits, (n,), listed=rows.listed))
    return restrict(unembedded(observable), rows)


def levels_and_partners(hamiltonian: Hamiltonian, count: int) -> list[Level]:
    """The lowest levels, and as many more as show whether the last is degenerate."""
    for more in _PARTNERS:
        found = lowest_levels(hamiltonian, count + more)
        if len(found) < count + more or _copies(found)[-1].start >= count:
            break
    return found


def observed(
    observables: dict[str, Terms | Matrix],
    levels: list[Level],
    states: np.ndarray,
    rows: BitStrings | None,
    count: int,
) -> tuple[list[dict[str, float]], list[str]]:
    """The values in each level, and a warning for those that a degenerate level leaves open."""
    values: list[dict[str, float]] = [{} for _ in levels]
    open_choices: dict[str, int] = {}
    for name, observable in observables.items():
        images = _applied(observable, states, rows)
        for span in _copies(levels):
            table = states[:, span].conj().T @ images[:, span]
            for k, value in enumerate(table.diagonal().real.tolist(), span.start):
                values[k][name] = value + 0.0
            spread = np.abs(table - table[0, 0] * np.eye(len(table))).max()
            is_open = spread > _SAME_VALUE * np.linalg.norm(images[:, span])
            if span.start < count and (is_open or span.stop == count + _PARTNERS[-1]):
                open_choices.setdefault(name, span.start)
    if not open_choices:
        return values, []
    return values, [
        f"level {min(open_choices.values())} is degenerate, so its value of "
        f"{listing(list(open_choices))} is a matter of choice: another mixture of its states gives "
        "another. A sector, or a small term that splits the level, settles it"
    ]


def expectation(terms: Terms, state: np.ndarray) -> complex:
    """In a state of all the qubits."""
    matrix, _, _, constant = from_terms(terms, keep_padding=True)
    return complex(np.vdot(state, matrix @ state + constant * state))


def _copies(levels: list[Level]) -> list[slice]:
    """The spans of levels that cannot be told apart."""
    starts = [0]
    for k, (lower, upper) in enumerate(pairwise(levels), 1):
        mixing = _MIXED * (lower.residual + upper.residual)
        if upper.value - lower.value > max(mixing, lower.bound + upper.bound):
            starts.append(k)
    return [slice(*ends) for ends in pairwise([*starts, len(levels)])]


def _applied(observable: Terms | Matrix, states: np.ndarray, rows: BitStrings | None) -> np.ndarray:
    if isinstance(observable, Terms) and rows is None:
        matrix, _, _, constant = from_terms(observable)
        return np.transpose([matrix @ state + constant * state for state in states.T])
    whole = unembedded(observable)
    entries = restrict(whole, rows or BitStrings(len(states))).sparse()
    images = np.zeros(states.shape, np.result_type(states, entries.dtype))
    for row, col, data in entries.chunks():
        if len(row):
            first, end = row.min(), row.max() + 1
            images[first:end] += (
                coo_array((data, (row - first, col)), (end - first, len(states))) @ states
            )
    return images
