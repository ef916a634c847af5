"""Bringing a user's operator into the form that multiplies vectors fastest."""

import math

import numpy as np
from scipy.sparse import csr_array

from pauli_cli.data.bit_strings import BitStrings
from pauli_cli.data.indices import is_identity, require_all_states, what_works
from pauli_cli.data.labels import from_masks
from pauli_cli.data.matrices import DenseMatrix, Matrix
from pauli_cli.data.space import Space
from pauli_cli.data.terms import LoadedTerms, Terms
from pauli_cli.operators.restriction import Block, require_all_rows
from pauli_cli.operators.sites.operator import SiteOperator, goes_by_sites
from pauli_cli.operators.term_entries import Masked
from pauli_cli.runtime.errors import overflow
from pauli_cli.runtime.resources import require_memory
from pauli_cli.solvers.exact import thresholds
from pauli_cli.solvers.exact.forms.costs import multiplies_by_sites, multiplies_by_terms
from pauli_cli.solvers.exact.forms.hermitian import hermitian_terms, is_hermitian_to_round_off
from pauli_cli.solvers.exact.forms.list_product import ListProduct
from pauli_cli.solvers.exact.forms.protocol import Hamiltonian, Stored
from pauli_cli.solvers.exact.forms.site_product import form_on_rows
from pauli_cli.solvers.exact.forms.stored import DenseForm, SparseForm, as_stored, sparse_is_faster
from pauli_cli.solvers.exact.forms.term_product import TermProduct, acting_terms
from pauli_cli.transform.in_memory import reconstruct_matrix

_SMALL_SIZE = 256  # an array with so few rows always stays dense
_BYTES_AN_AMPLITUDE = 64  # four complex vectors
_ROUND_OFF_OF_TERMS = 2e-15  # of the norm; every term adds to entries all over the matrix
_DOMINANT_SHARE = 0.8  # of the norm; taking a smaller constant out would not gain a digit


def from_matrix(matrix: Matrix, hermitian: bool) -> Hamiltonian:
    """Return a matrix as a Hamiltonian. With `hermitian`, any matrix gives its Hermitian part."""
    form = as_stored(matrix.load())
    bound = _largest_row_sum(form)
    if not math.isfinite(bound):
        matrix.sparse().check_finite()
        raise overflow()
    is_large_array = isinstance(matrix, DenseMatrix) and form.size > _SMALL_SIZE
    if is_large_array and sparse_is_faster(form.size, int(np.count_nonzero(form.array))):
        form = SparseForm(csr_array(form.array))
    is_hermitian = is_hermitian_to_round_off(matrix, form, bound, hermitian)
    constant = dominant_constant(form.diagonal(), bound)
    if constant:
        form = form.minus_identity(constant)
    elif is_hermitian:
        return Hamiltonian(form, bound)
    # An anti-Hermitian part that was round-off beside the constant need not be beside the rest.
    form = form.hermitian_part()
    return Hamiltonian(form, _largest_row_sum(form), constant=constant)


def dominant_constant(diagonal: np.ndarray, bound: float) -> float:
    """Return a diagonal entry so near all the others that subtracting it is exact, or else 0."""
    if abs(diagonal[0]) <= _DOMINANT_SHARE * bound:
        return 0.0
    low, high = float(diagonal.min()), float(diagonal.max())
    nearest_zero = low if low > 0 else min(high, 0.0)
    return nearest_zero if abs(nearest_zero) > _DOMINANT_SHARE * bound else 0.0


def from_terms(
    terms: Terms, keep_padding: bool = False, hermitian: bool = False, is_reused: bool = True
) -> Hamiltonian:
    """Return terms as a Hamiltonian on their rows, or with `keep_padding` on all bit strings.

    `is_reused` says that many products will follow, which may pay for building a matrix.
    """
    num_qubits = terms.num_qubits
    size = 1 << num_qubits if keep_padding else terms.dimension
    require_room_for_states(terms, keep_padding)
    if not keep_padding and multiplies_by_sites(terms, is_reused):
        return _from_sites(terms, BitStrings(size), hermitian)
    is_in_order = keep_padding or not terms.space.is_placed
    by_terms = is_in_order and multiplies_by_terms(terms, is_reused)
    rest = hermitian_terms(terms.indexed() if by_terms else terms.load(), hermitian)
    constant = _remove_identity_in_place(rest)
    if by_terms:
        listed = rest.indexed()
        product, bound = TermProduct(Masked.of(listed), num_qubits, size), listed.one_norm
        return Hamiltonian(product, bound, _ROUND_OFF_OF_TERMS * bound, constant)

    form = as_stored(reconstruct_matrix(rest, keep_padding))
    if not sparse_is_faster(size, form.numbers.size):
        form = DenseForm(form.to_array())
    bound = _largest_row_sum(form)
    padding = abs(terms.space.delta - constant) if size < 1 << num_qubits else 0.0
    return Hamiltonian(form, bound, _ROUND_OFF_OF_TERMS * max(bound, padding), constant)


def require_room_for_states(terms: Terms, keep_padding: bool = False) -> None:
    """Refuse terms with so many states that a few vectors do not fit."""
    space, num_qubits = terms.space, terms.num_qubits
    if num_qubits <= thresholds.SMALL_QUBITS:
        return
    way_out = what_works(space.states.has_larger_sites)
    if space.is_padded and not keep_padding and goes_by_sites(terms):
        require_all_rows(space, "a vector")
        what = f"working with vectors of {space.dimension:,} states"
        require_memory(_BYTES_AN_AMPLITUDE * space.dimension, what, way_out)
    else:
        require_all_states(num_qubits, "a statevector", space.states.has_larger_sites)
        what = f"working with statevectors of {num_qubits} qubits"
        require_memory(_BYTES_AN_AMPLITUDE << num_qubits, what, way_out)


def from_block(block: Block, hermitian: bool) -> Hamiltonian:
    """Return a block as a Hamiltonian. A block of terms needs nothing of size 2^Q."""
    if isinstance(block.whole, SiteOperator):
        return _from_sites(block.whole.terms, block.rows, hermitian)
    if not isinstance(block.whole, Masked):
        return from_matrix(block.matrix(), hermitian)
    x, z, values = block.whole
    width = int((x | z).max(initial=1)).bit_length()
    terms = hermitian_terms(
        LoadedTerms(values, from_masks(x, z, width), Space.plain(1 << width)), hermitian
    )
    acting, constant = acting_terms(terms)
    bound = float(np.abs(acting.values).sum())
    product = ListProduct(acting, block.rows.array)
    return Hamiltonian(product, bound, 2 * _ROUND_OFF_OF_TERMS * bound, constant)


def _from_sites(terms: Terms, rows: BitStrings, hermitian: bool) -> Hamiltonian:
    """Return a model of many sites as a Hamiltonian on these ascending rows."""
    rest = hermitian_terms(terms.indexed(), hermitian)
    constant = _remove_identity_in_place(rest)
    operator = SiteOperator(rest)
    bound = operator.largest_row_sum()
    uncertainty = _ROUND_OFF_OF_TERMS * max(bound, rest.one_norm)
    form = form_on_rows(operator, rows)
    return Hamiltonian(form, bound, uncertainty, constant).with_matrix(form)


def _remove_identity_in_place(terms: LoadedTerms) -> float:
    """Set the identity's coefficient to zero, and return what it was."""
    identity = slice(1) if terms.index is None else is_identity(terms.index)
    constant = float(terms.coefficients[identity].sum())
    terms.coefficients[identity] = 0.0
    return constant


def _largest_row_sum(form: Stored) -> float:
    return float(form.row_sums().max())
