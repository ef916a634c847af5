"""What to read, and what was read."""

from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np

from pauli_cli.core.energies import Energies
from pauli_cli.core.matrices import Matrix
from pauli_cli.core.operators import Coordinates, Dropped, Terms
from pauli_cli.core.tags import STAGE, Tag
from pauli_cli.core.version import __version__

Content: TypeAlias = Matrix | Coordinates | Terms | Energies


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


@dataclass(frozen=True)
class Lineage:
    """What each stage hands down to the next beside the numbers."""

    provenance: list[dict[str, Any]] = field(default_factory=list)
    basis: dict[str, np.ndarray] = field(default_factory=dict)
    """Arrays that say what the basis states are."""

    def after(self, stage: str, /, **parameters: Any) -> "Lineage":
        record = {"stage": stage, "version": __version__, "parameters": parameters}
        return Lineage([*self.provenance, record], self.basis)

    def tagged(self, tags: tuple[Tag, ...]) -> "Lineage":
        return self.after(STAGE, **dict(tags)) if tags else self

    @property
    def dropped(self) -> Dropped | None:
        """What all cuts so far have removed together."""
        cuts = [each["parameters"] for each in self.provenance if each["stage"] == "cut"]
        with suppress(KeyError, TypeError, ValueError):  # a provenance that we did not write
            if cuts:
                return Dropped(
                    sum(int(cut["dropped"]["num_terms"]) for cut in cuts),
                    sum(float(cut["dropped"]["one_norm"]) for cut in cuts),
                )
        return None

    def restricted_to(self, states: np.ndarray) -> "Lineage":
        basis = {"block_states": states} | {
            name: array if name == "modes" else array[states] for name, array in self.basis.items()
        }
        return Lineage(self.provenance, basis)


@dataclass(frozen=True)
class Document:
    content: Content
    lineage: Lineage = field(default_factory=Lineage)
    identity: str | None = None
    """Changes whenever the file does; a pipe has none."""
    is_ours: bool = False
    """Whether it is in our HDF5 format."""

    @property
    def kind(self) -> str:
        kinds = {Coordinates: "coordinates", Terms: "pauli", Energies: "energies"}
        return next((v for k, v in kinds.items() if isinstance(self.content, k)), "matrix")
