"""The tensor product of sums, each of which keeps its own qubits."""

import math
from collections.abc import Sequence
from fractions import Fraction
from itertools import accumulate

import numpy as np

from pauli_cli.data.indices import WORD_QUBITS
from pauli_cli.data.space import Space, qubits_of
from pauli_cli.data.terms import LoadedTerms
from pauli_cli.operators.algebra import finite_number
from pauli_cli.operators.tensor_products import Factor, SumOfProducts
from pauli_cli.runtime.errors import PauliError, log
from pauli_cli.runtime.resources import require_memory


def tensor_product(operands: Sequence[LoadedTerms]) -> LoadedTerms:
    """Return the Kronecker product, with the first operand on the leftmost qubits."""
    num_qubits = sum(each.num_qubits for each in operands)
    total = SumOfProducts(num_qubits)
    space = _product_space([each.space for each in operands], _mean_of_padding(operands))
    factors = tuple(Factor.of(each, _in_words(each.num_qubits)) for each in operands)
    widths = [width for each in factors for width in each.widths]
    total.add(1.0, factors, [num_qubits - end for end in accumulate(widths)])
    if any(each.space.origin.by_row() for each in operands):
        log.warning(
            "the product's states are numbered by the factors' own rows, without their blocks or "
            "occupation numbers"
        )
    return LoadedTerms(*total.expand(), space, total.dropped())


def _in_words(num_qubits: int) -> list[int]:
    """Return widths of up to 32 qubits that add up to this number."""
    whole, rest = divmod(num_qubits, WORD_QUBITS)
    return [rest] * (rest > 0) + [WORD_QUBITS] * whole


def _product_space(spaces: list[Space], delta: complex) -> Space:
    """Return the product's space. Its positions are listed only if no factors give them."""
    num_qubits = sum(each.num_qubits for each in spaces)
    rules = {each.padding for each in spaces if each.is_padded}
    padding = rules.pop() if len(rules) == 1 else None
    for placement in "binary", "gray":
        each_ones = [_factors_in(placement, each) for each in spaces]
        if all(each_ones):
            factors = tuple(size for sizes in each_ones for size in sizes)
            return Space(num_qubits, factors, placement, padding=padding, delta=delta)
    if num_qubits > WORD_QUBITS:
        raise PauliError(
            f"on {num_qubits:,} qubits, the factors must all be placed in binary or all in Gray "
            "code, with no spare qubit; decompose them in that way"
        )
    dimension = math.prod(each.dimension for each in spaces)
    require_memory(16 * dimension, "listing the rows", "place the factors in binary")
    positions = np.zeros(1, np.int64)
    for each in spaces:
        positions = ((positions[:, None] << each.num_qubits) | each.positions.array).ravel()
    return Space(num_qubits, (dimension,), listed=positions, delta=delta)


def _factors_in(placement: str, space: Space) -> tuple[int, ...]:
    """Return factors that give the space's positions under this placement, or else ()."""
    candidates = [space.factors] if max(space.factors) <= 1 << WORD_QUBITS else []
    if space.is_trivial:
        candidates.append((2,) * space.num_qubits)
    for factors in candidates:
        by_rule = Space(qubits_of(factors), factors, placement)
        if by_rule.has_positions_of(space):
            return factors
    return ()


def _mean_of_padding(operands: Sequence[LoadedTerms]) -> complex:
    """Return the product's Δ.

    Its mean diagonal is the product of the operands', both over all strings and over the rows.
    """
    over_all: complex = 1.0
    over_rows: complex = 1.0
    share_of_rows = Fraction(1)
    for each in operands:
        share = Fraction(each.dimension, 1 << each.num_qubits)
        mean = each.coefficient("I" * each.num_qubits)
        over_all *= mean
        # A dilation's Δ lies off the diagonal.
        on_padding = mean if each.space.is_dilated else each.space.delta
        over_rows *= mean + (mean - on_padding) * float((1 - share) / share)
        share_of_rows *= share
    if share_of_rows == 1:
        return 0.0
    return finite_number(
        over_all + (over_all - over_rows) * float(share_of_rows / (1 - share_of_rows))
    )
