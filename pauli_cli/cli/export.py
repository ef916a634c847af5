from typing import Any

import click

from pauli_cli.cli import options
from pauli_cli.cli.options import collect
from pauli_cli.runtime.option_values import EXPORT_FORMATS


@click.command("export", short_help="Write terms, a matrix or energies for other programs.")
@options.source
@options.out
@click.option(
    "--to", type=click.Choice(EXPORT_FORMATS), help="The format.  [default: from OUT's ending]"
)
@click.option("--states", is_flag=True, help="In CSV, the eigenvectors instead of the energies.")
@options.cut
@options.tags
@options.reading
def command(out: str, to: str | None, states: bool, **given: Any) -> None:
    """Write terms, a matrix or energies in another program's format, to the last bit.

    \b
    Terms:     text (.txt), csv, json, openfermion (.of), hdf5 (.h5)
    A matrix:  npy, npz (SciPy sparse), mtx, csv
    Energies:  csv, json, qasm (the circuit of a VQE run), npy (the states)

    \b
    Examples:
      pauli export terms.h5 terms.csv
      pauli export terms.h5 - --to openfermion --max-terms 20
    """
    from pauli_cli.io.document import Input
    from pauli_cli.stages.exporting import export
    from pauli_cli.transform.cut.rules import Cut

    export(collect(Input, given), out, to, collect(Cut, given), states)
