"""Ending promptly on Ctrl-C, SIGTERM or a hang-up, with nothing left behind.

Python runs a signal's handler on the main thread, so the work runs on another and the main thread
only waits. The handler also needs the GIL, which Aer and SciPy can hold for minutes. So a compiled
watchdog thread keeps a copy of the cleanup actions, and performs them if the handler is late.
"""

import os
import signal
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from types import FrameType
from typing import NoReturn

from pauli_cli.runtime import cleanup, kernels

_HANDLER_SECONDS = 1.0  # how long the watchdog waits for Python's handler
_REFRESH_SECONDS = 0.1  # how often the watchdog's copy of the cleanup actions is renewed


def interruptible(work: Callable[[], int]) -> int:
    """Run `work` and return its exit status. On a signal, clean up and end the process."""
    signal.signal(signal.SIGINT, _on_signal)
    signal.signal(signal.SIGTERM, _on_signal)
    if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # under nohup it stays ignored
        signal.signal(signal.SIGHUP, _on_signal)
    if kernels.COMPILED:
        _start_watchdog()
    running = ThreadPoolExecutor(1).submit(work)
    while not wait([running], _REFRESH_SECONDS).done:
        for listener in cleanup.listeners:
            listener()
    return running.result()


def _start_watchdog() -> None:
    """Start the watchdog thread. It learns of a signal through a pipe, which needs no GIL."""
    read_end, write_end = os.pipe()
    os.set_blocking(write_end, False)
    signal.set_wakeup_fd(write_end)
    cleanup.listeners.append(lambda: kernels.native.leave_will(*_encoded_actions()))
    kernels.native.watch_signals(read_end, _HANDLER_SECONDS)


def _encoded_actions() -> tuple[bytes, bytes]:
    """Return the files to remove, each ended by a zero byte, and the text for standard error."""
    actions = cleanup.pending_actions()
    files = b"".join(os.fsencode(action.remove) + b"\0" for action in actions if action.remove)
    control_codes = b"".join(action.to_terminal for action in actions)
    message = "; ".join(["pauli: interrupted", *(action.hint for action in actions if action.hint)])
    return files, control_codes + os.fsencode(f"{message}\n")


def _on_signal(number: int, _: FrameType | None) -> NoReturn:
    """Perform the cleanup actions, and exit with the shell's status for this signal."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        files, message = _encoded_actions()
        for name in files.split(b"\0")[:-1]:
            with suppress(OSError):
                os.unlink(name)
        os.write(2, message)
    finally:
        os._exit(128 + number)
