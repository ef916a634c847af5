"""The placement "auto": transform the matrix in several candidate spaces, and keep the best."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from pauli_cli.data.matrices import Entries, Matrix, SparseMatrix
from pauli_cli.data.space import Space, qubits_of
from pauli_cli.placement import annealing
from pauli_cli.placement.factor_padding import BYTES_AN_ENTRY, load_entries
from pauli_cli.placement.factorizations import likely_factors
from pauli_cli.placement.layout import describe, laid_out, permuted
from pauli_cli.placement.rules import RULES
from pauli_cli.runtime import kernels
from pauli_cli.runtime.errors import PauliError, counted, log
from pauli_cli.runtime.option_names import option
from pauli_cli.transform.dtype_guess import DtypeGuess, settle
from pauli_cli.transform.kernel.kernel_types import Operation
from pauli_cli.transform.sparse.classes import SparseTransform

_MOST_ENTRIES = 1 << 22
_FEW_ENTRIES = 1 << 16  # with more, a matrix must be sparse
_HIGHEST_DENSITY = 1 / 8
_ROOM_FOR_PADDING = 8  # entries of the padded matrix, for each of the matrix's
_QUICK_COEFFICIENTS = 1 << 22  # a transform of so many takes a few hundredths of a second
_FACTORIZATIONS_IF_QUICK = 6
_QUBITS_WORTH_A_MENTION = 2
_GAIN_WORTH_A_MENTION = 4
_ROUND_OFF = 1e-12


class _Cost(NamedTuple):
    terms: int
    one_norm: float
    """Without the identity."""
    has_zero_delta: bool = False
    """Whether the padding's diagonal averages zero, which may make the operator singular."""

    @property
    def product(self) -> float:
        """Roughly the cost of a block encoding: gates for the terms, repetitions for the norm."""
        return self.terms * self.one_norm

    def is_within(self, other: "_Cost") -> bool:
        """Tell whether it is in no respect worse than the other cost."""
        if self.has_zero_delta and not other.has_zero_delta:
            return False
        return self.terms <= other.terms and self.one_norm <= other.one_norm * (1 + _ROUND_OFF)

    def __str__(self) -> str:
        return f"{counted(self.terms, 'term')} with 1-norm {self.one_norm:.4g} without I"


@dataclass
class _Search:
    """The best space so far, among those that are in no respect worse than the first."""

    entries: Entries
    best: Space
    budget: int
    threads: int

    def __post_init__(self) -> None:
        n = self.best.dimension
        self.matrix = SparseMatrix.from_arrays(*self.entries, (n, n))
        self._negligible = _ROUND_OFF * np.abs(self.entries.data.view(float)).max(initial=0.0)
        self.first_cost = self.best_cost = self.cost_of(self.best, math.inf)

    def consider(self, space: Space) -> None:
        """Make the space the best one, if it is."""
        cost = self.cost_of(space, self.first_cost.terms)
        is_cheaper = cost.product < self.best_cost.product * (1 - _ROUND_OFF)
        if is_cheaper and cost.is_within(self.first_cost):
            self.best, self.best_cost = space, cost

    def cost_of(self, space: Space, most_terms: float) -> _Cost:
        """Return the cost of the matrix's terms, counted only until they exceed `most_terms`.

        It is infinite if the padded matrix does not fit in memory.
        """
        try:
            whole, space = laid_out(self.matrix, space, self.budget)
        except PauliError:
            return _Cost(4**space.num_qubits, math.inf)
        source = SparseTransform(
            Operation.DECOMPOSE, whole, space.num_qubits, self.budget, self.threads
        )

        def add_up(guess: DtypeGuess) -> _Cost:
            terms, one_norm = 0, 0.0
            for index, values in source.results(guess):
                terms += len(values)
                with np.errstate(over="ignore"):
                    one_norm += float(np.abs(values[index != 0]).sum())
                if terms > most_terms:
                    break
            return _Cost(terms, one_norm, space.is_padded and abs(space.delta) <= self._negligible)

        return settle(source.operation, add_up, source.starts_real())


def best_space(matrix: Matrix, binary: Space, may_factor: bool, budget: int, threads: int) -> Space:
    """Return the cheapest space found on as many qubits as `binary`, and announce it.

    The candidates are other rules for padding, tensor factors, and positions from annealing.
    """
    n, num_qubits = matrix.dimension, binary.num_qubits
    obstacle = _why_not_to_try(matrix, num_qubits, budget)
    if obstacle:
        log.info(f"kept the binary placement: {obstacle}")
        return binary
    entries = load_entries(matrix, budget)
    search = _Search(entries, binary, budget, threads)
    other_rules = _other_rules(binary)
    for name in other_rules:
        search.consider(replace(binary, padding=name))

    is_quick = (len(np.unique(entries.row ^ entries.col)) << num_qubits) <= _QUICK_COEFFICIENTS
    tries = _FACTORIZATIONS_IF_QUICK if is_quick else 1
    likely = likely_factors(entries, n, num_qubits + _QUBITS_WORTH_A_MENTION) if may_factor else []
    factor_rules = [binary.padding, *(name for name in other_rules if RULES[name].pads_by_factor)]
    for factors in [each for each in likely if qubits_of(each) <= num_qubits][:tries]:
        for rule in factor_rules:
            search.consider(replace(binary, factors=factors, padding=rule))

    obstacle = _why_not_to_anneal(entries, n, num_qubits)
    if not obstacle and search.best_cost.one_norm:
        whole = load_entries(laid_out(search.matrix, binary, budget)[0], budget)
        for destinations in annealing.search(whole, num_qubits, threads):
            search.consider(permuted(binary, destinations))

    _announce(search, binary, obstacle)
    if is_quick:
        wider = [each for each in likely if qubits_of(each) > num_qubits][:tries]
        _mention_more_qubits(
            search, [replace(binary, num_qubits=qubits_of(each), factors=each) for each in wider]
        )
    return search.best


def _other_rules(binary: Space) -> list[str]:
    """Return the other rules for padding to try. There are none if the user has chosen one."""
    if binary.padding != "auto" or not binary.is_padded:
        return []
    return [name for name, rule in RULES.items() if rule.is_tried_by_auto and name != "auto"]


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


def _why_not_to_anneal(entries: Entries, dimension: int, num_qubits: int) -> str:
    """Return why annealing is left out, or ""."""
    if num_qubits > annealing.MOST_QUBITS:
        return f"it takes {annealing.MOST_QUBITS} qubits at the most"
    if len(entries.data) > annealing.MOST_ENTRIES_A_ROW * dimension:
        return "the matrix is too dense"
    return "" if kernels.COMPILED else "it needs the compiled kernel"


def _announce(search: _Search, binary: Space, obstacle: str) -> None:
    if search.best is binary:
        outcome = f"found nothing better than the binary placement: {search.first_cost}"
    else:
        chosen = describe(search.best)
        outcome = f"chose {chosen}: {search.best_cost}, in place of {search.first_cost}"
    if obstacle:
        outcome += f"; there was no search over positions, as {obstacle}"
    log.info(outcome)


def _mention_more_qubits(search: _Search, wider: list[Space]) -> None:
    """Tell the user if one of these spaces, on more qubits, is far cheaper than the best."""
    chosen = search.best_cost
    costs = [(search.cost_of(space, chosen.terms), space) for space in wider]
    gains = [
        (cost, space)
        for cost, space in costs
        if cost.is_within(chosen) and _GAIN_WORTH_A_MENTION * cost.product < chosen.product
    ]
    if gains:
        cost, space = min(gains, key=lambda gain: gain[0].product)
        log.info(f"{option('qubits', space.num_qubits)} would allow {describe(space)}: {cost}")
