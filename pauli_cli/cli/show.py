from typing import Any

import click

from pauli_cli.cli import options
from pauli_cli.cli.help_sections import ReadingCommand
from pauli_cli.cli.options import collect


@click.command(
    "show", cls=ReadingCommand, short_help="Summarize a file; for terms, list the largest."
)
@options.source
@click.option(
    "--top",
    type=options.Count(min=0),
    default=10,
    show_default=True,
    help="Terms or amplitudes to list.",
)
@options.as_json
@options.memory
@options.reading
def command(top: int, as_json: bool, memory: int | None, **given: Any) -> None:
    """Summarize a file and say how it was made. For terms: their count, 1-norm and the largest.

    \b
    Example:
      pauli transform matrix.mtx | pauli show --top 5
    """
    from pauli_cli.cli.printing import print_facts
    from pauli_cli.io.document import Input
    from pauli_cli.stages.summary import summarize

    print_facts(summarize(collect(Input, given), top, memory), as_json)
