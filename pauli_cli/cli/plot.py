import click

from pauli_cli.cli import options
from pauli_cli.runtime.option_values import PICTURE_FORMATS


@click.command("plot", short_help="Draw energies, a VQE run's convergence, or the sizes of terms.")
@click.argument("names", metavar="IN...", nargs=-1, required=True, type=options.PATH)
@click.option("-o", "--output", "out", required=True, type=options.PATH, help="The picture.")
@click.option(
    "--to",
    type=click.Choice(PICTURE_FORMATS),
    help="The format.  [default: from the picture's ending]",
)
@click.option("--x", metavar="PARAMETER", help="The horizontal axis, if several parameters vary.")
@click.option(
    "--y",
    metavar="NAME|gap",
    help="Draw this observable, or the gap from level 0 to level 1, and not the energy.",
)
@click.option("--csv", type=options.PATH, help="Also write the plotted numbers to this file.")
@click.option("--convergence", is_flag=True, help="Draw the optimizer's progress in VQE runs.")
def command(
    names: tuple[str, ...],
    out: str,
    to: str | None,
    x: str | None,
    y: str | None,
    csv: str | None,
    convergence: bool,
) -> None:
    """Draw the energies in several files against the parameter that varies among them.

    Give the output of `diagonalize` or `vqe`; --tag there records a parameter. Or give a file of
    terms, to see their sizes and what it would cost to drop the small ones.

    \b
    Examples:
      pauli plot terms.h5 -o terms.png
      pauli plot energies-*.h5 -o energies.pdf --csv energies.csv
    """
    from pauli_cli.stages.plotting import plot

    plot(names, out, to, x, y, csv, convergence)
