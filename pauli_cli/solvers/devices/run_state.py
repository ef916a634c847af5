"""What a VQE run has decided so far. A resumed run starts with the decisions of the earlier one."""

import secrets
from dataclasses import dataclass, field

import numpy as np

from pauli_cli.data.results import Optimum
from pauli_cli.solvers.measuring.plan import Plan


@dataclass
class RunState:
    seed: int
    optimum: Optimum | None = None
    plans: dict[int, Plan] = field(default_factory=dict)
    """By the number of the task, which is one operator on one backend."""

    @staticmethod
    def fresh(seed: int | None) -> "RunState":
        """Return the state of a new run, with a random seed if none is given."""
        return RunState(secrets.randbits(32) if seed is None else int(seed))

    def random(self, stream: int) -> np.random.Generator:
        """Return one of the seed's independent streams of random numbers."""
        return np.random.default_rng([self.seed, stream])
