"""What must happen when a run ends early, whether by an exception or by a signal.

The command line does not turn a signal into an exception, which h5py's callbacks can swallow and
which would have to wait for running threads. It carries out the `will` and exits. The will is plain
data, so that a thread outside the interpreter can do that too.
"""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple


class Wish(NamedTuple):
    remove: Path | None = None
    hint: str | None = None
    """How to go on."""
    to_terminal: bytes = b""

    def carry_out(self) -> None:
        if self.remove:
            self.remove.unlink(missing_ok=True)
        if self.to_terminal:
            os.write(2, self.to_terminal)


_pending: list[Callable[[], Wish]] = []

listeners: list[Callable[[], None]] = []
"""Each is called when the will has gained a wish."""


@contextmanager
def on_failure(wish: Callable[[], Wish]) -> Iterator[None]:
    _pending.append(wish)
    try:
        for listener in listeners:
            listener()
        yield
    except BaseException as error:
        last = wish()
        last.carry_out()
        if last.hint:
            error.add_note(last.hint)
        raise
    finally:
        _pending.remove(wish)


def will() -> list[Wish]:
    """What would have to be done if the run ended now."""
    return [wish() for wish in _pending[::-1]]
