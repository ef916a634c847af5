"""Tables for Jupyter. All text is escaped and set as code, so that MathJax leaves it alone."""

from collections.abc import Iterable
from html import escape

from pauli_cli.runtime.errors import printable


def html_line(text: str) -> str:
    """Return one line of text as HTML."""
    return f"<div>{_code(text)}</div>"


def html_table(header: Iterable[object], rows: Iterable[Iterable[object]]) -> str:
    """Return a table with a header as HTML."""
    lines = [_row("th", header), *(_row("td", row) for row in rows)]
    return f"<table>{''.join(lines)}</table>"


def _row(tag: str, cells: Iterable[object]) -> str:
    return "<tr>" + "".join(f"<{tag}>{_code(cell)}</{tag}>" for cell in cells) + "</tr>"


def _code(text: object) -> str:
    return f"<code>{escape(printable(str(text)))}</code>"
