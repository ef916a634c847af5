"""A vector's amplitudes: from a matrix's rows to the qubits' bit strings, and back."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from pauli_cli.data.indices import require_all_states
from pauli_cli.data.space import Space
from pauli_cli.runtime.errors import PauliError, log
from pauli_cli.runtime.resources import require_memory

_NOTABLE_WEIGHT = 1e-6  # an optimized state keeps less on the padding
_TO_MULTIPLY_SUMS = "to multiply sums, convert it with PauliSum.from_terms or from_labels"


def place(space: Space, vectors: Any) -> np.ndarray:
    """Return 2^Q amplitudes by bit string, from n by row. The padding gets zeros."""
    require_all_states(space.num_qubits, "a state")
    array = as_vectors(vectors, space.dimension, "row")
    size = 1 << space.num_qubits
    needed = size * (array.nbytes // len(array))
    require_memory(needed, f"a state of {space.num_qubits} qubits", "use a smaller operator")
    placed = np.zeros((size, *array.shape[1:]), array.dtype)
    placed[space.positions.selector] = array
    return placed


def unplace(space: Space, states: Any) -> np.ndarray:
    """Return n amplitudes by row, from 2^Q by bit string."""
    require_all_states(space.num_qubits, "a state")
    array = as_vectors(states, 1 << space.num_qubits, "bit string")
    warn_of_weight_on_padding(space, array, "and is left out")
    return array[space.positions.selector].copy()


def warn_of_weight_on_padding(space: Space, states: np.ndarray, consequence: str) -> None:
    """Warn if a state, or any column of an array, lies notably outside the matrix's rows."""
    if not space.is_padded or not states.any():
        return
    sizes = np.abs(states.reshape(len(states), -1))
    weights = (sizes / sizes.max()) ** 2
    totals = weights.sum(axis=0)
    weights[space.positions.selector] = 0
    share = (weights.sum(axis=0)[totals > 0] / totals[totals > 0]).max(initial=0.0)
    if share > _NOTABLE_WEIGHT:
        log.warning(f"{100 * share:.3g}% of the state lies on the padding, {consequence}")


def as_vectors(given: Any, length: int, entry: str) -> np.ndarray:
    """Return a vector, or vectors as columns, in at least double precision."""
    if isinstance(given, Mapping):
        raise PauliError(f"a dict is no vector; {_TO_MULTIPLY_SUMS}")
    if hasattr(given, "paulis"):  # Qiskit's sum, which NumPy turns into its matrix
        require_memory(16 << 2 * given.num_qubits, "the operand's matrix", _TO_MULTIPLY_SUMS)
    array = np.asarray(given)
    if array.dtype.kind not in "biufc" or array.ndim not in (1, 2) or len(array) != length:
        raise PauliError(
            f"the array has shape {array.shape} and dtype {array.dtype}; give {length:,} numbers, "
            f"one for each {entry}"
        )
    return array.astype(np.result_type(array, float), copy=False)
