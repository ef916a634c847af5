"""Any input as a seekable file. A pipe or a compressed file is copied to a temporary one."""

import errno
import os
import shutil
import stat
import sys
import tempfile
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace
from importlib import import_module
from pathlib import Path
from typing import IO

from pauli_cli.runtime.errors import PauliError, first_line

DISK_FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_COMPRESSIONS = {b"\x1f\x8b": "gzip", b"BZh": "bz2", b"\xfd7zXZ": "lzma"}


@dataclass(frozen=True)
class Source:
    """An open input, already decompressed."""

    file: IO[bytes]
    path: Path | None
    """Where another process finds these same bytes. None for a pipe or a compressed file."""
    identity: str | None
    """Changes whenever the file does. None for a pipe."""
    stack: ExitStack
    """Closes whatever a reader opens, once the document is no longer needed."""

    @property
    def size(self) -> int:
        return os.fstat(self.file.fileno()).st_size

    def peek(self, count: int, offset: int = 0) -> bytes:
        """Return up to `count` bytes from `offset`, without moving the file's position."""
        return os.pread(self.file.fileno(), count, offset)

    def unpacked(self, stream: IO[bytes]) -> "Source":
        """Return a source that holds all that a decompressing stream gives."""
        try:
            return replace(self, file=_spool(stream, self.stack), path=None)
        except PauliError:
            raise
        except Exception as error:  # each decompressor has exception types of its own
            raise damaged("compressed", error) from None


def damaged(kind: str, error: BaseException) -> PauliError:
    """Return the error for a file of this kind that another library failed to read."""
    return PauliError(
        f"the {kind} file is cut off or damaged ({first_line(error)}); copy or write it again"
    )


def identity(status: os.stat_result) -> str:
    """Return a text that changes whenever the file does."""
    return f"{status.st_size} {status.st_mtime_ns} {status.st_ctime_ns}"


def open_source(name: str, stack: ExitStack) -> Source:
    """Open a path, or standard input for "-", until the stack is closed."""
    if name == "-":
        if sys.stdin is None or sys.stdin.isatty():
            raise PauliError("there is nothing to read; name a file, or pipe one in")
        file: IO[bytes] = sys.stdin.buffer
    else:
        try:
            file = stack.enter_context(open(name, "rb"))  # noqa: SIM115
        except OSError as error:
            raise PauliError(f"{error.strerror}; check the path") from None
    status = os.fstat(file.fileno())
    if stat.S_ISREG(status.st_mode) and file.tell() == 0:
        path = Path(name).resolve()
        source = Source(
            file, path if name != "-" and path.exists() else None, identity(status), stack
        )
    else:
        source = Source(_spool(file, stack), None, None, stack)
    for magic, module in _COMPRESSIONS.items():
        if source.peek(len(magic)) == magic:
            source = source.unpacked(import_module(module).open(source.file))
            break
    if source.size == 0:
        check = "the command that feeds it" if source.identity is None else "what wrote it"
        raise PauliError(f"it is empty; check {check}")
    return source


def nameless_file(stack: ExitStack, folder: Path | None = None) -> IO[bytes]:
    """Return a temporary file without a name, which not even `kill -9` leaves behind."""
    return closing_quietly(stack, tempfile.TemporaryFile(dir=folder))


def closing_quietly(stack: ExitStack, file: IO[bytes]) -> IO[bytes]:
    """Return the file, and have the stack close it without raising.

    A result is flushed before its file is closed, so an error in closing would only hide an earlier
    one.
    """

    @stack.callback
    def close() -> None:
        with suppress(OSError):
            file.close()

    return file


def _spool(stream: IO[bytes], stack: ExitStack) -> IO[bytes]:
    """Copy a stream to a temporary file, and return that at its start."""
    spool = nameless_file(stack)
    try:
        shutil.copyfileobj(stream, spool, 1 << 20)
        spool.seek(0)
    except OSError as error:
        if error.errno not in DISK_FULL:
            raise
        raise PauliError(
            f"its temporary copy does not fit in {tempfile.gettempdir()}; put TMPDIR on a larger "
            "disk, or give a plain file"
        ) from None
    return spool
