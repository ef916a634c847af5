"""`--placement auto`: of the layouts that come to mind, the one with the best real terms."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from pauli_cli.data.matrices import Entries, Matrix, SparseMatrix
from pauli_cli.data.space import Space, qubits_of
from pauli_cli.placement import annealing
from pauli_cli.placement.factorizations import likely_factors
from pauli_cli.placement.layout import BYTES_AN_ENTRY, describe, held, laid_out, shuffled
from pauli_cli.runtime import kernels
from pauli_cli.runtime.errors import PauliError, counted, log
from pauli_cli.transform.dtype_guess import DtypeGuess, settle
from pauli_cli.transform.kernel.kernel_types import Operation
from pauli_cli.transform.sparse.classes import SparseTransform

_MOST_ENTRIES = 1 << 22
_FEW_ENTRIES = 1 << 16
_MOST_FILLED = 1 / 8
_ROOM_TO_GROW = 8  # the padding's entries, for each of the matrix's
_QUICK_COEFFICIENTS = 1 << 22  # a transform of so many takes a few hundredths of a second
_FACTORIZATIONS_IF_QUICK = 6
_QUBITS_WORTH_A_MENTION = 2
_GAIN_WORTH_A_MENTION = 4
_ROUND_OFF = 1e-12


class _Price(NamedTuple):
    terms: int
    one_norm: float
    """Without the identity."""

    @property
    def product(self) -> float:
        """About the cost of a block encoding: gates for the terms, and repeats for the norm."""
        return self.terms * self.one_norm

    def is_within(self, other: "_Price") -> bool:
        return self.terms <= other.terms and self.one_norm <= other.one_norm * (1 + _ROUND_OFF)

    def __str__(self) -> str:
        return f"{counted(self.terms, 'term')} with 1-norm {self.one_norm:.4g} without I"


@dataclass
class _Contest:
    """The best layout so far, among those that are in no way worse than the first."""

    matrix: Matrix
    layout: Space
    budget: int
    threads: int

    def __post_init__(self) -> None:
        self.first = self.price = self.price_of(self.layout, math.inf)

    def enter(self, layout: Space) -> None:
        price = self.price_of(layout, self.first.terms)
        if price.is_within(self.first) and price.product < self.price.product * (1 - _ROUND_OFF):
            self.layout, self.price = layout, price

    def price_of(self, layout: Space, most_terms: float) -> _Price:
        """Counting stops once there are too many. What does not fit in memory cannot win."""
        try:
            whole, _ = laid_out(self.matrix, layout, self.budget)
        except PauliError:
            return _Price(4**layout.num_qubits, math.inf)
        source = SparseTransform(
            Operation.DECOMPOSE, whole, layout.num_qubits, self.budget, self.threads
        )

        def add_up(guess: DtypeGuess) -> _Price:
            terms, one_norm = 0, 0.0
            for index, values in source.results(guess):
                terms += len(values)
                with np.errstate(over="ignore"):
                    one_norm += float(np.abs(values[index != 0]).sum())
                if terms > most_terms:
                    break
            return _Price(terms, one_norm)

        return settle(source.operation, add_up, source.starts_real())


def best_layout(
    matrix: Matrix, binary: Space, may_factor: bool, budget: int, threads: int
) -> Space:
    n, num_qubits = matrix.dimension, binary.num_qubits
    if obstacle := _why_not_to_try(matrix, num_qubits, budget):
        log.info(f"kept the binary placement: {obstacle}")
        return binary
    entries = held(matrix, budget)
    contest = _Contest(SparseMatrix.from_arrays(*entries, (n, n)), binary, budget, threads)
    is_padded = n < 1 << num_qubits
    rules: tuple[str | None, ...] = (binary.padding,)
    if binary.padding == "auto" and is_padded:
        rules = ("auto", "low", "corner")
    for rule in rules[1:]:
        contest.enter(replace(binary, padding=rule))

    is_quick = len(np.unique(entries.row ^ entries.col)) << num_qubits <= _QUICK_COEFFICIENTS
    tries = _FACTORIZATIONS_IF_QUICK if is_quick else 1
    likely = likely_factors(entries, n, num_qubits + _QUBITS_WORTH_A_MENTION) if may_factor else []
    for factors in [each for each in likely if qubits_of(each) <= num_qubits][:tries]:
        for rule in (rule for rule in rules if rule != "low" or len(rules) == 1):
            contest.enter(replace(binary, factors=factors, padding=rule))

    obstacle = _why_not_to_search(entries, n, num_qubits)
    if not obstacle and contest.price.one_norm:
        whole = held(laid_out(contest.matrix, binary, budget)[0], budget)
        for shuffle in annealing.search(whole, num_qubits, threads):
            contest.enter(shuffled(binary, shuffle))

    _announce(contest, binary, obstacle)
    if is_quick:
        wider = [each for each in likely if qubits_of(each) > num_qubits][:tries]
        _mention_wider(
            contest, [replace(binary, num_qubits=qubits_of(each), factors=each) for each in wider]
        )
    return contest.layout


def _why_not_to_try(matrix: Matrix, num_qubits: int, budget: int) -> str:
    """Every layout is made from entries in memory, which is slow beside a dense transform."""
    most = min(_MOST_ENTRIES, budget // (_ROOM_TO_GROW * BYTES_AN_ENTRY))
    count = 0
    for part in matrix.sparse().chunks():
        count += len(part.data)
        if count > max(_FEW_ENTRIES, _MOST_FILLED * matrix.dimension**2):
            return "the matrix is too dense for another to pay"
        if max(count, 1 << num_qubits) > most:
            where = "" if most == _MOST_ENTRIES else " in this memory"
            return f"auto takes up to {most:,} rows and entries{where}"
    return "" if count else "the matrix is zero"


def _why_not_to_search(entries: Entries, dimension: int, num_qubits: int) -> str:
    if num_qubits > annealing.MOST_QUBITS:
        return f"it takes {annealing.MOST_QUBITS} qubits at the most"
    if len(entries.data) > annealing.MOST_ENTRIES_A_ROW * dimension:
        return "the matrix is too dense"
    return "" if kernels.COMPILED else "it needs the compiled kernel"


def _announce(contest: _Contest, binary: Space, obstacle: str) -> None:
    outcome = f"chose {describe(contest.layout)}: {contest.price}, in place of {contest.first}"
    if contest.layout is binary:
        outcome = f"found nothing better than the binary placement: {contest.first}"
    log.info(outcome + (f"; there was no search over positions, as {obstacle}" if obstacle else ""))


def _mention_wider(contest: _Contest, layouts: list[Space]) -> None:
    chosen = contest.price
    priced = [(contest.price_of(layout, chosen.terms), layout) for layout in layouts]
    gains = [
        (price, layout)
        for price, layout in priced
        if price.is_within(chosen) and _GAIN_WORTH_A_MENTION * price.product < chosen.product
    ]
    if gains:
        price, layout = min(gains, key=lambda gain: gain[0].product)
        log.info(f"--qubits {layout.num_qubits} would allow {describe(layout)}: {price}")
