"""The text of a file and of those that it includes."""

from pathlib import Path

from pauli_cli.runtime.errors import PauliError, quoted
from pauli_cli.solvers.vqe.qasm.refusals import MAX_BYTES, MAX_GATES, MAX_INCLUDES, Refusal


class Source:
    """Reads the files of one circuit, which share the limits."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._num_bytes = self._num_statements = self._num_includes = 0

    def text(self, path: Path) -> str:
        """Return a file's text with Unix line ends, or raise `OSError`."""
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1 - self._num_bytes)
        self._num_bytes += len(data)
        self._num_statements += data.count(b";")
        if self._num_bytes > MAX_BYTES:
            raise PauliError(f"{self._path} has over {MAX_BYTES >> 20} MiB; give a shorter circuit")
        if self._num_statements > MAX_GATES:
            raise PauliError(
                f"{self._path} exceeds the limit of {MAX_GATES:,} statements; give a shorter one"
            )
        return data.decode("utf-8-sig", errors="replace").replace("\r\n", "\n").replace("\r", "\n")

    def included(self, name: str) -> tuple[str, Path]:
        """Return the text and the path of an included file, which is sought beside the main one."""
        path = self._path.parent / name
        self._num_includes += 1
        if self._num_includes > MAX_INCLUDES:
            raise Refusal(f"exceeds the limit of {MAX_INCLUDES} includes; include each file once")
        try:
            if path.is_file():  # a pipe or a terminal would keep us waiting
                return self.text(path), path
            cause = "no such file"
        except OSError as error:
            cause = str(error.strerror)
        raise Refusal(
            f"includes {quoted(name)}, which cannot be read ({cause}); put it beside {self._path}"
        )
