"""Tables for Jupyter. Every cell is escaped, and is code, in which MathJax sees no formula."""

from collections.abc import Iterable
from html import escape

from pauli_cli.runtime.errors import printable


def html_line(text: str) -> str:
    return f"<div>{_code(text)}</div>"


def html_table(header: Iterable[object], rows: Iterable[Iterable[object]]) -> str:
    lines = [_row("th", header), *(_row("td", row) for row in rows)]
    return f"<table>{''.join(lines)}</table>"


def _row(tag: str, cells: Iterable[object]) -> str:
    return "<tr>" + "".join(f"<{tag}>{_code(cell)}</{tag}>" for cell in cells) + "</tr>"


def _code(text: object) -> str:
    return f"<code>{escape(printable(str(text)))}</code>"
