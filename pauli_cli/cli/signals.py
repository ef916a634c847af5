"""Ending promptly on Ctrl-C, SIGTERM or a hang-up, with nothing left behind.

Python runs a signal's handler on the main thread, so that thread does nothing but wait. The handler
also needs the interpreter's lock, which Aer and SciPy keep for minutes. For those times, a compiled
watchman has a copy of the will, and carries it out if the handler has not done so in time.
"""

import os
import signal
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from types import FrameType
from typing import NoReturn

from pauli_cli.runtime import cleanup, kernels

_PATIENCE_SECONDS = 1.0
_COPY_SECONDS = 0.1  # how old the watchman's copy may be


def interruptible(work: Callable[[], int]) -> int:
    for number in signal.SIGINT, signal.SIGTERM, signal.SIGHUP:
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # nohup
            signal.signal(number, _interrupt)
    if kernels.COMPILED:
        _post_watchman()
    running = ThreadPoolExecutor(1).submit(work)
    while not wait([running], _COPY_SECONDS).done:
        for listener in cleanup.listeners:
            listener()
    return running.result()


def _post_watchman() -> None:
    heard, announce = os.pipe()
    os.set_blocking(announce, False)
    signal.set_wakeup_fd(announce)
    cleanup.listeners.append(lambda: kernels.native.leave_will(*_will()))
    kernels.native.watch_signals(heard, _PATIENCE_SECONDS)


def _will() -> tuple[bytes, bytes]:
    """The files to remove, each ended by a zero byte, and the last words."""
    wishes = cleanup.will()
    files = b"".join(os.fsencode(wish.remove) + b"\0" for wish in wishes if wish.remove)
    message = "; ".join(["pauli: interrupted", *(wish.hint for wish in wishes if wish.hint)])
    return files, b"".join(wish.to_terminal for wish in wishes) + os.fsencode(f"{message}\n")


def _interrupt(number: int, _: FrameType | None) -> NoReturn:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        files, last_words = _will()
        for name in files.split(b"\0")[:-1]:
            with suppress(OSError):
                os.unlink(name)
        os.write(2, last_words)
    finally:
        os._exit(128 + number)
