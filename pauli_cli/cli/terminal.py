"""Notices and progress, on standard error."""

import logging
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

from pauli_cli.runtime import cleanup, progress
from pauli_cli.runtime.errors import log, printable, python_warnings

_CLEAR_LINE_AND_SHOW_CURSOR = b"\r\x1b[2K\x1b[?25h"
_QUIET_SECONDS = 0.3  # a shorter task shows no bar, and does not pay for importing rich


def say(message: str) -> None:
    """Print one line on standard error, after the program's name."""
    print(f"pauli: {printable(message)}", file=sys.stderr, flush=True)


class _Notices(logging.Handler):
    """Holds notices until the run has succeeded, so that a failure is one line."""

    def __init__(self) -> None:
        super().__init__()
        self.held: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        message = ("warning: " if record.levelno >= logging.WARNING else "") + record.getMessage()
        if getattr(record, "live", False):
            say(message)
        elif message not in self.held:
            self.held.append(message)


class _Bars:
    """One progress bar for each running task."""

    def __init__(self) -> None:
        self._rich: Any = None
        self._lock = threading.Lock()

    @contextmanager
    def task(self, description: str, total: float) -> Iterator[progress.Advance]:
        """Yield the function that advances a task, whose bar appears after a short delay."""
        bar, done = None, 0.0

        def appear() -> None:
            nonlocal bar
            with self._lock:
                self._rich = self._rich or _rich_progress()
                bar = self._rich.add_task(description, total=total, completed=done)
                self._rich.start()

        def advance(amount: float, status: str = "") -> None:
            nonlocal done
            done += amount
            if bar is not None:
                self._rich.update(
                    bar, completed=done, description=f"{description} {status}".strip()
                )

        timer = threading.Timer(_QUIET_SECONDS, appear)
        timer.daemon = True
        timer.start()
        try:
            yield advance
        finally:
            timer.cancel()
            timer.join()
            if bar is not None:
                self._rich.remove_task(bar)
                if not self._rich.tasks:
                    self._rich.stop()

    def erase(self) -> cleanup.CleanupAction:
        """Return the cleanup action that erases the bars and shows the cursor again.

        It does not go through rich, whose locks the interrupted code may be holding.
        """
        is_shown = self._rich and self._rich.tasks
        return cleanup.CleanupAction(to_terminal=_CLEAR_LINE_AND_SHOW_CURSOR if is_shown else b"")


def _rich_progress() -> Any:
    from rich.console import Console
    from rich.progress import Progress, TextColumn

    columns = (*Progress.get_default_columns(), TextColumn("left"))
    quiet = partial(Progress, transient=True, redirect_stdout=False)
    return quiet(*columns, console=Console(stderr=True))


@contextmanager
def reporting() -> Iterator[None]:
    """Show progress while the block runs, and print the log's notices if it succeeds."""
    notices, bars = _Notices(), _Bars()
    log.setLevel(logging.INFO)
    log.addHandler(notices)
    log.removeHandler(python_warnings)
    token = progress.display.set(bars.task if sys.stderr.isatty() else None)
    try:
        with cleanup.on_failure(bars.erase):
            yield
    finally:
        progress.display.reset(token)
        log.removeHandler(notices)
        log.addHandler(python_warnings)
    for message in notices.held:
        say(message)
