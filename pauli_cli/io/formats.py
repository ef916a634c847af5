"""The table of export formats, and the format that the ending of a file's name stands for.

To add a format, add its row to `FORMATS`, and its writer to the module in `io/export` for its kind
of content. The choices of `--to`, the help, the endings that `save` takes and the warnings about
what a file cannot record all follow from the row.

The command line reads this module for its help. So it imports no numerics, and a row holds the name
of its writer rather than the function.
"""

from collections.abc import Sequence
from enum import Flag, auto
from pathlib import Path
from typing import Literal, NamedTuple

from pauli_cli.runtime.errors import PauliError
from pauli_cli.runtime.option_values import PICTURE_FORMATS


class Records(Flag):
    """What a format can record of an operator besides its numbers."""

    NOTHING = 0
    PADDING = auto()
    """How many of the states are rows of the matrix, and not padding."""
    POSITIONS = auto()
    """Which bit string each row has."""
    ORIGIN = auto()
    """Which block of a larger operator it is, the labels of its states, and what cuts removed."""
    ALL = PADDING | POSITIONS | ORIGIN


class Format(NamedTuple):
    """One way to write one kind of content. A name such as csv has a row for each kind."""

    name: str
    """The value of `--to`."""
    ending: str
    kind: Literal["pauli", "matrix", "energies", "states"]
    """The `Document.kind` that it takes, or "states" for the eigenvectors of a result."""
    writer: str | None
    """A function `(content, file)` in `term_formats`, `matrix_formats` or `result_formats`."""
    binary: bool = False
    records: Records = Records.NOTHING
    entry_bytes: int = 0
    """For a dense matrix, the least that an entry takes, to check the free space beforehand."""
    note: str = ""
    """A few words for the help."""


HDF5 = Format("hdf5", ".h5", "pauli", writer=None, binary=True, records=Records.ALL)
"""Our own format, which `io/hdf5` writes."""

FORMATS = (
    Format("text", ".txt", "pauli", "write_text", records=Records.PADDING),
    Format("csv", ".csv", "pauli", "write_csv"),
    Format("json", ".json", "pauli", "write_json", records=Records.ALL),
    Format("openfermion", ".of", "pauli", "write_openfermion"),
    HDF5,
    Format("npy", ".npy", "matrix", "write_npy", binary=True, entry_bytes=8),
    Format("npz", ".npz", "matrix", "write_npz", binary=True, note="SciPy sparse"),
    Format("mtx", ".mtx", "matrix", "write_mtx"),
    Format("csv", ".csv", "matrix", "write_csv", entry_bytes=4),
    Format("csv", ".csv", "energies", "write_csv"),
    Format("json", ".json", "energies", "write_json"),
    Format("qasm", ".qasm", "energies", "write_qasm", note="the circuit of a VQE run"),
    Format("npy", ".npy", "states", "write_states_npy", binary=True, note="the states"),
    Format("csv", ".csv", "states", "write_states_csv"),
)

FORMAT_NAMES = tuple(dict.fromkeys(row.name for row in FORMATS))
EXPORTED_KINDS = {"pauli": "Terms", "matrix": "A matrix", "energies": "Energies"}
"""The kinds of document that can be exported, with their titles in the help."""

_COMPRESSORS = {".gz": "gzip", ".bz2": "bzip2", ".xz": "xz"}


def formats_for(kind: str) -> dict[str, Format]:
    """Return the formats for a kind of content, by name.

    Energies also get the formats that take only their states, which thus need no `--states`.
    """
    formats = {row.name: row for row in FORMATS if row.kind == kind}
    if kind == "energies":
        for name, row in formats_for("states").items():
            formats.setdefault(name, row)
    return formats


def is_binary(name: str) -> bool:
    """Return whether a format of this name is unfit for a terminal."""
    return any(row.binary for row in FORMATS if row.name == name)


def format_from_ending(out: str) -> str:
    """Return the name of the format that has this file's ending, or else the ending itself."""
    ending = Path(out).suffix.lower()
    if ending in _COMPRESSORS:
        raise PauliError(
            f"{out} would not be compressed; leave out that ending, and pass the result through "
            f"{_COMPRESSORS[ending]}"
        )
    return next((row.name for row in FORMATS if row.ending == ending), ending.removeprefix("."))


def choose_format(out: str, to: str | None, choices: Sequence[str]) -> str:
    """Return the format `to` if it is given, and else the one that the ending of `out` names."""
    named = format_from_ending(out)
    if not to and named not in choices:
        nameless = "standard output has no ending to" if out == "-" else f"{out!r} does not"
        raise PauliError(f"{nameless} name a format; give --to with one of {', '.join(choices)}")
    return to or named


def check_hdf5_name(out: str) -> None:
    """Refuse a name for an HDF5 file whose ending stands for another format."""
    named = format_from_ending(out)
    if named != HDF5.name and named in (*FORMAT_NAMES, *PICTURE_FORMATS, "mat"):
        converter = "plot" if named in PICTURE_FORMATS else "export"
        raise PauliError(
            f"{out} would hold HDF5, which is what this command writes; end the name in .h5, and "
            f"give that file to 'pauli {converter}'"
        )
