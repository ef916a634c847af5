"""Random chains of steps give the same through the command, through the library and by NumPy.

Each feature has tests of its own; this one is for where features meet. A chain draws an operator
(starts.py), takes it through a few steps (steps.py), and gives it to each solver (solvers.py)
with an observable (observables.py). A step must be refused if, and only if, it has no meaning in
the model (model.py). A failure lists the chain's commands.
"""

from contextlib import suppress

import pytest
from chains.chain import Chain, Refused
from chains.solvers import SOLVERS
from chains.starts import STARTS
from chains.steps import draw_step

BATCHES, CHAINS_IN_A_BATCH = 4, 40
MOST_STEPS = 5


def run_chain(cli, seed):
    """Return how many solvers ended in a comparison, and not in a refusal or an excuse."""
    chain, compared = Chain(cli, seed), 0
    try:
        operator = chain.pick_weighted(STARTS)(chain)
        for _ in range(chain.random.integers(1, MOST_STEPS + 1)):
            with suppress(Refused):
                operator = draw_step(chain, operator)(chain, operator)
        for solver in SOLVERS:
            with suppress(Refused):
                compared += solver(chain, operator)
    except Exception as error:
        error.add_note("\n".join([f"The chain with the seed {seed}:", *chain.transcript]))
        raise
    return compared


@pytest.mark.parametrize("batch", range(BATCHES))
def test_the_command_the_library_and_numpy_agree(cli, batch):
    seeds = range(batch * CHAINS_IN_A_BATCH, (batch + 1) * CHAINS_IN_A_BATCH)
    compared = sum(run_chain(cli, seed) for seed in seeds)
    assert compared >= 0.75 * len(seeds) * len(SOLVERS)
