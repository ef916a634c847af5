"""Small tables as CSV."""

import csv
import io
from collections.abc import Iterable
from itertools import count

from pauli_cli.runtime.errors import log, printable, quoted


def csv_text(rows: Iterable[Iterable[object]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(_inert, row) for row in rows)
    return text.getvalue()


def distinct_names(names: Iterable[object]) -> list[str]:
    """Return the names of columns with a number after each repeat, such as a tag's namesake."""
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
    """A spreadsheet would run text that starts like a formula."""
    if not isinstance(cell, str):
        return cell
    return printable(f"'{cell}" if cell.startswith(tuple("=+-@")) else cell)
