"""The objects that people hold, as our matrices and terms. No framework is imported for it."""

import math
import sys
from collections.abc import Iterable, Mapping
from dataclasses import replace
from numbers import Number
from typing import Any, TypeAlias

import numpy as np

from pauli_cli.data import labels
from pauli_cli.data.conversions import frameworks
from pauli_cli.data.conversions.scipy_arrays import from_scipy
from pauli_cli.data.dropped import Dropped
from pauli_cli.data.expansions import Coordinates
from pauli_cli.data.matrices import DenseMatrix, Matrix, SparseMatrix
from pauli_cli.data.origin import UNKNOWN, Origin
from pauli_cli.data.terms import LoadedTerms, Terms, sum_terms, warn_of_idle_site
from pauli_cli.runtime.errors import PauliError

Operator: TypeAlias = Terms | Coordinates | Matrix

_MARK = "_pauli_mark"
_SUMS = {
    ("qiskit.quantum_info", "SparsePauliOp"): frameworks.from_qiskit,
    ("qiskit.quantum_info", "SparseObservable"): frameworks.from_qiskit,
    ("openfermion", "QubitOperator"): frameworks.from_openfermion,
    ("pennylane.operation", "Operator"): frameworks.from_pennylane,
    ("pennylane.pauli", "PauliSentence"): frameworks.from_pennylane,
    ("cirq", "PauliSum"): frameworks.from_cirq,
    ("cirq", "PauliString"): frameworks.from_cirq,
}


def as_operator(operator: Any, may_be_idle: bool = False) -> Operator:
    """Return anything that the user may give as an operator in one of our own forms.

    Sites that seem to be counted from 1 get a warning, unless qubit 0 `may_be_idle`.
    """
    if type(operator) is np.ndarray and operator.dtype != object:
        return DenseMatrix(operator)
    if isinstance(operator, Coordinates | Matrix):
        return operator
    terms = as_terms(operator, may_be_idle)
    return as_matrix(operator) if terms is None else terms


def as_terms(operator: Any, may_be_idle: bool = False) -> Terms | None:
    """Return any kind of Pauli sum as terms, and None for anything else."""
    if isinstance(operator, Terms):
        return operator
    for home, convert in _SUMS.items():
        if _is_a(operator, *home):
            listed = convert(operator)
            if listed.lacks_site_0 and not may_be_idle:
                warn_of_idle_site("subtract 1 from each")
            return sum_terms(listed.indices, listed.values, listed.num_qubits, listed.wires)
    is_labels = isinstance(operator, Mapping) and not hasattr(operator, "tocoo")
    return from_labels(operator) if is_labels else None


def from_qiskit(operator: Any) -> LoadedTerms:
    """Build terms from a `SparsePauliOp` or a `SparseObservable`. Repeated labels add up."""
    listed = frameworks.from_qiskit(operator)
    return sum_terms(listed.indices, listed.values, listed.num_qubits)


def from_labels(terms: Mapping[str, complex] | Iterable[tuple[str, complex]]) -> LoadedTerms:
    """Build terms from labels and their coefficients. Repeated labels add up."""
    given = terms.items() if isinstance(terms, Mapping) else terms
    try:
        pairs = [(name, value) for name, value in given]
    except (TypeError, ValueError):
        raise PauliError(
            "the terms are not pairs; give {label: coefficient} or a list of pairs"
        ) from None
    if not pairs:
        raise PauliError("there are no terms, so no width; write zero as 0 times a row of I")
    names, values = zip(*pairs, strict=True)
    return sum_terms(labels.from_labels(names), frameworks.as_coefficients(values), len(names[0]))


def as_matrix(matrix: Any) -> Matrix:
    """Return any library's square matrix as ours, without a copy if it is NumPy's or SciPy's."""
    if isinstance(matrix, str):
        raise PauliError(
            "it is text, and no operator; give a dict such as {'ZI': 1}, or load(name) for a file"
        )
    if _is_a(matrix, "qutip", "Qobj"):
        matrix = _from_qutip(matrix)
    elif _is_a(matrix, "sympy", "MatrixBase") or _is_a(matrix, "sympy", "MatrixExpr"):
        matrix = _from_sympy(matrix)
    elif _is_a(matrix, "pandas", "DataFrame"):
        matrix = _from_pandas(matrix)
    if hasattr(matrix, "tocoo"):
        return _with_mark(from_scipy(matrix), matrix)
    if isinstance(matrix, list | tuple) and any(hasattr(each, "tocoo") for each in matrix):
        raise PauliError(
            "it is a list of sparse matrices, and not one matrix; give each in a call of its own, "
            "or their sum"
        )
    if hasattr(matrix, "filled") and matrix.mask.any():
        raise PauliError("the matrix has masked entries; fill them in first")
    try:
        array = np.asarray(matrix)
    except ValueError:
        raise PauliError("the rows differ in length; give a square matrix") from None
    if array.dtype == object and not array.shape:
        raise PauliError(
            f"a {type(matrix).__name__} is no matrix; give an array or a SciPy sparse matrix"
        )
    if array.dtype == object and all(isinstance(entry, Number | np.bool_) for entry in array.flat):
        array = _as_numbers(array)
    return DenseMatrix(array)


def is_from_qiskit(operator: Any) -> bool:
    """Tell whether the value is one of Qiskit's Pauli sums."""
    return any(_is_a(operator, *home) for home in _SUMS if home[0] == "qiskit.quantum_info")


def is_statevector(value: Any) -> bool:
    """Tell whether the value is a Qiskit `Statevector`."""
    return _is_a(value, "qiskit.quantum_info", "Statevector")


def marked(array: Any, origin: Origin, dropped: Dropped | None) -> Any:
    """Return a SciPy sparse array, marked so that `as_matrix` finds its origin and cuts again.

    Arithmetic and copies make new arrays, which have no mark.
    """
    if origin is not UNKNOWN or dropped:
        setattr(array, _MARK, (array.shape, origin, dropped, _size(array) if dropped else 0.0))
    return array


def _with_mark(matrix: SparseMatrix, array: Any) -> SparseMatrix:
    shape, origin, dropped, size = getattr(array, _MARK, (None, UNKNOWN, None, 0.0))
    if shape != array.shape:
        return matrix
    if dropped and not math.isclose(size, _size(array)):  # it has been scaled in place
        dropped = (
            Dropped(dropped.num_terms, dropped.one_norm * _size(array) / size) if size else None
        )
    return replace(matrix, origin=origin, dropped=dropped)


def _size(array: Any) -> float:
    return float(np.abs(array.data).max(initial=0.0))


def _is_a(value: Any, module: str, name: str) -> bool:
    """Test for a class without an import. Whoever holds such an object has imported it."""
    return isinstance(value, getattr(sys.modules.get(module), name, ()))


def _as_numbers(array: np.ndarray) -> np.ndarray:
    try:
        numbers = array.astype(complex)
    except OverflowError:
        raise PauliError("an entry overflows double precision; scale the matrix down") from None
    return numbers if numbers.imag.any() else numbers.real.copy()


def _from_qutip(operator: Any) -> Any:
    data = operator.data
    if hasattr(data, "as_scipy"):
        return data.as_scipy()
    return data if hasattr(data, "tocoo") else operator.full()


def _from_sympy(matrix: Any) -> np.ndarray:
    symbols = sorted(map(str, matrix.free_symbols))
    if symbols:
        raise PauliError(f"the matrix has the free symbol {symbols[0]}; substitute a number for it")
    explicit = matrix.as_explicit() if hasattr(matrix, "as_explicit") else matrix
    try:
        return _as_numbers(np.array(explicit.evalf(20).tolist(), object))
    except TypeError:
        raise PauliError("an entry does not evaluate to a number; simplify the matrix") from None


def _from_pandas(frame: Any) -> np.ndarray:
    rows, columns = ([str(label) for label in axis] for axis in (frame.index, frame.columns))
    if rows != columns and sorted(rows) == sorted(columns):
        if len(set(rows)) < len(rows):
            raise PauliError(
                "the index and the columns have repeated labels in different orders; put them in "
                "one order"
            )
        place = {label: k for k, label in enumerate(columns)}
        frame = frame.iloc[:, [place[label] for label in rows]]
    values = frame.to_numpy()
    return (
        np.where(frame.isna().to_numpy(bool), np.nan, values) if values.dtype == object else values
    )
