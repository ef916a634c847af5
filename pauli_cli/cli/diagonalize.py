from typing import Any

import click

from pauli_cli.cli import options
from pauli_cli.cli.help_sections import ReadingCommand
from pauli_cli.cli.options import collect


@click.command("diagonalize", cls=ReadingCommand, short_help="Find the lowest levels exactly.")
@options.source
@options.optional_out
@click.option(
    "--levels", type=options.POSITIVE, default=1, show_default=True, help="How many levels."
)
@click.option("--states", is_flag=True, help="Also keep the eigenvectors.")
@options.subspace
@options.observe
@options.hermitian
@options.as_json
@options.tags
@options.reading
def command(out: str | None, observe: tuple[str, ...], as_json: bool, **given: Any) -> None:
    """Print the lowest energy levels, each with a bound on its error.

    IN is a Hermitian matrix or Pauli sum. With OUT, the result is also saved in HDF5.

    \b
    Examples:
      pauli diagonalize terms.h5 --levels 3
      pauli diagonalize terms.h5 ground.h5 --states
      pauli diagonalize ion.json --particles 2 --observe 'spin=Z0 - Z1'
    """
    from pauli_cli.cli.printing import print_facts
    from pauli_cli.io.document import Input
    from pauli_cli.operators.subspace import Subspace
    from pauli_cli.solvers.exact.diagonalization import Question
    from pauli_cli.stages.solving import diagonalize

    options.check_one_output(out, as_json)
    question = collect(Question, given | {"subspace": collect(Subspace, given)})
    facts = diagonalize(collect(Input, given), out, question, observe)
    print_facts(facts, as_json, aside=out == "-")
