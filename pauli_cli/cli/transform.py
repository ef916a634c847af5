from typing import Any

import click

from pauli_cli.cli import options
from pauli_cli.cli.help_sections import ReadingCommand
from pauli_cli.cli.options import collect


@click.command(
    "transform", cls=ReadingCommand, short_help="Write a matrix as a sum of Pauli strings."
)
@options.source
@options.out
@options.subspace
@options.injection
@options.cut
@options.run_options
@click.option(
    "--scheduler",
    metavar="ADDRESS",
    help="Run on this Dask cluster. --memory then applies to each task.",
)
@click.option("--resume", is_flag=True, help="Go on where an interrupted run stopped.")
@options.tags
@options.reading
def command(out: str, like_file: str | None, **given: Any) -> None:
    """Write a matrix as a sum of Pauli strings, in HDF5.

    IN is any square matrix (HDF5, .npy, .npz, .mat, Matrix Market or text) or the output of
    `pauli inject`. A Pauli sum passes through, so that it can be converted or shortened. The
    result is exact, unless you ask to drop terms.

    \b
    Examples:
      pauli transform matrix.mtx terms.h5
      pauli transform grid.mtx terms.h5 --placement auto
      pauli transform next.mtx more.h5 --like terms.h5
      pauli transform huge.npy terms.h5 --memory 512M --rtol 1e-6
    """
    from pauli_cli.io.document import Input
    from pauli_cli.operators.subspace import Subspace
    from pauli_cli.placement.injection import Injection
    from pauli_cli.stages.transforming import RunOptions, transform
    from pauli_cli.transform.cut.rules import Cut

    subspace, injection = collect(Subspace, given), collect(Injection, given)
    cut, run_options = collect(Cut, given), collect(RunOptions, given)
    transform(collect(Input, given), out, subspace, injection, cut, run_options, like_file)
