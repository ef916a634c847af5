"""The exception and the warning that we raise on purpose, and the log for notices."""

import logging
import sys
import traceback
import warnings
from collections.abc import Sequence
from contextlib import suppress
from itertools import takewhile
from typing import Any

from pauli_cli.runtime.option_names import option

_PASSED_THROUGH = ("pauli_cli", "logging", "contextlib")


class PauliWarning(UserWarning):
    """What the command would print as a warning: the result may not be what was meant."""

    __module__ = "pauli_cli"


class _AsPythonWarning(logging.Handler):
    """Blames the line that called the library."""

    def emit(self, record: logging.LogRecord) -> None:
        frames = (frame for frame, _ in traceback.walk_stack(sys._getframe()))
        packages = (frame.f_globals.get("__name__", "").split(".")[0] for frame in frames)
        depth = len(list(takewhile(_PASSED_THROUGH.__contains__, packages)))
        warnings.warn(record.getMessage(), PauliWarning, stacklevel=depth + 1)


python_warnings = _AsPythonWarning(logging.WARNING)
"""The command takes it off the log, and prints warnings itself."""

log = logging.getLogger("pauli_cli")
log.addHandler(python_warnings)

LIVE = {"live": True}
"""The `extra` of a notice that must not wait for the end of the run."""


class PauliError(ValueError):
    """Bad input or a failed run. The message is one line: the cause, then the way out."""

    __module__ = "pauli_cli"


def check_choice(name: str, value: object, choices: Sequence[str]) -> None:
    if value not in choices:
        raise PauliError(f"{option(name)} is {value!r}; give one of {', '.join(choices)}")


def whole_number(name: str, value: Any) -> int:
    """1e5 is one, though Python holds it as a float."""
    with suppress(TypeError, ValueError, OverflowError):
        if int(value) == value:
            return int(value)
    raise PauliError(f"{option(name)} is {value!r}; give a whole number")


def state_number(state: object) -> int:
    if not isinstance(state, str):
        return whole_number("block_of", state)
    try:
        return int(state, 2 if state.strip().lower().startswith("0b") else 10)
    except ValueError:
        raise PauliError(f"{quoted(state)} is no state; give a number, or bits as 0b0011") from None


def overflow() -> PauliError:
    return PauliError("the values overflow double precision; scale the operator down")


def first_line(error: BaseException) -> str:
    """Another library's error, short enough to quote."""
    lines = str(error).strip().splitlines()
    return lines[0][:200].strip("'\". ") if lines else type(error).__name__


def quoted(text: str) -> str:
    """A piece of the user's input, safe to show on one line."""
    return repr(text if len(text) <= 40 else text[:37] + "...")


def listing(names: Sequence[str], most: int = 12) -> str:
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def printable(text: str) -> str:
    """Text from a file must not steer a terminal, split a line or a cell, or break a picture."""
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)
