"""Judging the candidates of the placement "auto" by the terms that they really give."""

import math
from collections.abc import Iterable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pauli_cli.data.bit_strings import BitStrings
from pauli_cli.data.matrices import Entries, SparseMatrix
from pauli_cli.data.space import Space
from pauli_cli.placement.conditioning import smallest_singular_value
from pauli_cli.placement.factor_padding import load_entries
from pauli_cli.placement.layout import has_constant_padding, laid_out
from pauli_cli.runtime.errors import PauliError, counted
from pauli_cli.transform.dtype_guess import DtypeGuess, settle
from pauli_cli.transform.kernel.kernel_types import Operation
from pauli_cli.transform.sparse.classes import SparseTransform

_ROUND_OFF = 1e-12
_SLOW_COEFFICIENTS = 1 << 25  # a transform of more takes over a few tenths of a second
_MOST_GROWTH = 1.75  # of the condition number: 2, less a margin for the error of its estimate


class Cost(NamedTuple):
    """What a space's terms cost."""

    terms: int
    one_norm: float
    counts_identity: bool = False
    """In the 1-norm. A block encoding pays for the identity, and a measurement does not."""
    has_zero_delta: bool = False
    """Whether the padding's diagonal averages zero, which may make the operator singular."""
    is_bound: bool = False
    """Whether the figures are only lower bounds."""

    @property
    def product(self) -> float:
        """Roughly the cost of a block encoding: gates for the terms, repetitions for the norm."""
        return self.terms * self.one_norm

    def is_below(self, other: "Cost") -> bool:
        """Tell whether it has the smaller product, by more than round-off."""
        return self.product < other.product * (1 - _ROUND_OFF)

    def is_within(self, other: "Cost") -> bool:
        """Tell whether it is in no respect worse than the other cost."""
        if self.has_zero_delta and not other.has_zero_delta:
            return False
        return self.terms <= other.terms and self.one_norm <= other.one_norm * (1 + _ROUND_OFF)

    def __str__(self) -> str:
        terms = counted(self.terms, "term")
        if self.is_bound:
            return f"{terms} or more"
        figures = f"{terms} with 1-norm {self.one_norm:.4g}"
        return figures if self.counts_identity else f"{figures} without I"


class Ranking:
    """The best space so far, among those that are in no respect worse than the first.

    With `dilate`, the costs are those of the dilation, and the condition number is guarded.

    A poor space may have billions of terms. So slow transforms are put off until `finish`, where
    each stops as soon as it costs more than the best so far. If the first space is slow, a lower
    bound stands in for its cost. It is transformed only when a candidate that might win fails to
    beat that bound.
    """

    def __init__(
        self, entries: Entries, first: Space, dilate: bool, budget: int, threads: int
    ) -> None:
        self._entries, self._budget, self._threads = entries, budget, threads
        self._negligible = _ROUND_OFF * np.abs(entries.data.view(float)).max(initial=0.0)
        self._put_off: list[tuple[int, Space]] = []
        self.matrix = SparseMatrix.from_arrays(*entries, (first.dimension, first.dimension))
        self.dilate = dilate
        self.first = self.best = first
        if self._work(first) > _SLOW_COEFFICIENTS:
            self.first_cost = self.best_cost = self._lower_bound(first)
        else:
            self.first_cost = self.best_cost = self.cost_of(first)
        self.passed_over: tuple[Cost, Space, str] | None = None
        """The cheapest candidate that `objection_to_padding` refused: cost, space and reason."""

    def consider(self, spaces: Iterable[Space]) -> None:
        """Judge each of these spaces, now or in `finish`. The earlier wins a tie."""
        for space in spaces:
            work = self._work(space)
            if work > _SLOW_COEFFICIENTS:
                self._put_off.append((work, space))
            else:
                self._judge(space)

    def finish(self) -> None:
        """Judge the spaces that were put off, the quickest first."""
        for _, space in sorted(self._put_off, key=lambda each: each[0]):
            self._judge(space)

    def _judge(self, space: Space) -> None:
        cost = self.cost_of(space, self.best_cost)
        may_win = self.best_cost.is_bound or cost.is_below(self.best_cost)
        is_clear = cost.is_within(self.first_cost) and cost.is_below(self.first_cost)
        if self.first_cost.is_bound and may_win and not is_clear:
            self.first_cost = self.cost_of(self.first)
            if self.best is self.first:
                self.best_cost = self.first_cost
        if not (cost.is_below(self.best_cost) and cost.is_within(self.first_cost)):
            return
        objection = self.objection_to_padding(space)
        if not objection:
            self.best, self.best_cost = space, cost
        elif not self.passed_over or cost.is_below(self.passed_over[0]):
            self.passed_over = cost, space, objection

    def cost_of(self, space: Space, to_beat: Cost | None = None) -> Cost:
        """Return the cost of the matrix's terms, counted only until it exceeds `to_beat`.

        It is infinite if the padded matrix does not fit in memory.
        """
        try:
            whole, space = laid_out(self.matrix, space, self._budget)
        except PauliError:
            return Cost(4**space.num_qubits, math.inf)
        source = SparseTransform(
            Operation.DECOMPOSE, whole, space.num_qubits, self._budget, self._threads
        )
        limit = math.inf if to_beat is None or to_beat.is_bound else to_beat.product

        def add_up(guess: DtypeGuess) -> Cost:
            terms, one_norm = 0, 0.0
            for index, values in source.results(guess):
                if self.dilate:  # c·P becomes Re c·X⊗P − Im c·Y⊗P
                    paid_for = values.view(float)
                    terms += int(np.count_nonzero(paid_for))
                else:
                    paid_for = values[index != 0]
                    terms += len(values)
                with np.errstate(over="ignore"):
                    one_norm += float(np.abs(paid_for).sum())
                if terms * one_norm > limit:
                    break
            return Cost(terms, one_norm, self.dilate, self._has_zero_delta(space))

        return settle(source.operation, add_up, source.starts_real())

    def _work(self, space: Space) -> int:
        """Return about how many coefficients the space's transform computes."""
        size = 1 << space.num_qubits
        if size * size <= _SLOW_COEFFICIENTS:
            return size * size
        strings = space.positions.array
        classes = strings[self._entries.row] ^ strings[self._entries.col]
        return size * int(np.count_nonzero(np.bincount(classes)))

    def _lower_bound(self, space: Space) -> Cost:
        """Return a bound on the cost that takes no transform.

        An XOR class's coefficients are the Walsh–Hadamard transform of its entries. By the
        uncertainty principle, m entries give at least 2^Q/m terms. Each entry is a sum of those
        coefficients with phases, so their 1-norm is at least the largest entry's magnitude. The
        diagonal's class is left out, as it holds the identity, which the 1-norm may not count.
        """
        try:
            whole, space = laid_out(self.matrix, space, self._budget)
            row, col, data = load_entries(whole, self._budget)
        except PauliError:
            return Cost(4**space.num_qubits, math.inf)
        classes, largest = row ^ col, np.zeros(whole.dimension)
        np.maximum.at(largest, classes, np.abs(data))
        counts = np.bincount(classes[np.abs(data) > self._negligible])[1:]
        terms = int((whole.dimension // counts[counts > 0]).sum())
        with np.errstate(over="ignore"):
            one_norm = float(largest[1:].sum())
        return Cost(terms, one_norm, self.dilate, self._has_zero_delta(space), is_bound=True)

    def _has_zero_delta(self, space: Space) -> bool:
        return space.is_padded and bool(abs(space.delta) <= self._negligible)

    def objection_to_padding(self, space: Space) -> str:
        """Return why a dilation must not have this space's padding, or "".

        No rule that auto tries raises the largest singular value, so the smallest decides.
        """
        first = self.first
        if not (self.dilate and space.is_padded):
            return ""
        # The first space's padding is the user's or the default, and needs no check. A candidate
        # with its rule has the same singular values if both pad with Δ·I, or if it only permutes
        # the first's padded matrix. Rows that are listed without their padding were reordered
        # before they were padded, so that padding may differ.
        is_constant = has_constant_padding(space) and has_constant_padding(first)
        is_only_moved = space.factors == first.factors and (
            space.listed is None or space.listed_padding is not None
        )
        if space.padding == first.padding and (is_constant or is_only_moved):
            return ""
        if self._smallest_of_matrix == 0:
            return "the matrix is singular, so it has no condition number to compare"
        smallest = self._smallest_of_matrix and self._smallest_of_padding(space)
        if self._smallest_of_matrix is None or smallest is None:
            return "the matrix is too large to check its condition number"
        if _MOST_GROWTH * smallest < self._smallest_of_matrix:
            return "it would raise the condition number"
        return ""

    @cached_property
    def _smallest_of_matrix(self) -> float | None:
        return smallest_singular_value(self._entries, self.first.dimension, self._budget)

    def _smallest_of_padding(self, space: Space) -> float | None:
        """Estimate the smallest singular value of the padding alone; None if it is too large.

        No entry links the padding to the matrix's rows, so the padded matrix has the singular
        values of both.
        """
        whole, space = laid_out(self.matrix, space, self._budget)
        if has_constant_padding(space):
            return abs(space.delta)
        strings = BitStrings.of(np.delete(np.arange(whole.dimension), space.positions.array))
        padding = load_entries(whole.restricted(strings), self._budget)
        return smallest_singular_value(padding, strings.count, self._budget)
