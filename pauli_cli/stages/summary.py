"""What `pauli show` says of a file, as plain data."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from pauli_cli.data.arrays import as_double
from pauli_cli.data.expansions import Chunk, Expansion, Survey
from pauli_cli.data.indices import is_identity
from pauli_cli.data.labels import to_labels
from pauli_cli.data.magnitudes import Magnitudes
from pauli_cli.data.matrices import DenseMatrix, Matrix, check_finite
from pauli_cli.data.origin import Origin
from pauli_cli.data.results import SolverResult
from pauli_cli.data.space import Space
from pauli_cli.data.tags import tags_in
from pauli_cli.data.terms import Terms
from pauli_cli.io.document import Input, Provenance
from pauli_cli.io.files.restage import blocks, check_chunks_fit
from pauli_cli.io.reader import open_document
from pauli_cli.report.weights import count_consecutive, count_listed
from pauli_cli.runtime.progress import task
from pauli_cli.runtime.resources import memory_budget
from pauli_cli.transform.cut.rules import Cut, check_ranking_fits, fewest_within, largest

_SHARES = (0.1, 0.01, 0.001)
_RANKED_TERMS = 1 << 22
_NEGLIGIBLE_AMPLITUDE = 1e-10


def summarize(request: Input, top: int, memory: int | None) -> dict[str, Any]:
    budget = memory_budget(memory)
    with open_document(request) as document:
        content = document.content
        if isinstance(content, SolverResult):
            facts = describe_energies(content, document.provenance, top)
        elif isinstance(content, Expansion):
            facts = _expansion(content, top, budget)
        else:
            facts = _matrix(content, budget)
        provenance = document.provenance
        origin = content.origin if isinstance(content, SolverResult) else content.space.origin
        if origin.block_states is not None:
            facts["block_states"] = origin.block_states.tolist()
        return {
            "kind": document.kind,
            **facts,
            **_tags(provenance),
            "provenance": provenance.stages,
        }


def describe_energies(result: SolverResult, provenance: Provenance, top: int) -> dict[str, Any]:
    if result.states is None:
        return result.as_json() | _tags(provenance)
    states = [
        {"level": level, "largest": _amplitudes(state, result.origin, top)}
        for level, state in enumerate(result.states.T)
    ]
    modes = {} if result.origin.modes is None else {"modes": result.origin.modes.tolist()}
    return result.as_json() | _tags(provenance) | modes | {"states": states}


def _tags(provenance: Provenance) -> dict[str, Any]:
    return {"tags": tags} if (tags := tags_in(provenance.stages)) else {}


def _amplitudes(state: np.ndarray, origin: Origin, top: int) -> list[dict[str, Any]]:
    """Each with its basis state's number in the original matrix."""
    rows = np.flatnonzero(np.abs(state) > _NEGLIGIBLE_AMPLITUDE)
    rows, values = largest([Chunk(rows.view(np.uint64), state[rows])], top)
    listed = []
    numbers = origin.state_numbers(rows).tolist()
    for row, number, value in zip(rows.tolist(), numbers, values.tolist(), strict=True):
        facts: dict[str, Any] = {"state": number}
        if origin.bits is not None:
            facts["bits"] = f"{number:0{origin.bits}b}"
        if origin.fock_states is not None:
            facts["occupations"] = origin.fock_states[row].tolist()
        listed.append(facts | {"amplitude": _without_round_off(value)})
    return listed


def _without_round_off(amplitude: complex) -> complex:
    real, imag = (
        part * (abs(part) > _NEGLIGIBLE_AMPLITUDE) + 0.0
        for part in (amplitude.real, amplitude.imag)
    )
    return complex(real, imag) if imag else real


def _matrix(matrix: Matrix, budget: int) -> dict[str, Any]:
    if isinstance(matrix, DenseMatrix):
        storage, count = "dense", _count_dense(matrix, budget)
    else:
        parts = map(check_finite, matrix.chunks())
        storage, count = "sparse", sum(int(np.count_nonzero(part.data)) for part in parts)
    n = matrix.dimension
    return {"dimension": n, "dtype": matrix.dtype.name, "storage": storage, "non_zeros": count}


def _count_dense(matrix: DenseMatrix, budget: int) -> int:
    check_chunks_fit(matrix.array, budget)
    count = 0
    with task("Reading", math.prod(matrix.array.shape)) as advance:
        for region in blocks(matrix.array):
            block = matrix.check_finite(as_double(matrix.array[region]))
            count += int(np.count_nonzero(block))
            advance(block.size)
    return count


def _placement(space: Space) -> str:
    """Say how the rows got their bit strings."""
    if space.placement == "auto":
        return "auto"
    if space.listed is not None:
        return "by its positions"
    factors = f", factors {list(space.factors)}" if len(space.factors) > 1 else ""
    return space.placement + factors


def _expansion(content: Expansion, top: int, budget: int) -> dict[str, Any]:
    facts = {
        "num_qubits": content.num_qubits,
        "dimension": content.dimension,
        "delta": content.space.delta,
        "dtype": content.dtype.name,
        "storage": "dense" if content.index is None else "sparse",
    }
    if content.space.is_placed:
        facts["placement"] = _placement(content.space)
    check_chunks_fit(content.coefficients, budget)
    if not isinstance(content, Terms):
        return facts | {"non_zeros": sum(len(chunk.values) for chunk in content.chunks())}
    check_ranking_fits(top, content.num_qubits, budget)
    by_weight: list[np.ndarray] = []

    identity = [content.coefficients[: 1 if content.index is None else 0]]

    def count_weights(span: slice, present: np.ndarray) -> None:
        if content.index is None:
            by_weight.append(count_consecutive(span.start, present, content.num_qubits))
            return
        index = content.index[span]
        by_weight.append(count_listed(index[present], content.num_qubits))
        identities = is_identity(index)
        if identities.any():
            identity.append(content.coefficients[span][identities])

    survey = content.survey(count_weights)
    weights = sum(by_weight, np.zeros(content.num_qubits + 1, int)).tolist()
    exactly = len(content.coefficients) <= _RANKED_TERMS
    magnitudes = survey.magnitudes
    floor = Cut(max_terms=top).floor(magnitudes, complete=True) if top else math.inf
    index, values = largest(survey.above(floor), top)
    terms = zip(to_labels(index, content.num_qubits), values.tolist(), strict=True)
    return facts | {
        **_sizes(survey, exactly),
        "without_identity": _sizes(_without_identity(survey, np.concatenate(identity)), exactly),
        "terms_by_weight": weights,
        "largest": [{"label": label, "coefficient": value} for label, value in terms],
    }


def _sizes(survey: Survey, exactly: bool) -> dict[str, Any]:
    count, one_norm = survey.magnitudes.count, survey.magnitudes.one_norm
    needed = [
        {"error_share": share, "num_terms": fewest_within(survey, share * one_norm, exactly)}
        for share in (_SHARES if one_norm < math.inf else ())
    ]
    return {"num_terms": count, "one_norm": one_norm, "terms_needed": needed}


def _without_identity(survey: Survey, identity: np.ndarray) -> Survey:
    """The identity costs no shot and no gate."""

    def between(floor: float, ceiling: float) -> Iterator[Chunk]:
        return (
            chunk.where(~is_identity(chunk.indices)) for chunk in survey.between(floor, ceiling)
        )

    return Survey(survey.magnitudes - Magnitudes.of(as_double(identity)), between, survey.threads)
