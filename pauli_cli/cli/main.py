"""The entry point. Errors become one line and an exit status here, and nowhere else."""

import gc
import os
import sys
from contextlib import suppress
from typing import NoReturn

from pauli_cli.cli.signals import interruptible
from pauli_cli.runtime.errors import PauliError
from pauli_cli.runtime.option_names import naming_flags


def main() -> NoReturn:
    """Run the command line with signals handled, and exit with its status."""
    # The garbage collector would spend a fifth of a short run on the objects that imports create.
    gc.set_threshold(100_000)
    status = interruptible(lambda: run(sys.argv[1:]))
    gc.freeze()  # spares the collection at exit
    sys.exit(status)


def run(arguments: list[str]) -> int:
    """Run one command, and return its exit status."""
    import click

    from pauli_cli.cli.group import ReaderLeft, pauli
    from pauli_cli.cli.terminal import reporting

    try:
        with reporting(), naming_flags():
            status = pauli.main(arguments, "pauli", standalone_mode=False)
            sys.stdout.flush()
        return status or 0
    except (BrokenPipeError, ReaderLeft):
        return _reader_left()
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
        return 2
    except click.UsageError as error:
        command = error.ctx.command_path if error.ctx else "pauli"
        return _fail(error, f"{error.format_message()} See '{command} --help'.", status=2)
    except PauliError as error:
        return _fail(error, str(error))
    except MemoryError as error:
        return _fail(
            error,
            "ran out of memory; use a larger machine, or lower --memory if the command has it",
        )
    except ModuleNotFoundError as error:  # Qiskit has no build for a free-threaded Python
        return _fail(error, f"{error}; install it, or use a Python that has it")
    except OSError as error:
        where = f"{error.filename}: " if error.filename else ""
        return _fail(error, f"{where}{error.strerror or error}; check the file and its disk")


def _fail(error: BaseException, message: str, status: int = 1) -> int:
    """Print the message with the error's hints on one line, and return the exit status."""
    from pauli_cli.cli.terminal import say

    say("; ".join([f"error: {message}", *getattr(error, "__notes__", ())]))
    with suppress(OSError):
        sys.stdout.flush()
        return status
    _reader_left()
    return status


def _reader_left() -> int:
    """Point standard output at /dev/null, and return the exit status 0.

    The interpreter's last flush would otherwise complain of the closed pipe.
    """
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    return 0
