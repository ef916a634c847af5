"""Small tables as CSV."""

import csv
import io
from collections.abc import Iterable
from itertools import count

from pauli_cli.runtime.errors import log, printable, quoted


def csv_text(rows: Iterable[Iterable[object]]) -> str:
    """Return the rows as CSV that is safe to open in a spreadsheet."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(_inert, row) for row in rows)
    return text.getvalue()


def distinct_names(names: Iterable[object]) -> list[str]:
    """Return the columns' names with a number after each repeat, as in `energy_2`."""
    given, distinct = list(map(str, names)), list[str]()
    for name in given:
        if name in distinct:
            numbered = (f"{name}_{k}" for k in count(2))
            free = next(each for each in numbered if each not in given + distinct)
            log.info(f"two columns are called {quoted(name)}, so the later one is {quoted(free)}")
            name = free
        distinct.append(name)
    return distinct


def _inert(cell: object) -> object:
    """Return the cell, with a ' before any text that a spreadsheet would run as a formula."""
    if not isinstance(cell, str):
        return cell
    return printable(f"'{cell}" if cell.startswith(tuple("=+-@")) else cell)
