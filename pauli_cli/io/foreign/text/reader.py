"""Reads a text file as nested values, as a Pauli sum or as a table.

Each of those has a folder, whose `reader.py` has two functions. `recognize` looks at the first
lines and returns what it has found out, and `read` takes that and reads the whole file.
"""

from itertools import islice
from typing import IO

from pauli_cli.data.terms import Terms
from pauli_cli.io.document import Content, Input
from pauli_cli.io.foreign.diagnosis import (
    check_not_another_format,
    check_not_openfermions_binary,
    explained,
)
from pauli_cli.io.foreign.text.common.lines import Text
from pauli_cli.io.foreign.text.common.preamble import Preamble
from pauli_cli.io.foreign.text.common.titles import MAX_TITLES
from pauli_cli.io.foreign.text.nested import reader as nested
from pauli_cli.io.foreign.text.sums import reader as sums
from pauli_cli.io.foreign.text.sums.detection import looks_like_sum
from pauli_cli.io.foreign.text.tables import reader as tables
from pauli_cli.runtime.errors import PauliError

_LINES_FOR_DIAGNOSIS = 200


def read_text(file: IO[bytes], request: Input) -> Content:
    """Return the matrix, the sum or the exported result in a text file."""
    file.seek(0)
    check_not_openfermions_binary(file.read(64))
    text = Text(file)
    check_not_another_format([line.text[:2000] for line in islice(text.lines(), MAX_TITLES)])
    table_format = tables.recognize(text)
    # Octave's names are those of its variables, and an option confirms what the numbers are.
    is_settled = table_format is tables.Format.OCTAVE or request.dataset or request.header
    preamble = None if is_settled else Preamble(text)
    try:
        content = _recognize_and_read(text, table_format, request)
    except PauliError as error:
        if preamble:
            preamble.check_not_measured(is_sum=looks_like_sum(text.lines()))
        comments = "\n".join(comment[:2000] for comment in text.leading_comments())
        start = islice(text.lines(), _LINES_FOR_DIAGNOSIS)
        lines = [(line.number, line.text[:2000]) for line in start]
        raise explained(error, lines, comments) from None
    if preamble:
        preamble.check_not_measured(is_sum=isinstance(content, Terms))
        preamble.warn_of_doubts(is_sum=isinstance(content, Terms))
    return content


def _recognize_and_read(text: Text, table_format: tables.Format, request: Input) -> Content:
    """A format that names itself goes first. A plain table goes last, as anything may be one."""
    if table_format is not tables.Format.PLAIN:
        return tables.read(text, table_format, request)
    opening = nested.recognize(text)
    if opening:
        return nested.read(text, opening, request)
    layout = sums.recognize(text, request)
    if layout:
        return sums.read(text, layout, request)
    return tables.read(text, table_format, request)
