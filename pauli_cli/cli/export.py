from typing import Any

import click

from pauli_cli.cli import options
from pauli_cli.cli.help_sections import ReadingCommand
from pauli_cli.cli.options import collect
from pauli_cli.io.formats import EXPORTED_KINDS, FORMAT_NAMES, Format, formats_for

_HELP = """Write terms, a matrix or energies in another program's format, to the last bit.

\b
{formats}

\b
Examples:
  pauli export terms.h5 terms.csv
  pauli export terms.h5 - --to openfermion --max-terms 20
"""


def _list_formats() -> str:
    """Return one line for each kind of input, with its formats."""
    return "\n".join(
        f"{title}:".ljust(11) + ", ".join(map(_describe, formats_for(kind).values()))
        for kind, title in EXPORTED_KINDS.items()
    )


def _describe(form: Format) -> str:
    """Return the format's name, with its ending where that differs, and its note."""
    remarks = [] if form.ending == f".{form.name}" else [form.ending]
    if form.note:
        remarks.append(form.note)
    return f"{form.name} ({', '.join(remarks)})" if remarks else form.name


@click.command(
    "export",
    cls=ReadingCommand,
    short_help="Write terms, a matrix or energies for other programs.",
    help=_HELP.format(formats=_list_formats()),
)
@options.source
@options.out
@click.option(
    "--to", type=click.Choice(FORMAT_NAMES), help="The format.  [default: from OUT's ending]"
)
@click.option("--states", is_flag=True, help="In CSV, the eigenvectors instead of the energies.")
@options.cut
@options.tags
@options.reading
def command(out: str, to: str | None, states: bool, **given: Any) -> None:
    from pauli_cli.io.document import Input
    from pauli_cli.stages.exporting import export
    from pauli_cli.transform.cut.rules import Cut

    export(collect(Input, given), out, to, collect(Cut, given), states)
