import click

from pauli_cli.cli import options
from pauli_cli.core.option_values import PICTURE_FORMATS


@click.command("plot", short_help="Draw energies, a VQE run's convergence, or the sizes of terms.")
@click.argument("names", metavar="IN...", nargs=-1, required=True, type=options.PATH)
@click.option("-o", "--output", "out", required=True, type=options.PATH, help="The picture.")
@click.option(
    "--to", type=click.Choice(PICTURE_FORMATS), help="[default: from the picture's ending]"
)
@click.option("--x", metavar="PARAMETER", help="The horizontal axis, where several vary.")
@click.option("--y", metavar="NAME|gap", help="An observable, or level 1 minus level 0.")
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
    """Draw the output of `diagonalize` and `vqe` against the parameter that varies among the files.

    Each model gets a panel, and each backend or protocol a curve. Given terms instead, draw
    their sizes in order, and the error of a cut at each.

    \b
    Examples:
      pauli plot terms.h5 -o terms.png
      pauli plot energies-*.h5 -o energies.pdf --csv energies.csv
    """
    from pauli_cli.stages.plotting import plot

    plot(names, out, to, x, y, csv, convergence)
