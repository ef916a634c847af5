"""A sum's size and its largest terms, for the prompt and for Jupyter."""

from pauli_cli.data.terms import LoadedTerms
from pauli_cli.report.html import html_line, html_table
from pauli_cli.runtime.errors import counted
from pauli_cli.transform.cut.rules import Cut
from pauli_cli.transform.in_memory import cut_terms

_TERMS_SHOWN = 6


def as_text(terms: LoadedTerms) -> str:
    """Return the title in angle brackets, and a line for each term that is shown."""
    lines = (f"  {label}  {value}".rstrip() for label, value in _rows(terms))
    return "\n".join([f"<{_title(terms)}>", *lines])


def as_html(terms: LoadedTerms) -> str:
    """Return the title and a table."""
    return html_line(_title(terms)) + html_table(("label", "coefficient"), _rows(terms))


def _title(terms: LoadedTerms) -> str:
    size = f"{counted(terms.num_terms, 'term')} on {counted(terms.num_qubits, 'qubit')}"
    return f"PauliSum: {size}, {terms.dtype}"


def _rows(terms: LoadedTerms) -> list[tuple[str, str]]:
    largest = cut_terms(terms, Cut(max_terms=_TERMS_SHOWN))
    rows = [(label, f"{value: .8g}") for label, value in largest.items()]
    return [*rows, ("...", "")] if terms.num_terms > len(rows) else rows
