"""Terms applied to the user's vectors."""

from dataclasses import replace
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from pauli_cli.data.bit_strings import BitStrings
from pauli_cli.data.conversions.adapters import is_statevector
from pauli_cli.data.terms import LoadedTerms
from pauli_cli.operators.amplitudes import as_vectors, place, warn_of_weight_on_padding
from pauli_cli.operators.restriction import require_all_rows
from pauli_cli.operators.sites.operator import SiteOperator
from pauli_cli.runtime.errors import PauliError
from pauli_cli.solvers.exact.forms.costs import multiplies_by_sites
from pauli_cli.solvers.exact.forms.hamiltonian import from_terms
from pauli_cli.solvers.exact.forms.protocol import Form
from pauli_cli.solvers.exact.forms.site_product import form_on_rows

_PREPARED: WeakKeyDictionary[LoadedTerms, tuple[np.ndarray, np.ndarray, Form]] = WeakKeyDictionary()
"""For each sum: copies of its coefficients and its index, and the form that was made of them."""


def applied(terms: LoadedTerms, vectors: Any) -> np.ndarray:
    """Return the image of a vector, or of each column of an array.

    Amplitudes go by row, but those of a Qiskit `Statevector` on the sum's qubits by bit string.
    """
    space = terms.space
    if is_statevector(vectors) and len(vectors.data) == 1 << space.num_qubits:
        warn_of_weight_on_padding(space, vectors.data, "where the padding's own entries act")
        return applied_on_all_strings(terms, vectors.data)
    form = _prepared(terms)
    if form is None:
        return applied_on_all_strings(terms, place(space, vectors))[space.positions.selector]
    array = as_vectors(vectors, space.dimension, "row")
    if array.ndim == 1:
        return form @ array
    images = np.empty(array.shape, np.result_type(array, form.dtype))
    for k, column in enumerate(array.T):
        images[:, k] = form @ column
    return images


def _prepared(terms: LoadedTerms) -> Form | None:
    """Return the form of a sum that multiplies site by site, and else None.

    It is kept for as long as the sum lives, and made again if the user has changed its arrays.
    """
    if terms in _PREPARED:
        values, index, form = _PREPARED[terms]
        if np.array_equal(values, terms.coefficients) and np.array_equal(
            index, np.asarray(terms.index)
        ):
            return form
    if not multiplies_by_sites(terms, is_reused=False):
        return None
    require_all_rows(terms.space, "a vector")
    form = form_on_rows(SiteOperator(terms.indexed()), BitStrings(terms.dimension))
    _PREPARED[terms] = terms.coefficients.copy(), np.array(terms.index), form
    return form


def expectation(terms: LoadedTerms, state: Any) -> complex:
    """Return ⟨state|A|state⟩, which is a float if the coefficients are real."""
    if np.ndim(state) != 1:
        raise PauliError(f"the state has shape {np.shape(state)}; give one vector")
    value = complex(np.vdot(state, applied(terms, state)))
    return value if terms.dtype.kind == "c" else value.real


def applied_on_all_strings(terms: LoadedTerms, vectors: np.ndarray) -> np.ndarray:
    """Return the image under the operator on the qubits, padding included."""
    columns = np.ascontiguousarray(vectors.reshape(len(vectors), -1).T)
    images = np.zeros(columns.shape)
    for unit, part in (1, terms.coefficients.real), (1j, terms.coefficients.imag):
        if part.any():
            hermitian_part = replace(terms, coefficients=part)
            built = from_terms(hermitian_part, keep_padding=True, is_reused=False)
            acted = np.reshape([built.matrix @ column for column in columns], columns.shape)
            images = images + unit * (acted + built.constant * columns)
    return images.T.reshape(vectors.shape)
