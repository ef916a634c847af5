"""Terms applied to the user's vectors."""

from dataclasses import replace
from typing import Any

import numpy as np

from pauli_cli.data.conversions.adapters import is_statevector
from pauli_cli.data.terms import LoadedTerms
from pauli_cli.operators.amplitudes import place, warn_of_weight_on_padding
from pauli_cli.runtime.errors import PauliError
from pauli_cli.solvers.exact.forms.hamiltonian import from_terms


def applied(terms: LoadedTerms, vectors: Any) -> np.ndarray:
    """Return the image of a vector, or of each column of an array.

    Amplitudes go by row, but those of a Qiskit `Statevector` on the sum's qubits by bit string.
    """
    space = terms.space
    if is_statevector(vectors) and len(vectors.data) == 1 << space.num_qubits:
        warn_of_weight_on_padding(space, vectors.data, "where the padding's own entries act")
        return applied_on_all_strings(terms, vectors.data)
    return applied_on_all_strings(terms, place(space, vectors))[space.positions.selector]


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
            matrix, _, _, constant = from_terms(hermitian_part, keep_padding=True, is_reused=False)
            acted = np.reshape([matrix @ column for column in columns], columns.shape)
            images = images + unit * (acted + constant * columns)
    return images.T.reshape(vectors.shape)
