"""Recognizes and reads a matrix in one of the three formats of tables."""

from enum import Enum, auto

from pauli_cli.io.document import Content, Input
from pauli_cli.io.foreign.text.common.lines import Text
from pauli_cli.io.foreign.text.tables.matrix_market import find_banner, read_matrix_market
from pauli_cli.io.foreign.text.tables.octave import is_from_octave, read_octave
from pauli_cli.io.foreign.text.tables.plain import read_table


class Format(Enum):
    OCTAVE = auto()
    MATRIX_MARKET = auto()
    PLAIN = auto()


def recognize(text: Text) -> Format:
    """Return the format that the first lines declare, or PLAIN if they declare none."""
    if is_from_octave(text):
        return Format.OCTAVE
    if find_banner(text):
        return Format.MATRIX_MARKET
    return Format.PLAIN


def read(text: Text, table_format: Format, request: Input) -> Content:
    """Return the matrix in a text of this format."""
    match table_format:
        case Format.OCTAVE:
            return read_octave(text, request)
        case Format.MATRIX_MARKET:
            return read_matrix_market(text, request)
        case Format.PLAIN:
            return read_table(text, request)
