import click

from pauli_cli.cli import options


@click.command("backends", short_help="List the noise models, with their qubits and error rates.")
@options.as_json
def command(as_json: bool) -> None:
    """List the noise models that `pauli vqe --backend` takes, with their median error rates.

    The other backends are statevector, aer, and the devices of your IBM account: ibm or ibm_NAME.

    \b
    Example:
      pauli backends
    """
    from pauli_cli.cli.printing import print_facts
    from pauli_cli.solvers.devices.noise_models import noise_models

    print_facts({"noise_models": noise_models()}, as_json)
