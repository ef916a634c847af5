"""The placement "auto": transform the matrix in several candidate spaces, and keep the best."""

from dataclasses import replace
from typing import Any

import numpy as np

from pauli_cli.data.matrices import Entries, Matrix
from pauli_cli.data.space import Space, qubits_of
from pauli_cli.placement import annealing
from pauli_cli.placement.factor_padding import BYTES_AN_ENTRY, load_entries
from pauli_cli.placement.factorizations import likely_factors
from pauli_cli.placement.injection import Injection
from pauli_cli.placement.layout import (
    describe,
    has_constant_padding,
    laid_out,
    permuted,
    renumbered,
)
from pauli_cli.placement.ranking import Ranking
from pauli_cli.placement.rules import RULES
from pauli_cli.runtime import kernels
from pauli_cli.runtime.errors import log
from pauli_cli.runtime.option_names import option

_MOST_ENTRIES = 1 << 22
_FEW_ENTRIES = 1 << 16  # a matrix with more is searched only up to the density below
_HIGHEST_DENSITY = 1 / 8
_ROOM_FOR_PADDING = 8  # entries of the padded matrix, for each of the matrix's
_QUICK_COEFFICIENTS = 1 << 22  # this many are computed in a few hundredths of a second
_FACTORIZATIONS_IF_QUICK = 6
_MESH_PLACEMENTS = 2
_QUBITS_WORTH_A_MENTION = 2
_GAIN_WORTH_A_MENTION = 4


def best_space(
    matrix: Matrix, binary: Space, injection: Injection, budget: int, threads: int
) -> Space:
    """Return the cheapest space found on as many qubits as `binary`, and announce it.

    The candidates are other rules for padding and tensor factors, for the rows as they are and in
    the order of any grid that they form. Then come positions for a mesh, and from annealing.
    """
    n, num_qubits = matrix.dimension, binary.num_qubits
    obstacle = _why_not_to_try(matrix, num_qubits, budget)
    if obstacle:
        log.info(f"kept the binary placement: {obstacle}")
        return binary
    from pauli_cli.placement.graphs import graph_of, order_of_grid  # SciPy takes long to import

    entries = load_entries(matrix, budget)
    ranking = Ranking(entries, binary, injection.dilate, budget, threads)
    spaces, wider = _spaces_by_rule(entries, binary, injection)
    ranking.consider(spaces[1:])

    graph = graph_of(entries, n)
    numbers = order_of_grid(graph, injection.factors)
    if numbers is not None and not np.array_equal(numbers, np.arange(n)):
        in_order = Entries(numbers[entries.row], numbers[entries.col], entries.data)
        spaces, also_wider = _spaces_by_rule(in_order, binary, injection)
        ranking.consider(renumbered(space, numbers) for space in spaces)
        wider += [renumbered(space, numbers) for space in also_wider]

    # A mesh's positions are irregular, so each XOR class brings nearly all its 2^Q terms, and it
    # takes about Q classes to connect all rows. They will hardly beat Q·2^Q terms.
    may_gain = ranking.best_cost.is_bound or ranking.best_cost.terms > num_qubits << num_qubits
    is_sparse = len(entries.data) <= annealing.MOST_ENTRIES_A_ROW * n
    for_a_mesh = []
    if may_gain and is_sparse and has_constant_padding(binary):
        for_a_mesh = _positions_for_a_mesh(entries, graph, num_qubits, threads)
        ranking.consider(binary.with_positions(strings, None) for strings in for_a_mesh)

    obstacle = _why_not_to_anneal(is_sparse, num_qubits)
    if not obstacle and ranking.best_cost.one_norm:
        whole = load_entries(laid_out(ranking.matrix, binary, budget)[0], budget)
        found = annealing.search(whole, num_qubits, threads)
        ranking.consider(permuted(binary, destinations) for destinations in found)

    ranking.finish()
    _announce(ranking, "" if for_a_mesh else obstacle)
    _mention_more_qubits(ranking, wider)
    return ranking.best


def _spaces_by_rule(
    entries: Entries, binary: Space, injection: Injection
) -> tuple[list[Space], list[Space]]:
    """Return `binary` and its variants in padding and factors; and some that need more qubits."""
    num_qubits = binary.num_qubits
    rules = _rules_to_try(binary, injection)
    spaces = [replace(binary, padding=name) for name in rules]
    if injection.factors is not None:
        return spaces, []
    classes = int(np.count_nonzero(np.bincount(entries.row ^ entries.col)))
    is_quick = (classes << num_qubits) <= _QUICK_COEFFICIENTS
    likely = likely_factors(entries, binary.dimension, num_qubits + _QUBITS_WORTH_A_MENTION)
    fitting = [each for each in likely if qubits_of(each) <= num_qubits]
    factor_rules = [rules[0], *(name for name in rules[1:] if RULES[name].pads_by_factor)]
    for factors in fitting[: _FACTORIZATIONS_IF_QUICK if is_quick else 1]:
        spaces += [replace(binary, factors=factors, padding=rule) for rule in factor_rules]
    wider = [each for each in likely if is_quick and qubits_of(each) > num_qubits]
    rule = "auto" if injection.leaves_padding_open else binary.padding
    return spaces, [
        replace(binary, num_qubits=qubits_of(factors), factors=factors, padding=rule)
        for factors in wider[:_FACTORIZATIONS_IF_QUICK]
    ]


def _positions_for_a_mesh(
    entries: Entries, graph: Any, num_qubits: int, threads: int
) -> list[np.ndarray]:
    """Return the most promising lists of bit strings that follow the graph, if there are any."""
    from pauli_cli.placement.meshes import placements

    starts = placements(graph, num_qubits)[:_MESH_PLACEMENTS]
    if not (starts and kernels.COMPILED):
        return starts
    return [*annealing.refine(entries, starts, num_qubits, threads), starts[0]]


def _rules_to_try(binary: Space, injection: Injection) -> list[str]:
    """Return the space's own rule for padding, and then any others that may take its place."""
    assert binary.padding is not None
    if not (injection.leaves_padding_open and binary.is_padded):
        return [binary.padding]
    others = (name for name, rule in RULES.items() if rule.is_tried_by_auto)
    return list(dict.fromkeys([binary.padding, *others]))


def _why_not_to_try(matrix: Matrix, num_qubits: int, budget: int) -> str:
    """Return why no candidate is tried, or "". Each needs the list of all entries in memory."""
    most = min(_MOST_ENTRIES, budget // (_ROOM_FOR_PADDING * BYTES_AN_ENTRY))
    count = 0
    for part in matrix.sparse().chunks():
        count += len(part.data)
        if count > max(_FEW_ENTRIES, _HIGHEST_DENSITY * matrix.dimension**2):
            return "the matrix is too dense for another to pay"
        if max(count, 1 << num_qubits) > most:
            where = "" if most == _MOST_ENTRIES else " in this memory"
            return f"auto takes up to {most:,} rows and entries{where}"
    return "" if count else "the matrix is zero"


def _why_not_to_anneal(is_sparse: bool, num_qubits: int) -> str:
    """Return why annealing is left out, or ""."""
    if num_qubits > annealing.MOST_QUBITS:
        return f"it takes {annealing.MOST_QUBITS} qubits at the most"
    if not is_sparse:
        return "the matrix is too dense"
    return "" if kernels.COMPILED else "it needs the compiled kernel"


def _announce(ranking: Ranking, obstacle: str) -> None:
    if ranking.best is ranking.first:
        outcome = f"found nothing better than the binary placement: {ranking.first_cost}"
    else:
        chosen = describe(ranking.best, ranking.dilate)
        outcome = f"chose {chosen}: {ranking.best_cost}, in place of {ranking.first_cost}"
    if obstacle:
        outcome += f"; there was no search over positions, as {obstacle}"
    log.info(outcome)
    if ranking.passed_over and ranking.passed_over[0].is_below(ranking.best_cost):
        cost, space, reason = ranking.passed_over
        log.info(f"{describe(space, ranking.dilate)} would give {cost}, but {reason}")


def _mention_more_qubits(ranking: Ranking, wider: list[Space]) -> None:
    """Tell the user if one of these spaces, on more qubits, is far cheaper than the best."""
    chosen = ranking.best_cost
    costs = [(ranking.cost_of(space, chosen), space) for space in wider]
    gains = [
        (cost, space)
        for cost, space in costs
        if cost.is_within(chosen) and _GAIN_WORTH_A_MENTION * cost.product < chosen.product
    ]
    for cost, space in sorted(gains, key=lambda gain: gain[0].product):
        if not ranking.objection_to_padding(space):
            qubits = (space.dilated() if ranking.dilate else space).num_qubits
            options = describe(space, ranking.dilate)
            log.info(f"{option('qubits', qubits)} would allow {options}: {cost}")
            return
