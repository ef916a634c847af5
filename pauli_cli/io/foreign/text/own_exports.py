"""What our own exports hold beside plain terms: their padding and cuts, or a solver's result."""

import math
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from pauli_cli.core.bit_strings import BitStrings
from pauli_cli.core.dropped import Dropped
from pauli_cli.core.energies import Energy, SolverResult
from pauli_cli.core.errors import PauliError
from pauli_cli.core.fact_text import as_text
from pauli_cli.core.terms import LoadedTerms
from pauli_cli.io.foreign.text.fields import Fields


def as_result(root: Any) -> SolverResult | None:
    if not isinstance(root, Fields) or not {"energies", "warnings"} <= {str(k) for k, _ in root}:
        return None
    with suppress(KeyError, TypeError, ValueError, AttributeError, OverflowError):
        result = SolverResult.from_json(_plain(root))
        if all(map(_is_sound, result.energies)) and _is_of_one_solver(result):
            as_text(result.as_json())  # which reads every other field
            return result
    raise PauliError("it looks like a result of pauli, but is not whole; export it again")


def with_padding(terms: LoadedTerms, dimension: object, delta: complex | None) -> LoadedTerms:
    if type(dimension) is float and dimension.is_integer():
        dimension = int(dimension)
    if not isinstance(dimension, int) or not 1 <= dimension <= terms.dimension or delta is None:
        raise PauliError(
            "its dimension or delta does not go with its qubits; correct or remove them"
        )
    return replace(terms, dimension=dimension, delta=delta if delta.imag else delta.real)


def with_positions(terms: LoadedTerms, listed: Any) -> LoadedTerms:
    if listed is None:
        return terms
    are_integers = isinstance(listed, list) and all(type(each) is int for each in listed)
    if not are_integers or not BitStrings.are_valid(np.array(listed), terms.num_qubits):
        raise PauliError(
            "its positions are not distinct bit strings of its qubits; export it again"
        )
    return replace(terms, dimension=len(listed), placed=np.array(listed, np.int64))


def with_dropped(terms: LoadedTerms, stated: Any) -> LoadedTerms:
    match stated:
        case None:
            return terms
        case [int(count), int(one_norm) | float(one_norm)] if count >= 0 and one_norm >= 0:
            return replace(terms, dropped=Dropped(count, float(one_norm)))
    raise PauliError("its field dropped is not a count and a 1-norm; correct or remove it")


def _is_sound(row: Energy) -> bool:
    numbers = row.energy, row.std_error, *row.observables.values()
    return all(map(math.isfinite, numbers)) and type(row.level) is int


def _is_of_one_solver(result: SolverResult) -> bool:
    bounds, rows = result.error_bounds, result.energies
    return len({row.backend == "exact" for row in rows}) == 1 and len(bounds or rows) == len(rows)


def _plain(node: Any) -> Any:
    if isinstance(node, Fields):
        return {key: _plain(value) for key, value in node}
    return list(map(_plain, node)) if isinstance(node, list) else node
