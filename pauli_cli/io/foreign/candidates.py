"""Describes a file's variables without reading their numbers, for `choice.py` to pick among."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np

from pauli_cli.data.arrays import Selection
from pauli_cli.data.matrices import check_matrix
from pauli_cli.io.document import Content
from pauli_cli.runtime.errors import PauliError

UNKNOWN_NAME = "a variable"
"""Stands for a name that cannot be read, and so may be the operator's."""

WHOLE_MATRIX = (slice(None), slice(None))

NOT_SQUARE_RANK = 0
UNLIKELY_RANK = 1
"""The rank of what can be read but is seldom meant, such as a 1×1 matrix: MATLAB's scalar."""
MATRIX_RANK = 2

Position: TypeAlias = tuple[int, ...]


class Stack(NamedTuple):
    """Square matrices along one or more further axes."""

    counts: tuple[int, ...]
    """The lengths of those axes."""
    load: Callable[[Position], Content]


@dataclass(frozen=True)
class Candidate:
    """A variable that may be the operator."""

    name: str
    description: str
    rank: int
    """If the user names none, the candidate that alone has the highest rank is read."""
    load: Callable[[], Content] | None
    """None for a stack that cannot be read as a whole."""
    stack: Stack | None = None
    shape: tuple[int, ...] | None = None
    """None unless it is an array of numbers."""
    beside: Iterable[str] = ()
    """The names of further numbers that belong to it, such as its attributes."""
    is_broken: bool = False
    is_text: bool = False
    """Whether it is an array of strings, or of objects that may be strings."""
    is_sum: bool = False
    column: str = ""
    """The name of the coefficients, in a sum whose terms are records."""
    parts: Iterable[str] = ()
    """The names of the other candidates that are added to it when it is read."""

    def __str__(self) -> str:
        return f"{self.name or ('the sum' if self.is_sum else 'the array')} ({self.description})"


def broken_candidate(name: str, description: str, message: str) -> Candidate:
    """Return a variable that cannot be read, and that raises `message` if it is chosen."""

    def load() -> Content:
        raise PauliError(message)

    return Candidate(name, description, MATRIX_RANK, load, is_broken=True)


def array_candidate(
    name: str,
    shape: tuple[int, ...],
    dtype: np.dtype,
    load: Callable[[Selection], Content],
    matrix_first: bool = False,
) -> Candidate:
    """Return the candidate for an array, of which `load` reads one matrix.

    In a stack, a matrix has the last two axes, or with `matrix_first` the first two, as in MATLAB's
    A(:, :, k). If only the other pair of axes is square, it has those.
    """

    def load_whole() -> Content:
        check_matrix(shape, dtype)
        return load(WHOLE_MATRIX)

    if dtype.kind not in "biufc":
        is_text = dtype.kind in "USO"
        return Candidate(name, "not numbers", NOT_SQUARE_RANK, load_whole, is_text=is_text)
    description = "x".join(map(str, shape)) or "scalar"
    stack = _as_stack(shape, load, matrix_first)
    if stack:
        return Candidate(name, description, NOT_SQUARE_RANK, None, stack, shape)
    if len(shape) != 2 or shape[0] != shape[1] or shape[0] == 0:
        rank = NOT_SQUARE_RANK
    else:
        rank = UNLIKELY_RANK if shape[0] == 1 else MATRIX_RANK
    return Candidate(name, description, rank, load_whole, shape=shape)


def _as_stack(
    shape: tuple[int, ...], load: Callable[[Selection], Content], matrix_first: bool
) -> Stack | None:
    if len(shape) <= 2 or 0 in shape:
        return None
    first_are_square = shape[0] == shape[1]
    last_are_square = shape[-2] == shape[-1]
    if first_are_square and (matrix_first or not last_are_square):
        return Stack(shape[2:], lambda position: load(WHOLE_MATRIX + position))
    if last_are_square:
        return Stack(shape[:-2], lambda position: load(position + WHOLE_MATRIX))
    return None
