"""The product of two sums: pair by pair, or through their matrices if that is quicker."""

from typing import Any

import numpy as np

from pauli_cli.data import indices
from pauli_cli.data.conversions.adapters import as_matrix
from pauli_cli.data.labels import class_keys
from pauli_cli.data.terms import LoadedTerms
from pauli_cli.operators.algebra import (
    added,
    check_alike,
    identity_times,
    lost_norm,
    result_of,
    scaled,
    to_array,
)
from pauli_cli.operators.padding_mean import mean_of_padding
from pauli_cli.operators.pairs import multiplied
from pauli_cli.operators.round_off import ROUND_OFF, clear_below
from pauli_cli.operators.sites.padding import has_sites_of_its_own, without_coupling
from pauli_cli.runtime.errors import overflow
from pauli_cli.transform.in_memory import decompose_as_it_stands, reconstruct_matrix

# Costs, in units of the time that multiplying one pair of terms takes.
_TIME_OF_A_SPARSE_PAIR = 2.5
_TIME_OF_A_DENSE_PAIR = 0.02
_TIME_OF_A_DENSE_ENTRY = 5

# Up to so many, a commutator goes by pairs even where matrices are quicker, since commuting terms
# then leave no round-off.
_FEW_PAIRS = 1 << 24


def product(a: LoadedTerms, b: LoadedTerms) -> LoadedTerms:
    """Return a @ b."""
    check_alike(a, b)
    delta: complex
    with np.errstate(all="ignore"):
        form = _form_of_the_matrices(a, b)
        if form:
            index, values, delta = _by_matrices(a, b, dense=form == "dense")
        else:
            index, values = multiplied(_on_rows_alone(a), _on_rows_alone(b))
            delta = mean_of_padding(LoadedTerms(values, index, a.space))
    return result_of(values, index, delta, _lost_in_a_product(a, b), a, b)


def commutator(a: LoadedTerms, b: LoadedTerms) -> LoadedTerms:
    """Return a @ b − b @ a. Two strings commute or anticommute, so it takes only the latter."""
    check_alike(a, b)
    has_few_pairs = _may_go_by_pairs(a, b) and a.num_terms * b.num_terms <= _FEW_PAIRS
    if not has_few_pairs and _form_of_the_matrices(a, b):
        a, b = _without_constant(a), _without_constant(b)
        return added(product(a, b), scaled(product(b, a), -1))
    with np.errstate(all="ignore"):
        index, values = multiplied(_on_rows_alone(a), _on_rows_alone(b), only_anticommuting=True)
        values *= 2
        delta = mean_of_padding(LoadedTerms(values, index, a.space))
    return result_of(values, index, delta, 2 * _lost_in_a_product(a, b), a, b)


def _without_constant(terms: LoadedTerms) -> LoadedTerms:
    constant = terms.coefficient("I" * terms.num_qubits)
    return added(terms, identity_times(-constant, terms))


def _may_go_by_pairs(a: LoadedTerms, b: LoadedTerms) -> bool:
    """Tell whether the padding can be kept out of a product of the terms themselves."""
    has_sites = has_sites_of_its_own(a) and has_sites_of_its_own(b) and not a.space.is_dilated
    return has_sites or not a.space.is_padded


def _lost_in_a_product(a: LoadedTerms, b: LoadedTerms) -> float:
    """Return a bound on the 1-norm that a @ b lacks because its factors were cut."""
    if not (a.dropped or b.dropped):
        return 0.0
    return lost_norm(a) * b.one_norm + lost_norm(b) * (a.one_norm + lost_norm(a))


def _form_of_the_matrices(a: LoadedTerms, b: LoadedTerms) -> str | None:
    """Return "dense" or "sparse", or None to multiply the terms themselves."""
    if a.num_qubits > indices.WORD_QUBITS or (a.space.is_padded and a.space.is_a_large_product):
        return None
    size = 1 << a.num_qubits
    as_dense = size**2 * (_TIME_OF_A_DENSE_ENTRY + _TIME_OF_A_DENSE_PAIR * size)
    as_sparse = _TIME_OF_A_SPARSE_PAIR * size * _count_classes(a) * _count_classes(b)
    if _may_go_by_pairs(a, b) and a.num_terms * b.num_terms <= min(as_dense, as_sparse):
        return None
    return "dense" if as_dense < as_sparse else "sparse"


def _on_rows_alone(terms: LoadedTerms) -> LoadedTerms:
    """Return the listed terms, without any coupling to the padding that a cut has made.

    If that would take far more terms, the coupling stays, and the cut's bound covers its effect.
    """
    if terms.space.is_padded and has_sites_of_its_own(terms):
        return without_coupling(terms) or terms.indexed()
    return terms.indexed()


def _by_matrices(
    a: LoadedTerms, b: LoadedTerms, dense: bool
) -> tuple[np.ndarray | None, np.ndarray, complex]:
    """Return the product's index, coefficients and Δ."""
    matrix = _uncoupled(a, dense) @ _uncoupled(b, dense)
    if not np.isfinite(matrix if dense else matrix.data).all():
        raise overflow()
    terms = decompose_as_it_stands(as_matrix(matrix))
    clear_below(terms.coefficients, ROUND_OFF * _two_norm(a) * _two_norm(b))
    space, diagonal = a.space, matrix.diagonal()
    if space.is_dilated:  # Δ lies in the upper right quarter
        space, diagonal = space.undilated(), matrix.diagonal(len(diagonal) // 2)
    padding = np.delete(diagonal, space.positions.selector)
    return terms.index, terms.coefficients, padding.mean() if len(padding) else 0.0


def _uncoupled(terms: LoadedTerms, dense: bool) -> Any:
    """Return the matrix on all strings, with no entry between the rows and the padding."""
    is_a_row = terms.space.positions.spread(np.ones(terms.dimension, bool), 1 << terms.num_qubits)
    if dense:
        return to_array(terms, keep_padding=True) * (is_a_row[:, None] == is_a_row)
    from scipy.sparse import coo_array

    matrix = coo_array(reconstruct_matrix(terms, keep_padding=True))
    matrix.data *= is_a_row[matrix.row] == is_a_row[matrix.col]
    return matrix.tocsr()


def _count_classes(terms: LoadedTerms) -> int:
    return 1 << terms.num_qubits if terms.index is None else len(np.unique(class_keys(terms.index)))


def _two_norm(terms: LoadedTerms) -> float:
    return float(np.hypot.reduce(np.abs(terms.coefficients), initial=0.0))
