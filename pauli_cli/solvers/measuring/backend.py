"""What a VQE run needs of a backend. The classes in `solvers.devices` provide it."""

from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from pauli_cli.data.results import Samples
from pauli_cli.solvers.measuring.plan import Plan

if TYPE_CHECKING:  # it loads Qiskit, which a run on the statevector does without
    from pauli_cli.solvers.measuring.layout import Layout


class Order(Protocol):
    """A plan that a backend has accepted. All of a run's orders are placed before any is run."""

    def cost(self) -> dict[str, Any]:
        """Return what a dry run prints beside the plan, such as the device time."""

    def run(self, random: np.random.Generator) -> Samples:
        """Run the plan, and return each circuit's counts, with the descriptions left empty."""


class Backend(Protocol):
    """A simulator or a device that runs circuits and returns counts.

    A run measures each operator on each backend once. `task` numbers these measurements, and is
    the same when an interrupted run is resumed.
    """

    @property
    def name(self) -> str:
        """The name in the result."""

    @property
    def num_qubits(self) -> int:
        """The most qubits that a circuit may have."""

    @property
    def is_noisy(self) -> bool:
        """Whether its counts get error mitigation."""

    @property
    def has_error_rates(self) -> bool:
        """Whether its gates' errors are known, so that a circuit can be kept short for them."""

    @property
    def is_remote(self) -> bool:
        """Whether its jobs may wait in a queue and cost money. Such a backend runs last."""

    @property
    def min_shots(self) -> int:
        """The fewest shots that a plan may give one run of a circuit."""

    @property
    def max_shots(self) -> int:
        """The most shots that a plan may give one run of a circuit."""

    def runs_per_job(self, circuits: list[Any], shots: int) -> int:
        """Return how many runs of these circuits, with `shots` each, fit into one job."""

    def layout(self, circuit: Any) -> "Layout":
        """Choose the qubits on which this Qiskit circuit, and others like it, will run."""

    def check_available(self, task: int) -> None:
        """Raise if the task could not be run now. This is asked before the optimizer starts."""

    def order(self, task: int, plan: Plan) -> Order:
        """Accept a plan, without running it."""
