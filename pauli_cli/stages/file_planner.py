"""Fits a command's transform to its memory budget, its cluster, and any run that it resumes."""

import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from pauli_cli.data.arrays import REAL, Stored
from pauli_cli.data.matrices import SparseMatrix
from pauli_cli.io.files.output import Output
from pauli_cli.io.files.restage import check_chunks_fit, restaged
from pauli_cli.io.hdf5.candidate_log import PartialFile
from pauli_cli.io.hdf5.journal import Journal
from pauli_cli.runtime.errors import PauliError, log
from pauli_cli.runtime.resources import require_budget
from pauli_cli.transform.cut.rules import Cut
from pauli_cli.transform.dense.executors import Threads
from pauli_cli.transform.dense.slices import DenseTransform, fit_slices, task_bytes, with_allowance
from pauli_cli.transform.jobs import DensePlan, SparsePlan
from pauli_cli.transform.kernel.kernel_calls import MIN_TILE_BITS
from pauli_cli.transform.kernel.kernel_types import Operation
from pauli_cli.transform.sparse.classes import SparseTransform

if TYPE_CHECKING:
    from pauli_cli.transform.dense.cluster import Cluster

START_OVER = "drop --resume to start over"
_PARTS_OF_A_CUT = 3  # of the budget: slices, terms that may yet be dropped, and merging them


@dataclass(frozen=True)
class FilePlanner:
    """Plans a transform from file to file."""

    output: Output
    threads: int
    budget: int
    cluster: "Cluster | None"
    worker_budget: int | None
    """The memory of one task on the cluster, if the user has given it."""
    interrupted: PartialFile | None
    """The run to resume."""

    @property
    def _room(self) -> int:
        return self.budget // _PARTS_OF_A_CUT

    def budget_for(self, size: int) -> int:
        return self.budget

    def plan_classes(
        self, operation: Operation, entries: SparseMatrix, num_qubits: int
    ) -> SparsePlan:
        if self.cluster:
            _warn_of_unused_cluster()
        if self.interrupted:
            raise PauliError(f"the options differ from the interrupted run's; {START_OVER}")
        classes = SparseTransform(operation, entries, num_qubits, self.budget, self.threads)
        return SparsePlan(classes, self._room)

    def plan_slices(self, source: DenseTransform, cut: Cut) -> DensePlan:
        if not cut:
            self.output.require_space(REAL.itemsize * math.prod(source.target_shape))
        # The first release wrote all terms to the partial file before it cut them.
        cuts_late = bool(cut) and isinstance(self.interrupted, Journal)
        cuts_early = bool(cut) and not cuts_late
        starts_real = self.interrupted.run.dtype == REAL.name if self.interrupted else None

        if self.cluster and self._are_files_shared(source) and not cuts_late:
            budget = self.worker_budget or self.cluster.budget()
            slices, _ = self._sliced(source, cut, budget, threads=1)
            return DensePlan(slices, self.cluster, 1, self._room, cuts_early, starts_real)
        if self.cluster:
            _warn_of_unused_cluster()
        slices, threads = self._sliced(source, cut, self.budget, self.threads)
        side = 1 << slices.tiling.tile_bits
        tile = (side, side) if len(source.source.shape) == 2 else (side * side,)
        slices = replace(slices, source=restaged(source.source, tile, self.output))
        executor = Threads.for_slices(slices, threads)
        return DensePlan(slices, executor, threads, self._room, cuts_early, starts_real)

    def _are_files_shared(self, source: DenseTransform) -> bool:
        """Tell whether other processes can open both the input and the output by name."""
        array = source.source
        return bool(isinstance(array, Stored) and array.opener and self.output.partial)

    def _sliced(
        self, source: DenseTransform, cut: Cut, budget: int, threads: int
    ) -> tuple[DenseTransform, int]:
        """Return the source in slices that keep to the budget, and how many may run at a time."""
        num_qubits = source.tiling.num_qubits
        check_chunks_fit(source.source, budget)
        least = task_bytes(num_qubits, min(num_qubits, MIN_TILE_BITS), source.dtype)
        share = min(budget, max(budget // _PARTS_OF_A_CUT, least)) if cut else budget
        tile_bits, at_a_time = fit_slices(num_qubits, source.dtype, share, threads)
        if self.interrupted and self.interrupted.run.shape == list(source.target_shape):
            tile_bits = self.interrupted.run.tile_bits
            size = task_bytes(num_qubits, tile_bits, source.dtype)
            if size > with_allowance(budget):
                require_budget(size, budget, "a slice of the interrupted run")
            at_a_time = min(threads, max(1, budget // size))
        return source.with_tile_bits(tile_bits), at_a_time


def _warn_of_unused_cluster() -> None:
    log.warning(
        "ran on this machine: the cluster takes a dense HDF5 or .npy file in binary placement, "
        "and a named OUT"
    )
