"""Recognizes and reads a Pauli sum, with or without a header that names its columns."""

from typing import NamedTuple

from pauli_cli.data.terms import LoadedTerms
from pauli_cli.io.document import Input
from pauli_cli.io.foreign.text.common.lines import Text
from pauli_cli.io.foreign.text.sums.detection import looks_like_sum
from pauli_cli.io.foreign.text.sums.free_form import read_sum
from pauli_cli.io.foreign.text.sums.term_table import Header, find_header, read_term_table


class Layout(NamedTuple):
    header: Header | None
    """None for a sum in free form."""


def recognize(text: Text, request: Input) -> Layout | None:
    """Return the layout of a text that is a Pauli sum, and None for any other text."""
    options_for_tables = (request.header, request.index_column, request.entries)
    if any(value is not None for value in options_for_tables):
        return None
    header = find_header(text)
    if header or looks_like_sum(text.lines()):
        return Layout(header)
    return None


def read(text: Text, layout: Layout, request: Input) -> LoadedTerms:
    """Return the sum in a text of this layout."""
    if layout.header:
        return read_term_table(text, layout.header, request)
    return read_sum(text, request)
