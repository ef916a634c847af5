"""Sums and multiples of terms. Each result is NumPy's on the matrices."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from pauli_cli.data import indices
from pauli_cli.data.combined_spaces import common_space
from pauli_cli.data.conversions.adapters import as_matrix
from pauli_cli.data.dropped import Dropped, together
from pauli_cli.data.origin import Origin
from pauli_cli.data.terms import LoadedTerms
from pauli_cli.operators.restriction import rebuilt, require_all_rows
from pauli_cli.operators.round_off import clear_cancelled, finished
from pauli_cli.operators.sites.padding import has_sites_of_its_own, in_binary, with_mean_padding
from pauli_cli.runtime.errors import PauliError, large_number, log
from pauli_cli.runtime.resources import require_memory
from pauli_cli.transform.in_memory import decompose_as_it_stands, reconstruct_matrix

_SAME = 1e-12  # coefficients that differ by less than this share are the same


def scaled(terms: LoadedTerms, factor: complex, divide: bool = False) -> LoadedTerms:
    """Return the terms times a number, or divided by it."""
    factor = finite_number(factor)
    if divide and not factor:
        raise PauliError("the divisor is zero; divide by another number")
    operation = np.divide if divide else np.multiply
    with np.errstate(all="ignore"):
        values = operation(terms.coefficients, factor)
        delta = operation(terms.space.delta, factor)
        lost = operation(lost_norm(terms), abs(factor))
    return result_of(values, terms.index, delta, lost, terms)


def adjoint(terms: LoadedTerms) -> LoadedTerms:
    """Return the conjugate transpose."""
    is_hermitian_dilation = terms.space.is_dilated and terms.dtype.kind != "c"
    delta = terms.space.delta if is_hermitian_dilation else np.conj(terms.space.delta)
    return result_of(np.conj(terms.coefficients), terms.index, delta, lost_norm(terms), terms)


def identity_times(number: complex, like: LoadedTerms) -> LoadedTerms:
    """Return a multiple of the identity in another sum's space."""
    number = finite_number(number)
    moves_delta = like.space.is_padded and not like.space.is_dilated
    space = replace(like.space, delta=number if moves_delta else 0.0)
    return LoadedTerms(np.array([number]), indices.identities(1, like.num_qubits), space)


def added(a: LoadedTerms, b: LoadedTerms) -> LoadedTerms:
    """Return a + b."""
    check_alike(a, b)
    index, left, right = _side_by_side(a, b)
    with np.errstate(all="ignore"):
        values = left + right
        clear_cancelled(values, np.maximum(np.abs(left), np.abs(right)))
    delta = a.space.delta + b.space.delta
    return result_of(values, index, delta, lost_norm(a) + lost_norm(b), a, b)


def are_close(a: LoadedTerms, b: LoadedTerms, rtol: float, atol: float) -> bool:
    """Apply `numpy.allclose` to the coefficients of the two matrices, placed and padded alike."""
    _check_same_size(a, b)
    if a.space.is_trivial and b.space.is_trivial:
        return _have_close_terms(a, b, rtol, atol)
    # The same terms on the same positions are the same matrix, and that is quick to see.
    if a.space.has_positions_of(b.space) and _have_close_terms(a, b, min(rtol, _SAME), 0.0):
        return True
    a, b = _alike_site_by_site(a, b) or (_padded_with_zeros(a), _padded_with_zeros(b))
    return _have_close_terms(a, b, rtol, atol)


def _have_close_terms(a: LoadedTerms, b: LoadedTerms, rtol: float, atol: float) -> bool:
    _, left, right = _side_by_side(a, b)
    return np.allclose(left, right, rtol, atol)


def _alike_site_by_site(a: LoadedTerms, b: LoadedTerms) -> tuple[LoadedTerms, LoadedTerms] | None:
    """Return two models of the same sites in binary, with the default padding; else None."""
    if not (has_sites_of_its_own(a) and has_sites_of_its_own(b)):
        return None
    a, b = in_binary(a), in_binary(b)
    if not a.space.has_positions_of(b.space):
        return None
    space = common_space(a.space, b.space, 0.0)
    left, right = (with_mean_padding(replace(each, space=space)) for each in (a, b))
    if left and right:
        return left, right
    return (a, b) if space.is_a_large_product else None


def _padded_with_zeros(terms: LoadedTerms) -> LoadedTerms:
    return decompose_as_it_stands(as_matrix(rebuilt(terms)))


def to_array(terms: LoadedTerms, keep_padding: bool = False) -> np.ndarray:
    """Return the matrix as a dense array."""
    require_all_rows(terms.space, "the matrix")
    n = 1 << terms.num_qubits if keep_padding else terms.dimension
    require_memory(16 * n * n, "the dense matrix", "take the sparse one that reconstruct gives")
    matrix = reconstruct_matrix(terms, keep_padding) if keep_padding else rebuilt(terms)
    return matrix if isinstance(matrix, np.ndarray) else matrix.toarray()


def check_alike(a: LoadedTerms, b: LoadedTerms) -> None:
    """Refuse to combine sums whose bit strings mean different states."""
    _check_same_size(a, b)
    if not a.space.has_positions_of(b.space):
        way_out = "place one as the other, with decompose(b, like=a)"
        if a.num_qubits > indices.WORD_QUBITS:
            way_out = "assemble both with the same factors and placement"
        raise PauliError(f"the sums are placed differently on the qubits; {way_out}")
    conflict = a.space.origin.conflict_with(b.space.origin)
    if conflict:
        raise PauliError(f"the sums {conflict}; make both from the same states")
    _warn_of_opposite_orders(a.space.origin, b.space.origin)


def _warn_of_opposite_orders(a: Origin, b: Origin) -> None:
    are_opposite = a.wires and b.wires and a.side_of_first_wire != b.side_of_first_wire
    if are_opposite and not (a.is_order_settled and b.is_order_settled):
        log.warning(
            "one sum has its qubit 0 on the left and the other on the right, and they are combined "
            "letter by letter; to match the qubits' numbers, give both the same qubit_zero"
        )


def result_of(
    values: np.ndarray, index: np.ndarray | None, delta: Any, lost: float, *operands: LoadedTerms
) -> LoadedTerms:
    """Return new terms in the operands' space. `lost` bounds the 1-norm that their cuts cost it."""
    values, index = finished(values, index)
    space = common_space(operands[0].space, operands[-1].space, finite_number(delta))
    cuts = together(*(each.dropped for each in operands))
    return LoadedTerms(values, index, space, cuts and Dropped(cuts.num_terms, float(lost)))


def lost_norm(terms: LoadedTerms) -> float:
    """Return the 1-norm that cuts have taken from the terms."""
    return terms.dropped.one_norm if terms.dropped else 0.0


def finite_number(number: Any) -> complex:
    """Return a Python number that is real if it can be, or refuse NaN and infinity."""
    value = complex(number)
    if not (math.isfinite(value.real) and math.isfinite(value.imag)):
        raise PauliError(f"the number is {number}; give a finite one")
    return value if value.imag else value.real


def _side_by_side(
    a: LoadedTerms, b: LoadedTerms
) -> tuple[np.ndarray | None, np.ndarray, np.ndarray]:
    """Return the index of the terms that either has, and the coefficients of each over that."""
    if a.index is None or b.index is None:
        size = 4**a.num_qubits
        return None, _spread(a, a.index, size), _spread(b, b.index, size)
    index, places = indices.distinct(np.concatenate([a.index, b.index]))
    of_a, of_b = np.split(places, [len(a.index)])
    return index, _spread(a, of_a, len(index)), _spread(b, of_b, len(index))


def _spread(terms: LoadedTerms, places: np.ndarray | None, size: int) -> np.ndarray:
    """Return `size` values, with the coefficients at their places. None leaves them as they are."""
    if places is None:
        return terms.coefficients
    values = np.zeros(size, terms.dtype)
    values[places] = terms.coefficients
    return values


def _check_same_size(a: LoadedTerms, b: LoadedTerms) -> None:
    if a.dimension != b.dimension:
        sizes = f"{large_number(a.dimension)} and {large_number(b.dimension)}"
        raise PauliError(f"the sums have {sizes} rows; give one size")
