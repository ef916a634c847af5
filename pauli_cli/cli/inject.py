from typing import Any

import click

from pauli_cli.cli import options
from pauli_cli.cli.help_sections import ReadingCommand
from pauli_cli.cli.options import collect


@click.command(
    "inject", cls=ReadingCommand, short_help="Put a matrix on qubits, ready for the transform."
)
@options.source
@options.out
@options.subspace
@options.injection
@options.run_options
@options.tags
@options.reading
def command(out: str, like_file: str | None, **given: Any) -> None:
    """Pad a matrix to 2^Q rows, and put its entries in the order that the transform needs.

    This is the first step of the paper. You rarely need it, as `pauli transform` includes it.
    Pauli terms pass through as they are.

    \b
    Example:
      pauli inject matrix.mtx --delta 100 | pauli transform - terms.h5
    """
    from pauli_cli.io.document import Input
    from pauli_cli.operators.subspace import Subspace
    from pauli_cli.placement.injection import Injection
    from pauli_cli.stages.transforming import RunOptions, inject

    subspace, injection = collect(Subspace, given), collect(Injection, given)
    inject(collect(Input, given), out, subspace, injection, collect(RunOptions, given), like_file)
