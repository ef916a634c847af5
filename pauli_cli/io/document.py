"""What to read (`Input`), and what was read (`Document`)."""

from dataclasses import dataclass, field, fields
from typing import Any, TypeAlias

from pauli_cli.data.expansions import Coordinates
from pauli_cli.data.matrices import Matrix
from pauli_cli.data.results import SolverResult
from pauli_cli.data.tags import STAGE, Tag
from pauli_cli.data.terms import Terms
from pauli_cli.runtime.version import __version__

Content: TypeAlias = Matrix | Coordinates | Terms | SolverResult


@dataclass(frozen=True)
class Input:
    """A path, or "-" for standard input, and the choices that settle how it is read."""

    name: str = "-"
    dataset: str | None = None
    header: bool | None = None
    index_column: bool | None = None
    decimal: str | None = None
    entries: bool | None = None
    count_from: int | None = None
    qubit_zero: str | None = None
    transpose: bool = False
    tags: tuple[Tag, ...] = ()
    num_qubits: int | None = None
    """The width of a sum in words such as Z0, whose text does not state one."""


@dataclass(frozen=True)
class Provenance:
    """The stages that made a file, oldest first. No number depends on it."""

    stages: list[dict[str, Any]] = field(default_factory=list)

    def after(self, stage: str, /, **parameters: Any) -> "Provenance":
        """Return the provenance with one more stage."""
        record = {"stage": stage, "version": __version__, "parameters": parameters}
        return Provenance([*self.stages, record])

    def tagged(self, tags: tuple[Tag, ...]) -> "Provenance":
        """Return the provenance with the user's own parameters."""
        return self.after(STAGE, **dict(tags)) if tags else self


@dataclass(frozen=True)
class Document:
    """The content of a file, with the record of how it was made."""

    content: Content
    provenance: Provenance = field(default_factory=Provenance)
    identity: str | None = None
    """Changes whenever the file does; a pipe has none."""

    @property
    def kind(self) -> str:
        """The content's kind, as our HDF5 format names it."""
        if isinstance(self.content, Coordinates):
            return "coordinates"
        if isinstance(self.content, Terms):
            return "pauli"
        if isinstance(self.content, SolverResult):
            return "energies"
        return "matrix"


def given_fields(options: Any) -> dict[str, Any]:
    """Return the fields of a dataclass that differ from their defaults, for the provenance."""
    values = {each: getattr(options, each.name) for each in fields(options)}
    return {each.name: value for each, value in values.items() if value != each.default}
