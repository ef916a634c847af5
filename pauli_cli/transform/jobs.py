"""The parts of a transform: a planner makes the job, and the driver runs it into a store.

`in_memory` has the planner and the store of the library, and `stages` has those of the commands.
"""

from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Generic, NamedTuple, Protocol, TypeVar

import numpy as np

from pauli_cli.data.arrays import Array
from pauli_cli.data.dropped import Dropped
from pauli_cli.data.expansions import Chunk, Survey
from pauli_cli.data.matrices import SparseMatrix
from pauli_cli.data.space import Space
from pauli_cli.data.terms import Terms
from pauli_cli.transform.cut.early import OpenLog
from pauli_cli.transform.cut.rules import Cut
from pauli_cli.transform.dense.executors import Executor
from pauli_cli.transform.dense.slices import DenseTransform, Done
from pauli_cli.transform.dtype_guess import DtypeGuess
from pauli_cli.transform.kernel.kernel_types import Operation
from pauli_cli.transform.sparse.classes import SparseTransform

Result = TypeVar("Result")


@dataclass(frozen=True)
class DensePlan:
    """How a dense operator is transformed, slice by slice."""

    slices: DenseTransform
    executor: Executor
    threads: int
    """For the work that stays on this machine."""
    room: int
    """The bytes for terms that a cut may yet drop."""
    cuts_early: bool
    """Whether each slice is cut as it is made. If not, all 4^Q results are stored first."""
    starts_real: bool | None = None
    """The first guess at the result's dtype, if an interrupted run has made it."""


class SparsePlan(NamedTuple):
    """How a sparse operator is transformed, class by class."""

    classes: SparseTransform
    room: int
    """The bytes for terms that a cut may yet drop."""


class TermsPlan(NamedTuple):
    """Terms that exist already, and are only cut or copied."""

    terms: Terms
    threads: int


class Job(NamedTuple):
    """All that is decided before a transform runs."""

    plan: DensePlan | SparsePlan | TermsPlan
    space: Space
    cut: Cut
    dropped: Dropped | None
    """What earlier cuts have removed from the source."""


class Planner(Protocol):
    """Fits a transform to the memory and the processors, or refuses it before reading its input."""

    @property
    def threads(self) -> int: ...

    @property
    def budget(self) -> int:
        """The bytes of memory that the work may take."""

    def budget_for(self, size: int) -> int:
        """Return a budget for work that needs at most `size` bytes, which may be quicker to get."""

    def plan_slices(self, source: DenseTransform, cut: Cut) -> DensePlan:
        """Choose the size of the slices, who runs them, and when they are cut."""

    def plan_classes(
        self, operation: Operation, entries: SparseMatrix, num_qubits: int
    ) -> SparsePlan:
        """Sort the entries by XOR class, or else count them for several passes."""


class OpenArray(NamedTuple, Generic[Result]):
    """A dense result while it is being filled."""

    array: Array
    finished: list[Done]
    """The slices that an interrupted run has left in it."""
    record: Callable[[Done], None]
    """Notes that another slice is written."""
    finish: Callable[[], Result]
    """Makes the complete array the result."""


class Store(Protocol[Result]):
    """Where one job's result goes. After a wrong guess at the dtype, it starts anew."""

    def require_room(self, results: int) -> None:
        """Refuse a sparse result of at least this many values if it cannot fit."""

    def open_array(
        self, plan: DensePlan, guess: DtypeGuess
    ) -> AbstractContextManager[OpenArray[Result]]:
        """Make room for the whole dense result."""

    def open_log(self, plan: DensePlan, guess: DtypeGuess) -> AbstractContextManager[OpenLog]:
        """Make room for the terms of each slice that may survive the cut."""

    def write(self, chunks: Iterable[Chunk], dtype: np.dtype) -> Result:
        """Store a result that comes as non-zero values with their index."""

    def write_cut(self, survey: Survey, dtype: np.dtype) -> Result:
        """Store the terms that the job's cut keeps, with an account of the others."""
