from typing import Any

import click

from pauli_cli.cli import options
from pauli_cli.cli.help_sections import ReadingCommand
from pauli_cli.cli.options import collect


@click.command(
    "reconstruct", cls=ReadingCommand, short_help="Turn Pauli terms back into their matrix."
)
@options.source
@options.out
@click.option(
    "--keep-padding", is_flag=True, help="Keep the rows that were added to reach a power of two."
)
@options.subspace
@options.run_options
@options.tags
@options.reading
def command(out: str, keep_padding: bool, **given: Any) -> None:
    """Turn Pauli terms back into their matrix, in HDF5.

    IN is the output of `pauli transform`, or terms as text, JSON or OpenFermion text.

    \b
    Example:
      pauli reconstruct terms.h5 | pauli export - matrix.mtx
    """
    from pauli_cli.io.document import Input
    from pauli_cli.operators.subspace import Subspace
    from pauli_cli.stages.transforming import RunOptions, reconstruct

    subspace = collect(Subspace, given)
    reconstruct(collect(Input, given), out, subspace, keep_padding, collect(RunOptions, given))
