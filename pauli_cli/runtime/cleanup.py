"""Cleanup actions: what must be done if a run ends early, by an exception or by a signal.

The command line does not turn a signal into an exception, since h5py's callbacks can swallow one
and it would have to wait for running threads. It performs the `pending_actions` and exits. An
action is plain data, so that the compiled watchdog thread in `cli/signals.py` can perform it too.
"""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple


class CleanupAction(NamedTuple):
    """What to remove and what to say after a failure. By default, nothing."""

    remove: Path | None = None
    hint: str | None = None
    """How the user can continue the run. It is added to the error's message."""
    to_terminal: bytes = b""
    """Control codes for standard error, such as those that erase a progress bar."""

    def perform(self) -> None:
        """Remove the file, and write the control codes."""
        if self.remove:
            self.remove.unlink(missing_ok=True)
        if self.to_terminal:
            os.write(2, self.to_terminal)


_registered: list[Callable[[], CleanupAction]] = []

listeners: list[Callable[[], None]] = []
"""Each is called whenever an action is registered."""


@contextmanager
def on_failure(current_action: Callable[[], CleanupAction]) -> Iterator[None]:
    """Register a cleanup action for as long as the block runs, and perform it if the block raises.

    It is given as a function, because the right action changes as a run goes on.
    """
    _registered.append(current_action)
    try:
        for listener in listeners:
            listener()
        yield
    except BaseException as error:
        action = current_action()
        action.perform()
        if action.hint:
            error.add_note(action.hint)
        raise
    finally:
        _registered.remove(current_action)


def pending_actions() -> list[CleanupAction]:
    """Return what would have to be done if the run ended now, the innermost block's first."""
    return [current_action() for current_action in _registered[::-1]]
