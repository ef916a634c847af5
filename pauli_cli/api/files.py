"""`load` and `save`."""

import os
from typing import Any

from pauli_cli.api.arrays import for_the_user
from pauli_cli.api.pauli_sum import unwrap, wrap
from pauli_cli.api.results import as_energies
from pauli_cli.data.expansions import Coordinates
from pauli_cli.data.results import SolverResult
from pauli_cli.data.terms import Terms
from pauli_cli.io.document import Input
from pauli_cli.io.reader import open_document
from pauli_cli.io.saving import save_value
from pauli_cli.runtime.errors import PauliError, check_choice
from pauli_cli.runtime.option_values import DECIMAL_MARKS, QUBIT_ZERO_SIDES


def load(
    path: str | os.PathLike[str],
    *,
    dataset: str | None = None,
    header: bool | None = None,
    index_column: bool | None = None,
    decimal: str | None = None,
    entries: bool | None = None,
    count_from: int | None = None,
    qubit_zero: str | None = None,
    transpose: bool = False,
) -> Any:
    """Read any file that the pauli command reads, whole, into memory.

    Terms give a `PauliSum`, a matrix a NumPy array or a SciPy `csr_array`, and energies what
    `diagonalize` and `vqe` return. The keywords are the command's flags of the same names.

    Args:
        dataset: which of several variables to read. "NAME[K]" or "[K]" is matrix K of a stack.
        header: whether the first row of a text table holds labels.
        index_column: whether its first column does.
        decimal: the decimal mark in text, "point" or "comma".
        entries: whether a text table lists row, column and value.
        count_from: whether such a list, or the sites in words such as X1 Z2, count from 0 or 1.
        qubit_zero: whether X0 is the "left" or the "right" letter of a label.
        transpose: the file is column-major, and does not say so.
    """
    if decimal is not None:
        check_choice("decimal", decimal, DECIMAL_MARKS)
    if qubit_zero is not None:
        check_choice("qubit_zero", qubit_zero, QUBIT_ZERO_SIDES)
    if count_from not in (None, 0, 1):
        raise PauliError(f"count_from is {count_from!r}; give 0 or 1")
    request = Input(
        os.fspath(path),
        dataset=dataset,
        header=header,
        index_column=index_column,
        decimal=decimal,
        entries=entries,
        count_from=count_from,
        qubit_zero=qubit_zero,
        transpose=transpose,
    )
    with open_document(request) as document:
        content = document.content
        if isinstance(content, SolverResult):
            return as_energies(content)
        if isinstance(content, Terms):
            return wrap(content.load())
        matrix = content.matrix() if isinstance(content, Coordinates) else content
        return for_the_user(matrix.load(), matrix.origin, matrix.dropped)


def save(value: Any, path: str | os.PathLike[str]) -> None:
    """Write terms, a matrix or a result in the format that the path's ending names.

    `.h5` takes all three and keeps everything, so that `load` gives back what was saved. The other
    endings are those of `pauli export`. An existing file is replaced only by a complete one.
    """
    save_value(unwrap(value), path)
