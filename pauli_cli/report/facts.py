"""The facts about terms or a result that the commands print, as plain data.

`--json` prints them as they are, and `text.py` lays them out for people.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from pauli_cli.data.arrays import as_double
from pauli_cli.data.expansions import Chunk, Expansion, Survey
from pauli_cli.data.indices import is_identity
from pauli_cli.data.labels import to_labels, weights
from pauli_cli.data.magnitudes import Magnitudes
from pauli_cli.data.results import SolverResult
from pauli_cli.data.space import Space
from pauli_cli.data.states import States
from pauli_cli.data.tags import tags_in
from pauli_cli.data.terms import Terms
from pauli_cli.transform.cut.rules import Cut, check_ranking_fits, fewest_within, largest

_ERROR_SHARES = (0.1, 0.01, 0.001)
"""Fractions of the 1-norm. The facts say how many terms a cut that drops so much would keep."""
MOST_RANKED_TERMS = 1 << 22
"""Up to so many coefficients, those counts are exact. Beyond, they are close upper bounds."""
_NEGLIGIBLE_AMPLITUDE = 1e-10
_ROW_QUBITS = 5  # a row of the table in `_count_consecutive` has 4^5 indices


def describe_energies(
    result: SolverResult, stages: list[dict[str, Any]], top: int
) -> dict[str, Any]:
    """Return the facts of a result, with the `top` largest amplitudes of any states.

    `stages` is its provenance, which holds the tags.
    """
    if result.states is None:
        return result.as_json() | describe_tags(stages)
    states = [
        {"level": level, "largest": _amplitudes(state, result.basis_states, top)}
        for level, state in enumerate(result.states.T)
    ]
    modes = {} if result.origin.modes is None else {"modes": result.origin.modes.tolist()}
    return result.as_json() | describe_tags(stages) | modes | {"states": states}


def describe_tags(stages: list[dict[str, Any]]) -> dict[str, Any]:
    """Return the user's tags in a provenance under the key "tags", or nothing if it has none."""
    tags = tags_in(stages)
    return {"tags": tags} if tags else {}


def _amplitudes(state: np.ndarray, states: States, top: int) -> list[dict[str, Any]]:
    """Return the `top` largest amplitudes, each with its basis state in the original matrix."""
    rows = np.flatnonzero(np.abs(state) > _NEGLIGIBLE_AMPLITUDE)
    rows, values = largest([Chunk(rows.view(np.uint64), state[rows])], top)
    listed, origin, rows = [], states.origin, rows.view(np.int64)
    numbers = origin.state_numbers(rows).tolist()
    for row, number, value in zip(rows.tolist(), numbers, values.tolist(), strict=True):
        facts: dict[str, Any] = {"state": number}
        if origin.bits is not None:
            facts["bits"] = f"{number:0{origin.bits}b}"
        if origin.fock_states is not None or states.are_printed_by_level:
            name = "levels" if states.are_printed_by_level else "occupations"
            facts[name] = states.levels(np.array([row]))[0].tolist()
        listed.append(facts | {"amplitude": _without_round_off(value)})
    return listed


def _without_round_off(amplitude: complex) -> complex:
    """Return the amplitude, with a negligible real or imaginary part set to zero."""
    real, imag = (
        part if abs(part) > _NEGLIGIBLE_AMPLITUDE else 0.0
        for part in (amplitude.real, amplitude.imag)
    )
    return complex(real, imag) if imag else real


def _placement(space: Space) -> str:
    """Say how the rows got their bit strings."""
    if space.placement == "auto":
        return "auto"
    if space.listed is not None:
        return "by its positions"
    factors = f", factors {list(space.factors)}" if len(space.factors) > 1 else ""
    return space.placement + factors


def describe_expansion(content: Expansion, top: int, budget: int) -> dict[str, Any]:
    """Return the facts of terms or of injected coordinates, with the `top` largest terms."""
    facts = {
        "num_qubits": content.num_qubits,
        "dimension": content.dimension,
        "delta": content.space.delta,
        "dtype": content.dtype.name,
        "storage": "dense" if content.index is None else "sparse",
    }
    if content.space.is_placed:
        facts["placement"] = _placement(content.space)
    if not isinstance(content, Terms):
        return facts | {"non_zeros": sum(len(chunk.values) for chunk in content.chunks())}
    check_ranking_fits(top, content.num_qubits, budget)
    # The survey's one pass over the file also counts the weights, and finds the identity term.
    by_weight: list[np.ndarray] = []
    identity = [content.coefficients[: 1 if content.index is None else 0]]

    def count_weights(span: slice, present: np.ndarray) -> None:
        if content.index is None:
            by_weight.append(_count_consecutive(span.start, present, content.num_qubits))
            return
        index = content.index[span]
        by_weight.append(_count_listed(index[present], content.num_qubits))
        identities = is_identity(index)
        if identities.any():
            identity.append(content.coefficients[span][identities])

    survey = content.survey(count_weights)
    terms_by_weight = sum(by_weight, np.zeros(content.num_qubits + 1, int)).tolist()
    exactly = len(content.coefficients) <= MOST_RANKED_TERMS
    magnitudes = survey.magnitudes
    floor = Cut(max_terms=top).floor(magnitudes, complete=True) if top else math.inf
    index, values = largest(survey.above(floor), top)
    terms = zip(to_labels(index, content.num_qubits), values.tolist(), strict=True)
    return facts | {
        **_sizes(survey, exactly),
        "without_identity": _sizes(_without_identity(survey, np.concatenate(identity)), exactly),
        "terms_by_weight": terms_by_weight,
        "largest": [{"label": label, "coefficient": value} for label, value in terms],
    }


def _sizes(survey: Survey, exactly: bool) -> dict[str, Any]:
    """Return the count and 1-norm of the terms, and how many are needed for each error share."""
    count, one_norm = survey.magnitudes.count, survey.magnitudes.one_norm
    needed = [
        {"error_share": share, "num_terms": fewest_within(survey, share * one_norm, exactly)}
        for share in (_ERROR_SHARES if one_norm < math.inf else ())
    ]
    return {"num_terms": count, "one_norm": one_norm, "terms_needed": needed}


def _without_identity(survey: Survey, identity: np.ndarray) -> Survey:
    """Return the survey less the identity term, which costs no shot and no gate."""

    def between(floor: float, ceiling: float) -> Iterator[Chunk]:
        return (
            chunk.where(~is_identity(chunk.indices)) for chunk in survey.between(floor, ceiling)
        )

    return Survey(survey.magnitudes - Magnitudes.of(as_double(identity)), between, survey.threads)


def _count_listed(index: np.ndarray, num_qubits: int) -> np.ndarray:
    """Return the number of terms with each weight from 0 to Q."""
    return np.bincount(weights(index), minlength=num_qubits + 1)[: num_qubits + 1]


def _count_consecutive(first: int, present: np.ndarray, num_qubits: int) -> np.ndarray:
    """Return how many terms have each weight. `present[k]` says if the index `first + k` is one.

    With the indices laid out as a table, the weight of each is that of its row plus that of its
    column. So the rows of one weight are added up first.
    """
    width = min(len(present), 4**_ROW_QUBITS)
    present = present.reshape(-1, width)
    of_rows = weights(first + width * np.arange(len(present), dtype=np.uint64))
    of_columns, counts = weights(np.arange(width)), np.zeros(num_qubits + 1, np.int64)
    for weight in np.unique(of_rows):
        columns = present[of_rows == weight].sum(axis=0, dtype=np.int32)
        counts += np.bincount(of_columns + weight, columns, len(counts)).astype(np.int64)
    return counts
