"""The `pauli` command itself. A subcommand's module is imported only when it is needed."""

from difflib import get_close_matches
from importlib import import_module
from typing import Any

import click

from pauli_cli.runtime.version import __version__

_COMMANDS = (
    "build-hamiltonian",
    "assemble",
    "inject",
    "transform",
    "reconstruct",
    "diagonalize",
    "vqe",
    "backends",
    "show",
    "export",
    "plot",
)
_SYNONYMS = {"decompose": "transform", "convert": "export", "info": "show", "eig": "diagonalize"}


class _Commands(click.Group):
    """The subcommands, imported on demand, with a suggestion for a name that is unknown."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name in _COMMANDS:
            return import_module(f"pauli_cli.cli.{cmd_name.replace('-', '_')}").command
        if ctx.resilient_parsing:
            return None
        near = [name for name in _COMMANDS if name.startswith(cmd_name)]
        near += get_close_matches(cmd_name, [*_COMMANDS, *_SYNONYMS])
        hint = f" Did you mean '{_SYNONYMS.get(near[0], near[0])}'?" if near else ""
        raise click.UsageError(f"No such command {cmd_name!r}.{hint}", ctx)

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except BrokenPipeError:  # click would turn it into exit status 1
            raise ReaderLeft from None


class ReaderLeft(Exception):
    """The program that reads our standard output has closed it, as `| head` does."""


def _version(ctx: click.Context, _: click.Parameter, wanted: bool) -> None:
    if wanted and not ctx.resilient_parsing:
        from pauli_cli.runtime.kernels import active

        click.echo(f"pauli {__version__} (kernel: {active()})")
        ctx.exit()


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.option(
    "--version",
    is_flag=True,
    is_eager=True,
    expose_value=False,
    callback=_version,
    help="Show the version and the active kernel.",
)
def pauli() -> None:
    """Turn any matrix into a sum of Pauli strings, and take it on to a ground-state energy.

    A missing IN or OUT, or "-", is standard input or output, so the commands chain.

    \b
    Examples:
      pauli transform matrix.mtx terms.h5 && pauli show terms.h5
      pauli build-hamiltonian --coupling 100 | pauli transform | pauli vqe

    \b
    Shell completion (for zsh, put zsh_source):
      eval "$(_PAULI_COMPLETE=bash_source pauli)"
    """
