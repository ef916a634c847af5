from typing import Any

import click
from click.core import ParameterSource

from pauli_cli.cli import options
from pauli_cli.cli.options import Finite, collect
from pauli_cli.data.tags import Tag
from pauli_cli.runtime.option_values import COUPLINGS


@click.command(
    "build-hamiltonian",
    short_help="Build the paper's Hamiltonian of interacting bosons.",
    context_settings={"show_default": True},
)
@options.out
@click.option("--coupling", type=Finite(), default=100.0, help="λ, the strength of the φ⁴ term.")
@click.option(
    "--box",
    type=Finite(min=0, min_open=True),
    nargs=3,
    default=(2.0, 1.0, 1.0),
    metavar="X Y Z",
    help="The sides of the box.",
)
@click.option(
    "--modes",
    type=options.POSITIVE,
    nargs=3,
    default=(2, 1, 1),
    metavar="X Y Z",
    help="Modes along each axis.",
)
@click.option(
    "--particles",
    type=options.Count(min=0),
    default=4,
    help="The most bosons that a state may have.",
)
@click.option(
    "--per-mode",
    type=options.POSITIVE,
    metavar="K",
    help="Instead, the most bosons in each mode. This writes Pauli terms and builds no matrix, so "
    "the model may be far larger.",
)
@click.option("--mass", type=Finite(min=0), default=0.0, help="The mass of a boson.")
@click.option(
    "--couplings",
    type=click.Choice(COUPLINGS),
    default="exact",
    help="exact follows the paper's formulas. published reproduces its figure, which differs.",
)
@options.tags
def command(out: str, per_mode: int | None, tags: tuple[Tag, ...], **given: Any) -> None:
    """Build the Hamiltonian of spin-zero bosons with a φ⁴ interaction in a box, in HDF5.

    The units are natural ones, state 0 is the vacuum, and the defaults are the paper's system.

    \b
    Examples:
      pauli build-hamiltonian --coupling 100 | pauli diagonalize
      pauli build-hamiltonian --modes 3 3 3 --per-mode 3 | pauli show
    """
    source = click.get_current_context().get_parameter_source("particles")
    if per_mode and source != ParameterSource.DEFAULT:
        raise click.UsageError("Give --particles or --per-mode, not both.")

    from pauli_cli.models.bosons import Bosons
    from pauli_cli.stages.building import build_hamiltonian, build_terms

    if per_mode:
        build_terms(out, collect(Bosons, given), per_mode, tags)
    else:
        build_hamiltonian(out, collect(Bosons, given), tags)
