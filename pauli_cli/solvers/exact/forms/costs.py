"""Whether terms are multiplied as they are, or turned into a matrix first.

The term product pays for every term in every row. A matrix pays only for its entries, and many
terms may add up to few of those, as a truncated oscillator's do. The times are fixed numbers, so
that the choice, and with it a result's last bits, does not depend on the machine's load.
"""

import numpy as np

from pauli_cli.data.indices import WORD_QUBITS
from pauli_cli.data.terms import Terms
from pauli_cli.operators.sites.operator import goes_by_sites
from pauli_cli.operators.term_entries import ROUND_OFF_OF_A_SUM, Masked
from pauli_cli.runtime.resources import available_memory
from pauli_cli.solvers.exact import thresholds

# Nanoseconds for one row of a real operator, on two cores. A complex one doubles all alike.
_TERM, _CLASS = 0.012, 0.07  # in the term product, for each term and each XOR class
_ENTRY, _PACKED_ENTRY = 1.0, 0.3  # in a product with a CSR matrix, and with a packed sector
_BUILDING_AN_ENTRY, _BUILDING_A_CLASS = 20.0, 1.5  # once, for a CSR matrix
_PACKING_A_TERM = 0.25  # once, for the sectors

_USUAL_PRODUCTS = 300  # in a search for a level
_CLEAR_LEAD = 2  # the estimates are no more exact than this factor
_BYTES_AN_ENTRY = 48  # while the matrix is built and split
_SAMPLED_ROWS = 64
_TERMS_A_STATE_OF_A_FULL_MATRIX = 32  # with more, even a dense matrix multiplies faster


def multiplies_by_sites(terms: Terms, is_reused: bool) -> bool:
    """Tell whether to work site by site. If the rows are the bit strings, terms may be faster."""
    if not goes_by_sites(terms):
        return False
    has_statevector = terms.space.is_trivial and terms.num_qubits <= WORD_QUBITS
    return not (has_statevector and multiplies_by_terms(terms, is_reused))


def multiplies_by_terms(terms: Terms, is_reused: bool) -> bool:
    """Tell whether the term product suits these terms better than their matrix does.

    The shorter of the two descriptions is taken, unless the operator is large, `is_reused` for many
    products, and clearly faster in the other.
    """
    if terms.num_qubits <= thresholds.SMALL_QUBITS:
        return False
    size = 1 << terms.num_qubits
    count = sum(len(chunk.values) for chunk in terms.chunks())
    are_few = count <= thresholds.MOST_TERMS_A_STATE * size
    is_large = terms.num_qubits >= thresholds.LEAST_QUBITS_TO_COMPARE
    if not (is_large and is_reused) or count > _TERMS_A_STATE_OF_A_FULL_MATRIX * size:
        return are_few

    masked = Masked.of(terms)
    classes, entries = len(np.unique(masked.x)), _entries_a_row(masked, size)
    by_terms = _USUAL_PRODUCTS * (_TERM * count + _CLASS * classes)
    building = _BUILDING_AN_ENTRY * entries + _BUILDING_A_CLASS * classes
    by_matrix = building + _USUAL_PRODUCTS * _ENTRY * entries
    if not are_few:
        return _CLEAR_LEAD * by_terms < by_matrix
    if by_terms <= _CLEAR_LEAD * by_matrix:
        return True
    by_sectors = _PACKING_A_TERM * count + _USUAL_PRODUCTS * _PACKED_ENTRY * entries
    if by_sectors <= _CLEAR_LEAD * by_matrix and masked.leak() is not None:
        return True
    return _BYTES_AN_ENTRY * entries * size > available_memory() // 2


def _entries_a_row(terms: Masked, size: int) -> float:
    """Estimate the matrix's entries in a row, from the same random rows each time."""
    rows = np.unique(np.random.default_rng(0).integers(size, size=_SAMPLED_ROWS))
    parts = terms.real_and_imaginary(ROUND_OFF_OF_A_SUM)
    return max(len(part.entries(rows, slice(None)).row) for part in parts) / len(rows)
