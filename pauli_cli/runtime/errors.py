"""Our exception, our warning and our log, and helpers for the wording of messages."""

import logging
import math
import sys
import traceback
import warnings
from collections.abc import Sequence
from contextlib import suppress
from itertools import takewhile
from typing import Any

from pauli_cli.runtime.option_names import option

_INTERNAL_PACKAGES = ("pauli_cli", "logging", "contextlib")
"""Those whose stack frames lie between the user's call and a warning."""


class PauliWarning(UserWarning):
    """What the command would print as a warning: the result may not be what was meant."""

    __module__ = "pauli_cli"


class _AsPythonWarning(logging.Handler):
    """Turns a logged warning into a `PauliWarning` at the line that called the library."""

    def emit(self, record: logging.LogRecord) -> None:
        frames = (frame for frame, _ in traceback.walk_stack(sys._getframe()))
        packages = (frame.f_globals.get("__name__", "").split(".")[0] for frame in frames)
        depth = len(list(takewhile(lambda name: name in _INTERNAL_PACKAGES, packages)))
        warnings.warn(record.getMessage(), PauliWarning, stacklevel=depth + 1)


python_warnings = _AsPythonWarning(logging.WARNING)
"""The library's handler. The command line removes it from the log, and prints warnings itself."""

log = logging.getLogger("pauli_cli")
log.addHandler(python_warnings)

LIVE = {"live": True}
"""Pass it as `extra=` to have a notice printed at once. Others wait for the end of the run."""


class PauliError(ValueError):
    """Bad input or a failed run. The message is one line: the cause, then the way out."""

    __module__ = "pauli_cli"


def check_choice(name: str, value: object, choices: Sequence[str]) -> None:
    """Refuse a value of the option `name` that is not among the choices."""
    if value not in choices:
        raise PauliError(f"{option(name)} is {value!r}; give one of {', '.join(choices)}")


def whole_number(name: str, value: Any) -> int:
    """Return the value of the option `name` as an int. A whole float such as 1e5 is accepted."""
    with suppress(TypeError, ValueError, OverflowError):
        if int(value) == value:
            return int(value)
    raise PauliError(f"{option(name)} is {value!r}; give a whole number")


def overflow() -> PauliError:
    """Return the error for values that are too large for double precision."""
    return PauliError("the values overflow double precision; scale the operator down")


def first_line(error: BaseException) -> str:
    """Return the start of another library's error message, short enough to quote."""
    lines = str(error).strip().splitlines()
    if not lines:
        return type(error).__name__
    line = lines[0]
    quote, inside = line[0], line[1:-1]
    if quote in "'\"" and line.endswith(quote) and quote not in inside.replace("\\" + quote, ""):
        line = inside  # Qiskit's errors and KeyError put quotes around the whole message
    return line[:200].strip(". ")


def quoted(text: str) -> str:
    """Return a piece of the user's input in quotes, shortened and safe to show on one line."""
    return repr(text if len(text) <= 40 else text[:37] + "...")


def listing(names: Sequence[str], most: int = 12) -> str:
    """Return the first `most` names, separated by commas, and a count of the rest."""
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest


def large_number(count: int) -> str:
    """Return a count with its digits, or as a power if it has too many to read."""
    if count < 10**18:
        return f"{count:,}"
    if count.bit_count() == 1:
        return f"2^{count.bit_length() - 1}"
    return f"about 10^{math.log10(count):.1f}"


def counted(count: int, noun: str) -> str:
    """Return a count with its noun, as in "1 term" and "2,000 terms" for a regular plural."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def printable(text: str) -> str:
    """Return the text with control characters and other unprintable ones escaped.

    Text from a file could otherwise steer a terminal, split a line or a cell, or break a picture.
    """
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)
