import os
from typing import Any

import click
from click.core import ParameterSource

from pauli_cli.cli import options
from pauli_cli.cli.help_sections import ReadingCommand
from pauli_cli.cli.options import collect
from pauli_cli.runtime.option_values import ANSATZES, MEASUREMENTS, MITIGATIONS, OPTIMIZERS


class _NameOrFile(click.Choice[str]):
    """One of some names, or else the path of a file."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> str:
        if value not in self.choices and not os.path.exists(value):
            self.fail(
                f"{value!r} is no file, and not one of {', '.join(self.choices)}.", param, ctx
            )
        return value


@click.command("vqe", cls=ReadingCommand, short_help="Find the ground-state energy by VQE.")
@options.source
@options.optional_out
@click.option(
    "--backend",
    "backends",
    multiple=True,
    default=["aer"],
    show_default=True,
    metavar="NAME",
    help="Where to measure: statevector (exact), aer (shots without noise), fake_NAME (a noise "
    "model; see 'pauli backends'), ibm (any cheap device) or ibm_NAME. Repeatable.",
)
@click.option(
    "--ansatz",
    type=_NameOrFile(ANSATZES),
    metavar=f"[{'|'.join(ANSATZES)}|FILE]",
    default="layered",
    show_default=True,
    help="The circuit: layers of RY and CNOT, or rotations chosen for this operator, which suit "
    "molecules. auto tries both. FILE is your own, in OpenQASM 2 or 3.",
)
@click.option(
    "--tolerance",
    type=options.Finite(min=0, min_open=True),
    metavar="E",
    help="Stop once the energy seems to be within E of the lowest.",
)
@click.option(
    "--optimizer",
    type=click.Choice(OPTIMIZERS),
    default="lbfgs",
    show_default=True,
    help="How the circuit's angles are tuned. That is always done without noise.",
)
@click.option(
    "--depth",
    type=options.Count(min=0),
    help="Layers of CNOT, or the most rotations of an adaptive circuit.  [default: the fewest that "
    "reach the optimum, or as many as the noise allows]",
)
@click.option(
    "--shots",
    type=options.Count(min=2),
    default=8192,
    show_default=True,
    help="Measurements of each circuit.",
)
@click.option(
    "--total-shots",
    type=options.Count(min=2),
    help="Measurements in all, instead of --shots. Circuits with more scatter get more.",
)
@click.option(
    "--mitigation",
    type=click.Choice(MITIGATIONS),
    help="How to correct for noise. readout corrects wrong readings, the later ones also faulty "
    "gates, and auto takes the most promising.  "
    "[default: readout]",
)
@click.option(
    "--measurement",
    type=click.Choice(MEASUREMENTS),
    default="auto",
    show_default=True,
    help="Which terms one circuit measures: those with X or Y on the same qubits (xor), those "
    "that commute qubit by qubit (qubitwise), or both kinds (shared).",
)
@click.option("--seed", type=options.Count(min=0), help="Makes a simulated run repeatable.")
@click.option("--dry-run", is_flag=True, help="Print what would run, and submit nothing.")
@click.option("--resume", is_flag=True, help="Collect the hardware jobs of an interrupted run.")
@click.option("--cancel", is_flag=True, help="Cancel those jobs instead, and forget them.")
@click.option(
    "--instance",
    metavar="NAME",
    help="The IBM instance to bill, by name or CRN.  [default: the account's, or a free one]",
)
@click.option(
    "--max-seconds",
    type=options.Finite(min=0, min_open=True),
    help="The most device time that the run may use.",
)
@options.sector
@click.option(
    "--level", type=options.Count(min=0), default=0, help="The level to find, counted from 0."
)
@options.observe
@options.hermitian
@options.as_json
@options.tags
@options.reading
def command(
    out: str | None, dry_run: bool, resume: bool, cancel: bool, as_json: bool, **given: Any
) -> None:
    """Tune a circuit to the ground state, and measure its energy.

    IN is a Hermitian matrix or Pauli sum. With OUT, the result is also saved in HDF5.
    IBM hardware takes your saved Qiskit account, or QISKIT_IBM_TOKEN and QISKIT_IBM_INSTANCE.

    \b
    Examples:
      pauli vqe terms.h5 --backend statevector --backend aer --seed 1
      pauli vqe terms.h5 --backend statevector --ansatz adaptive --tolerance 1e-4
      pauli vqe terms.h5 --backend fake_kingston --ansatz auto --mitigation auto
    """
    shots_given = (
        click.get_current_context().get_parameter_source("shots") != ParameterSource.DEFAULT
    )
    if shots_given and given["total_shots"]:
        raise click.UsageError("Give --shots or --total-shots, not both.")
    if dry_run + resume + cancel > 1:
        raise click.UsageError("Give only one of --dry-run, --resume and --cancel.")
    options.check_one_output(out, as_json)

    from pauli_cli.cli.printing import print_facts
    from pauli_cli.io.document import Input
    from pauli_cli.solvers.devices.ibm.cost import Billing
    from pauli_cli.solvers.vqe.settings import Settings
    from pauli_cli.stages import solving

    def report(facts: dict[str, Any]) -> None:
        print_facts(facts, as_json, aside=out == "-")

    request, settings = collect(Input, given), collect(Settings, given)
    billing, observe = collect(Billing, given), given["observe"]
    if cancel:
        solving.cancel(request, out, settings, observe, billing)
    elif dry_run:
        print_facts({"plans": solving.dry_run(request, settings, observe, billing)}, as_json)
    else:
        solving.vqe(request, out, settings, observe, billing, resume, report)
