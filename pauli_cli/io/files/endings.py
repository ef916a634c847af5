"""The format that the ending of an output's name promises."""

from pathlib import Path

from pauli_cli.runtime.errors import PauliError
from pauli_cli.runtime.option_values import EXPORT_FORMATS, PICTURE_FORMATS

_FORMAT_OF = {"txt": "text", "of": "openfermion", "h5": "hdf5"}
_COMPRESSORS = {"gz": "gzip", "bz2": "bzip2", "xz": "xz"}


def promised_format(out: str) -> str:
    ending = Path(out).suffix.lower().removeprefix(".")
    if ending in _COMPRESSORS:
        raise PauliError(
            f"{out} would not be compressed; write to '-' and pipe that through "
            f"{_COMPRESSORS[ending]}"
        )
    return _FORMAT_OF.get(ending, ending)


def choose_format(out: str, to: str | None, formats: tuple[str, ...]) -> str:
    """The format given, or else the one that the name promises."""
    promised = promised_format(out)
    if not to and promised not in formats:
        nameless = "standard output has no ending to" if out == "-" else f"{out!r} does not"
        raise PauliError(f"{nameless} name a format; give --to with one of {', '.join(formats)}")
    return to or promised


def check_hdf5_name(out: str) -> None:
    promised = promised_format(out)
    if promised != "hdf5" and promised in (*EXPORT_FORMATS, *PICTURE_FORMATS, "mat"):
        converter = "plot" if promised in PICTURE_FORMATS else "export"
        raise PauliError(
            f"{out} would hold HDF5, which is what this command writes; end the name in .h5, and "
            f"give that file to 'pauli {converter}'"
        )
