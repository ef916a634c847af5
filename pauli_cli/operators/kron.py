"""The tensor product of sums, each of which keeps its own qubits."""

from collections.abc import Sequence
from fractions import Fraction
from itertools import accumulate

from pauli_cli.data.combined_spaces import tensor_product_space
from pauli_cli.data.indices import WORD_QUBITS
from pauli_cli.data.terms import LoadedTerms
from pauli_cli.operators.algebra import finite_number
from pauli_cli.operators.tensor_products import Factor, SumOfProducts
from pauli_cli.runtime.errors import log


def tensor_product(operands: Sequence[LoadedTerms]) -> LoadedTerms:
    """Return the Kronecker product, with the first operand on the leftmost qubits."""
    num_qubits = sum(each.num_qubits for each in operands)
    total = SumOfProducts(num_qubits)
    space = tensor_product_space([each.space for each in operands], _mean_of_padding(operands))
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
