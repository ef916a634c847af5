"""An output file that appears whole or not at all.

It is written as `.OUT.partial` and then renamed. That name is fixed, so a killed run leaves at most
one such file, which the next run takes over. A lock keeps two runs apart.
"""

import fcntl
import io
import os
import shutil
import stat
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import IO

from pauli_cli.io.files.source import DISK_FULL, closing_quietly, nameless_file
from pauli_cli.runtime.cleanup import CleanupAction, on_failure
from pauli_cli.runtime.errors import LIVE, PauliError, log
from pauli_cli.runtime.resources import format_size

PARTIAL = ".partial"


class Output:
    """An output that is being written. `open_output` makes one.

    `file` can always seek. If OUT is a pipe or a device, that is `stream`, and `file` is an unnamed
    temporary file, which is copied to it at the end.
    """

    file: IO[bytes]

    def __init__(self, name: str, stack: ExitStack) -> None:
        self._stack = stack
        self.stream = _open_stream(name, stack)
        self._target = Path(os.path.realpath(name))
        if self._target.is_symlink():
            raise PauliError(
                f"{name} is a symbolic link that leads in a circle; remove it, or use another name"
            )
        self.partial = (
            None if self.stream else self._target.with_name(f".{self._target.name}{PARTIAL}")
        )
        self.folder = Path(tempfile.gettempdir()) if self.stream else self._target.parent
        try:
            self._open()
        except OSError as error:
            raise PauliError(f"cannot write {name} ({error.strerror}); check the path") from None
        self._left_by_earlier_run = os.fstat(self.file.fileno()).st_size > 0
        self.resumable = False
        """Set once the file holds work that is worth keeping if the run fails."""
        self.may_replace: Callable[[Path], bool] = lambda _: True
        """Says whether an existing OUT may be overwritten. If not, it is kept as a backup."""

    def restart(self) -> None:
        """Replace `file` with an empty one.

        The old one stays open, so that it can still be read, and a worker's late write does no
        harm.
        """
        self._left_by_earlier_run = self.resumable = False
        while os.fstat(self.file.fileno()).st_size:
            if self.partial:
                self.partial.unlink()
            self._open()

    def discard(self) -> None:
        """Replace `file` with an empty one, and close the old one to free its space."""
        old = self.file
        self.restart()
        if self.file is not old:
            old.close()

    def require_space(self, size: int, what: str = "the result") -> None:
        """Refuse if the output's disk has no room for `size` bytes. `what` names them."""
        free = shutil.disk_usage(self.folder).free
        if self._left_by_earlier_run:
            free += os.fstat(self.file.fileno()).st_blocks * 512
        if size > free:
            raise PauliError(
                f"{what} needs at least {format_size(size)} of disk and {self.folder} has "
                f"{format_size(free)} free; {self._way_to_space()}"
            )

    def scratch(self) -> IO[bytes]:
        """Return an unnamed temporary file on the output's disk."""
        return nameless_file(self._stack, self.folder)

    def sequential(self) -> IO[bytes]:
        """Return an empty file for a format that needs no seeking. A pipe is written directly."""
        self.discard()
        return self.stream or self.file

    def _way_to_space(self) -> str:
        places = "the output and TMPDIR" if self.stream else "the output"
        return f"free some, or put {places} on a larger disk"

    def _open(self) -> None:
        """Open and lock the partial file, which may hold what an earlier run left."""
        if not self.partial:
            self.file = self.scratch()
            return
        while True:
            descriptor = os.open(self.partial, os.O_RDWR | os.O_CREAT | os.O_NOFOLLOW, 0o666)
            file = closing_quietly(self._stack, open(descriptor, "r+b"))  # noqa: SIM115
            _lock(
                file, f"another run is writing {self._target}; wait for it, or choose another name"
            )
            with suppress(
                FileNotFoundError
            ):  # the lock's last holder renamed or removed it just now
                if os.path.samestat(os.fstat(descriptor), self.partial.stat()):
                    self.file = file
                    return

    def _commit(self) -> None:
        """Publish the result: rename the partial file to OUT, or copy it to the stream."""
        self.file.flush()
        if self.stream:
            self.file.seek(0)
            shutil.copyfileobj(self.file, self.stream, 1 << 20)
            self.stream.flush()
        elif self.partial:
            if self._target.exists():  # or a power cut could leave neither the old nor the new
                sync_to_disk(self.file)
            with suppress(OSError):
                shutil.copymode(self._target, self.partial)
            self._back_up()
            self.partial.replace(self._target)
            self.partial, self.resumable = None, False

    def _back_up(self) -> None:
        """Rename an existing OUT to OUT.bak if `may_replace` rejects it."""
        old = self._target
        if old.exists() and old.stat().st_size and not self.may_replace(old):
            names = (Path(f"{old}.bak{k if k > 1 else ''}") for k in count(1))
            backup = old.rename(next(name for name in names if not os.path.lexists(name)))
            log.warning(
                f"{old.name} held something of another kind, which is kept as {backup.name}",
                extra=LIVE,
            )

    def _cleanup_action(self) -> CleanupAction:
        """Return what to do with the partial file if the run ends now."""
        if self.partial and self.resumable:
            return CleanupAction(hint="rerun with --resume to keep the finished slices")
        return CleanupAction(remove=None if self._left_by_earlier_run else self.partial)


@contextmanager
def open_output(name: str, *inputs: str, binary: bool = True) -> Iterator[Output]:
    """Yield an output, which replaces the file `name` only if the block ends without an error.

    "-" is standard output. The output is refused if it is one of the `inputs`, or if it is `binary`
    and would go to a terminal.
    """
    _check(name, *inputs, binary=binary)
    with ExitStack() as stack:
        output = Output(name, stack)
        with on_failure(output._cleanup_action):
            try:
                yield output
                output._commit()
            except OSError as error:
                if error.errno not in DISK_FULL:
                    raise
                output.resumable = False
                raise PauliError(
                    f"ran out of space while writing {'the output' if name == '-' else name} "
                    f"({os.strerror(error.errno or 0)}); {output._way_to_space()}"
                ) from None


@contextmanager
def claim(name: str) -> Iterator[None]:
    """Hold the lock on an output without ever writing it."""
    with ExitStack() as stack:
        output = Output(name, stack)
        with on_failure(output._cleanup_action):
            yield
        output._cleanup_action().perform()


def sync_to_disk(file: IO[bytes]) -> None:
    """Wait until the file's data is on the disk."""
    file.flush()
    # On a Mac, fsync leaves the data in the drive's own cache.
    request = getattr(fcntl, "F_FULLFSYNC", None)
    if request:
        with suppress(OSError):  # not every file system has it
            fcntl.fcntl(file.fileno(), request)
            return
    os.fsync(file.fileno())


def _check(name: str, *inputs: str, binary: bool = True) -> None:
    """Refuse a directory, one of the inputs, or a terminal for binary data."""
    if name == "-" and binary and sys.stdout.isatty():
        raise PauliError("binary output is not written to a terminal; name a file, or pipe it")
    if name != "-" and (not name or name.endswith("/") or Path(name).is_dir()):
        raise PauliError(f"the output {name!r} is a directory; name a file")
    for source in inputs:
        with suppress(OSError):
            written = os.stat(1 if name == "-" else name)
            read = os.stat(0 if source == "-" else source)
            if stat.S_ISREG(written.st_mode) and os.path.samestat(written, read):
                raise PauliError("OUT is the same file as IN; choose another name for OUT")


def _lock(file: IO[bytes], refusal: str) -> None:
    """Lock the file, or raise the message `refusal` if another process has locked it."""
    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise PauliError(refusal) from None
    except OSError:
        pass  # some cluster file systems have no locks


def _open_stream(name: str, stack: ExitStack) -> IO[bytes] | None:
    """Return standard output, a pipe or a device, opened to write; or None for a regular file."""
    if name in ("-", "/dev/stdout"):
        stream = sys.stdout.buffer
        # With PYTHONUNBUFFERED the stream is raw, and may take only part of a write.
        return open(1, "wb", closefd=False) if isinstance(stream, io.RawIOBase) else stream
    if Path(name).exists() and not Path(name).is_file():
        return closing_quietly(stack, open(name, "wb"))
    return None
