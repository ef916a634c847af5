"""Terms applied to the user's vectors."""

from dataclasses import replace
from typing import Any

import numpy as np

from pauli_cli.core.errors import PauliError
from pauli_cli.core.terms import LoadedTerms
from pauli_cli.solvers.exact.hamiltonian import from_terms


def applied(terms: LoadedTerms, vectors: Any) -> np.ndarray:
    """To a vector over the user's rows, or to the columns of an array."""
    array, n = np.asarray(vectors), terms.dimension
    if array.dtype.kind not in "biufc" or array.ndim not in (1, 2) or len(array) != n:
        raise PauliError(
            f"the array has shape {array.shape} and dtype {array.dtype}; give {n:,} numbers, one "
            "for each row"
        )
    rows, size = terms.space.positions, 1 << terms.num_qubits
    columns = array.reshape(n, -1).astype(np.result_type(array, float)).T
    images = np.zeros(columns.shape)
    for unit, part in (1, terms.coefficients.real), (1j, terms.coefficients.imag):
        if part.any():
            matrix, _, _, constant = from_terms(replace(terms, coefficients=part), True)
            acted = [(matrix @ rows.spread(each, size))[rows.selector] for each in columns]
            images = images + unit * (np.reshape(acted, columns.shape) + constant * columns)
    return images.T.reshape(array.shape)
