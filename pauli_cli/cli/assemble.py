from typing import Any

import click

from pauli_cli.cli import options
from pauli_cli.cli.options import collect
from pauli_cli.data.tags import Tag
from pauli_cli.placement.rules import RULES
from pauli_cli.runtime.option_values import CODES


@click.command(
    "assemble",
    short_help="Write a sum of products of small matrices as Pauli strings.",
)
@click.argument("name", metavar="[MODEL]", default="-", type=options.PATH)
@options.out
@click.option(
    "--placement",
    type=click.Choice(CODES),
    default="binary",
    show_default=True,
    help="The code in which each site's states are written on its qubits.",
)
@click.option(
    "--delta",
    type=click.Choice([name for name, rule in RULES.items() if rule.pads_by_factor]),
    default="auto",
    show_default=True,
    help="The rule that pads a site whose size is no power of two, as in 'pauli transform'.",
)
@options.cut
@options.tags
def command(
    name: str, out: str, placement: str, delta: str, tags: tuple[Tag, ...], **given: Any
) -> None:
    """Write a sum of products of small matrices as Pauli strings, in HDF5.

    The large matrix is never built, so it may have up to 4,096 qubits. MODEL is a TOML file:

    \b
      factors = [3, 3]
      [matrices]
      n = [[0, 0, 0], [0, 1, 0], [0, 0, 2]]
      q = "position.mtx"
      [terms]
      "n[0]" = 1.0
      "q[0] q[1]" = 0.1

    \b
    Example:
      pauli assemble model.toml | pauli diagonalize
    """
    from pauli_cli.stages.assembling import assemble
    from pauli_cli.transform.cut.rules import Cut

    assemble(name, out, placement, delta, collect(Cut, given), tags)
